"""The reports that fit what is known about them, without going through all g! of them."""

from collections.abc import Iterator, Mapping
from itertools import permutations

from auditor.engines.one_profile.electorate import Count, Demand, Query, counts_for
from auditor.model.menus import Preferences, Ranking, to_mask

Facts = Mapping[Query, bool]
"""For some queries, whether the report adds one to the answer."""


def fitting(facts: Facts, g: int, preferences: Preferences) -> Ranking | None:
    """A report that agrees with every fact, or None if there is none."""
    for query, holds in facts.items():
        if holds and isinstance(query, Count):
            fits = all(counts_for(query.ranking, other) == value for other, value in facts.items())
            return query.ranking if fits and (preferences == "truncated" or len(query.ranking) == g) else None
    return next((report for report in _orders(facts, g, preferences) if Count(report) not in facts), None)


def _orders(facts: Facts, g: int, preferences: Preferences) -> Iterator[Ranking]:
    """Every report that agrees with the facts about demands.

    Write a report from the top. "j is above all of O" lets a good of O follow only once j stands,
    and "j is not" lets j follow only once some good of O stands. Writing a good never forbids
    another, so whichever allowed good comes next, no choice has to be undone.
    """
    after_all = [0] * (g + 1)
    after_any: list[list[int]] = [[] for _ in range(g + 1)]
    required = (1 << g) - 1 if preferences == "complete" else 0
    for query, holds in facts.items():
        if isinstance(query, Demand) and holds:
            required |= 1 << (query.good - 1)
            for other in query.others:
                after_all[other] |= 1 << (query.good - 1)
        elif isinstance(query, Demand):
            after_any[query.good].append(to_mask(query.others))

    def may_follow(j: int, written: int) -> bool:
        return not (written >> (j - 1) & 1 or after_all[j] & ~written) and all(
            m & written for m in after_any[j]
        )

    reach, before = 0, -1
    while reach != before:
        before = reach
        for j in range(1, g + 1):
            reach |= may_follow(j, reach) << (j - 1)
    stack: list[tuple[Ranking, int]] = [] if required & ~reach else [((), 0)]
    while stack:
        report, written = stack.pop()
        if not required & ~written:
            yield report
        stack += [((*report, j), written | 1 << (j - 1)) for j in range(g, 0, -1) if may_follow(j, written)]


def simple_reports(ranking: Ranking, g: int, preferences: Preferences) -> Iterator[Ranking]:
    """The lies that a person would think of: move one good, cut the list short, or name one good."""
    moves = sorted(
        permutations(range(min(len(ranking), 20)), 2), key=lambda pair: (abs(pair[0] - pair[1]), pair)
    )
    for old, new in moves:
        if new != old + 1:
            rest = ranking[:old] + ranking[old + 1 :]
            yield (*rest[:new], ranking[old], *rest[new:])
    if preferences == "truncated":
        yield from (ranking[:length] for length in reversed(range(len(ranking))))
        yield from ((j, *ranking) for j in range(1, g + 1) if j not in ranking)
        yield from ((j,) for j in range(1, g + 1) if (j,) != ranking)
