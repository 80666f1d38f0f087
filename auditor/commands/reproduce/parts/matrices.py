"""The polyhedra of section 4.2, and the recurrence for their matrices in appendix C."""

from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from math import factorial
from typing import Any

import numpy as np

from auditor.commands.reproduce.claim import (
    Findings,
    ask_exists,
    bounded,
    claim,
    correction,
    goods_text,
    menu_text,
    require,
)
from auditor.commands.reproduce.logic import Goods, agent, menus, rankings
from auditor.commands.reproduce.result import Method
from auditor.model.problem import Problem

ORDER_OF_THREE = [(1, 2, 3), (1, 3, 2), (2, 3, 1), (2, 1, 3), (3, 1, 2), (3, 2, 1)]
GOODS = range(2, 7)
MOST_AGENTS = 3


def printed_width(g: int) -> int:
    """The printed length of the row of ones in the recurrence's first term."""
    return factorial(g)


def _matrix(g: int, reports: list[Goods], menu: Goods) -> Any:
    """Definition 4.10: a row for each good, and a column for each ranking.

    The entries come from the plain `Problem`, so that they are independent of the encodings of `exists`.
    """
    return np.array([[agent(ranking, g).demand(j, menu) for ranking in reports] for j in range(1, g + 1)])


def _shifted(k: int, i: int, g: int) -> int:
    return (k + i - 1) % g + 1


@cache
def _ordering(g: int) -> list[Goods]:
    """Definition C.1: by favourite, and then the order for g - 1 goods, counted on from the favourite."""
    if not g:
        return [()]
    return [(i, *(_shifted(k, i, g) for k in rest)) for i in range(1, g + 1) for rest in _ordering(g - 1)]


def _recurrence(g: int, menu: Goods) -> Any:
    """The right side of Lemma C.2, from the defined matrices for g - 1 goods."""
    identity = np.eye(g, dtype=int)
    matrix = np.kron(identity, np.ones((1, factorial(g - 1)), dtype=int))
    for i in set(range(1, g + 1)) - set(menu):
        smaller = _matrix(g - 1, _ordering(g - 1), tuple(k for k in range(1, g) if _shifted(k, i, g) in menu))
        rotation = np.roll(identity, i - 1, axis=0)
        matrix += np.kron(identity[[i - 1]], rotation @ identity[:, 1:] @ smaller)
    return matrix


@claim(
    "Prop 4.12",
    "A menu is stable exactly on its polyhedron",
    Method.EXHAUSTIVE,
    f"g = 3; n, t, u ≤ {MOST_AGENTS}",
)
def polyhedra() -> Findings:
    reports, sizes = rankings(3), range(1, MOST_AGENTS + 1)
    matrices = {menu: _matrix(3, reports, menu) for menu in menus(3)}
    profiles = [Counter(each) for n in sizes for each in combinations_with_replacement(reports, n)]
    points = np.array([[profile[ranking] for profile in profiles] for ranking in reports])
    for t, u in product(sizes, sizes):
        problems = [Problem(profile, g=3, t=t, u=u) for profile in profiles]
        for menu, matrix in matrices.items():
            offered = np.array([[j in menu] for j in (1, 2, 3)])
            inside = (np.where(offered, 1, -1) * matrix @ points >= np.where(offered, t, 1 - u)).all(axis=0)
            require(
                inside.tolist() == [problem.is_stable(menu) for problem in problems],
                f"the polyhedron of {menu_text(menu)} is wrong at t = {t} and u = {u}",
            )
    yield f"Each menu agrees with its polyhedron on {len(profiles):,} truncated profiles."
    for g, region in product((3, 4), ("u >= 2*t - 1", "u == 2*t - 2")):
        verdicts = {ask_exists(g, region, encoding=encoding).verdict for encoding in ("direct", "flow")}
        require(len(verdicts) == 1, f"covering and existence disagree at g = {g} and {region}")
    yield "exists: the polyhedra and the flows agree at g = 3, 4, on both sides of u = 2t − 1."


@bounded("Lemma C.2", "The matrices for g goods follow from those for g − 1", GOODS)
def recurrence() -> Findings:
    require(
        _ordering(3) == ORDER_OF_THREE, "the printed order of the rankings of 3 goods is not the defined one"
    )
    for g in GOODS:
        require(
            sorted(_ordering(g)) == rankings(g, complete=True), f"the order misses a ranking of {g} goods"
        )
        for menu in menus(g):
            same = np.array_equal(_recurrence(g, menu), _matrix(g, _ordering(g), menu))
            require(same, f"the recurrence is wrong at g = {g} for {menu_text(menu)}")
    yield f"The two sides are equal for every menu at {goods_text(GOODS)}."
    if (printed := 3 * printed_width(3)) != (columns := _recurrence(3, ()).shape[1]):
        yield correction(
            printed="The first term repeats each column of the identity g! times.",
            computed=f"At g = 3 that gives {printed} columns, and the matrix has {columns}.",
            effect="With (g − 1)! in place of g!, the recurrence holds.",
        )
