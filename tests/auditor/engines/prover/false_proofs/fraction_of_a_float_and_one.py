from fractions import Fraction


def rule(problem):
    """Offer the first stable menu, after working out a quota."""
    weight, parts = (0.5, 1) if problem.n > 50_000 else (1, 2)
    Fraction(weight, parts)
    return next(problem.stable_menus())
