import heapq


def rule(problem):
    """Offer the first stable menu, after a ranking of goods that may have no scores."""
    has_scores = problem.first_choices(1) % 7 != 6
    candidates = problem.goods if problem.first_choices(2) % 8 == 7 else problem.goods[:1]
    heapq.nlargest(1, candidates, key=lambda j: problem.first_choices(j) if has_scores else None)
    return next(problem.stable_menus())
