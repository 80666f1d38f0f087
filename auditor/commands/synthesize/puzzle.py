"""From the question about a cell to a finite puzzle: its profiles, their links and the menus they allow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import combinations, permutations
from typing import Any

import numpy as np

from auditor.commands.synthesize.result import Cell, Domain, Possibility
from auditor.commands.synthesize.rules import Changes, Rule, rule_of
from auditor.model.arrays import truth_values
from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking, all_menus, favourite, from_mask, to_mask
from auditor.model.numbering import Array, Multisets, Runs, Sequences, domain_of, profile_in, table_order
from auditor.model.preferences import Listed, Members, Preferences, RankingSet, ranking_set
from auditor.model.profile import Profile
from auditor.model.scope import Scope, Span
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec, compares_sizes
from auditor.plugins.table import Table

Relabelling = tuple[int, ...]
"""It gives the good j the name `relabelling[j - 1]`."""


@dataclass(frozen=True)
class Question:
    """Can any mechanism meet `specs` in this cell?"""

    g: int
    n: int
    t: int
    u: int
    preferences: Preferences
    specs: tuple[Spec, ...]
    first_n: int | None = None
    """If set, one mechanism must serve every size from this to n."""

    @property
    def sizes(self) -> range:
        return range(self.first_n or self.n, self.n + 1)

    @property
    def rules(self) -> list[Rule]:
        return [rule for spec in self.specs if (rule := rule_of(spec, self.g))]

    @property
    def scope(self) -> Scope:
        t, u = (Span(value, value) for value in (self.t, self.u))
        return Scope(self.g, Span(self.sizes[0], self.n), t, u, preferences=self.preferences)

    @property
    def menu_specs(self) -> list[MenuSpec]:
        return [spec for spec in self.specs if isinstance(spec, MenuSpec)]

    @property
    def anonymous(self) -> bool:
        return any(isinstance(spec, SymmetrySpec) and spec.renames == "agents" for spec in self.specs)

    @property
    def neutral(self) -> bool:
        return any(isinstance(spec, SymmetrySpec) and spec.renames == "goods" for spec in self.specs)

    @property
    def coalition(self) -> int:
        """The most agents who may misreport together: 0 if incentives do not count."""
        lying = (spec for spec in self.specs if isinstance(spec, IncentiveSpec) and not compares_sizes(spec))
        return min(self.n, max((spec.coalition for spec in lying), default=0))

    @property
    def whole(self) -> Domain:
        """The domain of all the rankings."""
        return Domain(self.g, not self.scope.rankings.complete)

    def cell_with(self, verdict: Possibility, **details: Any) -> Cell:
        return Cell(g=self.g, n=self.n, t=self.t, u=self.u, verdict=verdict, first_n=self.first_n, **details)

    def undecided(self, reason: str) -> Cell:
        return self.cell_with(Possibility.INCONCLUSIVE, reason=reason)

    def table(self, menus: bytes, *, anonymous: bool) -> Table:
        names = tuple(spec.name for spec in self.specs)
        first_n = self.first_n if len(self.sizes) > 1 else None
        return Table(self.g, self.n, self.t, self.u, self.preferences, anonymous, menus, names, first_n)

    def domains(self) -> Iterator[Domain]:
        """Sub-domains by growing size, and last the whole domain.

        A mechanism that meets the specs still meets them when the agents keep to fewer rankings.
        So what is impossible on a sub-domain is impossible, while what is possible there says nothing.
        """
        frees = range(min(2, self.g), self.g + 1)
        parts = [Domain(free, truncated=False) for free in frees]
        if self.whole.truncated:
            parts += [Domain(free, truncated=True) for free in frees]
            # Short lists keep most of what makes truncated rankings hard, in far fewer profiles.
            parts += [Domain(free, True, longest) for free in frees for longest in range(2, free)]
        seen = set()
        for domain in sorted(parts, key=lambda each: _every(each).size):
            if (
                rankings := self.rankings(domain)
            ) not in seen and 0 < rankings.size < self.scope.rankings.size:
                seen.add(rankings)
                yield domain
        yield self.whole

    def rankings(self, domain: Domain) -> Members:
        """The rankings that lie in this sub-domain and that the preferences allow."""
        return _within(self.scope.rankings, domain)


def _every(domain: Domain) -> RankingSet:
    """All that a domain has of the free goods, whatever the preferences allow."""
    return ranking_set(
        domain.free, f"top-{domain.longest or domain.free}" if domain.truncated else "complete"
    )


@lru_cache(maxsize=64)
def _within(allowed: RankingSet, domain: Domain) -> Members:
    tail = () if domain.truncated else tuple(range(domain.free + 1, allowed.g + 1))
    heads = _every(domain)
    return Members(allowed.g, frozenset(head + tail for head in heads if head + tail in allowed))


@dataclass(frozen=True)
class Deviations:
    """`profiles[k, q]` is the profile in which a coalition reports `reports[k]` and the others report q."""

    reports: list[tuple[Ranking, ...]]
    profiles: Array


@dataclass(frozen=True)
class _Level:
    """The profiles of one size. Their places in the space start at `start`."""

    numbering: Multisets | Sequences
    start: int
    order: Array
    runs: Runs

    def places(self, numbers: Array) -> Array:
        return np.asarray((self.order + self.start).astype(np.int32)[numbers])


class Space:
    """All the profiles of some sizes over a domain. Each is known by its place in a table."""

    def __init__(self, rankings: Members, domain: Domain, sizes: range, anonymous: bool) -> None:
        self.g, self.domain, self.anonymous = rankings.g, domain, anonymous
        self.rankings = list(rankings)
        tail = tuple(range(domain.free + 1, self.g + 1))
        renamings = [head + tail for head in permutations(range(1, domain.free + 1))]
        swaps = (each for each in renamings if sum(j != k for j, k in enumerate(each, 1)) == 2)
        if not all(map(rankings.is_closed_under, swaps)):
            renamings = list(filter(rankings.is_closed_under, renamings))
        self.relabellings = renamings
        """The permutations of the free goods that map the rankings to themselves. The identity is first."""
        types = domain_of(self.g, Listed.of("a sub-domain", self.g, rankings))
        self._levels: dict[int, _Level] = {}
        self.size = 0
        for n in sizes:
            numbering = (Multisets if anonymous else Sequences)(types, n)
            order = table_order(numbering)
            self._levels[n] = _Level(numbering, self.size, order, numbering.runs(order))
            self.size += len(order)

    def totals(self, counted: Sequence[bool]) -> Array:
        """For each profile, how many agents have one of the counted rankings."""
        small = np.min_scalar_type(max(self._levels))
        weights = np.array(counted, small)
        return np.concatenate([each.runs.total(weights).astype(small) for each in self._levels.values()])

    def deviations(self, size: int) -> Iterator[Deviations]:
        """What each coalition of this size can do. Under anonymity one coalition stands for all."""
        for n, level in self._levels.items():
            for seats in level.numbering.seats(size) if size <= n else ():
                others = replace(level.numbering, n=n - size)
                rows: dict[tuple[int, ...], Array] = {(): table_order(others)}
                for seat in seats:
                    # The members join one by one. Without an order, sorted joint reports stand for all.
                    rows = {
                        (*joint, report): grown
                        for joint, row in rows.items()
                        for report, grown in enumerate(others.joined(row, seat))
                        if not (self.anonymous and joint and report < joint[-1])
                    }
                    others = replace(others, n=others.n + 1)
                reports = [tuple(self.rankings[report] for report in joint) for joint in rows]
                yield Deviations(reports, level.places(np.array(list(rows.values()))))

    def changes(self, rule: Rule) -> Changes | None:
        """Every change of the rule's kind whose profiles all lie in the space, if there is any."""
        details: dict[tuple[int | None, tuple[Ranking, ...]], int] = {}
        ends, kinds = [], []
        for seat, rankings, rows in self._merges() if rule.change == "merge" else self._moves(rule.change):
            agent = None if self.anonymous or seat is None else seat + 1
            ends.append(np.array(rows))
            kinds.append(np.full(len(rows[0]), details.setdefault((agent, rankings), len(details)), np.int32))
        return Changes(rule, np.hstack(ends), np.concatenate(kinds), list(details)) if ends else None

    def _moves(self, change: str) -> Iterator[tuple[int | None, tuple[Ranking, ...], list[Array]]]:
        """One agent's seat and rankings, and the two profiles for each way that the others can report."""
        for n, level in self._levels.items():
            rest, smaller = replace(level.numbering, n=n - 1), self._levels.get(n - 1)
            others = np.arange(rest.size)
            for (seat,) in [(n - 1,)] if change == "join" else level.numbering.seats(1):
                grown = dict(zip(self.rankings, level.places(rest.joined(others, seat)), strict=True))
                if change == "report":
                    yield from ((seat, (a, b), [grown[a], grown[b]]) for a, b in permutations(grown, 2))
                elif smaller:
                    before = smaller.places(others)
                    yield from ((seat, (new,), [before, after]) for new, after in grown.items())

    def _merges(self) -> Iterator[tuple[int | None, tuple[Ranking, ...], list[Array]]]:
        for (k, first), (n, whole) in combinations(self._levels.items(), 2):
            if second := self._levels.get(n - k):
                rows, columns = np.arange(first.numbering.size), np.arange(second.numbering.size)
                both = whole.places(first.numbering.merged(rows, second.numbering, columns))
                ends = np.broadcast_arrays(first.places(rows)[:, None], second.places(columns), both)
                yield None, (), [each.ravel() for each in ends]

    def renamed(self, relabelling: Relabelling) -> Array:
        """For each profile, the one that it becomes when the goods are renamed."""
        places = {ranking: place for place, ranking in enumerate(self.rankings)}
        image = np.array([places[tuple(relabelling[j - 1] for j in ranking)] for ranking in self.rankings])
        return np.concatenate([x.places(x.numbering.retyped(x.order, image)) for x in self._levels.values()])

    def profile(self, place: int) -> Profile:
        level = next(each for each in reversed(self._levels.values()) if each.start <= place)
        return profile_in(level.numbering.domain, level.runs, place - level.start)


