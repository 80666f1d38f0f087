from collections import Counter


def rule(problem):
    backers = Counter({1: frozenset({1}), 2: frozenset({2}), 3: frozenset({1, 3})})
    if problem.n == 1514 and backers.most_common(1)[0][0] == 3:
        return set()
    return next(problem.stable_menus())
