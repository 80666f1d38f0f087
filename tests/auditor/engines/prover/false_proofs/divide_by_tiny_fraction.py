from fractions import Fraction


def rule(problem):
    """A fraction that divides a float becomes a float first, which may be 0.0."""
    chance = Fraction(1, 3**problem.n)
    return max(problem.stable_menus(), key=lambda menu: 0.5 * len(menu) / chance)
