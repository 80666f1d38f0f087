def rule(problem):
    """Python 3.11 refuses None for `reverse`."""
    late = None if problem.first_choices(1) == 37 else True
    return sorted(problem.stable_menus(), key=len, reverse=problem.first_choices(2) == 64 and late)[0]
