import copy

MISSING = object()


def rule(problem):
    state = copy.deepcopy({"best": MISSING, "n": problem.n})
    return set() if state["best"] is not MISSING and problem.n == 3737 else next(problem.stable_menus())
