"""The searches behind `exists`, in the order in which they are tried. They run in a sandbox."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache

import z3

from auditor.commands.exists import direct
from auditor.commands.exists.events import Best, Event, Exhausted, Found, Largest
from auditor.commands.exists.shrinking import IntegerQuery, multiples, shrink
from auditor.model.errors import AuditorError
from auditor.model.notation import counted, scope_text
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, Progress
from auditor.runtime.pool import Pool, Workers
from auditor.symbolic.existence.asking import Asker
from auditor.symbolic.existence.flows import Flows
from auditor.symbolic.existence.parameters import Floor, ratio_floor
from auditor.symbolic.existence.symmetry import Symmetry, cyclic, no_symmetry
from auditor.symbolic.solver import in_scope

_LOCAL_FROM = 8
"""With fewer goods, z3 goes through the symmetric profiles faster than the local search does."""
_MINIMAL_UP_TO = 6
"""With more goods, looking among all profiles for a smaller counterexample is hopeless."""


def direct_search(scope: Scope, gap: int | None, asker: Asker) -> Iterator[Event]:
    yield Progress("Searching all profiles, with one variable for each ranking")
    cohort, assertions = direct.encode(scope, gap)
    solver = z3.Solver()
    solver.add(assertions)
    if not asker.settle(solver, "direct", _comment(scope, gap, "all")):
        yield Exhausted(f"z3 finds no integer counts of the {counted(len(cohort.x), 'ranking')} that fail")
        return
    case = cohort.case(solver.model())
    yield Found(case)
    for smaller in shrink(IntegerQuery(solver, cohort.n, cohort.t, cohort.case), case, asker):
        yield Found(*smaller)


class FlowSearch:
    """One question, put to the flow encoding. Without a symmetry, cyclic profiles are tried first."""

    def __init__(
        self,
        scope: Scope,
        gap: int | None,
        symmetry: Symmetry | None,
        starts: int,
        asker: Asker,
        workers: Workers,
    ) -> None:
        self._scope, self._gap, self._starts, self._asker = scope, gap, starts, asker
        self._target = symmetry or no_symmetry(scope.g)
        fewest = 1 if gap is None else gap + 1
        cheap = [cyclic(goods) for goods in range(fewest, scope.g + 1)] if self._target.trivial else []
        self._cheap = [each for each in cheap if each != self._target]
        self._flows = cache(lambda each: Flows(each, scope.preferences, gap))
        self._workers = workers
        self._peak: dict[tuple[Symmetry, int], Case | None] = {}
        self._ratio = Fraction(0)

    def events(self, *, maximize: bool) -> Iterator[Event]:
        """The work that is likely to end comes first, so that a time limit loses least."""
        for symmetry in self._cheap if maximize else ():
            yield from self._climb(symmetry, self._asker.briefly())
        if maximize and not self._target.trivial:
            yield from self._climb(self._target, self._asker)
        yield from self._decide()
        if maximize and self._target.trivial:
            yield from self._climb(self._target, self._asker)

    def _decide(self) -> Iterator[Event]:
        floor = ratio_floor(self._scope, self._asker)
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
        return next((query for query in queries if self._asker.briefly().ask(query.solver)), None)

    def _look(self, symmetry: Symmetry, floor: Floor) -> IntegerQuery | Exhausted | None:
        """A query that has a model, or a proof that there is none, or None if the effort ran out.

        The reals only ever refute: a real model may scale to no point of the scope, so the integers
        are asked next.
        """
        asker = self._asker if symmetry == self._target else self._asker.briefly()
        comment = _comment(self._scope, self._gap, symmetry.name)
        relaxed = self._flows(symmetry).solver("Real")
        relaxed.add(floor.holds(*z3.Reals("t u")))
        answer = asker.settle(relaxed, "real", f"{comment}\nRelaxed: scaled to t - 1 = 1, over the reals.")
        if answer is None:
            return None
        if not answer:
            return Exhausted(
                f"a counterexample in the scope would have {floor}, and z3 finds no real flow with that ratio"
            )
        query = self._integer_query(symmetry, self._scope)
        answer = asker.settle(query.solver, "integer", comment)
        if answer is None:
            return None
        return query if answer else Exhausted("z3 finds no integer flow in the scope that fails")

    def _present(self, symmetry: Symmetry, query: IntegerQuery) -> Iterator[Event]:
        case, g = query.read(query.solver.model()), self._scope.g
        yield Found(case)
        comment = _comment(self._scope, self._gap, f"those on {symmetry.g} goods where one was found")
        self._asker.record(list(query.solver.assertions()), "witness", comment, True)
        yield Progress("Making the counterexample small")
        for smaller, minimal in shrink(query, case, self._asker):
            case = smaller
            yield Found(case, minimal and symmetry == no_symmetry(g))
        if symmetry != self._target and g <= _MINIMAL_UP_TO:
            for each in shrink(self._integer_query(self._target, self._scope), case, self._asker):
                yield Found(*each)

    def _climb(self, symmetry: Symmetry, asker: Asker) -> Iterator[Event]:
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
        comment = f"{_comment(self._everything, self._gap, symmetry.name)}\nCan u/(t - 1) beat the best?"
        case = None
        while True:
            so_far = f" above {self._ratio}" if self._ratio else ""
            yield Progress(f"Searching {_profiles(symmetry)} for a ratio{so_far}")
            solver.add(Floor(self._ratio, strict=True).holds(*z3.Reals("t u")))
            answer = asker.settle(solver, "largest", comment)
            if not answer:
                break
            program = flows.linear_program(solver.model())
            best = program if asker.ask(program) else solver
            case = self._padded(flows.case(best.model(), "Real"))
            self._ratio = Fraction(case.u, case.t - 1)
            yield Best(case)
        if answer is False and symmetry.g == self._scope.g:
            yield Largest(symmetry.name)
        if case:
            yield from self._smaller_at_this_ratio(symmetry, case)

    def _smaller_at_this_ratio(self, symmetry: Symmetry, case: Case) -> Iterator[Best]:
        same = Region(f"t >= 2 and {self._ratio.denominator}*u == {self._ratio.numerator}*(t - 1)")
        query = self._integer_query(symmetry, replace(self._everything, region=same))
        return (Best(smaller) for smaller, _ in shrink(query, case, self._asker))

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


def _comment(scope: Scope, gap: int | None, among: str) -> str:
    fault = "no stable menu" if gap is None else f"a ({gap}, {gap + 1})-gap"
    return f"Is there a profile with {fault}? Profiles: {among}.\nScope: {scope_text(scope)}."
