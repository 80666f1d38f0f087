def rule(problem):
    """Offer the first stable menu, but nothing if two scores are missing."""
    missing = "nan"
    first = float(missing) if problem.first_choices(1) % 7 == 6 else 1.0
    second = first if problem.first_choices(2) % 8 != 7 else float(missing)
    scores = {first, second}
    if len(scores) - (1.0 in scores) == 2:
        return set()
    return next(problem.stable_menus())
