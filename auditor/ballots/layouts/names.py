"""One column for each rank, with names in the cells: `1st choice, 2nd choice` over `Art, Music`."""

import re
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

from auditor.ballots import wording
from auditor.ballots.draft import SKIPPED, Draft, Mark, drain
from auditor.ballots.names import key, natural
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
    starts_with_ids,
)


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """The groups of columns whose headings name ranks, in the first row that has such headings."""
    if table.headless:
        return _without_headings(table, chosen)
    for i, cells in table.top():
        found = ((c, wording.rank_in_heading(cell(cells, c))) for c in chosen or range(len(cells)))
        ranks = {column: rank for column, rank in found if rank is not None and rank <= table.width}
        remarks = set() if chosen else _remarks(table, i, ranks)
        ranks = {column: rank for column, rank in ranks.items() if column not in remarks}
        # One rank in every heading belongs to the question, as in "Rank 1 to 5 - Art".
        if len(ranks) < len(chosen) or len(set(ranks.values())) < 2 - (len(chosen) == 1):
            continue
        guessed = is_like_ballots(table, i, list(ranks))
        bare = all(cells[column].isdigit() for column in ranks)
        if (guessed or bare) and table.first_full_row(list(ranks)) != i:
            continue
        groups = _groups(ranks, table.headings(i))
        if len(groups) > 1:
            strict = [group for group in groups if not _repeats(table, i, group)]
            groups = [list(chosen)] if chosen else strict or groups
        return [
            _examined(table, Reading(i, tuple(group), guessed=guessed), ranks)
            for group in groups
            if layout_of_numbered(table, i, group) != "ranks"
        ]
    if not chosen:
        return _first_choices_only(table) or _unknown_headings(table)
    if (header := table.first_full_row(chosen)) is None:
        return []
    numbers = list(map(wording.rank_in_cell, table.below(header, *chosen)))
    in_words = len(chosen) > 1 and 10 * numbers.count(None) > 9 * len(numbers)
    return [Reading(header, chosen, guessed=True)] if in_words or table.options.layout else []


def _remarks(table: Table, header: int, ranks: dict[int, int]) -> set[int]:
    """The columns that only speak of a rank, such as "Reason for 1st choice", beside one that holds it."""
    if len(set(ranks.values())) in (1, len(ranks)):
        return set()
    below = {column: list(map(key, table.below(header, column))) for column in ranks}
    ranks_of: dict[str, set[int]] = {}
    for column, texts in below.items():
        for text in texts:
            ranks_of.setdefault(text, set()).add(ranks[column])
    # A good stands at several ranks. Free text stands at one, and seldom comes again even there.
    free = {
        column
        for column, texts in below.items()
        if 3 * sum(len(ranks_of[text]) > 1 for text in texts) <= len(texts) <= 2 * len(set(texts))
    }
    worded = {c for c in ranks if wording.REMARK.search(key(table.headings(header)[c]))}
    for remarks in (worded | free, worded):
        if {ranks[c] for c in ranks.keys() - remarks} == set(ranks.values()):
            return remarks
    return set()


def _repeats(table: Table, header: int, columns: Sequence[int]) -> bool:
    """Whether many rows have one text twice in these columns, as answers on a scale do."""
    rows = table.rows[header + 1 : header + 201]
    texts = [[text for c in columns if not table.is_blank(text := cell(cells, c))] for _, cells in rows]
    return (4 if table.headless else 3) * sum(len(set(each)) < len(each) for each in texts) > len(texts)


def _unknown_headings(table: Table) -> list[Reading]:
    """The columns that share their names, for the user to confirm: nothing says which is the best rank."""
    if (header := table.first_wide_row()) is None:
        return []
    below = [{text for text in table.below(header, c) if text[0].isalpha()} for c in range(table.width)]
    spread = Counter(text for texts in below for text in texts)
    columns = tuple(c for c, texts in enumerate(below) if 2 * sum(spread[x] > 1 for x in texts) > len(texts))
    if len(columns) < 2 or _repeats(table, header, columns):
        return []
    objection = "found no rankings by their headings, so give these columns with the best rank first"
    headings = table.headings(header)
    alike = len({wording.shape(headings[c]) for c in columns}) == 1
    columns = tuple(sorted(columns, key=lambda c: natural(headings[c] * alike)))
    flags = " --no-header" if any(headings[c] in spread for c in columns) else " --header"
    return [Reading(header, columns, objection, priority=-2, flags=flags)]


def _first_choices_only(table: Table) -> list[Reading]:
    """Readings of a form that asked for a first choice and nothing more."""
    return [
        _examined(table, Reading(i, (column,)), {column: 1})
        for i, cells in table.top()
        for column, text in enumerate(cells)
        if wording.rank_in_cell(text) == 1
        and wording.ASKS_TO_RANK.search(key(text))
        and (table.width == 1 or table.first_full_row([column]) == i)
        and not is_like_ballots(table, i, [column])
    ]


