from dataclasses import dataclass


@dataclass
class Plan:
    seats: int


def rule(problem):
    """Offer the first stable menu, after a search among plans that have no order when their scores tie."""
    max((min(k, 5000), Plan(k)) for k in range(problem.first_choices(1) + 1))
    return next(problem.stable_menus())
