"""One column for each good, with ranks in the cells: `Art, Music` over `2, 1`."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from auditor.ballots import signs, wording
from auditor.ballots.draft import OVERVOTE, SKIPPED, Draft, drain, marks_from_ranks
from auditor.ballots.names import key, shown
from auditor.ballots.source import MAX_GOODS
from auditor.ballots.table import (
    RANKS_OR_GOODS,
    Layout,
    Marked,
    Reading,
    Rows,
    Table,
    cell,
    is_like_ballots,
    layout_of_numbered,
)

_MARKED = re.compile(r"\]$|!!|::")
"""How tools set a good apart from its question, beyond doubt."""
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
    return rank if rank <= max(table.width, 10) or table.options.highest_first else 0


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
        key(question) if shared[question] > 1 and (_MARKED.search(heading) or _is_question(question)) else ""
        for question, heading in zip(questions, headings, strict=True)
    ]


def _is_question(text: str) -> bool:
    return bool(_ASKS.search(key(text))) or len(text.split()) > 3


def _groups(table: Table, header: int, likely: list[int]) -> list[tuple[int, ...]]:
    """The columns of each question that has ranks, and then the rank columns that belong to none."""
    headings, questions = table.headings(header), _questions(table, header)
    asked = dict.fromkeys(questions[column] for column in likely if questions[column])
    groups = [tuple(c for c, each in enumerate(questions) if each == q and headings[c]) for q in asked]
    groups = [tuple(c for c in group if not _is_extra(headings[c])) for group in groups]
    counts = table.count_columns()
    alone = [c for c, question in enumerate(questions) if not question and (headings[c] or c)]
    free = [c for c in alone if not wording.is_aside(headings[c]) and c not in counts]
    free = [c for c in free if not wording.is_bookkeeping(headings[c]) or key(headings[c]) in table.keep]
    if plain := [column for column in free if column in likely]:
        stray = signs.stray_columns([headings[c] for c in plain], _sample(table, header, plain))
        plain = [c for i, c in enumerate(plain) if i not in stray or key(headings[c]) in table.keep]
        groups.append(tuple(sorted({*plain, *_unranked_goods(table, header, plain, free)})))
    return [group for group in groups if len(group) > 1]


def _is_extra(heading: str) -> bool:
    """Whether a column of a grid holds an agent's own text, or the order in which goods were shown."""
    return heading.endswith(" - Text") or bool(wording.DISPLAY_ORDER.search(key(heading)))


def _unranked_goods(table: Table, header: int, plain: list[int], free: list[int]) -> list[int]:
    """The empty columns among the goods, and those next to them whose headings are like theirs."""
    headings = table.headings(header)
    empty = {c for c in free if headings[c] and not table.below(header, c)}
    found = [c for c in empty if plain[0] < c < plain[-1]]
    names = [headings[c] for c in plain]
    for step, end in ((-1, plain[0]), (1, plain[-1])) if len(plain) > 1 else ():
        while (end := end + step) in empty and signs.is_named_like(headings[end], names):
            found.append(end)
    return found


def _objection(table: Table, header: int, columns: tuple[int, ...]) -> str:
    """Why these columns may not be one ranking, or nothing if there is no such reason."""
    rows = [row for row in _sample(table, header, columns) if sum(map(bool, row)) > 1]
    tied = [row for row in rows if not _is_strict(row)]
    headings = table.headings(header)
    labels = table.below(header, 0)
    lists_goods = wording.GOOD.fullmatch(wording.heading_key(headings[0])) and len(set(labels)) == len(labels)
    if columns[0] and lists_goods:
        return f"under {shown(headings[0])} each row may be a good, but it must be an agent (--transpose)"
    if all(wording.NUMBERED_AGENT.fullmatch(key(headings[column])) for column in columns):
        return "each column may be an agent, but it must be a good (--transpose)"
    if table.options.highest_first:
        return ""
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
        return "most rows have ties, so these may be ratings, in which 1 need not be best (--highest-first)"
    for column in sorted(set(range(columns[0] - 1, columns[-1] + 2)) - set(columns)):
        heading = headings[column] if 0 <= column < table.width else ""
        aside = wording.is_aside(heading) or (heading.isalpha() and wording.is_bookkeeping(heading))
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
    if all(_MARKED.search(heading) for heading in headings) and all(question for question, _ in parts):
        items = [item for _, item in parts]
        return items if len(set(map(key, items))) == len(items) else headings
    # The unit of "Art (points)" is no part of the name.
    units = {heading[heading.rfind(" (") :] for heading in headings}
    if len(units) == 1 and re.fullmatch(rf" \((rank|{wording.POINTS.pattern})\)", unit := units.pop(), re.I):
        headings = [heading.removesuffix(unit) for heading in headings]
    leads = zip(*(re.split(" [-–—] ", heading)[:-1] for heading in headings), strict=False)
    shared = " - ".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, leads))
    return [heading[len(shared) + 3 :] for heading in headings] if shared else headings


def read(table: Table, reading: Reading, draft: Draft, rows: Rows) -> Marked:
    """Declare a good for each column, and read the rows."""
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
    points = bool(table.options.highest_first)
    texts = table.count_cells(rows, columns)
    if not points and not table.options.layout:
        signs.refuse_points(table, reading, [headings[c] for c in columns], texts)
    for column, name in zip(columns, names, strict=True):
        if all(table.is_blank(cells[column]) for _, cells in rows):
            table.source.notices.append(
                f"Nobody ranks {shown(name)} (column {column + 1}). It counts as a good."
            )
    # Some counting programs take an overvote out of its row, and note its rank in a column of its own.
    overvotes = [c for c, text in enumerate(headings) if wording.heading_key(text) == "overvote rank"]
    known = {text: rank for text in texts if (rank := wording.rank_in_cell(text)) and rank <= highest}
    known = {text: rank for text, rank in known.items() if not table.is_blank(text)}
    for place, cells in drain(rows):
        ranks = [(OVERVOTE, rank) for c in overvotes if c not in columns and (rank := _rank(table, cells[c]))]
        for good, column in enumerate(columns, 1):
            if (text := cells[column]) in known:
                ranks.append((good, known[text]))
            elif text and not table.is_blank(text):
                rank = wording.rank_in_cell(table.name_of(text, column, place))
                if rank is None or not points:
                    raise table.source.error(_bad_rank(text, names[good - 1], rank, highest), place)
                ranks.append((good, rank))
        yield place, cells, marks_from_ranks(ranks, highest_first=points)


def _bad_rank(text: str, name: str, rank: int | None, highest: int) -> str:
    cause = f"{shown(text)} under {shown(name)} is not a rank from 1 to {highest:,}"
    cause += f". If it means that the good is not ranked, give --unranked {shown(text)}"
    if rank is None:
        return cause
    cause += ". If the numbers are points, give --highest-first"
    if rank == 0:
        return f"{cause}. If it is the best rank, add 1 to every rank"
    return f"{cause}. If the columns are right, name them with --columns"


def check(table: Table, reading: Reading, draft: Draft) -> None:
    """Agents who give points to a few goods leave out the 1, which agents who rank them seldom do."""
    firsts = [row.marks[0] for row in draft.rows if row.marks]
    if not table.options.columns and 2 * firsts.count(SKIPPED) > len(firsts) > 2:
        cause = "most rows have no rank 1, so the numbers may be points"
        raise table.error(f"{cause}. {signs.POINTS_OR_RANKS.format('ranks')}", reading.header)


LAYOUT = Layout(name="ranks", description="a rank for each good", find=find, read=read, check=check)
