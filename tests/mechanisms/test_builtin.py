"""The built-in mechanisms against the paper's statements and the naive definitions."""

import random
from itertools import pairwise

import pytest

from auditor import greedy_walk
from auditor.model.problem import Problem
from auditor_mechanisms.bounds import popular, regular_agents, small_menu, structured
from auditor_mechanisms.greedy import greedy, greedy_repair
from auditor_mechanisms.majority import majority
from auditor_mechanisms.selection import best_stable, dictator, largest_stable, smallest_stable
from tests import naive


def rotations(g):
    """The paper's cyclic rankings: k, k - 1, and so on round the circle."""
    return [tuple((k - step - 1) % g + 1 for step in range(g)) for k in range(1, g + 1)]


def random_cases(g, preferences, count=150):
    generator, rankings = random.Random(g), naive.rankings(g, preferences)
    for _ in range(count):
        t = generator.randint(1, 3)
        yield generator.choices(rankings, k=generator.randint(1, g * t)), t, generator.randint(t, 2 * t + 1)


@pytest.mark.parametrize(
    ("ones", "twos", "menu"), [(1, 1, set()), (2, 1, {1}), (2, 2, {1}), (2, 9, {2}), (9, 3, {1, 2})]
)
def test_majority(ones, twos, menu):
    assert majority(Problem({(1, 2): ones, (2, 1): twos}, g=2, t=3, u=3)) == menu


def test_greedy_follows_the_papers_cycle_and_the_repair_ends_it():
    problem = Problem(dict.fromkeys(rotations(4), 4), g=4, t=5, u=9)
    path, cycle = greedy_walk(problem)
    assert path == [set(), {1}, {1, 2}, {2}, {2, 3}, {3}, {3, 4}, {4}, {1, 4}]
    assert cycle == path[1:]
    assert greedy(problem) is None
    assert greedy_repair(problem) == {1, 3}


@pytest.mark.parametrize("preferences", ["complete", "truncated"])
@pytest.mark.parametrize("g", [2, 3, 4, 5])
def test_the_selections_choose_what_they_say(g, preferences):
    for profile, t, u in random_cases(g, preferences):
        problem, menus = Problem(profile, g=g, t=t, u=u), naive.stable_menus(profile, g, t, u)
        assert smallest_stable(problem) == min(menus, key=len, default=None)
        assert largest_stable(problem) == max(menus, key=len, default=None)
        values = {menu: [naive.value(ranking, menu) for ranking in profile] for menu in menus}
        assert best_stable(problem) == max(menus, key=lambda menu: sum(values[menu]), default=None)
        assert dictator(problem) == max(menus, key=values.get, default=None)


@pytest.mark.parametrize(
    ("rule", "preferences", "ratio"), [(popular, "truncated", 5), (small_menu, "truncated", 4)]
)
def test_the_upper_bounds_at_six_goods(rule, preferences, ratio):
    for profile, t, _ in random_cases(6, preferences):
        u = ratio * (t - 1) + 1
        assert naive.stable(profile, rule(Problem(profile, g=6, t=t, u=u)), 6, t, u)


@pytest.mark.parametrize("order", [[2, 1, 4, 3], [3, 1, 4], [1, 2]])
def test_regular_agents_by_the_definition(order):
    rankings = naive.rankings(4, "truncated")
    counts = {ranking: 2**place for place, ranking in enumerate(rankings)}
    regular = [
        ranking
        for ranking in rankings
        if ranking[:1] == (order[0],)
        and all(naive.assigned(ranking, pair) == pair[0] for pair in pairwise(order))
    ]
    assert regular_agents(Problem(counts, g=4, t=1, u=1), set(), order) == sum(map(counts.get, regular))


@pytest.mark.parametrize(("g", "m"), [(5, 5), (10, 10), (14, 14), (14, 13)])
def test_structured_cuts_a_long_cycle(g, m):
    t = 85
    profile = [ranking for ranking in rotations(m) for _ in range(t - 1)]
    if m < g:
        profile += [(g, *ranking) for ranking in rotations(m) for _ in range(6)]
    u = (6 * g - 7) * (t - 1) // 6 + 1 if m == g else 12 * 90
    assert structured.region.contains(g=g, n=len(profile), t=t, u=u)
    menu = structured(Problem(profile, g=g, t=t, u=u))
    assert len(menu) >= 2 and naive.stable(profile, menu, g, t, u)
