"""Turning the text of --columns into columns."""

import re
from collections.abc import Iterable

from auditor.ballots.names import key, shown
from auditor.ballots.table import Table
from auditor.ballots.wording import question_and_item


def resolve(table: Table, choices: Iterable[str]) -> tuple[int, ...]:
    """Columns by number, letter, range, heading or question, in the order given."""
    columns: list[int] = []
    for choice in choices:
        whole = [] if re.fullmatch(r"[0-9\s,.:-]+", choice) else _by_heading(table, choice)
        columns += whole or [column for part in choice.split(",") for column in _one(table, part.strip())]
    if len(set(columns)) < len(columns):
        raise table.error("--columns names a column twice")
    return tuple(columns)


def _one(table: Table, part: str) -> list[int]:
    ends = re.fullmatch(r"([0-9]{1,9})(?:\s*(?:-|\.\.|:)\s*([0-9]{1,9}))?", part)
    if not ends and (found := _by_heading(table, part)):
        return found
    ends = ends or re.fullmatch(r"([A-Z]{1,3})(?:\s*(?:-|\.\.|:)\s*([A-Z]{1,3}))?", part)
    if not ends:
        raise table.error(f"no column has the heading {shown(part)}. Numbers and ranges such as 2-5 work too")
    first, last = _number(ends[1]), _number(ends[2] or ends[1])
    if not 1 <= min(first, last) <= max(first, last) <= table.width:
        raise table.error(f"there is no column {part}: the columns are 1 to {table.width}")
    step = 1 if first <= last else -1
    return list(range(first - 1, last - 1 + step, step))


def _number(text: str) -> int:
    return int(text) if text.isdigit() else sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(text)))


def _by_heading(table: Table, text: str) -> list[int]:
    wanted = key(text)
    for i, cells in table.top() if wanted else ():
        parts = [[key(each) for each in (heading, *question_and_item(heading))] for heading in cells]
        if grid := [column for column, (_, question, _) in enumerate(parts) if question == wanted]:
            return grid
        found = [column for column, (heading, _, item) in enumerate(parts) if wanted in (heading, item)]
        if len(found) > 1:
            raise table.error(f"several columns have the heading {shown(text)}: give their numbers", i)
        if found:
            return found
    return []
