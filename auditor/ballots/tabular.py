"""From a table to ballots: choose the layout, find the count and id columns, and read each row."""

import re
from collections import defaultdict
from itertools import chain
from statistics import mode

from auditor.ballots import discover, people, repeats, wording
from auditor.ballots.draft import EXAMPLE_ROWS, Draft, Row
from auditor.ballots.names import key, shown, some
from auditor.ballots.table import (
    ASK_ABOUT_HEADER,
    SAMPLE_ROWS,
    Layout,
    NoRankings,
    Reading,
    Rows,
    Table,
    cell,
    is_summary,
    may_be_ballot,
    resolve,
    starts_with_ballot,
)
from auditor.model.errors import unknown_name
from auditor.model.notation import counted

# Qualtrics marks the answers that no respondent gave, in words or by their codes.
_TRIAL = re.compile(r"(.*survey |imported )?(preview|test|spam)( spam)?|qualtrics (1|2|8|9|12|17)")
_SUBHEADINGS = {"Response", "Open-Ended Response"}


def read_table(table: Table) -> Draft:
    """The ballots of a table. Every row and column that is not read gets a notice or an error."""
    chosen = resolve(table, table.options.columns)
    if table.options.header is False:
        table.add_empty_header()
    elif table.options.header is None and starts_with_ballot(table, chosen):
        table.add_empty_header()
        cause = "The first row names the same goods as the others, so it was read as a ballot"
        table.note(f"{cause}. If it holds headings, give --header.")
    layout, reading = _choose(table, chosen)
    headings = table.headings(reading.header)
    rows = _without_trials(table, reading, _ballot_rows(table, reading))
    others = [column for column in range(table.width) if column not in reading.columns]
    agent = reading.columns[:1] if layout.has_agent_column else ()
    filled = [c for c in others if any(cells[c] for _, cells in rows)]
    counts = _count_column(table, reading, rows, others)
    rows = _with_empty_rows(table, reading, rows, may_be_blank=not agent and not filled)
    draft = Draft(table.source, f"{table.kind}, {layout.description} in {table.where(reading.columns)}")
    draft.layout += ", no headings" if table.headless else ""
    draft.layout += "" if counts is None else f", counts in {table.where([counts])}"
    ids, used = people.identify(table, reading.header, draft, rows, filled, agent)
    if unread := [c for c in others if c not in (counts, *used) and (headings[c] or c in filled)]:
        listed = [f"{table.numbers[c]} {shown(headings[c])}".removesuffix(" ''") for c in unread]
        named = ", ".join(listed) if len(listed) <= 8 else table.listed(unread)
        table.note(f"Columns that were not read as rankings: {named}.")
    repeats.note(
        table, reading.header, rows, [] if agent else people.id_columns(table, reading.header, filled)
    )
    texts = table.count_cells(rows, reading.columns)
    is_blank = table.is_no_name if layout.name in ("names", "list") else table.is_blank
    if markers := sorted(text for text in texts if text and is_blank(text)):
        table.note(f"Cells read as no choice: {some(markers)}.")
    for place, cells in rows[:EXAMPLE_ROWS]:
        written = ((headings[c] or table.where([c]), cells[c]) for c in reading.columns if cells[c])
        draft.written[place] = tuple(map(": ".join, written))
    if beside := [c for c in filled if c != counts and c < min(reading.columns)] or list(ids):
        for place, cells in chain(rows[:EXAMPLE_ROWS], rows[-5:]):
            draft.tags[place] = next(filter(None, (cells[c] for c in beside)), "")
    gaps = [place for place, _ in table.empty if rows and rows[0][0] < place < rows[-1][0]]
    draft.set_apart = bool(gaps) and gaps[0] > rows[-2][0]
    draft.unsure_header = reading.guessed and not table.headless and not table.options.layout
    # From here on, only the rows that the layout has yet to read take up memory.
    del table.rows[reading.header + SAMPLE_ROWS + 1 :]
    for place, cells, marks in layout.read(table, reading, draft, rows):
        agents = 1 if counts is None else _count(table, cells[counts], place)
        label = cells[ids[0]] if len(ids) == 1 else " ".join(cells[c] for c in ids)
        draft.rows.append(Row(place, agents, tuple(marks), label))
    met = {key(name) for name in draft.spellings().values()}
    for text in (headings[column] for column in reading.columns) if table.options.header is None else ():
        if wording.rank_in_heading(text) is None and met & {key(text), *wording.names_in(text)}:
            raise table.error(f"the heading {shown(text)} names a good. {ASK_ABOUT_HEADER}", reading.header)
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
    about_ranks = [
        (x, r) for x, r in found if wording.ASKS_TO_RANK.search(table.words(r.header)[r.columns[0]])
    ]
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
        layout, reading = sure[0]
        if reading.points and not (table.options.highest_first or wanted):
            fix = f"If the highest is the best, give --highest-first. If 1 is, give --layout {layout.name}"
            raise table.error(f"{reading.points}, so the cells may be points. {fix}", reading.header)
        return layout, reading
    if not found:
        cause = (
            "found no rankings. Expected a row of headings, then names under headings such as '1st choice', "
            "ranks under the names of the goods, or one column of lists such as 'Art > Music'. "
            "Say where they are with --columns, and how they are laid out with --layout. "
            "If they are points, give --highest-first, and if each agent is a column, --transpose"
        )
        cause += "" if table.headless else ". If the first row is a ballot, give --no-header"
        raise NoRankings(str(table.error(cause, 0)))
    lines = [_suggestion(table, *pair, with_layout=bool(chosen or not sure)) for pair in sure or found]
    cause = "the layout is ambiguous. Say which columns hold the rankings, for instance:"
    raise table.error("\n  ".join([cause, *lines[:12]]), found[0][1].header)


