"""A whole ranking in one cell: `Art;Music;` as Microsoft Forms writes it, or `Art > Music`."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, takewhile

from auditor.ballots.draft import SKIPPED, Draft, Mark, drain, tied
from auditor.ballots.names import key, shown
from auditor.ballots.signs.goods import refuse_affixes
from auditor.ballots.table import Layout, Marked, Reading, Rows, Table, cell
from auditor.ballots.wording import (
    ASKS_TO_RANK,
    DISPLAY_ORDER,
    REMARK,
    names_in,
    rank_in_cell,
    rank_in_heading,
)

_SEPARATORS = ">;\n|,"
_BULLET = re.compile(r"(?:[-*•]|#?(?P<place>[0-9]+)(?:st|nd|rd|th)?(?:[.):]| -))\s*(?=[^\W\d])")


def _separator(cells: list[str], candidates: str) -> str | None:
    """The first separator that a good part of the cells have."""
    return next((each for each in candidates if 3 * sum(each in text for text in cells) > len(cells)), None)


def _items(text: str, separator: str) -> list[str]:
    """The items of a list, without the bullets or the numbers 1, 2, 3 before them."""
    items = [item.strip() for item in text.removesuffix(separator).split(separator)]
    items = list(filter(None, items)) if separator == "\n" else items
    if not items or not _BULLET.match(items[0]):
        return items
    bullets = [match for item in items if (match := _BULLET.match(item))]
    if len(bullets) == len(items) and all(m["place"] in (None, str(i)) for i, m in enumerate(bullets, 1)):
        return [match.string[match.end() :] for match in bullets]
    return items


def _is_list(table: Table, row: int, column: int) -> bool:
    """Whether a cell is a list. A heading can have commas and line breaks too, but its parts do not recur."""
    text = cell(table.rows[row][1], column)
    parts = set(re.split(r"\s*[\n|,]\s*", text))
    below = (re.split(r"\s*[\n|,]\s*", cell(cells, column)) for _, cells in table.rows[row + 1 :][:20])
    return bool(re.search("[>;]", text)) or (len(parts) > 1 and not all(map(parts.isdisjoint, below)))


def _reading(table: Table, column: int) -> Reading | None:
    """The header is the last row above the lists that asks for a ranking, or else the first full one."""
    if table.headless:
        return Reading(0, (column,))
    above = takewhile(lambda row: not _is_list(table, row[0], column), table.top())
    if asks := [i for i, cells in above if ASKS_TO_RANK.search(key(cell(cells, column)))]:
        return Reading(asks[-1], (column,))
    header = table.first_full_row([column])
    return None if header is None else Reading(header, (column,), guessed=True)


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    if not chosen:
        return list(_candidates(table))
    reading = _reading(table, chosen[0]) if len(chosen) == 1 else None
    return [reading] if reading and (table.options.layout or not _is_for_names(table, reading)) else []


def _is_for_names(table: Table, reading: Reading) -> bool:
    """Whether the names layout reads this column, and in the same way."""
    (column,) = reading.columns
    cells = table.below(reading.header, column)
    if table.headless:
        return not any(">" in text for text in cells) and not _separator(cells, ";|,\n")
    return rank_in_cell(table.headings(reading.header)[column]) is not None


def _candidates(table: Table) -> Iterator[Reading]:
    """A reading for each column whose cells are lists of recurring names."""
    for column in range(table.width):
        has_lists = any(re.search(f"[{_SEPARATORS}]", text) for text in table.below(-1, column))
        if not has_lists or not (reading := _reading(table, column)):
            continue
        cells = table.below(reading.header, column)
        heading = key(table.headings(reading.header)[column])
        # Commas, bars and line breaks also stand in remarks, and between the goods of an overvote.
        ranks = {rank_in_heading(each) for each in table.headings(reading.header)} - {None}
        one_rank = rank_in_cell(heading) or (rank_in_heading(heading) and len(ranks) > 1)
        separator = _separator(cells, ">;" if one_rank or REMARK.search(heading) else _SEPARATORS)
        # Where most agents name one good, a few lists must do, but only of goods that others name.
        if not separator and not reading.guessed:
            alone = {key(text) for text in cells if ">" not in text}
            separator = ">" if any(">" in text and alone & names_in(text) for text in cells) else None
        if not separator or DISPLAY_ORDER.search(heading):
            continue
        lists = [tuple(map(key, _items(text, separator))) for text in cells]
        mentions = [item for items in lists for item in items]
        recurring = 3 * len(set(mentions)) <= 2 * len(mentions)
        # A question with tick boxes exports the same way, but a ranking question lists every good.
        same_goods = len(set(map(frozenset, lists))) == 1
        whole = same_goods and (len(set(lists)) > 1 or not reading.guessed)
        pairs = {pair for items in lists[:200] for pair in combinations(items[:20], 2)}
        reordered = any(pair[::-1] in pairs for pair in pairs if pair[0] != pair[1])
        if (reading.guessed and not recurring and not same_goods) or (separator in "|," and not reordered):
            continue  # Remarks, in which little recurs, or names that have commas in them.
        if separator == "\n" and not reordered and (reading.guessed or not recurring):
            continue
        if whole or separator in ">\n" or (reordered and not reading.guessed):
            yield reading
        else:
            rival = reordered or (same_goods and len(lists[0]) > 2)
            yield replace(reading, objection="these may be ticked boxes, in no order", rival=rival)


def read(table: Table, reading: Reading, draft: Draft, rows: Rows) -> Marked:
    (column,) = reading.columns
    sample = table.below(reading.header, column)
    rare = (each for each in ">;" if any(each in text for text in sample))
    separator = _separator(sample, _SEPARATORS) or next(rare, ">")
    spaced = any(f"{separator} " in text for text in sample)
    draft.separator = separator + " " * spaced if separator in ",;|" else ""
    draft.tie_marks += "="

    def mark(item: str, place: int, mentions: int) -> Mark:
        if table.is_no_name(item):
            return SKIPPED
        names = [name.strip() for name in (item.split("=") if separator == ">" else [item])]
        if not all(names):
            raise table.source.error(f"a name is missing in {shown(item)}", place)
        return tied([draft.good(table.name_of(name, column, place), place, mentions) for name in names])

    # Each distinct item is looked at once, and its mentions are counted at the end.
    known: dict[str, Mark] = {}
    uses: Counter[str] = Counter()
    for place, cells in drain(rows):
        items = _items(cells[column], separator)
        uses.update(items)
        if not all(map(known.__contains__, items)):
            known |= {item: mark(item, place, 0) for item in items if item not in known}
        yield place, cells, tuple(map(known.__getitem__, items))
    for item, count in uses.items():
        mark(item, 0, count)
    if not table.options.layout:
        refuse_affixes(draft, draft.rows, "Give that its own column. If it is one name, give --layout list")


LAYOUT = Layout(name="list", description="whole rankings", find=find, read=read)