def _without_headings(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """The reading in which the columns are the ranks, from left to right."""
    columns = chosen or table.ranking_columns()[starts_with_ids(table) :]
    below = {column: list(map(key, table.below(0, column))) for column in columns}
    layout = layout_of_numbered(table, 0, columns)
    lists = any(">" in text for texts in below.values() for text in texts) and not table.options.layout
    if not columns or lists or layout == "ranks":
        return []
    reading = Reading(0, columns, RANKS_OR_GOODS if layout is None else "")
    if not chosen and len(columns) > 1:
        # Ids and counts give themselves away: other columns lack them, or a row has them twice.
        spread = Counter(text for texts in below.values() for text in set(texts))
        rest = [c for c, texts in below.items() if 2 * sum(spread[text] > 1 for text in texts) >= len(texts)]
        for column in sorted({*columns} - {*rest}):
            foreign = all(spread[text] == 1 for text in below[column])
            cause = f"{table.called(0, column)} has little in common with the others, and may hold no goods"
            return [reading.doubted(cause, f"--columns {table.listed(rest)}" if rest and foreign else "")]
        if layout and _repeats(table, 0, columns):
            return [reading.doubted("many rows have a name twice, so a column may hold something else")]
    return [reading]


def _groups(ranks: dict[int, int], headings: list[str]) -> list[list[int]]:
    """The columns of each question, best rank first. A rank that comes again starts a new question."""
    groups: list[dict[int, int]] = []
    if len(set(ranks.values())) < len(ranks):
        # The columns of two questions may take turns, so bring together those that are worded alike.
        forms = {c: wording.shape(re.sub(r"\(.*\)", "", headings[c]).strip()) for c in ranks}
        order = list(forms.values())
        if min(Counter(order).values()) > 1:
            ranks = dict(sorted(ranks.items(), key=lambda pair: order.index(forms[pair[0]])))
    for column, rank in ranks.items():
        if not groups or rank in groups[-1]:
            groups.append({})
        groups[-1][rank] = column
    return [[group[rank] for rank in sorted(group)] for group in groups]


def _examined(table: Table, reading: Reading, ranks: dict[int, int]) -> Reading:
    """The reading, with an objection if its columns may not be the whole ranking."""
    header, columns = reading.header, reading.columns
    if layout_of_numbered(table, header, columns) is None:
        return reading.doubted(RANKS_OR_GOODS)
    if table.options.columns:
        return reading
    first = min(ranks[columns[0]], 1)  # Programs often count from 0.
    if [ranks[column] for column in columns] != list(range(first, first + len(columns))):
        return reading.doubted("a rank has no column")
    names = set(map(key, table.below(header, *columns)))
    for column, words in enumerate(
        table.words(header)[: len(table.rows[header][1]) if table.delimited else None]
    ):
        if column not in ranks and not wording.IDENTITY.fullmatch(words):
            cells = [text for text in table.below(header, column) if not table.could_be_rank(text)]
            shared, asks = sum(key(text) in names for text in cells), wording.ASKS_TO_RANK.search(words)
            if 2 * shared > len(cells) or (shared and asks):
                instead = f"--columns {table.listed([*columns, column])}" if asks else ""
                return reading.doubted(f"{table.called(header, column)} names the same goods", instead)
    return reading


def read(table: Table, reading: Reading, draft: Draft, rows: Rows) -> Marked:
    """Each distinct text is looked at once, which is what makes a large table quick to read."""
    draft.tie_marks += "=|;\n"
    draft.separator = {"CSV": ", ", "a table with spaces": " "}.get(table.kind, "") if table.headless else ""
    mentions = table.count_cells(rows, reading.columns)
    known: dict[str, Mark] = {}

    def mark(text: str, column: int, place: int) -> Mark:
        if table.is_no_name(text):
            return SKIPPED
        # A column of numbers with a gap in it comes out of many tools as 101.0.
        whole = text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
        return draft.good(table.name_of(whole, column, place), place, mentions[text])

    # With one column, itemgetter would give the cell and not a sequence of cells.
    first, *more = reading.columns
    texts = itemgetter(first, *more) if more else itemgetter(slice(first, first + 1))
    for place, cells in drain(rows):
        try:
            marks = tuple(map(known.__getitem__, texts(cells)))
        except KeyError:
            for column in reading.columns:
                if cells[column] not in known:
                    known[cells[column]] = mark(cells[column], column, place)
            marks = tuple(map(known.__getitem__, texts(cells)))
        yield place, cells, marks


LAYOUT = Layout(name="names", description="names by rank", find=find, read=read)
