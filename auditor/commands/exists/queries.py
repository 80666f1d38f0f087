"""Queries over the integers whose models are counterexamples, and the search for a small one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import z3

from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.shrinking import NoExample, smaller_examples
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
    exhaustive: bool = True
    """Whether every counterexample in the scope is a model, up to renaming the goods."""


def multiples(case: Case, scope: Scope) -> IntegerQuery:
    """The counterexamples in the scope that follow from this one.

    Multiplying the counts, t − 1 and u by x keeps every failure. So do raising t, lowering u and
    adding blank ballots, where the domain has them.
    """
    x, n, t, u = terms = z3.Ints("x n t u")
    blanks = n - x * case.profile.n
    solver = z3.SimpleSolver()
    solver.add(*in_scope(scope, n, t, u), x >= 1, t > x * (case.t - 1), u <= x * case.u)
    solver.add(blanks >= 0 if () in scope.rankings else blanks == 0)

    def read(model: Model) -> Case:
        scale, _, new_t, new_u, blank = map(model.number, (*terms, blanks))
        runs = [(ranking, count * scale) for ranking, count in case.profile.runs]
        return Case(case.g, new_t, new_u, Profile([*runs, ((), blank)]))

    return IntegerQuery(solver, n, t, read, exhaustive=False)


def shrink(query: IntegerQuery, case: Case, runner: QueryRunner) -> Iterator[tuple[Case, bool]]:
    """Ever smaller cases, each with whether the scope is shown to have none with fewer agents."""

    def lower(term: Any, size: Callable[[Case], int], start: Case) -> Iterator[tuple[Case, bool]]:
        def attempt(bound: int) -> Case | NoExample:
            query.solver.push()
            query.solver.add(term <= bound)
            answer = runner.limited().solve(query.solver)
            missing = NoExample.UNKNOWN if answer is None else NoExample.IMPOSSIBLE
            found = query.read(Model(query.solver)) if answer else missing
            query.solver.pop()
            return found

        return smaller_examples(start, size, attempt, patience=_PATIENCE)

    for smaller, minimal in lower(query.n, lambda each: each.profile.n, case):
        yield smaller, minimal and query.exhaustive
        if minimal:
            query.solver.add(query.n == smaller.profile.n)
            yield from ((each, query.exhaustive) for each, _ in lower(query.t, lambda each: each.t, smaller))
