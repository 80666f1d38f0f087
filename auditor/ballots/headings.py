"""Whether a row holds headings or a ballot, and what numbered headings stand for."""

from collections.abc import Sequence

from auditor.ballots import wording
from auditor.ballots.names import key
from auditor.ballots.table import Reading, Table, cell

ASK = "Give --no-header if it is a ballot, or --header if it holds the headings"
EITHER = "the cells could be ranks or the numbers of goods"


def starts_with_ballot(table: Table, chosen: Sequence[int]) -> bool:
    """Whether the first row ranks goods that later rows rank too, which no row of headings does."""
    first, *rest = [cells for _, cells in table.rows[:2000] if not wording.is_comment(cells[0])] or [[]]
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
    below = [text for column in columns for text in table.below(row, column)]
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
    below = [text for column in columns for text in table.below(header, column)]
    if not below or 10 * sum(map(table.is_small, below)) < 9 * len(below):
        return "names"
    headings = table.headings(header)
    in_headings = all(wording.says_rank(headings[column]) for column in columns[:2])
    in_cells = 2 * sum(map(wording.says_rank, below)) > len(below)
    if in_headings != in_cells:
        return "names" if in_headings else "ranks"
    return "ranks" if all(wording.is_ranked_option(headings[column]) for column in columns) else None
