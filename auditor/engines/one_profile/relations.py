"""A relation on one real profile, which is the largest profile of each change that is tried."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from auditor.engines.confirm import explained, rerun, witness_at
from auditor.engines.one_profile.electorate import Electorate, Interim, Move, ask
from auditor.engines.one_profile.incentives import MAX_RUNS
from auditor.engines.one_profile.probe import Trace, Unfollowable
from auditor.engines.one_profile.regions import simple_reports
from auditor.engines.relations import breaks, forbidden, joining_last, merging, reporting
from auditor.model.menus import NOTHING, Menu, Ranking
from auditor.model.preferences import Preferences, ranking_set
from auditor.model.profile import Case
from auditor.model.relation import Arguments, Relation
from auditor.model.result import Verdict
from auditor.model.witness import Witness
from auditor.plugins.loaded import LoadedMechanism

_REPORT_SECONDS = 0.2
_COVERED = {
    "report": "Every other report of every agent was covered.",
    "join": "Each agent in turn was taken as the newcomer, who joins all the others.",
    "merge": "Every cut of the ballots into earlier and later ones was tried.",
}


def check_relation(
    mechanism: LoadedMechanism, spec: Relation, case: Case, preferences: Preferences
) -> Iterator[Interim]:
    search, reported, unsteady = _Search(mechanism, spec, case, preferences), time.monotonic(), False
    changes = {"report": search.reports, "join": search.joins, "merge": search.merges}[spec.change]()
    runs = 0
    for runs, suspect in enumerate(changes, 1):
        if suspect:
            witness = rerun(mechanism, suspect, ask)
            if breaks(spec, witness):
                yield Interim(Verdict.VIOLATED, "", explained(spec, witness))
                return
            unsteady = True
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported = time.monotonic()
            yield Interim(Verdict.INCONCLUSIVE, "Not every change was covered.", runs=runs)
    if unsteady:
        yield Interim(
            Verdict.INCONCLUSIVE, "", runs=runs, reason="a violation did not stand when it was run again"
        )
    elif spec.change == "report" and not search.can_try_every_report:
        note = "The simple changes were tried, such as moving one good."
        yield Interim(
            Verdict.INCONCLUSIVE, note, runs=runs, reason="there are too many reports to try them all"
        )
    else:
        yield Interim(Verdict.HOLDS, _COVERED[spec.change])


class _Search:
    """Its searches give a value for each change: a would-be witness if it seems one, or else None."""

    def __init__(
        self, mechanism: LoadedMechanism, spec: Relation, case: Case, preferences: Preferences
    ) -> None:
        self.mechanism, self.spec, self.case, self.preferences = mechanism, spec, case, preferences
        self.base, self.menu = witness_at(case, None), ask(mechanism, case) or NOTHING
        self.electorate = Electorate(case)
        self.holders: dict[Ranking, list[range]] = {}
        for first, last, ranking in case.profile.blocks():
            self.holders.setdefault(ranking, []).append(range(first, last + 1))
        self.allowed = ranking_set(case.g, preferences)
        self.can_try_every_report = len(self.holders) * self.allowed.size <= MAX_RUNS

    def _menu_after(self, *moves: Move) -> tuple[Menu, bool]:
        """The menu, and whether the run may have told agents apart.

        If it did not, it is also the run in which any other agent with that ranking makes the move.
        """
        trace = Trace(self.electorate, moves, intervals=False)
        try:
            return trace.run(self.mechanism) or NOTHING, trace.saw_all
        except Unfollowable:
            return ask(self.mechanism, self.electorate.case_after(moves)) or NOTHING, True

    def _forbids(self, arguments: Arguments) -> bool:
        return forbidden(self.spec, self.case.g, [arguments])[0]

    def reports(self) -> Iterator[Witness | None]:
        """The simple reports of all the agents come first, since they make the plainest witness."""
        for old in self.holders:
            yield from self._reports(old, simple_reports(old, self.case.g, self.preferences))
        for old in self.holders if self.can_try_every_report else ():
            simple = set(simple_reports(old, self.case.g, self.preferences))
            yield from self._reports(old, (new for new in self.allowed if new not in simple))

    def _reports(self, old: Ranking, reports: Iterable[Ranking]) -> Iterator[Witness | None]:
        for new in reports:
            for agent in chain(*self.holders[old]):
                after, by_order = self._menu_after(Move(agent, old, new))
                yield (
                    reporting(self.base, agent, new) if self._forbids((self.menu, after, old, new)) else None
                )
                if not by_order:
                    break

    def joins(self) -> Iterator[Witness | None]:
        whole_by_order = self._menu_after()[1]
        for new, holders in self.holders.items() if self.case.profile.n > 1 else ():
            for agent in chain(*holders):
                before, by_order = self._menu_after(Move(agent, new, None))
                after = self.menu
                if whole_by_order:
                    after = ask(self.mechanism, joining_last(self.base, agent).case) or NOTHING
                yield joining_last(self.base, agent) if self._forbids((before, after, new)) else None
                if not (by_order or whole_by_order):
                    break

    def merges(self) -> Iterator[Witness | None]:
        profile = self.case.profile
        for cut in range(1, profile.n):
            first, second = profile.part(1, cut), profile.part(cut + 1, profile.n)
            menus = [
                ask(self.mechanism, replace(self.case, profile=each)) or NOTHING for each in (first, second)
            ]
            yield (
                merging(replace(self.base, profile=first), second)
                if self._forbids((*menus, self.menu))
                else None
            )
