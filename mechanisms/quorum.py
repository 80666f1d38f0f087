"""A stable, anonymous and strategyproof mechanism for two goods and truncated rankings."""

from auditor import Problem, mechanism

from .bounds import popular_goods


@mechanism(goods=2, region="u >= 2*t - 1", preferences="truncated")
def quorum(problem: Problem) -> set[int]:
    """Offer the goods that t agents rank first, once 2t - 1 agents rank anything.

    Below the quorum no lobby reaches u, and an agent who wants anything is already counted. At the
    quorum some good is offered, so an agent can only want their favourite, and already backs it.
    """
    if problem.first_choices(1) + problem.first_choices(2) < 2 * problem.t - 1:
        return set()
    return popular_goods(problem)
