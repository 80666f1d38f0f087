"""Calling a mechanism on one case after another, until their tiles cover the scope."""

import contextlib
import math
import random
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import z3

from auditor.engines.prover.encoding import Encoding, Precision, T, U, View
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine.problems import AnyProblem
from auditor.engines.prover.python.terms import Whole
from auditor.engines.prover.reasons import reason_at
from auditor.engines.tiling.checking import check
from auditor.engines.tiling.running import Runner
from auditor.engines.tiling.tiles import ONE, Atom, Form, Gap, Tile, Tiling, combined, opposite, value_of
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.population import NeedsCounts, population_for
from auditor.symbolic.solver import satisfiable
from auditor.symbolic.solving import Model

MOST_TILES = 200_000
FAR = 10**18
"""Beyond floats and machine words. A tile with no limit is checked this far out."""
FEW_TILES = 300
"""With more tiles than this, each is checked at its last face and one other, and not at all of them."""
SAMPLE_SECONDS = 1.0
AFTER_A_GAP_SECONDS = 5.0
"""Once a tile has a gap there can be no proof, so little more time goes into the search for a witness."""


def cover(mechanism: LoadedMechanism, scope: Scope, budget: Budget) -> Tiling:
    """The checked tiles of a mechanism on a scope. Call it inside a sandbox."""
    runner, with_counts = Runner(mechanism, scope), False
    while True:
        try:
            if tiling := _explore(runner, cases := _Cases(scope, with_counts), budget):
                break
            runner.may_pin = False  # Some count has too many values, and pinning would go on and on.
        except NeedsCounts:
            with_counts = True
    for tile in (tile for tile in tiling.tiles if not tile.gap):
        budget.check()
        if gap := check(runner, tile, *cases.to_check(tile, tiling, budget)):
            # Other tiles may have the same fault, and have passed only by luck.
            doubted = (each if each.gap else replace(each, menu=None, gap=gap) for each in tiling.tiles)
            return replace(tiling, tiles=tuple(doubted))
    return tiling


def _explore(runner: Runner, cases: "_Cases", budget: Budget) -> Tiling | None:
    """Walk the tree of questions. At each, the other answer is either impossible or left for later."""
    first = cases.meeting([], budget)
    waiting: deque[tuple[Case, list[Form], list[Form]]] = deque([(first, [], [])] if first else [])
    tiles, limit, limited = [], float(FAR), set[str]()
    first_gap, give_up_at = None, math.inf
    while waiting:
        budget.check()
        if first_gap and time.process_time() > give_up_at:
            raise Undecided(reason_at(first_gap.place, first_gap.text))
        case, expected, needed = waiting.popleft()
        try:
            runner.mechanism.call(case)  # This call is watched, so it is the one to catch a hang.
            failure = None
        except MechanismError as error:
            failure = error.failure
        trace, menu = runner.traced_call(case)
        if trace.pinned_in_vain:
            return None
        path = list(map(cases.shared, trace.conditions))
        if path[: len(expected)] != expected:
            raise Undecided("the mechanism took two different paths after the same comparisons")
        for place in range(len(expected), len(path)):
            other = cases.shared(opposite(path[place]))
            if found := cases.meeting([*needed, other], budget):
                waiting.append((found, [*path[:place], other], [*needed, other]))
                needed = [*needed, path[place]]
        gap = Gap(("", 0), failure.message, raises=True) if failure else trace.gap
        if gap and not (first_gap or failure):
            first_gap, give_up_at = gap, time.process_time() + AFTER_A_GAP_SECONDS
        tiles.append(Tile(tuple(needed), None if gap else menu, gap, case))
        limit, limited = min(limit, trace.limit), limited | trace.limited
        if len(tiles) + len(waiting) > MOST_TILES:
            raise Undecided(f"the mechanism has more than {MOST_TILES:,} paths")
    return Tiling(tuple(tiles), tuple(sorted(limited)), 10 ** math.floor(math.log10(limit)))


def term_of(form: Form, problem: AnyProblem) -> Whole:
    """The sum as a term of the prover's."""

    def term(atom: Atom) -> Whole:
        if atom.kind == "floor":
            return terms.floor(term_of(atom.parts, problem), atom.number)
        if atom.kind == "demand":
            return problem.plain_demand(atom.number, atom.parts)
        if atom.kind == "count":
            return problem.plain_count(atom.parts)
        return 1 if atom == ONE else getattr(problem, atom.kind)

    return terms.weighted((factor, term(atom)) for atom, factor in form)


