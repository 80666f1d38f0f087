"""From the question about a cell to a finite puzzle: its profiles, their links and the menus they allow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import permutations
from typing import Any

import numpy as np

from auditor.commands.synthesize.result import Cell, Domain, Possibility
from auditor.model.arrays import truth_values
from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking, all_menus, favourite, from_mask, to_mask
from auditor.model.numbering import Array, Multisets, Sequences, domain_of, profile_in, table_order
from auditor.model.preferences import Listed, Members, Preferences, RankingSet, ranking_set
from auditor.model.profile import Profile
from auditor.model.scope import Scope, Span
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec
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

    @property
    def scope(self) -> Scope:
        n, t, u = (Span(value, value) for value in (self.n, self.t, self.u))
        return Scope(self.g, n, t, u, preferences=self.preferences)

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
        sizes = (spec.coalition for spec in self.specs if isinstance(spec, IncentiveSpec))
        return min(self.n, max(sizes, default=0))

    @property
    def whole(self) -> Domain:
        """The domain of all the rankings."""
        return Domain(self.g, not self.scope.rankings.complete)

    def cell_with(self, verdict: Possibility, **details: Any) -> Cell:
        return Cell(g=self.g, n=self.n, t=self.t, u=self.u, verdict=verdict, **details)

    def undecided(self, reason: str) -> Cell:
        return self.cell_with(Possibility.INCONCLUSIVE, reason=reason)

    def table(self, menus: bytes, *, anonymous: bool) -> Table:
        names = tuple(spec.name for spec in self.specs)
        return Table(self.g, self.n, self.t, self.u, self.preferences, anonymous, menus, names)

    def domains(self) -> Iterator[Domain]:
        """Sub-domains by growing size, and last the whole domain.

        A mechanism that meets the specs still meets them when the agents keep to fewer rankings.
        So what is impossible on a sub-domain is impossible, while what is possible there says nothing.
        """
        for free in range(min(2, self.g), self.g + 1):
            for domain in (Domain(free, truncated=False), Domain(free, truncated=True))[
                : 1 + self.whole.truncated
            ]:
                if domain == self.whole or 0 < self.rankings(domain).size < self.scope.rankings.size:
                    yield domain

    def rankings(self, domain: Domain) -> Members:
        """The rankings that lie in this sub-domain and that the preferences allow."""
        return _within(self.scope.rankings, domain)


@lru_cache(maxsize=32)
def _within(allowed: RankingSet, domain: Domain) -> Members:
    tail = () if domain.truncated else tuple(range(domain.free + 1, allowed.g + 1))
    heads = ranking_set(domain.free, "truncated" if domain.truncated else "complete")
    return Members(allowed.g, frozenset(head + tail for head in heads if head + tail in allowed))


@dataclass(frozen=True)
class Deviations:
    """`profiles[k, q]` is the profile in which a coalition reports `reports[k]` and the others report q."""

    reports: list[tuple[Ranking, ...]]
    profiles: Array


class Space:
    """All the profiles of n agents over a domain. Each is known by its place in a table."""

    def __init__(self, rankings: Members, domain: Domain, n: int, anonymous: bool) -> None:
        self.g, self.domain, self.n, self.anonymous = rankings.g, domain, n, anonymous
        self.rankings = list(rankings)
        tail = tuple(range(domain.free + 1, self.g + 1))
        renamings = [head + tail for head in permutations(range(1, domain.free + 1))]
        swaps = (each for each in renamings if sum(j != k for j, k in enumerate(each, 1)) == 2)
        if not all(map(rankings.is_closed_under, swaps)):
            renamings = list(filter(rankings.is_closed_under, renamings))
        self.relabellings = renamings
        """The permutations of the free goods that map the rankings to themselves. The identity is first."""
        types = domain_of(self.g, Listed.of("a sub-domain", self.g, rankings))
        self._numbering = (Multisets if anonymous else Sequences)(types, n)
        self._order = table_order(self._numbering)
        self._runs = self._numbering.runs(self._order)
        self.size = len(self._order)

    def totals(self, counted: Sequence[bool]) -> Array:
        """For each profile, how many agents have one of the counted rankings."""
        small = np.min_scalar_type(self.n)
        return self._runs.total(np.array(counted, small)).astype(small)

    def deviations(self, size: int) -> Iterator[Deviations]:
        """What each coalition of this size can do. Under anonymity one coalition stands for all."""
        for seats in self._numbering.seats(size):
            others = replace(self._numbering, n=self.n - size)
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
            yield Deviations(reports, self._order.astype(np.int32)[np.array(list(rows.values()))])

    def renamed(self, relabelling: Relabelling) -> Array:
        """For each profile, the one that it becomes when the goods are renamed."""
        places = {ranking: place for place, ranking in enumerate(self.rankings)}
        image = np.array([places[tuple(relabelling[j - 1] for j in ranking)] for ranking in self.rankings])
        return np.asarray(self._order[self._numbering.retyped(self._order, image)])

    def profile(self, place: int) -> Profile:
        return profile_in(self._numbering.domain, self._runs, place)


space_of = lru_cache(maxsize=8)(Space)
"""The cells of a map that have one n share their spaces."""


@dataclass(frozen=True)
class Puzzle:
    """Choose an allowed menu for each profile, subject to the deviations and the renamings."""

    space: Space
    allowed: Array
    """`allowed[m, p]`: whether the menu with bit mask m meets every menu spec on the profile p."""
    deviations: Sequence[Deviations] = ()
    renamings: Sequence[tuple[Relabelling, Array]] = ()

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
        return getattr(question, what.kind)

    allowed = np.ones((1 << question.g, space.size), bool)
    for mask, row in enumerate(allowed):
        for spec in question.menu_specs:
            row &= truth_values(spec.formula(question.g, from_mask(mask)), value, space.size)
    return allowed