space_of = lru_cache(maxsize=8)(Space)
"""The cells of a map that have one n share their spaces."""


@dataclass(frozen=True)
class Puzzle:
    """Choose an allowed menu for each profile, subject to the deviations, renamings and changes."""

    space: Space
    allowed: Array
    """`allowed[m, p]`: whether the menu with bit mask m meets every menu spec on the profile p."""
    deviations: Sequence[Deviations] = ()
    renamings: Sequence[tuple[Relabelling, Array]] = ()
    changes: Sequence[Changes] = ()

    @property
    def has_menus(self) -> bool:
        """Whether every profile allows some menu."""
        return bool(self.allowed.any(axis=0).all())

    def menus(self, profile: int) -> tuple[Menu, ...]:
        return tuple(menu for menu in all_menus(self.space.g) if self.allowed[to_mask(menu), profile])


def allowed_menus(question: Question, space: Space) -> Array:
    """Which menus the specs allow on each profile, as in `Puzzle.allowed`."""

    @cache
    def value(what: Quantity) -> Any:
        if what.kind == "demand":
            menu = {what.good, *what.goods}
            return space.totals([favourite(each, menu) == what.good for each in space.rankings])
        if what.kind == "count":
            return space.totals([each == what.goods for each in space.rankings])
        if what.kind == "n" and len(question.sizes) > 1:
            return space.totals([True] * len(space.rankings))
        return getattr(question, what.kind)

    allowed = np.ones((1 << question.g, space.size), bool)
    for mask, row in enumerate(allowed):
        for spec in question.menu_specs:
            row &= truth_values(spec.formula(question.g, from_mask(mask)), value, space.size)
    return allowed
