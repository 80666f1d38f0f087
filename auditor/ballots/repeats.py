"""Several answers from one person: say so, or with --repeats count only the latest or the first."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from auditor.ballots.draft import Draft
from auditor.ballots.names import key, shown
from auditor.ballots.table import Rows, Table
from auditor.ballots.wording import NO_RANK, rank_in_cell
from auditor.model.notation import counted

REPEATS = ("latest", "first")

_NOBODY = NO_RANK | {"anonymous", "anon", "anonym", "anonyme", "anónimo", "unknown"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:[a-z]+day,? |(?:mon|tue|wed|thu|fri|sat|sun),? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:(?P<dot>\.)|[ /-]) ?(?P<b>\d\d?|[a-z]{3,9})[ ,./-] ?(?P<c>\d{1,4})"
    r"(?:(?:,? |t)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?:(?P<am>a\.? ?m\.?|午前|上午)|(?P<pm>p\.? ?m\.?|午後|下午))?"
    r" ?(?:z|[a-z]{2,4}t|utc)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?"
)
_NUMBER = re.compile(r"[0-9]{1,18}(\.[0-9]+)?")


class _Choice(NamedTuple):
    """One row of a table that has a row for each agent and good. `good` is empty if the row ranks none."""

    place: int
    good: str
    rank: int | None


def identity(label: str) -> str:
    """What two answers of one person share, or nothing for a cell such as "anonymous"."""
    return "" if (found := key(label)) in _NOBODY else found.removesuffix(".0")


def is_time(text: str) -> bool:
    return bool(_STAMP.fullmatch(key(text)))


def note(table: Table, header: int, rows: Rows, columns: Sequence[int]) -> None:
    """Leave a notice about the first of these columns whose ids repeat."""
    for column in () if table.options.repeats else columns:
        heading, seen = table.headings(header)[column], dict[str, int]()
        texts = [cells[column].casefold() for _, cells in rows if cells[column]]
        # One text in every row identifies nobody. SurveyMonkey puts "Response" under any question.
        for place, cells in rows if 1 < len(set(texts)) < len(texts) and heading != "Response" else ():
            if (who := identity(cells[column])) and seen.setdefault(who, place) != place:
                table.note(
                    f"{shown(heading)} repeats: {len(texts):,} rows have {len(set(texts)):,} ids, as in "
                    f"{table.source.unit}s {seen[who]} and {place}. Each row counts as an agent. "
                    "To count one answer for each id, give --repeats latest or --repeats first."
                )
                return


def keep_one(draft: Draft) -> None:
    """Of the rows with one id, keep the latest or the first. A row without an id is nobody's repeat."""
    wanted, rows = draft.source.options.repeats, draft.rows
    ids = [identity(row.label) for row in rows]
    if rows and not any(ids):
        fix = ". Say which column has them with --id-column" if draft.from_table else ""
        raise draft.error(f"--repeats needs an id for each answer, and none was found{fix}")
    counts = Counter(ids)
    answers: dict[str, list[int]] = {}
    for i in (i for i, who in enumerate(ids) if who and counts[who] > 1):
        answers.setdefault(ids[i], []).append(i)
    if not answers:
        draft.source.notices.append("No id repeats, so --repeats left out nothing.")
        return
    places = [rows[i].place for indices in answers.values() for i in indices]
    choose = max if wanted == "latest" else min
    kept, *rivals = (
        {choose(indices, key=lambda i: (times[rows[i].place], i)) for indices in answers.values()}
        for times in _readings(draft, places)
    )
    if any(rival != kept for rival in rivals):
        place = rows[min(kept - rivals[0])].place
        cause = f"in {shown(draft.times[place])} the day or the month may come first, and that decides"
        raise draft.error(f"{cause} which answer is the {wanted}. Write dates like 2025-03-31", place)
    dropped = {i for indices in answers.values() for i in indices} - kept
    where = draft.source.first_of(sorted(rows[i].place for i in dropped))
    order = "its time stamp" if draft.times else "the order of the rows"
    draft.source.notices.append(
        f"Passed over {counted(len(dropped), 'repeated answer')} ({where}). "
        f"Each id counts once, with its {wanted} answer by {order}."
    )
    draft.drop(dropped)


