import copy
import random

import pytest

from auditor import Problem, Profile
from auditor.commands.solve.constraints import Constraints
from auditor.commands.solve.planner import Planner
from auditor.engines.demands import FastProblem, PackedProfile
from auditor.model.profile import Case
from auditor.runtime.budget import Budget
from tests import naive


def instance(seed):
    """Short rankings make blocks, and turns of one ranking make cycles."""
    chance = random.Random(seed)
    g = chance.randint(1, 6)
    profile = [
        tuple(chance.sample(range(1, g + 1), chance.randint(0, g))) for _ in range(chance.randint(1, 7))
    ]
    if seed % 2:
        profile = [tuple((j + turn) % g + 1 for j in ranking) for ranking in profile[:2] for turn in range(g)]
    if seed % 3 == 0:
        profile = [tuple(j for j in ranking if j % 2 == ranking[0] % 2) for ranking in profile]
    return profile, g, chance.randint(1, 4), chance.randint(1, 5)


def search(profile, g, scale=1):
    return Planner(PackedProfile.of(g, ((ranking, scale) for ranking in profile)), Constraints(), Budget())


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("table_goods", [20, 3, 0], ids=["tables", "blocks", "z3"])
def test_every_method_agrees_with_the_definitions(table_goods, monkeypatch):
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", table_goods)
    without = 0
    for seed in range(200):
        profile, g, t, u = instance(seed)
        expected, engine = naive.stable_menus(profile, g, t, u), search(profile, g)
        *_, every = engine.find(t, u, 1000)
        (one,) = engine.find(t, u, 1)
        assert (list(every.menus), every.total) == (expected, len(expected)), seed
        assert len(one.menus) == bool(expected) and set(one.menus) <= set(expected), seed
        *_, few = engine.find(t, u, 2)
        assert len(set(few.menus) & set(expected)) == min(2, len(expected)), seed
        assert few.total in (None, len(expected)), seed
        if not expected:
            without += 1
            least, menu = engine.smallest_u(t, u)
            assert naive.stable(profile, menu, g, t, least) and not naive.stable_menus(
                profile, g, t, least - 1
            )
    assert without > 20


@pytest.mark.parametrize("table_goods", [20, 0])
def test_counts_beyond_32_bits(table_goods, monkeypatch):
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", table_goods)
    scale = 10**13
    for seed in range(25):
        profile, g, t, u = instance(seed)
        *_, found = search(profile, g, scale).find(t * scale, (u - 1) * scale + 1, 1000)
        assert list(found.menus) == naive.stable_menus(profile, g, t, u)
    assert next(search([(1,)], 1).find(10**30, 10**30, 1)).menus == (frozenset(),)


@pytest.mark.parametrize("g", [5, 25])
def test_the_fast_problem_answers_as_the_plain_one(g):
    chance = random.Random(g)
    profile = Profile.of([chance.sample(range(1, g + 1), chance.randint(0, 5)) for _ in range(12)])
    plain, fast = Problem(profile, g=g, t=3, u=5), FastProblem(Case(g, 3, 5, profile))
    menu = set()
    for _ in range(200):
        menu ^= set(chance.sample(plain.goods, chance.randint(1, 2)))
        assert [fast.demand(j, menu) for j in plain.goods] == [plain.demand(j, menu) for j in plain.goods]
    assert list(copy.deepcopy(fast).stable_menus()) == list(plain.stable_menus())
