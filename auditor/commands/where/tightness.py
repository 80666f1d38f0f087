"""Showing that a spec fails at every t and u outside a region.

That is a claim of the form "for all t and u there is a profile", which the prover cannot be asked
directly. So a witness is scaled into a family, whose counts are linear in t and u. That each member
of a family is a witness is a claim about all profiles, and so it is a spec that the prover can decide.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import Any

import z3

from auditor.commands.where.fitting import Point, fit
from auditor.commands.where.result import Cell
from auditor.commands.where.survey import Survey
from auditor.engines.confirm import explained, rerun
from auditor.engines.relations import breaks
from auditor.model.mechanism import Mechanism
from auditor.model.menus import NOTHING, Menu, Ranking
from auditor.model.result import Verdict
from auditor.model.rows import Row, joined, rows_of, with_rows
from auditor.model.scope import Scope
from auditor.model.shrinking import least
from auditor.model.spec import MenuSpec, Spec, SymmetrySpec
from auditor.model.terms import Term, Terms
from auditor.model.witness import MechanismError, Witness
from auditor.runtime.budget import Budget, ignore_progress
from auditor.runtime.calling import call
from auditor.symbolic.solver import in_scope, satisfiable
from auditor.symbolic.solving import Model

MOST_FAMILIES = 8
MOST_SCALINGS = 200
"""For each witness."""

Linear = tuple[int, int, int]
"""The coefficients of t and u, and a constant. None of those in use is negative at any t and u."""
_UNITS: tuple[Linear, ...] = ((1, 0, -1), (0, 1, 0), (1, 0, 0), (0, 1, -1), (0, 0, 1))


@dataclass(frozen=True)
class Family:
    """A witness for each t and u. It has the rows of `example`, with sizes that are linear in t and u."""

    example: Witness
    rows: tuple[tuple[Row, Linear], ...]

    def sides(self) -> list[list[tuple[Ranking, Linear]]]:
        """The runs of each profile of the witness, in the order of its menus."""
        first = [(row.first, size) for row, size in self.rows if row.first is not None]
        second = [(row.second, size) for row, size in self.rows if row.second is not None]
        return [first, second, first + second][: len(self.example.menus)]

    def at(self, t: int, u: int) -> Witness | None:
        if not all(any(_value(size, t, u) for _, size in side) for side in self.sides()):
            return None
        rows = joined(row._replace(size=_value(size, t, u)) for row, size in self.rows)
        return with_rows(replace(self.example, t=t, u=u), rows)

    def populated(self) -> str:
        """The region in which each profile of the witness has an agent. Elsewhere a proof says nothing."""
        totals = ((sum(size[i] for _, size in side) for i in range(3)) for side in self.sides())
        return " and ".join(dict.fromkeys("{}*t + {}*u + {} >= 1".format(*each) for each in totals))


def _value(size: Linear, t: Any, u: Any) -> Any:
    return size[0] * t + size[1] * u + size[2]


class Refutation:
    """The regions in which a spec is proved to fail at every t and u."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.regions: list[Scope] = []
        self._tried: set[Family] = set()

    def extend(self, budget: Budget) -> bool:
        """Try to take in every cell that is known to fail, and say whether that worked."""
        survey, job = self.survey, self.survey.job
        points = sorted({*survey.grid, *survey.cells})
        while wanted := [p for p in survey.failing if not any(x.admits(1, *p) for x in self.regions)]:
            if len(self._tried) >= MOST_FAMILIES:
                return False
            best = job.sandbox.run(
                budget, _best_family, job.mechanism, _sources(survey), wanted, points, self._tried
            )
            if best is None:
                return False
            spec, family, hits = best
            self._tried.add(family)
            # Plain calls have shown a witness at each hit, which settles any that the prover left open.
            for point in set(hits) - set(survey.failing):
                survey.cells[point] = Cell(*point, Verdict.VIOLATED, spec.name, hits[point])
            if shown := _region_of(survey, spec, family, list(hits), set(points) - set(hits), budget):
                self.regions.append(shown)
        return True

    def gap(self, region: str, budget: Budget) -> Point | None:
        """The first point that is neither in this region nor refuted, or None if there is no such point."""
        return self.survey.job.sandbox.run(
            budget, _outside, [self.survey.scope(region), *self.regions], budget
        )


def _outside(scopes: Sequence[Scope], budget: Budget) -> Point | None:
    t, u = z3.Ints("t u")
    solver = z3.Solver()
    solver.add(t >= 1, u >= 1, *(z3.Not(z3.And(in_scope(each, z3.IntVal(1), t, u))) for each in scopes))
    if not satisfiable(solver, budget):
        return None
    size = least(2, Model(solver).number(t + u), lambda bound: satisfiable(solver, budget, t + u <= bound))
    satisfiable(solver, budget, t + u == size)
    return Model(solver).number(t), Model(solver).number(u)


