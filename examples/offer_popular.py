"""A first mechanism. Try: auditor audit examples/offer_popular.py"""

from auditor import Problem, mechanism


@mechanism
def offer_popular(problem: Problem) -> set[int]:
    """Offer every good that at least t agents rank first."""
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}
