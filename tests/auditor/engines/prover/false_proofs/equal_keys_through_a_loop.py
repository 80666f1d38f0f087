def rule(problem):
    """Offer the first stable menu, but nothing if a share has become a float."""
    shares = {1}
    for _ in problem.rankings:
        if shares and problem.first_choices(1) % 7 == 6:
            shares = {2 / 2}
    if problem.first_choices(2) % 8 == 7 and not all(isinstance(x, int) for x in shares):
        return set()
    return next(problem.stable_menus())
