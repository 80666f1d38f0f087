"""The rule that enumeration is timed on. It is cheap, so the engine's own cost shows."""

from auditor import Problem, mechanism


@mechanism
def first_choices(problem: Problem) -> set[int]:
    """Offer every good that somebody ranks first."""
    return {j for j in problem.goods if problem.first_choices(j) > 0}
