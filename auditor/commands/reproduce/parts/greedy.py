"""The greedy algorithm and its cycles: section 4.1 and appendix B."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import z3

from auditor.commands.reproduce.claim import (
    Findings,
    bounded,
    claim,
    correction,
    menu_text,
    menus_text,
    proved,
    require,
)
from auditor.commands.reproduce.logic import Crowd, Goods, every, menus, prove, rotations, some, t, u
from auditor.commands.reproduce.result import Method
from auditor.model.problem import Problem

EXAMPLE = (4, 3, 2, 1)
"""With its rotations, t - 1 agents each."""
EXAMPLE_WALK = [(), (1,), (1, 2), (2,), (2, 3), (3,), (3, 4), (4,), (1, 4), (1,)]
EXAMPLE_STABLE = [(1, 3), (2, 4)]

COHORTS: dict[str, tuple[dict[Goods, int], list[Goods]]] = {
    "A": ({(5, 4, 3, 2, 1): 2, (5, 4, 2, 3, 1): 1}, [(1, 3), (1, 4), (2, 4), (2, 5), (3, 5)]),
    "B": ({(5, 4, 3, 2, 1): 1, (5, 3, 1, 4, 2): 2}, [(1, 2, 4), (1, 3, 4), (1, 3, 5), (2, 3, 5), (2, 4, 5)]),
}
"""The agents, each ranking with its rotations, and the printed stable menus."""
COHORT_T, COHORT_U, COHORT_N, PER_PLACE = 4, 7, 15, 3
COHORT_CYCLE = [(1, 2), (1, 2, 3), (2, 3), (2, 3, 4), (3, 4), (3, 4, 5), (4, 5), (1, 4, 5), (1, 5), (1, 2, 5)]

NONEMPTY_GOODS = range(2, 6)
SMALL_GOODS = range(4, 6)


def _may_move(profile: Problem | Crowd, menu: Goods, j: int) -> Any:
    """Whether j may be dropped from the menu, or added to it."""
    return profile.demand(j, menu) < profile.t if j in menu else profile.demand(j, menu) >= profile.u


def _moved(menu: Goods, j: int) -> Goods:
    return tuple(sorted({*menu} ^ {j}))


def _by_priority(goods: Goods, menu: Goods) -> list[int]:
    return sorted(goods, key=lambda j: j not in menu)


def cycle_of(problem: Problem) -> list[Goods]:
    """The menus that Algorithm 1 repeats for ever, or [] if it stops."""
    walk: list[Goods] = [()]
    while moves := [j for j in _by_priority(problem.goods, walk[-1]) if _may_move(problem, walk[-1], j)]:
        if (menu := _moved(walk[-1], moves[0])) in walk:
            return walk[walk.index(menu) :]
        walk.append(menu)
    return []


def _steps(walk: Iterable[Goods]) -> list[tuple[Goods, int]]:
    steps = [(menu, {*menu} ^ {*after}) for menu, after in pairwise(walk)]
    require(all(len(change) == 1 for _, change in steps), "a step of the walk does not move one good")
    return [(menu, change.pop()) for menu, change in steps]


def _legal(crowd: Crowd, walk: Sequence[Goods]) -> Any:
    """Every step is one that some way of breaking ties could take."""
    return every(_may_move(crowd, menu, j) for menu, j in _steps(walk))


def _round_trip(length: int) -> list[Goods]:
    """{1}, {1, 2}, {2}, and so on back to {1}."""
    return [*(menu for pair in rotations((1, 2), length) for menu in (pair[:1], pair)), (1,)]


def _cycle_avoids(g: int, region: Any, sizes: Sequence[int]) -> str:
    """No cycle passes through a menu of these sizes, whatever the start and the tie-breaking.

    The steps of a cycle are legal, enter each menu that they leave, and drop exactly the goods
    that they add. It is enough that no set of steps with these properties leaves such a menu,
    and by renaming the goods, that none leaves the first menu of each size.
    """
    crowd = Crowd.unknown(g)
    taken = {(menu, j): z3.Bool(f"{menu} {j}") for menu in menus(g) for j in crowd.goods}
    left = {menu: some(taken[menu, j] for j in crowd.goods) for menu in menus(g)}
    given = [crowd.valid, region]
    given += [z3.Implies(step, _may_move(crowd, menu, j)) for (menu, j), step in taken.items()]
    given += [left[menu] == some(taken[_moved(menu, j), j] for j in crowd.goods) for menu in left]
    given += [
        some(taken[menu, j] for menu in left if j in menu)
        == some(taken[menu, j] for menu in left if j not in menu)
        for j in crowd.goods
    ]
    what = f"at g = {g}, no cycle has a menu of {' or '.join(map(str, sizes))} goods"
    return prove(what, given, z3.Not(some(left[crowd.goods[:size]] for size in sizes)))


@proved("Ex 4.2", "Greedy cycles on 4 goods, and misses both stable menus", "all t ≥ 2")
def cycling_example() -> Findings:
    crowd = Crowd(4, [(ranking, t - 1) for ranking in rotations(EXAMPLE, 4)])
    given = [t >= 2, u == 2 * t - 1]
    require(not EXAMPLE_WALK[0] and EXAMPLE_WALK[-1] in EXAMPLE_WALK[:-1], "the walk does not end in a cycle")
    passed_over = [
        _may_move(crowd, menu, k)
        for menu, j in _steps(EXAMPLE_WALK)
        for order in [_by_priority(crowd.goods, menu)]
        for k in order[: order.index(j)]
    ]
    follows = z3.And(_legal(crowd, EXAMPLE_WALK), z3.Not(some(passed_over)))
    yield prove("Algorithm 1 takes the printed walk", given, follows)
    as_printed = every(crowd.stable(menu) == (menu in EXAMPLE_STABLE) for menu in menus(4))
    yield prove(f"the stable menus are {menus_text(EXAMPLE_STABLE)}", given, as_printed)


@bounded("Lemma 4.3", "No cycle has the empty menu if u ≥ t", NONEMPTY_GOODS)
def never_empty() -> Findings:
    for g in NONEMPTY_GOODS:
        yield _cycle_avoids(g, u >= t, [0])


@bounded("Lemma 4.4", "No cycle has over g − 2 goods if u ≥ 2t − 1", SMALL_GOODS)
def never_large() -> Findings:
    for g in SMALL_GOODS:
        yield _cycle_avoids(g, u >= 2 * t - 1, [g - 1, g])


# A walk among k goods depends only on how each agent ranks those. So the truncated rankings of
# k goods stand for every g in the next three lemmas.


@proved("Lemma 4.5", "No cycle adds a good and drops it at once if u ≥ t", "all g, n, t, u")
def no_cycle_of_two() -> Findings:
    crowd = Crowd.unknown(2)
    yield prove("no such cycle", [crowd.valid, u >= t], z3.Not(_legal(crowd, [(1,), (1, 2), (1,)])))


@proved("Lemma 4.6", "No cycle goes round 3 goods if u ≥ 2t − 1", "all g, n, t, u")
def no_cycle_of_three() -> Findings:
    crowd = Crowd.unknown(3)
    yield prove("no such cycle", [crowd.valid, u >= 2 * t - 1], z3.Not(_legal(crowd, _round_trip(3))))


@proved(
    "Lemma 4.7",
    "Opposite goods of a cycle round 4 are a stable pair if g ≥ 4, u ≥ 2t − 1",
    "g = 4; all n, t, u",
)
def cycle_of_four() -> Findings:
    crowd, pairs = Crowd.unknown(4), [(1, 3), (2, 4)]
    given = [crowd.valid, u >= 2 * t - 1, _legal(crowd, _round_trip(4))]
    yield prove("at g = 4, both pairs are stable", given, every(map(crowd.stable, pairs)))
    five = Problem([(5, *ranking) for ranking in rotations((4, 3, 2, 1), 4)], g=5, t=2, u=3)
    cycles = list(map(set, cycle_of(five))) == list(map(set, _round_trip(4)[:-1]))
    if cycles and not any(map(five.is_stable, pairs)):
        yield correction(
            printed="The pairs are stable for every g ≥ 4.",
            computed=f"With a fifth good, greedy can go round 1, 2, 3, 4 while "
            f"{five.demand(5, pairs[0])} agents lobby for 5 against {menu_text(pairs[0])}.",
            effect="The lemma holds for g = 4, which is all that Theorem 4.1 uses.",
            example=five,
        )


@claim("Ex B.1", "Two cohorts share their greedy cycle, but no stable menu", Method.INSTANCE, "both cohorts")
def cohorts() -> Findings:
    stable_in_each = []
    for name, (agents, printed) in COHORTS.items():
        counts = {ranking: count for first, count in agents.items() for ranking in rotations(first, 5)}
        problem = Problem(counts, g=5, t=COHORT_T, u=COHORT_U)
        cycle, stable = cycle_of(problem), set(problem.stable_menus())
        require(
            set(pairwise(cycle + cycle[:1])) == set(pairwise(COHORT_CYCLE + COHORT_CYCLE[:1])),
            f"the cycle of cohort {name} is: {' → '.join(map(menu_text, cycle)) or 'none'}",
        )
        listed = menus_text(stable)
        require(stable == set(map(frozenset, printed)), f"cohort {name} has the stable menus {listed}")
        places = Counter(place for ranking in problem.rankings for place in enumerate(ranking))
        require((problem.n, {*places.values()}) == (COHORT_N, {PER_PLACE}), f"cohort {name} has other totals")
        stable_in_each.append(stable)
        yield f"Cohort {name} takes the printed cycle, and its stable menus are {listed}."
    require(not set.intersection(*stable_in_each), "the cohorts share a stable menu")
