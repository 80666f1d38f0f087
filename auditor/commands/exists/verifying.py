"""Checking what a search found, from the plain definitions and with no solver."""

from collections.abc import Sequence
from itertools import groupby

import sympy

from auditor.commands.exists.result import Counterexample, Family, SizeFailure
from auditor.model.menus import Menu, all_menus
from auditor.model.notation import menu_text
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case
from auditor.model.scope import Scope
from auditor.model.witness import Standing, standings
from auditor.runtime.sandbox import InternalError


def verified(case: Case, scope: Scope, gap: int | None, *, minimal: bool = False) -> Counterexample:
    """The case as a counterexample, once each of its 2^g menus has been seen to fail."""
    problem = Problem(case.profile, g=case.g, t=case.t, u=case.u)
    if not scope.contains(case):
        raise InternalError(f"the search left the scope with {case}")
    sizes = tuple(_size_failure(problem, list(menus)) for _, menus in groupby(all_menus(case.g), len))
    if gap is not None:
        below, above = sizes[gap : gap + 2]
        if below.contested < below.menus or above.starved < above.menus:
            raise InternalError(f"there is no ({gap}, {gap + 1})-gap in {case}")
    return Counterexample(g=case.g, t=case.t, u=case.u, profile=case.profile, minimal=minimal, sizes=sizes)


def verified_family(base: Counterexample) -> Family:
    """The family of `base`, once every menu is shown to fail for a symbol x that stands for any x ≥ 1.

    A demand counts agents, so multiplying every count by x multiplies it by x.
    """
    x = 1 + sympy.Symbol("y", nonnegative=True)
    t, u = (base.t - 1) * x + 1, base.u * x
    problem = problem_of(base.case)
    demands = {menu: standings(problem, menu) for menu in all_menus(base.g)}
    fails = {
        (offered, demand): sympy.expand(t - 1 - demand * x if offered else demand * x - u).is_nonnegative
        for offered, demand in {(each.offered, each.demand) for row in demands.values() for each in row}
    }
    for menu, row in demands.items():
        if not any(fails[each.offered, each.demand] for each in row):
            raise InternalError(f"{menu_text(menu)} does not fail at every scale of {base.case}")
    return Family(base)


def _size_failure(problem: Problem, menus: Sequence[Menu]) -> SizeFailure:
    starved: dict[Menu, Standing] = {}
    contested: dict[Menu, Standing] = {}
    for menu in menus:
        for fault in sorted((each for each in standings(problem, menu) if not each.ok), key=_margin):
            (starved if fault.offered else contested)[menu] = fault
        if menu not in starved and menu not in contested:
            raise InternalError(f"the search missed that {menu_text(menu)} is stable in {problem}")
    all_starved, all_contested = len(starved) == len(menus), len(contested) == len(menus)
    faults = starved if all_starved else contested if all_contested else starved | contested
    closest = min(menus, key=lambda menu: _margin(faults[menu]))
    return SizeFailure(
        size=len(closest),
        menus=len(menus),
        starved=len(starved),
        contested=len(contested),
        cause="starved" if all_starved else "contested" if all_contested else "mixed",
        closest=closest,
        fault=faults[closest],
    )


def _margin(fault: Standing) -> int:
    """How many agents would have to change for this good to pass."""
    return fault.threshold - fault.demand if fault.offered else fault.demand - fault.threshold + 1
