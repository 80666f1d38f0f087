"""A whole ranking in one cell: `Art;Music;` as Microsoft Forms writes it, or `Art > Music`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, takewhile

from auditor.ballots.draft import SKIPPED, Draft, Mark, refuse_affixes
from auditor.ballots.names import key, shown
from auditor.ballots.table import Layout, Marks, Reading, Table, cell
from auditor.ballots.wording import ASKS_TO_RANK, names_in, rank_in_cell


def _separator(cells: list[str], candidates: str) -> str | None:
    """The first separator that a good part of the cells have."""
    return next((each for each in candidates if 3 * sum(each in text for text in cells) > len(cells)), None)


def _items(text: str, separator: str) -> list[str]:
    return [item.strip() for item in text.removesuffix(separator).split(separator)]


def _reading(table: Table, column: int) -> Reading | None:
    """The header is the last row above the lists that asks for a ranking, or else the first full one."""
    if table.headless:
        return Reading(0, (column,))
    above = takewhile(lambda row: not re.search("[>;]", cell(row[1], column)), table.top())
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
        has_lists = any(re.search("[>;]", text) for text in table.below(-1, column))
        if not has_lists or not (reading := _reading(table, column)):
            continue
        cells = table.below(reading.header, column)
        separator = _separator(cells, ">;")
        # Where most agents name one good, a few lists must do, but only of goods that others name.
        if not separator and not reading.guessed:
            alone = {key(text) for text in cells if ">" not in text}
            separator = ">" if any(">" in text and alone & names_in(text) for text in cells) else None
        if not separator:
            continue
        lists = [tuple(map(key, _items(text, separator))) for text in cells]
        mentions = [item for items in lists for item in items]
        if reading.guessed and 3 * len(set(mentions)) > 2 * len(mentions):
            continue  # Remarks, in which little recurs.
        # A question with tick boxes exports the same way, but a ranking question lists every good.
        whole = len(set(map(frozenset, lists))) == 1 and (len(set(lists)) > 1 or not reading.guessed)
        pairs = {pair for items in lists[:200] for pair in combinations(items[:20], 2)}
        ordered = not reading.guessed and any(pair[::-1] in pairs for pair in pairs)
        sure = whole or ordered or separator == ">"
        yield reading if sure else replace(reading, objection="these may be ticked boxes, in no order")


def start(table: Table, reading: Reading, draft: Draft) -> Marks:
    (column,) = reading.columns
    cells = table.below(reading.header, column)
    rare = (each for each in ">;" if any(each in text for text in cells))
    separator = _separator(cells, ">;|,\n") or next(rare, ">")

    def mark(item: str, place: int) -> Mark:
        if table.is_blank(item):
            return SKIPPED
        names = [name.strip() for name in (item.split("=") if separator == ">" else [item])]
        if not all(names):
            raise table.source.error(f"a name is missing in {shown(item)}", place)
        return tuple(draft.good(table.name_of(name, column, place), place) for name in names)

    return lambda place, cells: [mark(item, place) for item in _items(cell(cells, column), separator)]


def check(_table: Table, _reading: Reading, draft: Draft) -> None:
    refuse_affixes(draft, draft.rows, "Give that its own column. If it is all one name, give --layout list")
    how = "with another separator than the other rows have"
    draft.refuse_joined_names(f"{how}. If it is one good, give --layout list")


LAYOUT = Layout(name="list", description="whole rankings", find=find, start=start, check=check)
