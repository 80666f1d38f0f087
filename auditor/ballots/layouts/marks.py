"""A column of 0 and 1 for each good at each rank, as ballot scanners export it: `Art(1), Art(2)`."""

import re

from auditor.ballots.draft import Draft, drain, marks_from_ranks
from auditor.ballots.names import shown
from auditor.ballots.table import Layout, Marked, Reading, Rows, Table

_HEADINGS = (
    re.compile(r"Choice_[^:]*:[^:]*:(?P<rank>[0-9]{1,4}):[^:]*:(?P<good>[^:]+)(?::.*)?"),  # Clear Ballot
    re.compile(r"(?P<good>.+?) ?\((?P<rank>[0-9]{1,4})\)"),  # Dominion
    re.compile(
        r"(?P<good>.+?)[ _:-]+(?:(?:rank|choice)[ _]?)?(?P<rank>[0-9]{1,4})(?:st|nd|rd|th)?(?: choice)?", re.I
    ),
)
_MARKED, _EMPTY = {"1", "1.0", "x", "true", "yes"}, {"", "0", "0.0", "false", "no"}


def _pair(heading: str) -> tuple[str, int] | None:
    """The good and the rank that a heading names."""
    match = next(filter(None, (form.fullmatch(heading) for form in _HEADINGS if len(heading) < 500)), None)
    return (match["good"], int(match["rank"])) if match else None


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """A scanner's export often holds several contests, so it is read only when the user asks for it."""
    for i, cells in table.top():
        pairs = {
            c: pair for c, text in enumerate(cells) if (not chosen or c in chosen) and (pair := _pair(text))
        }
        goods, ranks = {good for good, _ in pairs.values()}, {rank for _, rank in pairs.values()}
        if len(goods) < 2 or len(ranks) < 2 or len(pairs) < len(goods) + len(ranks):
            continue
        if {text.lower() for text in table.below(i, *pairs)} <= _MARKED | _EMPTY:
            objection = "" if table.options.layout else "check that they belong to one contest"
            return [Reading(i, tuple(pairs), objection, priority=1)]
    return []


def read(table: Table, reading: Reading, draft: Draft, rows: Rows) -> Marked:
    headings = table.headings(reading.header)
    pairs = {column: pair for column in reading.columns if (pair := _pair(headings[column]))}
    if len(set(pairs.values())) < len(pairs):
        cause = "two columns have the same good and rank. Choose one contest with --columns"
        raise table.error(cause, reading.header)
    goods = {name: j for j, name in enumerate(dict.fromkeys(name for name, _ in pairs.values()), 1)}
    draft.declare(list(goods))
    for place, cells in drain(rows):
        filled = [c for c in pairs if cells[c].lower() not in _EMPTY and not table.is_blank(cells[c])]
        if odd := [cells[column] for column in filled if cells[column].lower() not in _MARKED]:
            raise draft.error(f"{shown(odd[0])} is not 0 or 1. If it is no mark, give --unranked", place)
        if place in draft.written:
            draft.written[place] = tuple(f"{headings[column]}: {cells[column]}" for column in filled)
        yield place, cells, marks_from_ranks((goods[pairs[c][0]], pairs[c][1]) for c in filled)


LAYOUT = Layout(name="marks", description="a 0 or 1 for each pair of good and rank", find=find, read=read)
