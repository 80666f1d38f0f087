"""A solver for a list of assertions that grows."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import z3

from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.solver import satisfiable


class Model:
    """The values in a solver's model."""

    def __init__(self, solver: Any) -> None:
        self._model = solver.model()

    def number(self, term: Any) -> int:
        return int(self._model.eval(term, model_completion=True).as_long())

    def fraction(self, term: Any) -> Fraction:
        return Fraction(self._model.eval(term, model_completion=True).as_string())

    def is_true(self, condition: Any) -> bool:
        return bool(z3.is_true(self._model.eval(condition, model_completion=True)))


class Solving:
    """It keeps what z3 has learnt from one question to the next, even across a time-out."""

    def __init__(self) -> None:
        self._solver = z3.Solver()
        self._stated = 0

    def model(self, assertions: Sequence[Any], budget: Budget, *limits: Any) -> Model | None:
        """`assertions` must begin with those of the last question. `limits` apply to this one alone."""
        solver = self._solver
        solver.add(*assertions[self._stated :])
        self._stated = len(assertions)
        try:
            found = satisfiable(solver, budget, *limits)
        except OutOfTime:
            raise
        except Undecided:
            # z3 has stronger methods for products of unknowns, but uses them only on a first question.
            solver = z3.Solver()
            solver.add(*assertions, *limits)
            found = satisfiable(solver, budget)
        return Model(solver) if found else None
