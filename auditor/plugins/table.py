"""A mechanism given as a table with one menu for each profile of a cell, and its JSON file."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, product
from pathlib import Path
from typing import Any

from auditor.model.errors import InputError, whole_number
from auditor.model.mechanism import Mechanism
from auditor.model.menus import (
    Menu,
    Preferences,
    Ranking,
    all_rankings,
    as_menu,
    as_preferences,
    as_ranking,
    count_rankings,
    from_mask,
    to_mask,
)
from auditor.model.notation import counted, scope_text
from auditor.model.problem import Problem
from auditor.model.scope import Scope, Span

FORMAT = "mechanism-table"
VERSION = 1
MAX_GOODS = 8
"""So that a menu fits in a byte."""

Runs = Sequence[tuple[int, int]]
"""A profile as runs of (the position of a ranking, a number of agents)."""

_MENUS = tuple(map(from_mask, range(1 << MAX_GOODS)))


def count_profiles(reports: int, n: int, *, anonymous: bool) -> float:
    """How many profiles n agents can make, or infinity where that is over 2^64 and slow to work out."""
    if anonymous:
        fewer = min(n, reports - 1)
        count = math.comb(n + reports - 1, fewer) if fewer <= 64 else math.inf
    else:
        count = reports**n if n <= 64 or reports == 1 else math.inf
    return count if count <= 1 << 64 else math.inf


@dataclass(frozen=True)
class Table:
    """`menus[i]` is the bit mask of the menu for the profile numbered i.

    An ordered profile is numbered by reading its rankings as digits. An anonymous one is numbered
    in the combinatorial number system, by the running totals of its counts.
    """

    g: int
    n: int
    t: int
    u: int
    preferences: Preferences
    anonymous: bool
    menus: bytes
    specs: tuple[str, ...] = ()

    @cached_property
    def rankings(self) -> tuple[Ranking, ...]:
        return tuple(all_rankings(self.g, self.preferences))

    @property
    def cell(self) -> Scope:
        n, t, u = (Span(value, value) for value in (self.n, self.t, self.u))
        return Scope(self.g, n, t, u, preferences=self.preferences)

    def as_mechanism(self, name: str) -> Mechanism:
        # The rule closes over plain data only, so an audit can see that it depends on nothing else.
        cell, menus = (self.g, self.n, self.t, self.u), self.menus
        refusal = f"this table answers only for {scope_text(self.cell)}"
        place_of = (_place_by_counts if self.anonymous else _place_by_order)(self.rankings, self.n)

        def look_up(problem: Problem) -> Menu:
            inside = (len(problem.goods), problem.n, problem.t, problem.u) == cell
            if not inside or (place := place_of(problem)) is None:
                raise InputError(refusal)
            return _MENUS[menus[place]]

        summary = f"A table of {counted(len(menus), 'profile')}."
        goods = Span(self.g, self.g)
        return Mechanism(look_up, name, summary, goods, preferences=self.preferences, cell=self.cell)

    def number(self, runs: Runs) -> int:
        """The place of a profile in `menus`."""
        place = total = 0
        if self.anonymous:
            last = len(self.rankings) - 1
            for position, count in sorted(runs):
                # The totals from this ranking on rise by `count`, and the sum of their weights telescopes.
                place += math.comb(total + count + last, last) - math.comb(total + last, last)
                place -= math.comb(total + count + position, position) - math.comb(total + position, position)
                total += count
            return place
        for position, count in runs:
            for _ in range(count):
                place = place * len(self.rankings) + position
        return place

    def profiles(self) -> Iterator[Runs]:
        if self.anonymous:
            return _multisets(self.n, 0, len(self.rankings))
        return (
            [(position, len(list(run))) for position, run in groupby(reports)]
            for reports in product(range(len(self.rankings)), repeat=self.n)
        )


def _place_by_counts(rankings: Sequence[Ranking], n: int) -> Callable[[Problem], int | None]:
    # What each running total adds to the number, and what is left to add once the total is n.
    rows = [tuple(math.comb(total + r, r + 1) for total in range(n + 1)) for r in range(len(rankings) - 1)]
    rests = list(accumulate((row[-1] for row in reversed(rows)), initial=0))[::-1]
    steps = tuple(zip(rankings, [*rows, ()], rests, strict=True))

    def place_of(problem: Problem) -> int | None:
        place = total = 0
        for ranking, weights, rest in steps:
            total += problem.count(ranking)
            if total == n:
                return place + rest
            if weights:
                place += weights[total]
        return None

    return place_of


def _place_by_order(rankings: Sequence[Ranking], _: int) -> Callable[[Problem], int | None]:
    digits = {ranking: position for position, ranking in enumerate(rankings)}

    def place_of(problem: Problem) -> int | None:
        place = 0
        for ranking in problem.rankings:
            if ranking not in digits:
                return None
            place = place * len(digits) + digits[ranking]
        return place

    return place_of


def _multisets(n: int, first: int, reports: int) -> Iterator[Runs]:
    for position in range(first, reports):
        yield [(position, n)]
        for count in range(n - 1, 0, -1) if position + 1 < reports else ():
            for rest in _multisets(n - count, position + 1, reports):
                yield [(position, count), *rest]


def table_text(table: Table) -> str:
    """The JSON file of a table, with one line for each profile."""
    head = {
        "schema": VERSION,
        "command": "synthesize",
        "format": FORMAT,
        **{key: getattr(table, key) for key in ("g", "n", "t", "u", "preferences", "anonymous", "specs")},
        "rankings": table.rankings,
    }
    menus = [sorted(menu) for menu in _MENUS]
    rows = ",\n".join(
        f'    {{"profile": {list(map(list, runs))}, "menu": {menus[table.menus[table.number(runs)]]}}}'
        for runs in table.profiles()
    )
    lines = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in head.items())
    return f'{{\n{lines}  "entries": [\n{rows}\n  ]\n}}\n'


def load_table(path: Path) -> Mechanism:
    """The mechanism in a file, once every profile of its cell is known to have exactly one entry."""
    try:
        return _parse(json.loads(path.expanduser().read_bytes())).as_mechanism(path.name)
    except OSError as error:
        cause = str(error.strerror)
    except InputError as error:
        cause = str(error)
    except (ValueError, RecursionError) as error:
        cause = f"it is not JSON ({error})"
    raise InputError(f"cannot read the table {str(path)!r}: {cause}")


def _field(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict) or key not in holder:
        raise InputError(f"{key!r} is missing")
    if type(holder[key]) is not kind:
        words = {int: "a whole number", str: "text", bool: "true or false", list: "a list"}
        raise InputError(f"{key!r} must be {words[kind]}")
    return holder[key]


def _parse(data: Any) -> Table:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("it was not written by `auditor synthesize --save`")
    if _field(data, "schema", int) != VERSION:
        raise InputError(f"its format version is {data['schema']}, and this auditor reads version {VERSION}")
    g, n, t, u = (whole_number(key, _field(data, key, int)) for key in "gntu")
    if g > MAX_GOODS:
        raise InputError(f"g may be at most {MAX_GOODS}, got {g}")
    preferences = as_preferences(_field(data, "preferences", str))
    anonymous, entries = _field(data, "anonymous", bool), _field(data, "entries", list)
    specs = tuple(_field(data, "specs", list))
    if not all(isinstance(name, str) for name in specs):
        raise InputError("'specs' must be a list of names")
    size = count_profiles(count_rankings(g, preferences), n, anonymous=anonymous)
    if len(entries) != size:
        wanted = f"{size:,}" if math.isfinite(size) else "far more"
        raise InputError(f"it has {counted(len(entries), 'entry', 'entries')}, and its cell needs {wanted}")

    # With one ranking there is one profile, whatever n is, and only the anonymous numbering is quick.
    blank = Table(g, n, t, u, preferences, anonymous or size == 1, b"")
    listed = [
        as_ranking(each, g) if isinstance(each, list) else None for each in _field(data, "rankings", list)
    ]
    if tuple(listed) != blank.rankings:
        raise InputError(f"'rankings' must list the {preferences} rankings, longest first and then in order")
    menus, seen = bytearray(len(entries)), bytearray(len(entries))
    for line, entry in enumerate(entries, 1):
        try:
            place = blank.number(_runs(_field(entry, "profile", list), n, len(listed)))
            if seen[place]:
                raise InputError("an earlier entry has the same profile")
            menus[place], seen[place] = to_mask(as_menu(_field(entry, "menu", list), g)), True
        except InputError as error:
            raise InputError(f"entry {line}: {error}") from None
    return Table(g, n, t, u, preferences, blank.anonymous, bytes(menus), specs)


def _runs(profile: list[Any], n: int, reports: int) -> Runs:
    for run in profile:
        if type(run) is not list or [type(part) for part in run] != [int, int]:
            raise InputError("a profile is a list of [ranking, count] pairs of whole numbers")
        if not 0 <= run[0] < reports or run[1] < 1:
            raise InputError(f"{run} needs a ranking in 0..{reports - 1} and a count of at least 1")
    if (agents := sum(count for _, count in profile)) != n:
        raise InputError(f"the profile has {counted(agents, 'agent')}, not {n}")
    return profile
