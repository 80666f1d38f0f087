"""Strategyproofness: section 6."""

import z3

from auditor.commands.reduce.api import reduce
from auditor.commands.reproduce.claim import (
    PATIENCE,
    Findings,
    Unsettled,
    correction,
    meets,
    proved,
    require,
    settled,
)
from auditor.commands.reproduce.logic import (
    Crowd,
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
from auditor.commands.reproduce.result import Difference
from auditor.commands.synthesize.api import synthesize

SPECS = ("stability", "anonymity", "strategyproofness")
MECHANISM = "majority"
GOODS = range(3, 7)
SLICE_T = 2


def _mechanism_exists(g: int, threshold: int) -> bool:
    """Whether any mechanism meets the three specs where n = u = 2t - 1."""
    n = 2 * threshold - 1
    (cell,) = synthesize(g=g, n=n, t=threshold, u=n, specs=SPECS, timeout=PATIENCE).results
    if cell.verdict == "inconclusive":
        raise Unsettled(cell.reason)
    return cell.verdict == "possible"


@proved("Prop 6.5", "The majority rule is stable, anonymous and strategyproof if g = 2, u ≥ t", "all n, t, u")
def two_goods() -> Findings:
    yield meets(MECHANISM, range(2, 3), "u >= t", "complete", *SPECS)


@proved("Thm 6.6", "No mechanism is stable, anonymous and strategyproof if g = 3..6", "all mechanisms")
def impossibility() -> Findings:
    """A mechanism must serve every n, t and u of the region, so one impossible cell proves the theorem."""
    for g in GOODS:
        require(not _mechanism_exists(g, SLICE_T), f"a mechanism exists at g = {g} and t = {SLICE_T}")
        yield f"synthesize: none exists at g = {g}, t = {SLICE_T} and n = u = {2 * SLICE_T - 1}."
    if _mechanism_exists(3, 1):
        yield Difference(
            printed="The proof takes any t, and n = u = 2t − 1 agents.",
            computed="At t = 1 a mechanism exists: with one agent, anonymity does not rule out a dictator.",
            effect="The proof needs t ≥ 2. The theorem stands, since one t is enough.",
        )


@proved("Sec 6.2", "A stable mechanism is a unanimous voting rule if n = u = 2t − 1, g = 3..6", "all t")
def voting_rule() -> Findings:
    for g in GOODS:
        crowd = Crowd.unknown(g, rankings(g, complete=True))
        given = [crowd.valid, u == 2 * t - 1, crowd.n == u]
        others = some(crowd.stable(menu) for menu in first_menus(g) if len(menu) != 1)
        yield prove(f"at g = {g}, a stable menu has one good", given, z3.Not(others))
        yield prove(
            f"at g = {g}, a good that all rank first wins",
            [*given, crowd.first_choices(1) == u],
            every(crowd.stable(menu) == (menu == (1,)) for menu in menus(g, 1)),
        )
        answer = reduce("best-stable", g=g, t=25, timeout=PATIENCE)["strategyproofness"]
        require(not settled(answer), f"best-stable is strategyproof at g = {g}")
        yield f"reduce: at g = {g} and t = 25, built a manipulation of best-stable."


@proved("Sec 6", "One stable menu can Pareto-dominate another (a footnote)", "all g, t, u")
def several_stable_menus() -> Findings:
    """Every agent ranks 2 above all later goods, so those have no lobby and the tails do not matter."""
    crowd = Crowd(3, [((1, 2, 3), t), ((2, 3, 1), u)])
    given, both = [crowd.valid, u >= 2 * t - 1], z3.And(crowd.stable((2,)), crowd.stable((1, 2)))
    yield prove("{2} and {1, 2} are both stable if u > t", [*given, u > t], both)
    if values := solution(*given, z3.Not(both)):
        yield correction(
            printed="With t agents for 1 > 2 and u for 2, {2} and {1, 2} are stable if u ≥ 2t − 1.",
            computed=f"That fails at {values}.",
            effect="It holds whenever u > t, which leaves out only that case.",
        )
