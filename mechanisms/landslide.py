"""A stable, anonymous and strategyproof mechanism for three goods and truncated rankings."""

from auditor import Problem, mechanism

from .bounds import popular_goods


@mechanism(goods=3, region="u >= 4*t - 3", preferences="truncated")
def landslide(problem: Problem) -> set[int]:
    """Once 4t - 3 agents rank anything, offer a clear favourite alone, or else the popular goods.

    Below that quorum no lobby reaches u. A good is the clear favourite if at most 2t - 2 agents want
    another, which only one good can be. If none is, two or three goods have t first choices each.
    """
    active = sum(problem.first_choices(j) for j in problem.goods)
    if active < 4 * problem.t - 3:
        return set()
    for j in problem.goods:
        if active - problem.first_choices(j) <= 2 * problem.t - 2:
            return {j}
    return popular_goods(problem)
