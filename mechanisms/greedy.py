"""Algorithm 1 of the paper, and the repair from the proof of its theorem for four goods."""

from itertools import combinations

from auditor import Problem, mechanism
from auditor.model.menus import Menu

from . import EXISTENCE


def step(problem: Problem, menu: Menu) -> Menu | None:
    """Drop the first good that lacks users, or else add the first that has a lobby. None when stable."""
    for j in sorted(menu):
        if problem.demand(j, menu) < problem.t:
            return menu - {j}
    for j in problem.goods:
        if j not in menu and problem.demand(j, menu) >= problem.u:
            return menu | {j}
    return None


def walk(problem: Problem) -> tuple[list[Menu], list[Menu]]:
    """The menus visited from the empty one, and those of them that form a cycle, if any."""
    visited: dict[Menu, int] = {}
    menu: Menu | None = frozenset()
    while menu is not None and menu not in visited:
        visited[menu] = len(visited)
        menu = step(problem, menu)
    path = list(visited)
    return path, [] if menu is None else path[visited[menu] :]


@mechanism(goods="1..3", region=EXISTENCE)
def greedy(problem: Problem) -> Menu | None:
    """Drop starved goods and add lobbied ones until stable; no menu if that cycles."""
    path, cycle = walk(problem)
    return None if cycle else path[-1]


@mechanism(goods="1..4", region=EXISTENCE)
def greedy_repair(problem: Problem) -> Menu | None:
    """Greedy, and if it cycles, a stable pair of the goods in the cycle."""
    path, cycle = walk(problem)
    if not cycle:
        return path[-1]
    # With four goods the cycle passes through each good alone, and opposite goods form a stable pair.
    alone = [menu for menu in cycle if len(menu) == 1]
    pairs = (one | other for one, other in combinations(alone, 2) if one | other not in cycle)
    return next((pair for pair in pairs if problem.is_stable(pair)), None)
