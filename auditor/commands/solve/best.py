"""One stable menu, and then the best one, for a task with too many goods for the tables."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from auditor.commands.solve.local import annealed, greedy_menu
from auditor.commands.solve.task import Task
from auditor.engines.demands import menu_of
from auditor.model.menus import NOTHING, Menu
from auditor.model.shrinking import NoExample
from auditor.runtime.budget import Budget, OutOfTime

if TYPE_CHECKING:
    from auditor.commands.solve.highs import Program

MAX_AGENTS_FOR_FLOATS = 200_000
"""HiGHS lets a variable be off by a millionth. With many more agents, that could add up to a whole one."""
SWEEPS = 300
_SECONDS_BETWEEN_REPORTS = 1.0


def any_menu(task: Task, budget: Budget, *, exact: bool = True) -> Menu | NoExample:
    """A stable menu. Unless the search is `exact`, it asks no solver, and may give up."""
    if not (settled := task.settled()):
        return NoExample.IMPOSSIBLE
    menu, rest = settled
    for block, part in rest.parts():
        found = _any_of_part(part, budget, exact)
        if isinstance(found, NoExample):
            return found
        menu |= block.restore(found)
    return menu


def _any_of_part(task: Task, budget: Budget, exact: bool) -> Menu | NoExample:
    # A menu that heeds every lobby of t is stable at any larger u too, and it serves the agents better.
    for u in (np.minimum(task.t, task.u), task.u):
        if (menu := greedy_menu(replace(task, u=u), budget, steps=5)) is not None:
            return menu
    if not exact:
        return next(annealed(task, NOTHING, SWEEPS // 5, budget, rank_weight=0), NoExample.UNKNOWN)
    if task.packed.counts.sum() > MAX_AGENTS_FOR_FLOATS:
        from auditor.commands.solve.smt import z3_menus

        return next(z3_menus(task, budget), NoExample.IMPOSSIBLE)
    from auditor.commands.solve.highs import Program

    menu, bound = Program(task).solve(budget.left)
    if menu is None and bound < math.inf:
        raise OutOfTime("the time limit was reached")
    return NoExample.IMPOSSIBLE if menu is None else menu


def better_menus(task: Task, start: Menu, budget: Budget) -> Iterator[tuple[Menu, int]]:
    """Stable menus from `start` on, each with a bound on the best total rank. The last meets its bound."""
    settled = task.settled()
    assert settled, "the start is a stable menu"
    certain, rest = settled
    parts = [(block, _Part(part, block.part_of(start - certain))) for block, part in rest.parts()]

    def so_far() -> tuple[Menu, int]:
        menu = certain.union(*(block.restore(part.menu) for block, part in parts))
        return menu, sum(part.bound for _, part in parts)

    yield so_far()
    reported = time.monotonic()
    # Each stage visits every part before the next begins, so that a time-out leaves none of them untouched.
    for stage in (_Part.anneal, _Part.relax, _Part.prove, _Part.prove):
        unproved = [part for _, part in parts if part.bound < part.rank]
        for done, part in enumerate(unproved):
            budget.check()
            for _ in stage(part, budget.within(0.9 * budget.left / (len(unproved) - done))):
                if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                    yield so_far()
                    reported = time.monotonic()
        yield so_far()
    if any(part.bound < part.rank for _, part in parts):
        raise OutOfTime("the time limit was reached")


@dataclass
class _Part:
    """The best menu so far of one part. Each stage pauses whenever it may have improved `menu` or `bound`."""

    task: Task
    menu: Menu

    def __post_init__(self) -> None:
        self.rank = self.task.total_rank(self.menu)
        self.bound = self.task.total_rank(menu_of(self.task.possible))
        self._floats = self.task.packed.counts.sum() <= MAX_AGENTS_FOR_FLOATS

    @cached_property
    def _program(self) -> "Program":
        from auditor.commands.solve.highs import Program

        return Program(self.task)

    def _consider(self, menu: Menu | None) -> None:
        if menu is not None and (rank := self.task.total_rank(menu)) < self.rank:
            self.menu, self.rank = menu, rank

    def anneal(self, budget: Budget) -> Iterator[None]:
        sweeps = min(SWEEPS, 3 * int(self.task.possible.sum()))
        with suppress(OutOfTime):
            for menu in annealed(self.task, self.menu, sweeps, budget, rank_weight=1):
                self._consider(menu)
                yield

    def relax(self, budget: Budget) -> Iterator[None]:
        if self._floats:
            self.bound = max(self.bound, min(self.rank, self._program.relaxed_bound(budget.left)))
        yield

    def prove(self, budget: Budget) -> Iterator[None]:
        if self._floats:
            menu, bound = self._program.solve(budget.left, below=self.rank)
            self._consider(menu)
            self.bound = max(self.bound, int(min(self.rank, bound)))
        else:
            from auditor.commands.solve.smt import z3_menus

            with suppress(OutOfTime):
                for menu in z3_menus(self.task, budget):
                    self._consider(menu)
                    yield
                self.bound = self.rank
        yield
