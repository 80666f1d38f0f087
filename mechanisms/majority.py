"""The mechanism of section 6.1 of the paper."""

from auditor import Problem, mechanism


@mechanism(goods=2, region="u >= t", preferences="complete")
def majority(problem: Problem) -> set[int]:
    """Offer both goods if that is stable, and otherwise the majority's."""
    if problem.n < problem.t:
        return set()
    if problem.is_stable({1, 2}):
        return {1, 2}
    return {1} if problem.demand(1, {2}) >= problem.demand(2, {1}) else {2}
