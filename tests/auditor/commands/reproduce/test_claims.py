"""Each row has its known verdict, its examples stand up to the naive definitions, and it can fail."""

from itertools import permutations

import pytest
import z3

import auditor
from auditor.commands.reproduce import logic
from auditor.commands.reproduce.api import claims
from auditor.commands.reproduce.claim import Refuted
from auditor.commands.reproduce.parts import (
    game,
    greedy,
    incentives,
    lower_bounds,
    matrices,
    reductions,
    structure,
    upper_bounds,
)
from tests import naive

# The benchmark runs the full bounds.
SMALL_BOUNDS = [
    (upper_bounds, "SIMPLE_GOODS", range(2, 5)),
    (upper_bounds, "GAP_GOODS", range(2, 7)),
    (upper_bounds, "SEARCHED_GAP_GOODS", range(2, 5)),
    (upper_bounds, "LARGE_GOODS", range(4, 5)),
    (greedy, "NONEMPTY_GOODS", range(2, 4)),
    (greedy, "SMALL_GOODS", range(4, 5)),
    (incentives, "GOODS", range(3, 4)),
    (reductions, "MONOTONE_GOODS", range(1, 4)),
    (reductions, "GOODS", range(1, 4)),
    (matrices, "GOODS", range(2, 5)),
    (matrices, "MOST_AGENTS", 2),
    (structure, "BOUND_GOODS", range(5, 6)),
    (game, "MOST_COMPLETE", 4),
    (game, "MOST_TRUNCATED", 3),
]
CORRECTED = {"lemma-4.7", "sec-6", "lemma-c.2", "table-2", "lemma-e.2", "lemma-e.3", "prop-f.3"}
SLIPS = {"lemma-5.1", "app-d", "lemma-5.7", "thm-5.4", "thm-6.6", "table-3"}


@pytest.fixture(scope="module", autouse=True)
def small_bounds():
    with pytest.MonkeyPatch.context() as patch:
        for change in SMALL_BOUNDS:
            patch.setattr(*change)
        yield


@pytest.fixture(scope="module")
def table(small_bounds):
    return auditor.reproduce()


def example_of(row):
    (case,) = (each.example for each in row.differences if each.example)
    return list(case.profile.rankings()), case.g, case.t, case.u


@pytest.mark.slow
def test_every_row_has_its_known_verdict(table):
    assert {row.key: (row.verdict, row.reason) for row in table.rows} == {
        each.key: ("corrected" if each.key in CORRECTED else "holds", "") for each in claims()
    }
    assert {row.key for row in table.rows if row.differences} == CORRECTED | SLIPS
    assert len(table.rows) == len({row.key for row in table.rows}) == 37
    assert all(row.evidence for row in table.rows)
    assert table.exit_code == 0


def test_the_two_misprinted_lobbies(table):
    agents = list(auditor.Profile.of(lower_bounds._table()).rankings())
    for key, good, menu, lobby in (("lemma-5.1", 5, {1, 2, 6}, 25), ("app-d", 3, {4, 5, 6, 7}, 23)):
        assert naive.demand(agents, good, menu) == lobby
        assert [each.computed for each in table[key].differences] == [f"It is {lobby}x."]


def test_the_example_against_lemma_4_7(table):
    agents, g, t, u = example_of(table["lemma-4.7"])
    for j, after in ((1, 2), (2, 3), (3, 4), (4, 1)):
        lobbied = [k for k in range(1, g + 1) if k != j and naive.demand(agents, k, {j}) >= u]
        starved = [k for k in (j, after) if naive.demand(agents, k, {j, after}) < t]
        assert (lobbied[0], starved) == (after, [j])
    assert naive.stable_menus(agents, g, t, u) == [{5}]


def test_the_example_against_lemma_e_2(table):
    agents, g, t, u = example_of(table["lemma-e.2"])
    assert u >= (g - 1) * (t - 1)
    assert all(len(menu) > 1 for menu in naive.stable_menus(agents, g, t, u))
    for order in (each for m in range(2, g + 1) for each in permutations(range(1, g + 1), m)):
        regular = {order[k:] + order[:k] for k in range(len(order))}
        assert any(a[0] not in order or tuple(j for j in a if j in order) not in regular for a in agents)


def test_the_example_against_proposition_f_3(table):
    agents, g, t, u = example_of(table["prop-f.3"])
    assert len(agents) > u > t >= 2
    assert any(
        naive.feasible(agents, better, t)
        and all(naive.value(a, better) > naive.value(a, menu) for a in agents)
        for menu in naive.stable_menus(agents, g, t, u)
        for better in naive.menus(g)
    )


def test_the_example_against_the_remark_on_few_goods(table):
    agents, g, t, u = example_of(table["thm-5.4"])
    assert u - 1 >= (g - 2) * (t - 1)
    assert naive.stable_menus(agents, g, t, u) == []


def test_a_crowd_of_known_counts_follows_the_naive_definitions():
    counts = {ranking: place % 3 for place, ranking in enumerate(naive.rankings(3, "truncated"))}
    agents = [ranking for ranking, count in counts.items() for _ in range(count)]
    crowd = logic.Crowd(3, [(ranking, z3.IntVal(count)) for ranking, count in counts.items()])
    for t in range(3, 8):
        for u in range(3, 8):
            values = (logic.t, z3.IntVal(t)), (logic.u, z3.IntVal(u))
            for menu in logic.menus(3):
                found = z3.is_true(z3.simplify(z3.substitute(crowd.stable(menu), *values)))
                assert found == naive.stable(agents, set(menu), 3, t, u)


