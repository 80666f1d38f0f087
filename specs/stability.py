"""Stability and its two halves."""

from auditor import Menu, Term, Terms, spec


@spec(needs_menu=True)
def stability(terms: Terms, menu: Menu) -> Term:
    """There is a menu, and it is feasible and uncontestable."""
    return terms.is_stable(menu)


@spec
def feasibility(terms: Terms, menu: Menu) -> Term:
    """Every offered good has at least t users."""
    return terms.is_feasible(menu)


@spec
def uncontestability(terms: Terms, menu: Menu) -> Term:
    """No good that is left out has a lobby of u agents."""
    return terms.is_uncontestable(menu)
