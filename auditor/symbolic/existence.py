"""The flow encoding for z3, over the reals or the integers, and the way back from a model.

The text is SMT-LIB, which z3 reads far faster than its Python interface builds terms.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import z3

from auditor.model.menus import NOTHING, Preferences
from auditor.model.profile import Case, Profile
from auditor.symbolic.existence.clauses import (
    ABOVE_ONE,
    ABOVE_TWO,
    Clause,
    failures,
    lobby,
    skeleton,
    starved,
)
from auditor.symbolic.existence.lattice import Lattice, Row
from auditor.symbolic.existence.symmetry import Symmetry

Sort = Literal["Real", "Int"]


class Flows:
    """The counterexamples with one symmetry. Its terms are n, t, u and the flows f0, f1, ..."""

    def __init__(self, symmetry: Symmetry, preferences: Preferences, gap: int | None) -> None:
        self.symmetry, self.preferences, self.gap = symmetry, preferences, gap
        self.lattice = Lattice(symmetry)

    def solver(self, sort: Sort) -> Any:
        """Over the integers, the models are exactly the counterexamples, up to renaming the goods.

        Over the reals t − 1 is 1. Dividing a counterexample with t ≥ 2 by t − 1 gives a model, in
        which u stands for u/(t − 1), and clearing the denominators of a model gives one back.
        """
        solver = z3.SimpleSolver()
        solver.from_string(self._text(sort, self._skeleton))
        return solver

    def linear_program(self, model: Any) -> Any:
        """Maximise u, while each menu fails for a reason that it has in this real model."""
        chosen: list[Clause] = [
            (next(each for each in clause if z3.is_true(model.eval(z3.Bool(f"b{each}")))),)
            for clause in self._failures
        ]
        program = z3.Optimize()
        program.from_string(self._text("Real", chosen))
        program.maximize(z3.Real("u"))
        return program

    def case(self, model: Any, sort: Sort) -> Case:
        """The profile and thresholds of a model, scaled up to integers if need be."""
        term = z3.Real if sort == "Real" else z3.Int
        names = ["t", "u", "blank", *(f"f{edge}" for edge in range(len(self.lattice.edges)))]
        values = [Fraction(model.eval(term(name), model_completion=True).as_string()) for name in names]
        values[0] -= 1
        scale = math.lcm(*(value.denominator for value in values))
        most, u, blank, *flow = (int(value * scale) for value in values)
        return Case(self.lattice.g, most + 1, u, Profile([*self.lattice.profile(flow).runs, ((), blank)]))

    @cached_property
    def _skeleton(self) -> list[Clause]:
        return skeleton(self.lattice, self.gap)

    @cached_property
    def _failures(self) -> list[Clause]:
        return list(failures(self.lattice, self.gap))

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
                *(f"(declare-const {name} {sort})" for name in ("n", "t", "u", "blank", *flows)),
                *(f"(declare-const b{variable} Bool)" for variable in sorted(used)),
                *(f"(assert {fact})" for fact in facts),
            ]
        )

    def _arithmetic(self, sort: Sort, flows: list[str]) -> Iterator[str]:
        # Truncated rankings may stop at any node, the first included.
        sign = "=" if self.preferences == "complete" else ">="
        yield from (f"(>= {flow} 0)" for flow in flows)
        yield from (f"({sign} {_sum(enters)} {_sum(leaves)})" for enters, leaves in self.lattice.junctions())
        yield f"({sign if sort == 'Int' else '='} blank 0)"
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
