"""Profiles whose counts are unknowns, and proofs about them for every n, t and u.

A demand is a sum over agents. So the library's `Problem` is asked about one agent of each ranking,
and the answers weight the counts: no definition is stated a second time here but the thresholds.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations, permutations
from typing import Any

import z3

from auditor import Problem
from auditor.commands.reproduce.claim import Refuted, require
from auditor.runtime.budget import Budget
from auditor.symbolic import solver

Goods = tuple[int, ...]

t, u = z3.Ints("t u")


def every(conditions: Iterable[Any]) -> Any:
    return solver.all_of(list(conditions))


def some(conditions: Iterable[Any]) -> Any:
    return solver.any_of(list(conditions))


def total(terms: Iterable[Any]) -> Any:
    return z3.Sum([z3.IntVal(0), *terms])


def menus(g: int, *sizes: int) -> list[Goods]:
    """The menus of these sizes, or of every size."""
    return [menu for size in sizes or range(g + 1) for menu in combinations(range(1, g + 1), size)]


def rankings(g: int, *, complete: bool = False) -> list[Goods]:
    return [ranking for menu in (menus(g, g) if complete else menus(g)) for ranking in permutations(menu)]


def rotations(goods: Goods, g: int) -> Iterator[Goods]:
    """The goods, with 0 to g - 1 added to each round the circle 1..g."""
    return (tuple((j + shift - 1) % g + 1 for j in goods) for shift in range(g))


@cache
def agent(ranking: Goods, g: int) -> Problem:
    """One agent alone: each demand is 1 or 0."""
    return Problem([ranking], g=g, t=1, u=1)


class Crowd:
    """A `Problem` whose counts are z3 terms, and whose thresholds are the unknowns `t` and `u`."""

    def __init__(self, g: int, counts: Iterable[tuple[Goods, Any]] | Mapping[Goods, Any]) -> None:
        self.goods = tuple(range(1, g + 1))
        self.t, self.u = t, u
        self.counts = list(counts.items() if isinstance(counts, Mapping) else counts)
        self._demands: dict[tuple[int, frozenset[int]], Any] = {}

    @classmethod
    def unknown(cls, g: int, reports: Iterable[Goods] | None = None, name: str = "x") -> "Crowd":
        """Any number of agents for each report. The default is every truncated ranking."""
        reports = rankings(g) if reports is None else reports
        return cls(g, [(ranking, z3.Int(f"{name}{list(ranking)}")) for ranking in reports])

    @property
    def valid(self) -> Any:
        return every([t >= 1, u >= 1, *(count >= 0 for _, count in self.counts)])

    @property
    def n(self) -> Any:
        return total(count for _, count in self.counts)

    def demand(self, j: int, menu: Iterable[int] = ()) -> Any:
        rivals, g = frozenset(menu) - {j}, len(self.goods)
        if (j, rivals) not in self._demands:
            self._demands[j, rivals] = total(
                count for ranking, count in self.counts if agent(ranking, g).demand(j, rivals)
            )
        return self._demands[j, rivals]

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
