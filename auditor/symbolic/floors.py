"""What a scope says about the ratio u/(t − 1), which is all that a proof of existence needs of it."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import z3

from auditor.model.scope import Scope
from auditor.symbolic.solver import QueryRunner, in_scope

_MAX_DENOMINATOR = 60


@dataclass(frozen=True)
class Floor:
    """A lower bound on u/(t − 1)."""

    ratio: Fraction
    strict: bool

    def holds(self, t: Any, u: Any) -> Any:
        left, right = self.ratio.denominator * u, self.ratio.numerator * (t - 1)
        return left > right if self.strict else left >= right

    def exceeds(self, ratio: Fraction | int) -> bool:
        """Whether u/(t − 1) is above this ratio wherever the floor holds."""
        return self.ratio > ratio or (self.ratio == ratio and self.strict)

    def __str__(self) -> str:
        return f"u/(t − 1) {'>' if self.strict else '≥'} {self.ratio}"


def ratio_floor(scope: Scope, runner: QueryRunner) -> Floor | None:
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
        return runner.limited().solve(solver) is False

    if refuted():
        runner.record(points, "parameters", "Has the scope a point with t >= 2 and u <= n?", False)
        return None

    def highest(floors: list[Floor]) -> Floor:
        """The last of these rising floors that no point breaks. The first is known to hold."""
        broken = bisect_left(floors, True, lo=1, key=lambda each: not refuted(z3.Not(each.holds(t, u))))
        return floors[broken - 1]

    # Most scopes have a whole number for their floor, which the first fraction above it confirms.
    best = highest(_floors(map(Fraction, range(scope.g + 1)))[1:])
    step = Floor(best.ratio + Fraction(1, _MAX_DENOMINATOR), strict=False)
    if best.strict and best.ratio < scope.g and highest([best, step]) == step:
        parts = {Fraction(p, q) for q in range(2, _MAX_DENOMINATOR + 1) for p in range(1, q)}
        best = highest(_floors(best.ratio + part for part in sorted(parts, key=float)))
    comment = "Has the scope a point with t >= 2 and u <= n below the bound on u/(t - 1) that is used?"
    runner.record([*points, z3.Not(best.holds(t, u))], "parameters", comment, False)
    return best


def lists_are_short(scope: Scope, floor: Floor) -> bool:
    """Whether nobody ranks more than k goods, for a k < g with u > k(t − 1) wherever the floor holds.

    Then adding goods with a lobby and dropping starved ones must end, at a stable menu: see "Short lists" in
    docs/explanation/best-menu.md. A gap would let those steps go on for ever, so there is none either.
    """
    k = scope.rankings.longest
    return k < scope.g and floor.exceeds(k)


def _floors(ratios: Iterable[Fraction]) -> list[Floor]:
    return [Floor(ratio, strict) for ratio in ratios for strict in (False, True)]
