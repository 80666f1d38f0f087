"""The polyhedra encoding of Fish, Gonczarowski and Hart (section 4.2): one integer for each ranking.

It takes no shortcut and shares no formula with the flow encoding, so that each checks the other.
"""

from dataclasses import dataclass
from typing import Any

import z3

from auditor.model.menus import Menu, Ranking, all_menus, all_rankings, favourite
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.symbolic.solver import any_of, in_scope


@dataclass(frozen=True)
class Cohort:
    """The paper's vector x, which counts the agents of each ranking, and n, t and u."""

    g: int
    x: dict[Ranking, Any]
    n: Any
    t: Any
    u: Any

    def row(self, j: int, menu: Menu) -> Any:
        """Row j of the menu's matrix, times x."""
        offered = menu | {j}
        return z3.Sum([x for ranking, x in self.x.items() if favourite(ranking, offered) == j])

    def starved(self, menu: Menu) -> list[Any]:
        return [self.row(j, menu) < self.t for j in sorted(menu)]

    def contested(self, menu: Menu) -> list[Any]:
        return [-self.row(j, menu) < -(self.u - 1) for j in range(1, self.g + 1) if j not in menu]

    def case(self, model: Any) -> Case:
        def value(term: Any) -> int:
            return int(model.eval(term, model_completion=True).as_long())

        profile = Profile((ranking, value(x)) for ranking, x in self.x.items())
        return Case(self.g, value(self.t), value(self.u), profile)


def encode(scope: Scope, gap: int | None = None) -> tuple[Cohort, list[Any]]:
    """Assertions whose models are the cohorts outside every menu's polyhedron, or those with the gap."""
    x = {
        ranking: z3.Int("_".join(["x", *map(str, ranking)]))
        for ranking in all_rankings(scope.g, scope.preferences)
    }
    cohort = Cohort(scope.g, x, z3.Sum(list(x.values())), z3.Int("t"), z3.Int("u"))
    assertions = [count >= 0 for count in x.values()]
    assertions += in_scope(scope, cohort.n, cohort.t, cohort.u)
    for menu in all_menus(scope.g):
        if gap is None:
            assertions.append(any_of(cohort.starved(menu) + cohort.contested(menu)))
        elif len(menu) == gap:
            assertions.append(any_of(cohort.contested(menu)))
        elif len(menu) == gap + 1:
            assertions.append(any_of(cohort.starved(menu)))
    return cohort, assertions
