"""The NTU game of appendix F."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, combinations_with_replacement
from typing import Any

import z3

from auditor.commands.reproduce.claim import Findings, claim, correction, menus_text, proved, require
from auditor.commands.reproduce.logic import Crowd, Goods, every, menus, prove, rankings, solution, t, u
from auditor.commands.reproduce.result import Difference, Method
from auditor.model.problem import Problem

G = 3
MOST_COMPLETE, MOST_TRUNCATED = 6, 4

TABLE_3: list[tuple[Goods, Any, int]] = [
    ((1, 2, 3), t - 1, 1),
    ((2, 1, 3), t, 1),
    ((2, 3, 1), 2 * t - 1, 2),
    ((3, 2, 1), t - 1, 3),
    ((2, 3, 1), t, 3),
]
"""A ranking, its agents, and their coalition."""
STABLE = (2,)
COALITION_MENUS: dict[int, list[Goods]] = {1: [(1,), (2,)], 2: [(2,)], 3: [(2,), (3,)]}
MAXIMAL_MENUS: dict[Goods, tuple[int, ...]] = {(2,): (2, 3, 3, 2, 3), (1, 3): (3, 2, 2, 3, 2)}
UNREACHABLE = (3, 2, 3, 3, 2)


@cache
def _utility(ranking: Goods, menu: Goods) -> int:
    return max((G - place for place, j in enumerate(ranking) if j in menu), default=0)


def _blocked(menu: Goods, coalition: Sequence[Goods], options: Sequence[Goods]) -> bool:
    return any(all(_utility(each, other) > _utility(each, menu) for each in coalition) for other in options)


@cache
def _value(coalition: tuple[Goods, ...], least: int) -> list[Goods]:
    """Definition F.1, for a coalition of at least u agents that is not everyone."""
    return list(filter(Problem(coalition, g=G, t=least, u=least).is_feasible, menus(G, 1)))


def core(problem: Problem, most_goods: int = G) -> set[Goods]:
    """Definition F.2: the feasible menus that no coalition can improve for each of its members.

    All agents together may block with a feasible menu of up to `most_goods`. As printed, any will do.
    """
    agents, feasible = problem.rankings, list(filter(problem.is_feasible, menus(G)))
    coalitions = {each for size in range(problem.u, problem.n) for each in combinations(agents, size)}
    together = [menu for menu in feasible if len(menu) <= most_goods]
    values = [(agents, together), *((each, _value(each, problem.u)) for each in coalitions)]
    return {menu for menu in feasible if not any(_blocked(menu, *value) for value in values)}


def _problems() -> Iterator[Problem]:
    """Every profile up to the bounds, with every n > u > t ≥ 2."""
    for n in range(4, max(MOST_COMPLETE, MOST_TRUNCATED) + 1):
        for agents in combinations_with_replacement(rankings(G, complete=n > MOST_TRUNCATED), n):
            for fewest, lobby in combinations(range(2, n), 2):
                yield Problem(agents, g=G, t=fewest, u=lobby)


@claim(
    "Prop F.3",
    "The core of the NTU game is the set of stable menus",
    Method.EXHAUSTIVE,
    f"g = {G}, n ≤ {MOST_COMPLETE} (truncated: {MOST_TRUNCATED})",
)
def core_is_stable() -> Findings:
    count, unequal = 0, []
    for problem in _problems():
        count += 1
        found, feasible = core(problem), list(filter(problem.is_feasible, menus(G)))
        stable = set(filter(problem.is_stable, feasible))
        where = f"{problem.rankings} at t = {problem.t} and u = {problem.u}"
        unbeaten = {menu for menu in stable if not _blocked(menu, problem.rankings, feasible)}
        require(found == unbeaten, f"the core of {where} is {menus_text(found)}")
        require(bool(found) == bool(stable), f"{where} has a stable menu and an empty core")
        require(core(problem, 1) == stable, f"single goods block other menus than lobbies do in {where}")
        if found != stable:
            unequal.append(problem)
    yield f"In {count:,} games, the core is the stable menus that no feasible menu improves for every agent."
    yield "If all agents together may block only with one good, the core is exactly the stable menus."
    if unequal:
        shown = max(unequal, key=lambda each: (-each.n, min(map(len, each.rankings))))
        lost = set(filter(shown.is_stable, menus(G))) - core(shown)
        yield correction(
            printed="The core equals the set of stable menus.",
            computed=f"They differ in {len(unequal):,} of {count:,} games, since all agents together "
            f"may block with several goods. Here the core lacks the stable {menus_text(lost)}.",
            effect="They are equal if every coalition blocks with one good. Either way, the core is empty "
            "exactly when no menu is stable.",
            example=shown,
        )


def _settled_menus(crowd: Crowd, given: list[Any], conditions: dict[Goods, Any]) -> list[Goods]:
    """The menus whose condition holds, which must be the same ones for every t."""
    found = [menu for menu, condition in conditions.items() if solution(*given, condition)]
    prove(f"{menus_text(found)} qualify at every t", [*given, crowd.valid], every(map(conditions.get, found)))
    return found


def _reaches(menu: Goods, coalition: int | None = None) -> bool:
    """Whether the menu gives the coalition, or everyone, at least their part of the printed vector."""
    parts = zip(TABLE_3, UNREACHABLE, strict=True)
    return all(_utility(ranking, menu) >= part for (ranking, _, of), part in parts if coalition in (of, None))


@proved("Table 3", "A game can have a core without being balanced", "all t ≥ 2")
def unbalanced() -> Findings:
    """The coalitions split the agents, so they are a balanced collection with weights of 1."""
    everyone, given = Crowd(G, [row[:2] for row in TABLE_3]), [t >= 2, u == 2 * t - 1]
    present = every(count >= 1 for _, count in everyone.counts)
    yield prove("a menu is stable", given, z3.And(everyone.stable(STABLE), everyone.n == 6 * t - 3, present))
    feasible = _settled_menus(everyone, given, {menu: everyone.feasible(menu) for menu in menus(G)})
    require(not _blocked(STABLE, [row[0] for row in TABLE_3], feasible), "the stable menu is not in the core")
    maximal = [menu for menu in feasible if not any(set(menu) < set(other) for other in feasible)]
    utilities = {menu: tuple(_utility(row[0], menu) for row in TABLE_3) for menu in maximal}
    require(utilities == MAXIMAL_MENUS, f"the maximal feasible menus have the utilities {utilities}")
    require(not any(map(_reaches, feasible)), f"all agents together can reach {UNREACHABLE}")
    values = {}
    for name in sorted({row[2] for row in TABLE_3}):
        members = Crowd(G, [row[:2] for row in TABLE_3 if row[2] == name])
        values[name] = _settled_menus(members, given, {(j,): members.demand(j) >= u for j in members.goods})
        require(any(_reaches(menu, name) for menu in values[name]), f"coalition {name} cannot reach its part")
    yield f"Each coalition can reach its part of {UNREACHABLE}, and all agents together cannot."
    if values != COALITION_MENUS:
        yield Difference(
            printed=f"The single goods open to the coalitions are {_listed(COALITION_MENUS)}.",
            computed=f"They are {_listed(values)}.",
            effect="The game is still not balanced.",
        )


def _listed(values: dict[int, list[Goods]]) -> str:
    return "; ".join(f"S{name}: {menus_text(options)}" for name, options in values.items())
