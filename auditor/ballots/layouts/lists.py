"""A whole ranking in one cell: `Art;Music;` as Microsoft Forms writes it, or `Art > Music`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, takewhile

from auditor.ballots.affixes import refuse_affixes
from auditor.ballots.collect import SKIPPED, Draft, Mark
from auditor.ballots.names import joins_names, key, shown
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
    if asking := [i for i, cells in above if ASKS_TO_RANK.search(key(cell(cells, column)))]:
        return Reading(asking[-1], (column,))
    header = table.first_full_row([column])
    return None if header is None else Reading(header, (column,), guessed=True)


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    if chosen:
        reading = _reading(table, chosen[0]) if len(chosen) == 1 else None
        if reading and not table.options.layout and _is_for_names(table, reading):
            return []
        return [reading] if reading else []
    return list(_candidates(table))


def _is_for_names(table: Table, reading: Reading) -> bool:
    """Whether the names layout reads this column, and in the same way."""
    (column,) = reading.columns
    cells = table.below(reading.header, column)
    if table.headless:
        return not any(">" in text for text in cells) and not _separator(cells, ";|,\n")
    return rank_in_cell(table.headings(reading.header)[column]) is not None


def _candidates(table: Table) -> Iterator[Reading]:
    for column in range(table.width):
        if not any(re.search("[>;]", text) for text in table.below(-1, column)):
            continue
        if not (reading := _reading(table, column)):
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
        yield reading if sure else replace(reading, doubt="these may be ticked boxes, in no order")


def start(table: Table, reading: Reading, draft: Draft) -> Marks:
    (column,) = reading.columns
    cells = table.below(reading.header, column)
    separator = _separator(cells, ">;|,\n") or next(
        (s for s in ">;" if any(s in text for text in cells)), ">"
    )

    def mark(item: str, place: int) -> Mark:
        if table.is_blank(item):
            return SKIPPED
        names = [name.strip() for name in (item.split("=") if separator == ">" else [item])]
        if not all(names):
            raise table.source.error(f"a name is missing in {shown(item)}", place)
        return tuple(draft.good(table.name_of(name, column, place), place) for name in names)

    return lambda place, cells: [mark(item, place) for item in _items(cell(cells, column), separator)]


def check(table: Table, _: Reading, draft: Draft) -> None:
    if table.options.layout:
        return
    refuse_affixes(draft, draft.rows, "Give that its own column. If it is all one name, give --layout list")
    for good, name in draft.spellings().items():
        if joins_names(name, draft.keys):
            cause = f"{shown(name)} looks like several goods with another separator than the other rows have"
            raise table.source.error(
                f"{cause}. If it is one good, give --layout list", draft.first_seen[good]
            )


LAYOUT = Layout(name="list", description="whole rankings", find=find, start=start, check=check)
