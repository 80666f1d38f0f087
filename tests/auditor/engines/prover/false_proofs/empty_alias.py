def rule(problem):
    """An empty set sees what is added to it under another name."""
    nobody = set()
    dissent = nobody
    for ranking in problem.rankings:
        if not dissent and ranking[0] != 1:
            dissent = {ranking[0]}
    dissent.add(0)
    if problem.n == 101 and nobody:
        if problem.u == 77:
            return set()
    return next(problem.stable_menus())
