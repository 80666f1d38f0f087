def rule(problem):
    """A quotient of integers underflows to 0.0, and raises nothing."""
    chance = 1 / 2**problem.n
    return next(problem.stable_menus()) if chance > 0 else set()
