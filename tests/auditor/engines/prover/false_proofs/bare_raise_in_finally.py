def rule(problem):
    """A bare `raise` in `finally` raises the exception in flight, not the one being handled."""
    gap = problem.first_choices(1) - 37
    try:
        try:
            if problem.first_choices(2) == 64:
                raise KeyError
        except KeyError:
            try:
                100 // gap
            finally:
                raise
    except KeyError:
        pass
    return next(problem.stable_menus())
