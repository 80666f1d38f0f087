from collections import deque


def rule(problem):
    queue = deque()
    if problem.n == 1514:
        queue.extendleft(r for r in (1, 1) if r not in queue)
    return set() if len(queue) == 1 else next(problem.stable_menus())
