"""Branch and bound, which shows in exact integers that no stable menu is better than the best one found."""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from auditor.commands.solve.highs import Program
from auditor.commands.solve.task import Range, Task
from auditor.engines.demands import menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget


def branch_and_bound(
    task: Task, program: Program, budget: Budget, below: float = math.inf
) -> Iterator[tuple[Menu | None, float]]:
    """After each step, a stable menu if a better one was found, and a bound on the best total rank.

    Only menus with a total rank `below` this are sought, and the bound never exceeds it. The last bound is
    the rank of the best menu, or `below` if there was none.

    Every stable menu that is better than the best so far lies in one of the waiting ranges. A range is
    dropped or narrowed only by `Task.narrowed` or by a bound, and both are exact.
    """
    turn = count(0, -1)  # Of ranges with equal bounds, the newest comes first.
    waiting: list[tuple[float, int, Range]] = [(0, next(turn), (task.packed.flags(()), task.possible))]
    while waiting and waiting[0][0] < below:
        budget.check()
        bound, _, within = heapq.heappop(waiting)
        better = None
        if narrow := task.narrowed(*within):
            certain, possible = narrow
            relaxed = program.relaxed(narrow, budget.left, enough=below)
            bound = max(bound, relaxed.bound)
            # In a range of one menu, this is that menu, whatever HiGHS says.
            menu = menu_of(certain | possible & (relaxed.shares > 0.5))
            if task.is_stable(menu) and (rank := task.total_rank(menu)) < below:
                better, below = menu, rank
            if bound < below and (free := possible & ~certain).any():
                good = np.where(free, np.abs(relaxed.shares - 0.5), np.inf).argmin()
                certain = certain | free & (relaxed.if_left_out >= below)
                possible = possible & ~(free & (relaxed.if_offered >= below))
                split = task.packed.flags([int(good) + 1])
                for half in (certain, possible & ~split), (certain | split, possible):
                    heapq.heappush(waiting, (bound, next(turn), half))
        yield better, min(below, waiting[0][0]) if waiting else below
    yield None, below
