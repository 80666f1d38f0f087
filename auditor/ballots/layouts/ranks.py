"""One column for each good, with ranks in the cells: `Art, Music` over `2, 1`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from auditor.ballots import wording
from auditor.ballots.draft import OVERVOTE, Draft, drain, marks_from_ranks
from auditor.ballots.names import key, shown
from auditor.ballots.signs import columns as signs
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

_Ranks = list[list[int]]
_MARKED = re.compile(r"\]$|!!|::")
"""How tools set a good apart from its question, beyond doubt."""
_TAIL = re.compile(r"[ _:-]{0,3}(\([^()\d]*\)|(?<=[ _:-])[^\W\d_]{4,})$")
_ASKS = re.compile(r"rank|order|prefer|choice|choose|priorit|course|\?|[.:]$|( .+){3}")


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """The groups of columns that hold ranks, one for each question."""
    if table.headless:
        columns = chosen or table.ranking_columns()
        layout = layout_of_numbered(table, 0, columns)
        objection = "" if layout else RANKS_OR_GOODS
        return [Reading(0, columns, objection)] if columns and layout != "names" else []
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
        guessed = any(_rank(table, headings[c]) for c in group) and is_like_ballots(table, header, group)
        reading = Reading(header, group, guessed=guessed, points=signs.says_points(table, header, group))
        if numbered and layout_of_numbered(table, header, group) != "ranks":
            readings.append(reading.doubted(RANKS_OR_GOODS))
        else:
            readings.append(reading if chosen else _examined(table, reading))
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
        # Rows of capacities or of teachers may follow the headings, and they are not more headings.
        final = header is not None and wording.IDENTITY.fullmatch(table.words(header)[0])
        labelled = final and cells[0] and 0 not in columns and not wording.is_aside(cells[0])
        words = [] if labelled else [word for word in words if header is None or not word.isdigit()]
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
    marked = (_MARKED.search(x) or _ASKS.search(key(q)) for q, x in zip(questions, headings, strict=True))
    return [key(q) if shared[q] > 1 and sure else "" for q, sure in zip(questions, marked, strict=True)]


def _groups(table: Table, header: int, likely: list[int]) -> list[tuple[int, ...]]:
    """The columns of each question that has ranks, and then the rank columns that belong to none."""
    headings, questions = table.headings(header), _questions(table, header)
    asked = dict.fromkeys(questions[column] for column in likely if questions[column])
    # A grid may also have columns for an agent's own text, or for the order in which the goods were shown.
    own = [c for c, x in enumerate(headings) if x and not x.endswith(" - Text")]
    own = [c for c in own if not wording.DISPLAY_ORDER.search(key(headings[c]))]
    groups = [tuple(c for c in own if questions[c] == question) for question in asked]
    counts = table.count_columns()
    alone = [c for c, question in enumerate(questions) if not question and (headings[c] or c)]
    free = [c for c in alone if not wording.is_aside(headings[c]) and c not in counts]
    free = [c for c in free if not wording.is_bookkeeping(headings[c]) or key(headings[c]) in table.keep]
    if plain := [column for column in free if column in likely]:
        stray = signs.stray_columns([headings[c] for c in plain], _sample(table, header, plain))
        plain = [c for i, c in enumerate(plain) if i not in stray or key(headings[c]) in table.keep]
        groups.append(tuple(sorted({*plain, *_unranked_goods(table, header, plain, free)})))
    return [group for group in groups if len(group) > 1]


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


def _examined(table: Table, reading: Reading) -> Reading:
    """The reading, with an objection if its columns may not be one ranking."""
    header, columns = reading.header, reading.columns
    headings, labels = table.headings(header), table.below(header, 0)
    lists_goods = wording.GOOD.fullmatch(wording.heading_key(headings[0])) and len(set(labels)) == len(labels)
    lists_agents = all(wording.NUMBERED_AGENT.fullmatch(key(headings[column])) for column in columns)
    if ((columns[0] and lists_goods) or lists_agents) and not table.options.transpose:
        return reading.doubted("each row may be a good, and each column an agent", "--transpose")
    rows = list(filter(any, _sample(table, header, columns)))
    # Agents who give points to a few goods leave out the 1, which agents who rank them seldom do.
    if 2 * sum(1 not in row for row in rows) > len(rows) > 2:
        reading = replace(reading, points=reading.points or "most rows have no rank 1")
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    for cause, suspects in _suspects(table, header, columns, rows):
        if suspects := [column for column in suspects if key(headings[column]) not in table.keep]:
            others = sorted({*columns} ^ {*suspects})
            reading = replace(reading, points=signs.says_points(table, header, others) or reading.points)
            objection = f"{table.called(header, suspects[0])} {cause}"
            return reading.doubted(objection, f"--columns {table.listed(others)}")
    if 3 * sum(map(_is_strict, rows)) < len(rows) > 1 and not table.options.highest_first:
        return replace(
            reading, objection="these may be ratings", points=reading.points or "most rows have ties"
        )
    return reading


def _suspects(
    table: Table, header: int, columns: Sequence[int], rows: _Ranks
) -> Iterator[tuple[str, list[int]]]:
    """Each cause for doubt, with the columns that it would take from the goods or add to them."""
    headings = table.headings(header)
    filled = {c: sum(bool(row[i]) for row in rows) for i, c in enumerate(columns)}
    tied = [row for row in rows if not _is_strict(row)]
    # "Art, Art (Text), Law, Law (Text)" is two goods. "Art History, Art Theory" may be ranked as two.
    stems = {_TAIL.sub("", headings[c]) for c in columns}
    tails = {c: "" if headings[c] in stems else "".join(_TAIL.findall(headings[c])) for c in columns}
    stems = {headings[c].removesuffix(tail).rstrip(" _:-") for c, tail in tails.items()}
    beside = [c for c in columns if tails[c] != tails[columns[0]]]
    in_grid = 2 < 2 * len(stems) <= len(stems) * len(set(tails.values())) <= len(columns) + 1
    if in_grid and (2 * len(tied) > len(rows) or not any(map(filled.get, beside))):
        yield "may hold no ratings of its own, since each good has several columns", beside
    # An unpopular good leaves its column nearly empty too, but then it takes the place of another good.
    rare = {c for c, k in filled.items() if 0 < 4 * k <= len(rows)}
    lengths = [sum(bool(r) for c, r in zip(columns, row, strict=True) if c not in rare) for row in rows]
    short = [sum(map(bool, row)) > k for row, k in zip(rows, lengths, strict=True) if k < max(lengths)]
    extra = len(rows) > max(7, 10 * len(short)) and not any(short)
    other = {c for c in rare if wording.OTHER.fullmatch(key(wording.question_and_item(headings[c])[1]))}
    if (sparse := sorted(rare if extra else other)) and max(lengths) > 1:
        yield f"is filled in only {filled[sparse[0]]} of {len(rows)} rows, and may be no good", sparse
    if table.options.highest_first:
        return
    if len(questions := [c for c in columns if headings[c].endswith("?")]) < len(columns):
        yield "may be another question", questions
    # Rows with just one tie, between two columns, show which column is to blame.
    single = [row for row in tied if len(row) - row.count(0) == len(set(row) - {0}) + 1]
    culprits = Counter(columns[i] for row in single for i, r in enumerate(row) if r and row.count(r) == 2)
    for column, count in culprits.most_common(1) if 4 * len(tied) > max(len(rows), 4) else ():
        yield "causes most ties and may be no good", [column] if 10 * count >= 8 * len(tied) else []
    for c, heading in list(enumerate(headings))[max(columns[0] - 1, 0) : columns[-1] + 2]:
        if c not in columns and (
            wording.is_aside(heading) or (heading.isalpha() and wording.is_bookkeeping(heading))
        ):
            wider = [row for row in _sample(table, header, (c, *columns)) if row[0]]
            if any(row[0] < max(row) for row in wider) and all(map(_is_strict, wider)):
                yield "holds the ranks that the others lack, and may be a good", [c]


def _sample(table: Table, header: int, columns: Sequence[int]) -> list[list[int]]:
    """The ranks in these columns, for the first rows under the header."""
    rows = table.rows[header + 1 : header + 501]
    return [[_rank(table, cell(cells, column)) for column in columns] for _, cells in rows]


def _is_strict(ranks: Sequence[int]) -> bool:
    return len(set(ranks) - {0}) == len(ranks) - ranks.count(0)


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
        if not name or seen.setdefault(key(table.name_of(name, column, top)), column) != column:
            both = f"and {table.called(reading.header, seen.get(key(name), 0))} are both called {shown(name)}"
            cause = both if name else "has no heading to name its good"
            raise table.error(f"{table.called(reading.header, column)} {cause}", reading.header)
    draft.declare(names, top)
    for place, cells in table.rows[: reading.header]:
        if sum(bool(_rank(table, cell(cells, column))) for column in columns) > 1:
            raise table.source.error(f"ranks stand above the headings of {table.source.unit} {top}", place)
    # Chosen columns may be some of the goods only, so their ranks can run higher.
    highest = MAX_GOODS if table.options.columns else len(columns)
    points = bool(table.options.highest_first)
    texts = [text for text in table.count_cells(rows, columns) if not table.is_blank(text)]
    for column, name in zip(columns, names, strict=True):
        if all(table.is_blank(cells[column]) for _, cells in rows):
            table.note(f"Nobody ranks {shown(name)} (column {table.numbers[column]}). It counts as a good.")
    # Some counting programs take an overvote out of its row, and note its rank in a column of its own.
    overvotes = [c for c, words in enumerate(table.words(reading.header)) if words == "overvote rank"]
    known = {text: rank for text in texts if (rank := wording.rank_in_cell(text)) and rank <= highest}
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
    cause += ". If this row is no ballot, as with totals or capacities, delete it" * (rank != 0)
    cause += f". If it means that the good is not ranked, give --unranked {shown(text)}"
    cause += ". If the numbers are points, give --highest-first" * (rank is not None)
    cause += ". If it is the best rank, add 1 to every rank" * (rank == 0)
    return cause + ". If the columns are right, name them with --columns" * bool(rank)


LAYOUT = Layout(name="ranks", description="a rank for each good", find=find, read=read)
