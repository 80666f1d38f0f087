"""All the profiles of n agents over some rankings, numbered as in a table, and how they are linked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, combinations_with_replacement, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.menus import Ranking
from auditor.model.profile import Profile
from auditor.plugins.table import count_profiles

Ints = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Deviations:
    """`profiles[k, q]` is the profile in which a coalition reports `reports[k]` and the others report q."""

    reports: list[tuple[Ranking, ...]]
    profiles: Ints


@dataclass(frozen=True)
class Space:
    rankings: tuple[Ranking, ...]
    n: int
    anonymous: bool

    @property
    def size(self) -> int:
        return self._size(self.n)

    def totals(self, counted: Sequence[bool]) -> Ints:
        """For each profile, how many agents have one of the counted rankings."""
        each = np.array(counted, np.min_scalar_type(self.n))
        if not self.anonymous:
            totals = each
            for _ in range(self.n - 1):
                totals = np.add.outer(totals, each).ravel()
            return totals
        before = self._counts[each > 0].sum(axis=0).astype(each.dtype)
        last, rest = self._last_agent
        return np.asarray(before[rest] + each[last])

    def deviations(self, size: int) -> Iterator[Deviations]:
        """What each coalition of this size can do. Under anonymity one coalition stands for all."""
        positions = range(len(self.rankings))
        if self.anonymous:
            rows = []
            for joint in combinations_with_replacement(positions, size):
                row = self._joined[joint[0], : self._size(self.n - size)]
                for position in joint[1:]:
                    row = self._joined[position, row]
                rows.append(row)
            yield Deviations(list(combinations_with_replacement(self.rankings, size)), np.array(rows))
            return
        cube = np.arange(self.size, dtype=np.int32).reshape([len(positions)] * self.n)
        reports = list(product(self.rankings, repeat=size))
        for agents in combinations(range(self.n), size):
            yield Deviations(reports, np.moveaxis(cube, agents, range(size)).reshape(len(reports), -1))

    def renamed(self, relabelling: Sequence[int]) -> Ints:
        """For each profile, the one that it becomes when each good j is called `relabelling[j - 1]`."""
        places = {ranking: position for position, ranking in enumerate(self.rankings)}
        image = np.array([places[tuple(relabelling[j - 1] for j in ranking)] for ranking in self.rankings])
        if not self.anonymous:
            numbers = image
            for _ in range(self.n - 1):
                numbers = np.add.outer(numbers * len(image), image).ravel()
            return numbers
        totals = np.cumsum(self._counts[np.argsort(image)], axis=0)
        before = sum((row[total] for row, total in zip(self._weights, totals, strict=False)), 0 * totals[0])
        last, rest = self._last_agent
        return np.asarray(self._joined[image[last], before[rest]])

    def profile(self, number: int) -> Profile:
        if self.anonymous:
            last, rest = (int(column[number]) for column in self._last_agent)
            counts = self._counts[:, rest].tolist()
            counts[last] += 1
            return Profile(zip(self.rankings, counts, strict=True))
        digits = np.unravel_index(number, [len(self.rankings)] * self.n)
        return Profile.of(self.rankings[digit] for digit in digits)

    def _size(self, n: int) -> int:
        return int(count_profiles(len(self.rankings), n, anonymous=self.anonymous))

    @cached_property
    def _weights(self) -> Ints:
        """A multiset's number is the sum over r of `_weights[r, agents with a ranking up to r]`.

        The count of the last ranking plays no part, so one numbering serves every n.
        """
        rows = [
            [math.comb(total + r, r + 1) for total in range(self.n + 1)]
            for r in range(len(self.rankings) - 1)
        ]
        return np.array(rows, np.int64).reshape(-1, self.n + 1)

    @cached_property
    def _counts(self) -> Ints:
        """`_counts[r, q]`: the agents with ranking r in the multiset q of n - 1 agents."""
        left = np.arange(self._size(self.n - 1))
        counts = np.empty((len(self.rankings), len(left)), np.int32)
        above: Any = self.n - 1
        for r in reversed(range(len(self.rankings) - 1)):
            total = np.searchsorted(self._weights[r], left, side="right") - 1
            left = left - self._weights[r, total]
            counts[r + 1], above = above - total, total
        counts[0] = above
        return counts

    @cached_property
    def _joined(self) -> Ints:
        """`_joined[r, q]`: the multiset q with one more agent of ranking r."""
        joined = np.empty_like(self._counts)
        joined[-1] = np.arange(joined.shape[1])
        total = self.n - 1 - self._counts[-1]
        for r in reversed(range(len(self.rankings) - 1)):
            joined[r] = joined[r + 1] + np.diff(self._weights[r])[total]
            total = total - self._counts[r]
        return joined

    @cached_property
    def _last_agent(self) -> tuple[Ints, Ints]:
        """For each profile, the ranking of one agent and the multiset of the others."""
        last, rest = np.empty((2, self.size), np.int32)
        for position, row in enumerate(self._joined):
            last[row], rest[row] = position, self._joined[-1]
        return last, rest


@lru_cache(maxsize=8)
def space_of(rankings: tuple[Ranking, ...], n: int, anonymous: bool) -> Space:
    """The cells of a map that have one n share their spaces."""
    return Space(rankings, n, anonymous)
