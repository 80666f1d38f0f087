"""The structural upper bound of appendix E."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import z3

from auditor.commands.reproduce.claim import (
    Findings,
    always_exists,
    bounded,
    claim,
    correction,
    menu_text,
    require,
)
from auditor.commands.reproduce.logic import (
    Crowd,
    Goods,
    agent,
    every,
    first_menus,
    menus,
    prove,
    rankings,
    solution,
    some,
    t,
    u,
)
from auditor.commands.reproduce.result import Method
from auditor.model.problem import Problem

EPSILON = z3.Q(1, 6)
REGION = "6*u > (6*g - 7)*(t - 1) and t >= 2"
"""Where u ≥ (g − 1 − ε)(t − 1) for some ε < 1/6."""

WARM_UP_GOODS = range(3, 5)
G = 5
EXTENT = f"g = {G}, all ε"
BOUND_GOODS = range(5, 8)

slack = z3.Real("ε(t − 1)")


def _circles(g: int) -> list[Goods]:
    """Every circular order of two or more goods."""
    return [order for order in rankings(g) if len(order) >= 2 and order[0] == min(order)]


def _links(circle: Goods) -> list[tuple[int, int]]:
    return list(pairwise(circle + circle[:1]))


def _regular(ranking: Goods, circle: Goods, g: int) -> bool:
    """Definition E.1: the favourite is on the circle, and each other good there loses to the next."""
    if not ranking or ranking[0] not in circle:
        return False
    return all(agent(ranking, g).demand(after, [j]) for j, after in _links(circle) if j != ranking[0])


def _irregular(crowd: Crowd, circle: Goods) -> Any:
    return crowd.agents(lambda ranking: not _regular(ranking, circle, len(crowd.goods)))


def _regular_fans(crowd: Crowd, circle: Goods, j: int) -> Any:
    """The regular agents whose favourite is j."""
    return crowd.agents(lambda ranking: ranking[0] == j and _regular(ranking, circle, len(crowd.goods)))


def _algorithm_2(x: list[Any], enough: Any, k: int = 2, pending: int = 1) -> Iterator[tuple[Any, Goods]]:
    """Each way through the loop from step k: the conditions that lead there, and the goods offered."""
    if k > len(x):
        yield [], ()
        return
    gathered = sum(x[pending - 1 : k])
    for conditions, menu in _algorithm_2(x, enough, k + 1, k + 1):
        yield [gathered >= enough, *conditions], (pending, *menu)
    for conditions, menu in _algorithm_2(x, enough, k + 1, pending):
        yield [gathered < enough, *conditions], menu


def _reduced(g: int) -> tuple[Crowd, list[Any]]:
    """What Lemma A.4 leaves, without the blank lists: no good is the favourite of t agents."""
    crowd = Crowd.unknown(g, filter(None, rankings(g)))
    return crowd, [crowd.valid, t >= 2, *(crowd.first_choices(j) < t for j in crowd.goods)]


def _no_small_menu(problem: Problem) -> bool:
    return all(len(menu) > 1 for menu in problem.stable_menus())


@bounded(
    "Table 2",
    "Only rotations of one order lack a stable menu of ≤ 1 good if u ≥ (g − 1)(t − 1)",
    WARM_UP_GOODS,
)
def warm_up() -> Findings:
    for g in WARM_UP_GOODS:
        crowd, given = _reduced(g)
        given += [u >= (g - 1) * (t - 1), crowd.none_stable(0, 1), *map(crowd.feasible, menus(g, 1))]
        rigid = some(_irregular(crowd, circle) == 0 for circle in _circles(g) if len(circle) == g)
        equal = every(crowd.first_choices(j) == t - 1 for j in crowd.goods)
        yield prove(f"at g = {g}, t − 1 agents follow each rotation of one order", given, rigid & equal)
    short = Problem([(1, 3), (2, 1), (3, 2)], g=3, t=2, u=2)
    reduced = all(short.first_choices(j) < short.t <= short.demand(j) for j in short.goods)
    if reduced and _no_small_menu(short):
        yield correction(
            printed="The rankings are exactly the table's, which are complete.",
            computed="The premises also hold when agents leave their last good unranked.",
            effect="The table is right up to that last good, and up to blank lists.",
            example=short,
        )


@claim("Lemma E.2", "A menu of ≤ 1 good is stable, or few agents are irregular", Method.BOUNDED, EXTENT)
def few_irregular() -> Findings:
    crowd, given = _reduced(G)
    given += [slack >= 0, u >= (G - 1) * (t - 1) - slack]

    def lobbied(circle: Goods) -> Any:
        return every(crowd.demand(after, [j]) >= u for j, after in _links(circle))

    yield prove(
        "with u ≥ t and no small stable menu, lobbies form a circle",
        [*given, u >= t, crowd.none_stable(0, 1)],
        some(map(lobbied, _circles(G))),
    )
    yield prove("with u < t, the bound allows every agent", [*given, u < t], crowd.n <= 2 * slack)
    # Renaming the goods turns any circle into 1..m.
    for circle in first_menus(G, 2):
        what = f"a circle of {len(circle)} lobbies leaves at most {len(circle)}ε(t − 1) agents irregular"
        yield prove(what, [*given, lobbied(circle)], _irregular(crowd, circle) <= len(circle) * slack)
    blocs = Problem({(1, 2, 3, 4, 5): 4, (2, 1, 3, 4, 5): 4, (3, 1, 2, 4, 5): 4}, g=5, t=2, u=4)
    fewest = min(sum(not _regular(each, circle, 5) for each in blocs.rankings) for circle in _circles(5))
    if fewest and _no_small_menu(blocs):
        yield correction(
            printed="The lemma is stated for every profile.",
            computed=f"At ε = 0 it allows no irregular agent. Here no menu of at most one good is stable, "
            f"and every circle of goods leaves {fewest} or more irregular.",
            effect="It holds when no good is the favourite of t agents, as its proof assumes, and "
            "blank lists are not counted.",
            example=blocs,
        )


@claim("Lemma E.3", "Algorithm 2's menu is stable if few are irregular, ε < 1/6", Method.BOUNDED, EXTENT)
def structured_menu() -> Findings:
    crowd, given = _reduced(G)
    given += [slack >= 0, slack < EPSILON * z3.ToReal(t - 1), u >= (G - 1) * (t - 1) - slack]
    for circle in first_menus(G, 2):
        x = [_regular_fans(crowd, circle, j) for j in circle]
        structured = z3.And(_irregular(crowd, circle) <= len(circle) * slack, z3.Not(crowd.stable(())))
        right = every(
            z3.Implies(every(conditions), len(menu) >= 2 and crowd.stable(menu))
            for conditions, menu in _algorithm_2(x, t)
        )
        # A short circle cannot have this structure at all. The longest must, or nothing is shown.
        require(len(circle) < G or solution(*given, structured), "no profile has the structure")
        yield prove(f"the output is right on a circle of {len(circle)}", given, z3.Implies(structured, right))
    g, epsilon = z3.Reals("g ε")
    yield prove(
        "3 + gε < g − 1 − ε for all g ≥ 5", [g >= 5, epsilon < EPSILON], 3 + g * epsilon < g - 1 - epsilon
    )
    blocs = Problem({(1, 2, 3, 4, 5): 4, (2, 1, 3, 4, 5): 4}, g=5, t=2, u=4)
    regular = [sum(each[0] == j and _regular(each, (1, 2), 5) for each in blocs.rankings) for j in (1, 2)]
    (menu,) = (menu for conditions, menu in _algorithm_2(regular, blocs.t) if all(conditions))
    if sum(regular) == blocs.n and not blocs.is_stable(menu):
        yield correction(
            printed="The algorithm works on every profile with few irregular agents.",
            computed=f"Here all are regular for 1 and 2, and its menu {menu_text(menu)} is not stable.",
            effect="It works when no good is the favourite of t agents and the empty menu is "
            "contested, as the proof assumes.",
            example=blocs,
        )


@bounded("Prop E.4", "For ε < 1/6, a stable menu exists if u ≥ (g − 1 − ε)(t − 1)", BOUND_GOODS)
def structural_bound() -> Findings:
    yield always_exists(BOUND_GOODS, REGION)
