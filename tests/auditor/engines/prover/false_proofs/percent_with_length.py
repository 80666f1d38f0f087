def rule(problem):
    if problem.n == 1514:
        print("%ld" % (problem.n * 1e308))
    return next(problem.stable_menus())
