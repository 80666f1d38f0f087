def rule(problem):
    """Two names that a round binds to one list both see what later rounds append."""
    streak = saved = []
    for ranking in problem.rankings:
        if ranking[0] == 1:
            streak = saved = []
        else:
            streak.append(ranking[0])
            streak = saved
    return set() if streak[500:] else next(problem.stable_menus())
