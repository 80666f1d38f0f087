"""Where a stable menu always exists: sections 3, 4 and 5.2."""

from itertools import permutations
from typing import Any

import z3

from auditor.commands.reproduce.claim import (
    Findings,
    always_exists,
    ask_exists,
    bounded,
    meets,
    proved,
    require,
)
from auditor.commands.reproduce.logic import Crowd, prove, rankings, solution, some, t, u
from auditor.commands.reproduce.parts.reductions import above_popular
from auditor.commands.reproduce.result import Difference

TWO = "u >= t"
DOUBLE = "u >= 2*t - 1"
G_MINUS_1 = "u - 1 >= (g - 1)*(t - 1)"
G_MINUS_2 = "u - 1 >= (g - 2)*(t - 1)"

SIMPLE_GOODS = range(2, 8)
GAP_GOODS = range(2, 17)
SEARCHED_GAP_GOODS = range(2, 8)
LARGE_GOODS = range(7, 8)


@proved("Sec 1", "A stable menu exists if g = 2, u ≥ t", "all n, t, u")
def two_goods() -> Findings:
    yield always_exists(range(2, 3), TWO)


@bounded("Prop 1.2", "A stable menu exists if u − 1 ≥ (g − 1)(t − 1)", SIMPLE_GOODS)
def simple_bound() -> Findings:
    yield always_exists(SIMPLE_GOODS, G_MINUS_1)
    yield meets("popular", range(2, 5), G_MINUS_1, "truncated", "stability")


@proved("Thm 4.1", "A stable menu exists if g = 3, 4 and u ≥ 2t − 1", "all n, t, u")
def up_to_four() -> Findings:
    yield always_exists(range(3, 5), DOUBLE)
    yield meets("greedy-repair", range(3, 5), DOUBLE, "truncated", "stability")


@proved("Thm 4.8", "A stable menu exists if g = 5, 6 and u ≥ 2t − 1", "all n, t, u")
def up_to_six() -> Findings:
    yield always_exists(range(5, 7), DOUBLE)


def _transitive(crowd: Crowd) -> tuple[list[Any], Any]:
    given = [crowd.valid, u >= 2 * t - 1, crowd.demand(1, [2]) >= u, crowd.demand(3, [2]) < t]
    return given, crowd.demand(1, [3]) >= t


@proved(
    "Lemma 5.7",
    "t agents prefer i to k if u prefer i to j, under t prefer k to j, and u ≥ 2t − 1",
    "all g, n, t, u",
)
def pairwise_step() -> Findings:
    """Three goods stand for any g: striking the others from every list changes none of these demands."""
    complete = Crowd.unknown(3, rankings(3, complete=True))
    yield prove("the step holds on complete rankings", *_transitive(complete))
    given, conclusion = _transitive(Crowd.unknown(3))
    if not solution(*given, z3.Not(conclusion)):
        yield Difference(
            printed="The lemma fails on truncated rankings (a footnote of section 5.2).",
            computed="It holds on truncated rankings too, for all g, n, t and u.",
            effect="Lemma 5.5 and Theorem 5.4 do not need complete rankings, and are checked without.",
        )


@bounded("Lemma 5.5", "There is no (1, 2)-gap if u ≥ 2t − 1", GAP_GOODS)
def no_small_gaps() -> Findings:
    """If each good alone is contested, following the lobbies leads round a circle of at most g goods."""
    prove("Lemma 5.7 holds on truncated rankings", *_transitive(Crowd.unknown(3)))
    for length in GAP_GOODS:
        circle = range(length)
        over = {pair: z3.Int(f"x{list(pair)}") for pair in permutations(circle, 2)}
        links = [((j + 1) % length, j) for j in circle]
        given = [t >= 1, u >= 2 * t - 1, *(z3.Or(over[i, j] < t, over[j, i] < t) for i, j in over)]
        given += [
            z3.Implies(z3.And(over[i, j] >= u, over[k, j] < t), over[i, k] >= t)
            for i, j in links
            for k in circle
            if k not in (i, j)
        ]
        prove(f"no {length} lobbies form a circle", given, some(over[link] < u for link in links))
    yield f"Proved with z3: with no feasible pair, no circle of up to {GAP_GOODS[-1]} lobbies exists."
    yield always_exists(SEARCHED_GAP_GOODS, DOUBLE, gap=1)


@bounded("Thm 5.4", "For g ≥ 7, a stable menu exists if u − 1 ≥ (g − 2)(t − 1)", LARGE_GOODS)
def improved_bound() -> Findings:
    yield always_exists(LARGE_GOODS, G_MINUS_2)
    rest = (2, 3, 4, 5, 6, 7)
    if cut := [each for each in rankings(7, complete=True) if 0 < len(above_popular(each, rest)) < len(rest)]:
        yield Difference(
            printed="The proof applies Lemma A.4, and needs complete rankings for Lemma 5.5.",
            computed=f"With one popular good of 7, Lemma A.4 truncates {len(cut):,} complete rankings.",
            effect="The gap closes, as Lemma 5.5 holds on truncated rankings.",
        )
    if found := ask_exists(3, G_MINUS_2).witness:
        require(found.u < 2 * found.t - 1, "three goods can lack a stable menu with u ≥ 2t − 1")
        yield Difference(
            printed="The argument also covers 2 to 6 goods (a remark after the proof).",
            computed=f"At g = 3, t = {found.t} and u = {found.u}, the bound is met and no menu is stable.",
            effect="Below 4 goods it also needs u ≥ 2t − 1. The theorem is about g ≥ 7.",
            example=found.case,
        )
