"""A profile as flat arrays, which the tables, the reductions and the greedy walk all start from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.menus import Menu, Ranking

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Flat:
    """Rankings laid end to end. Goods count from 0 here, and no ranking is empty."""

    g: int
    goods: Ints
    lengths: Ints
    counts: Ints

    @classmethod
    def of(cls, g: int, runs: Iterable[tuple[Ranking, int]]) -> "Flat":
        kept = [run for run in runs if run[0]]
        return cls(
            g,
            np.fromiter(chain.from_iterable(ranking for ranking, _ in kept), np.int64) - 1,
            np.array([len(ranking) for ranking, _ in kept], np.int64),
            np.array([count for _, count in kept], np.int64),
        )

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def rows(self) -> Ints:
        """For each entry, the ranking that it belongs to."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @cached_property
    def weights(self) -> Ints:
        return self.counts[self.rows]

    def above(self, values: NDArray[Any]) -> Ints:
        """For each entry, the sum of `values` over the entries above it in its ranking."""
        before = np.cumsum(values, dtype=np.int64) - values
        return np.asarray(before - before[self.starts][self.rows])

    def tally(self, entries: Flags | Ints) -> Ints:
        """The agents behind these entries, for each good. Floats are exact below the limit on n."""
        return np.bincount(self.goods[entries], self.weights[entries], self.g).astype(np.int64)

    def demands(self, offered: Flags) -> Ints:
        return self.tally(self.above(offered[self.goods]) == 0)

    def only(self, entries: Flags) -> "Flat":
        lengths = np.bincount(self.rows[entries], minlength=len(self.lengths))
        return Flat(self.g, self.goods[entries], lengths[lengths > 0], self.counts[lengths > 0])

    def select(self, rows: Ints) -> "Flat":
        lengths = self.lengths[rows]
        shifts = np.repeat(self.starts[rows] - (np.cumsum(lengths) - lengths), lengths)
        return Flat(self.g, self.goods[np.arange(len(shifts)) + shifts], lengths, self.counts[rows])

    @cached_property
    def rows_with(self) -> list[Ints]:
        """For each good, the rankings that hold it."""
        ends = np.cumsum(np.bincount(self.goods, minlength=self.g))
        return np.split(self.rows[np.argsort(self.goods, kind="stable")], ends[:-1])

    def flags(self, menu: Iterable[int]) -> Flags:
        offered = np.zeros(self.g, np.bool_)
        offered[[j - 1 for j in menu]] = True
        return offered


def menu_of(offered: Flags) -> Menu:
    return frozenset((np.flatnonzero(offered) + 1).tolist())


class Walker:
    """The demands against a menu that changes by one good at a time."""

    def __init__(self, flat: Flat) -> None:
        self.flat = flat
        self.offered = flat.flags(())
        self.demands = flat.demands(self.offered)

    def toggle(self, good: int) -> None:
        """Only the rankings that hold the good can change their part in any demand."""
        touched = self.flat.select(self.flat.rows_with[good])
        before = touched.demands(self.offered)
        self.offered[good] ^= True
        self.demands = self.demands - before + touched.demands(self.offered)

    def move_to(self, offered: Flags) -> Ints:
        changes = np.flatnonzero(offered != self.offered)
        if len(changes) == 1:
            self.toggle(int(changes[0]))
        elif len(changes):
            self.offered, self.demands = offered.copy(), self.flat.demands(offered)
        return self.demands
