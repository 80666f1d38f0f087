import contextlib


def rule(problem):
    """Offer the first stable menu, after a search in which a score may be missing."""
    scores = {1: problem.n, 2: None if problem.n == 4001 else 0}
    with contextlib.suppress(KeyError):
        max([1, 2, 3], key=lambda good: scores[good])
    return next(problem.stable_menus())
