"""Every demand against every menu, by subset sums. A menu is a bit mask, with good j at bit j - 1."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from auditor.engines.demands.flat import Flags, Flat, Ints
from auditor.model.menus import Menu, from_mask

MAX_GOODS = 20


class Tables:
    """Two numbers for each menu settle its stability for every t and u."""

    def __init__(self, flat: Flat) -> None:
        self._flat = flat
        self._never = int(flat.counts.sum()) + 1
        self._type: Any = np.int32 if self._never < 2**31 else np.int64

    def _demand_rows(self) -> Iterator[Ints]:
        """For each good j, `demand(j, O)` for every O.

        An agent counts exactly when the set S of goods that they rank above j misses O, that is,
        when S is a subset of O's complement. So sum over subsets, and read the table backwards.
        """
        flat = self._flat
        above = flat.above(1 << flat.goods)
        for good in range(flat.g):
            entries = flat.goods == good
            sums = np.bincount(above[entries], flat.weights[entries], 1 << flat.g).astype(self._type)
            for bit in range(flat.g):
                halves = sums.reshape(-1, 2, 1 << bit)
                halves[:, 1] += halves[:, 0]
            yield sums[::-1]

    @cached_property
    def demands(self) -> Ints:
        """`demands[j - 1, mask]`. It takes g times the memory of the rest, so it is made on request."""
        table = np.empty((self._flat.g, 1 << self._flat.g), self._type)
        for good, row in enumerate(self._demand_rows()):
            table[good] = row
        return table

    @cached_property
    def _extremes(self) -> tuple[Ints, Ints]:
        """For each menu, the fewest users of a good on it, and the largest lobby against it."""
        users = np.full(1 << self._flat.g, self._never, self._type)
        lobby = np.full(1 << self._flat.g, -1, self._type)
        for good, row in enumerate(self.demands if "demands" in vars(self) else self._demand_rows()):
            fewest, largest, demand = (each.reshape(-1, 2, 1 << good) for each in (users, lobby, row))
            np.minimum(fewest[:, 1], demand[:, 1], out=fewest[:, 1])
            np.maximum(largest[:, 0], demand[:, 0], out=largest[:, 0])
        return users, lobby

    def _feasible(self, t: int) -> Flags:
        return self._extremes[0] >= min(t, self._never)

    def stable(self, t: int, u: int) -> Ints:
        """The masks of the stable menus: by size, then in lexicographic order."""
        masks = np.flatnonzero(self._feasible(t) & (self._extremes[1] < min(u, self._never)))
        mirrored = np.zeros_like(masks)
        for bit in range(self._flat.g):
            mirrored |= (masks >> bit & 1) << (self._flat.g - 1 - bit)
        order: Ints = np.lexsort((-mirrored, np.bitwise_count(masks)))
        return masks[order]

    def smallest_u(self, t: int) -> int:
        """The empty menu is feasible, so some u has a stable menu."""
        return max(1, int(self._extremes[1][self._feasible(t)].min()) + 1)


def menus_of(masks: Ints) -> Iterator[Menu]:
    return (from_mask(int(mask)) for mask in masks)
