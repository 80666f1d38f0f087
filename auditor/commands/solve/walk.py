"""The greedy walk as a quick search. It can find a stable menu, but never shows that there is none."""

import random

import numpy as np

from auditor.engines.demands import PackedProfile, Walker, menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget

STEPS_PER_GOOD = 30


def greedy_menu(packed: PackedProfile, t: int, u: int, budget: Budget) -> Menu | None:
    """Drop the most starved good, or else add the one with the largest lobby.

    On a menu that was seen before, take a seeded random step, which leaves most cycles.
    """
    walker = Walker(packed)
    chance = random.Random(0)
    seen: set[bytes] = set()
    for _ in range(STEPS_PER_GOOD * packed.g):
        budget.check()
        starved = np.flatnonzero(walker.offered & (walker.demands < t))
        lobbied = np.flatnonzero(~walker.offered & (walker.demands >= u))
        if not len(starved) and not len(lobbied):
            return menu_of(walker.offered)
        state = np.packbits(walker.offered).tobytes()
        if state in seen:
            good = chance.choice([*starved, *lobbied, chance.randrange(packed.g)])
        elif len(starved):
            good = starved[walker.demands[starved].argmin()]
        else:
            good = lobbied[walker.demands[lobbied].argmax()]
        seen.add(state)
        walker.toggle(int(good))
    return None
