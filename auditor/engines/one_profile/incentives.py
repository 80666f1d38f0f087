"""Can any of the real agents gain by misreporting or by staying away?"""

import math
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, islice, product

from auditor.engines.confirm import insist_on_same, rerun, witness_at
from auditor.engines.one_profile.electorate import Electorate, Interim, Move, Query, ask
from auditor.engines.one_profile.probe import Trace, Unfollowable
from auditor.engines.one_profile.regions import Exploration, simple_reports
from auditor.model.menus import NOTHING, Menu, Ranking, prefers
from auditor.model.notation import counted
from auditor.model.preferences import Preferences, all_rankings, count_rankings
from auditor.model.profile import Case
from auditor.model.result import Verdict
from auditor.model.spec import IncentiveSpec
from auditor.model.witness import Deviation
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.calling import two_answers

MAX_RUNS = 20_000_000
"""With more deviations than this, a mechanism that reads the rankings meets only the simple ones."""
_TOO_MANY = "the mechanism reads the agents' rankings, and there are too many misreports to try them all"
_REPORT_SECONDS = 0.2
_SIMPLE_LIES_TRIED = 200
_MOST_REPEATS = 20
_REPEATED_RUNS = 500

Moves = tuple[Move, ...]
Attempt = Generator[Interim, None, Moves | None]
"""Yields how far it has come, and returns a deviation that pays if it finds one."""


def check_incentives(
    mechanism: LoadedMechanism, spec: IncentiveSpec, case: Case, preferences: Preferences
) -> Iterator[Interim]:
    search = Search(mechanism, spec, case, preferences)
    yield search.so_far(1, search.unsatisfied_agents)
    away = spec.deviation == "abstain"
    for size in range(1, min(spec.coalition, search.unsatisfied_agents, case.profile.n - away) + 1):
        if moves := (yield from search.groups_of(size)):
            yield search.violation(moves)
            return
    yield search.conclusion()


