def rule(problem):
    """An item of a range is as large as its start, however small the range is."""
    sizes = range(problem.u, problem.u + 3)
    if float(sizes[0]) > 1e16 and problem.t > 1:
        return {1}
    return next(problem.stable_menus())
