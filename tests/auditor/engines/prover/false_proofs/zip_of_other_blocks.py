def rule(problem):
    """Offer the first stable menu, but nothing if two rotas with the same totals differ."""
    x, y = problem.first_choices(1) // 1000, problem.first_choices(2) // 1000
    ours = [good for _ in [0] * x for good in [1] * y + [2] * y]
    theirs = [good for _ in [0] * y for good in [1] * x + [2] * x]
    if any(a != b for a, b in zip(ours, theirs, strict=True)):
        return set()
    return next(problem.stable_menus())
