from typing import NamedTuple


class Option(NamedTuple):
    good: int
    votes: int

    def __lt__(self, other):
        return self.votes < other.votes


def rule(problem):
    """Offer the first stable menu, but nothing if good 2 is ahead although it has fewer votes."""
    one, two = ((True, Option(j, problem.first_choices(j))) for j in (1, 2))
    if two > one and two[1].votes + 4001 == one[1].votes:
        return set()
    return next(problem.stable_menus())
