"""The demands of one large profile, computed quickly, and a `Problem` that answers from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.menus import NOTHING, Menu, Ranking, from_mask, to_mask
from auditor.model.problem import Problem
from auditor.model.profile import Case, Profile

MAX_TABLE_GOODS = 20
_REMEMBERED = 1 << 22

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class PackedProfile:
    """Rankings laid end to end. Goods count from 0 here, and no ranking is empty."""

    g: int
    goods: Ints
    lengths: Ints
    counts: Ints

    @classmethod
    def of(cls, g: int, runs: Iterable[tuple[Ranking, int]]) -> "PackedProfile":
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

    def only(self, entries: Flags) -> "PackedProfile":
        lengths = np.bincount(self.rows[entries], minlength=len(self.lengths))
        return PackedProfile(self.g, self.goods[entries], lengths[lengths > 0], self.counts[lengths > 0])

    def select(self, rows: Ints) -> "PackedProfile":
        lengths = self.lengths[rows]
        shifts = np.repeat(self.starts[rows] - (np.cumsum(lengths) - lengths), lengths)
        return PackedProfile(self.g, self.goods[np.arange(len(shifts)) + shifts], lengths, self.counts[rows])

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


class Tables:
    """Every demand against every menu, by subset sums. A menu is a bit mask, with good j at bit j - 1.

    Two numbers for each menu settle its stability for every t and u. Nothing is computed until asked for.
    """

    def __init__(self, packed: PackedProfile) -> None:
        self._packed = packed
        self._never = int(packed.counts.sum()) + 1
        self._type: Any = np.int32 if self._never < 2**31 else np.int64

    def _demand_rows(self) -> Iterator[Ints]:
        """For each good j, `demand(j, O)` for every O.

        An agent counts exactly when the set S of goods that they rank above j misses O, that is,
        when S is a subset of O's complement. So sum over subsets, and read the table backwards.
        """
        packed = self._packed
        above = packed.above(1 << packed.goods)
        for good in range(packed.g):
            entries = packed.goods == good
            sums = np.bincount(above[entries], packed.weights[entries], 1 << packed.g).astype(self._type)
            for bit in range(packed.g):
                halves = sums.reshape(-1, 2, 1 << bit)
                halves[:, 1] += halves[:, 0]
            yield sums[::-1]

    @cached_property
    def demands(self) -> Ints:
        """`demands[j - 1, mask]`. It takes g times the memory of the rest, so it is made on request."""
        table = np.empty((self._packed.g, 1 << self._packed.g), self._type)
        for good, row in enumerate(self._demand_rows()):
            table[good] = row
        return table

    @cached_property
    def _summary(self) -> tuple[Ints, Ints, Ints]:
        """For each menu, the fewest users of a good on it, its largest lobby, and the sum of its lobbies."""
        users = np.full(1 << self._packed.g, self._never, self._type)
        lobby = np.full(1 << self._packed.g, -1, self._type)
        ranks = np.zeros(1 << self._packed.g, np.int64)
        for good, row in enumerate(self.demands if "demands" in vars(self) else self._demand_rows()):
            fewest, largest, demand = (each.reshape(-1, 2, 1 << good) for each in (users, lobby, row))
            np.minimum(fewest[:, 1], demand[:, 1], out=fewest[:, 1])
            np.maximum(largest[:, 0], demand[:, 0], out=largest[:, 0])
            ranks.reshape(demand.shape)[:, 0] += demand[:, 0]
        return users, lobby, ranks

    @property
    def total_ranks(self) -> Ints:
        """For each menu, the number of goods that the agents prefer to it, summed over the agents."""
        return self._summary[2]

    def _feasible(self, t: int) -> Flags:
        return self._summary[0] >= min(t, self._never)

    def stable(self, t: int, u: int) -> Ints:
        """The masks of the stable menus: by size, then in lexicographic order."""
        return self.in_order(self._feasible(t) & (self._summary[1] < min(u, self._never)))

    def in_order(self, chosen: Flags) -> Ints:
        """The masks of the chosen menus, in that same order."""
        masks = np.flatnonzero(chosen)
        mirrored = np.zeros_like(masks)
        for bit in range(self._packed.g):
            mirrored |= (masks >> bit & 1) << (self._packed.g - 1 - bit)
        order: Ints = np.lexsort((-mirrored, np.bitwise_count(masks)))
        return masks[order]


def menus_of(masks: Ints) -> Iterator[Menu]:
    return (from_mask(int(mask)) for mask in masks)


class Demands:
    """Every demand of one profile: from a table for few goods, and otherwise by stepping between menus."""

    def __init__(self, packed: PackedProfile) -> None:
        self.packed = packed
        self.tables = Tables(packed) if packed.g <= MAX_TABLE_GOODS else None
        self.offered = packed.flags(())
        """The menu that the steps have reached."""
        self.current = packed.tally(np.arange(len(packed.goods)))
        """The demands against that menu. Against the empty one, every entry of every ranking counts."""
        self.at = lru_cache(_REMEMBERED // (packed.g + 20))(self._compute)
        """The demand for each good against a menu, indexed by good. Do not change the list."""

    @classmethod
    def of(cls, g: int, profile: Profile) -> "Demands":
        return cls(PackedProfile.of(g, profile.runs))

    def toggle(self, good: int) -> None:
        """Add or drop one good. Only the rankings that hold it can change their part in any demand."""
        touched = self.packed.select(self.packed.rows_with[good])
        before = touched.demands(self.offered)
        self.offered[good] ^= True
        self.current = self.current - before + touched.demands(self.offered)

    def _compute(self, menu: Menu) -> list[int]:
        if self.tables:
            return [0, *self.tables.demands[:, to_mask(menu)].tolist()]
        offered = self.packed.flags(menu)
        changes = np.flatnonzero(offered != self.offered)
        if len(changes) == 1:
            self.toggle(int(changes[0]))
        elif len(changes):
            self.offered, self.current = offered, self.packed.demands(offered)
        return [0, *self.current.tolist()]


class FastProblem(Problem):
    __slots__ = ("_last", "_source")

    def __init__(self, case: Case, demands: Demands | None = None) -> None:
        self._start(case)
        self._source = demands or Demands.of(case.g, case.profile)
        self._source.at(NOTHING)  # Fills in the table now, so that the mechanism's call does not seem slow.
        self._last: tuple[object, Menu] = (NOTHING, NOTHING)

    def _menu(self, menu: Iterable[object]) -> Menu:
        # Mechanisms ask about one menu good by good, and checking hundreds of goods each time adds up.
        if menu is not self._last[0]:
            self._last = (menu if type(menu) is frozenset else object(), super()._menu(menu))
        return self._last[1]

    def _demands_at(self, menu: Menu) -> list[int]:
        return self._source.at(menu)

    def stable_menus(self) -> Iterator[Menu]:
        if self._source.tables:
            return menus_of(self._source.tables.stable(self.t, self.u))
        return super().stable_menus()

    def __reduce__(self) -> tuple[type["FastProblem"], tuple[Case]]:
        return FastProblem, (Case(len(self._goods), self._t, self._u, self._profile),)
