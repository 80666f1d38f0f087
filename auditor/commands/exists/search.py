"""The searches behind `exists`, in the order in which they are tried. They run in a sandbox."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import starmap
from typing import Literal

import z3

from auditor.commands.exists.queries import IntegerQuery, multiples, shrink
from auditor.model.errors import AuditorError
from auditor.model.menus import all_menus
from auditor.model.notation import counted
from auditor.model.preferences import ByLength, count_rankings
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, Progress
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.pool import Pool, Workers
from auditor.symbolic.existence import Counterexamples, query_comment
from auditor.symbolic.floors import Floor, lists_are_short, ratio_floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.lattice import Symmetry, cyclic, no_symmetry
from auditor.symbolic.learner import Learner
from auditor.symbolic.learning import Learning
from auditor.symbolic.population import Counts
from auditor.symbolic.solver import QueryRunner, any_of, in_scope
from auditor.symbolic.solving import Model

_LOCAL_FROM = 8
"""With fewer goods, z3 goes through the symmetric profiles faster than the local search does."""
_MINIMAL_UP_TO = 6
"""With more goods, looking among all profiles for a smaller counterexample is hopeless."""


@dataclass(frozen=True)
class Findings:
    """What a search has settled. It reports each part as soon as it can, so a time limit loses nothing."""

    witness: Case | None = None
    """A counterexample in the scope."""
    minimal: bool | None = None
    """Whether the scope is shown to have no counterexample with fewer agents than `witness`."""
    proof: str | None = None
    """Why no profile with the symmetry that was asked for is a counterexample in the scope."""
    best: Case | None = None
    """The counterexample with the largest ratio so far, in the scope or not."""
    largest_among: str | None = None
    """The symmetry among whose profiles none has a larger ratio than `best`."""
    floor: Floor | None = None
    inequalities: tuple[Inequality, ...] | None = None
    """They show that no counterexample meets `floor`."""
    resumed: bool | None = None

    def updated(self, news: "Findings") -> "Findings":
        return replace(self, **{part: value for part, value in vars(news).items() if value is not None})


Event = Findings | Progress


def direct_search(scope: Scope, gap: int | None, runner: QueryRunner) -> Iterator[Event]:
    """The polyhedra of Fish, Gonczarowski and Hart (section 4.2), with one integer for each ranking.

    It takes no shortcut and shares no formula with the flow encoding, so that each checks the other.
    """
    yield Progress("Searching all profiles, with one variable for each ranking")
    counts, (t, u) = Counts(scope.g, scope.preferences, limit=math.inf), z3.Ints("t u")
    solver = z3.Solver()
    solver.add(counts.valid, *in_scope(scope, counts.n, t, u))
    for menu in all_menus(scope.g):
        if gap is None or len(menu) in (gap, gap + 1):
            starved = [counts.demand(j, menu) < t for j in sorted(menu)]
            # The paper's strict form of demand ≥ u, on which z3 is also faster.
            contested = [-counts.demand(j, menu) < -(u - 1) for j in range(1, scope.g + 1) if j not in menu]
            solver.add(
                any_of(starved + contested if gap is None else contested if len(menu) == gap else starved)
            )
    if not runner.solve_on_record(solver, "direct", query_comment(scope, gap, "all")):
        rankings = counted(count_rankings(scope.g, scope.preferences), "ranking")
        yield Findings(proof=f"z3 finds no integer counts of the {rankings} that fail")
        return

    def read(model: Model) -> Case:
        return Case(scope.g, model.number(t), model.number(u), Profile(counts.runs(model)))

    case = read(Model(solver))
    yield Findings(case, minimal=False)
    yield from starmap(Findings, shrink(IntegerQuery(solver, counts.n, t, read), case, runner))


@dataclass
class FlowSearch:
    """One question, put to the flow encoding. Without a symmetry, cyclic profiles are tried first."""

    scope: Scope
    gap: int | None
    target: Symmetry
    starts: int
    runner: QueryRunner
    workers: Workers
    learns: bool
    """Whether the search of all profiles goes by learned inequalities, and not by z3."""
    store: Checkpoint | None

    def __post_init__(self) -> None:
        # Cyclic profiles need few variables, and a counterexample on fewer goods can be padded.
        # Both need a domain that limits nothing but the length of a ranking.
        by_length = isinstance(self.scope.rankings, ByLength)
        fewest = 1 if self.gap is None else self.gap + 1
        cheap = map(cyclic, range(fewest, self.scope.g + 1)) if self.target.trivial and by_length else ()
        self._cheap = [each for each in cheap if each != self.target]
        self._everything = Scope(self.scope.g, preferences=self.scope.preferences)
        self._flows = cache(lambda each: Counterexamples(each, self.scope.preferences, self.gap))
        self._optima: dict[tuple[Symmetry, int], Case | None] = {}
        self._ratio = Fraction(0)
        self._searches: dict[Floor, Learning] = {}

    def events(self, *, maximize: bool) -> Iterator[Event]:
        """The work that is likely to end comes first, so that a time limit loses least."""
        for symmetry in self._cheap if maximize else ():
            yield from self._maximize(symmetry, self.runner.limited())
        if maximize and not self.target.trivial:
            yield from self._maximize(self.target, self.runner)
        yield from self._decide()
        if maximize and self.target.trivial:
            yield from self._maximize(self.target, self.runner)

    def _decide(self) -> Iterator[Event]:
        """Look for a counterexample in the scope, among the cheap symmetries first."""
        floor = ratio_floor(self.scope, self.runner)
        if floor is None:
            yield Findings(
                proof="throughout the scope either t = 1, where the menu of all first choices is stable, "
                "or u > n, where the empty menu is"
            )
            return
        if lists_are_short(self.scope, floor):
            yield Findings(
                proof=f"a counterexample in the scope would have {floor}, and nobody ranks more than "
                f"{counted(self.scope.rankings.longest, 'good')}. So adding a good with a lobby gains "
                "the agents more places than dropping a starved one costs them, and such steps must "
                "end, at a stable menu"
            )
            return
        for symmetry in (*self._cheap, self.target):
            yield Progress(label := f"Searching {_profiles(symmetry)}")
            outcome = self._from_local_search(symmetry) or (
                yield from self._ask_solver(symmetry, floor, label)
            )
            if isinstance(outcome, IntegerQuery):
                yield from self._report_and_shrink(symmetry, outcome)
                return
            if outcome and symmetry == self.target:
                yield outcome

    def _local_optima(self, symmetry: Symmetry) -> Iterator[Case]:
        """What the local search finds for each size of gap."""
        rankings = self.scope.rankings  # The local search may take any edge, so every edge must be allowed.
        any_edge = isinstance(rankings, ByLength) and rankings.longest >= symmetry.g
        if not self.starts or symmetry.g < _LOCAL_FROM or symmetry.trivial or not any_edge:
            return
        gaps = list(range(2, symmetry.g - 2)) if self.gap is None else [self.gap]
        for place, gap in enumerate(gaps):
            if (symmetry, gap) not in self._optima:
                self._search_locally(symmetry, gaps[place : place + self.workers.jobs])
            if peak := self._optima[symmetry, gap]:
                yield self._padded(peak)

    def _search_locally(self, symmetry: Symmetry, gaps: list[int]) -> None:
        """Each gap has its own seeded search, so the number of processes changes nothing."""
        from auditor.commands.exists.annealing import local_search  # scipy is slow to load.

        lattice = self._flows(symmetry).lattice
        shards = [(lattice, self.scope.preferences, gap, self.starts) for gap in gaps]
        with Pool(self.workers, Budget(), shared=[lattice]) as pool:
            for place, outcome in pool.unordered(local_search, shards):
                if isinstance(outcome, AuditorError):
                    raise outcome
                self._optima[symmetry, gaps[place]] = outcome

    def _from_local_search(self, symmetry: Symmetry) -> IntegerQuery | None:
        """A query that has a model, if the local search finds a profile that scales into the scope."""
        return self._scaled(self._local_optima(symmetry))

    def _scaled(self, cases: Iterable[Case]) -> IntegerQuery | None:
        queries = (multiples(case, self.scope) for case in cases)
        return next((query for query in queries if self.runner.limited().solve(query.solver)), None)

    def _learn(
        self, symmetry: Symmetry, floor: Floor, label: str
    ) -> Generator[Event, None, Case | Literal[False] | None]:
        """A counterexample that meets the floor, or False if there is none. None leaves it to z3."""
        if not self.learns or symmetry != self.target:
            return None
        if (search := self._searches.get(floor)) is None:
            search = Learning(Learner(self.scope.rankings, self.gap, floor), self.workers, self.store)
            search.adopt(each for earlier in self._searches.values() for each in earlier.inequalities)
            self._searches[floor] = search
            if search.resume():
                yield Findings(resumed=True)
            yield from search.run(label)
        if search.atoms is None:
            yield Findings(floor=floor, inequalities=search.proof)
            return False
        # Only floats have said so far that a flow fits the atoms.
        case = self._optimum(symmetry, search.atoms.__contains__, self.runner)
        return case if case and floor.holds(case.t, case.u) else None

    def _optimum(
        self, symmetry: Symmetry, is_true: Callable[[int], bool], runner: QueryRunner
    ) -> Case | None:
        """The counterexample with the largest ratio whose menus fail for these reasons."""
        flows = self._flows(symmetry)
        program = flows.linear_program(is_true)
        return self._padded(flows.case(Model(program), "Real")) if runner.solve(program) else None

    def _ask_solver(
        self, symmetry: Symmetry, floor: Floor, label: str
    ) -> Generator[Event, None, IntegerQuery | Findings | None]:
        """A query that has a model, or a proof that there is none, or None if the effort ran out.

        The reals only ever refute: a real model may scale to no point of the scope, so the integers
        are asked next.
        """
        runner = self.runner if symmetry == self.target else self.runner.limited()
        learned = yield from self._learn(symmetry, floor, label)
        known = None if learned is None else bool(learned)
        answer = self._flows(symmetry).exist_over_the_reals(self.scope, floor, runner, known)
        if answer is None:
            return None
        if not answer:
            lack = (
                "z3 finds no real flow with that ratio"
                if learned is None
                else "a SAT solver shows that there is none with that ratio"
            )
            return Findings(proof=f"a counterexample in the scope would have {floor}, and {lack}")
        if learned and symmetry.g > _MINIMAL_UP_TO and (query := self._scaled([learned])):
            return query
        query = self._integer_query(symmetry, self.scope)
        answer = runner.solve_on_record(
            query.solver, "integer", query_comment(self.scope, self.gap, symmetry.name)
        )
        if answer is None:
            return None
        return query if answer else Findings(proof="z3 finds no integer flow in the scope that fails")

    def _report_and_shrink(self, symmetry: Symmetry, query: IntegerQuery) -> Iterator[Event]:
        """Report the query's model at once, and then ever smaller ones."""
        case, g = query.read(Model(query.solver)), self.scope.g
        yield Findings(case, minimal=False)
        comment = query_comment(self.scope, self.gap, f"those on {symmetry.g} goods where one was found")
        self.runner.record(list(query.solver.assertions()), "witness", comment, True)
        yield Progress("Making the counterexample small")
        for smaller, minimal in shrink(query, case, self.runner):
            case = smaller
            yield Findings(case, minimal)
        if symmetry != self.target and g <= _MINIMAL_UP_TO:
            query = self._integer_query(self.target, self.scope)
            yield from starmap(Findings, shrink(query, case, self.runner))

    def _maximize(self, symmetry: Symmetry, runner: QueryRunner) -> Iterator[Event]:
        """Raise the ratio until no profile with this symmetry beats it.

        Each round takes one way for all menus to fail to its optimum. There are finitely many, and
        none can come twice.
        """
        yield Progress(f"Searching {_profiles(symmetry)} for a large ratio")
        for peak in self._local_optima(symmetry):
            if Fraction(peak.u, peak.t - 1) > self._ratio:
                self._ratio = Fraction(peak.u, peak.t - 1)
                yield Findings(best=peak)
        flows = self._flows(symmetry)
        solver = flows.solver("Real")
        comment = f"{query_comment(self._everything, self.gap, symmetry.name)}\nCan u/(t - 1) beat the best?"
        case = None
        while True:
            so_far = f" above {self._ratio}" if self._ratio else ""
            yield Progress(label := f"Searching {_profiles(symmetry)} for a ratio{so_far}")
            floor = Floor(self._ratio, strict=True)
            solver.add(floor.holds(*z3.Reals("t u")))
            if lists_are_short(self.scope, floor):
                answer: bool | None = False
                break
            learned = yield from self._learn(symmetry, floor, label)
            answer = runner.solve_on_record(
                solver, "largest", comment, None if learned is None else bool(learned)
            )
            if not answer:
                break
            case = learned or self._improved(symmetry, Model(solver), runner)
            self._ratio = Fraction(case.u, case.t - 1)
            yield Findings(best=case)
        if answer is False and symmetry.g == self.scope.g:
            yield Findings(largest_among=symmetry.name)
        if case:
            # The optimum of a linear program may be needlessly large, so look for a smaller one as good.
            same = Region(f"t >= 2 and {self._ratio.denominator}*u == {self._ratio.numerator}*(t - 1)")
            query = self._integer_query(symmetry, replace(self._everything, region=same))
            yield from (Findings(best=smaller) for smaller, _ in shrink(query, case, self.runner))

    def _improved(self, symmetry: Symmetry, model: Model, runner: QueryRunner) -> Case:
        best = self._optimum(symmetry, lambda atom: model.is_true(z3.Bool(f"b{atom}")), runner)
        return best or self._padded(self._flows(symmetry).case(model, "Real"))

    def _integer_query(self, symmetry: Symmetry, scope: Scope) -> IntegerQuery:
        """The counterexamples in the scope that have this symmetry."""
        flows = self._flows(symmetry)
        n, t, u = z3.Ints("n t u")
        solver = flows.solver("Int")
        solver.add(in_scope(scope, n, t, u))
        exhaustive = symmetry == no_symmetry(scope.g)
        return IntegerQuery(solver, n, t, lambda model: self._padded(flows.case(model, "Int")), exhaustive)

    def _padded(self, case: Case) -> Case:
        """A counterexample on fewer goods stays one if the others are ranked last, or not at all."""
        g = self.scope.g
        tail = tuple(range(case.g + 1, g + 1)) if self.scope.rankings.complete else ()
        runs = sorted(case.profile.counts().items(), key=lambda run: (-run[1], _shape(run[0], case.g)))
        return Case(g, case.t, case.u, Profile((ranking + tail, count) for ranking, count in runs))


def _shape(ranking: tuple[int, ...], g: int) -> list[int]:
    """A key that puts the rotations of a ranking side by side."""
    return [(j - ranking[0]) % g for j in ranking]


def _profiles(symmetry: Symmetry) -> str:
    kind = symmetry.name if symmetry.name in ("all", "cyclic") else "symmetric"
    return f"{kind} profiles on {counted(symmetry.g, 'good')}"
