"""A settled task as a linear program, about which the solver HiGHS gives advice.

HiGHS computes in floating point, and some of its versions call feasible programs infeasible. So nothing
here passes on its word. A menu is checked before it is returned, and a bound is computed in integers.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from highspy import Highs, HighsModelStatus, HighsVarType
from numpy.typing import NDArray
from scipy.sparse import coo_array

from auditor.commands.solve.task import MUST, Range, Task
from auditor.engines.demands import Ints, menu_of
from auditor.model.menus import Menu

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Relaxation:
    """What is known of the stable menus in a range. Only `shares` is mere advice."""

    bound: float
    """None of them has a smaller total rank. It is a whole number, or infinite if there are none."""
    if_offered: Ints
    if_left_out: Ints
    """For each good, a bound for just those menus that have it, or that lack it."""
    shares: Floats
    """How much of each good HiGHS would offer, if goods could be offered in part."""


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
        largest = packed.demands(packed.flags(())).tolist()
        for j, rival in task.rivals.tolist():
            rows.append(([(j, 1), (rival, 1)], 1))
            if task.u[j] != MUST:  # With the rival offered, even the largest lobby meets the row.
                lobbies[j][rival] -= max(0, largest[j] - int(task.u[j]) + 1)
        rows += [(each.items(), 0) for each in shortfalls]
        rows += [(each.items(), u - 1) for each, u in zip(lobbies, task.u.tolist(), strict=True)]
        rows.append(([(j, 1) for j in range(g)], task.most))

        size = g + len(sets)
        entries = np.array([(row, *term) for row, (terms, _) in enumerate(rows) for term in terms]).T
        self._matrix = coo_array((entries[2], tuple(entries[:2])), (len(rows), size), np.int64).tocsr()
        self._limits = np.array([limit for _, limit in rows], np.int64)
        self._cost = np.array([ranks[variable] for variable in range(size)], np.int64)
        self._low, self._high = np.zeros(size, np.int64), np.ones(size, np.int64)
        self._low[g], self._high[:g] = 1, possible
        self._goods = np.arange(g, dtype=np.int32)

    def suggestion(self, seconds: float, *, below: float = math.inf) -> Menu | None:
        """A stable menu with a total rank `below` this, as good as HiGHS can find. None proves nothing."""
        g = len(self._goods)
        # No total rank is negative, so a gap of 1 is met by the first menu that is found.
        highs = self._loaded(time_limit=seconds, mip_rel_gap=float(below == math.inf))
        highs.changeColsIntegrality(g, self._goods, np.full(g, HighsVarType.kInteger))
        used = np.flatnonzero(self._cost).astype(np.int32)
        highs.addRow(-math.inf, below - 0.5, len(used), used, self._cost[used].astype(float))
        highs.run()
        menu = menu_of(self._shares(highs) > 0.5)
        return menu if self._task.is_stable(menu) and self._task.total_rank(menu) < below else None

    def relaxed(self, within: Range, seconds: float, *, enough: float = math.inf) -> Relaxation:
        """Let goods be offered in part. HiGHS may stop once it sees that the bound is `enough`."""
        g, highs, low, high = len(self._goods), self._relaxation, self._low.copy(), self._high.copy()
        low[:g], high[:g] = within
        highs.changeColsBounds(g, self._goods, low[:g].astype(float), high[:g].astype(float))
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("objective_bound", enough - 0.5)
        highs.run()
        highs.setOptionValue("solver", "simplex")  # From now on there is a basis to start from.
        bound, slopes, scale = self._bound(highs.getSolution().row_dual, self._cost, low, high)
        rises = (bound + np.maximum(sign * slopes[:g], 0) * (high - low)[:g] for sign in (1, -1))
        if_offered, if_left_out = (-(-each // scale) for each in rises)
        # With no cost, a bound above 0 says that 0 > 0 for any menu of the range.
        empty = highs.getModelStatus() == HighsModelStatus.kInfeasible and (
            self._bound(highs.getDualRay()[2], 0 * self._cost, low, high)[0] > 0
        )
        return Relaxation(
            math.inf if empty else -(-bound // scale), if_offered, if_left_out, self._shares(highs)
        )

    def _bound(self, duals: Any, cost: Ints, low: Ints, high: Ints) -> tuple[int, Ints, int]:
        """A lower bound on `scale` times the cost, its slope in each variable, and that scale.

        A stable menu meets every row, Ax ≤ b. So for any weights y ≥ 0, its cost cx is at least
        cx + y(Ax − b), which is least with each variable at one of its two ends. That is true whatever the
        weights are. The duals of HiGHS only make it a good bound, and wrong ones make it a poor one.
        """
        weights = np.zeros(len(self._limits))
        if len(duals) == len(weights):
            weights = np.nan_to_num(-np.array(duals)).clip(0, 2.0**60)
        # No sum below can exceed `scale` times this, so with a factor of 8 to spare, none overflows.
        largest = 1 + cost.sum(dtype=float) + weights @ self._row_sizes
        if not (scale := int(2.0**60 / largest)):
            return 0, 0 * cost, 1
        whole = (weights * scale).astype(np.int64)
        slopes = scale * cost + whole @ self._matrix
        return int(slopes @ np.where(slopes > 0, low, high) - whole @ self._limits), slopes, scale

    @cached_property
    def _row_sizes(self) -> Floats:
        return np.asarray(abs(self._matrix) @ np.ones(len(self._cost)) + abs(self._limits) + 1)

    def _shares(self, highs: Any) -> Floats:
        values = highs.getSolution().col_value[: len(self._goods)]
        return np.nan_to_num(values) if len(values) == len(self._goods) else np.zeros(len(self._goods))

    @cached_property
    def _relaxation(self) -> Any:
        return self._loaded(solver="ipm")

    def _loaded(self, **options: object) -> Any:
        highs: Any = Highs()  # type: ignore[no-untyped-call]
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            highs.setOptionValue(name, value)
        size, rows, matrix = len(self._cost), len(self._limits), self._matrix.astype(float)
        highs.addVars(size, self._low.astype(float), self._high.astype(float))
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), self._cost.astype(float))
        limits = np.full(rows, -math.inf), self._limits.astype(float)
        highs.addRows(rows, *limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return highs
