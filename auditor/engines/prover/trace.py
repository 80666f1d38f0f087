"""Finding every path through a mechanism.

The solver picks a case that lies on no known path. Running the mechanism on it gives the decisions
of a new path, and every case that decides them alike gets the same menu. When no case is left, the
paths cover the scope.
"""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import z3

from auditor.engines.prover.floats import largest_safe
from auditor.engines.prover.guards import CallGuard, StateGuard
from auditor.engines.prover.problem import TracedProblem
from auditor.engines.prover.recorder import MOST_VALUES, READS_ORDER, Recorder
from auditor.engines.prover.terms import Decision, Size, Term
from auditor.engines.prover.view import T, U, View
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.notation import menu_text
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.witness import MechanismError
from auditor.plugins.trust.survey import Survey, reason_at
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.runtime.calling import as_answer, call, definition, steady_call
from auditor.runtime.watch import watching
from auditor.symbolic.population import MAX_ROSTER, Population, Roster
from auditor.symbolic.solver import all_of, any_of
from auditor.symbolic.solving import Model, Solving

MAX_PATHS = 50_000
MAX_GAPS = 100
SHRINKING_SECONDS = 2.0
LARGE = 10**18 + 9
"""Each path is also run with its numbers multiplied by this, which is beyond floats and machine words."""
MAX_COSTLY_SIZE = 10**4


@dataclass(frozen=True)
class Path:
    """The cases that take these decisions get `menu`, unless the path was not followed to its end."""

    decisions: tuple[Decision, ...]
    menu: Menu | None
    followed: bool


class Subject:
    """A mechanism under guard."""

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism = mechanism
        survey = Survey(mechanism.function)
        self.objection = survey.objection
        """Why no trace of it proves anything. It can still lead to a witness."""
        self.state, self.calls = StateGuard(survey), CallGuard(survey)

    def mismatch(self, detail: str) -> Undecided:
        line = definition(self.mechanism)
        text = f"does not behave under the prover as in a plain call: {detail}. Use plainer arithmetic"
        return Undecided(self.objection or reason_at((line.file, line.line) if line else None, text))


class Frontier:
    """The cases of a population that lie on no known path."""

    def __init__(self, scope: Scope, population: Population, absent: int, paths: list[Path]) -> None:
        self.population, self.view, self._paths = population, View(scope.g, population), paths
        self._g = scope.g
        cases = any_of([self.view.in_scope(scope, absent=fewer) for fewer in range(absent + 1)])
        self.domain = all_of([population.valid, self.view.n >= 1, cases])
        self._assertions = [self.domain]
        self.solving = Solving()

    def assertions(self) -> list[Any]:
        self._assertions += [
            self.view.unless(path.decisions) for path in self._paths[len(self._assertions) - 1 :]
        ]
        return self._assertions

    def on_path(self, decisions: Iterable[Decision]) -> list[Any]:
        return [self.domain, *map(self.view.decision, decisions)]

    def case(self, model: Model) -> Case:
        return Case(self._g, model.number(T), model.number(U), Profile(self.population.runs(model)))


