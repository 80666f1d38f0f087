"""A sheet of text cells, and what a layout makes of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from auditor.ballots import wording
from auditor.ballots.collect import Draft, Mark
from auditor.ballots.limits import MAX_COLUMNS
from auditor.ballots.names import key, shown, tidy
from auditor.ballots.options import ReadOptions
from auditor.ballots.source import Source
from auditor.model.errors import InputError

Rows = list[tuple[int, list[str]]]

UNCOMPUTED = "\0"
"""Stands for a formula that has no stored value."""
TOP_ROWS = 30
"""How far down the headings may be."""
_SAMPLE_ROWS = 2000


class NoRankings(InputError):
    """Nothing in the table looks like rankings."""


def cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _is_summary(cells: list[str]) -> bool:
    label, *figures = filter(None, cells)
    return bool(wording.SUMMARY.fullmatch(label.lower())) and not any(text[0].isalpha() for text in figures)


class Table:
    """Columns and rows count from 0 here. `rows` holds those that are not empty, each with its place."""

    def __init__(
        self, source: Source, kind: str, rows: Rows, options: ReadOptions, *, delimited: bool = False
    ) -> None:
        self.source, self.kind, self.options, self.delimited = source, kind, options, delimited
        self.rows = [row for row in rows if any(row[1])]
        self.empty = [row for row in rows if not any(row[1])]
        self.totals = [place for place, cells in self.rows[1:][-5:] if _is_summary(cells)]
        self.rows = [row for row in self.rows if row[0] not in self.totals]
        self.width = max((len(cells) for _, cells in self.rows), default=0)
        if self.width > MAX_COLUMNS:
            raise source.error(f"there are more columns than the limit of {MAX_COLUMNS:,}")
        self._no_rank = wording.NO_RANK | set(map(key, options.unranked))
        self._blank: dict[str, bool] = {}
        self._drop_tool_rows()
        self.headless = False

    def add_empty_header(self) -> None:
        """Make every row of the file a ballot."""
        self.rows.insert(0, (0, [""] * max(self.width, 1)))
        self.headless = True

    def is_small(self, text: str) -> bool:
        """Whether a cell could be the rank of one column among the others."""
        return 0 < (wording.rank_in_cell(text) or 0) <= self.width

    def filled_columns(self) -> tuple[int, ...]:
        used = [cells for _, cells in self.rows if not wording.is_comment(cells[0])]
        return tuple(c for c in range(self.width) if any(cell(cells, c) for cells in used))

    def is_blank(self, text: str) -> bool:
        if text not in self._blank:
            self._blank[text] = key(text) in self._no_rank
        return self._blank[text]

    def top(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that could be the header, by index."""
        return enumerate(cells for _, cells in self.rows[:TOP_ROWS])

    def below(self, header: int, column: int) -> list[str]:
        """The cells that say something, in the first rows under a header."""
        found = (cell(cells, column) for _, cells in self.rows[header + 1 : header + 1 + _SAMPLE_ROWS])
        return [text for text in found if not self.is_blank(text)]

    def headings(self, header: int) -> list[str]:
        return [tidy(cell(self.rows[header][1], column)) for column in range(self.width)]

    def first_full_row(self, columns: Sequence[int]) -> int | None:
        """The first row with something in each of these columns. A title fills too few."""
        needed = min(self.usual_filled // 2 + 1, 2)
        full = (
            i
            for i, cells in self.top()
            if all(cell(cells, c) for c in columns) and sum(map(bool, cells)) >= needed
        )
        return next(full, None)

    @cached_property
    def usual_filled(self) -> int:
        return max((sum(map(bool, cells)) for _, cells in self.top()), default=0)

    def error(self, cause: str, header: int | None = None) -> InputError:
        places = () if header is None else (place for place, _ in self.rows[header:])
        return self.source.error(cause, next(filter(None, places), None))

    def name_of(self, text: str, column: int, place: int) -> str:
        """The cell, unless it is the trace of a spreadsheet's mishap."""
        if text == UNCOMPUTED:
            cause = "a formula that has no value yet: open the workbook in a spreadsheet and save it"
            raise self.source.error(f"column {column + 1} holds {cause}", place)
        if text[0] == "#" and wording.SPREADSHEET_ERROR.fullmatch(text.lower()):
            cause = (
                f"the spreadsheet error {shown(text)}. If it means no choice, give --unranked {shown(text)}"
            )
            raise self.source.error(f"column {column + 1} holds {cause}", place)
        return text

    def _drop_tool_rows(self) -> None:
        """Qualtrics puts its codes above the questions, and its import ids below them."""
        for i, cells in list(self.top())[::-1]:
            following = self.rows[i + 1][1] if i + 1 < len(self.rows) else []
            coded = any(pair in _QUALTRICS for pair in zip(cells, following, strict=False))
            imports = all(text.startswith('{"ImportId"') for text in cells if text)
            if coded or imports:
                del self.rows[i]
            if imports and i >= 2 and len(self.rows[i - 2][1]) == len(cells):
                del self.rows[i - 2]
                break


_QUALTRICS = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("RecordedDate", "Recorded Date")}


@dataclass(frozen=True)
class Reading:
    """One way to find rankings in a table."""

    header: int
    columns: tuple[int, ...]
    doubt: str = ""
    """Why this reading should not be used unless the user asks for it."""
    guessed: bool = False
    """Whether the header is merely the first row that is filled in."""


Marks = Callable[[int, list[str]], list[Mark]]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A module of `layouts` has one of these as `LAYOUT`."""

    name: str
    description: str
    find: Callable[[Table, tuple[int, ...]], list[Reading]]
    """The readings of a table, within the columns that the user chose, if any."""
    start: Callable[[Table, Reading, Draft], Marks]
    """Gives the function from a row's place and cells to its marks."""
    check: Callable[[Table, Reading, Draft], None]
    """Refuses a finished draft that shows the reading to be wrong."""


def column_list(columns: Sequence[int]) -> str:
    """Columns as --columns takes them, such as 2-4,7."""
    runs: list[list[int]] = []
    for column in columns:
        if runs and runs[-1][-1] == column:
            runs[-1].append(column + 1)
        else:
            runs.append([column + 1])
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
