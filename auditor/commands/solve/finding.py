"""One stable menu, for a task with too many goods for the tables."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from auditor.commands.solve.listing import Found, listing, methods_text
from auditor.commands.solve.local import annealed_menu, greedy_menu
from auditor.commands.solve.sweep import suits_sweep
from auditor.commands.solve.task import Task
from auditor.engines.demands import Demands
from auditor.model.menus import Menu
from auditor.model.shrinking import NoExample
from auditor.runtime.budget import Budget, OutOfTime

Z3_SECONDS = 5.0
"""z3 is mostly either quick or hopeless. After this long, branch and bound takes over."""


def any_menu(task: Task, budget: Budget, *, exact: bool = True) -> Found:
    """A stable menu, or a total of 0. Unless the search is `exact`, it asks no solver, and may give up."""
    methods: list[str] = []
    if not (settled := task.settled()):
        return Found((), 0, methods_text(methods))
    menu, rest = settled
    for block, part in rest.without_idle_goods().parts():
        found, method = _any_of_part(part, budget, exact)
        methods.append(method)
        if isinstance(found, NoExample):
            return Found((), 0 if found is NoExample.IMPOSSIBLE else None, methods_text(methods))
        menu |= block.restore(found)
    return Found((menu,), None, methods_text(methods))


def _any_of_part(task: Task, budget: Budget, exact: bool) -> tuple[Menu | NoExample, str]:
    # A menu that heeds every lobby of t is stable at any larger u too, and it serves the agents better.
    for u in (np.minimum(task.t, task.u), task.u):
        if (menu := greedy_menu(replace(task, u=u), budget)) is not None:
            return menu, "greedy"
    small = Demands(task.packed).tables is not None
    if not small and (menu := annealed_menu(task, budget)) is not None:
        return menu, "annealing"
    if not (small or exact):
        return NoExample.UNKNOWN, "annealing"
    with suppress(OutOfTime):
        last_resort = small or suits_sweep(task) or not task.suits_floats
        menus, _, method = listing(task, budget if last_resort else budget.within(Z3_SECONDS))
        return next(menus, NoExample.IMPOSSIBLE), method
    budget.check()
    from auditor.commands.solve.branching import branch_and_bound
    from auditor.commands.solve.highs import Program

    program = Program(task)
    if (menu := program.suggestion(budget.left / 2)) is not None:
        return menu, "HiGHS"
    found = (menu for menu, _ in branch_and_bound(task, program, budget) if menu is not None)
    return next(found, NoExample.IMPOSSIBLE), "branch and bound"