def answer_of_each(draft: Draft, rows: Rows, columns: Sequence[int]) -> dict[int, int]:
    """Which of its agent's answers each row is in, given a long table's columns of agent, good and rank."""
    agent, good, rank = columns
    choices: dict[str, list[_Choice]] = {}
    for place, cells in rows:
        choice = _Choice(place, identity(cells[good]), rank_in_cell(cells[rank]))
        choices.setdefault(key(cells[agent]), []).append(choice)
    answers = (enumerate(_answers(draft, own)) for own in choices.values())
    return {choice.place: i for own in answers for i, answer in own for choice in answer}


def _answers(draft: Draft, choices: Sequence[_Choice]) -> list[list[_Choice]]:
    """One agent's rows of a long table, divided into that agent's answers.

    They are divided by their times, or else where a good or a rank comes again. Each part must then have a
    rank 1 and no good twice. If neither way gives such parts, the rows stay together.
    """

    def repeats_goods(part: Sequence[_Choice]) -> bool:
        goods = [choice.good for choice in part if choice.good]
        return len(set(goods)) < len(goods)

    def time(choice: _Choice) -> str:
        return draft.times.get(choice.place, "")

    points = draft.source.options.highest_first
    by_time = [list(part) for _, part in groupby(sorted(choices, key=time), time)]
    in_turn: list[list[_Choice]] = [[]]
    for choice in choices:
        rank_again = not points and choice.rank and any(choice.rank == each.rank for each in in_turn[-1])
        if rank_again or repeats_goods([*in_turn[-1], choice]):
            in_turn.append([])
        in_turn[-1].append(choice)
    # Without a repeated good, equal points are a tie, and so are equal ranks at one time.
    ways = [by_time, in_turn] if repeats_goods(choices) else [] if points else [by_time]
    for parts in ways:
        whole = (
            len({len(part) for part in parts}) == 1 or parts is by_time
            if points
            else all(any(choice.rank == 1 for choice in part) for part in parts)
        )
        if whole and not any(map(repeats_goods, parts)):
            return parts
    return [list(choices)]


def _readings(draft: Draft, places: Sequence[int]) -> list[dict[int, float]]:
    """The times of these rows, under each order of day and month that fits every date of the file.

    Libraries of dates choose that order for each date alone, which would mix the two in one column.
    """
    if not draft.times:
        return [dict.fromkeys(places, 0)]
    texts = {place: key(draft.times[place]) for place in places}
    if all(map(_NUMBER.fullmatch, texts.values())):  # Seconds since 1970, or a spreadsheet's days.
        return [{place: float(text) for place, text in texts.items()}]
    days = {re.split("[ t,]", key(text))[0] for text in draft.times.values()}
    fitting = [first for first in (True, False) if all(_seconds(day, first) for day in days if is_time(day))]
    fitting = fitting or [True, False]
    readings = [{place: _seconds(text, first) for place, text in texts.items()} for first in fitting]
    if whole := [times for times in readings if all(times.values())]:
        return whole
    place = min(place for place, seconds in readings[0].items() if not seconds)
    cause = f"this id has several answers, but {shown(draft.times[place])} does not say when this one came"
    raise draft.error(f"{cause}. Write it like 2025-03-31 14:05", place)


def _seconds(text: str, day_first: bool) -> float:
    """The seconds since 1970, or 0 if the text is no time. A date with dots always has its day first."""
    if not (stamp := _STAMP.fullmatch(text)):
        return 0
    a, b, c = stamp.group("a", "b", "c")
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    else:
        by_day = a.isdigit() and (day_first or stamp["dot"] or not b.isdigit())
        year, month, day = (c, b, a) if by_day else (c, a, b)
    hour = int(stamp["hour"] or 0)
    hour = hour % 12 + 12 * bool(stamp["pm"]) if stamp["am"] or stamp["pm"] else hour
    offset = timedelta(hours=int(stamp["hours"] or 0), minutes=int(stamp["minutes"] or 0))
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        start = datetime(int(year) + 2000 * (len(year) < 3), number, int(day), hour, tzinfo=UTC)
        start += offset if stamp["sign"] == "-" else -offset
    except (ValueError, OverflowError):
        return 0
    return start.timestamp() + 60 * int(stamp["minute"] or 0) + float(stamp["second"] or 0)