class Search:
    def __init__(
        self, mechanism: LoadedMechanism, spec: IncentiveSpec, case: Case, preferences: Preferences
    ) -> None:
        self.mechanism, self.spec, self.case = mechanism, spec, case
        self.preferences = preferences if spec.deviation == "misreport" else None
        self.trust, self._noun = mechanism.trust, "misreport" if self.preferences else "abstention"
        self.answer = ask(mechanism, case)
        self.menu = self.answer or NOTHING
        self.electorate = Electorate(case)
        self.unsatisfied = self.electorate.unsatisfied(self.menu)
        self.unsatisfied_agents = self.electorate.agents_of(self.unsatisfied)
        self.runs = 0
        self.one_by_one = False
        self.gave_up: Interim | None = None
        self._reported = time.monotonic()

    def groups_of(self, size: int) -> Attempt:
        """Look for a gain by `size` agents, with the quickest method that can follow the mechanism.

        Interval counts need the fewest runs, but prove nothing about code that could tell them from ints.
        """
        for intervals in (True, False):
            try:
                moves = yield from self._by_regions(size, intervals=intervals)
            except Unfollowable:
                continue
            if moves or not (intervals and self.trust.opaque):
                return moves
        self.one_by_one = True
        return (yield from self._one_by_one(size))

    def _run(self, moves: Moves, *, intervals: bool) -> tuple[Menu, Sequence[Query]]:
        trace = Trace(self.electorate, moves, intervals=intervals)
        menu = trace.run(self.mechanism)
        self.runs += 1
        if trace.saw_all or (intervals and menu != self._traced_menu(moves)):
            raise Unfollowable
        if not intervals:
            self._ask_again(moves, menu)
        return menu or NOTHING, list(trace.pinned)

    def _by_regions(self, size: int, *, intervals: bool) -> Attempt:
        exploration = Exploration(self.electorate, self.menu, size, self.preferences)
        for moves in exploration.steps(partial(self._run, intervals=intervals)):
            if moves:
                if not self._pays(moves, ask(self.mechanism, self.electorate.case_after(moves))):
                    raise Unfollowable
                return moves
            if self._is_time_to_report():
                proving = not (intervals and self.trust.opaque)
                open_types = exploration.open_types() if proving else self.unsatisfied
                yield self.so_far(size, self.electorate.agents_of(open_types))
        return None

    def _one_by_one(self, size: int) -> Attempt:
        """For a mechanism that may tell agents apart: each agent and each report in turn."""
        electorate, g, preferences = self.electorate, self.case.g, self.preferences
        rankings = (electorate.types[each] for each in self.unsatisfied)
        agents = sorted(
            (agent, ranking) for ranking in rankings for agent in chain(*electorate.holders[ranking])
        )
        each = count_rankings(g, preferences) if preferences else 1
        whole = math.comb(len(agents), size) * each**size <= MAX_RUNS or not preferences

        def reports(ranking: Ranking) -> Iterable[Ranking | None]:
            if not preferences:
                return [None]
            return all_rankings(g, preferences) if whole else simple_reports(ranking, g, preferences)

        for done, group in enumerate(combinations(agents, size)):
            for lies in product(*(reports(ranking) for _, ranking in group)):
                moves = tuple(Move(*agent, lie) for agent, lie in zip(group, lies, strict=True))
                if self._pays(moves, self._menu_after(moves)):
                    return moves
                if self._is_time_to_report():
                    yield self.so_far(size, len(agents) - (done if whole and size == 1 else 0))
        if not whole:
            self.gave_up = self.gave_up or self.so_far(size, len(agents))
        return None

    def _menu_after(self, moves: Moves) -> Menu | None:
        self.runs += 1
        menu = self._plain_menu(moves)
        self._ask_again(moves, menu)
        return menu

    def _traced_menu(self, moves: Moves) -> Menu | None:
        return Trace(self.electorate, moves, intervals=False).run(self.mechanism)

    def _plain_menu(self, moves: Moves) -> Menu | None:
        try:
            return self._traced_menu(moves)
        except Unfollowable:
            return ask(self.mechanism, self.electorate.case_after(moves))

    def _ask_again(self, moves: Moves, menu: Menu | None) -> None:
        """Code with hidden inputs may toss a coin on just this deviation. The first ones are asked most."""
        for _ in range(max(1, min(_MOST_REPEATS, _REPEATED_RUNS // self.runs)) if self.trust.cause else 0):
            if (again := self._plain_menu(moves)) != menu:
                raise two_answers(self.mechanism, self.electorate.case_after(moves), menu, again)

    def _pays(self, moves: Moves, menu: Menu | None) -> bool:
        return all(prefers(move.ranking, menu or NOTHING, self.menu) for move in moves)

    def _is_time_to_report(self) -> bool:
        due = time.monotonic() > self._reported + _REPORT_SECONDS
        self._reported = time.monotonic() if due else self._reported
        return due

    def so_far(self, size: int, open_agents: int) -> Interim:
        n = self.electorate.n
        if size > 1:
            note = f"Every group of fewer than {size} agents was covered, but not every group of {size}."
        else:
            note = (
                f"Not every {self._noun} was covered. {n - open_agents:,} of the {counted(n, 'agent')} were "
                f"shown to have no gain, of whom {n - self.unsatisfied_agents:,} get their first choice "
                "or rank nothing."
            )
        if self.trust.cause:
            note = ""
        elif self.trust.opaque and not self.one_by_one:
            note += f" The search is far quicker for code that can be followed, but {self.trust.opaque}."
        return Interim(Verdict.INCONCLUSIVE, note, runs=self.runs)

    def conclusion(self) -> Interim:
        insist_on_same(self.mechanism, self.case, self.answer, ask(self.mechanism, self.case))
        if self.gave_up:
            note = f"{self.gave_up.note} The simple misreports were tried, such as moving one good."
            return Interim(Verdict.INCONCLUSIVE, note, runs=self.runs, reason=_TOO_MANY)
        most = self.spec.coalition
        who = f"every group of up to {most} agents" if most > 1 else "every agent"
        if not self.unsatisfied_agents:
            how = "each gets their first choice or ranks nothing, so none can do better"
        elif self.one_by_one:
            how = f"all {self.runs:,} that could pay were tried in turn"
        else:
            how = f"to the mechanism they are {counted(self.runs, 'distinct case')}, and each was run"
        return Interim(Verdict.HOLDS, f"Every {self._noun} of {who} was covered: {how}.")

    def violation(self, moves: Moves) -> Interim:
        """The witness of a gain, with menus that come from plain runs rather than from the search."""
        moves = self._simplified(moves)
        deviations = tuple(Deviation(move.agent, move.report) for move in sorted(moves))
        witness = rerun(self.mechanism, replace(witness_at(self.case, None), deviations=deviations), ask)
        insist_on_same(self.mechanism, self.case, self.answer, witness.menu)
        if not self.spec.is_broken_by(witness):
            after = self.electorate.case_after(moves)
            raise two_answers(self.mechanism, after, self._menu_after(moves), witness.menu_after)
        return Interim(Verdict.VIOLATED, "The search stopped at this gain, so there may be others.", witness)

    def _simplified(self, moves: Moves) -> Moves:
        """A simple lie in place of the one that was found, if one pays too."""
        if len(moves) > 1 or not self.preferences:
            return moves
        (move,), until = moves, time.monotonic() + 2
        for lie in islice(simple_reports(move.ranking, self.case.g, self.preferences), _SIMPLE_LIES_TRIED):
            simpler = (move._replace(report=lie),)
            if time.monotonic() < until and self._pays(simpler, self._menu_after(simpler)):
                return simpler
        return moves