class Trace:
    """The paths found so far, for the cases of a scope and those with up to `absent` agents fewer."""

    def __init__(self, subject: Subject, scope: Scope, population: Population, absent: int = 0) -> None:
        self.subject, self.scope, self._absent = subject, scope, absent
        self.paths: list[Path] = []
        self.gap: str | None = subject.objection
        """Why the paths do not amount to a proof."""
        self.float_sizes: set[Size] = set()
        self._whole = Frontier(scope, population, absent, self.paths)
        self._rosters: dict[int, Frontier] = {}
        self._known: set[tuple[Decision, ...]] = set()
        self._narrow: dict[tuple[tuple[Decision, ...], Term], bool] = {}
        self._covered: int | None = 0
        self._gaps = 0
        self._stopped: Undecided | None = None

    def frontier(self, most: int | None) -> Frontier:
        """The encoding that suits cases with at most `most` agents."""
        if most is None or most > MAX_ROSTER:
            return self._whole
        if most not in self._rosters:
            roster = Roster(self.scope.g, self.scope.preferences, most)
            self._rosters[most] = Frontier(self.scope, roster, self._absent, self.paths)
        return self._rosters[most]

    def cover(self, most: int | None, budget: Budget) -> None:
        """Find the path of every case with at most `most` agents. Paths found before a time-out are kept."""
        if self._covered is None or (most is not None and most <= self._covered):
            return
        frontier = self.frontier(most)
        limit = [] if most is None else [frontier.view.n <= most]
        with self._unless_stopped():
            while model := frontier.solving.model(frontier.assertions(), budget, *limit):
                case = frontier.case(model)
                if not self._follow(case, budget):
                    raise self.subject.mismatch("a case did not take the path that was predicted for it")
                if self.paths[-1].followed and self.scope.contains(large := _enlarged(case)):
                    self._follow(large, budget)
                if self._gaps > MAX_GAPS or len(self.paths) > MAX_PATHS:
                    raise Undecided(self.gap or f"the mechanism has more than {MAX_PATHS:,} paths")
        self._covered = most

    @contextlib.contextmanager
    def _unless_stopped(self) -> Iterator[None]:
        """A reason to stop tracing holds for every spec that shares the trace."""
        if self._stopped:
            raise self._stopped
        try:
            yield
        except Undecided as stop:
            self._stopped = None if isinstance(stop, OutOfTime) else stop
            raise

    def beyond_floats(self, case: Case, sizes: Iterable[Size]) -> bool:
        values = {"n": case.profile.n, "t": case.t, "u": case.u}
        return any(values[name] > largest_safe([size]) for size in sizes for name in size.parameters)

    def _follow(self, case: Case, budget: Budget) -> bool:
        """Run the mechanism on a case, traced and plain, and say whether that gave a new path."""
        recorder, menu, raised = self._run(case, budget)
        gap, decisions = recorder.gap, tuple(recorder.decisions.items())
        if gap and gap.reason == READS_ORDER:
            raise Undecided(READS_ORDER)
        self._check_state()
        rounded = self.beyond_floats(case, recorder.float_sizes)
        if not (gap and gap.costly and max(case.profile.n, case.t, case.u) > MAX_COSTLY_SIZE):
            try:
                plain = call(self.subject.mechanism, case)
            except MechanismError as error:
                raise self._smallest_failure(error, decisions) from None
            self._check_state()
            if not gap and (raised or (plain != menu and not rounded)):
                steady_call(self.subject.mechanism, case)
                raise self.subject.mismatch(f"it gave {raised or menu_text(menu)} for {menu_text(plain)}")
        if decisions in self._known:
            return False
        self._known.add(decisions)
        self.paths.append(Path(decisions, menu, followed=not gap))
        self.float_sizes |= recorder.float_sizes
        if gap:
            self.gap, self._gaps = self.gap or gap.reason, self._gaps + 1
        return True

    def _run(self, case: Case, budget: Budget) -> tuple[Recorder, Menu | None, str]:
        trouble: list[Exception] = []

        def is_narrow(decisions: Iterable[Decision], term: Term, value: int) -> bool:
            cursor[0] ^= 1  # The time that the solver takes is no sign of a hang.
            try:
                return self._is_narrow(
                    tuple(decisions), term, value, Budget().within(budget.call_seconds / 2)
                )
            except Undecided:
                return False
            except Exception as error:  # It must not pass through the mechanism's own handlers.
                trouble.append(error)
                return False

        recorder = Recorder(is_narrow)
        problem, menu, raised = TracedProblem(case, recorder), None, ""
        self.subject.state.empty_caches()
        with watching([case, case]) as cursor, self.subject.calls.around(recorder):
            try:
                menu = as_answer(self.subject.mechanism.function(problem), case.g)
            except BaseException as error:
                raised = type(error).__name__
        if trouble:
            raise trouble[0]
        return recorder, menu, raised

    def _check_state(self) -> None:
        change = self.subject.state.change()
        self.subject.state.empty_caches()
        if change:
            self.subject.objection = self.subject.objection or change
        self.gap = self.gap or self.subject.objection

    def _is_narrow(self, decisions: tuple[Decision, ...], term: Term, value: int, budget: Budget) -> bool:
        """Whether a term has few values after these decisions. It bounds the work, and proves nothing."""
        for known in ((), decisions):
            if (known, term) not in self._narrow:
                number = self._whole.view.term(term)
                far = z3.Or(number > value + MOST_VALUES, number < value - MOST_VALUES)
                self._narrow[known, term] = not Solving().model([*self._whole.on_path(known), far], budget)
            if self._narrow[known, term]:
                return True
        return False

    def _smallest_failure(self, error: MechanismError, decisions: tuple[Decision, ...]) -> MechanismError:
        """The failure again on the same path with fewer agents, as far as a short search finds one."""
        solving, on_path, budget = (
            Solving(),
            self._whole.on_path(decisions),
            Budget().within(SHRINKING_SECONDS),
        )
        low = 0
        with contextlib.suppress(Undecided):
            while (case := error.failure.case) and low + 1 < case.profile.n:
                most = (low + case.profile.n) // 2
                try:
                    if model := solving.model(on_path, budget, self._whole.view.n <= most):
                        call(self.subject.mechanism, self._whole.case(model))
                    low = most
                except MechanismError as smaller:
                    error = smaller
        return error


def _enlarged(case: Case) -> Case:
    """A far larger case that compares alike with the thresholds."""
    profile = Profile((ranking, count * LARGE) for ranking, count in case.profile.runs)
    return Case(case.g, case.t * LARGE, case.u * LARGE, profile)
