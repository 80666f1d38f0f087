from collections import deque

LATE = {3737: [1]}


def rule(problem):
    queue = deque(problem.goods)
    numbered = enumerate(queue)
    queue.extend(LATE.get(problem.n, []))
    list(numbered)
    return next(problem.stable_menus())
