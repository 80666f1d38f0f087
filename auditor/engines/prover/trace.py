"""Finding every path through a mechanism.

The solver picks a case that lies on no known path. Running the mechanism on it gives the decisions
of a new path, and every case that decides them alike gets the same menu. When no case is left, the
paths cover the scope.
"""

import contextlib
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import z3

from auditor.engines.inspection import Survey, reason_at
from auditor.engines.prover.floats import largest_safe
from auditor.engines.prover.guards import CallGuard, StateGuard
from auditor.engines.prover.population import Population
from auditor.engines.prover.problem import TracedProblem
from auditor.engines.prover.recorder import MOST_VALUES, READS_ORDER, Recorder
from auditor.engines.prover.terms import Decision, Size, Term
from auditor.engines.prover.view import Model, T, U, View
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.runtime.calling import as_answer, call, definition, steady_call
from auditor.runtime.solver import all_of, any_of, satisfiable
from auditor.runtime.watch import watching
from mechanisms.plugin import Mechanism
from specs.model import Menu
from specs.notation import menu_text
from specs.profile import Case, Profile
from specs.scope import Scope
from specs.witness import MechanismError

MAX_PATHS = 50_000
MAX_GAPS = 100
SAMPLES = 200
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
        survey = Survey(mechanism.function, load=True)
        self.objection = survey.objection
        """Why no trace of it proves anything. It can still lead to a witness."""
        self.state, self.calls = StateGuard(survey), CallGuard(survey)

    def mismatch(self, detail: str) -> Undecided:
        line = definition(self.mechanism)
        text = f"does not behave under the prover as in a plain call: {detail}. Use plainer arithmetic"
        return Undecided(self.objection or reason_at((line.file, line.line) if line else None, text))


class Trace:
    """The paths found so far, for the cases of a scope and those with up to `absent` agents fewer."""

    def __init__(self, subject: Subject, scope: Scope, population: Population, absent: int = 0) -> None:
        self.subject, self.scope, self.population = subject, scope, population
        self.paths: list[Path] = []
        self.gap: str | None = subject.objection
        """Why the paths do not amount to a proof."""
        self.float_sizes: set[Size] = set()
        self.view = View(scope.g, population)
        cases = any_of([self.view.in_scope(scope, absent=fewer) for fewer in range(absent + 1)])
        self.domain = [population.valid, self.view.n >= 1, cases]
        self.uncovered = list(self.domain)
        """Assertions whose models are the cases on no known path."""
        self._solver = z3.Solver()
        self._solver.add(*self.domain)
        self._known: set[tuple[Decision, ...]] = set()
        self._narrow: dict[tuple[tuple[Decision, ...], Term], bool] = {}
        self._covered: int | None = 0
        self._gaps = 0
        self._random = random.Random(0)
        self._stopped: Undecided | None = None

    def cover(self, most: int | None, budget: Budget) -> None:
        """Find the path of every case with at most `most` agents. Paths found before a time-out are kept."""
        if self.covers(most):
            return
        limit = [] if most is None else [self.view.n <= most]
        with self._unless_stopped():
            while satisfiable(self._solver, budget, *limit):
                case = self._case(Model(self._solver))
                if not self._follow(case, budget):
                    raise self.subject.mismatch("a case did not take the path that was predicted for it")
                if self.paths[-1].followed and self.scope.contains(large := _enlarged(case)):
                    self._follow(large, budget)
                if self._gaps > MAX_GAPS or len(self.paths) > MAX_PATHS:
                    raise Undecided(self.gap or f"the mechanism has more than {MAX_PATHS:,} paths")
        self._covered = most

    def covers(self, most: int | None) -> bool:
        return self._covered is None or (most is not None and most <= self._covered)

    def sample(self, most: int, budget: Budget) -> None:
        """Find paths without the solver, by running some cases with at most `most` agents."""
        scope, draw = self.scope, self._random.randint
        with self._unless_stopped():
            for _ in range(SAMPLES):
                if self.covers(most) or not budget.left:
                    break
                n, t, u = (
                    draw(scope.n.low, most),
                    scope.t.low + draw(0, 2),
                    scope.u.low + draw(0, 2 * scope.g),
                )
                if scope.admits(n, t, u):
                    sizes = [1] * (min(n, scope.g) - 1)
                    runs = [(self._ranking(), size) for size in (*sizes, n - len(sizes))]
                    self._follow(Case(scope.g, t, u, Profile(runs)), budget)

    def _ranking(self) -> list[int]:
        g = self.scope.g
        length = g if self.scope.preferences == "complete" else self._random.randint(0, g)
        return self._random.sample(range(1, g + 1), length)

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

    def _case(self, model: Model) -> Case:
        return Case(
            self.scope.g, model.number(T), model.number(U), Profile(self.population.runs(model.number))
        )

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
        clause = self.view.unless(decisions)
        self._known.add(decisions)
        self.paths.append(Path(decisions, menu, followed=not gap))
        self.uncovered.append(clause)
        self._solver.add(clause)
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

    def _on_path(self, decisions: Iterable[Decision]) -> Any:
        solver = z3.Solver()
        solver.add(all_of([*self.domain, *map(self.view.decision, decisions)]))
        return solver

    def _is_narrow(self, decisions: tuple[Decision, ...], term: Term, value: int, budget: Budget) -> bool:
        """Whether a term has few values after these decisions. It bounds the work, and proves nothing."""
        for known in ((), decisions):
            if (known, term) not in self._narrow:
                solver, number = self._on_path(known), self.view.term(term)
                solver.add(z3.Or(number > value + MOST_VALUES, number < value - MOST_VALUES))
                self._narrow[known, term] = not satisfiable(solver, budget)
            if self._narrow[known, term]:
                return True
        return False

    def _smallest_failure(self, error: MechanismError, decisions: tuple[Decision, ...]) -> MechanismError:
        """The failure again on the same path with fewer agents, as far as a second of search finds one."""
        solver, budget = self._on_path(decisions), Budget().within(1)
        low = 0
        try:
            while (case := error.failure.case) and low + 1 < case.profile.n:
                most = (low + case.profile.n) // 2
                if satisfiable(solver, budget, self.view.n <= most):
                    try:
                        call(self.subject.mechanism, self._case(Model(solver)))
                    except MechanismError as smaller:
                        error = smaller
                        continue
                low = most
        except Undecided:
            pass
        return error


def _enlarged(case: Case) -> Case:
    """A far larger case that compares alike with the thresholds."""
    profile = Profile((ranking, count * LARGE) for ranking, count in case.profile.runs)
    return Case(case.g, case.t * LARGE, case.u * LARGE, profile)
