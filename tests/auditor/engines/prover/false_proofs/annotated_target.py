def rule(problem):
    scores = {}
    if problem.n == 1514:
        scores[1][2]: int
    return next(problem.stable_menus())
