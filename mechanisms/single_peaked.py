"""Stable, anonymous and strategyproof mechanisms for rankings that are single-peaked along 1, 2, ..., g."""

from auditor import Problem, mechanism


@mechanism(goods=3, region="u >= t", preferences="single-peaked")
def three_in_line(problem: Problem) -> set[int]:
    """Offer each end of the line that t agents rank first, and the middle if t agents would use it.

    An agent whose end is missing counts towards the middle, which is their second choice.
    """
    ends = {j for j in (1, 3) if problem.first_choices(j) >= problem.t}
    return ends | {2} if problem.demand(2, ends) >= problem.t else ends


@mechanism(goods=4, region="u >= 2*t - 1", preferences="single-peaked")
def four_in_line(problem: Problem) -> set[int]:
    """Offer each end of the line that 2t - 1 agents rank first, and let the others choose in the middle.

    They choose between goods 2 and 3 as in `quorum`: nothing unless there are 2t - 1 of them.
    """
    quorum = 2 * problem.t - 1
    ends = {j for j in (1, 4) if problem.first_choices(j) >= quorum}
    users = {j: problem.demand(j, ends | {2, 3}) for j in (2, 3)}
    if users[2] + users[3] < quorum:
        return ends
    return ends | {j for j in users if users[j] >= problem.t}
