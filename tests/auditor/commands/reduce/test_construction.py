"""The construction against random black boxes, with every claim judged by `tests.naive`."""

import math
import random
from collections import Counter
from itertools import combinations_with_replacement

import pytest

from auditor.engines.reduction.construction import CHALLENGES, construct
from auditor.plugins.loaded import LoadedMechanism
from tests import naive


def undominated(profile):
    goods = sorted(profile[0])
    return [j for j in goods if not any(all(r.index(k) < r.index(j) for r in profile) for k in goods)]


def arbitrary(seed, profile):
    return {random.Random(f"{seed}{profile}").choice(undominated(profile))}


def anonymous(seed, profile):
    return arbitrary(seed, sorted(profile))


def weighted(seed, profile):
    chance = random.Random(seed)
    weights = [chance.choice([1, 1, 2, 5, 40]) for _ in profile]
    points = sorted(chance.sample(range(100), len(profile[0])))

    def cost(j):
        return sum(weight * points[r.index(j)] for weight, r in zip(weights, profile, strict=True))

    return {min(undominated(profile), key=cost)}


def dictatorial(seed, profile):
    return {profile[seed % len(profile)][0]}


def nearly_dictatorial(seed, profile):
    slips = random.Random(f"slip{seed}{profile}").random() < (0.3, 0.05, 0.01, 0.002)[seed % 4]
    return (arbitrary if slips else dictatorial)(seed // 4, profile)


def dictator_but_for_the_last_good(seed, profile):
    (choice,) = dictatorial(seed, profile)
    return anonymous(seed, profile) if choice == len(profile[0]) else {choice}


def sometimes_unstable(seed, profile):
    chance = random.Random(f"fault{seed}{profile}")
    if chance.random() < 0.15:
        return chance.choice([None, *naive.menus(len(profile[0]))])
    return arbitrary(seed, profile)


def checked(rule, seed, g, t):
    """The last findings, once all that they claim has been checked against the rule itself."""
    n = 2 * t - 1

    def menu(profile):
        assert len(profile) == n
        assert all(sorted(ranking) == list(range(1, g + 1)) for ranking in profile)
        return rule(seed, tuple(profile))

    faults = []

    def watched(problem):
        answer = menu(problem.rankings)
        faults.append(not naive.stable(problem.rankings, answer, g, t, n))
        return answer

    for found in construct(LoadedMechanism.of(watched), g, t):
        # A time limit can end the run at any of these, and none may hide an unstable menu.
        assert bool(found.unstable) == any(faults)
    assert found.unstable or found.manipulation or (found.dictator and found.asymmetry)
    # Each profile may be asked once more, with the agents in reverse order.
    assert found.profiles <= 2 * (CHALLENGES + 3 * g * g + 6 * math.log2(n) + 20)
    if witness := found.unstable:
        profile = witness.profile.rankings()
        assert menu(profile) == witness.menu
        assert not naive.stable(profile, witness.menu, g, t, n)
    if witness := found.manipulation:
        profile = list(witness.profile.rankings())
        truth, before = profile[witness.agent - 1], menu(profile)
        profile[witness.agent - 1] = witness.misreport
        assert (before, menu(profile)) == (witness.menu, witness.menu_after)
        assert naive.value(truth, witness.menu_after) > naive.value(truth, before)
        assert not witness.minimal
        assert [a for row in found.overruled for a in range(row.first, row.last + 1)] == [*range(1, n + 1)]
        assert found.dictator is None
    if witness := found.asymmetry:
        one, other = witness.profile.rankings(), witness.permuted_profile.rankings()
        assert sorted(one) == sorted(other)
        assert menu(one) == witness.menu != witness.menu_after == menu(other)
    for row in found.overruled:
        profile = row.election.profile.rankings()
        assert all(ranking[0] not in menu(profile) for ranking in profile[row.first - 1 : row.last])
    if clash := found.clash:
        before, after, good = (
            clash.before.profile.rankings(),
            clash.after.profile.rankings(),
            clash.before.winner,
        )
        assert menu(before) == {good} != menu(after)
        for old, new in zip(before, after, strict=True):
            assert set(new[: new.index(good)]) <= set(old[: old.index(good)])
    for good, election in enumerate(found.unanimous, 1):
        assert {ranking[0] for ranking in election.profile.rankings()} == {good} == {election.winner}
    return found


def sample(rule, size):
    chance = random.Random(rule.__name__)
    return [checked(rule, seed, chance.randint(3, 5), chance.randint(2, 6)) for seed in range(size)]


def test_an_anonymous_stable_rule_always_ends_in_a_manipulation():
    for found in sample(anonymous, 150):
        assert found.manipulation and not found.asymmetry and not found.unstable


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize("rule", [arbitrary, weighted, nearly_dictatorial, sometimes_unstable])
def test_any_rule_ends_in_a_witness(rule):
    findings = sample(rule, 100)
    assert any(found.manipulation for found in findings)
    assert any(found.unstable for found in findings) == (rule is sometimes_unstable)


def test_a_near_dictator_is_sometimes_caught_only_after_the_anonymity_violation():
    endings = Counter(
        (bool(found.manipulation), bool(found.dictator))
        for seed in range(40)
        if (found := checked(nearly_dictatorial, seed, 4, 3)).asymmetry
    )
    assert endings[True, False] and endings[False, True]


def test_a_dictator_over_the_first_three_goods_is_not_taken_for_a_dictator():
    assert all(checked(dictator_but_for_the_last_good, seed, 5, 3).manipulation for seed in range(10))


@pytest.mark.parametrize("agent", range(1, 8))
def test_a_dictator_is_named(agent):
    found = checked(dictatorial, agent - 1, 4, 4)
    assert (found.dictator.agent, found.dictator.proved) == (agent, False)
    assert not found.overruled and not found.manipulation


def test_the_calls_grow_with_the_logarithm_of_n():
    from auditor_mechanisms.selection import best_stable

    *_, found = construct(LoadedMechanism.of(best_stable), 6, 10**9)
    assert found.manipulation.n == 2 * 10**9 - 1
    assert found.profiles < 400
    assert len(found.manipulation.profile.runs) <= 5


@pytest.mark.parametrize(("g", "t"), [(3, 2), (3, 3), (3, 4), (4, 2)])
def test_the_stable_menus_of_a_slice_are_its_undominated_goods(g, t):
    for profile in combinations_with_replacement(naive.rankings(g, "complete"), 2 * t - 1):
        assert naive.stable_menus(profile, g, t, 2 * t - 1) == [{j} for j in undominated(profile)]