def _suggestion(table: Table, layout: Layout, reading: Reading, *, with_layout: bool) -> str:
    """A line that starts with all the options for the likelier reading, and then names the other."""
    points = " --highest-first" * bool(reading.points)
    flags = f"--columns {table.listed(reading.columns)}" + f" --layout {layout.name}" * with_layout
    first = table.headings(reading.header)[reading.columns[0]]
    about = [layout.description + f", from {shown(first)}" * bool(first), reading.objection, reading.points]
    other = ". If 1 is the best, leave out --highest-first" * bool(points)
    other += f". If the table is right as it stands, give {flags}" * bool(reading.instead)
    return f"{reading.instead or flags}{reading.flags}{points}: {'; '.join(filter(None, about))}{other}"


def _has_agents_in_columns(table: Table) -> bool:
    """Whether the first column counts the ranks, or the columns and not the rows run through the ranks."""
    if table.width < 3 or table.options.transpose or (header := table.first_wide_row()) is None:
        return False
    body = [[cell(cells, c) for c in range(table.width)] for _, cells in table.rows[header + 1 :][:200]]
    labels, *columns = zip(*body, strict=True) if len(body) > 1 else [()]
    if labels and list(map(wording.rank_in_heading, labels)) == list(range(1, len(body) + 1)):
        corner = table.words(header)[0]
        asks = wording.ASKS_TO_RANK.search(corner) and not re.search("ballot|id", corner)
        return bool(asks) or not labels[0].isdigit()
    ranks = (sorted(wording.rank_in_cell(text) or 0 for text in texts if text) for texts in columns)
    return bool(labels) and all(each == list(range(1, len(each) + 1)) for each in ranks)


def _ballot_rows(table: Table, reading: Reading) -> Rows:
    """The ballots under the header, at full width. Every other row gets a notice or an error."""
    header = table.rows[reading.header][1]
    above = [place for place, cells in table.rows[: reading.header] if not wording.is_comment(cells[0])]
    skipped = defaultdict(list, {"above the headings": above, "of totals": table.totals})
    body = table.rows[reading.header + 1 :]
    usual = mode(len(cells) for _, cells in body) if body else 0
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
        if (
            i > 2
            and len(cells) == regular
            and cells[first] in plain
            and cells[0][:1] != "#"
            and any(cells[1:])
        ):
            rows.append(row)
        elif titled and all(key(cell(cells, column)) == text for column, text in headings):
            skipped["repeating the headings"].append(place)
        elif i == 0 and all(cell(cells, column) in _SUBHEADINGS for column in reading.columns):
            skipped["of subheadings"].append(place)
        elif i < 3 < len(body) and titled and is_summary(cells, table.keep) and 0 not in reading.columns:
            skipped["of totals or capacities"].append(place)
        elif wording.is_comment(cells[0]) or (len(cells) == 1 < usual and cells[0][0] == "#"):
            skipped["of comment"].append(place)
        elif table.delimited and (extra := cells[len(header) :]) and (any(extra) or len(cells) > usual):
            cause = f"{len(cells)} cells under {len(header)} headings. Does a name need quotes around it?"
            raise table.source.error(cause, place)
        else:
            _refuse_remark(table, reading, body, i)
            if table.delimited and len(cells) <= max(reading.columns):
                short.append(place)
            rows.append((place, (*cells, *[""] * (table.width - len(cells)))))
    for why, places in skipped.items():
        _pass_over(table, places, why)
    if short:
        cause = f"{counted(len(short), 'row')} ended early, first at line {short[0]}"
        table.note(f"{cause}: the missing cells count as empty.")
    return rows


