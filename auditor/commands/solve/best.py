"""The best stable menu, for a task with too many goods for the tables."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from auditor.commands.solve.finding import Z3_SECONDS
from auditor.commands.solve.sweep import suits_sweep, sweep
from auditor.commands.solve.task import Task
from auditor.engines.demands import menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import OUT_OF_TIME, Budget, OutOfTime

if TYPE_CHECKING:
    from auditor.commands.solve.highs import Program

NEIGHBOURHOOD = 20
"""About this many goods are quick for the solver to decide together."""
_PATIENCE = 25
_FEW_MENUS = 10
MANY_ENTRIES = 10_000
"""Beyond this, the bound from whole rankings is slow, and one from their first two goods comes first."""
_SECONDS_BETWEEN_REPORTS = 1.0


def better_menus(task: Task, start: Menu, budget: Budget) -> Iterator[tuple[Menu, int]]:
    """Stable menus from `start` on, each with a bound on the best total rank. The last meets its bound."""
    certain, rest = task.surely_settled()
    parts = [(block, _Part(part, block.part_of(start - certain))) for block, part in rest.parts()]

    def so_far() -> tuple[Menu, int]:
        menu = certain.union(*(block.restore(part.menu) for block, part in parts))
        return menu, sum(part.bound for _, part in parts)

    yield so_far()
    reported = time.monotonic()
    # Each stage visits every part before the next begins, so that a time-out leaves none of them untouched.
    # It gets a share of the time that is left. The last gives the hard parts what the easy ones did not use.
    stages = [_Part.list_all, _Part.refine, _Part.relax, _Part.prove, _Part.prove]
    for stage, share in zip(stages, (0.25, 0.25, 0.9, 0.9, 0.9), strict=True):
        unproved = [part for _, part in parts if part.bound < part.rank]
        for done, part in enumerate(unproved):
            budget.check()
            work = _Part.try_all if part.batches else stage
            for _ in work(part, budget.within(share * budget.left / (len(unproved) - done))):
                if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                    yield so_far()
                    reported = time.monotonic()
        yield so_far()
    if any(part.bound < part.rank for _, part in parts):
        raise OutOfTime(OUT_OF_TIME)


@dataclass
class _Part:
    """The best menu so far of one part. Each stage pauses whenever it may have improved `menu` or `bound`."""

    task: Task
    menu: Menu

    def __post_init__(self) -> None:
        self.rank = self.task.total_rank(self.menu)
        self.bound = self.task.total_rank(menu_of(self.task.possible))
        self._floats = self.task.suits_floats
        self.batches = sweep(self.task) if suits_sweep(self.task) else None

    @cached_property
    def _program(self) -> "Program":
        from auditor.commands.solve.highs import Program

        return Program(self.task)

    def _consider(self, menu: Menu | None) -> None:
        if menu is not None and (rank := self.task.total_rank(menu)) < self.rank:
            self.menu, self.rank = menu, rank

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, int(min(self.rank, bound)))

    def try_all(self, budget: Budget) -> Iterator[None]:
        """Go on with the sweep from where the last stage left it."""
        assert self.batches
        for menus, ranks in self.batches:
            if len(ranks):
                self._consider(menu_of(menus[ranks.argmin()]))
            if not budget.left:
                return
            yield
        self.bound = self.rank

    def refine(self, budget: Budget) -> Iterator[None]:
        """Let the solver decide a few goods at a time, while the others stay as they are.

        On a large task this finds good menus long before the solver would. The goods are drawn at random,
        with a bias to those whose demand is near the users that they need.
        """
        from auditor.commands.solve.highs import Program

        task, chance, failures = self.task, np.random.default_rng(0), 0
        goods, size = np.flatnonzero(task.possible), float(NEIGHBOURHOOD)
        while self._floats and len(goods) > 1.3 * size and failures < _PATIENCE and budget.left:
            offered = task.packed.flags(self.menu)
            distances = np.abs(task.packed.demands(offered) - task.t + 0.5)[goods]
            nearest = np.argsort(distances * chance.exponential(size=len(goods)))[: int(size)]
            fixed = ~task.packed.flags(goods[nearest] + 1)
            certain, rest = task.surely_settled((fixed & offered, ~fixed | offered))
            started = time.monotonic()
            menu = Program(rest).suggestion(min(budget.left, 3.0), below=self.rank)
            size *= 1.1 if time.monotonic() < started + 1 else 0.85
            failures = failures + 1 if menu is None else 0
            self._consider(None if menu is None else certain | menu)
            yield

    def relax(self, budget: Budget) -> Iterator[None]:
        from auditor.commands.solve.highs import Program

        if self._floats:
            for shallow in (True, False) if len(self.task.packed.goods) > MANY_ENTRIES else (False,):
                program = Program(self.task, depth=2) if shallow else self._program
                everything = self.task.packed.flags(()), self.task.possible
                self._raise_bound(program.relaxed(everything, budget.left).bound)
                yield

    def list_all(self, budget: Budget) -> Iterator[None]:
        """Where u is near t, few menus are stable, and z3 lists them sooner than HiGHS can find a bound."""
        from auditor.commands.solve.smt import z3_menus

        if self._floats and len(self.task.packed.goods) > MANY_ENTRIES:
            return
        with suppress(OutOfTime):
            menus = z3_menus(self.task, budget.within(Z3_SECONDS) if self._floats else budget)
            for count, menu in enumerate(menus):
                self._consider(menu)
                yield
                if self._floats and count > _FEW_MENUS:
                    return
            self.bound = self.rank

    def prove(self, budget: Budget) -> Iterator[None]:
        if not self._floats:
            yield from self.list_all(budget)
            return
        from auditor.commands.solve.branching import branch_and_bound

        with suppress(OutOfTime):
            for menu, bound in branch_and_bound(self.task, self._program, budget, self.rank):
                self._consider(menu)
                self._raise_bound(bound)
                yield
