"""Stable menus under constraints: any, the best, the smallest u, and what to change if there is none."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from auditor.commands.solve.best import better_menus
from auditor.commands.solve.constraints import Constraint, Constraints
from auditor.commands.solve.finding import any_menu
from auditor.commands.solve.listing import TABLES, Found, every_menu
from auditor.commands.solve.task import MUST, Task
from auditor.engines.demands import Demands, Ints, PackedProfile, Tables, menus_of
from auditor.model.menus import Menu
from auditor.model.shrinking import NoExample, least, smaller_examples
from auditor.runtime.budget import Budget


class Planner:
    """Questions about one profile and one set of constraints. A limit that is reached raises `Undecided`."""

    def __init__(
        self, whole: PackedProfile, constraints: Constraints, budget: Budget, demands: Demands | None = None
    ) -> None:
        self._whole, self.constraints, self._budget = whole, constraints, budget
        struck = constraints.excluded
        self.demands = demands or Demands(whole.only(~whole.flags(struck)[whole.goods]) if struck else whole)
        self._packed, self._tables = self.demands.packed, self.demands.tables
        self._beyond = int(whole.counts.sum()) + 1

    def under(self, constraints: Constraints) -> "Planner":
        same_ballots = constraints.excluded == self.constraints.excluded
        return Planner(self._whole, constraints, self._budget, self.demands if same_ballots else None)

    def _task(self, t: int, u: int) -> Task:
        g, most = self._packed.g, self.constraints.max_goods
        # No demand is negative or exceeds n, so these thresholds mean the same, and they fit in 64 bits.
        pairs = [
            [max(0, min(k, self._beyond)) for k in pair] for pair in self.constraints.thresholds(g, t, u)
        ]
        own_t, own_u = np.array(pairs, np.int64).reshape(g, 2).T
        own_u[self._packed.flags(self.constraints.required)] = MUST
        rivals = np.array(self.constraints.rivals, np.int64).reshape(-1, 2) - 1
        return Task(self._packed, own_t, own_u, g if most is None else min(g, most), rivals)

    def find(self, t: int, u: int, limit: int) -> Iterator[Found]:
        """Up to `limit` stable menus. Each value improves on the one before, and the last is final."""
        self._budget.check()
        task = self._task(t, u)
        if self._tables:
            yield _among(self._tables, task.stable_masks(self._tables), limit)
            return
        yield (first := any_menu(task, self._budget))
        if first.menus and limit > 1:
            yield from every_menu(task, limit, self._budget)

    def one(self, t: int, u: int, *, exact: bool = True) -> Menu | NoExample:
        """Any stable menu. Unless the search is `exact`, it is quick, and may give up."""
        quick = not (exact or self._tables)
        found = any_menu(self._task(t, u), self._budget, exact=False) if quick else next(self.find(t, u, 1))
        return next(iter(found.menus), NoExample.IMPOSSIBLE if found.total == 0 else NoExample.UNKNOWN)

    def best(self, t: int, u: int, start: Menu | None = None) -> Iterator[Found]:
        """Ever better stable menus, of which the last is the best. `start` is one that is known."""
        task = self._task(t, u)
        if tables := self._tables:
            masks = task.stable_masks(tables)
            # Of menus with equal ranks, argmin takes the first, as `best-stable` does.
            best = masks[[tables.total_ranks[masks].argmin()]] if len(masks) else masks
            yield replace(_among(tables, best, 1), total=len(masks))
        elif start is None and not (first := any_menu(task, self._budget)).menus:
            yield first
        else:
            for menu, bound in better_menus(task, first.menus[0] if start is None else start, self._budget):
                yield Found((menu,), None, "reductions, local search, solvers", bound)

    def safe_u(self, t: int) -> int | None:
        """A u at which any ballots of this length have a stable menu, unless the goods are limited in number.

        The proof is under "Short lists" in docs/explanation/best-menu.md.
        """
        if self.constraints.max_goods is not None or self.constraints.contradictory:
            return None
        k, m = int(self._packed.lengths.max(initial=1)), max([t, *self.constraints.minimums.values()])
        return t + (k - 1) * (m - 1)

    def smallest_u(self, t: int, lacking: int) -> tuple[int, Menu] | None:
        """The smallest u with a stable menu, and such a menu, given a u that has none."""
        steps = list(self.smaller_us(t, lacking + 1))
        return steps[-1][:2] if steps else None

    def smaller_us(self, t: int, low: int) -> Iterator[tuple[int, Menu, int]]:
        """Ever smaller values of u from `low` up, each with a stable menu and a bound on the smallest such u.

        The last value is the smallest. There are none if the constraints contradict each other.
        A menu that is stable at u is stable at every larger u, so bisection is exact.
        """
        menu = self.constraints.required
        if self.constraints.contradictory:
            return

        def least_u(menu: Menu) -> int:
            offered = self._packed.flags(menu)
            lobbies, own = self._packed.demands(offered).tolist(), self.constraints.minimums
            left_out = set(range(1, self._packed.g + 1)).difference(menu, self.constraints.shut_out(menu))
            return max([low, *(lobbies[j - 1] + 1 + t - own.get(j, t) for j in left_out)])

        def attempt(u: int, exact: bool) -> Menu | NoExample:
            nonlocal low
            found = self.one(t, u, exact=exact)
            if found is NoExample.IMPOSSIBLE:
                low = u + 1
            return found

        # Real ballots mostly have a stable menu at once. If not, the greedy walk must end at the safe u.
        for u in (low, self.safe_u(t)):
            if u and low <= u < least_u(menu) and not isinstance(found := attempt(u, False), NoExample):
                menu = found
        yield least_u(menu), menu, low
        if not self._tables:  # The reductions alone rule out the lowest values.
            low = least(low, least_u(menu), lambda u: self._task(t, u).settled())
        for exact in (False, True):
            steps = smaller_examples(menu, least_u, partial(attempt, exact=exact), low=low, patience=64)
            for menu, _ in steps:
                yield least_u(menu), menu, low

    def _lacks_menu(self, constraints: Constraints, t: int, u: int | None) -> bool:
        if u is None:
            return constraints.contradictory
        return isinstance(self.under(constraints).one(t, u), NoExample)

    def clash(self, t: int, u: int | None) -> Constraints:
        """Constraints that allow no menu, of which none can be spared. It is empty if u alone allows none."""
        clash = self.constraints
        # A constraint can also create a menu, so one that was needed at first may be spared later.
        while spare := next((c for c in clash.each if self._lacks_menu(clash.changed(c), t, u)), None):
            clash = clash.changed(spare)
        return clash

    def changes(self, constraint: Constraint, t: int, u: int | None) -> Iterator[int | None]:
        """The nearest value of one constraint that allows a menu while all others stay. None drops it."""

        def helps(value: int | None) -> bool:
            return not self._lacks_menu(self.constraints.changed(constraint, value), t, u)

        # A lower minimum can help only by a menu with that good, which every still lower one allows too.
        # Likewise a higher one can help only by a menu without it. So bisection is exact on either side.
        def nearest(end: int) -> int:
            now, sign = constraint.value, 1 if end > constraint.value else -1
            return now + sign * least(1, abs(end - now), lambda step: helps(now + sign * step))

        ends = {"max-goods": [self._packed.g], "minimum": [1, self._beyond + t]}.get(constraint.option)
        if values := [nearest(end) for end in ends or () if helps(end)]:
            yield min(values, key=lambda value: abs(value - constraint.value))
        elif not ends and helps(None):
            yield None


def _among(tables: Tables, masks: Ints, limit: int) -> Found:
    """The first few of these menus, which are all the stable ones."""
    bound = int(tables.total_ranks[masks].min()) if len(masks) else None
    return Found(tuple(menus_of(masks[:limit])), len(masks), TABLES, bound)
