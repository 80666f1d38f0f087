"""A mechanism's menus on every profile of one cell, and what a check of it returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from auditor.engines.exhaustive.shard import decode
from auditor.model.menus import Menu
from auditor.model.numbering import Array, Space, profile_at
from auditor.model.witness import Witness
from auditor.runtime.budget import Budget

CHUNK = 1 << 17
"""Numbers handled at a time: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Table:
    space: Space
    t: int
    u: int
    codes: Array

    def menu(self, index: int) -> Menu | None:
        return decode(self.codes[index], self.space.domain.g)

    def masks(self, indices: Array) -> Array:
        """The menus of these profiles, with "no menu" as the empty one."""
        return np.asarray(self.codes.take(indices) & (self.space.domain.no_menu - 1))

    def witness(self, index: int, **change: Any) -> Witness:
        profile = profile_at(self.space, index)
        g = self.space.domain.g
        return Witness(g=g, t=self.t, u=self.u, profile=profile, menu=self.menu(index), **change)


@dataclass(frozen=True)
class Finding:
    """The first witness in a table and, if they were counted, how many profiles have one."""

    witness: Witness
    count: int = 0


def chunks(size: int, weight: int, budget: Budget) -> Iterator[Array]:
    """The numbers below `size`, a few at a time. Each stands for `weight` numbers of work."""
    step = max(1, CHUNK // weight)
    for start in range(0, size, step):
        budget.check()
        yield np.arange(start, min(size, start + step))
