"""The work on one spec, in turns that can each run out of time without losing what was learnt."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import z3

from auditor.engines.confirm import try_witness
from auditor.engines.prover import checking
from auditor.engines.prover.encoding import Precision, T, U
from auditor.engines.prover.python.machine.control import Trouble
from auditor.engines.prover.python.terms import LARGEST_COUNT
from auditor.engines.prover.queries import Query
from auditor.engines.prover.reasons import OUR_FAULT, reason_at
from auditor.engines.prover.samples import MOST_COSTLY_AGENTS
from auditor.engines.prover.subject import Subject
from auditor.model.profile import Case
from auditor.model.result import Verdict
from auditor.model.scope import Scope
from auditor.model.spec import Spec
from auditor.model.usercode import location
from auditor.model.witness import Failure, MechanismError, Witness
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.population import NeedsCounts
from auditor.symbolic.solver import write_smt2
from auditor.symbolic.solving import Model

MIN_FLOAT_LIMIT = 10**6
"""A proof that rounding limits to smaller numbers than this is only a partial result."""
TIDY_SECONDS = 1.0
MOST_CORRECTIONS = 40
"""How often a question about every n is asked again with the true values of some floats."""
MOST_AGENTS_TO_CORRECT = 1000
"""With at most so many agents, that goes on until the time is up."""
MOST_FALSE_ALARMS = 8
MOST_AGENTS_TO_RUN = 10**6
_FLOAT_ADVICE = "Use integers: write 2*x > n for x > n/2"


@dataclass(frozen=True)
class Finding:
    """All that is known about a spec so far, as the fields of its result."""

    verdict: Verdict
    details: dict[str, Any] = field(default_factory=dict)


class Answer(Enum):
    NO_CASE = auto()
    FOUND = auto()
    FALSE_ALARM = auto()
    """The solver has a case that a plain call does not bear out."""
    NO_SMALLER = auto()
    """The solver has no case below a known failure. That is unchecked, so nothing is claimed from it."""


class Search:
    """Asks about every n at once, and while that is too hard, about more and more agents."""

    def __init__(self, spec: Spec, subject: Subject) -> None:
        self.spec, self.subject, self.translation = spec, subject, subject.translation
        self.found: Witness | Failure | None = None
        self.done = False
        self._scope = self.translation.capped(subject.scope) or subject.scope
        self._queries: dict[tuple[Precision, int | None], tuple[Query, Any]] = {}
        self._precision = Precision.THRESHOLDS
        """The lowest that has not yet given a false alarm."""
        self._proof: Query | None = None
        self._obstacle = ""
        """Why there will be no proof. There may still be a witness."""
        self._declined = False
        self._false_alarms = 0
        self._searched = self._cleared = self._scope.n.low - 1
        """Up to this many agents, nothing more will be found, and there is nothing to find."""

    @property
    def is_blocked(self) -> bool:
        """Whether all the code was followed, and yet the solver's cases did not stand."""
        return bool(self._false_alarms) and not (self.found or self._declined or self.subject.misreading)

    def turn(self, budget: Budget) -> Iterator[Finding]:
        """Work until the budget ends, and give a finding whenever there is news."""
        try:
            with contextlib.suppress(OutOfTime):
                if not self.found and not self._false_alarms:
                    yield from self._ask_all(budget.within(budget.left * 2 / 3))
            with contextlib.suppress(OutOfTime):
                while not self.done:
                    yield from self._minimise(budget) if self.found else self._ask_more(budget)
        except Undecided as stop:
            self.done = True
            if not self.found:
                yield Finding(Verdict.INCONCLUSIVE, {"reason": self._obstacle or str(stop)})

    def _ask_all(self, budget: Budget) -> Iterator[Finding]:
        answer = self._ask(None, budget)
        self.done = answer is Answer.NO_CASE
        yield self._conclusion() if self.done else self._news()

    def _ask_more(self, budget: Budget) -> Iterator[Finding]:
        high, low = self._scope.n.high or LARGEST_COUNT, self._searched
        most = low + 1 + (low - self._scope.n.low + 1) // (1 if self._false_alarms else 4)
        if most >= high and not self._false_alarms:
            yield from self._ask_all(budget)
            return
        self._advance(most, budget)
        self.done = not self.found and (self._false_alarms > MOST_FALSE_ALARMS or most >= high)
        yield self._news()

    def _advance(self, most: int, budget: Budget) -> None:
        answer = self._ask(most, budget)
        if answer is not Answer.FOUND:
            self._cleared = (
                most if answer is Answer.NO_CASE and self._cleared == self._searched else self._cleared
            )
            self._searched = most

    @property
    def _case(self) -> Case:
        assert self.found and self.found.case
        return self.found.case

    def _minimise(self, budget: Budget) -> Iterator[Finding]:
        """Gallop up from below, since small questions are the quick ones, and then bisect."""
        n = self._case.profile.n
        if self._searched + 1 < n:
            self._advance(min(2 * self._searched + 1, (self._searched + n) // 2), budget)
            yield self._news()
            return
        if isinstance(self.found, Witness):
            covered = self._cleared_scope()
            asked = self.subject.scope  # The search's own scope may have been cut, where floats round.
            if n == asked.n.low or covered == replace(asked, n=asked.n.up_to(n - 1)):
                if covered and self.subject.options.folder:
                    self._ask(n - 1, budget)
                    self._emit_proof(n - 1)
                self.found = replace(self.found, minimal=True)
            yield self._news()
            self._tidy(self.found)
            yield self._news()
        self.done = True

    def _tidy(self, witness: Witness) -> None:
        """Lower t and then u, which makes a witness easier to read."""
        budget = Budget().within(TIDY_SECONDS)
        with contextlib.suppress(Undecided):
            for name, variable in (("t", T), ("u", U)):
                low = getattr(self._scope, name).low
                while low < getattr(witness, name):
                    middle = (low + getattr(witness, name)) // 2
                    answer = self._ask(witness.n, budget, variable <= middle, witness.t >= T)
                    if answer is Answer.FOUND and isinstance(self.found, Witness):
                        witness = replace(self.found, minimal=witness.minimal)
                    else:
                        low = middle + 1
        self.found = witness

    def _query(self, precision: Precision, most: int | None) -> tuple[Query, Any]:
        key = precision, most if most and self.subject.few(most) and precision >= Precision.PROFILES else None
        while key not in self._queries:
            try:
                query = self.subject.query(self.spec, self._scope, *key)
                for trouble in (Trouble.RAISES, Trouble.DECLINED):
                    query.anywhere(self.translation.reaches(trouble))
                self._queries[key] = query, query.broken(self.translation)
            except NeedsCounts:
                self.subject.with_counts = True
        return self._queries[key]

    def _goal(self, query: Query, broken: Any) -> Any:
        """A witness or a fault. Cases that reach declined code are left out once one has been met."""
        raises = query.anywhere(self.translation.reaches(Trouble.RAISES))
        declined = query.anywhere(self.translation.reaches(Trouble.DECLINED))
        return (
            z3.And(z3.Not(declined), z3.Or(raises, broken))
            if self._declined
            else z3.Or(raises, declined, broken)
        )

    def _ask(self, most: int | None, budget: Budget, *limits: Any) -> Answer:
        """Look for a witness or a failure with at most `most` agents, ever more precisely, and keep it."""
        precision = self._precision if most is None else max(self._precision, Precision.PROFILES)
        finite, corrections = (most or self._scope.n.high or math.inf) <= MOST_AGENTS_TO_CORRECT, 0
        while True:
            query, broken = self._query(precision, most)
            goals = [self._goal(query, broken), *limits, *([] if most is None else [query.n <= most])]
            if self._searched > self._cleared and not limits:
                goals.append(query.n > self._searched)
            if precision < Precision.PROFILES:
                try:
                    model = query.model(budget.within(budget.left / 2), *goals)
                except OutOfTime:
                    precision = Precision(precision + 1)
                    continue
            else:
                model = query.model(budget, *goals)
            if model is None:
                if isinstance(self.found, Failure):  # The check's plain calls would only fail again.
                    return Answer.NO_SMALLER
                self._check()
                self._proof = query
                return Answer.NO_CASE
            if precision >= Precision.PROFILES and self._confirms(query, model, budget, goals):
                return Answer.FOUND
            if not query.is_as_exact_as_can_be:
                self._precision = precision = Precision(precision + 1)
            elif not self._corrected(query, model, with_floats=finite or corrections < MOST_CORRECTIONS):
                return self._false_alarm(query, model)
            corrections += 1

    def _corrected(self, query: Query, model: Model, *, with_floats: bool) -> bool:
        """Learn from a model that did not stand, and say whether the question is worth asking again."""
        largest = max(map(model.number, (query.n, T, U)))
        limits = [
            limit for each in query.encodings for limit in each.limits if MIN_FLOAT_LIMIT <= limit < largest
        ]
        smaller = self.translation.capped(self._scope, max(limits, default=LARGEST_COUNT))
        if smaller and smaller != self._scope:
            self._scope, self._queries = smaller, {}
            return True
        if with_floats and (facts := [fact for each in query.encodings for fact in each.evaluations(model)]):
            query.assertions += facts
            return True
        fault = query.first_fault(self.translation, model)
        if fault and fault.trouble is Trouble.DECLINED and not self._declined:
            self._declined, self._obstacle = True, reason_at(fault.place, fault.text)
            return True
        return False

    def _false_alarm(self, query: Query, model: Model) -> Answer:
        self._false_alarms += 1
        self._obstacle = self._obstacle or self._blame(query, model)
        return Answer.FALSE_ALARM

    def _blame(self, query: Query, model: Model) -> str:
        """Why the solver has a case that a plain call does not bear out."""
        name, fault = self.spec.name, query.first_fault(self.translation, model)
        if unseen := self.subject.unseen:
            return reason_at(unseen[0].place, f"{unseen[0].text}, and {name} may depend on what that gives")
        if inexact := [term for each in query.encodings for term in each.inexact]:
            unknowns = [term for term in inexact if term.op == "unknown"]
            place, text = self.translation.origin(min(unknowns or inexact, key=lambda term: term.serial))
            effect = f"that it {fault.text} at line {fault.place[1]}" if fault else f"a violation of {name}"
            cause, stop, advice = text.partition(". ")
            return reason_at(place, f"{cause}, so the prover cannot rule out {effect}{stop}{advice}")
        if self.translation.traits.costly:
            return "the solver's witnesses have too many agents to be run"
        return f"the prover misread the mechanism: a witness against {name} did not stand. {OUR_FAULT}"

    def _confirms(self, query: Query, model: Model, budget: Budget, goals: list[Any]) -> bool:
        most, numbers = MOST_COSTLY_AGENTS, (query.n, T, U)
        if self.translation.traits.costly and max(map(model.number, numbers)) > most:
            model = query.model(budget, *goals, *(number <= most for number in numbers)) or model
            if max(map(model.number, numbers)) > MOST_AGENTS_TO_RUN:
                return False
        for candidate in query.candidates(self.translation, model):
            try:
                witness = try_witness(self.subject.mechanism, self.spec, candidate)
            except MechanismError as error:
                self.found = error.failure
                return True
            if witness and self._scope.contains(witness.case):
                self.found, comment = witness, f"A model is a witness against {self.spec.name}."
                self._emit("", [*query.assertions, *goals], "sat", comment)
                return True
        return False

    def _news(self) -> Finding:
        if isinstance(self.found, Witness):
            return Finding(Verdict.VIOLATED, {"witness": self.found})
        return Finding(Verdict.ERROR, {"failure": self.found}) if self.found else self._open(self._obstacle)

    def _open(self, reason: str) -> Finding:
        covered = None if self.subject.unseen else self._cleared_scope()
        return Finding(Verdict.INCONCLUSIVE, {"reason": reason, "covered": covered})

    def _cleared_scope(self) -> Scope | None:
        if self._declined or self._cleared < self._scope.n.low or not self.translation.capped(self._scope):
            return None
        return replace(self._scope, n=self._scope.n.up_to(self._cleared))

    def _check(self) -> None:
        """The one gate. Every claim of absence rests on an `Answer.NO_CASE`, and each passes here."""
        subject = self.subject
        if not subject.checked:
            try:
                checking.check(subject, self._scope)
            except OutOfTime:
                raise
            except Undecided as mismatch:
                subject.misreading = str(mismatch)
            subject.checked = True
        if subject.misreading:
            raise Undecided(subject.misreading)

    def _conclusion(self) -> Finding:
        """The verdict when the solver has found that no case is a witness."""
        asked, scope, unseen = self.subject.scope, self._scope, self.subject.unseen
        types, hazard = self.translation.inexact_types, self.translation.hazard
        if self._obstacle:
            return self._open(self._obstacle)
        if self.translation.capped(asked) is None:
            return self._open(f"the mechanism uses {types}, which may round at this size. {_FLOAT_ADVICE}")
        spans = [(asked.n, scope.n), (asked.t, scope.t), (asked.u, scope.u)]
        limit = min((part.high or 0 for whole, part in spans if part != whole), default=0)
        if any(whole.bounded and part != whole for whole, part in spans):
            reason = f"the mechanism uses {types}, and {hazard} may matter above {limit:,}. {_FLOAT_ADVICE}"
            return Finding(Verdict.INCONCLUSIVE, {"reason": reason, "covered": None if unseen else scope})
        if unseen and not self.subject.options.assume_returns:
            lines = [reason_at(fault.place, fault.text) for fault in unseen]
            advice = "Give --assume-returns to take that on trust"
            return self._open(
                "\n".join([*lines, f"{self.spec.name} is proved whenever those lines return. {advice}"])
            )
        self._emit_proof(None)
        note = f"The mechanism uses {types}, so the proof stops at {limit:,}, before {hazard} can matter."
        assumes = tuple(location(*fault.place) for fault in unseen)
        return Finding(Verdict.HOLDS, {"scope": scope, "notes": (note,) if limit else (), "assumes": assumes})

    def _emit_proof(self, most: int | None) -> None:
        if not self.subject.options.folder or not (query := self._proof):
            return
        suffix, claim = ("", "No case") if most is None else ("-minimal", f"No case with n <= {most}")
        faults = z3.Or(
            [query.anywhere(self.translation.reaches(each)) for each in (Trouble.RAISES, Trouble.DECLINED)]
        )
        parts = [
            ("-paths", faults, "raises, or reaches code that is not followed"),
            ("", query.broken(self.translation), f"breaks {self.spec.name}"),
        ]
        lemma = (
            " It may use that some menu is stable, which the files exists-*.smt2 prove."
            if query.setting.always_stable
            else ""
        )
        for name, goal, text in parts[:1] if type(query) is Query else parts:
            self._emit(
                suffix + name,
                [*query.assertions, goal, *([] if most is None else [query.n <= most])],
                "unsat",
                f"{claim} {text}.{lemma}",
            )

    def _emit(self, suffix: str, assertions: Sequence[Any], status: str, comment: str) -> None:
        if folder := self.subject.options.folder:
            goal = z3.Goal()
            goal.add(*assertions)
            linear = z3.Probe("is-qflia")(goal) and "(div " not in goal.sexpr()
            write_smt2(
                folder / (re.sub(r"[^\w-]", "_", self.spec.name) + suffix + ".smt2"),
                assertions,
                logic="QF_LIA" if linear else "ALL",
                status=status,
                comment=f"mechanism-auditor query, format 1\n{self.subject.mechanism.name}: {comment}",
            )
