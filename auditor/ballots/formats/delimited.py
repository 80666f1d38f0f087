"""CSV and TSV, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from auditor.ballots.draft import Draft
from auditor.ballots.formats import Format
from auditor.ballots.source import MAX_CELLS, TABLE_OPTIONS, Source
from auditor.ballots.table import Table
from auditor.ballots.tabular import read_table

_DELIMITERS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "CSV with bars"}
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 1 << 20


def read(source: Source) -> Draft:
    text = source.text
    if stated := re.match(r'\s*"?sep=([,;|\t])"?[^\S\n]*(?=\n)', text, re.I):
        delimiter, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _fit(text[:_SAMPLE_CHARACTERS], each))
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
    rows = []
    place = 1
    try:
        for cells, end in _rows(text, delimiter, strict=True):
            rows.append((place, [cell.strip() for cell in cells]))
            place = end + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is unclosed or out of place"
        raise source.error(f"{cause} ({error})", place) from None
    return read_table(Table(source, _DELIMITERS[delimiter], rows, delimited=True))


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[list[str], int]]:
    """Each row, and the line on which it ends."""
    padded = re.sub(rf'"[ \xa0]++(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(padded), delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((cells, reader.line_num) for cells in reader)


def _fit(text: str, delimiter: str) -> tuple[int, int, int]:
    """How well a delimiter splits the text: rows that it splits, rows of one width, and that width.

    csv.Sniffer is misled by titles, and by lists inside a cell.
    """
    try:
        rows = [cells for cells, _ in islice(_rows(text, delimiter, strict=False), _SAMPLE_ROWS)]
    except csv.Error:
        return 0, 0, 0
    split = [cells for cells in rows if len(cells) > 1]
    widths = Counter(map(len, split))
    # In a file of one column, the heading has no delimiter, and the lists below it end in one.
    if not widths or (delimiter == ";" and len(rows[0]) == 1 and all(not row[-1] for row in split)):
        return 0, 0, 0
    width, agreeing = widths.most_common(1)[0]
    return widths.total() + agreeing, agreeing, width


FORMAT = Format(name="csv", priority=100, recognises=lambda _: True, read=read, options=TABLE_OPTIONS)
