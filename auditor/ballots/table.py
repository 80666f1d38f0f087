"""A sheet of text cells, its columns and headings, and what a layout makes of it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, groupby, zip_longest
from operator import itemgetter

from auditor.ballots import wording
from auditor.ballots.draft import Draft, Mark
from auditor.ballots.names import key, shown, tidy
from auditor.ballots.source import MAX_CELLS, MAX_COLUMNS, Source
from auditor.ballots.wording import question_and_item
from auditor.model.errors import InputError

Cells = Sequence[str]
Rows = list[tuple[int, Cells]]

UNCOMPUTED = "\0"
"""Stands for a formula that has no stored value."""
TOP_ROWS = 30
"""How far down the headings may be."""
SAMPLE_ROWS = 2000


class NoRankings(InputError):
    """Nothing in the table looks like rankings."""


def cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def is_summary(cells: Cells, keep: set[str]) -> bool:
    """Whether a row is like "Total, 12, 7". Such figures would not even pass for ranks."""
    label, *figures = filter(None, cells)
    return key(label) not in keep and wording.is_summary(label) and not any(x[0].isalpha() for x in figures)


class Table:
    """Columns and rows count from 0 here. `rows` holds those that are not empty, each with its place."""

    def __init__(
        self, source: Source, kind: str, rows: Rows, *, delimited: bool = False, numbers: Sequence[int] = ()
    ) -> None:
        self.source, self.kind, self.options, self.delimited = source, kind, source.options, delimited
        self.numbers = numbers or range(1, MAX_CELLS)
        """What the user calls each column. A workbook's long runs of empty columns are left out."""
        if self.options.transpose:
            rows = self._transposed(rows)
        self.rows = [row for row in rows if any(row[1])]
        self.empty = [row for row in rows if not any(row[1])] if len(self.rows) < len(rows) else []
        rows.clear()
        self.keep, self.note = source.keep, source.notices.append
        # A spreadsheet's totals stand in its last few rows.
        last = max(1, len(self.rows) - 5)
        self.totals = [place for place, cells in self.rows[last:] if is_summary(cells, self.keep)]
        self.rows[last:] = [row for row in self.rows[last:] if row[0] not in self.totals]
        self.width = max((len(cells) for _, cells in self.rows), default=0)
        if self.width > MAX_COLUMNS:
            raise source.error(f"there are more columns than the limit of {MAX_COLUMNS:,}")
        self._unranked = set(map(key, self.options.unranked))
        self._blank: dict[str, bool] = {}
        self._counts: dict[tuple[int, ...], Counter[str]] = {}
        self._drop_tool_rows()
        self.most_filled = max((sum(map(bool, cells)) for _, cells in self.top()), default=0)
        self.headless = False

    def _transposed(self, rows: Rows) -> Rows:
        """The columns as rows. A title, which fills one cell, is left behind."""
        self.source.unit, self.delimited = "column", False
        full = list(dropwhile(lambda cells: sum(map(bool, cells)) < 2, (c for _, c in rows if any(c))))
        if len(full) * max(map(len, full), default=0) > MAX_CELLS:
            raise self.source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
        places, self.numbers = self.numbers, range(1, MAX_CELLS)
        return list(zip(places, zip_longest(*full, fillvalue=""), strict=False))

    def add_empty_header(self) -> None:
        """Make every row of the file a ballot."""
        self.rows.insert(0, (0, [""] * max(self.width, 1)))
        self.headless = True

    def could_be_rank(self, text: str) -> bool:
        """Whether a cell could be the rank of one column among the others."""
        return 0 < (wording.rank_in_cell(text) or 0) <= self.width

    def count_columns(self) -> tuple[int, ...]:
        """What --count-column names."""
        wanted = self.options.count_column
        return () if wanted is None or wanted.lower() == "none" else resolve(self, [wanted])

    def ranking_columns(self) -> tuple[int, ...]:
        """In a table without headings, the columns that hold something other than the counts."""
        used = [cells for _, cells in self.rows if not wording.is_comment(cells[0])]
        filled = [c for c in range(self.width) if any(cell(cells, c) for cells in used)]
        return tuple(c for c in filled if c not in self.count_columns())

    def is_blank(self, text: str) -> bool:
        if text not in self._blank:
            blank = key(text) in self._unranked or wording.is_no_choice(text)
            self._blank[text] = blank and key(text) not in self.keep
        return self._blank[text]

    def is_no_name(self, text: str) -> bool:
        """Like `is_blank`, but a phrase such as "Missing data" is left for the check of the whole reading."""
        return self.is_blank(text) and (key(text) in wording.NO_RANK or key(text) in self._unranked)

    def top(self) -> Iterator[tuple[int, Cells]]:
        """The rows that could be the header, by index."""
        return enumerate(cells for _, cells in self.rows[:TOP_ROWS])

    def below(self, header: int, *columns: int) -> list[str]:
        """The cells of these columns that say something, in the first rows under a header."""
        rows = self.rows[header + 1 : header + 1 + SAMPLE_ROWS]
        found = (cell(cells, column) for column in columns for _, cells in rows)
        return [text for text in found if not self.is_blank(text)]

    def count_cells(self, rows: Rows, columns: tuple[int, ...]) -> Counter[str]:
        """How often each text stands in these columns of the ballots. It is counted only once."""
        if columns not in self._counts:
            cells = map(itemgetter(*columns), map(itemgetter(1), rows))
            self._counts[columns] = Counter(chain.from_iterable(cells) if len(columns) > 1 else cells)
        return self._counts[columns]

    def headings(self, header: int) -> list[str]:
        return [tidy(cell(self.rows[header][1], column)) for column in range(self.width)]

    def words(self, header: int) -> list[str]:
        """The headings in the form that `wording` has its words in."""
        return [wording.heading_key(heading) for heading in self.headings(header)]

    def called(self, header: int, column: int) -> str:
        """A column for a message, such as "column 3, 'Art',"."""
        heading = self.headings(header)[column]
        return self.where([column]) + (f", {shown(heading)}," if heading else "")

    def listed(self, columns: Iterable[int]) -> str:
        """Columns as --columns takes them, such as 2-4,7."""
        runs = groupby(enumerate(self.numbers[c] for c in columns), lambda pair: pair[1] - pair[0])
        numbers = ([number for _, number in run] for _, run in runs)
        return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in numbers)

    def where(self, columns: Sequence[int]) -> str:
        return f"column{'s' * (len(columns) > 1)} {self.listed(columns)}"

    def first_full_row(self, columns: Sequence[int]) -> int | None:
        """The first row with something in each of these columns. A title fills too few."""
        needed = min(self.most_filled // 2 + 1, 2)
        full = (i for i, cells in self.top() if sum(map(bool, cells)) >= needed)
        return next((i for i in full if all(cell(self.rows[i][1], c) for c in columns)), None)

    def first_wide_row(self) -> int | None:
        """The first row that reaches as far to the right as most rows do."""
        ends = sorted(max(c for c, text in enumerate(cells) if text) for _, cells in self.top() if any(cells))
        return self.first_full_row([ends[len(ends) // 2]]) if ends else None

    def error(self, cause: str, header: int | None = None) -> InputError:
        places = () if header is None else (place for place, _ in self.rows[header:])
        return self.source.error(cause, next(filter(None, places), None))

    def name_of(self, text: str, column: int, place: int) -> str:
        """The cell, unless it is the trace of a spreadsheet's mishap."""
        if text == UNCOMPUTED:
            cause = "a formula that has no value yet: open the workbook in a spreadsheet and save it"
        elif text[0] == "#" and wording.SPREADSHEET_ERROR.fullmatch(text.lower()):
            cause = f"the spreadsheet error {text!r}. If it means no choice, give --unranked {text!r}"
        else:
            return text
        raise self.source.error(f"{self.where([column])} holds {cause}", place)

    def _drop_tool_rows(self) -> None:
        """Qualtrics puts its codes above the questions, and its import ids below them."""
        for i, cells in list(self.top())[::-1]:
            following = self.rows[i + 1][1] if i + 1 < len(self.rows) else []
            coded = any(pair in _QUALTRICS for pair in zip(cells, following, strict=False))
            imports = 2 * sum(text.startswith('{"ImportId"') for text in cells) > sum(map(bool, cells))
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
    objection: str = ""
    """Why this reading should not be used unless the user asks for it."""
    guessed: bool = False
    """Whether the header is merely the first row that is filled in."""
    rival: bool = False
    """Whether, despite the objection, it is too likely to pass over in favour of another reading."""
    priority: int = 0
    """A reading is considered only if there is none with a higher priority."""
    points: str = ""
    """Why the highest number may be the best. Rank 1 is not read as the best in spite of that."""
    flags: str = ""
    """What else a user who asks for this reading must give."""
    instead: str = ""
    """The options that read the table rightly if the objection is true."""

    def doubted(self, objection: str, instead: str = "") -> "Reading":
        return replace(self, objection=objection, instead=instead)


Marked = Iterator[tuple[int, Cells, Sequence[Mark]]]
"""For each ballot, the place and cells of its row, and its marks."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A module of `layouts` has one of these as `LAYOUT`."""

    name: str
    description: str
    find: Callable[[Table, tuple[int, ...]], list[Reading]]
    """The readings of a table, within the columns that the user chose, if any."""
    read: Callable[[Table, Reading, Draft, Rows], Marked]
    """Reads the rows under the header. It may empty the list as it goes."""
    has_agent_column: bool = False
    """Whether the first column of a reading says whose row it is."""


def resolve(table: Table, choices: Iterable[str]) -> tuple[int, ...]:
    """Columns by number, letter, range, heading or question, in the order given."""
    columns: list[int] = []
    for choice in choices:
        whole = [] if re.fullmatch(r"[0-9\s,.:-]+", choice) else _by_heading(table, choice)
        columns += whole or [c for part in choice.split(",") for c in _columns_of(table, part.strip())]
    if len(set(columns)) < len(columns):
        raise table.error("--columns names a column twice")
    return tuple(columns)


def _columns_of(table: Table, part: str) -> list[int]:
    """The columns that one item of --columns names: a heading, a number, a letter or a range."""
    ends = re.fullmatch(r"([0-9]{1,9})(?:\s*(?:-|\.\.|:)\s*([0-9]{1,9}))?", part)
    if not ends and (found := _by_heading(table, part)):
        return found
    ends = ends or re.fullmatch(r"([A-Z]{1,3})(?:\s*(?:-|\.\.|:)\s*([A-Z]{1,3}))?", part)
    if not ends:
        raise table.error(f"no column has the heading {shown(part)}. Numbers and ranges such as 2-5 work too")
    first, last = _number(ends[1]), _number(ends[2] or ends[1])
    numbers = table.numbers[: table.width] or [0]
    found = [c for c, number in enumerate(numbers) if min(first, last) <= number <= max(first, last)]
    if not found or not 1 <= min(first, last) <= max(first, last) <= numbers[-1]:
        raise table.error(f"there is nothing in column {part}: the columns are 1 to {numbers[-1]}")
    return found if first <= last else found[::-1]


def _number(text: str) -> int:
    """The number of a column, from digits or from a spreadsheet's letters."""
    return int(text) if text.isdigit() else sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(text)))


def _by_heading(table: Table, text: str) -> list[int]:
    """All the columns of the question with this text, or else the one column with this heading."""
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


ASK_ABOUT_HEADER = "Give --no-header if it is a ballot, or --header if it holds the headings"
RANKS_OR_GOODS = "the cells could be ranks or the numbers of goods"


def starts_with_ids(table: Table) -> bool:
    """Whether the first column has another word in every row, and none that the other columns have."""
    rows = [cells for place, cells in table.rows[:SAMPLE_ROWS] if place]
    first = {key(cells[0]) for cells in rows}
    others = {key(text) for cells in rows for text in cells[1:]}
    distinct = len(first) == len(rows) > max(3, len(others) - 1) and table.width > 2
    return distinct and first.isdisjoint(others) and not any(map(str.isdigit, first))


def starts_with_ballot(table: Table, chosen: Sequence[int]) -> bool:
    """Whether the first row ranks goods that later rows rank too, which no row of headings does."""
    first, *rest = [cells for _, cells in table.rows[:2000] if not wording.is_comment(cells[0])] or [[]]
    chosen = chosen or (range(1, len(first)) if starts_with_ids(table) else ())
    filled = [c for c in chosen or range(len(first)) if not table.is_blank(cell(first, c))]
    for column in filled:
        if ">" in first[column] and not wording.ASKS_TO_RANK.search(key(first[column])):
            later = {name for cells in rest for name in wording.names_in(cell(cells, column))}
            if later & wording.names_in(first[column]):
                return True
    if any(wording.rank_in_cell(first[column]) is not None for column in filled):
        return False
    stands_in: dict[str, set[int]] = {key(first[column]): set() for column in filled}
    for cells in rest:
        for column in chosen or range(len(cells)):
            stands_in.get(key(cell(cells, column)), set()).add(column)
    # Headings that were pasted in twice come again too, but in their own columns.
    return all(stands_in.values()) and sum(bool(stands_in[key(first[c])] - {c}) for c in filled) > 1


def is_like_ballots(table: Table, row: int, columns: Sequence[int]) -> bool:
    """Whether a row of numbers or ranks is written in the same way as the rows below it."""
    texts = [text for column in columns if not table.is_blank(text := cell(table.rows[row][1], column))]
    if any(wording.rank_in_cell(text) is None for text in texts):
        return False
    shapes = set(map(wording.shape, texts))
    below = table.below(row, *columns)
    return 2 * sum(wording.shape(text) in shapes for text in below) >= len(below) if below else row > 0


def may_be_ballot(table: Table, reading: Reading) -> bool:
    """Whether nothing but its position says that the header is one."""
    if not reading.guessed or table.options.header is not None:
        return False
    headings = table.headings(reading.header)
    if any(wording.is_aside(text) for c, text in enumerate(headings) if c not in reading.columns):
        return False
    if is_like_ballots(table, reading.header, reading.columns):
        return True
    texts = [key(headings[column]) for column in reading.columns]
    named = {key(part) for choice in table.options.columns for part in (choice, *choice.split(","))}
    ranked = any(wording.rank_in_heading(text) and wording.says_rank(text) for text in texts)
    return not ranked and not named.issuperset(texts)


def layout_of_numbered(table: Table, header: int, columns: Sequence[int]) -> str | None:
    """Whether columns with numbers for headings, or with none, hold `names` or `ranks`. None if unclear.

    Each reading of a row such as 2,3,1 is the inverse of the other, so only the wording can tell:
    "1st choice" is a rank wherever it stands, and "Option 1" in a grid is a good.
    """
    if table.options.layout:
        return table.options.layout
    below = table.below(header, *columns)
    if not below or 10 * sum(map(table.could_be_rank, below)) < 9 * len(below):
        return "names"
    headings = table.headings(header)
    in_headings = all(wording.says_rank(headings[column]) for column in columns[:2])
    in_cells = 2 * sum(map(wording.says_rank, below)) > len(below)
    if in_headings != in_cells:
        return "names" if in_headings else "ranks"
    return "ranks" if all(wording.is_ranked_option(headings[column]) for column in columns) else None
