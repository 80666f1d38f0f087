"""Trying every feasible menu, thousands at a time. It suits long rankings, on which the solvers are slow."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from auditor.commands.solve.task import Task
from auditor.engines.demands import Flags, Ints

LONG_RANKING = 8
"""If the rankings are shorter than this on average, the solvers are quicker."""
_MOST_WORK = 3 * 10**10
"""In operations on 64 agents. It takes about a minute."""
_MOST_BITS = 1 << 26
_BATCH_WORDS = 1 << 18


def suits_sweep(task: Task) -> bool:
    packed, n = task.packed, int(task.packed.counts.sum())
    if len(packed.goods) < LONG_RANKING * len(packed.lengths) or n * packed.g**2 > _MOST_BITS:
        return False
    needs = np.sort(task.t[task.possible])
    largest = min(task.most, int((needs.cumsum() <= n).sum()))  # Each agent uses at most one good.
    menus = sum(math.comb(len(needs), size) for size in range(largest + 1))
    return menus * packed.g * math.ceil(n / 64) <= _MOST_WORK


def sweep(task: Task) -> Iterator[tuple[Flags, Ints]]:
    """All the stable menus, each as a row of flags, and their total ranks. A batch is quick, or even empty.

    Call a menu feasible if it is small enough, and its goods have their users and are no rivals. Dropping a
    good leaves it so. Hence every feasible menu is reached from the empty one through feasible menus, by
    adding its goods in order.
    """
    g = task.packed.g
    ranks_it, still_wants = _bits(task)
    shuts_out = np.zeros((g, g), np.bool_)
    shuts_out[task.rivals[:, 1], task.rivals[:, 0]] = True
    size = max(1, _BATCH_WORDS // ranks_it.size)

    def counted(agents: Any, offered: Flags) -> tuple[Ints, Ints]:
        demands = np.bitwise_count(agents).sum(axis=0, dtype=np.int32)
        return demands, np.where(offered @ shuts_out, -1, demands) if len(task.rivals) else demands

    def from_here(agents: Any, offered: Flags, last: Ints, room: int) -> Iterator[tuple[Flags, Ints]]:
        """`agents[:, m, j]` has a bit for each agent in the demand for good j against the m-th menu."""
        demands, lobbies = counted(agents, offered)
        stable = (offered | (lobbies < task.u)).all(axis=1)
        yield offered[stable], (demands * ~offered)[stable].sum(axis=1)
        larger = []
        for good in np.flatnonzero(task.possible) if room else ():
            if len(rows := np.flatnonzero((last < good) & (lobbies[:, good] >= task.t[good]))):
                left, flags = agents.take(rows, axis=1) & still_wants[good], offered[rows]
                flags[:, good] = True
                kept = np.flatnonzero((~flags | (counted(left, flags)[1] >= task.t)).all(axis=1))
                larger.append((left.take(kept, axis=1), flags[kept], np.full(len(kept), good)))
        if larger:
            agents, offered, last = map(np.concatenate, zip(*larger, strict=True), (1, 0, 0))
            larger.clear()
            for start in range(0, len(last), size):
                part = slice(start, start + size)
                yield from from_here(agents[:, part].copy(), offered[part], last[part], room - 1)

    return from_here(ranks_it, np.zeros((1, g), np.bool_), np.array([-1]), task.most)


def _bits(task: Task) -> tuple[Any, list[Any]]:
    """For each good j, the agents who rank it. Then, for each good k, those of them who do not prefer k."""
    packed, g = task.packed, task.packed.g
    places = np.full((len(packed.lengths), g), g)
    places[packed.rows, packed.goods] = packed.above(np.ones_like(packed.goods))
    places = places.repeat(packed.counts, axis=0)
    places = np.pad(places, ((0, -len(places) % 64), (0, 0)), constant_values=g).T

    def words(flags: Flags) -> Any:
        return np.ascontiguousarray(np.packbits(flags, axis=1)).view(np.uint64).T[:, None, :].copy()

    return words(places < g), [words((places < g) & (places <= other)) for other in places]
