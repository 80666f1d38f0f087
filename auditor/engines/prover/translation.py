"""A mechanism's menu as terms, for every case of a scope at once. It runs inside a sandbox."""

import ast
import contextlib
import math
import sys
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar

from auditor.engines.prover.python import terms
from auditor.engines.prover.python.interpreter import calls
from auditor.engines.prover.python.interpreter.forgetting import StartAgain
from auditor.engines.prover.python.machine.control import DeadEnd, Fault, Path, Place, Trouble
from auditor.engines.prover.python.machine.observations import Observations
from auditor.engines.prover.python.machine.problems import AnyProblem
from auditor.engines.prover.python.machine.run import Run, Traits, Unknowns
from auditor.engines.prover.python.models.problem import as_value, for_menus
from auditor.engines.prover.python.operations.conversions import type_of
from auditor.engines.prover.python.terms import LARGEST_COUNT, USES_T, USES_U, Term, Truth, any_of
from auditor.engines.prover.python.values.kinds import Value
from auditor.engines.prover.python.values.markers import DICTS, OPAQUE
from auditor.engines.prover.python.values.merging import by_value
from auditor.engines.prover.python.values.questions import cases_of
from auditor.engines.prover.reasons import own_faults
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.scope import Scope
from auditor.model.usercode import first_line, is_ours
from auditor.runtime.budget import Budget

MERGE_SECONDS, PATH_SECONDS = 0.8, 1.6
"""The first turns, in processor time. Each later one is three times as long."""
_STACK = 20_000


@dataclass(frozen=True)
class Translation:
    """A case that reaches no fault gets the menu whose test is true."""

    problem: AnyProblem
    menus: list[tuple[Truth, Menu | None]]
    faults: list[Fault]
    traits: Traits
    unknowns: Unknowns
    observations: Observations = field(default_factory=Observations)

    inexact_types: ClassVar[str] = "floats"
    hazard: ClassVar[str] = "rounding"
    """The words for why a proof stops at a limit."""

    @property
    def rounded(self) -> tuple[str, ...]:
        """Which of n, t and u go into floats. The terms are right while those are at most `LARGEST_COUNT`."""
        marks = self.traits.float_marks
        return (
            () if marks is None else ("n", *(x for x, mark in (("t", USES_T), ("u", USES_U)) if marks & mark))
        )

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
        origins, lines = self.unknowns.origins, self.unknowns.lines
        if term.op == "unknown" and term.data in origins:
            return origins[term.data]
        place = lines[max(0, bisect_right(lines, term.serial, key=lambda line: line[0]) - 1)][1]
        if term.op in ("times", "floor") or term.kind is int:
            return (
                place,
                "multiplies, divides or rounds counts in a way that the solver does not follow exactly",
            )
        advice = "Multiply out: write 10*x >= 7*n for x >= 0.7*n"
        return place, f"computes with floats, where rounding may decide. {advice}"


class _TooSlow(BaseException):
    """Ends an attempt to merge."""


def translate(
    mechanism: Mechanism,
    problem: AnyProblem,
    possible: Callable[[Truth], bool],
    budget: Budget,
    *,
    pure: bool,
    may_forget: bool = False,
    replaced: dict[ast.AST, float] | None = None,
) -> Translation:
    """Merge all the branches, or else go path by path, whichever ends first when they take turns.

    Merging is nearly always quicker. But where few of very many combinations can really occur, as in a walk
    among the goods, it is better to decide each test with the solver and leave the values plain.
    `possible` is False only if no case makes a test true.
    """
    start = first_line(mechanism.function)
    traits, unknowns = Traits(pure, {} if pure and may_forget else None), Unknowns([(0, start)])

    def attempt(path: Path | None, until: float) -> Translation:
        """One run, on a path or else on all the cases."""

        def tick() -> None:
            budget.check()
            # No path can be taken through a loop over the agents.
            if not traits.reads_order and time.process_time() > until:
                raise _TooSlow

        def on_path(test: Truth) -> Truth:
            return terms.all_of([*(path.tests if path else ()), test])

        parts = {
            "problem": problem,
            "unknowns": unknowns,
            "traits": traits,
            "observations": Observations(replaced),
        }
        run = Run(possible=lambda test: possible(on_path(test)), tick=tick, place=start, path=path, **parts)  # type: ignore[arg-type]
        try:
            menus = [(on_path(test), menu) for test, menu in _menus(run, mechanism)]
        except StartAgain:
            return attempt(path, until)
        faults = [
            fault._replace(test=on_path(fault.test), place=start if is_ours(fault.place[0]) else fault.place)
            for fault in run.faults
        ]
        return Translation(problem, menus, faults, traits, unknowns, run.observations)

    waiting, scale, whole = (
        [set[Term]()],
        1,
        Translation(problem, [], [], traits, unknowns, Observations(replaced)),
    )
    while waiting:
        with contextlib.suppress(_TooSlow):
            return attempt(None, time.process_time() + scale * MERGE_SECONDS)
        until = time.process_time() + scale * PATH_SECONDS
        while waiting and time.process_time() < until:
            part = attempt(path := Path(waiting.pop(), waiting), math.inf)
            whole.menus.extend(part.menus)
            whole.faults.extend(part.faults)
            whole.observations.include(part.observations, frozenset(path.tests))
        scale *= 3
    return replace(whole, menus=[(any_of(tests), menu) for tests, menu in by_value(whole.menus)])


def _menus(run: Run, mechanism: Mechanism) -> list[tuple[Truth, Menu | None]]:
    def as_menu(answer: Value) -> Value:
        run.decline_if(answer is OPAQUE, f"returns {OPAQUE.name}")
        if answer is None:
            return None
        kind = type_of(run, answer)
        run.fail_if(kind in (str, bytes, *DICTS) or not issubclass(kind, Iterable), TypeError)
        return for_menus(run, run.problem, answer, lambda menu: menu, answer=True)

    calls.connect(run)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _STACK))
    try:
        with own_faults(lambda: run.place), contextlib.suppress(DeadEnd):
            return list(cases_of(run.each(run.call(mechanism.function, as_value(run, run.problem)), as_menu)))  # type: ignore[arg-type]
        return []
    finally:
        sys.setrecursionlimit(limit)
