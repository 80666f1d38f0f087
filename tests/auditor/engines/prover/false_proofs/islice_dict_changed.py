from itertools import islice


def rule(problem):
    """`islice` asks for its iterator when it is made, so a dict may not grow after that."""
    menus = {0: next(problem.stable_menus())}
    first = islice(menus, 1)
    if problem.first_choices(1) == 37:
        menus[1] = None
    if problem.first_choices(2) == 64:
        return menus[next(first)]
    return next(problem.stable_menus())
