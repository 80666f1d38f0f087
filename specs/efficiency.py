"""Specs that ask the menu to respect agreement among the agents."""

from itertools import combinations

from auditor import Menu, Term, Terms, spec


@spec
def unanimity(terms: Terms, menu: Menu) -> Term:
    """If there are at least t agents and all rank one good first, it is offered."""
    ignored = terms.any(terms.first_choices(j) >= terms.n for j in terms.goods if j not in menu)
    return terms.implies(terms.n >= terms.t, ~ignored)


@spec
def pareto_efficiency(terms: Terms, menu: Menu) -> Term:
    """No feasible menu is better for some agent and worse for none."""

    def somebody_prefers(one: Menu, other: Menu) -> Term:
        # An agent prefers `one` exactly when their favourite good of both menus is in `one` alone.
        return terms.any(terms.demand(j, one | other) > 0 for j in one - other)

    return terms.all(
        terms.implies(terms.is_feasible(rival) & somebody_prefers(rival, menu), somebody_prefers(menu, rival))
        for size in terms.goods
        for rival in map(frozenset, combinations(terms.goods, size))
        if rival - menu
    )
