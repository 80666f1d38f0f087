"""What a menu means for the goods and the agents, from the plain definitions and in exact integers.

Every menu that a search or a solver finds passes through here before anyone sees it.
"""

from collections import Counter, defaultdict
from functools import lru_cache

from auditor.commands.solve.constraints import Constraints
from auditor.commands.solve.result import Cause, Dropped, Outcome, ShutOut
from auditor.model.ballots import Ballots
from auditor.model.menus import Menu, favourite
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.witness import Standing
from auditor.runtime.sandbox import InternalError


class Judge:
    def __init__(self, ballots: Ballots, constraints: Constraints) -> None:
        self._g, self._constraints = ballots.g, constraints
        self.profile = constraints.struck(ballots.profile)
        self._problem = problem_of(Case(ballots.g, 1, 1, self.profile))
        # The counts do not depend on t and u, so a range computes them once for each menu.
        self._counts = lru_cache(64)(self._count)

    def _count(self, menu: Menu) -> tuple[list[int], Counter[int], dict[int, Counter[int]]]:
        """The demands, the agents by the place of their good, and the users whom each lobby would take."""
        places: Counter[int] = Counter()
        taken: dict[int, Counter[int]] = defaultdict(Counter)
        for ranking, count in self.profile.runs:
            if (good := favourite(ranking, menu)) is None:
                places[0] += count
                continue
            place = ranking.index(good)
            places[place + 1] += count
            for better in ranking[:place]:
                taken[better][good] += count
        return [self._problem.demand(j, menu) for j in self._problem.goods], places, taken

    def outcome(self, menu: Menu, t: int, u: int) -> Outcome:
        demands, places, taken = self._counts(menu)
        thresholds = self._constraints.thresholds(self._g, t, u)
        most, excluded = self._constraints.max_goods, self._constraints.excluded
        shut = self._constraints.shut_out(menu)
        without_lobby = shut.keys() - menu - self._constraints.required
        spare = {j: demands[j - 1] - thresholds[j - 1][0] for j in menu}

        def dropped(j: int) -> Dropped:
            lobby, needs = demands[j - 1], thresholds[j - 1][0]
            if j in excluded or lobby < needs:
                return Dropped(j, Cause.EXCLUDED if j in excluded else Cause.TOO_FEW, lobby, needs)
            if j in shut:
                return Dropped(j, Cause.SHUT_OUT, lobby, needs, rival=shut[j])
            for other, lost in taken[j].most_common():
                if lost > spare[other]:
                    return Dropped(j, Cause.STARVES, lobby, needs, other, demands[other - 1] - lost)
            return Dropped(j, Cause.NO_ROOM if len(menu) == most else Cause.OPTIONAL, lobby, needs)

        return Outcome(
            menu=menu,
            standings=tuple(
                (ShutOut if j in without_lobby else Standing)(j, j in menu, demand, own[j not in menu])
                for j, (demand, own) in enumerate(zip(demands, thresholds, strict=True), 1)
            ),
            choices=tuple(places[place] for place in range(1, max(places) + 1)),
            unserved=places[0],
            dropped=tuple(dropped(j) for j in self._problem.goods if j not in menu),
            too_many=most is not None and len(menu) > most,
            rivals=tuple((j, k) for j, k in self._constraints.rivals if j < k and {j, k} <= menu),
        )

    def confirmed(self, menu: Menu, t: int, u: int) -> Outcome:
        outcome = self.outcome(menu, t, u)
        if not outcome.stable:
            raise InternalError("the search found a menu that the definition of stability rejects")
        return outcome