class _Cases:
    """Finds cases of a scope that meet some conditions."""

    def __init__(self, scope: Scope, with_counts: bool) -> None:
        self._scope, self._problem, self._chance = scope, AnyProblem(scope, 0), random.Random(0)
        self._population = population_for(scope, with_counts=with_counts)
        view = View(scope.g, self._population)
        self._facts = [self._population.valid, view.in_scope(scope)]
        self._encoding = Encoding(view, Precision.EXACT, "unknown", self._facts)
        self._solver = z3.SimpleSolver()
        self._forms: dict[Form, Form] = {}
        self._switches: dict[int, Any] = {}
        """For each condition, by its `id`, a variable that turns it on."""
        self._conflicts: dict[int, list[set[int]]] = defaultdict(list)
        """For each condition, the sets of switches with which it is known to be impossible."""

    def shared(self, condition: Form) -> Form:
        """The one object for this condition."""
        return self._forms.setdefault(condition, condition)

    def meeting(self, conditions: Sequence[Form], budget: Budget) -> Case | None:
        """None only if it is proved that there is no such case. The conditions must be `shared`."""
        for each in (each for each in conditions if id(each) not in self._switches):
            test = self._encoding(terms.at_least(term_of(each, self._problem), 0))
            self._switches[id(each)] = switch = z3.Bool(f"condition{len(self._switches)}")
            self._facts.append(z3.Implies(switch, test))
        self._solver.add(*self._facts)
        self._facts.clear()
        switches = [self._switches[id(each)] for each in conditions]
        asked, conflicts = (
            {each.get_id() for each in switches},
            self._conflicts[id(conditions[-1]) if conditions else 0],
        )
        if any(map(asked.issuperset, conflicts)):
            return None
        if not satisfiable(self._solver, budget, *switches):
            conflicts.append({each.get_id() for each in self._solver.unsat_core()})
            return None
        model = Model(self._solver)
        return Case(self._scope.g, model.number(T), model.number(U), Profile(self._population.runs(model)))

    def to_check(self, tile: Tile, tiling: Tiling, budget: Budget) -> tuple[list[Case], list[Case]]:
        """A corner, the faces, and cases far out and inside. Then those on which to compare whole calls."""
        within = [((ONE, tiling.limit), (Atom(name), -1)) for name in tiling.limited]  # type: ignore[arg-type]

        def holds(case: Case) -> bool:
            problem = problem_of(case)
            return self._scope.contains(case) and all(
                value_of(x, problem) >= 0 for x in (*within, *tile.conditions)
            )

        def solved(*more: Form) -> Iterator[Case]:
            with contextlib.suppress(OutOfTime):
                conditions = [*tile.conditions, *map(self.shared, more)]
                if case := self.meeting(conditions, budget.within(SAMPLE_SECONDS)):
                    yield from filter(holds, [case])
            budget.check()

        corners = [tile.sample] if holds(tile.sample) else list(solved(*within))
        faces = list(tile.conditions)
        if len(tiling.tiles) > FEW_TILES:
            faces = [self._chance.choice(faces), faces[-1]]
        far = min(tiling.limit, self._scope.n.high or FAR) // 2
        far_out: Form = ((ONE, -far), (Atom("n"), 1))
        sides = [tuple(combined({}, 1, face, -1).items()) for face in faces]
        on_faces = [x for side in sides for x in solved(side)]
        # Rounding first shows where a large number is close to another.
        on_faces += [x for side in sides[-1:] if within for x in solved(side, far_out, *within)]
        outer = [x for each in corners for x in self._near(each, 101, holds)]
        outer += [x for c in corners for x in self._near(c, far // c.profile.n, holds)] or solved(far_out)
        return list(dict.fromkeys([*corners, *on_faces, *outer])), [*corners, *outer]

    def _near(self, case: Case, factor: int, holds: Any) -> Iterator[Case]:
        """A multiple of a case that still `holds`, if possible with further agents of every kind."""
        scope, chance = self._scope, self._chance
        runs = [(ranking, count * max(1, factor)) for ranking, count in case.profile.runs]
        t, u = (
            x if span.single else x * max(1, factor) for x, span in ((case.t, scope.t), (case.u, scope.u))
        )
        for kinds in (12, 3, 1, 0):
            more = [(scope.rankings.sample(chance), chance.randint(1, 5)) for _ in range(kinds)]
            if holds(found := Case(case.g, t, u, Profile(runs + more))):
                yield found
                return
