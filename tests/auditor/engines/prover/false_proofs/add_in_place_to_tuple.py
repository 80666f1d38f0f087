from typing import NamedTuple


class Tally(NamedTuple):
    votes: int

    def __add__(self, more):
        return Tally(self.votes + more)

    def __iadd__(self, more):
        assert more != 4001
        return Tally(self.votes + more)


def rule(problem):
    """Offer the first stable menu, after adding to a tally that refuses one count."""
    total = Tally(0)
    total += problem.first_choices(1)
    return next(problem.stable_menus())
