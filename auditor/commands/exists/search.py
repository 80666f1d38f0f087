"""The searches behind `exists`, in the order in which they are tried. They run in a sandbox."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache

import z3

from auditor.commands.exists.events import Best, Event, Exhausted, Found, Largest
from auditor.commands.exists.shrinking import IntegerQuery, multiples, shrink
from auditor.model.errors import AuditorError
from auditor.model.menus import all_menus, count_rankings
from auditor.model.notation import counted
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, Progress
from auditor.runtime.pool import Pool, Workers
from auditor.symbolic.existence import Counterexamples, Floor, query_comment, ratio_floor
from auditor.symbolic.population import Counts
from auditor.symbolic.solver import QueryRunner, any_of, in_scope
from auditor.symbolic.solving import Model
from auditor.symbolic.symmetry import Symmetry, cyclic, no_symmetry

_LOCAL_FROM = 8
"""With fewer goods, z3 goes through the symmetric profiles faster than the local search does."""
_MINIMAL_UP_TO = 6
"""With more goods, looking among all profiles for a smaller counterexample is hopeless."""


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
            contested = [counts.demand(j, menu) >= u for j in range(1, scope.g + 1) if j not in menu]
            solver.add(
                any_of(starved + contested if gap is None else contested if len(menu) == gap else starved)
            )
    if not runner.solve_on_record(solver, "direct", query_comment(scope, gap, "all")):
        rankings = counted(count_rankings(scope.g, scope.preferences), "ranking")
        yield Exhausted(f"z3 finds no integer counts of the {rankings} that fail")
        return

    def read(model: Model) -> Case:
        return Case(scope.g, model.number(t), model.number(u), Profile(counts.runs(model)))

    case = read(Model(solver))
    yield Found(case)
    for smaller in shrink(IntegerQuery(solver, counts.n, t, read), case, runner):
        yield Found(*smaller)


class FlowSearch:
    """One question, put to the flow encoding. Without a symmetry, cyclic profiles are tried first."""

    def __init__(
        self,
        scope: Scope,
        gap: int | None,
        symmetry: Symmetry | None,
        starts: int,
        runner: QueryRunner,
        workers: Workers,
    ) -> None:
        self._scope, self._gap, self._starts, self._runner = scope, gap, starts, runner
        self._target = symmetry or no_symmetry(scope.g)
        fewest = 1 if gap is None else gap + 1
        cheap = [cyclic(goods) for goods in range(fewest, scope.g + 1)] if self._target.trivial else []
        self._cheap = [each for each in cheap if each != self._target]
        self._flows = cache(lambda each: Counterexamples(each, scope.preferences, gap))
        self._workers = workers
        self._peak: dict[tuple[Symmetry, int], Case | None] = {}
        self._ratio = Fraction(0)

    def events(self, *, maximize: bool) -> Iterator[Event]:
        """The work that is likely to end comes first, so that a time limit loses least."""
        for symmetry in self._cheap if maximize else ():
            yield from self._climb(symmetry, self._runner.limited())
        if maximize and not self._target.trivial:
            yield from self._climb(self._target, self._runner)
        yield from self._decide()
        if maximize and self._target.trivial:
            yield from self._climb(self._target, self._runner)

    def _decide(self) -> Iterator[Event]:
        floor = ratio_floor(self._scope, self._runner)
        if floor is None:
            yield Exhausted(
                "throughout the scope either t = 1, where the menu of all first choices is stable, "
                "or u > n, where the empty menu is"
            )
            return
        for symmetry in (*self._cheap, self._target):
            yield Progress(f"Searching {_profiles(symmetry)}")
            outcome = self._guess(symmetry) or self._look(symmetry, floor)
            if isinstance(outcome, IntegerQuery):
                yield from self._present(symmetry, outcome)
                return
            if outcome and symmetry == self._target:
                yield outcome

    def _peaks(self, symmetry: Symmetry) -> Iterator[Case]:
        """What the local search finds for each size of gap."""
        if not self._starts or symmetry.g < _LOCAL_FROM or symmetry.trivial:
            return
        gaps = list(range(2, symmetry.g - 2)) if self._gap is None else [self._gap]
        for place, gap in enumerate(gaps):
            if (symmetry, gap) not in self._peak:
                self._search_locally(symmetry, gaps[place : place + self._workers.jobs])
            if peak := self._peak[symmetry, gap]:
                yield self._padded(peak)

    def _search_locally(self, symmetry: Symmetry, gaps: list[int]) -> None:
        """Each gap has its own seeded search, so the number of processes changes nothing."""
        from auditor.commands.exists.annealing import local_search  # scipy is slow to load.

        lattice = self._flows(symmetry).lattice
        shards = [(lattice, self._scope.preferences, gap, self._starts) for gap in gaps]
        with Pool(self._workers, Budget(), shared=[lattice]) as pool:
            for place, outcome in pool.unordered(local_search, shards):
                if isinstance(outcome, AuditorError):
                    raise outcome
                self._peak[symmetry, gaps[place]] = outcome

    def _guess(self, symmetry: Symmetry) -> IntegerQuery | None:
        """A query that has a model, if the local search finds a profile that scales into the scope."""
        queries = (multiples(case, self._scope) for case in self._peaks(symmetry))
        return next((query for query in queries if self._runner.limited().solve(query.solver)), None)

    def _look(self, symmetry: Symmetry, floor: Floor) -> IntegerQuery | Exhausted | None:
        """A query that has a model, or a proof that there is none, or None if the effort ran out.

        The reals only ever refute: a real model may scale to no point of the scope, so the integers
        are asked next.
        """
        runner = self._runner if symmetry == self._target else self._runner.limited()
        answer = self._flows(symmetry).exist_over_the_reals(self._scope, floor, runner)
        if answer is None:
            return None
        if not answer:
            return Exhausted(
                f"a counterexample in the scope would have {floor}, and z3 finds no real flow with that ratio"
            )
        query = self._integer_query(symmetry, self._scope)
        answer = runner.solve_on_record(
            query.solver, "integer", query_comment(self._scope, self._gap, symmetry.name)
        )
        if answer is None:
            return None
        return query if answer else Exhausted("z3 finds no integer flow in the scope that fails")

    def _present(self, symmetry: Symmetry, query: IntegerQuery) -> Iterator[Event]:
        case, g = query.read(Model(query.solver)), self._scope.g
        yield Found(case)
        comment = query_comment(self._scope, self._gap, f"those on {symmetry.g} goods where one was found")
        self._runner.record(list(query.solver.assertions()), "witness", comment, True)
        yield Progress("Making the counterexample small")
        for smaller, minimal in shrink(query, case, self._runner):
            case = smaller
            yield Found(case, minimal and symmetry == no_symmetry(g))
        if symmetry != self._target and g <= _MINIMAL_UP_TO:
            for each in shrink(self._integer_query(self._target, self._scope), case, self._runner):
                yield Found(*each)

    def _climb(self, symmetry: Symmetry, runner: QueryRunner) -> Iterator[Event]:
        """Raise the ratio until no profile with this symmetry beats it.

        Each round takes one way for all menus to fail to its optimum. There are finitely many, and
        none can come twice.
        """
        yield Progress(f"Searching {_profiles(symmetry)} for a large ratio")
        for peak in self._peaks(symmetry):
            if Fraction(peak.u, peak.t - 1) > self._ratio:
                self._ratio = Fraction(peak.u, peak.t - 1)
                yield Best(peak)
        flows = self._flows(symmetry)
        solver = flows.solver("Real")
        comment = f"{query_comment(self._everything, self._gap, symmetry.name)}\nCan u/(t - 1) beat the best?"
        case = None
        while True:
            so_far = f" above {self._ratio}" if self._ratio else ""
            yield Progress(f"Searching {_profiles(symmetry)} for a ratio{so_far}")
            solver.add(Floor(self._ratio, strict=True).holds(*z3.Reals("t u")))
            answer = runner.solve_on_record(solver, "largest", comment)
            if not answer:
                break
            program = flows.linear_program(Model(solver))
            best = program if runner.solve(program) else solver
            case = self._padded(flows.case(Model(best), "Real"))
            self._ratio = Fraction(case.u, case.t - 1)
            yield Best(case)
        if answer is False and symmetry.g == self._scope.g:
            yield Largest(symmetry.name)
        if case:
            yield from self._smaller_at_this_ratio(symmetry, case)

    def _smaller_at_this_ratio(self, symmetry: Symmetry, case: Case) -> Iterator[Best]:
        same = Region(f"t >= 2 and {self._ratio.denominator}*u == {self._ratio.numerator}*(t - 1)")
        query = self._integer_query(symmetry, replace(self._everything, region=same))
        return (Best(smaller) for smaller, _ in shrink(query, case, self._runner))

    @property
    def _everything(self) -> Scope:
        return Scope(self._scope.g, preferences=self._scope.preferences)

    def _integer_query(self, symmetry: Symmetry, scope: Scope) -> IntegerQuery:
        flows = self._flows(symmetry)
        n, t, u = z3.Ints("n t u")
        solver = flows.solver("Int")
        solver.add(in_scope(scope, n, t, u))
        return IntegerQuery(solver, n, t, lambda model: self._padded(flows.case(model, "Int")))

    def _padded(self, case: Case) -> Case:
        """A counterexample on fewer goods stays one if the others are ranked last, or not at all."""
        g = self._scope.g
        tail = tuple(range(case.g + 1, g + 1)) if self._scope.preferences == "complete" else ()
        runs = sorted(case.profile.counts().items(), key=lambda run: (-run[1], _shape(run[0], case.g)))
        return Case(g, case.t, case.u, Profile((ranking + tail, count) for ranking, count in runs))


def _shape(ranking: tuple[int, ...], g: int) -> list[int]:
    """A key that puts the rotations of a ranking side by side."""
    return [(j - ranking[0]) % g for j in ranking]


def _profiles(symmetry: Symmetry) -> str:
    kind = symmetry.name if symmetry.name in ("all", "cyclic") else "symmetric"
    return f"{kind} profiles on {counted(symmetry.g, 'good')}"
