"""A row for each agent and good, as databases export it: `student, course, rank` over `s1, Art, 2`."""

import re
from collections.abc import Iterator

from auditor.ballots import repeats, wording
from auditor.ballots.draft import EXAMPLE_ROWS, Draft, drain, marks_from_ranks
from auditor.ballots.names import key, shown
from auditor.ballots.signs.columns import says_points
from auditor.ballots.table import SAMPLE_ROWS, Layout, Marked, Reading, Rows, Table, cell, is_like_ballots

_RANK = re.compile(
    rf"rank|rang|pref|prio|choice|order|position|place|wish|wunsch|wahl|{wording.POINTS.pattern}"
)


def find(table: Table, chosen: tuple[int, ...]) -> list[Reading]:
    """The columns of a reading are those of the agent, the good and the rank, in that order."""
    header = 0 if table.headless else table.first_full_row(chosen) if chosen else table.first_wide_row()
    if header is None or table.width < 3 or len(chosen) not in (0, 3):
        return []
    if chosen and table.options.layout:
        return [Reading(header, chosen, guessed=is_like_ballots(table, header, chosen[2:]))]
    columns = chosen or tuple(range(table.width))
    words = table.words(header)
    # Headings such as "1st choice" belong to another layout, and so do many columns of ranks.
    if sum(wording.rank_in_heading(words[c]) is not None for c in columns) > 1:
        return []
    numbers = [c for c in columns if _holds_numbers(table.below(header, c), words[c])]
    worded = [c for c in numbers if _RANK.search(words[c]) and not wording.DISPLAY_ORDER.search(words[c])]
    if len(worded) > 2 or (not worded and len(numbers) > 3):
        return []
    # The rows may be sorted by good or by rank, so a part of them would not show each agent's ballot.
    rows = table.rows[header + 1 :] if worded else table.rows[header + 1 :][:SAMPLE_ROWS]
    cells = {c: [cell(row, c) for _, row in rows] for c in columns}
    found = [reading for rank in worded or numbers for reading in _readings(table, header, cells, rank)]
    ranked = [each for each in found if not wording.POINTS.search(words[each.columns[2]])]
    return found if table.options.highest_first else ranked or found


def _holds_numbers(texts: list[str], heading: str) -> bool:
    """Generous under a heading such as "Rank", so that a bad rank is refused on its own line."""
    numbers = [rank for text in texts if (rank := wording.rank_in_cell(text.lstrip("-−"))) is not None]
    share = 0.5 if _RANK.search(heading) else 0.9
    return len(numbers) > share * len(texts) and 1 < len(set(numbers)) < len(numbers)


def _readings(table: Table, header: int, cells: dict[int, list[str]], rank: int) -> Iterator[Reading]:
    """The best choice of columns for the agent and the good. An agent has each rank and each good once."""
    words = table.words(header)
    worded = bool(_RANK.search(words[rank]))
    given = [i for i, text in enumerate(cells[rank]) if wording.rank_in_cell(text) is not None]

    def distinct(*columns: int) -> float:
        return len({tuple(cells[c][i] for c in columns) for i in given}) / (len(given) or 1)

    spread = {c: distinct(c) for c in cells if c != rank and len(set(cells[c])) > 1}
    is_good = {c: bool(wording.GOOD.fullmatch(words[c])) for c in spread}
    is_agent = {c: bool(wording.IDENTITY.fullmatch(words[c])) and not is_good[c] for c in spread}
    choices = []
    for agent in (c for c in spread if spread[c] < 0.9 and not is_good[c]):
        strict = distinct(agent, rank)
        for good in (c for c in spread if c != agent and (is_good[c] or spread[c] < 0.7)):
            named = is_agent[agent] + is_good[good] - is_agent[good]
            if min(strict, distinct(agent, good)) > (0.3 if named > 0 and worded else 0.85):
                in_words = not all(text[-1:].isdigit() for text in cells[good][:20])
                choices.append(((named, strict, spread[agent], spread[good], in_words), agent, good))
    if choices:
        (named, strict, *_), agent, good = max(choices, key=lambda choice: choice[0])
        objection, points = "", says_points(table, header, [rank])
        once = 0.5 if table.options.repeats else 0.7 * distinct(agent, good)
        if strict < once and not table.options.highest_first:
            objection, points = "these may be ratings", points or "many agents have a rank twice"
        elif named <= 0 and distinct(good, rank) >= strict:
            objection = "the first column must be the agent, and the second the good"
        elif not worded and (named <= 0 or wording.rank_in_cell(cells[rank][given[0]]) != 1):
            objection = "the headings do not say that these are the agent, the good and its rank"
        # Ranks under the names of goods can fit this pattern by chance, so it needs the headings to prevail.
        priority = 1 if worded and named > 0 else -1
        guessed = is_like_ballots(table, header, [rank])
        yield Reading(header, (agent, good, rank), objection, guessed, priority=priority, points=points)


def read(table: Table, reading: Reading, draft: Draft, rows: Rows) -> Marked:
    agent, good, rank = reading.columns
    points = bool(table.options.highest_first)
    draft.tags.clear()
    draft.written.clear()
    answers = repeats.answer_of_each(draft, rows, reading.columns) if table.options.repeats else {}
    ballots: dict[tuple[str, int], tuple[int, list[str], list[tuple[int, int]]]] = {}
    for place, cells in drain(rows):
        if not cells[agent]:
            raise draft.error(f"{table.where([agent])} names no agent. Fill it in on every row", place)
        first, _, ranks = ballots.setdefault(
            (key(cells[agent]), answers.get(place, 0)), (place, [*cells], [])
        )
        if len(draft.written) < EXAMPLE_ROWS or first in draft.written:
            written = ", ".join(cells[column] for column in sorted(reading.columns))
            draft.written[first] = (*draft.written.get(first, ())[:100], written)
        if table.is_no_name(cells[good]):
            continue
        j = draft.good(table.name_of(cells[good], good, place), place)
        if table.is_blank(text := cells[rank]):
            continue
        number = wording.rank_in_cell(table.name_of(text, rank, place))
        if number is None or not (number or points):
            cause = f"{shown(text)} is not a rank. The best rank must be 1"
            raise draft.error(f"{cause}. If it means no choice, give --unranked {shown(text)}", place)
        ranks.append((j, number))
    for place, cells, ranks in ballots.values():
        # A tie or a repeated name is one agent's slip. Both at once is what two ballots look like.
        if len(set(ranks)) > max(len({j for j, _ in ranks}), len({number for _, number in ranks})):
            fix = "Keep one, or give each its own id" if answers else "To count one, give --repeats latest"
            raise draft.error(f"{shown(cells[agent])} seems to have two ballots. {fix}", place)
        yield place, cells, marks_from_ranks(ranks, highest_first=points)


_DESCRIPTION = "a row for each agent, good and rank"
LAYOUT = Layout(name="long", description=_DESCRIPTION, find=find, read=read, has_agent_column=True)
