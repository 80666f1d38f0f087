"""The lowest ratio u/(t − 1) that a scope allows."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import z3

from auditor.model.scope import Scope
from auditor.symbolic.existence.asking import Asker
from auditor.symbolic.solver import in_scope

_DENOMINATORS = range(1, 61)


@dataclass(frozen=True)
class Floor:
    """A lower bound on u/(t − 1)."""

    ratio: Fraction
    strict: bool

    def holds(self, t: Any, u: Any) -> Any:
        left, right = self.ratio.denominator * u, self.ratio.numerator * (t - 1)
        return left > right if self.strict else left >= right

    def __str__(self) -> str:
        return f"u/(t − 1) {'>' if self.strict else '≥'} {self.ratio}"


def ratio_floor(scope: Scope, asker: Asker) -> Floor | None:
    """A bound that every counterexample in the scope meets, or None if its n, t and u allow none.

    A counterexample has t ≥ 2, since with t = 1 the menu of all first choices is stable, and it has
    u ≤ n, since otherwise the empty menu is. The bound is the best among simple fractions. A weak
    one costs time but never truth, so a query that z3 gives up on counts against the bound.
    """
    n, t, u = z3.Ints("n t u")
    points = [*in_scope(scope, n, t, u), t >= 2, u <= n]

    def refuted(*breach: Any) -> bool:
        solver = z3.SimpleSolver()
        solver.add(*points, *breach)
        return asker.briefly().ask(solver) is False

    if refuted():
        asker.record(points, "parameters", "Has the scope a point with t >= 2 and u <= n?", False)
        return None
    fractions = {p / q: (p, q) for q in _DENOMINATORS for p in range(1, scope.g * q + 1)}
    ladder = [(*fractions[value], strict) for value in sorted(fractions) for strict in (False, True)]
    best = Floor(Fraction(0), strict=True)
    while ladder:
        middle = len(ladder) // 2
        p, q, strict = ladder[middle]
        floor = Floor(Fraction(p, q), strict)
        if refuted(z3.Not(floor.holds(t, u))):
            best, ladder = floor, ladder[middle + 1 :]
        else:
            ladder = ladder[:middle]
    comment = "Has the scope a point with t >= 2 and u <= n below the bound on u/(t - 1) that is used?"
    asker.record([*points, z3.Not(best.holds(t, u))], "parameters", comment, False)
    return best
