"""The one numbering of all the profiles of n agents, so that a mechanism becomes an array of menus.

The exhaustive engine, synthesis and saved tables share it. An audit's checkpoint holds menus in this
order, so the order must never change.

A type is the place of a ranking in `Domain.rankings`. Arrays hold one profile in each column.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.menus import Ranking
from auditor.model.preferences import Preferences, all_rankings
from auditor.model.profile import Profile

Array = NDArray[Any]


class Domain:
    """Every ranking that an agent may have, and what each makes of a menu."""

    def __init__(self, g: int, preferences: Preferences) -> None:
        self.g, self.preferences = g, preferences
        self.rankings = list(all_rankings(g, preferences))
        self.size = len(self.rankings)
        self.mask_type = np.min_scalar_type(1 << g)
        self.no_menu = 1 << g
        """The code of "no menu". Every other menu is its bit mask."""
        # An unranked good has the place g, as does the outside option in the last column.
        self._places = np.full((self.size, g + 1), g, np.int8)
        padded = np.array([(*ranking, *[g + 1] * (g - len(ranking))) for ranking in self.rankings]) - 1
        self._places[np.arange(self.size)[:, None], padded] = np.arange(g)
        self._places[:, g] = g

    def __reduce__(self) -> tuple[Any, ...]:
        return domain_of, (self.g, self.preferences)

    @cached_property
    def type_of(self) -> dict[Ranking, int]:
        return {ranking: place for place, ranking in enumerate(self.rankings)}

    def wants(self, mask: int) -> Array:
        """For each type and good: whether the type counts towards that good's demand at this menu."""
        places = self._places[:, : self.g]
        return np.asarray((places <= self._best(mask)) & (places < self.g))

    def better(self, mask: int) -> Array:
        """For each type, the mask of the goods that it strictly prefers to this menu."""
        bits = (1 << np.arange(self.g)).astype(self.mask_type)
        return np.asarray((self._places[:, : self.g] < self._best(mask)) @ bits)

    def _best(self, mask: int) -> Array:
        columns = [j for j in range(self.g) if mask >> j & 1]
        return np.asarray(self._places[:, [*columns, self.g]].min(axis=1, keepdims=True))


@lru_cache(maxsize=4)
def domain_of(g: int, preferences: Preferences) -> Domain:
    return Domain(g, preferences)


@dataclass(frozen=True)
class Runs:
    """Profiles by agent (`types[k]` is agent k's type) or by type (`counts[a]` have type a)."""

    types: Array | None = None
    counts: Array | None = None

    def columns(self, chosen: Array) -> "Runs":
        return Runs(
            *(None if part is None else part.take(chosen, axis=1) for part in (self.types, self.counts))
        )

    def total(self, weights: Array) -> Array:
        """For each profile, the sum of `weights[a]` over its agents' types a."""
        if self.counts is not None:
            return np.asarray(self.counts.T @ weights)
        assert self.types is not None
        total = weights.take(self.types[0], axis=0)
        for agent in self.types[1:]:
            total += weights.take(agent, axis=0)
        return np.asarray(total)


@dataclass(frozen=True)
class Multisets:
    """Profiles up to the order of agents, numbered in colexicographic order.

    Sorted types a_0 <= ... <= a_(n-1) have the number sum of C(a_k + k, k + 1). The running totals
    of the counts by type form a multiset too, and number the same profiles backwards. Whichever
    form is shorter is used, so a million agents with two types cost two numbers.
    """

    domain: Domain
    n: int
    ordered = False

    @property
    def size(self) -> int:
        return count_profiles(self.domain.size, self.n, ordered=False)

    def runs(self, indices: Array) -> Runs:
        m = self.domain.size
        if self.n < m:
            return Runs(types=_unrank(indices, self.n, m))
        return Runs(counts=np.diff(self._totals(indices), axis=0, prepend=0, append=self.n))

    def seats(self, size: int) -> Iterable[tuple[int, ...]]:
        """The ways to choose `size` agents. Without an order there is one."""
        return [(0,) * size]

    def joined(self, indices: Array, seat: int) -> Array:
        """For each type and each of these profiles, its number once an agent of that type has joined."""
        m, n = self.domain.size, self.n
        # Joining as type a + 1 rather than a lowers just one running total, the a-th, by one.
        steps = np.diff(_binomials(m - 1, n + 2), axis=1)
        numbers = np.empty((m, len(indices)), np.int64)
        numbers[0] = 0
        offsets = np.arange(m - 1)[:, None] * (n + 1)
        steps.take(self._totals(indices) + offsets, out=numbers[1:], mode="clip")
        _accumulate(numbers)
        # The profiles that have an agent of the last type come last, in the order of their other agents.
        numbers += indices + (Multisets(self.domain, n + 1).size - self.size) - numbers[-1]
        return numbers

    def merged(self, indices: Array, other: "Space", others: Array) -> Array:
        """The numbers of these profiles (down) once each of another space's (across) has followed them."""
        assert isinstance(other, Multisets)
        m, n = self.domain.size, self.n + other.n
        if n < m:
            types = np.empty((n, len(indices), len(others)), np.int64)
            types[: self.n] = _unrank(indices, self.n, m)[:, :, None]
            types[self.n :] = _unrank(others, other.n, m)[:, None, :]
            return _rank(np.sort(types.reshape(n, -1), axis=0), m).reshape(len(indices), -1)
        # The running totals of the two parts add up to those of the whole.
        numbers = np.full((len(indices), len(others)), Multisets(self.domain, n).size - 1)
        parts = zip(_binomials(m - 1, n + 1), self._totals(indices), other._totals(others), strict=True)
        for weights, ours, theirs in parts:
            numbers -= weights.take(np.add.outer(ours, theirs, dtype=np.int64))
        return numbers

    def retyped(self, indices: Array, new_type: Array) -> Array:
        """The numbers of these profiles once each type a has become `new_type[a]`."""
        runs, m = self.runs(indices), self.domain.size
        if runs.types is not None:
            return _rank(np.sort(new_type[runs.types], axis=0), m)
        assert runs.counts is not None
        return self.size - 1 - _rank(runs.counts[np.argsort(new_type)].cumsum(axis=0)[:-1], self.n + 1)

    def _totals(self, indices: Array) -> Array:
        """For each type but the last, the number of agents with that type or an earlier one."""
        m = self.domain.size
        if self.n >= m:
            return _unrank(self.size - 1 - indices, m - 1, self.n + 1)
        totals = np.zeros((m, len(indices)), np.min_scalar_type(self.n))
        for agent in _unrank(indices, self.n, m):
            totals[agent, np.arange(len(indices))] += 1
        return _accumulate(totals)[:-1]


