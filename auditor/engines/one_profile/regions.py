"""Covering every agent and every misreport with few runs of the mechanism.

A region gives each moving agent a set of types, and facts about their report. Run the mechanism on
one point of a region, and see which answers it pinned. It is deterministic, so it gives the same
menu on every point where the movers add to and take from those answers alike. That part is settled,
and the rest splits into disjoint regions, one for each first difference.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product

import numpy as np

from auditor.engines.demands import Ints
from auditor.engines.one_profile.electorate import Electorate, Move, Query, counts_for
from auditor.engines.one_profile.misreports import Facts, fitting
from auditor.model.menus import Menu, Preferences, Ranking


@dataclass(frozen=True)
class Mover:
    types: Ints
    facts: Facts
    report: Ranking | None
    """One report that fits the facts, or None for an agent who stays away."""


Region = tuple[Mover, ...]
Run = Callable[[tuple[Move, ...]], tuple[Menu, Sequence[Query]]]


class Exploration:
    """All the deviations of `size` agents. `preferences` is None when they stay away."""

    def __init__(
        self, electorate: Electorate, menu: Menu, size: int, preferences: Preferences | None
    ) -> None:
        self._electorate, self._menu, self._preferences = electorate, menu, preferences
        mover = Mover(
            electorate.hopeful(menu), {}, preferences and fitting({}, electorate.case.g, preferences)
        )
        self._waiting: list[Region] = [(mover,) * size]

    def open_types(self) -> Ints:
        """The types that still have a deviation to be looked at."""
        found = np.zeros(len(self._electorate.types), np.bool_)
        for types in {id(mover.types): mover.types for region in self._waiting for mover in region}.values():
            found[types] = True
        return np.flatnonzero(found)

    def steps(self, run: Run) -> Iterator[tuple[Move, ...] | None]:
        """After each run, a deviation by which every mover gains, if its part of the region has one."""
        while self._waiting:
            region = self._waiting.pop()
            if moves := self._point(region):
                menu, pinned = run(moves)
                for query in pinned:
                    for place, move in enumerate(moves):
                        region = self._narrowed(region, place, move, query)
                gains = self._electorate.gainers(menu, self._menu)
                yield self._point([Mover(m.types[gains[m.types]], m.facts, m.report) for m in region])

    def _point(self, region: Sequence[Mover]) -> tuple[Move, ...] | None:
        """Different agents, one for each mover. Of k movers, none needs more than k types to choose from."""
        electorate = self._electorate
        for types in product(*(mover.types[: len(region)].tolist() for mover in region)):
            rankings = [electorate.types[each] for each in types]
            needed = Counter(rankings)
            if all(electorate.counts[ranking] >= count for ranking, count in needed.items()):
                agents = {r: islice(chain.from_iterable(electorate.holders[r]), k) for r, k in needed.items()}
                return tuple(
                    Move(next(agents[r]), r, m.report) for r, m in zip(rankings, region, strict=True)
                )
        return None

    def _narrowed(self, region: Region, place: int, move: Move, query: Query) -> Region:
        """The part of the region where this mover bears on the query as in `move`. The rest must wait."""

        def with_mover(mover: Mover) -> Region:
            return (*region[:place], mover, *region[place + 1 :])

        types, facts, report = region[place].types, region[place].facts, move.report
        if len(types) > 1:
            alike = self._electorate.counted(query)[types] == counts_for(move.ranking, query)
            if not alike.all():
                self._waiting.append(with_mover(Mover(types[~alike], facts, report)))
                types = types[alike]
        if self._preferences and report is not None and query not in facts:
            holds = counts_for(report, query)
            opposite = {**facts, query: not holds}
            if (other := fitting(opposite, self._electorate.case.g, self._preferences)) is not None:
                self._waiting.append(with_mover(Mover(types, opposite, other)))
                facts = {**facts, query: holds}
        return with_mover(Mover(types, facts, report))