def _sources(survey: Survey) -> list[tuple[Spec, Witness]]:
    """The witnesses to scale: each profile once, and those with small t first, since they scale best."""
    sources: dict[object, tuple[Spec, Witness]] = {}
    for _, cell in sorted(survey.cells.items(), key=lambda item: (item[0][0], -item[0][1])):
        if cell.witness and not isinstance(spec := survey.spec(cell.spec), SymmetrySpec):
            sources.setdefault((cell.t, cell.witness.profile), (spec, cell.witness))
    return list(sources.values())


def _scalings(witness: Witness) -> Iterator[Family]:
    rows, counts = rows_of(witness), Counter[Row]()
    for row in (row for row in rows if not row.moves):
        counts[row._replace(size=0)] += row.size
    sizes = [(unit, _value(unit, witness.t, witness.u)) for unit in _UNITS]
    choices = [
        [
            (row, (a * (count // size), b * (count // size), c * (count // size) + count % size))
            for (a, b, c), size in sizes
            if 0 < size <= count
        ]
        for row, count in counts.items()
    ]
    movers = tuple((row, (0, 0, row.size)) for row in rows if row.moves)
    # The agents who move come last, as a newcomer must. The proof covers every order in any case.
    return (Family(witness, others + movers) for others in islice(product(*choices), MOST_SCALINGS))


def _best_family(
    mechanism: Mechanism,
    sources: Sequence[tuple[Spec, Witness]],
    wanted: Sequence[Point],
    points: Sequence[Point],
    tried: set[Family],
) -> tuple[Spec, Family, dict[Point, Witness]] | None:
    """The family that is a witness at the most wanted points, and each of its members that is one."""

    def member(spec: Spec, family: Family, point: Point) -> Witness | None:
        try:
            now = (blank := family.at(*point)) and spec.fits(blank) and rerun(mechanism, blank, call)
        except MechanismError:
            return None
        if not now or not breaks(spec, now):
            return None
        return now if isinstance(spec, MenuSpec) or now.menus == family.example.menus else None

    # A few points, spread out, are enough to rank the families.
    sample = sorted(wanted, reverse=True)[:: max(1, len(wanted) // 6)]
    families = [(spec, x) for spec, witness in sources for x in _scalings(witness) if x not in tried]
    scores = [sum(bool(member(spec, family, point)) for point in sample) for spec, family in families]
    if not any(scores):
        return None
    spec, family = families[scores.index(max(scores))]
    return (
        spec,
        family,
        {point: explained(spec, found) for point in points if (found := member(spec, family, point))},
    )


def _region_of(
    survey: Survey, spec: Spec, family: Family, hits: list[Point], misses: set[Point], budget: Budget
) -> Scope | None:
    """A region in which every member of the family is proved to be a witness."""
    claim = MenuSpec("family", "", partial(_fails_on_members, family, spec))
    for _ in range(3):
        if not (guess := fit(hits, misses)):
            return None
        scope = survey.scope(f"({guess}) and {family.populated()}")
        job = replace(survey.job, scope=scope, specs=(claim,), budget=budget, progress=ignore_progress)
        # The mechanism and its specs have passed the gate of trust, or there would be no proved region.
        [result] = survey.prove(job)
        if result.verdict == Verdict.HOLDS and result.scope == scope:
            return scope
        if not result.witness:
            return None
        misses.add((result.witness.t, result.witness.u))
    return None


def _fails_on_members(family: Family, spec: Spec, terms: Terms, menu: Menu) -> Term:
    """The condition on a profile and its menu which says that the family's members are witnesses."""

    def is_member(side: list[tuple[Ranking, Linear]]) -> Term:
        counts: dict[Ranking, Any] = {}
        for ranking, size in side:
            counts[ranking] = counts.get(ranking, 0) + _value(size, terms.t, terms.u)
        exact = [terms.count(ranking) == count for ranking, count in counts.items()]
        return terms.all([*exact, terms.n == sum(counts.values())])

    if isinstance(spec, MenuSpec):
        return terms.implies(is_member(family.sides()[0]), ~Term(spec.formula(len(terms.goods), menu)))
    # Any other spec sees only the menus and the agents who move. So each member is a witness, as long as
    # all its menus stay those of the example.
    return terms.all(
        terms.implies(is_member(side), menu == (expected or NOTHING))
        for side, expected in zip(family.sides(), family.example.menus, strict=True)
    )
