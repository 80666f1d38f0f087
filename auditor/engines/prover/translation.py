"""A mechanism's menu as terms, for every case of a scope at once. It runs inside a sandbox."""

import sys
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from auditor.engines.prover.python import calls, terms
from auditor.engines.prover.python.containers import DICTS
from auditor.engines.prover.python.machine import DeadEnd, Fault, Place, Trouble, decline, each, fail, run
from auditor.engines.prover.python.problem import AnyProblem
from auditor.engines.prover.python.terms import LARGEST_COUNT, USES_T, USES_U, Term, Truth, any_of
from auditor.engines.prover.python.values import OPAQUE, cases_of
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget

_STACK = 20_000


@dataclass(frozen=True)
class Translation:
    """A case that reaches no fault gets the menu whose test is true."""

    problem: AnyProblem
    menus: list[tuple[Truth, Menu | None]]
    faults: list[Fault]
    rounded: tuple[str, ...]
    """Which of n, t and u go into floats. The terms are right while those are at most `LARGEST_COUNT`."""
    reads_order: bool
    costly: bool
    """Whether a plain call may take about n steps."""
    prefixes: list[tuple[Any, ...]]
    origins: dict[Hashable, tuple[Place, str]]
    lines: list[tuple[int, Place]]

    def reaches(self, trouble: Trouble) -> Truth:
        return any_of(fault.test for fault in self.faults if fault.trouble is trouble)

    def capped(self, scope: Scope, limit: int = LARGEST_COUNT) -> Scope | None:
        """The part of a scope in which no number that goes into floats is above a limit."""
        spans = {name: getattr(scope, name) for name in self.rounded}
        if any(span.low > limit for span in spans.values()):
            return None
        return replace(scope, **{name: span.up_to(limit) for name, span in spans.items()})

    def origin(self, term: Term) -> tuple[Place, str]:
        """The line that made a term which is not known exactly, and what the mechanism does there."""
        if term.op == "unknown" and term.data in self.origins:
            return self.origins[term.data]
        place = self.lines[max(0, bisect_right(self.lines, term.serial, key=lambda line: line[0]) - 1)][1]
        if term.op in ("times", "floor") or term.kind is int:
            return (
                place,
                "multiplies, divides or rounds counts in a way that the solver does not follow exactly",
            )
        return (
            place,
            "computes with floats, where rounding may decide. Multiply out: write 10*x >= 7*n for x >= 0.7*n",
        )


def translate(
    mechanism: Mechanism,
    scope: Scope,
    absent: int,
    oracle: Callable[[AnyProblem], Callable[[Truth], bool]],
    budget: Budget,
    *,
    pure: bool,
) -> Translation:
    """`oracle` gives the test of whether a condition may be true. Up to `absent` agents may stay away."""
    terms.forget()
    run.start(budget.check, pure=pure)
    run.problem = problem = AnyProblem(scope, absent)
    run.possible = oracle(problem)
    code = getattr(mechanism.function, "__code__", None)
    run.place = (code.co_filename, code.co_firstlineno) if code else ("", 0)
    run.lines.append((0, run.place))
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _STACK))
    try:
        menus = list(cases_of(each(calls.call(mechanism.function, problem), _as_menu)))
    except DeadEnd:
        menus = []
    finally:
        sys.setrecursionlimit(limit)
    marks = run.float_marks
    rounded = (
        ()
        if marks is None
        else ("n", *(name for name, mark in (("t", USES_T), ("u", USES_U)) if marks & mark))
    )
    return Translation(
        problem, menus, run.faults, rounded, run.reads_order, run.costly, run.prefixes, run.origins, run.lines
    )


def _as_menu(answer: Any) -> Any:
    if answer is None:
        return None
    if answer is OPAQUE:
        decline(f"returns {OPAQUE.name}")
    kind = calls.type_of(answer)
    if kind in (str, bytes, *DICTS) or not issubclass(kind, Iterable):
        fail(TypeError)
    return run.problem.menus(answer, lambda menu: menu, integers_only=True)
