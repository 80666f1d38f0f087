"""The work on one spec, in turns that can each run out of time without losing what was learnt."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import z3

from auditor.engines.confirm import try_witness
from auditor.engines.prover.floats import largest_safe
from auditor.engines.prover.queries import Query, query_for
from auditor.engines.prover.trace import Frontier, Trace
from auditor.engines.prover.view import T, U
from auditor.model.result import Verdict
from auditor.model.scope import Scope
from auditor.model.spec import Spec
from auditor.model.witness import MechanismError, Witness
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.population import Population
from auditor.symbolic.solver import write_smt2
from auditor.symbolic.solving import Solving

MIN_FLOAT_LIMIT = 10**6
"""A proof that rounding limits to smaller numbers than this is only a partial result."""
TIDY_SECONDS = 1.0


@dataclass(frozen=True)
class Finding:
    """All that is known about a spec so far, as the fields of its result."""

    verdict: Verdict
    details: dict[str, Any] = field(default_factory=dict)


class Search:
    """Asks about every n at once, and while that is too hard, about more and more agents."""

    def __init__(self, spec: Spec, trace: Trace, folder: Path | None) -> None:
        self.spec, self.trace, self._folder = spec, trace, folder
        self.witness: Witness | None = None
        self.done = False
        self._queries: dict[Population, Query] = {}
        self._cleared = trace.scope.n.low - 1
        """No witness on a followed path has this many agents or fewer."""

    def turn(self, budget: Budget) -> Iterator[Finding]:
        """Work until the budget ends, and give a finding whenever there is news."""
        try:
            with contextlib.suppress(OutOfTime):
                if not self.witness:
                    yield from self._ask_all(budget.within(budget.left / 2))
            with contextlib.suppress(OutOfTime):
                while not self.done:
                    yield from self._minimise(budget) if self.witness else self._ask_more(budget)
        except Undecided as stop:
            self.done = True
            if not self.witness:
                yield Finding(Verdict.INCONCLUSIVE, {"reason": str(stop), "covered": self._covered()})
        except MechanismError as error:
            if error.failure.case is None or self.trace.scope.contains(error.failure.case):
                raise
            self.done = True  # Agents stayed away, and so the case concerns no other spec.
            if not self.witness:
                yield Finding(Verdict.ERROR, {"failure": error.failure})

    def _ask_all(self, budget: Budget) -> Iterator[Finding]:
        finding = self._found() if self._ask(None, budget) else self._conclusion(budget)
        self.done = not self.witness
        yield finding

    def _ask_more(self, budget: Budget) -> Iterator[Finding]:
        scope = self.trace.scope
        most = self._cleared + 1 + (self._cleared - scope.n.low + 1) // 4
        if scope.n.high is not None and most >= scope.n.high:
            yield from self._ask_all(budget)
        elif self._ask(most, budget):
            yield self._found()
        else:
            self._cleared = most
            yield Finding(Verdict.INCONCLUSIVE, {"reason": self.trace.gap or "", "covered": self._covered()})

    def _minimise(self, budget: Budget) -> Iterator[Finding]:
        """Gallop up from below, since small questions are the quick ones, and then bisect."""
        assert self.witness
        if self._cleared + 1 < self.witness.n:
            most = min(2 * self._cleared + 1, (self._cleared + self.witness.n) // 2)
            if self._ask(most, budget):
                yield self._found()
            else:
                self._cleared = most
            return
        self.done = True
        covered = self._covered()
        smaller = replace(self.trace.scope, n=self.trace.scope.n.up_to(self._cleared))
        if self.witness.n == self.trace.scope.n.low or covered == smaller:
            self.witness = replace(self.witness, minimal=True)
            if covered:
                self._emit_proof(self._cleared)
        yield self._found()
        self._tidy()
        yield self._found()

    def _tidy(self) -> None:
        """Lower t and then u, which makes a witness easier to read."""
        budget = Budget().within(TIDY_SECONDS)
        with contextlib.suppress(Undecided):
            for name, variable in (("t", T), ("u", U)):
                low = getattr(self.trace.scope, name).low
                while self.witness and low < getattr(self.witness, name):
                    middle, minimal = (low + getattr(self.witness, name)) // 2, self.witness.minimal
                    if self._ask(self.witness.n, budget, variable <= middle, self.witness.t >= T):
                        self.witness = replace(self.witness, minimal=minimal)
                    else:
                        low = middle + 1

    def _ask(self, most: int | None, budget: Budget, *limits: Any) -> bool:
        """Whether a witness has at most `most` agents. If so, it is confirmed and kept."""
        self.trace.cover(most, budget)
        query, subject = self._query(most), self.trace.subject
        bounds = [*limits, *([] if most is None else [query.view.n <= most])]
        if not (model := query.solving.model(query.assertions(), budget, *bounds)):
            return False
        candidate = query.witness(model)
        witness = try_witness(subject.mechanism, self.spec, candidate)
        if witness is None or not self.trace.scope.contains(witness.case):
            if self.trace.beyond_floats(candidate.case, self.trace.float_sizes):
                raise Undecided(
                    "the mechanism uses floats, and its verdict turns on numbers so large that they round. "
                    "Use integers: write 2*x > n for x > n/2"
                )
            raise subject.mismatch(f"a predicted witness against {self.spec.name} did not stand")
        self.witness = witness
        self._emit(
            "", [*query.assertions(), *bounds], "sat", f"A model is a witness against {self.spec.name}."
        )
        return True

    def _query(self, most: int | None) -> Query:
        population = self.trace.frontier(most).population
        if population not in self._queries:
            self._queries[population] = query_for(self.spec, self.trace, population)
        return self._queries[population]

    def _found(self) -> Finding:
        return Finding(Verdict.VIOLATED, {"witness": self.witness})

    def _conclusion(self, budget: Budget) -> Finding:
        """The verdict when no followed path has a witness."""
        trace = self.trace
        if trace.gap or trace.subject.objection:
            return Finding(Verdict.INCONCLUSIVE, {"reason": trace.gap or trace.subject.objection})
        scope, limit = self._without_rounding(trace.scope), largest_safe(trace.float_sizes)
        if scope != trace.scope and (
            scope is None or limit < MIN_FLOAT_LIMIT or _cuts_a_bound(trace.scope, scope)
        ):
            where = f"above {limit:,}" if limit else "at any size"
            reason = (
                f"the mechanism uses floats, and rounding may matter {where}. "
                "Use integers: write 2*x > n for x > n/2"
            )
            return Finding(Verdict.INCONCLUSIVE, {"reason": reason, "covered": scope})
        assert scope
        whole = trace.frontier(None)
        if not Solving().model([whole.population.valid, whole.view.in_scope(scope)], budget):
            raise Undecided("the scope has no case that the prover could decide")
        self._emit_proof(None)
        note = f"The mechanism uses floats, so the proof stops at {limit:,}, before rounding can matter."
        return Finding(Verdict.HOLDS, {"scope": scope, "notes": () if scope == trace.scope else (note,)})

    def _covered(self) -> Scope | None:
        scope = self.trace.scope
        if self.trace.gap or self.trace.subject.objection or self._cleared < scope.n.low:
            return None
        return self._without_rounding(replace(scope, n=scope.n.up_to(self._cleared)))

    def _without_rounding(self, scope: Scope) -> Scope | None:
        """The part of a scope in which the mechanism's floats decide as fractions would."""
        limit = largest_safe(self.trace.float_sizes)
        spans = {name: getattr(scope, name) for size in self.trace.float_sizes for name in size.parameters}
        if any(span.low > limit for span in spans.values()):
            return None
        return replace(scope, **{name: span.up_to(limit) for name, span in spans.items()})

    def _emit_proof(self, most: int | None) -> None:
        if not self._folder:
            return
        suffix, claim = ("", "No case") if most is None else ("-minimal", f"No case with n <= {most}")
        query = self._query(most)
        parts: list[tuple[str, Query | Frontier, str]] = [
            ("-paths", self.trace.frontier(most), "lies off these paths, and none reads the order of agents"),
            ("", query, f"on these paths breaks {self.spec.name}"),
        ]
        for name, part, text in parts[:1] if type(query) is Query else parts:
            bounds = [] if most is None else [part.view.n <= most]
            self._emit(suffix + name, [*part.assertions(), *bounds], "unsat", f"{claim} {text}.")

    def _emit(self, suffix: str, assertions: Sequence[Any], status: str, comment: str) -> None:
        if self._folder:
            goal = z3.Goal()
            goal.add(*assertions)
            linear = z3.Probe("is-qflia")(goal) and "(div " not in goal.sexpr()
            write_smt2(
                self._folder / (re.sub(r"[^\w-]", "_", self.spec.name) + suffix + ".smt2"),
                assertions,
                logic="QF_LIA" if linear else "QF_NIA",
                status=status,
                comment=f"mechanism-auditor query, format 1\n{self.trace.subject.mechanism.name}: {comment}",
            )


def _cuts_a_bound(asked: Scope, proved: Scope) -> bool:
    """Whether a proof stops short of a value that the user named."""
    pairs = ((asked.n, proved.n), (asked.t, proved.t), (asked.u, proved.u))
    return any(whole.bounded and part != whole for whole, part in pairs)
