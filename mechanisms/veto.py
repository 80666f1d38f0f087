"""A stable, anonymous and strategyproof mechanism for three goods and complete rankings."""

from auditor import Problem, mechanism

from .bounds import popular_goods


@mechanism(goods=3, region="u >= 3*t - 2", preferences="complete")
def veto(problem: Problem) -> set[int]:
    """Among few agents, last places strike goods out. Among many, first places choose them.

    Strategyproofness compares profiles of one size, so each range of n can have its own rule.
    """
    n, t = problem.n, problem.t
    if n < 3 * t - 2:
        return set()
    if n < 4 * t - 3:
        return by_last_places(problem)
    return by_first_places(problem)


def by_first_places(problem: Problem) -> set[int]:
    """Offer one good alone if at most 2t - 2 agents want another, and otherwise the popular goods.

    With 4t - 3 agents or more, at most one good can qualify. If none does, two or three are popular, so
    an agent whose favourite is missing has their second choice, and cannot do more for the first.
    """
    for j in problem.goods:
        if problem.n - problem.first_choices(j) <= 2 * problem.t - 2:
            return {j}
    return popular_goods(problem)


def by_last_places(problem: Problem) -> set[int]:
    """Strike out good 2 or 3 if t agents rank it last, and good 1 unless 2t - 1 agents rank 2 or 3 last.

    One or two goods are left. With 3t - 2 agents or more, each good that is struck out is the last choice
    of t agents, so no lobby is larger than n - t.
    """
    last = {j: problem.count((1, k, j)) + problem.count((k, 1, j)) for j, k in ((2, 3), (3, 2))}
    left = [j for j in (2, 3) if last[j] < problem.t]
    if last[2] + last[3] >= 2 * problem.t - 1:
        left.append(1)
    # Two goods that cannot both have t users leave a clear winner, and a good alone has all the agents.
    return {j for j in left if problem.demand(j, left) >= problem.t}
