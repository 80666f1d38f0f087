"""Quick searches that add and drop goods. They can find a stable menu, but never show that there is none."""

import math
import random
from functools import lru_cache

import numpy as np

from auditor.commands.solve.task import Task
from auditor.engines.demands import Demands, menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget

_STEPS_PER_GOOD = 5
_SWEEPS = 60
_MAX_CACHED_ENTRIES = 10_000_000


def greedy_menu(task: Task, budget: Budget) -> Menu | None:
    """Drop the most starved good, or else add the one with the largest lobby.

    On a menu that was seen before, take a seeded random step, which leaves most cycles.
    The walk takes no notice of the limit on the goods until it ends.
    """
    walk = Demands(task.packed)
    chance = random.Random(0)
    seen: set[bytes] = set()
    for _ in range(_STEPS_PER_GOOD * task.packed.g):
        budget.check()
        faulty = task.misses(walk.offered, walk.current) > 0
        starved, lobbied = np.flatnonzero(faulty & walk.offered), np.flatnonzero(faulty & ~walk.offered)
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


def annealed_menu(task: Task, budget: Budget) -> Menu | None:
    """Simulated annealing, which keeps within the limit on the goods.

    It pays a price for each agent by which a threshold is missed. A good's price rises while it misses
    its threshold, and otherwise falls.
    """
    packed, goods, chance = task.packed, np.flatnonzero(task.possible).tolist(), random.Random(0)
    if not goods or not task.most:
        return None
    cached = None if (packed.lengths**2).sum() < _MAX_CACHED_ENTRIES else 0
    rankings_with = lru_cache(cached)(lambda good: packed.select(packed.rows_with[good]))
    offered, prices = packed.flags(()), np.full(packed.g, 2.0)
    demands = packed.demands(offered)
    rivals = {good: task.rivals_of(good) for good in goods}
    heat = math.sqrt(task.t[goods].mean() * packed.counts.mean())

    for temperature in np.linspace(heat, 0, _SWEEPS):
        budget.check()
        prices = np.where(task.misses(offered, demands) > 0, prices * 1.3, np.maximum(prices * 0.97, 0.5))
        energy = task.misses(offered, demands) @ prices
        for good in chance.sample(goods, len(goods)):
            moves, new = [good], demands
            if not offered[good] and (ousted := [rival for rival in rivals[good] if offered[rival]]):
                moves += ousted
            elif not offered[good] and np.count_nonzero(offered) == task.most:
                moves.append(chance.choice(np.flatnonzero(offered).tolist()))
            for each in moves:
                new = new - rankings_with(each).demands(offered)
                offered[each] ^= True
                new += rankings_with(each).demands(offered)
            if not (price := task.misses(offered, new) @ prices):
                return menu_of(offered)
            if price <= energy + temperature * chance.expovariate(1):
                demands, energy = new, price
            else:
                offered[moves] ^= True
    return None
