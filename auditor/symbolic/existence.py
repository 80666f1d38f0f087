"""Whether every profile has a stable menu, as a question for z3 about flows up the lattice.

The queries are written as SMT-LIB text, which z3 reads far faster than its Python interface builds
terms.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import z3

from auditor.model.menus import NOTHING
from auditor.model.notation import scope_text
from auditor.model.preferences import Preferences, Ranking, Stepwise, ranking_set
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.clauses import ABOVE_ONE, ABOVE_TWO, Clause, failures, lobby, skeleton, starved
from auditor.symbolic.floors import Floor, lists_are_short, ratio_floor
from auditor.symbolic.lattice import Edge, Lattice, Row, Symmetry, no_symmetry
from auditor.symbolic.learning import inequalities_for, is_quicker
from auditor.symbolic.solver import QueryRunner
from auditor.symbolic.solving import Model

Sort = Literal["Real", "Int"]

MAX_GOODS = 14


def always_stable(scope: Scope, budget: Budget, folder: Path | None = None) -> bool:
    """Whether it is proved, here and now, that every profile of the scope has a stable menu.

    False means only that there is no such proof: the relaxation to the reals has a model, or z3 gave
    up. `OutOfTime` passes through. The queries are written to `folder`.
    """
    runner = QueryRunner(budget, folder)
    floor = ratio_floor(scope, runner)
    if floor is None or lists_are_short(scope, floor):
        return True
    if scope.g > MAX_GOODS:
        return False
    counterexamples = Counterexamples(no_symmetry(scope.g), scope.preferences, None)
    known = inequalities_for(scope, floor, budget) is None if is_quicker(scope.rankings) else None
    try:
        return not known and counterexamples.exist_over_the_reals(scope, floor, runner, known) is False
    except OutOfTime:
        raise
    except Undecided:
        return False


def fault_text(gap: int | None) -> str:
    return "no stable menu" if gap is None else f"a ({gap}, {gap + 1})-gap"


def query_comment(scope: Scope, gap: int | None, among: str) -> str:
    """The question in words, for the top of an SMT-LIB file."""
    return f"Is there a profile with {fault_text(gap)}? Profiles: {among}.\nScope: {scope_text(scope)}."


class Counterexamples:
    """The counterexamples with one symmetry. Its terms are n, t, u and the flows f0, f1, ...

    The symmetry must keep to the domain. In a `Stepwise` domain, it is enough to close the edges that no
    ranking takes. In any other a flow could split into rankings outside it, so the flows are sums of
    further terms r0, r1, ..., which count the agents with each ranking.
    """

    def __init__(self, symmetry: Symmetry, preferences: Preferences, gap: int | None) -> None:
        self.symmetry, self.preferences, self.gap = symmetry, preferences, gap
        self.lattice = Lattice(symmetry)
        self._rankings = ranking_set(symmetry.g, preferences)
        self._counts: dict[Ranking, str] = {}
        if not isinstance(self._rankings, Stepwise):
            for place, ranking in enumerate(self._rankings):
                if ranking not in self._counts:
                    self._counts |= dict.fromkeys(symmetry.orbit(ranking), f"r{place}")

    def solver(self, sort: Sort) -> Any:
        """Over the integers, the models are exactly the counterexamples, up to renaming the goods.

        Over the reals t − 1 is 1. Dividing a counterexample with t ≥ 2 by t − 1 gives a model, in
        which u stands for u/(t − 1), and clearing the denominators of a model gives one back.
        """
        solver = z3.SimpleSolver()
        solver.from_string(self._text(sort, self._skeleton))
        return solver

    def exist_over_the_reals(
        self, scope: Scope, floor: Floor, runner: QueryRunner, known: bool | None = None
    ) -> bool | None:
        """False proves that the scope has none of them, since `floor` holds throughout the scope.

        If the answer is `known`, the query is only written down.
        """
        if known is not None and not runner.folder:
            return known
        solver = self.solver("Real")
        solver.add(floor.holds(*z3.Reals("t u")))
        comment = query_comment(scope, self.gap, self.symmetry.name)
        return runner.solve_on_record(
            solver, "real", f"{comment}\nRelaxed: scaled to t - 1 = 1, over the reals.", known
        )

    def linear_program(self, is_true: Callable[[int], bool]) -> Any:
        """Maximise u, while each menu fails for the first of its reasons that is true."""
        chosen: list[Clause] = [(next(filter(is_true, each)),) for each in failures(self.lattice, self.gap)]
        program = z3.Optimize()
        program.from_string(self._text("Real", chosen))
        program.maximize(z3.Real("u"))
        return program

    def case(self, model: Model, sort: Sort) -> Case:
        """The profile and thresholds of a model, scaled up to integers if need be."""
        term = z3.Real if sort == "Real" else z3.Int
        flows = (f"f{edge}" for edge in range(len(self.lattice.edges)))
        names = ["t", "u", "blank", *(self._counts.values() or flows)]
        values = [model.fraction(term(name)) for name in names]
        values[0] -= 1
        scale = math.lcm(*(value.denominator for value in values))
        most, u, blank, *flow = (int(value * scale) for value in values)
        if self._counts:
            return Case(self.lattice.g, most + 1, u, Profile(zip(self._counts, flow, strict=True)))
        return Case(self.lattice.g, most + 1, u, Profile([*self.lattice.profile(flow).runs, ((), blank)]))

    @cached_property
    def _skeleton(self) -> list[Clause]:
        return skeleton(self.lattice, self.gap, neutral=self._rankings.neutral)

    @cached_property
    def _demands(self) -> list[str]:
        return [_sum(self.lattice.demand(edge)) for edge in range(len(self.lattice.edges))]

    def _text(self, sort: Sort, clauses: list[Clause]) -> str:
        used = {abs(literal) for clause in clauses for literal in clause}
        flows = [f"f{edge}" for edge in range(len(self.lattice.edges))]
        facts = [*self._arithmetic(sort, flows), *self._meanings(sort, used)]
        facts += [_join("or", (f"b{v}" if v > 0 else f"(not b{-v})" for v in clause)) for clause in clauses]
        return "\n".join(
            [
                *(
                    f"(declare-const {name} {sort})"
                    for name in ("n", "t", "u", "blank", *flows, *dict.fromkeys(self._counts.values()))
                ),
                *(f"(declare-const b{variable} Bool)" for variable in sorted(used)),
                *(f"(assert {fact})" for fact in facts),
            ]
        )

    def _arithmetic(self, sort: Sort, flows: list[str]) -> Iterator[str]:
        lattice, rankings = self.lattice, self._rankings
        if isinstance(rankings, Stepwise):
            for flow, edge in zip(flows, lattice.edges, strict=True):
                yield f"({'>=' if rankings.may_follow(*edge) else '='} {flow} 0)"
            # Rankings that need not be complete may stop at any node, the first included.
            sign = "=" if rankings.complete else ">="
            yield from (f"({sign} {_sum(enters)} {_sum(leaves)})" for enters, leaves in lattice.junctions())
            yield f"({sign if sort == 'Int' else '='} blank 0)"
        else:
            takers: dict[Edge, list[str]] = {}
            for ranking, count in self._counts.items():
                yield f"(>= {count} 0)"
                for place, good in enumerate(ranking):
                    takers.setdefault((frozenset(ranking[:place]), good), []).append(count)
            for flow, edge in zip(flows, lattice.edges, strict=True):
                yield f"(= {flow} {_join('+', takers.get(edge, ['0']))})"
            yield f"(= blank {self._counts.get((), 0)})"
        yield f"(= n (+ blank {_sum(self.lattice.leaving(NOTHING))}))"
        yield "(> u 0)"
        yield "(= t 2)" if sort == "Real" else "(>= t 1)"

    def _meanings(self, sort: Sort, used: set[int]) -> Iterator[str]:
        """One direction is enough: what the failures claim is true, and true values meet every clause."""
        most = "1" if sort == "Real" else "(- t 1)"
        for factor, variable in enumerate((ABOVE_ONE, ABOVE_TWO), 1):
            if variable in used:
                yield f"(= b{variable} (> u (* {factor} {most})))"
        for edge, demand in enumerate(self._demands):
            if starved(edge) in used:
                yield f"(=> b{starved(edge)} (<= {demand} {most}))"
            if lobby(edge) in used:
                yield f"(=> b{lobby(edge)} (>= {demand} u))"


def _sum(row: Row) -> str:
    return _join("+", (f"f{edge}" if times == 1 else f"(* {times} f{edge})" for edge, times in row.items()))


def _join(operator: str, parts: Iterable[str]) -> str:
    first, *others = parts
    return f"({operator} {first} {' '.join(others)})" if others else first
