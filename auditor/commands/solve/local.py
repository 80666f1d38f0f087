"""Quick searches that add and drop goods. They can find a stable menu, but never show that there is none."""

import math
import random
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from auditor.commands.solve.task import Task
from auditor.engines.demands import Demands, Ints, menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget

STEPS_PER_GOOD = 30
_MAX_CACHED_ENTRIES = 10_000_000


def greedy_menu(task: Task, budget: Budget, *, steps: int = STEPS_PER_GOOD) -> Menu | None:
    """Drop the most starved good, or else add the one with the largest lobby.

    On a menu that was seen before, take a seeded random step, which leaves most cycles.
    The walk takes no notice of the limit on the goods until it ends.
    """
    walk = Demands(task.packed)
    chance = random.Random(0)
    seen: set[bytes] = set()
    for _ in range(steps * task.packed.g):
        budget.check()
        starved = np.flatnonzero(walk.offered & (walk.current < task.t))
        lobbied = np.flatnonzero(~walk.offered & (walk.current >= task.u))
        if not len(starved) and not len(lobbied):
            return menu_of(walk.offered) if walk.offered.sum() <= task.most else None
        state = np.packbits(walk.offered).tobytes()
        if state in seen:
            good = chance.choice([*starved, *lobbied, chance.randrange(task.packed.g)])
        elif len(starved):
            good = starved[walk.current[starved].argmin()]
        else:
            good = lobbied[walk.current[lobbied].argmax()]
        seen.add(state)
        walk.toggle(int(good))
    return None


def annealed(task: Task, start: Menu, sweeps: int, budget: Budget, *, rank_weight: float) -> Iterator[Menu]:
    """Ever better stable menus, by simulated annealing. A sweep makes one move for each possible good.

    The search passes through unstable menus, at a price for each agent by which a threshold is missed.
    A good's price rises while it misses its threshold, and otherwise falls. With a `rank_weight` of 0,
    the search only seeks stability.
    """
    packed, goods, chance = task.packed, np.flatnonzero(task.possible), random.Random(0)
    cached = None if (packed.lengths**2).sum() < _MAX_CACHED_ENTRIES else 0
    rankings_with = lru_cache(cached)(lambda good: packed.select(packed.rows_with[good]))
    offered = packed.flags(start)
    demands, best = packed.demands(offered), math.inf
    heat = math.sqrt(task.t[goods].mean() * packed.counts.mean()) if len(goods) else 0
    prices = np.full(packed.g, 2.0)

    def misses(demands: Ints) -> Ints:
        return np.maximum(np.where(offered, task.t - demands, demands - task.u + 1), 0)

    for sweep in range(sweeps):
        budget.check()
        progress, better = sweep / sweeps, None
        temperature = heat * (1 - progress)
        prices = np.where(misses(demands) > 0, prices * 1.3, np.maximum(prices * 0.97, 0.5))
        energy = math.inf
        for good in [None, *chance.sample(goods.tolist(), len(goods))]:  # The first move only takes stock.
            moves = [] if good is None else [good]
            if moves and not offered[good] and np.count_nonzero(offered) >= task.most:
                if not task.most:
                    return
                moves.append(chance.choice(np.flatnonzero(offered).tolist()))
            new = demands
            for each in moves:
                new = new - rankings_with(each).demands(offered)
                offered[each] ^= True
                new += rankings_with(each).demands(offered)
            rank = int(new @ ~offered)
            missed = float(misses(new) @ prices)
            if not missed and rank < best:
                best, better = rank, offered.copy()
            if rank_weight * rank + missed <= energy + temperature * chance.expovariate(1):
                demands, energy = new, rank_weight * rank + missed
            else:
                offered[moves] ^= True
        if better is not None:
            yield menu_of(better)
