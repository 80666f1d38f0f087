"""The greedy walk over menus, which is Algorithm 1 of the paper."""

from auditor.model.menus import Menu
from auditor.model.problem import Problem


def _step(problem: Problem, menu: Menu) -> Menu | None:
    """Drop the first good that lacks users, or else add the first that has a lobby. None when stable."""
    for j in sorted(menu):
        if problem.demand(j, menu) < problem.t:
            return menu - {j}
    for j in problem.goods:
        if j not in menu and problem.demand(j, menu) >= problem.u:
            return menu | {j}
    return None


def greedy_walk(problem: Problem) -> tuple[list[Menu], list[Menu]]:
    """The menus visited from the empty one, and those of them that form a cycle, if any."""
    visited: dict[Menu, int] = {}
    menu: Menu | None = frozenset()
    while menu is not None and menu not in visited:
        visited[menu] = len(visited)
        menu = _step(problem, menu)
    path = list(visited)
    return path, [] if menu is None else path[visited[menu] :]
