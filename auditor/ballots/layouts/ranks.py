"""One column for each good, with ranks in the cells: `Art, Music` over `2, 1`."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from auditor.ballots import wording
from auditor.ballots.draft import SKIPPED, Draft, Mark
from auditor.ballots.names import key, shown
from auditor.ballots.source import MAX_GOODS
from auditor.ballots.table import (
    RANKS_OR_GOODS,
    Layout,
    Marks,
    Reading,
    Table,
    cell,
    is_like_ballots,
    layout_of_numbered,
)

_ASKS = re.compile(r"rank|order|prefer|choice|choose|priorit|course|\?|[.:]$")


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """The groups of columns that hold ranks, one for each question."""
    if table.headless:
        columns = chosen or table.ranking_columns()
        layout = layout_of_numbered(table, 0, columns)
        return (
            [Reading(0, columns, "" if layout else RANKS_OR_GOODS)] if columns and layout != "names" else []
        )
    likely = list(chosen) or [c for c in range(table.width) if _holds_ranks(table, table.below(-1, c))]
    header = _header(table, likely)
    if header is None:
        return []
    if chosen:
        below = table.below(header, *chosen)
        fits = table.options.layout or 10 * sum(map(bool, map(wording.rank_in_cell, below))) > len(below)
        groups = [chosen] if fits else []
    else:
        likely = [c for c in range(table.width) if _holds_ranks(table, table.below(header, c))]
        groups = _groups(table, header, likely)
    headings = table.headings(header)
    readings = []
    for group in groups:
        numbers = {rank for c in group if (rank := wording.rank_in_heading(headings[c])) is not None}
        numbered = len(numbers) > 1 and 2 * len(numbers) > len(group) and max(numbers) <= table.width
        if numbered and layout_of_numbered(table, header, group) != "ranks":
            objection = RANKS_OR_GOODS
        else:
            objection = "" if chosen else _objection(table, header, group)
        guessed = any(_rank(table, headings[c]) for c in group) and is_like_ballots(table, header, group)
        readings.append(Reading(header, group, objection, guessed))
    return readings


def _rank(table: Table, text: str) -> int:
    """The rank in a cell, or 0 for anything else, such as a number too large to be one."""
    rank = wording.rank_in_cell(text) or 0
    return rank if rank <= max(table.width, 10) else 0


def _holds_ranks(table: Table, cells: list[str]) -> bool:
    """Generous, so that a column with some bad cells is refused rather than left out."""
    others = [text for text in cells if not _rank(table, text)]
    return len(others) < len(cells) and (10 * len(others) <= 7 * len(cells) or len(set(others)) <= 3)


def _header(table: Table, columns: list[int]) -> int | None:
    """The last row that names these columns before the ranks begin."""
    header = None
    distinct = {tuple(cell(cells, column) for column in columns) for _, cells in table.top()}
    # What also stands in another kind of row is an answer, not a heading.
    rows_with = Counter(text for texts in distinct for text in set(texts))
    for i, cells in table.top():
        texts = [cell(cells, column) for column in columns]
        words = [text for text in texts if not _rank(table, text) and not table.is_blank(text)]
        if 2 * len(words) > len(columns) > 1 and len({word for word in words if rows_with[word] == 1}) > 1:
            header = i
        elif header is not None and any(_rank(table, text) for text in texts):
            break
    if header is None and columns and (first := table.first_full_row(columns)) is not None:
        # Goods such as "Option 1" look like ranks themselves.
        numbered = all(wording.rank_in_cell(table.rows[first][1][c]) is not None for c in columns)
        return first if numbered or table.options.layout else None
    return header


def _questions(table: Table, header: int) -> list[str]:
    """The question that each column belongs to: in its heading, or in a row above that spans it."""
    headings = table.headings(header)
    questions = [wording.question_and_item(heading)[0] for heading in headings]
    above = table.rows[header - 1][1] if header else []
    if sum(map(bool, above)) > 1 and any(above[c] and not headings[c] for c in range(len(above))):
        spanning = 0
        for column in range(table.width):
            spanning = column if cell(above, column) else spanning
            questions[column] = f"{spanning} {above[spanning]}"
        return questions
    # "CS 101 - Logic" is a plain name. A question is shared, and either has brackets or asks something.
    shared = Counter(questions)
    return [
        key(question) if shared[question] > 1 and (heading.endswith("]") or _is_question(question)) else ""
        for question, heading in zip(questions, headings, strict=True)
    ]


def _is_question(text: str) -> bool:
    return bool(_ASKS.search(key(text))) or len(text.split()) > 3


def _groups(table: Table, header: int, likely: list[int]) -> list[tuple[int, ...]]:
    """The columns of each question that has ranks, and then the rank columns that belong to none."""
    headings, questions = table.headings(header), _questions(table, header)
    asked = dict.fromkeys(questions[column] for column in likely if questions[column])
    groups = [tuple(c for c, each in enumerate(questions) if each == q and headings[c]) for q in asked]
    groups = [tuple(c for c in group if not headings[c].endswith(" - Text")) for group in groups]
    counts = table.count_columns()
    alone = [c for c, question in enumerate(questions) if not question and (headings[c] or c)]
    free = [c for c in alone if not wording.is_aside(headings[c]) and c not in counts]
    if plain := [column for column in free if column in likely]:
        # A good that nobody ranked has an empty column among the others.
        between = [c for c in free if plain[0] < c < plain[-1] and headings[c] and not table.below(header, c)]
        groups.append(tuple(sorted({*plain, *between})))
    return [group for group in groups if len(group) > 1]


def _objection(table: Table, header: int, columns: tuple[int, ...]) -> str:
    """Why these columns may not be one ranking, or nothing if there is no such reason."""
    rows = [row for row in _sample(table, header, columns) if sum(map(bool, row)) > 1]
    tied = [row for row in rows if not _is_strict(row)]
    headings = table.headings(header)
    labels = table.below(header, 0)
    lists_goods = wording.GOOD.fullmatch(wording.heading_key(headings[0])) and len(set(labels)) == len(labels)
    if columns[0] and lists_goods:
        return f"under {shown(headings[0])} each row may be a good, but it must be an agent"
    questions = [column for column in columns if headings[column].endswith("?")]
    if 0 < len(questions) < len(columns):
        return f"column {questions[0] + 1}, {shown(headings[questions[0]])}, may be another question"
    if 4 * len(tied) > len(rows):
        # Rows with just one tie, between two columns, show which column is to blame.
        single = [row for row in tied if sum(map(bool, row)) == len(set(row) - {0}) + 1]
        culprits = Counter(columns[i] for row in single for i, r in enumerate(row) if r and row.count(r) == 2)
        for column, count in culprits.most_common(1):
            if 10 * count >= 8 * len(tied) and len(tied) > 1:
                return f"column {column + 1}, {shown(headings[column])}, causes most ties and may be no good"
    if 3 * len(tied) > 2 * len(rows) and len(rows) > 1:
        return "most rows have ties, so these may be ratings, in which 1 need not be best"
    for column in sorted(set(range(columns[0] - 1, columns[-1] + 2)) - set(columns)):
        aside = 0 <= column < table.width and wording.is_aside(headings[column])
        if aside and _completes(table, header, columns, column):
            return f"column {column + 1}, {shown(headings[column])}, holds the ranks that these lack"
    return ""


def _sample(table: Table, header: int, columns: Sequence[int]) -> list[list[int]]:
    """The ranks in these columns, for the first rows under the header."""
    rows = table.rows[header + 1 : header + 501]
    return [[_rank(table, cell(cells, column)) for column in columns] for _, cells in rows]


def _is_strict(ranks: Sequence[int]) -> bool:
    given = list(filter(None, ranks))
    return len(set(given)) == len(given)


def _completes(table: Table, header: int, columns: tuple[int, ...], extra: int) -> bool:
    """Whether a column that is named like other data is in truth a good."""
    rows = [row for row in _sample(table, header, (extra, *columns)) if row[0]]
    return any(row[0] < max(row) for row in rows) and all(map(_is_strict, rows))


def _names(headings: list[str]) -> list[str]:
    """The headings without the question that they share."""
    parts = [wording.question_and_item(heading) for heading in headings]
    if all(heading.endswith("]") for heading in headings) and all(question for question, _ in parts):
        items = [item for _, item in parts]
        return items if len(set(map(key, items))) == len(items) else headings
    leads = zip(*(heading.split(" - ")[:-1] for heading in headings), strict=False)
    shared = " - ".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, leads))
    return [heading[len(shared) + 3 :] for heading in headings] if shared else headings


def start(table: Table, reading: Reading, draft: Draft) -> Marks:
    """Declare a good for each column, and give the reader of a row."""
    columns, top = reading.columns, table.rows[reading.header][0]
    headings = table.headings(reading.header)
    names = _names([str(j) if table.headless else headings[c] for j, c in enumerate(columns, 1)])
    seen: dict[str, int] = {}
    for column, name in zip(columns, names, strict=True):
        if not name:
            raise table.error(f"column {column + 1} has no heading to name its good", reading.header)
        if seen.setdefault(key(table.name_of(name, column, top)), column) != column:
            cause = f"columns {seen[key(name)] + 1} and {column + 1} are both called {shown(name)}"
            raise table.error(cause, reading.header)
    draft.declare(names, top)
    for place, cells in table.rows[: reading.header]:
        if sum(bool(_rank(table, cell(cells, column))) for column in columns) > 1:
            raise table.source.error(f"ranks stand above the headings of {table.source.unit} {top}", place)
    # Chosen columns may be some of the goods only, so their ranks can run higher.
    highest = MAX_GOODS if table.options.columns else len(columns)

    def marks(place: int, cells: list[str]) -> list[Mark]:
        tiers: dict[int, list[int]] = {}
        for good, column in enumerate(columns, 1):
            text = cell(cells, column)
            if text and not table.is_blank(text):
                rank = wording.rank_in_cell(table.name_of(text, column, place)) or 0
                if not 1 <= rank <= highest:
                    raise table.source.error(_bad_rank(text, names[good - 1], rank, highest), place)
                tiers.setdefault(rank, []).append(good)
        found: list[Mark] = []
        placed = 0
        for rank, tier in sorted(tiers.items()):
            # After a tie for first, both 2 and 3 are the next rank.
            if rank - 1 not in tiers and rank > placed + 1:
                found.append(SKIPPED)
            found.append(tuple(tier) if len(tier) > 1 else tier[0])
            placed += len(tier)
        return found

    return marks


def _bad_rank(text: str, name: str, rank: int, highest: int) -> str:
    cause = f"{shown(text)} under {shown(name)} is not a rank from 1 to {highest:,}"
    cause += f". If it means that the good is not ranked, give --unranked {shown(text)}"
    if wording.rank_in_cell(text) == 0:
        return f"{cause}. If it is the best rank, add 1 to every rank"
    return f"{cause}. If the columns are right, name them with --columns" if rank else cause


def check(table: Table, reading: Reading, _: Draft) -> None:
    """Ranks count from 1 here, so a question that says otherwise must not pass in silence."""
    top = " ".join(text for _, cells in table.rows[: reading.header + 1][-2:] for text in cells)
    backwards = re.search(r"\b1 ?(=|is|being|for|as|-|:) ?(your |the )?(least|worst|lowest)", key(top))
    if backwards:
        cause = f"the headings say {shown(backwards[0])}, but rank 1 is read as the best"
        raise table.error(f"{cause}. If that is right for these columns, give --layout ranks", reading.header)


LAYOUT = Layout(name="ranks", description="a rank for each good", find=find, start=start, check=check)
