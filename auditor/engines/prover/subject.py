"""A mechanism on a scope: what the searches for all its specs share."""

import ast
import contextlib
import copy
import math
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from auditor.engines.prover.encoding import LooseNumbers, Precision, T, U
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine.control import Fault, Place, Trouble
from auditor.engines.prover.python.machine.problems import AnyProblem
from auditor.engines.prover.python.terms import Truth
from auditor.engines.prover.queries import Query, Setting, query_for
from auditor.engines.prover.translation import Translation, translate
from auditor.model.mechanism import Mechanism
from auditor.model.profile import Case
from auditor.model.scope import Scope, Span
from auditor.model.spec import Spec
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.existence import always_stable
from auditor.symbolic.population import MAX_ROSTER, NeedsCounts, Roster, population_for
from auditor.symbolic.solving import Model

LEMMA_GOODS = range(3, 9)
"""With fewer goods a solver needs no lemma, and with more the lemma is out of reach."""
LEMMA_SECONDS = 5.0
COPY_SECONDS = 2.0
SEATS = 5
GLANCE_SECONDS = 1.0
"""How long a question may take whose answer only saves work."""


@dataclass(frozen=True)
class Options:
    folder: Path | None
    """Where the queries behind the verdicts are written."""
    assume_returns: bool
    pure: bool
    """Whether the mechanism has passed the gate of trust."""
    seconds_to_translate: float = math.inf


class Subject:
    """It is translated once, for the cases of the scope and those with up to `absent` agents fewer."""

    engine = "z3"

    def __init__(
        self, mechanism: Mechanism, scope: Scope, absent: int, options: Options, budget: Budget
    ) -> None:
        self.mechanism, self.scope, self.options, self._absent = mechanism, scope, options, absent
        self.with_counts = False
        self.checked = False
        """Whether CPython has checked the translation."""
        self.misreading = ""
        """What that check found, if it failed."""
        self._start = time.process_time()
        self.always_stable = False
        if scope.g in LEMMA_GOODS and not (scope.n.high and scope.n.high <= MAX_ROSTER):
            with contextlib.suppress(OutOfTime):
                self.always_stable = always_stable(
                    scope,
                    budget.within(
                        max(LEMMA_SECONDS, budget.left / 4)
                        if scope.g < 7
                        else min(LEMMA_SECONDS, budget.left / 4)
                    ),
                    options.folder,
                )
        self._glances: dict[Precision, Query] = {}
        self._possible: dict[Truth, bool] = {}
        self._budget = budget
        terms.forget()
        self.problem = AnyProblem(scope, absent)
        self.translation = self._translate(budget.within(options.seconds_to_translate))
        self._glances = {}

    def _translate(self, budget: Budget) -> Translation:
        """A subclass may get the menus in another way, and must then check them itself."""
        return self._interpret(budget, None)

    def _interpret(self, budget: Budget, replaced: dict[ast.AST, float] | None) -> Translation:
        return translate(
            self.mechanism,
            self.problem,
            self.possible,
            budget,
            pure=self.options.pure,
            may_forget=self.options.assume_returns,
            replaced=replaced,
        )

    @property
    def seconds_so_far(self) -> float:
        return time.process_time() - self._start

    def with_constants(self, replaced: dict[ast.AST, float]) -> "Subject":
        """A copy of the mechanism that is interpreted throughout, with other values for some expressions."""
        other, budget = copy.copy(self), self._budget.within(COPY_SECONDS + self.seconds_so_far / 4)
        other.translation = self._interpret(budget, replaced)
        return other

    def with_seats(self, budget: Budget) -> "Subject":
        """Another translation, in which each of the first agents has a variable of their own."""
        other = copy.copy(self)
        vars(other).pop("unseen", None)
        other.problem, other.checked = AnyProblem(self.scope, self._absent, SEATS), False
        other.translation = other._interpret(budget, None)
        return other

    def widened(self, scope: Scope) -> Scope:
        """A scope that also holds every case from which agents are absent."""
        n = Span(max(1, scope.n.low - self._absent), scope.n.high)
        return Scope(scope.g, n, scope.t, scope.u, preferences=scope.preferences) if self._absent else scope

    def few(self, most: int) -> bool:
        """Whether to give so many agents variables of their own. Sums over rankings suit counts better."""
        return most <= MAX_ROSTER and not ("rankings" in vars(self.problem) and self.scope.g <= MAX_ROSTER)

    def query(self, spec: Spec | None, scope: Scope, precision: Precision, most: int | None = None) -> Query:
        """A query in the encoding that suits cases with at most `most` agents."""
        rankings = vars(self.problem).get("rankings", ())
        if precision < Precision.PROFILES:
            population = LooseNumbers(scope, rankings)
        elif most is not None and self.few(most):
            population = Roster(scope.g, scope.preferences, most)  # type: ignore[assignment]
        else:
            population = population_for(scope, with_counts=self.with_counts)  # type: ignore[assignment]
        setting = Setting(self.problem, scope, population, precision, self.always_stable and not self._absent)
        return query_for(spec, setting, reads_order=spec is not None and self.translation.traits.reads_order)

    def glance(
        self, test: Truth, seconds: float = GLANCE_SECONDS, largest: int | None = None, *, exact: bool = False
    ) -> tuple[Query, Model] | None:
        """A case in which a test may be true. Raises `Undecided` unless that is soon known."""
        if (precision := Precision.EXACT if exact else Precision.PROFILES) not in self._glances:
            self._glances[precision] = self.query(None, self.widened(self.scope), precision)
        query = self._glances[precision]
        limits = [number <= largest for number in (query.n, T, U) if largest]
        try:
            model = query.model(self._budget.within(seconds), query.anywhere(test), *limits)
        except NeedsCounts:
            self.with_counts, self._glances = True, {}
            return self.glance(test, seconds, largest, exact=exact)
        return (query, model) if model else None

    def cases(
        self, test: Truth, seconds: float, largest: int | None = None, *, exact: bool = False
    ) -> list[Case]:
        """The profile of a glance in some orders, with n, t and u at most `largest`."""
        found = self.glance(test, seconds, largest, exact=exact)
        return [each.case for each in found[0].candidates(self.translation, found[1])] if found else []

    def possible(self, test: Truth) -> bool:
        """False only if it is proved that no case makes the test true."""
        if type(test) is not bool and test not in self._possible:
            try:
                self._possible[test] = self.glance(test) is not None
            except Undecided:
                self._budget.check()
                self._possible[test] = True
        return test if type(test) is bool else self._possible[test]

    @cached_property
    def unseen(self) -> list[Fault]:
        """The first call that cannot be seen into on each line, of those that some case may reach."""
        lines: dict[Place, Fault] = {}
        for fault in self.translation.faults:
            if fault.trouble is Trouble.UNSEEN and fault.place not in lines and self.possible(fault.test):
                lines[fault.place] = fault
        return list(lines.values())
