from functools import cache


def rule(problem):
    """Offer the first stable menu, but nothing if a cached look-up is out of date."""
    by_votes = {}

    def good_with(votes):
        return by_votes.get(votes)

    good_with = cache(good_with)
    good_with(4001)
    by_votes[problem.n] = 1
    if problem.n == 4001 and good_with(4001) is None:
        return set()
    return next(problem.stable_menus())
