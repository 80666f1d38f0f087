"""One real profile, arranged for asking what a few changed reports can do to it."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from auditor.engines.demands import Demands, FastProblem, Flags, Ints, PackedProfile
from auditor.model.mechanism import Mechanism
from auditor.model.menus import NOTHING, Menu, Ranking, favourite
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.result import Verdict
from auditor.model.witness import Witness
from auditor.runtime.calling import steady_call

_PLAIN_STEPS = 5_000_000
_CACHE_BYTES = 1 << 26


class Demand(NamedTuple):
    """The question whether a ranking has `good`, and above every one of `others`."""

    good: int
    others: Menu


class Count(NamedTuple):
    """The question whether a ranking is exactly this one."""

    ranking: Ranking


Query = Demand | Count


def counts_for(ranking: Ranking, query: Query) -> bool:
    """Whether an agent with this report adds one to the answer."""
    if isinstance(query, Count):
        return ranking == query.ranking
    return favourite(ranking, query.others | {query.good}) == query.good


class Move(NamedTuple):
    """An agent, their true ranking, and their report. None means staying away."""

    agent: int
    ranking: Ranking
    report: Ranking | None


def _after(case: Case, moves: Iterable[Move]) -> Case:
    return replace(case, profile=case.profile.changed({move.agent: move.report for move in moves}))


@dataclass(frozen=True)
class DeferredCase:
    """The case of a call, for `watching`. Building it costs more than most calls, so it waits for a hang."""

    truthful: bytes
    moves: tuple[Move, ...]

    def __getitem__(self, _: int) -> Case:
        return _after(pickle.loads(self.truthful), self.moves)


def ask(mechanism: Mechanism, case: Case) -> Menu | None:
    """The menu for a case, asked twice and each time on a new problem.

    They are plain ones, unless a look at every menu would then take minutes.
    """
    plain = len(case.profile.runs) << case.g <= _PLAIN_STEPS // case.g
    view = problem_of if plain else partial(FastProblem, demands=Demands.of(case.g, case.profile))
    return steady_call(mechanism, case, 2, view)


class Electorate:
    """A type is a ranking, other than the blank one, that some agents hold. Types count from 0."""

    def __init__(self, case: Case) -> None:
        self.case, self.n = case, case.profile.n
        self.goods = tuple(range(1, case.g + 1))
        self.counts = case.profile.counts()
        self.demands = Demands.of(case.g, case.profile)
        self.demands.at(NOTHING)  # Fills in the table now, so that the mechanism's call does not seem slow.
        self.holders: dict[Ranking, list[range]] = {}
        for first, last, ranking in case.profile.blocks():
            if ranking:
                self.holders.setdefault(ranking, []).append(range(first, last + 1))
        self.types = list(self.holders)
        self.packed = PackedProfile.of(case.g, ((ranking, self.counts[ranking]) for ranking in self.types))
        room = _CACHE_BYTES // (len(self.types) + 200)
        self.counted = lru_cache(room)(self._counted)
        """For each type, whether it adds to the answer of a query."""
        self.gainers = lru_cache(room)(self._gainers)
        """For each type, whether it strictly prefers the first menu to the second."""
        self.nearly_stable = cache(self._nearly_stable)
        self._rankings = cache(case.profile.rankings)
        self._pickled = cache(partial(pickle.dumps, case))

    def unsatisfied(self, menu: Menu) -> Ints:
        """The types whose first choice is not on the menu. No other agent has anything to gain."""
        return np.flatnonzero(~self.packed.flags(menu)[self.packed.goods[self.packed.starts]])

    def agents_of(self, types: Ints) -> int:
        return int(self.packed.counts[types].sum())

    def case_after(self, moves: Iterable[Move]) -> Case:
        return _after(self.case, moves)

    def deferred_case(self, moves: tuple[Move, ...]) -> "DeferredCase":
        return DeferredCase(self._pickled(), moves)

    def rankings_after(self, moves: Iterable[Move]) -> tuple[Ranking, ...]:
        rankings = list(self._rankings())
        for move in sorted(moves, reverse=True):
            report = rankings[rankings.index(move.report)] if move.report in rankings else move.report
            rankings[move.agent - 1 : move.agent] = [] if report is None else [report]
        return tuple(rankings)

    def _counted(self, query: Query) -> Flags:
        if isinstance(query, Count):
            return np.array([ranking == query.ranking for ranking in self.types], np.bool_)
        return self._gainers(query.others | {query.good}, query.others)

    def _gainers(self, menu: Menu, other: Menu) -> Flags:
        packed = self.packed
        unbeaten = packed.above(packed.flags(other)[packed.goods]) == 0
        wins = packed.flags(menu - other)[packed.goods] & unbeaten
        return np.bincount(packed.rows[wins], minlength=len(self.types)) > 0

    def _nearly_stable(self, slack: int) -> Ints | None:
        """The masks of the menus that `slack` changed reports could leave stable, if there are tables."""
        tables = self.demands.tables
        return tables.stable(self.case.t - slack, self.case.u + slack) if tables else None


@dataclass(frozen=True)
class Interim:
    """The verdict so far. A check yields these from its sandbox, and the last stands if it is cut off."""

    verdict: Verdict
    note: str
    """What was covered."""
    witness: Witness | None = None
    runs: int | None = None
    reason: str = ""
