"""A mechanism's menu as terms, for every case of a scope at once. It runs inside a sandbox."""

import ast
import contextlib
import math
import sys
import time
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from auditor.engines.prover.python import calls, terms
from auditor.engines.prover.python.containers import DICTS
from auditor.engines.prover.python.machine import DeadEnd, Fault, Place, Trouble, decline, each, fail, run
from auditor.engines.prover.python.observations import Observations
from auditor.engines.prover.python.problem import AnyProblem
from auditor.engines.prover.python.terms import LARGEST_COUNT, USES_T, USES_U, Term, Truth, any_of
from auditor.engines.prover.python.values import OPAQUE, cases_of
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget

MERGE_SECONDS, PATH_SECONDS = 0.8, 1.6
"""The first turns, in processor time. Each later one is three times as long."""
_STACK = 20_000

Outcome = tuple[list[tuple[Truth, Menu | None]], list[Fault]]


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
    observations: Observations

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


class _TooSlow(BaseException):
    """Ends an attempt to merge."""


def translate(
    mechanism: Mechanism,
    problem: AnyProblem,
    possible: Callable[[Truth], bool],
    budget: Budget,
    *,
    pure: bool,
    replaced: dict[ast.AST, int],
) -> Translation:
    """Merge all the branches, or else go path by path, whichever ends first when they take turns.

    Merging is nearly always quicker. But where few of very many combinations can really occur, as in a walk
    among the goods, it is better to decide each test with the solver and leave the values plain.
    `possible` is False only if no case makes a test true.
    """
    run.start(pure=pure)
    run.problem = problem
    code = getattr(mechanism.function, "__code__", None)
    run.lines.append((0, (code.co_filename, code.co_firstlineno) if code else ("", 0)))
    run.other_paths, scale = [set()], 1
    menus: list[tuple[Truth, Menu | None]] = []
    faults: list[Fault] = []
    observations = Observations(replaced)
    while run.other_paths:
        until = time.process_time() + scale * MERGE_SECONDS
        with contextlib.suppress(_TooSlow):
            return _finished(*_outcome(mechanism, None, possible, budget, until, replaced), run.observations)
        until = time.process_time() + scale * PATH_SECONDS
        while run.other_paths and time.process_time() < until:
            more = _outcome(mechanism, run.other_paths.pop(), possible, budget, math.inf, replaced)
            observations.include(run.observations, frozenset(run.path or ()))
            menus, faults = menus + more[0], faults + more[1]
        scale *= 3
    return _finished(
        [
            (any_of(t for t, other in menus if other == menu), menu)
            for menu in dict.fromkeys(m for _, m in menus)
        ],
        faults,
        observations,
    )


def _outcome(
    mechanism: Mechanism,
    path: set[Term] | None,
    possible: Callable[[Truth], bool],
    budget: Budget,
    until: float,
    replaced: dict[ast.AST, int],
) -> Outcome:
    """The menus and the faults of one run, on a path or else on all the cases."""

    def tick() -> None:
        budget.check()
        # No path can be taken through a loop over the agents.
        if not run.reads_order and time.process_time() > until:
            raise _TooSlow

    def on_path(test: Truth) -> Truth:
        return terms.all_of([*(path or ()), test])

    run.restart(path, tick, lambda test: possible(on_path(test)), Observations(replaced))
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _STACK))
    try:
        menus = cases_of(each(calls.call(mechanism.function, run.problem), _as_menu))
    except DeadEnd:
        menus = []
    finally:
        sys.setrecursionlimit(limit)
    faults = [fault._replace(test=on_path(fault.test)) for fault in run.faults]
    return [(on_path(test), menu) for test, menu in menus], faults


def _finished(
    menus: list[tuple[Truth, Menu | None]], faults: list[Fault], observations: Observations
) -> Translation:
    marks = run.float_marks
    thresholds = (name for name, mark in (("t", USES_T), ("u", USES_U)) if (marks or 0) & mark)
    rounded = () if marks is None else ("n", *thresholds)
    return Translation(
        run.problem,
        menus,
        faults,
        rounded,
        run.reads_order,
        run.costly,
        run.prefixes,
        run.origins,
        run.lines,
        observations,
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
