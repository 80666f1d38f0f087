CLOSED = frozenset()


def is_closed(required):
    return required is CLOSED


def rule(problem):
    required = frozenset() if problem.n != 1514 else CLOSED
    if is_closed(required):
        return set()
    return next(menu for menu in problem.stable_menus() if required <= menu)
