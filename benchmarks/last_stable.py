"""A mechanism that reads every stable menu, so that many misreports can matter."""

from auditor import Menu, Problem, mechanism


@mechanism
def last_stable(problem: Problem) -> Menu | None:
    """Offer the last, hence a largest, stable menu."""
    menus = list(problem.stable_menus())
    return menus[-1] if menus else None
