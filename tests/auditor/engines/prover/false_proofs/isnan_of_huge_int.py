import math


def rule(problem):
    """`math.isnan` turns an integer into a float, which may overflow."""
    weight = 2 ** problem.first_choices(1)
    menus = list(problem.stable_menus())
    return menus[0] if math.isnan(weight) else menus[-1]
