"""Profiles whose counts are unknowns, and proofs about them for every n, t and u.

The demands are those of the shared `Counts`. Only the thresholds and stability are stated here.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations, permutations
from typing import Any

import z3

from auditor.commands.reproduce.claim import Refuted, require
from auditor.model.problem import Problem
from auditor.runtime.budget import Budget
from auditor.symbolic import solver
from auditor.symbolic.population import Counts, total

Goods = tuple[int, ...]

t, u = z3.Ints("t u")


def every(conditions: Iterable[Any]) -> Any:
    return solver.all_of(list(conditions))


def some(conditions: Iterable[Any]) -> Any:
    return solver.any_of(list(conditions))


def menus(g: int, *sizes: int) -> list[Goods]:
    """The menus of these sizes, or of every size."""
    return [menu for size in sizes or range(g + 1) for menu in combinations(range(1, g + 1), size)]


def first_menus(g: int, least: int = 0) -> list[Goods]:
    """The menus 1..k from k = `least` up. Renaming the goods turns any other menu into one of them."""
    return [tuple(range(1, k + 1)) for k in range(least, g + 1)]


def rankings(g: int, *, complete: bool = False) -> list[Goods]:
    return [ranking for menu in (menus(g, g) if complete else menus(g)) for ranking in permutations(menu)]


def rotations(goods: Goods, g: int) -> Iterator[Goods]:
    """The goods, with 0 to g - 1 added to each round the circle 1..g."""
    return (tuple((j + shift - 1) % g + 1 for j in goods) for shift in range(g))


@cache
def agent(ranking: Goods, g: int) -> Problem:
    """One agent alone, for the claims that are about the plain definition of demand: each is 1 or 0."""
    return Problem([ranking], g=g, t=1, u=1)


class Crowd(Counts):
    """A symbolic `Problem`: each count is any z3 term, and the thresholds are the unknowns `t` and `u`."""

    def __init__(self, g: int, counts: Iterable[tuple[Goods, Any]]) -> None:
        self.goods, self.t, self.u = tuple(range(1, g + 1)), t, u
        self.counts = list(counts)
        self._counts = {}
        for ranking, count in self.counts:
            self._counts[ranking] = self._counts[ranking] + count if ranking in self._counts else count
        self.n = total(list(self._counts.values()))
        self.valid = every([t >= 1, u >= 1, *(count >= 0 for _, count in self.counts)])
        self._demand = cache(super().demand)

    @classmethod
    def unknown(cls, g: int, reports: Iterable[Goods] | None = None, name: str = "x") -> "Crowd":
        """Any number of agents for each report. The default is every truncated ranking."""
        reports = rankings(g) if reports is None else reports
        return cls(g, [(ranking, z3.Int(f"{name}{list(ranking)}")) for ranking in reports])

    def demand(self, j: int, rivals: Iterable[int] = ()) -> Any:
        return self._demand(j, frozenset(rivals) - {j})

    def agents(self, counted: Callable[[Goods], object]) -> Any:
        """How many agents have a ranking that passes a test."""
        return total([count for ranking, count in self.counts if counted(ranking)])

    def first_choices(self, j: int) -> Any:
        return self.demand(j, self.goods)

    def feasible(self, menu: Goods) -> Any:
        return every(self.demand(j, menu) >= t for j in menu)

    def uncontestable(self, menu: Goods) -> Any:
        return every(self.demand(j, menu) < u for j in self.goods if j not in menu)

    def stable(self, menu: Goods) -> Any:
        return z3.And(self.feasible(menu), self.uncontestable(menu))

    def none_stable(self, *sizes: int) -> Any:
        return z3.Not(some(map(self.stable, menus(len(self.goods), *sizes))))

    def gap(self, k: int) -> Any:
        """Every menu of k goods is contested, and none of k + 1 is feasible."""
        g = len(self.goods)
        return z3.Not(some([*map(self.uncontestable, menus(g, k)), *map(self.feasible, menus(g, k + 1))]))


def solution(*conditions: Any) -> str | None:
    """Values that meet the conditions, as text without the zeros, or None if there are none."""
    search = z3.Solver()
    search.add(*conditions)
    # The runner's sandbox enforces the time limit.
    if not solver.satisfiable(search, Budget()):
        return None
    model = search.model()
    values = sorted((str(name), model[name]) for name in model.decls() if not name.arity())
    return ", ".join(f"{name} = {x}" for name, x in values if z3.is_arith(x) and str(x) != "0") or "0"


def prove(what: str, premises: Iterable[Any], conclusion: Any) -> str:
    """Give back `what` once it is proved. Premises that cannot be met would prove anything, so they fail."""
    given = every(premises)
    require(solution(given), f"nothing meets the premises of: {what}")
    if values := solution(given, z3.Not(conclusion)):
        raise Refuted(f"false at {values}: {what}")
    return f"Proved with z3: {what}."
