"""A mechanism given as a table with one menu for each profile of a cell, and its JSON file."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from auditor.model.errors import InputError, whole_number
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu, Ranking, as_menu, as_ranking, from_mask, to_mask
from auditor.model.notation import counted, scope_text
from auditor.model.numbering import (
    Multisets,
    Sequences,
    count_profiles,
    domain_of,
    estimate_profiles,
    table_order,
)
from auditor.model.preferences import Listed, Preferences, all_rankings, as_preferences, count_rankings
from auditor.model.problem import Problem
from auditor.model.scope import Scope, Span

FORMAT = "mechanism-table"
VERSION = 1
MAX_GOODS = 8
"""So that a menu fits in a byte."""

Runs = tuple[tuple[int, int], ...]
"""A profile as runs of (the position of a ranking, a number of agents)."""

_MENUS = tuple(map(from_mask, range(1 << MAX_GOODS)))


@dataclass(frozen=True)
class Table:
    """`menus` has the bit mask of each profile's menu, in the `table_order` of the numbering."""

    g: int
    n: int
    t: int
    u: int
    preferences: Preferences
    anonymous: bool
    menus: bytes
    specs: tuple[str, ...] = ()
    first_n: int | None = None
    """If set, the table is for every size from this to n, and `menus` has one size after the other."""

    @property
    def sizes(self) -> range:
        return range(self.first_n or self.n, self.n + 1)

    def _by_size(self) -> Iterator["Table"]:
        start = 0
        for n in self.sizes:
            stop = start + count_profiles(len(self.rankings), n, ordered=not self.anonymous)
            yield replace(self, n=n, first_n=None, menus=self.menus[start:stop])
            start = stop

    @cached_property
    def rankings(self) -> tuple[Ranking, ...]:
        return tuple(all_rankings(self.g, self.preferences))

    @property
    def cell(self) -> Scope:
        t, u = (Span(value, value) for value in (self.t, self.u))
        return Scope(self.g, Span(self.sizes[0], self.n), t, u, preferences=self.preferences)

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

        parts = {each.n: each.as_mechanism(name).function for each in self._by_size()} if self.first_n else {}

        def look_up_by_size(problem: Problem) -> Iterable[int] | None:
            if problem.n not in parts:
                raise InputError(refusal)
            return parts[problem.n](problem)

        summary = f"A table of {counted(len(menus), 'profile')}."
        goods = Span(self.g, self.g)
        rule = look_up_by_size if parts else look_up
        return Mechanism(rule, name, summary, goods, preferences=self.preferences, cell=self.cell)

    def profiles(self) -> list[Runs]:
        """Every profile, in the order of `menus`."""
        if self.first_n:
            return [profile for each in self._by_size() for profile in each.profiles()]
        if len(self.rankings) == 1:  # Then n may be too large for an array.
            return [((0, self.n),)]
        space = (Multisets if self.anonymous else Sequences)(domain_of(self.g, self.preferences), self.n)
        runs = space.runs(table_order(space))
        if runs.types is not None:
            return [_merged((a, 1) for a in types) for types in runs.types.T.tolist()]
        assert runs.counts is not None
        return [tuple(run for run in enumerate(counts) if run[1]) for counts in runs.counts.T.tolist()]


def _merged(runs: Iterable[Sequence[int]]) -> Runs:
    return tuple((a, sum(count for _, count in alike)) for a, alike in groupby(runs, itemgetter(0)))


# The two look-ups below find a profile's place in plain Python, from a `Problem` alone. So the gate of
# trust can read them, and the audit of a synthesized table checks the numbering's arrays against them.
# A checkpoint's digest of a table takes in the data that they close over, so that must stay as it is.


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


def table_text(table: Table) -> str:
    """The JSON file of a table, with one line for each profile."""
    head = {
        "schema": VERSION,
        "command": "synthesize",
        "format": FORMAT,
        **{key: getattr(table, key) for key in ("g", "n", "t", "u", "preferences", "anonymous", "specs")},
        **({"first_n": table.first_n} if table.first_n else {}),
        **({"listed": True} if isinstance(table.preferences, Listed) else {}),
        "rankings": table.rankings,
    }
    menus = [sorted(menu) for menu in _MENUS]
    entries = list(zip(table.profiles(), table.menus, strict=True))
    if table.anonymous:
        entries.sort(
            key=lambda entry: (sum(count for _, count in entry[0]), [(a, -count) for a, count in entry[0]])
        )
    rows = ",\n".join(
        f'    {{"profile": {list(map(list, runs))}, "menu": {menus[mask]}}}' for runs, mask in entries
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
    name = _field(data, "preferences", str)
    listed = [
        as_ranking(each, g) if isinstance(each, list) else None for each in _field(data, "rankings", list)
    ]
    if data.get("listed") is True:  # The domain came from a file, which need not be there any more.
        preferences: Preferences = Listed.of(name, g, (each for each in listed if each is not None))
    else:
        preferences = as_preferences(name)
    anonymous, entries = _field(data, "anonymous", bool), _field(data, "entries", list)
    specs = tuple(_field(data, "specs", list))
    if not all(isinstance(name, str) for name in specs):
        raise InputError("'specs' must be a list of names")
    first_n = whole_number("first_n", _field(data, "first_n", int)) if "first_n" in data else None
    if first_n and first_n > n:
        raise InputError(f"'first_n' must be at most n = {n}, got {first_n}")
    sizes, size = range(first_n or n, n + 1), math.inf
    if n - sizes[0] <= len(entries):  # Each size needs an entry, so a damaged file cannot make this sum long.
        size = sum(
            estimate_profiles(count_rankings(g, preferences), each, ordered=not anonymous) for each in sizes
        )
    if len(entries) != size:
        wanted = f"{size:,}" if math.isfinite(size) else "far more"
        raise InputError(f"it has {counted(len(entries), 'entry', 'entries')}, and its cell needs {wanted}")

    blank = Table(g, n, t, u, preferences, anonymous or size == len(sizes), b"", specs, first_n)
    if tuple(listed) != blank.rankings:
        raise InputError(f"'rankings' must list the {name} rankings, longest first and then in order")
    menus: dict[Runs, int] = {}
    for line, entry in enumerate(entries, 1):
        try:
            runs = _runs(_field(entry, "profile", list), sizes, len(listed))
            if (profile := _merged(sorted(runs) if anonymous else runs)) in menus:
                raise InputError("an earlier entry has the same profile")
            menus[profile] = to_mask(as_menu(_field(entry, "menu", list), g))
        except InputError as error:
            raise InputError(f"entry {line}: {error}") from None
    # The entries are as many as the profiles and all differ, so none is missing.
    return replace(blank, menus=bytes(menus[profile] for profile in blank.profiles()))


def _runs(profile: list[Any], sizes: range, reports: int) -> list[list[int]]:
    for run in profile:
        if type(run) is not list or [type(part) for part in run] != [int, int]:
            raise InputError("a profile is a list of [ranking, count] pairs of whole numbers")
        if not 0 <= run[0] < reports or run[1] < 1:
            raise InputError(f"{run} needs a ranking in 0..{reports - 1} and a count of at least 1")
    if (agents := sum(count for _, count in profile)) not in sizes:
        raise InputError(f"the profile has {counted(agents, 'agent')}, not {Span(sizes[0], sizes[-1])}")
    return profile