def test_premises_that_cannot_be_met_prove_nothing():
    with pytest.raises(Refuted, match="nothing meets the premises"):
        logic.prove("anything", [logic.t > logic.t], logic.u == 7)


def test_the_cycle_query_sees_the_cycles_that_exist():
    for region, size in ((logic.u >= 2 * logic.t - 1, 2), (logic.u >= logic.t, 3), (logic.u < logic.t, 0)):
        with pytest.raises(Refuted, match="false at"):
            greedy._cycle_avoids(4, region, [size])


BREAKAGES = [
    ("prop-1.1", lower_bounds, "CONDORCET", (1,)),
    ("lemma-5.1", lower_bounds, "LOBBY", 24),
    ("lemma-5.1", lower_bounds, "LOBBIES", {(1, 2, 3): (6, 23)}),
    ("lemma-5.2", lower_bounds, "USERS", 10),
    ("thm-1.4", lower_bounds, "TABLE_1", {(1, 2, 3): 5, (1, 2, 4, 5): 5}),
    ("app-d", lower_bounds, "TABLE_1", {(1, 2, 3): 5, (1, 2, 4): 3, (1, 4, 2): 1, (1, 6, 4): 1}),
    ("sec-1", upper_bounds, "TWO", "u >= t - 1"),
    ("prop-1.2", upper_bounds, "G_MINUS_1", "u >= (g - 1)*(t - 1)"),
    ("thm-4.1", upper_bounds, "DOUBLE", "u >= 2*t - 2"),
    ("thm-4.8", upper_bounds, "DOUBLE", "u >= 2*t - 2"),
    ("lemma-5.5", upper_bounds, "DOUBLE", "u >= 2*t - 2"),
    ("thm-5.4", upper_bounds, "G_MINUS_2", "u >= (g - 2)*(t - 1)"),
    ("ex-4.2", greedy, "EXAMPLE", (1, 2, 3, 4)),
    ("ex-4.2", greedy, "EXAMPLE_WALK", [(), (2,), *greedy.EXAMPLE_WALK[4:], (1, 2), (2,)]),
    ("ex-4.2", greedy, "EXAMPLE_STABLE", [(1, 3)]),
    *((f"lemma-4.{k}", greedy, "_may_move", lambda *_: True) for k in range(3, 8)),
    ("ex-b.1", greedy, "COHORT_U", 10),
    ("ex-b.1", greedy, "COHORT_CYCLE", greedy.COHORT_CYCLE[::-1]),
    ("prop-6.5", incentives, "MECHANISM", lambda problem: {1}),
    ("thm-6.6", incentives, "SLICE_T", 1),
    ("lemma-a.2", reductions, "above_popular", reductions.without_rare),
    ("lemma-a.3", reductions, "without_rare", reductions.above_popular),
    ("lemma-a.4", reductions, "above_popular", reductions.without_rare),
    ("prop-4.12", matrices, "agent", lambda ranking, g: logic.agent(ranking[::-1], g)),
    ("lemma-c.2", matrices, "agent", lambda ranking, g: logic.agent(ranking[::-1], g)),
    ("table-2", structure, "_regular", lambda ranking, circle, g: ranking[:2] == circle[:2]),
    ("lemma-e.2", structure, "_regular", lambda ranking, circle, g: False),
    ("lemma-e.3", structure, "EPSILON", z3.Q(2, 1)),
    ("prop-e.4", structure, "REGION", "u >= 2*(t - 1)"),
    ("prop-f.3", game, "_value", lambda coalition, least: []),
    ("table-3", game, "UNREACHABLE", (2, 3, 3, 2, 3)),
    ("table-3", game, "STABLE", (1,)),
]


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize(
    ("key", "part", "name", "wrong"), BREAKAGES, ids=[f"{b[0]} {b[2]}" for b in BREAKAGES]
)
def test_a_broken_claim_is_violated(monkeypatch, key, part, name, wrong):
    monkeypatch.setattr(part, name, wrong)
    result = auditor.reproduce(only=key)
    assert (result[key].verdict, result.exit_code) == ("violated", 1)
    assert result[key].reason and not result[key].differences


@pytest.mark.parametrize(
    ("key", "part", "name", "right"),
    [
        ("lemma-5.1", lower_bounds, "LOBBIES", lower_bounds.LOBBIES | {(1, 2, 6): (5, 25)}),
        ("app-d", lower_bounds, "COMPLETED_LOBBIES", {(4, 5, 6, 7): (3, 23)}),
        ("lemma-c.2", matrices, "printed_width", lambda g: len(naive.rankings(g - 1, "complete"))),
        ("table-3", game, "COALITION_MENUS", dict.fromkeys((1, 2, 3), logic.menus(3, 1))),
    ],
)
def test_a_mended_misprint_is_not_reported(monkeypatch, key, part, name, right):
    monkeypatch.setattr(part, name, right)
    row = auditor.reproduce(only=key)[key]
    assert (row.verdict, row.differences) == ("holds", ())
