"""Algorithm 1 of the paper, and the repair from the proof of its theorem for four goods."""

from itertools import combinations

from auditor import Menu, Problem, greedy_walk, mechanism

from . import EXISTENCE


@mechanism(goods="1..3", region=EXISTENCE)
def greedy(problem: Problem) -> Menu | None:
    """Drop starved goods and add lobbied ones until stable; no menu if that cycles."""
    path, cycle = greedy_walk(problem)
    return None if cycle else path[-1]


@mechanism(goods="1..4", region=EXISTENCE)
def greedy_repair(problem: Problem) -> Menu | None:
    """Greedy, and if it cycles, a stable pair of the goods in the cycle."""
    path, cycle = greedy_walk(problem)
    if not cycle:
        return path[-1]
    # With four goods the cycle passes through each good alone, and opposite goods form a stable pair.
    alone = [menu for menu in cycle if len(menu) == 1]
    pairs = (one | other for one, other in combinations(alone, 2) if one | other not in cycle)
    return next((pair for pair in pairs if problem.is_stable(pair)), None)
