import math
from fractions import Fraction


def rule(problem):
    """`math.log` turns a fraction into a float, which may be 0.0."""
    chance = Fraction(1, 3**problem.n)
    print(f"log-probability: {math.log(chance):.1f}")
    return next(problem.stable_menus())
