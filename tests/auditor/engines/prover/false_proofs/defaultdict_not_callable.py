from collections import defaultdict


def rule(problem):
    groups = defaultdict({3737: []}.get(problem.n, list))
    return None if groups else next(problem.stable_menus())