@dataclass(frozen=True)
class Sequences:
    """Profiles in every order of the agents, numbered as digits with the first agent's highest."""

    domain: Domain
    n: int
    ordered = True

    @property
    def size(self) -> int:
        return count_profiles(self.domain.size, self.n, ordered=True)

    def runs(self, indices: Array) -> Runs:
        return Runs(types=self._digits(indices))

    def seats(self, size: int) -> Iterable[tuple[int, ...]]:
        return combinations(range(self.n), size)

    def joined(self, indices: Array, seat: int) -> Array:
        m = self.domain.size
        weight = m ** (self.n - seat)
        ahead, behind = np.divmod(indices, weight)
        return np.asarray((ahead * m + np.arange(m)[:, None]) * weight + behind)

    def merged(self, indices: Array, other: "Space", others: Array) -> Array:
        return np.asarray(np.add.outer(indices * other.size, others))

    def retyped(self, indices: Array, new_type: Array) -> Array:
        return np.asarray(self._weights @ new_type[self._digits(indices)])

    def reseated(self, indices: Array, order: Sequence[int]) -> Array:
        """The numbers of these profiles once agent k makes the report of agent `order[k]`."""
        return np.asarray(self._weights @ self._digits(indices)[list(order)])

    @property
    def _weights(self) -> Array:
        return np.asarray(self.domain.size ** np.arange(self.n - 1, -1, -1, dtype=np.int64))

    def _digits(self, indices: Array) -> Array:
        return np.asarray(indices // self._weights[:, None] % self.domain.size)


Space = Multisets | Sequences


def count_profiles(types: int, n: int, *, ordered: bool) -> int:
    return int(types**n) if ordered else math.comb(n + types - 1, n)


def estimate_profiles(types: int, n: int, *, ordered: bool) -> float:
    """The number of profiles, or infinity where it is over 2^64 and may be slow to work out."""
    factors = n if ordered and types > 1 else min(n, types - 1)
    count = count_profiles(types, n, ordered=ordered) if factors <= 64 else math.inf
    return count if count <= 1 << 64 else math.inf


def table_order(space: Space) -> Array:
    """The numbers of the profiles as a table lists them. It also maps a number to its place there.

    A table lists multisets backwards, since then a profile's place follows from its counts alone.
    """
    return np.arange(space.size)[:: 1 if space.ordered else -1]


def profile_in(domain: Domain, runs: Runs, column: int) -> Profile:
    if runs.types is not None:
        return Profile((domain.rankings[a], 1) for a in runs.types[:, column].tolist())
    assert runs.counts is not None
    return Profile(zip(domain.rankings, runs.counts[:, column].tolist(), strict=True))


def profile_at(space: Space, index: int) -> Profile:
    return profile_in(space.domain, space.runs(np.array([index])), 0)


@lru_cache(maxsize=8)
def _binomials(length: int, values: int) -> Array:
    """The table of C(a + k, k + 1) for k < length and a < values."""
    table = np.zeros((length, values), np.int64)
    if length <= values:
        row = np.arange(values)
        for k in range(length):
            table[k], row = row, row.cumsum()
    else:
        for a in range(1, values):
            table[:, a] = table[:, a - 1].cumsum() + 1
    return table


def _unrank(numbers: Array, length: int, values: int) -> Array:
    table, rest = _binomials(length, values), numbers.copy()
    elements = np.empty((length, len(numbers)), np.int64)
    for k in range(length - 1, 0, -1):
        elements[k] = table[k, 1:].searchsorted(rest, side="right")
        rest -= table[k].take(elements[k])
    elements[:1] = rest
    return elements


def _rank(elements: Array, values: int) -> Array:
    return np.asarray(np.take_along_axis(_binomials(len(elements), values), elements, axis=1).sum(axis=0))


def _accumulate(rows: Array) -> Array:
    """Running sums down the rows, in place. On wide rows this is several times quicker than `cumsum`."""
    if rows.shape[1] < 64:
        return np.cumsum(rows, axis=0, out=rows)
    for k in range(1, len(rows)):
        rows[k] += rows[k - 1]
    return rows
