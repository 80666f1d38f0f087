"""The column that says how many agents a row stands for."""

import re

from auditor.ballots import wording
from auditor.ballots.columns import resolve
from auditor.ballots.names import shown
from auditor.ballots.table import Reading, Rows, Table, cell


def stated_columns(table: Table) -> tuple[int, ...]:
    wanted = table.options.count_column
    return () if wanted is None or wanted.lower() == "none" else resolve(table, [wanted])


def count_column(table: Table, reading: Reading, rows: Rows, others: list[int]) -> int | None:
    if table.options.count_column is not None:
        chosen = stated_columns(table)
        if len(chosen) > 1 or set(chosen) - set(others):
            raise table.error("--count-column must name one column, and not one that holds rankings")
        return chosen[0] if chosen else None
    headings = table.headings(reading.header)
    words = {column: wording.heading_key(headings[column]) for column in others}
    sure = [column for column in others if wording.COUNT.fullmatch(words[column])]
    if len(sure) == 1:
        return sure[0]
    # Where no column tells one agent from another, any heading may stand over the counts.
    tally = not any(map(wording.ONE_AGENT.fullmatch, words.values()))
    for column in others:
        if column in sure or _may_count(words[column], [cell(cells, column) for _, cells in rows], tally):
            heading = headings[column] or cell(rows[0][1], column)
            raise table.error(
                f"does column {column + 1}, {shown(heading)}, say how many "
                f"agents a row stands for? Give --count-column {column + 1} or --count-column none",
                reading.header,
            )
    return None


def _may_count(heading: str, texts: list[str], tally: bool) -> bool:
    values = set(texts) - {""}
    if not values - {"1"} or not all(value[0].isdigit() for value in values):
        return False
    if wording.MAYBE_COUNT.fullmatch(heading):
        return True
    if not tally or (wording.is_aside(heading) and not wording.NUMBER_SIGN.fullmatch(heading)):
        return False
    row_numbers = len(texts) > 2 and any(texts == [*map(str, range(i, i + len(texts)))] for i in (0, 1))
    return all(re.fullmatch(r"[0-9.,' ]+%?", text) for text in texts) and not row_numbers


def count(table: Table, text: str, place: int) -> int:
    if (number := wording.count_in_cell(text)) is None:
        cause = f"a count must be a whole number, with no comma or point for thousands; got {shown(text)}"
        raise table.source.error(f"{cause}. If the column holds no counts, give --count-column none", place)
    return number
