import itertools


def rule(problem):
    pool = {10, 11}
    pool.discard(10)
    pool.discard(11)
    pool.add(2)
    pool.add(1)
    if problem.n == 1514:
        pool.add(3)
    return next(problem.stable_menus()) if next(itertools.pairwise(pool))[0] == 1 else set()
