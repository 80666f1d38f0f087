"""Making a counterexample small: the fewest agents, and then the lowest t."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import z3

from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.symbolic.solver import QueryRunner, in_scope
from auditor.symbolic.solving import Model

_PATIENCE = 2
"""How many queries may run out of effort before shrinking stops."""


@dataclass(frozen=True)
class IntegerQuery:
    """A solver whose models are counterexamples, its terms for n and t, and the reader of a model."""

    solver: Any
    n: Any
    t: Any
    read: Callable[[Model], Case]


def multiples(case: Case, scope: Scope) -> IntegerQuery:
    """The counterexamples in the scope that follow from this one.

    Multiplying the counts, t − 1 and u by x keeps every failure. So do raising t, lowering u and
    adding blank ballots.
    """
    x, n, t, u = terms = z3.Ints("x n t u")
    blanks = n - x * case.profile.n
    solver = z3.SimpleSolver()
    solver.add(*in_scope(scope, n, t, u), x >= 1, t > x * (case.t - 1), u <= x * case.u)
    solver.add(blanks == 0 if scope.preferences == "complete" else blanks >= 0)

    def read(model: Model) -> Case:
        scale, _, new_t, new_u, blank = map(model.number, (*terms, blanks))
        runs = [(ranking, count * scale) for ranking, count in case.profile.runs]
        return Case(case.g, new_t, new_u, Profile([*runs, ((), blank)]))

    return IntegerQuery(solver, n, t, read)


def shrink(query: IntegerQuery, case: Case, runner: QueryRunner) -> Iterator[tuple[Case, bool]]:
    """Ever smaller cases, each with whether the query is shown to have no model with fewer agents."""
    minimal = False
    for case, minimal in _least(query, query.n, lambda each: each.profile.n, case, runner):  # noqa: B020
        yield case, minimal
    if minimal:
        query.solver.add(query.n == case.profile.n)
        for lower, _ in _least(query, query.t, lambda each: each.t, case, runner):
            yield lower, True


def _least(
    query: IntegerQuery, term: Any, size: Callable[[Case], int], case: Case, runner: QueryRunner
) -> Iterator[tuple[Case, bool]]:
    low = shown = 1
    patience = _PATIENCE
    while low < size(case) and patience:
        middle = (low + size(case)) // 2
        query.solver.push()
        query.solver.add(term <= middle)
        answer = runner.limited().solve(query.solver)
        if answer:
            case = query.read(Model(query.solver))
            yield case, False
        else:
            low = middle + 1
            shown, patience = (shown, patience - 1) if answer is None else (low, patience)
        query.solver.pop()
    yield case, shown == size(case)
