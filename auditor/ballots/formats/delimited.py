"""CSV and TSV, with commas, semicolons, tabs or bars between the cells, and tables with spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from auditor.ballots.draft import Draft
from auditor.ballots.formats import Format
from auditor.ballots.source import MAX_CELLS, TABLE_OPTIONS, Source, each_line
from auditor.ballots.table import Rows, Table
from auditor.ballots.tabular import read_table

_DELIMITERS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "CSV with bars"}
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 1 << 20


class _Stripped(dict[str, str]):
    """Gives one string for all the cells with the same text, which saves most of a large table's memory."""

    def __missing__(self, text: str) -> str:
        if len(self) > 50_000:  # Ids and times, which never come again.
            self.clear()
        self[text] = stripped = text.strip()
        return stripped


def read(source: Source) -> Draft:
    return read_table(Table(source, *_split(source), delimited=True))


def _split(source: Source) -> tuple[str, Rows]:
    """The kind of table, and its rows."""
    text = source.text
    if stated := re.match(r'\s*"?sep=([,;|\t])"?[^\S\n]*(?=\n)', text, re.I):
        delimiter, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _fit(text[:_SAMPLE_CHARACTERS], each))
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
    source.release()
    rows: Rows = []
    place, stripped = 1, _Stripped().__getitem__
    try:
        for cells, end in _rows(text, delimiter, strict=True):
            rows.append((place, tuple(map(stripped, cells))))
            place = end + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is unclosed or out of place"
        raise source.error(f"{cause} ({error})", place) from None
    return _DELIMITERS[delimiter], rows


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[list[str], int]]:
    """Each row, and the line on which it ends."""
    padded = re.sub(rf'"[ \xa0]++(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(each_line(padded), delimiter=delimiter, skipinitialspace=True, strict=strict)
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


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def has_spaces(source: Source) -> bool:
    """Whether spaces are all that could part the cells, and most words move from column to column."""
    top = [line for _, line in source.top if line[0] != "#"]
    if source.suffix in (".csv", ".tsv") or any(re.search("[,;|\t>]", line) for line in top):
        return False
    columns: dict[str, set[int]] = {}
    for line in top:
        for column, word in enumerate(_words(line)[1:]):
            columns.setdefault(word, set()).add(column)
    return 2 * sum(len(each) > 1 for each in columns.values()) > len(columns)


def read_spaces(source: Source) -> Draft:
    rows: Rows = [(place, _words(line)) for place, line in source.lines if line[0] != "#"]
    return read_table(Table(source, "a table with spaces", rows))


SPACES = Format(name="spaces", priority=90, recognises=has_spaces, read=read_spaces, options=TABLE_OPTIONS)
FORMAT = Format(name="csv", priority=100, recognises=lambda _: True, read=read, options=TABLE_OPTIONS)
