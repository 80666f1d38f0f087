LIMIT = 3737


def rule(problem):
    LIMIT = 0

    def limit(verbose=False):
        if verbose:
            global LIMIT
        return LIMIT

    return set() if problem.n == limit() else next(problem.stable_menus())
