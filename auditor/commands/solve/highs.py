"""The best stable menu of a settled task, as a mixed-integer program for the solver HiGHS."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import coo_array

from auditor.commands.solve.task import Task
from auditor.engines.demands import menu_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Undecided

_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


class Program:
    """Variable j < g says that good j is offered. Each other one says that some set of goods is all left out.

    Take an agent who ranks the set S above j. They are in the lobby for j if S + j is left out, and they use
    j if S is left out but S + j is not. So users, lobbies and the total rank are all linear.
    """

    def __init__(self, task: Task, depth: float = math.inf) -> None:
        """A `depth` follows each ranking through only that many possible goods. This gives only a bound."""
        self._task, packed, g = task, task.packed, task.packed.g
        possible, goods = task.possible.tolist(), packed.goods.tolist()
        sets = {0: g}  # From a bit mask to its variable. The empty set's is fixed at 1.
        rows: list[tuple[Iterable[tuple[int, int]], int]] = []  # Each sum is at most its number.
        # users(j) >= t x_j, and lobby(j) <= (u - 1)(1 - x_j).
        shortfalls = [Counter({j: t}) for j, t in enumerate(task.t.tolist())]
        lobbies = [Counter({j: u - 1}) for j, u in enumerate(task.u.tolist())]
        ranks: Counter[int] = Counter()
        for start, length, count in np.column_stack((packed.starts, packed.lengths, packed.counts)).tolist():
            above = 0
            for place, j in enumerate(ranking := goods[start : start + length]):
                before = sets[above]
                if possible[j] and above.bit_count() >= depth:
                    # Agents who get this far count as users of every later good, and in no lobby.
                    for later in ranking[place:]:
                        shortfalls[later][before] -= count
                    break
                above |= possible[j] << j
                if above not in sets:
                    new = sets[above] = g + len(sets)
                    # Once the goods are 0 or 1, these make `new` equal to `before` and not j.
                    rows.append(([(new, 1), (before, -1)], 0))
                    rows.append(([(new, 1), (j, 1)], 1))
                    rows.append(([(before, 1), (new, -1), (j, -1)], 0))
                shortfalls[j][before] -= count
                for sums in (shortfalls[j], lobbies[j], ranks):
                    sums[sets[above]] += count
        rows += [(each.items(), 0) for each in shortfalls]
        rows += [(each.items(), u - 1) for each, u in zip(lobbies, task.u.tolist(), strict=True)]
        rows.append(([(j, 1) for j in range(g)], task.most))

        size = g + len(sets)
        entries = np.array([(row, *term) for row, (terms, _) in enumerate(rows) for term in terms]).T
        places = entries[:2].astype(np.int32)
        self._matrix = coo_array((entries[2].astype(float), tuple(places)), (len(rows), size)).tocsr()
        self._limits = np.array([limit for _, limit in rows], float)
        self._cost = np.bincount(list(ranks), list(ranks.values()), size)
        self._low, self._high = np.zeros(size), np.ones(size)
        self._low[g], self._high[:g] = 1, possible

    def relaxed_bound(self, seconds: float) -> int:
        """A bound on the total rank that lets goods be offered in part, or 0 if time ran out."""
        bounds = np.column_stack((self._low, self._high))
        options = {"time_limit": seconds}
        done = linprog(
            self._cost, self._matrix, self._limits, bounds=bounds, method="highs-ipm", options=options
        )
        return _rounded_up(done.fun) if done.status == _OPTIMAL else 0

    def solve(self, seconds: float, *, below: int | None = None) -> tuple[Menu | None, float]:
        """The best stable menu found with a total rank `below` this, and a bound for all such menus.

        The bound is infinite if there is no such menu. Without `below`, any stable menu will do.
        """
        g = self._task.packed.g
        constraints = [LinearConstraint(self._matrix, ub=self._limits)]
        if below is not None:
            constraints.append(LinearConstraint(self._cost, ub=below - 0.5))
        done = milp(
            self._cost,
            constraints=constraints,
            bounds=Bounds(self._low, self._high),
            integrality=np.arange(len(self._cost)) < g,
            # No total rank is negative, so the first menu that is found has a relative gap of at most 1.
            options={"time_limit": seconds, "mip_rel_gap": 1 if below is None else 0},
        )
        if done.status == _INFEASIBLE:
            return None, math.inf
        if done.status not in (_OPTIMAL, _OUT_OF_TIME):
            raise Undecided(f"the solver HiGHS gave up ({done.message})")
        if done.x is None:
            return None, 0
        menu = menu_of(done.x[:g] > 0.5)
        if not self._task.is_stable(menu):
            raise Undecided("the solver HiGHS gave a menu that is stable only after rounding")
        return menu, _rounded_up(done.mip_dual_bound)


def _rounded_up(bound: float | None) -> int:
    """A total rank is a whole number. The margin is far wider than the solver's tolerance."""
    return math.ceil(bound - 0.25) if bound and bound > 0 else 0
