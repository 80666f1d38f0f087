from collections import namedtuple


class Race(namedtuple("Race", "first second")):
    def __init__(self, first, second):
        if first == 4001:
            raise ValueError("bad race")


def rule(problem):
    """Offer the first stable menu, once a named tuple has checked the race."""
    Race(problem.first_choices(1), problem.first_choices(2))
    return next(problem.stable_menus())