def _without_trials(table: Table, reading: Reading, rows: Rows) -> Rows:
    """The rows that the form's own software does not mark as a preview, a test or spam."""
    words = [heading.replace(" ", "") for heading in table.words(reading.header)]
    for column, heading in enumerate(words):
        if heading in ("status", "responsetype", "distributionchannel") and column not in reading.columns:
            coded = (
                "qualtrics " if heading == "responsetype" or {"startdate", "responseid"} <= {*words} else ""
            )
            for mark in sorted({cells[column] for _, cells in rows}):
                if _TRIAL.fullmatch(coded * mark.isdigit() + key(mark)) and key(mark) not in table.keep:
                    why = f"of previews or spam, which count only with --keep {shown(mark)}"
                    _pass_over(table, [place for place, cells in rows if cells[column] == mark], why)
                    rows = [row for row in rows if row[1][column] != mark]
    return rows


def _pass_over(table: Table, places: list[int], why: str) -> None:
    if places:
        table.note(f"Passed over {counted(len(places), 'row')} {why} ({table.source.first_of(places)}).")


def _with_empty_rows(table: Table, reading: Reading, rows: Rows, *, may_be_blank: bool) -> Rows:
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
        if empty and may_be_blank:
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
        fix = "Delete it or start it with '# '; if it is a ballot, put '-' in one of its empty cells"
        raise table.source.error(f"{shown(cells[0])} looks like a remark, not a ballot. {fix}", place)


def _count_column(table: Table, reading: Reading, rows: Rows, others: list[int]) -> int | None:
    """The column that says how many agents a row stands for. A column that only might is refused."""
    if table.options.count_column is not None:
        chosen = table.count_columns()
        if len(chosen) > 1 or set(chosen) - set(others):
            raise table.error("--count-column must name one column, and not one that holds rankings")
        return chosen[0] if chosen else None
    words = {column: text for column, text in enumerate(table.words(reading.header)) if column in others}
    sure = [column for column in others if wording.COUNT.fullmatch(words[column])]
    if len(sure) == 1:
        return sure[0]
    # Where no column tells one agent from another, any heading may stand over the counts.
    tally = not any(map(wording.ONE_AGENT.fullmatch, words.values()))
    for column in others:
        if column in sure or _may_count(words[column], [cells[column] for _, cells in rows], tally):
            ask = f"Give --count-column {table.numbers[column]} or --count-column none"
            cause = f"does {table.called(reading.header, column)} say how many agents a row stands for?"
            raise table.error(f"{cause} {ask}", reading.header)
    return None


def _may_count(heading: str, texts: list[str], tally: bool) -> bool:
    """Whether a column could hold counts. `tally` says that no column identifies a single agent."""
    worded, values = wording.MAYBE_COUNT.fullmatch(heading), set(texts) - {""}
    if not (tally or worded) or not values - {"1"} or not all(value[0].isdigit() for value in values):
        return False
    aside = wording.is_aside(heading) and not wording.NUMBER_SIGN.fullmatch(heading)
    if worded or aside or wording.is_bookkeeping(heading):
        return bool(worded)
    row_numbers = len(texts) > 2 and any(texts == [*map(str, range(i, i + len(texts)))] for i in (0, 1))
    return all(re.fullmatch(r"[0-9.,' ]+%?", text) for text in texts) and not row_numbers


def _count(table: Table, text: str, place: int) -> int:
    if (number := wording.count_in_cell(text)) is None:
        cause = f"a count must be a whole number, with no comma or point for thousands; got {shown(text)}"
        raise table.source.error(f"{cause}. If the column holds no counts, give --count-column none", place)
    return number
