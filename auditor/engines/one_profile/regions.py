"""Covering every agent and every misreport with few runs of the mechanism.

A region gives each moving agent a set of types, and facts about their report. Run the mechanism on
one point of a region, and see which answers it pinned. It is deterministic, so it gives the same
menu on every point where the movers add to and take from those answers alike. That part is settled,
and the rest splits into disjoint regions, one for each first difference.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, permutations, product

import numpy as np

from auditor.engines.demands import Ints
from auditor.engines.one_profile.electorate import Count, Demand, Electorate, Move, Query, counts_for
from auditor.model.menus import Menu, Ranking, from_mask, to_mask
from auditor.model.preferences import Preferences, Stepwise, ranking_set

Facts = Mapping[Query, bool]
"""For some queries, whether the report adds one to the answer."""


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
        report = fitting({}, electorate.case.g, preferences) if preferences else None
        self._waiting: list[Region] = [(Mover(electorate.unsatisfied(menu), {}, report),) * size]

    def open_types(self) -> Ints:
        """The types that still have a deviation to be looked at."""
        found = np.zeros(len(self._electorate.types), np.bool_)
        for types in {id(mover.types): mover.types for region in self._waiting for mover in region}.values():
            found[types] = True
        return np.flatnonzero(found)

    def steps(self, run: Run) -> Iterator[tuple[Move, ...] | None]:
        """After each run, a deviation by which every mover gains, if its part of the region has one."""
        for region, menu in self.parts(run):
            gains = self._electorate.gainers(menu, self._menu)
            yield self._point([Mover(m.types[gains[m.types]], m.facts, m.report) for m in region])

    def parts(self, run: Run) -> Iterator[tuple[Region, Menu]]:
        """After each run, the part that it settles, and the menu that all of that part gets."""
        while self._waiting:
            region = self._waiting.pop()
            if moves := self._point(region):
                menu, pinned = run(moves)
                for query in pinned:
                    for place, move in enumerate(moves):
                        region = self._narrowed(region, place, move, query)
                yield region, menu

    def _point(self, region: Sequence[Mover]) -> tuple[Move, ...] | None:
        """Different agents, one for each mover. Of k movers, none needs more than k types to choose from."""
        electorate = self._electorate
        for types in product(*(mover.types[: len(region)].tolist() for mover in region)):
            rankings = [electorate.types[each] for each in types]
            needed = Counter(rankings)
            if all(electorate.counts[ranking] >= count for ranking, count in needed.items()):
                agents = {r: islice(chain.from_iterable(electorate.holders[r]), k) for r, k in needed.items()}
                pairs = zip(rankings, region, strict=True)
                return tuple(Move(next(agents[ranking]), ranking, mover.report) for ranking, mover in pairs)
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


def fitting(facts: Facts, g: int, preferences: Preferences) -> Ranking | None:
    """A report of the domain that agrees with every fact, or None if there is none."""
    allowed = ranking_set(g, preferences)
    named = [query.ranking for query, holds in facts.items() if holds and isinstance(query, Count)]
    if isinstance(allowed, Stepwise) and not named:
        return _first_order(facts, allowed)
    for report in named[:1] or allowed:
        if report in allowed and all(counts_for(report, query) == holds for query, holds in facts.items()):
            return report
    return None


def _first_order(facts: Facts, allowed: Stepwise) -> Ranking | None:
    """The first report that agrees with the facts about demands, and that no fact about a count rules out.

    Write a report from the top. "j is above all of O" lets a good of O follow only once j stands,
    and "j is not" lets j follow only once some good of O stands. Writing a good never forbids
    another, so only the domain or a fact about a count can make the search go back.
    """
    g = allowed.g
    after_all = [0] * (g + 1)
    after_any: list[list[int]] = [[] for _ in range(g + 1)]
    required = (1 << g) - 1 if allowed.complete else 0
    for query, holds in facts.items():
        if isinstance(query, Demand) and holds:
            required |= 1 << (query.good - 1)
            for other in query.others:
                after_all[other] |= 1 << (query.good - 1)
        elif isinstance(query, Demand):
            after_any[query.good].append(to_mask(query.others))

    def may_follow(j: int, written: int) -> bool:
        blocked = written >> (j - 1) & 1 or after_all[j] & ~written
        return not blocked and all(others & written for others in after_any[j])

    def reach(written: int, among: Collection[int]) -> int:
        """All that can come to be written, using these goods alone."""
        before = -1
        while written != before:
            before = written
            for j in among:
                written |= may_follow(j, written) << (j - 1)
        return written

    def fits_in_a_short_list(written: int, chosen: int) -> bool:
        """Whether a list can go on to hold the chosen goods. Any other good is only there to unblock one."""
        if chosen.bit_count() > allowed.longest:
            return False
        reached = reach(written, from_mask(chosen))
        stuck = from_mask(chosen & ~reached)
        keys = {
            k
            for j in stuck
            for others in after_any[j]
            if not others & reached
            for k in from_mask(others & ~chosen)
        }
        return not stuck or any(fits_in_a_short_list(written, chosen | 1 << (k - 1)) for k in keys)

    # First find every good that could ever be written, so that an impossible report costs no search.
    stack: list[tuple[Ranking, int]] = [] if required & ~reach(0, range(1, g + 1)) else [((), 0)]
    banned = {query.ranking for query in facts if isinstance(query, Count)}
    starts = {ranking[:length] for ranking in banned for length in range(len(ranking) + 1)}
    tried: set[int] = set()
    while stack:
        report, written = stack.pop()
        if not required & ~written and report not in banned:
            return report
        if written in tried or (
            allowed.longest < g and not fits_in_a_short_list(written, written | required)
        ):
            continue
        # Away from the banned reports, how a list can go on depends on its goods and not on their order.
        # So if the search meets these goods again, it has already failed from here.
        if report not in starts:
            tried.add(written)
        ahead = (j for j in range(g, 0, -1) if may_follow(j, written) and allowed.may_follow(report, j))
        stack += [((*report, j), written | 1 << (j - 1)) for j in ahead]
    return None


def simple_reports(ranking: Ranking, g: int, preferences: Preferences) -> Iterator[Ranking]:
    """The lies that a person would think of: move one good, cut the list short, or name one good."""
    allowed = ranking_set(g, preferences)
    return (lie for lie in _simple_lies(ranking, g, any_length=not allowed.complete) if lie in allowed)


def _simple_lies(ranking: Ranking, g: int, *, any_length: bool) -> Iterator[Ranking]:
    moves = permutations(range(min(len(ranking), 20)), 2)
    for old, new in sorted(moves, key=lambda pair: abs(pair[0] - pair[1])):
        if new != old + 1:
            rest = ranking[:old] + ranking[old + 1 :]
            yield (*rest[:new], ranking[old], *rest[new:])
    if any_length:
        yield from (ranking[:length] for length in reversed(range(len(ranking))))
        yield from ((j, *ranking) for j in range(1, g + 1) if j not in ranking)
        yield from ((j,) for j in range(1, g + 1) if (j,) != ranking)
