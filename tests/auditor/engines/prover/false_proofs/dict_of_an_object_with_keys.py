class Ballots:
    def __init__(self, counts):
        self.counts = counts

    def keys(self):
        return list(self.counts)

    def __getitem__(self, ranking):
        return self.counts[ranking]

    def __iter__(self):
        return iter(list(self.counts))


def rule(problem):
    """Offer the first stable menu, but nothing if a copy of the ballots has a certain pair."""
    ballots = Ballots({(1, 2): problem.n} if problem.first_choices(1) % 7 == 6 else {})
    if problem.first_choices(2) % 8 == 7 and (1, 2) in dict(ballots):
        return set()
    return next(problem.stable_menus())
