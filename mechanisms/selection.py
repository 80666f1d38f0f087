"""Mechanisms that look at every stable menu and choose one."""

from auditor import Menu, Problem, mechanism

from . import EXISTENCE


@mechanism(goods="1..6", region=EXISTENCE)
def smallest_stable(problem: Problem) -> Menu | None:
    """The stable menu with the fewest goods; the first in lexicographic order."""
    return next(problem.stable_menus(), None)


@mechanism(goods="1..6", region=EXISTENCE)
def largest_stable(problem: Problem) -> Menu | None:
    """The stable menu with the most goods; the first in lexicographic order."""
    return max(problem.stable_menus(), key=len, default=None)


@mechanism(goods="1..6", region=EXISTENCE)
def best_stable(problem: Problem) -> Menu | None:
    """The stable menu with the best total rank; the first of them by size.

    An agent's rank for a menu is the number of goods that they prefer to it, so the total is the
    sum of the lobbies. An agent who gets nothing counts every good that they rank.
    """

    def total_rank(menu: Menu) -> int:
        return sum(problem.demand(j, menu) for j in problem.goods if j not in menu)

    return min(problem.stable_menus(), key=total_rank, default=None)


@mechanism(goods="1..6", region=EXISTENCE)
def dictator(problem: Problem) -> Menu | None:
    """Each agent in turn keeps the stable menus that they like best."""
    menus = list(problem.stable_menus())
    for ranking in problem.rankings:
        if len(menus) <= 1:
            break
        best = next((j for j in ranking if any(j in menu for menu in menus)), None)
        menus = [menu for menu in menus if best is None or best in menu]
    return menus[0] if menus else None
