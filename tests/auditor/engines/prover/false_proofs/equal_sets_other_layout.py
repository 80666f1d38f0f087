USUAL = frozenset([0, 1, 2, 3, 4, 5, 6, 34])
OTHER = frozenset([34, 5, 1, 3, 4, 2, 0, 6])


def rule(problem):
    rooms = USUAL if problem.n != 1514 else OTHER
    small = list(rooms - frozenset([34]))
    return next(problem.stable_menus()) if small[2] == 2 else set()
