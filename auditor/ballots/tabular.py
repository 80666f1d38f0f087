"""From a table to ballots: choose the layout, find the count and id columns, and read each row."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

from auditor.ballots import discover, wording
from auditor.ballots.draft import EXAMPLE_ROWS, Draft, Row
from auditor.ballots.names import key, shown
from auditor.ballots.table import (
    ASK_ABOUT_HEADER,
    SAMPLE_ROWS,
    Layout,
    NoRankings,
    Reading,
    Rows,
    Table,
    cell,
    column_list,
    may_be_ballot,
    resolve,
    starts_with_ballot,
)
from auditor.model.errors import InputError, unknown_name
from auditor.model.notation import counted

_TRIALS = {"Survey Preview", "Survey Test", "Spam"}
_SUBHEADINGS = {"Response", "Open-Ended Response"}


def read_table(table: Table) -> Draft:
    """The ballots of a table. Every row and column that is not read gets a notice or an error."""
    chosen = resolve(table, table.options.columns)
    if table.options.header is False:
        table.add_empty_header()
    elif table.options.header is None and starts_with_ballot(table, chosen):
        table.add_empty_header()
        table.source.notices.append(
            "The first row names the same goods as the others, so it was read as a ballot. "
            "If it holds headings, give --header."
        )
    layout, reading = _choose(table, chosen)
    headings = table.headings(reading.header)
    rows = _ballot_rows(table, reading)
    others = [column for column in range(table.width) if column not in reading.columns]
    counts = _count_column(table, reading, rows, others)
    rows = _with_empty_rows(table, reading, rows, others, may_be_blank=not layout.has_agent_column)
    filled = [c for c in others if any(cells[c] for _, cells in rows)]
    ids = [c for c in filled if wording.IDENTITY.fullmatch(wording.heading_key(headings[c]))]
    ids = [reading.columns[0]] if layout.has_agent_column else ids
    where = f"column{'s' * (len(reading.columns) > 1)} {column_list(reading.columns)}"
    draft = Draft(table.source, f"{table.kind}, {layout.description} in {where}")
    if table.headless:
        draft.layout += ", no headings"
    if counts is not None:
        draft.layout += f", counts in column {counts + 1}"
    if ids:
        draft.layout += f", ids in column {ids[0] + 1}"
    unread = [c for c in others if c not in (counts, *ids[:1]) and (headings[c] or c in filled)]
    own_ids = [c for c in ids if c in others and headings[c] not in _SUBHEADINGS]
    notices = list(_column_notices(table, headings, rows, unread, own_ids))
    texts = table.count_cells(rows, reading.columns)
    is_blank = table.is_no_name if layout.name in ("names", "list") else table.is_blank
    if markers := sorted(text for text in texts if text and is_blank(text)):
        notices.append(f"Cells read as no choice: {', '.join(map(shown, markers[:10]))}.")
    for place, cells in rows[:EXAMPLE_ROWS]:
        written = (f"{headings[c] or f'column {c + 1}'}: {cells[c]}" for c in reading.columns if cells[c])
        draft.written[place] = tuple(written)
    if beside := [c for c in filled if c != counts and c < min(reading.columns)] or ids:
        for place, cells in chain(rows[:EXAMPLE_ROWS], rows[-5:]):
            draft.tags[place] = next(filter(None, (cells[c] for c in beside)), "")
    gaps = [place for place, _ in table.empty if rows and rows[0][0] < place < rows[-1][0]]
    draft.set_apart = bool(gaps) and gaps[0] > rows[-2][0]
    # From here on, only the rows that the layout has yet to read take up memory.
    del table.rows[reading.header + SAMPLE_ROWS + 1 :]
    for place, cells, marks in layout.read(table, reading, draft, rows):
        agents = 1 if counts is None else _count(table, cells[counts], place)
        draft.rows.append(Row(place, agents, tuple(marks), cells[ids[0]] if ids else ""))
    if not table.options.layout:
        layout.check(table, reading, draft)
    if not table.headless:
        _check_header(table, reading, draft)
    table.source.notices += notices
    return draft


def _choose(table: Table, chosen: tuple[int, ...]) -> tuple[Layout, Reading]:
    """The one reading that nothing speaks against. With none or several, the error lists the choices."""
    layouts = {each.name: each for each in discover("auditor.ballots.layouts", Layout)}
    if (wanted := table.options.layout) is not None:
        if wanted not in layouts:
            raise unknown_name("layout", wanted, layouts)
        layouts = {wanted: layouts[wanted]}
    found = [(layout, reading) for layout in layouts.values() for reading in layout.find(table, chosen)]
    priority = max((reading.priority for _, reading in found), default=0)
    found = [pair for pair in found if pair[1].priority == priority]
    # Under headings that are known to be such, a row that might be headings is a ballot.
    top = min((reading.header for _, reading in found if not reading.guessed), default=len(table.rows))
    found = [pair for pair in found if not pair[1].guessed or pair[1].header <= top]
    sure = [pair for pair in found if not pair[1].objection]
    about_ranks = [pair for pair in found if _asks_to_rank(table, pair[1])]
    if len(sure) == 1 and about_ranks and sure[0] not in about_ranks and not chosen:
        sure = []  # The doubtful columns are the ones that speak of ranking.
    if len(sure) == 1 and not chosen:
        others = [pair for pair in found if set(pair[1].columns).isdisjoint(sure[0][1].columns)]
        sure += [pair for pair in others if pair[1].rival or pair in about_ranks]
    if not sure and not chosen and priority <= 0 and _has_agents_in_columns(table):
        cause = "the table seems to have a column for each agent, but each agent must be a row"
        raise table.error(f"{cause}. If so, give --transpose. If not, give --columns", 0)
    if found and all(may_be_ballot(table, reading) for _, reading in sure or found):
        raise table.error(f"this row may be a ballot. {ASK_ABOUT_HEADER}", (sure or found)[0][1].header)
    if len(sure) == 1:
        return sure[0]
    if not found:
        cause = (
            "found no rankings. Expected a row of headings, then names under headings such as '1st choice', "
            "ranks under the names of the goods, or one column of lists such as 'Art > Music'. "
            "Say where they are with --columns, and how they are laid out with --layout. "
            "If they are points, give --highest-first, and if each agent is a column, --transpose"
        )
        if not table.headless:
            cause += ". If the first row is a ballot, give --no-header"
        raise NoRankings(str(table.error(cause, 0)))
    lines = []
    for layout, reading in sure or found:
        flags = f"--columns {column_list(reading.columns)}"
        flags += f" --layout {layout.name}" if chosen or not sure else ""
        first = table.headings(reading.header)[reading.columns[0]]
        start = f", from {shown(first)}" if first else ""
        lines.append(
            f"\n  {flags}: {layout.description}{start}{reading.objection and '; ' + reading.objection}"
        )
    cause = "the layout is ambiguous. Say which columns hold the rankings, for instance:"
    raise table.error(cause + "".join(lines[:12]), found[0][1].header)


def _has_agents_in_columns(table: Table) -> bool:
    """Whether the first column counts the ranks, or the columns and not the rows run through the ranks."""
    header = table.first_wide_row() if table.width > 2 else None
    if header is None or table.options.transpose:
        return False
    body = [[cell(cells, c) for c in range(table.width)] for _, cells in table.rows[header + 1 :][:200]]
    labels = [cells[0] for cells in body]
    if len(body) > 1 and list(map(wording.rank_in_heading, labels)) == list(range(1, len(body) + 1)):
        corner = key(table.headings(header)[0])
        if labels[0].isdigit():
            return bool(wording.ASKS_TO_RANK.search(corner)) and not re.search("ballot|id", corner)
        return True
    columns = (
        [wording.rank_in_cell(text) or 0 for text in texts if text]
        for texts in list(zip(*body, strict=True))[1:]
        if any(texts)
    )
    return len(body) > 1 and all(
        ranks and sorted(ranks) == list(range(1, len(ranks) + 1)) for ranks in columns
    )


def _asks_to_rank(table: Table, reading: Reading) -> bool:
    return bool(wording.ASKS_TO_RANK.search(key(table.headings(reading.header)[reading.columns[0]])))


def _ballot_rows(table: Table, reading: Reading) -> Rows:
    """The ballots under the header, at full width. Every other row gets a notice or an error."""
    source = table.source
    header = table.rows[reading.header][1]
    above = [place for place, cells in table.rows[: reading.header] if not wording.is_comment(cells[0])]
    skipped = defaultdict(list, {"above the headings": above, "of totals": table.totals})
    body = table.rows[reading.header + 1 :]
    widths = Counter(len(cells) for _, cells in body)
    usual = max(widths, key=widths.__getitem__, default=0)
    headings = [(column, key(cell(header, column))) for column in reading.columns]
    titled = any(text for _, text in headings)
    short = []
    rows: Rows = []
    first, heading = headings[0]
    plain = {text for text in {cell(cells, first) for _, cells in body} if not titled or key(text) != heading}
    regular = table.width if table.width <= len(header) or not table.delimited else None
    for i, row in enumerate(body):
        place, cells = row
        # Nearly every row is like this, and none of the cases below applies to it.
        if i and len(cells) == regular and cells[first] in plain and cells[0][:1] != "#" and any(cells[1:]):
            rows.append(row)
        elif titled and all(key(cell(cells, column)) == text for column, text in headings):
            skipped["repeating the headings"].append(place)
        elif i == 0 and all(cell(cells, column) in _SUBHEADINGS for column in reading.columns):
            skipped["of subheadings"].append(place)
        elif wording.is_comment(cells[0]) or (len(cells) == 1 < usual and cells[0][0] == "#"):
            skipped["of comment"].append(place)
        elif table.delimited and (extra := cells[len(header) :]) and (any(extra) or len(cells) > usual):
            cause = f"{len(cells)} cells under {len(header)} headings. Does a name need quotes around it?"
            raise source.error(cause, place)
        else:
            _refuse_remark(table, reading, body, i)
            if table.delimited and len(cells) <= max(reading.columns):
                short.append(place)
            rows.append((place, (*cells, *[""] * (table.width - len(cells)))))
    for why, places in skipped.items():
        _pass_over(table, places, why)
    if short:
        source.notices.append(
            f"{counted(len(short), 'row')} ended early, first at line {short[0]}: "
            "the missing cells count as empty."
        )
    return rows


def _pass_over(table: Table, places: list[int], why: str) -> None:
    if places:
        where = table.source.first_of(places)
        table.source.notices.append(f"Passed over {counted(len(places), 'row')} {why} ({where}).")


def _with_empty_rows(
    table: Table, reading: Reading, rows: Rows, others: list[int], *, may_be_blank: bool
) -> Rows:
    """Add the rows of separators alone, where that is how a blank ballot would be written.

    Beside ids, times or counts, a blank ballot would have those. In a workbook, or in a single
    column, it cannot be told from spacing. A workbook's rows after the last ballot are only formatting.
    """
    top, end = table.rows[reading.header][0], table.rows[-1][0]
    empty = [(place, cells) for place, cells in table.empty if place > top]
    if not table.delimited:
        empty = [row for row in empty if row[0] < end]
    elif table.width > 1:
        empty = [row for row in empty if len(row[1]) > 1]
        if empty and may_be_blank and not any(cell(cells, column) for _, cells in rows for column in others):
            return sorted(rows + [(place, [""] * table.width) for place, _ in empty])
    _pass_over(table, [place for place, _ in empty], "with no cell filled in")
    return rows


def _refuse_remark(table: Table, reading: Reading, body: Rows, i: int) -> None:
    """A remark in the first column would pass for a blank ballot, or for a vote for a new good."""
    place, cells = body[i]
    title = i == 0 and table.headless
    if table.width < 2 or any(cells[1:]) or not (title or " " in cells[0]):
        return
    sample = [other for at, other in body[:500] if at != place]
    if 0 in reading.columns:
        named = (cell(other, column) for other in sample for column in reading.columns)
        odd = (title or i == len(body) - 1) and key(cells[0]) not in map(key, named)
    else:
        odd = len(cells[0].split()) > max((len(other[0].split()) for other in sample), default=0) + 1
        odd |= all(" " not in other[0] for other in sample)
    if odd and sample:
        raise table.source.error(
            f"{shown(cells[0])} looks like a remark, not a ballot. Delete it or start it with '# '; "
            "if it is a ballot, put '-' in one of its empty cells",
            place,
        )


def _check_header(table: Table, reading: Reading, draft: Draft) -> None:
    """Refuse a header that the ballots show to be one of them, or to be a title."""
    headings = table.headings(reading.header)
    met = {key(name) for name in draft.spellings().values()}
    for text in (headings[column] for column in reading.columns) if table.options.header is None else ():
        if wording.rank_in_heading(text) is None and met & {key(text), *wording.names_in(text)}:
            raise table.error(f"the heading {shown(text)} names a good. {ASK_ABOUT_HEADER}", reading.header)
    if not reading.guessed:
        return
    # If a title was taken for the headings, the headings became a ballot for goods of its own.
    named = set(draft.rows[0].goods) if len(draft.rows) > 2 else set()
    if named and all(named.isdisjoint(row.goods) for row in draft.rows[1:]):
        cause = "no other row names the goods of this one, so it may hold the headings"
        error = table.source.error(f"{cause}. If so, delete the rows above it", draft.rows[0].place)
        if not table.options.layout:
            raise InputError(f"{error}. If it is a ballot, give --layout")
        table.source.notices.append(f"{error}.")


def _column_notices(
    table: Table, headings: list[str], rows: Rows, unread: list[int], ids: list[int]
) -> Iterator[str]:
    if unread:
        listed = [f"{c + 1} {shown(headings[c])}" if headings[c] else str(c + 1) for c in unread]
        named = ", ".join(listed) if len(listed) <= 8 else column_list(unread)
        yield f"Columns that were not read as rankings: {named}."
    for column in ids:
        texts = [cells[column] for _, cells in rows if cells[column]]
        # One text in every row, such as "anonymous" for an email, identifies nobody.
        if 1 < (distinct := len(set(map(str.casefold, texts)))) < len(texts):
            seen: dict[str, int] = {}
            filled = ((place, cells[column].casefold()) for place, cells in rows if cells[column])
            place, text = next(
                (place, text) for place, text in filled if seen.setdefault(text, place) != place
            )
            yield (
                f"{shown(headings[column])} repeats: {len(texts):,} rows have {distinct:,} ids, as in "
                f"{table.source.unit}s {seen[text]} and {place}. Each row counts as an agent."
            )
            break
    if trials := [place for place, cells in rows if not _TRIALS.isdisjoint(cells[:4])]:
        where = f"first at {table.source.unit} {trials[0]}"
        yield f"{counted(len(trials), 'row')} marked as a preview or spam ({where}). Each is an agent."


def _count_column(table: Table, reading: Reading, rows: Rows, others: list[int]) -> int | None:
    """The column that says how many agents a row stands for. A column that only might is refused."""
    if table.options.count_column is not None:
        chosen = table.count_columns()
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
        if column in sure or _may_count(words[column], [cells[column] for _, cells in rows], tally):
            heading = headings[column] or cell(rows[0][1], column)
            raise table.error(
                f"does column {column + 1}, {shown(heading)}, say how many "
                f"agents a row stands for? Give --count-column {column + 1} or --count-column none",
                reading.header,
            )
    return None


def _may_count(heading: str, texts: list[str], tally: bool) -> bool:
    """Whether a column could hold counts. `tally` says that no column identifies a single agent."""
    if not tally and not wording.MAYBE_COUNT.fullmatch(heading):
        return False
    values = set(texts) - {""}
    if not values - {"1"} or not all(value[0].isdigit() for value in values):
        return False
    if wording.MAYBE_COUNT.fullmatch(heading):
        return True
    if wording.is_bookkeeping(heading):
        return False
    if wording.is_aside(heading) and not wording.NUMBER_SIGN.fullmatch(heading):
        return False
    row_numbers = len(texts) > 2 and any(texts == [*map(str, range(i, i + len(texts)))] for i in (0, 1))
    return all(re.fullmatch(r"[0-9.,' ]+%?", text) for text in texts) and not row_numbers


def _count(table: Table, text: str, place: int) -> int:
    if (number := wording.count_in_cell(text)) is None:
        cause = f"a count must be a whole number, with no comma or point for thousands; got {shown(text)}"
        raise table.source.error(f"{cause}. If the column holds no counts, give --count-column none", place)
    return number
