from dataclasses import dataclass, field


@dataclass
class Election:
    votes: int
    bonus: int = field(default=0, init=False)


class LargeElection(Election):
    bonus = 10


def rule(problem):
    """Offer the first stable menu, but nothing if a bonus makes up one count."""
    election = LargeElection(problem.n)
    if election.bonus and election.votes == 4001:
        return set()
    return next(problem.stable_menus())
