"""Profiles with no stable menu: sections 3 and 5.1, and appendix D."""

from collections.abc import Iterable
from typing import Any

import z3

from auditor.commands.reproduce.claim import (
    PATIENCE,
    Findings,
    Refuted,
    Unsettled,
    ask_exists,
    claim,
    menu_text,
    proved,
    require,
)
from auditor.commands.reproduce.logic import Crowd, Goods, menus, prove, rotations, some, t, u
from auditor.commands.reproduce.result import Difference, Method
from auditor.commands.solve.api import solve
from auditor.model.problem import Problem
from auditor.model.profile import Profile

CONDORCET = (1, 2, 3)

TABLE_1 = {(1, 2, 3): 5, (1, 2, 4, 5): 3, (1, 4, 2, 5): 1, (1, 6, 4, 2): 1}
"""Agents in units of x. Each ranking stands for its seven rotations."""
AGENTS, USERS, LOBBY = 70, 11, 23

Figures = dict[Goods, tuple[int, int]]
"""For a menu: a good, and its printed demand in units of x."""
LOBBIES: Figures = {
    (1, 2, 3): (6, 23),
    (1, 2, 4): (7, 23),
    (1, 2, 5): (7, 23),
    (1, 2, 6): (5, 23),
    (1, 3, 5): (7, 23),
}
STARVED: Figures = {
    (1, 2, 3, 4): (4, 11),
    (1, 2, 3, 5): (3, 11),
    (1, 2, 3, 6): (2, 11),
    (1, 2, 4, 5): (5, 11),
    (1, 2, 4, 6): (2, 10),
}
COMPLETED_LOBBIES: Figures = {(4, 5, 6, 7): (3, 26)}

x = z3.Int("x")


def _table() -> dict[Goods, int]:
    return {ranking: count for first, count in TABLE_1.items() for ranking in rotations(first, 7)}


def _scaled_table() -> Crowd:
    return Crowd(7, [(ranking, count * x) for ranking, count in _table().items()])


def _at_scale() -> list[Any]:
    return [x >= 1, t == USERS * x + 1, u == LOBBY * x]


def _unranked_good_is_starved() -> str:
    """This carries a profile with no stable menu to any larger g.

    A menu with an unranked good fails by this. Any other menu fails as before, since no demand changes.
    """
    crowd = Crowd.unknown(2, [(), (1,)])
    return prove("a good that nobody ranks is never offered", [crowd.valid], z3.Not(crowd.feasible((2,))))


def _recount(figures: Figures, cases: Iterable[Goods]) -> Findings:
    """Compare printed demands with the table's. Their menus must cover `cases` up to rotation."""
    covered = {frozenset(menu) for first in figures for menu in rotations(first, 7)}
    require(covered == set(map(frozenset, cases)), "the printed menus do not cover every case by rotation")
    table = Problem(_table(), g=7, t=USERS + 1, u=LOBBY)
    for menu, (good, printed) in figures.items():
        found = table.demand(good, menu)
        what = f"The demand for {good} at {menu_text(menu)}"
        require(found <= USERS if good in menu else found >= LOBBY, f"{what} is {found}x, which is allowed")
        if found != printed:
            yield Difference(
                printed=f"{what} is {printed}x.",
                computed=f"It is {found}x.",
                effect=f"The menu still fails, with t = {USERS}x + 1 and u = {LOBBY}x.",
            )


@proved("Prop 3.1", "There may be no stable menu if g = 2, u < t", "all t, u")
def two_goods() -> Findings:
    crowd = Crowd(2, [((1, 2), u)])
    yield prove("u agents with 1 > 2 have no stable menu", [crowd.valid, u < t], crowd.none_stable())


@proved("Prop 1.1", "There may be no stable menu if g ≥ 3, u ≤ 2t − 2", "all g, t, u")
def three_goods() -> Findings:
    crowd = Crowd(3, [(ranking, (u + 1) / 2) for ranking in rotations(CONDORCET, 3)])
    given = [crowd.valid, u <= 2 * t - 2]
    yield prove("three rotations of 1 > 2 > 3 have no stable menu", given, crowd.none_stable())
    yield prove("they form a (1, 2)-gap", given, crowd.gap(1))
    yield _unranked_good_is_starved()


@proved("Lemma 5.1", "In the 70x-agent table, each menu of 3 goods is contested", "all x")
def triples_are_contested() -> Findings:
    unopposed = some(map(_scaled_table().uncontestable, menus(7, 3)))
    yield prove("each of the menus of 3 goods faces a lobby", _at_scale(), z3.Not(unopposed))
    yield from _recount(LOBBIES, menus(7, 3))


@proved("Lemma 5.2", "In that table, no menu of 4 goods is feasible", "all x")
def quadruples_are_starved() -> Findings:
    feasible = some(map(_scaled_table().feasible, menus(7, 4)))
    yield prove("each of the menus of 4 goods starves one", _at_scale(), z3.Not(feasible))
    yield from _recount(STARVED, menus(7, 4))


@proved("Thm 1.4", "For g ≥ 7, there may be no stable menu if u ≤ 23 floor((t − 1)/11)", "all g, t, u")
def seven_goods() -> Findings:
    require(sum(_table().values()) == AGENTS, f"the table does not have {AGENTS}x agents")
    crowd = _scaled_table()
    given = [crowd.valid, x == (t - 1) / USERS, u <= LOBBY * x]
    yield prove("the table has no stable menu", given, crowd.none_stable())
    yield prove("it is a (3, 4)-gap", given, crowd.gap(3))
    yield _unranked_good_is_starved()
    answer = solve(Profile.of(_table()), t=USERS + 1, u=LOBBY, timeout=PATIENCE)
    if answer.exit_code == 3:
        raise Unsettled("solve left x = 1 open")
    require(answer.exit_code == 1, "solve finds a stable menu at x = 1")
    yield "solve: no stable menu at x = 1."


@claim("Sec 5.1", "A solver finds such a profile if g = 7, u ≥ 2t − 1", Method.INSTANCE, "a fresh search")
def found_by_search() -> Findings:
    found = ask_exists(7, "u >= 2*t - 1").witness
    if found is None:
        raise Refuted("every profile with 7 goods has a stable menu")
    problem = Problem(found.profile, g=7, t=found.t, u=found.u)
    require(
        found.u >= 2 * found.t - 1 and not list(problem.stable_menus()), "the profile found is no witness"
    )
    yield f"exists: found one with n = {found.n}, t = {found.t} and u = {found.u}."


@proved("App D", "No completion of the 70x-agent table has a stable menu", "all g, x")
def completions() -> Findings:
    """Goods added at the foot of a list can only raise a lobby, and win only agents who had nothing.

    So a menu fails in every completion if it is contested already, or if a good starves even with
    all the unserved agents. Goods beyond the seventh come after the listed ones and change neither bound.
    """
    crowd = _scaled_table()

    def doomed(menu: Goods) -> Any:
        unserved = crowd.n - sum(crowd.demand(j, menu) for j in menu)
        return some(
            [z3.Not(crowd.uncontestable(menu)), *(crowd.demand(j, menu) + unserved < t for j in menu)]
        )

    yield prove("every menu fails in every completion", _at_scale(), z3.And(*map(doomed, menus(7))))
    serve_few = [menu for menu in menus(7, 4, 5) if any(set(menu).isdisjoint(each) for each in _table())]
    yield from _recount(COMPLETED_LOBBIES, serve_few)
