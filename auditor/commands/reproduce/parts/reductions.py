"""Monotonicity, and the three reductions of appendix A."""

from collections.abc import Callable
from itertools import product, takewhile
from typing import Any

import z3

from auditor.commands.reproduce.claim import Findings, bounded, menu_text, require
from auditor.commands.reproduce.logic import (
    Crowd,
    Goods,
    agent,
    every,
    first_menus,
    menus,
    prove,
    rankings,
    t,
    u,
)

MONOTONE_GOODS = range(1, 6)
GOODS = range(1, 5)


def without_rare(ranking: Goods, kept: Goods) -> Goods:
    return tuple(j for j in ranking if j in kept)


def above_popular(ranking: Goods, kept: Goods) -> Goods:
    return tuple(takewhile(kept.__contains__, ranking))


def _reduced(crowd: Crowd, kept: Goods, cut: Callable[[Goods, Goods], Goods]) -> Crowd:
    return Crowd(len(kept), [(cut(ranking, kept), count) for ranking, count in crowd.counts])


def _kept_by(crowd: Crowd, kept: Goods, test: Callable[[Crowd, int], Any]) -> list[Any]:
    """The goods 1..k pass the test and the others fail it. Any other split is one of these, renamed."""
    return [crowd.valid, u >= t, *(test(crowd, j) == (j in kept) for j in crowd.goods)]


@bounded("Fact 2.5", "Feasibility passes to subsets, uncontestability to supersets", MONOTONE_GOODS)
def monotonicity() -> Findings:
    """Demands are sums over agents, so one agent at a time covers every profile and threshold."""
    for g in MONOTONE_GOODS:
        for ranking, menu in product(rankings(g), menus(g)):
            one = agent(ranking, g)
            rises = (one.demand(j, (*menu, k)) > one.demand(j, menu) for j in one.goods for k in one.goods)
            require(not any(rises), f"adding a good to {menu_text(menu)} raises a demand of {one.rankings}")
    yield "For every ranking and menu, one more good on the menu raises no demand."


@bounded("Lemma A.2", "One more good makes rankings complete, and keeps the stable menus", GOODS)
def complete_embedding() -> Findings:
    """Each complete ranking of g + 1 goods is one way to complete the list that precedes the new good."""
    for g in GOODS:
        new, orders = g + 1, rankings(g + 1, complete=True)
        old = Crowd.unknown(new, orders)
        added = Crowd.unknown(new, [order for order in orders if order[0] == new], "y")
        before, after = _reduced(old, old.goods[:-1], above_popular), Crowd(new, old.counts + added.counts)
        yield prove(
            f"at g = {g}, the stable menus after are those before, each with the new good",
            [after.valid, added.n == u, u >= t],
            every(
                z3.And(z3.Not(after.stable(menu)), before.stable(menu) == after.stable((*menu, new)))
                for menu in menus(g)
            ),
        )


@bounded("Lemma A.3", "Goods that under t agents rank can be dropped", GOODS)
def rarely_ranked() -> Findings:
    for g in GOODS:
        crowd = Crowd.unknown(g)
        for kept in first_menus(g):
            small = _reduced(crowd, kept, without_rare)
            yield prove(
                f"at g = {g}, keeping only {menu_text(kept)} keeps the stable menus",
                _kept_by(crowd, kept, lambda each, j: each.demand(j) >= t),
                every(crowd.stable(o) == (set(o) <= set(kept) and small.stable(o)) for o in menus(g)),
            )


@bounded("Lemma A.4", "Goods that t agents rank first can be offered outright", GOODS)
def popular() -> Findings:
    for g in GOODS:
        crowd = Crowd.unknown(g)
        for kept in first_menus(g):
            small, offered = _reduced(crowd, kept, above_popular), crowd.goods[len(kept) :]
            yield prove(
                f"at g = {g}, offering {menu_text(offered)} keeps the stable menus with it",
                _kept_by(crowd, kept, lambda each, j: each.first_choices(j) < t),
                every(crowd.stable(menu + offered) == small.stable(menu) for menu in menus(len(kept))),
            )
