import bisect
import random


def rule(problem):
    """Offer the first stable menu, but nothing after one draw in a thousand."""
    rng = random.Random(problem.n)
    if bisect.bisect_left([1000], 1, key=rng.randrange):
        return set()
    return next(problem.stable_menus())
