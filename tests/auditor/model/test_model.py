import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auditor import InputError, Problem, Profile
from auditor.model.formula import holds_at
from auditor.model.menus import prefers
from auditor.model.preferences import all_rankings, count_rankings
from auditor.plugins.registry import SPECS
from tests import naive
from tests.naive_audit import breaks

small_profiles = st.lists(st.sampled_from(naive.rankings(4, "truncated")), min_size=1, max_size=8)


@given(small_profiles, st.integers(1, 3), st.integers(1, 4))
def test_problem_follows_the_definitions(profile, t, u):
    problem = Problem(profile, g=4, t=t, u=u)
    assert (problem.n, problem.rankings) == (len(profile), tuple(profile))
    assert list(problem.stable_menus()) == naive.stable_menus(profile, 4, t, u)
    assert problem.count(profile[0]) == profile.count(profile[0])
    for menu in naive.menus(4):
        assert [problem.demand(j, menu) for j in problem.goods] == [
            naive.demand(profile, j, menu) for j in range(1, 5)
        ]
        assert problem.is_feasible(menu) == naive.feasible(profile, menu, t)
        assert problem.is_uncontestable(menu) == naive.uncontestable(profile, menu, 4, u)


@pytest.mark.parametrize(
    "name", ["stability", "feasibility", "uncontestability", "unanimity", "pareto-efficiency"]
)
@given(
    profile=st.lists(st.sampled_from(naive.rankings(3, "truncated")), min_size=1, max_size=5),
    menu=st.sampled_from([None, *naive.menus(3)]),
    t=st.integers(1, 3),
    u=st.integers(1, 3),
)
def test_each_formula_follows_its_definition(name, profile, menu, t, u):
    formula = SPECS.built_in()[name].formula(3, menu)
    assert holds_at(formula, Problem(profile, g=3, t=t, u=u)) != breaks(
        name, lambda *_: menu, profile, 3, t, u, ""
    )


def test_preference_between_menus_treats_an_unranked_good_as_nothing():
    for ranking in naive.rankings(3, "truncated"):
        for one in naive.menus(3):
            for other in naive.menus(3):
                assert prefers(ranking, one, other) == (
                    naive.value(ranking, one) > naive.value(ranking, other)
                )


@pytest.mark.parametrize(("preferences", "size"), [("complete", 24), ("truncated", 65)])
def test_domains(preferences, size):
    assert sorted(all_rankings(4, preferences)) == sorted(naive.rankings(4, preferences))
    assert count_rankings(4, preferences) == size


def test_a_million_agents_cost_no_more_than_their_rankings():
    tracemalloc.start()
    profile = Profile([((1, 2), 600_000), ((2, 1), 400_000)]).changed({500_000: (2, 1)})
    problem = Problem(profile, g=2, t=400_001, u=400_001)
    menus = list(problem.stable_menus())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (problem.n, menus) == (1_000_000, [{1, 2}])
    assert peak < 100_000


@given(small_profiles, st.dictionaries(st.integers(1, 8), st.sampled_from([None, (), (2, 1)])))
def test_changing_reports_keeps_the_order_of_agents(profile, changes):
    changes = {agent: report for agent, report in changes.items() if agent <= len(profile)}
    expected = [changes.get(agent, ranking) for agent, ranking in enumerate(profile, 1)]
    assert Profile.of(profile).changed(changes).rankings() == tuple(r for r in expected if r is not None)


@pytest.mark.parametrize(
    ("rankings", "options", "message"),
    [
        ([(1,)], {"t": 0}, "t must be at least 1, got 0"),
        ([(1,)], {"u": 1.5}, "u must be a whole number, got 1.5"),
        ([], {}, "n must be at least 1"),
        ([(1, 3)], {}, "3 is not a good"),
        ([(0, 1)], {}, "0 is not a good"),
        ([(1, 1)], {}, "names a good twice"),
        ([1, 2], {}, "a profile is a list of rankings"),
        ({(1,): -1}, {}, "at least 0, got -1"),
    ],
)
def test_bad_problems_name_the_cause(rankings, options, message):
    with pytest.raises(InputError, match=message):
        Problem(rankings, **{"g": 2, "t": 1, "u": 1, **options})


def test_equal_rankings_are_one_object_wherever_they_stand():
    first, _, last = Problem([[1, 2], [2, 1], [1, 2]], g=2, t=1, u=1).rankings
    assert first is last
