"""One column for each rank, with names in the cells: `1st choice, 2nd choice` over `Art, Music`."""

import re

from auditor.ballots import wording
from auditor.ballots.collect import OVERVOTE, SKIPPED, Draft, Mark
from auditor.ballots.names import joins_names, key, shown
from auditor.ballots.table import Layout, Marks, Reading, Table, cell


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    for i, cells in table.top():
        found = ((c, wording.rank_in_heading(cell(cells, c))) for c in chosen or range(len(cells)))
        ranks = {column: rank for column, rank in found if rank and rank <= table.width}
        # One rank in every heading belongs to the question, as in "Rank 1 to 5 - Art".
        if len(ranks) < len(chosen) or len(set(ranks.values())) < 2 - (len(chosen) == 1):
            continue
        if _is_row_of_ranks(table, i, list(ranks)):
            continue
        groups = _groups(ranks)
        if chosen and len(groups) > 1:
            groups = [list(chosen)]
        return [Reading(i, tuple(group), _doubt(table, i, group, ranks, bool(chosen))) for group in groups]
    header = table.first_full_row(chosen) if chosen else None
    if header is None or (not table.options.layout and not _holds_names(table, header, chosen)):
        return []
    return [Reading(header, chosen, guessed=True)]


def _is_row_of_ranks(table: Table, i: int, columns: list[int]) -> bool:
    """A ballot such as `1st choice, 2nd choice` looks like headings, but so do the rows around it."""
    if not all(wording.rank_in_cell(table.rows[i][1][column]) for column in columns):
        return False
    below = [text for column in columns for text in table.below(i, column)]
    if not below:
        return i > 0
    own_kind = {table.rows[i][1][column].isdigit() for column in columns}
    alike = sum(_is_small(text, table) and text.isdigit() in own_kind for text in below)
    return 2 * alike >= len(below) and not (table.options.layout and table.first_full_row(columns) == i)


def _is_small(text: str, table: Table) -> bool:
    return 0 < (wording.rank_in_cell(text) or 0) <= table.width


def _holds_names(table: Table, header: int, columns: tuple[int, ...]) -> bool:
    below = [text for column in columns for text in table.below(header, column)]
    others = [text for text in below if wording.rank_in_cell(text) is None]
    return len(columns) > 1 and 10 * len(others) > 9 * len(below)


def _groups(ranks: dict[int, int]) -> list[list[int]]:
    """The columns of each question, best rank first. A rank that comes again starts a new question."""
    groups: list[dict[int, int]] = []
    for column, rank in ranks.items():
        if not groups or rank in groups[-1]:
            groups.append({})
        groups[-1][rank] = column
    return [[group[rank] for rank in sorted(group)] for group in groups]


def _doubt(table: Table, header: int, columns: list[int], ranks: dict[int, int], chosen: bool) -> str:
    headings = table.headings(header)
    below = [text for column in columns for text in table.below(header, column)]
    # "Option 1" may be a good and its cells ranks. "1st choice" over numbers can only be numbered goods.
    vague = not all(
        re.search(r"\d(st|nd|rd|th)|first|second|rank|pref", key(headings[c])) for c in columns[:2]
    )
    if vague and below and not table.options.layout and all(_is_small(text, table) for text in below):
        return "the cells could be ranks or the numbers of goods"
    if chosen:
        return ""
    if sorted(ranks[column] for column in columns) != list(range(1, len(columns) + 1)):
        return "a rank has no column"
    names = set(map(key, below))
    for column in range(len(table.rows[header][1])):
        if column not in ranks and not wording.IDENTITY.fullmatch(wording.heading_key(headings[column])):
            cells = [text for text in table.below(header, column) if not _is_small(text, table)]
            if 2 * sum(key(text) in names for text in cells) > len(cells):
                return f"column {column + 1}, {shown(headings[column])}, names the same goods"
    return ""


def start(table: Table, reading: Reading, draft: Draft) -> Marks:
    def mark(text: str, column: int, place: int) -> Mark:
        if table.is_blank(text):
            return SKIPPED
        if text.lower() in wording.OVERVOTES:
            return OVERVOTE
        # A column of numbers with a gap in it comes out of many tools as 101.0.
        whole = text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
        return draft.good(table.name_of(whole, column, place), place)

    return lambda place, cells: [mark(cell(cells, column), column, place) for column in reading.columns]


def check(table: Table, reading: Reading, draft: Draft) -> None:
    headings = [table.headings(reading.header)[column] for column in reading.columns]
    known = [text for text in headings if key(text) in draft.keys]
    if known and not all(map(wording.rank_in_heading, headings)):
        cause = (
            f"the heading {shown(known[0])} is also a good. Put a row such as '1st choice,2nd choice' on top"
        )
        raise table.error(cause, reading.header)
    if table.options.layout:
        return
    for good, name in draft.spellings().items():
        if joins_names(name, draft.keys):
            cause = (
                f"{shown(name)} looks like several goods in one cell. If it is one good, give --layout names"
            )
            raise table.source.error(cause, draft.first_seen[good])


LAYOUT = Layout(name="names", description="names by rank", find=find, start=start, check=check)
