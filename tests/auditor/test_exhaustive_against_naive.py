"""The exhaustive engine against a naive checker, on generated mechanisms."""

from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auditor import Problem, audit
from auditor.engines.exhaustive import plan, table
from auditor.engines.exhaustive.batch import Batch, problem_class
from auditor.model.numbering import Multisets, Sequences, domain_of, profile_at
from auditor.model.spec import MenuSpec
from auditor.plugins.registry import SPECS
from auditor.plugins.trust.assessment import assess
from tests import naive
from tests.naive_audit import bad_profiles, breaks

ALL_SPECS = sorted(SPECS.built_in())


def generated_rule(seed, base, noise, anonymous):
    """A well-behaved rule whose answer is replaced at random on a share of the profiles."""

    @cache
    def rule(profile, g, t, u):
        key = tuple(sorted(profile)) if anonymous else profile
        chance = Random(f"{seed}{key}")
        if chance.random() < noise:
            return chance.choice([None, *naive.menus(g)])
        if base == "firsts":
            return frozenset(ranking[0] for ranking in key if ranking)
        if base == "first agent":
            return frozenset(key[0][:1])
        return next(reversed(naive.stable_menus(profile, g, t, u)), None)

    return rule


def as_mechanism(rule, preferences, anonymous):
    def mechanism(problem):
        g = len(problem.goods)
        if not anonymous:
            return rule(problem.rankings, g, problem.t, problem.u)
        profile = [
            ranking for ranking in naive.rankings(g, preferences) for _ in range(problem.count(ranking))
        ]
        return rule(tuple(profile), g, problem.t, problem.u)

    return mechanism


@pytest.fixture(scope="module", autouse=True)
def stated_formulas():
    """Stated once here, the formulas need not be stated again in each forked audit."""
    for spec in SPECS.built_in().values():
        for g in (1, 2, 3) if isinstance(spec, MenuSpec) else ():
            for menu in naive.menus(g):
                spec.formula(g, menu)


@pytest.fixture
def code_is_read_once(monkeypatch):
    """The generated mechanisms share their code, and reading it takes longer than a small audit."""
    read = {}

    def assess_once(function, **options):
        if function.__code__ not in read:
            read[function.__code__] = assess(function, **options)
        return read[function.__code__]

    monkeypatch.setattr("auditor.plugins.loaded.assess", assess_once)


@pytest.mark.slow
@pytest.mark.usefixtures("code_is_read_once")
@settings(max_examples=60)
@given(
    shape=st.sampled_from(
        [
            (1, "truncated", 4),
            (2, "complete", 5),
            (2, "truncated", 3),
            (3, "complete", 3),
            (3, "truncated", 2),
        ]
    ),
    low=st.integers(1, 2),
    t=st.integers(1, 2),
    u=st.integers(1, 3),
    seed=st.integers(0, 10**6),
    base=st.sampled_from(["firsts", "first agent", "stable"]),
    noise=st.sampled_from([0, 0.02, 0.1, 1]),
    anonymous=st.booleans(),
)
def test_verdicts_minimal_sizes_and_counts_agree(shape, low, t, u, seed, base, noise, anonymous):
    g, preferences, high = shape
    rule = generated_rule(seed, base, noise, anonymous)
    options = {"g": g, "n": f"{low}..{high}", "t": t, "u": u, "preferences": preferences, "specs": ALL_SPECS}
    first = audit(as_mechanism(rule, preferences, anonymous), engine="exhaustive", **options)
    counted = audit(as_mechanism(rule, preferences, anonymous), count=True, **options)
    for spec in ALL_SPECS:
        bad = list(bad_profiles(spec, rule, g, range(low, high + 1), t, u, preferences))
        assert first[spec].verdict == counted[spec].verdict == ("violated" if bad else "holds"), spec
        assert counted[spec].violations == len({tuple(sorted(p)) for p in bad} if anonymous else bad), spec
        if bad:
            witness = first[spec].witness
            assert (witness.n, witness.minimal) == (len(bad[0]), True), spec
            assert breaks(spec, rule, witness.case.profile.rankings(), g, t, u, preferences), spec


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("anonymous", [True, False])
def test_results_do_not_depend_on_how_the_work_is_cut(monkeypatch, anonymous):
    mechanism = as_mechanism(generated_rule(7, "firsts", 0.01, anonymous), "complete", anonymous)
    options = {"g": 3, "n": "2..4", "t": 1, "u": 1, "specs": ALL_SPECS, "count": True}
    whole = audit(mechanism, **options)
    monkeypatch.setattr(table, "CHUNK", 13)
    monkeypatch.setattr(plan, "SMALLEST_SHARD", 17)
    cut = audit(mechanism, **options)
    assert [each.violations for each in cut.results] == [each.violations for each in whole.results]
    assert whole["strategyproofness"].violations > 0


def test_a_coalition_of_three_is_found_only_when_it_is_allowed():
    def rewards_three_liars(problem):
        return {1} if problem.first_choices(2) == 3 else set()

    options = {"g": 2, "n": 3, "t": 1, "u": 1, "specs": "group-strategyproofness", "count": True}
    # The profiles with one, two and three agents who rank 1 first need that many liars.
    assert [audit(rewards_three_liars, coalition=k, **options).results[0].violations for k in (2, 3)] == [
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("g", "preferences", "n"),
    [(2, "complete", 9), (3, "complete", 3), (3, "complete", 7), (2, "truncated", 4), (1, "complete", 3)],
)
def test_numbering_is_a_bijection_and_joining_adds_one_agent(g, preferences, n):
    domain = domain_of(g, preferences)
    space, larger = Multisets(domain, n), Multisets(domain, n + 1)
    profiles = [Counter(profile_at(space, i).rankings()) for i in range(space.size)]
    expected = {frozenset(Counter(p).items()) for p in combinations_with_replacement(domain.rankings, n)}
    assert {frozenset(p.items()) for p in profiles} == expected
    assert len(profiles) == len(expected)
    joined = space.joined(np.arange(space.size), 0)
    for a, ranking in enumerate(domain.rankings):
        for i in range(0, space.size, 7):
            assert Counter(profile_at(larger, joined[a, i]).rankings()) == profiles[i] + Counter([ranking])


@pytest.mark.parametrize(("g", "preferences", "n"), [(3, "complete", 3), (2, "truncated", 3)])
def test_ordered_profiles_are_numbered_once_each(g, preferences, n):
    space = Sequences(domain_of(g, preferences), n)
    numbered = [profile_at(space, i).rankings() for i in range(space.size)]
    assert sorted(numbered) == sorted(product(naive.rankings(g, preferences), repeat=n))


@pytest.mark.parametrize(
    ("kind", "g", "preferences", "n"),
    [
        (Multisets, 3, "truncated", 3),
        (Multisets, 2, "complete", 300),
        (Sequences, 4, "complete", 2),
        (Multisets, 3, "complete", 8),
    ],
)
def test_the_fast_problem_answers_as_the_plain_one(kind, g, preferences, n):
    space = kind(domain_of(g, preferences), n)
    indices = np.arange(0, space.size, 23)
    view = problem_class(Batch(space, 2, 3, space.runs(indices)), lambda: None)
    for row, index in enumerate(indices):
        fast, plain = object.__new__(view), Problem(profile_at(space, index), g=g, t=2, u=3)
        fast._row = row

        def answers(problem):
            return (
                (
                    problem.goods,
                    problem.n,
                    problem.t,
                    problem.u,
                    problem.rankings,
                    list(problem.stable_menus()),
                ),
                [problem.first_choices(j) for j in (*problem.goods, 1.0, np.int64(2))],
                [problem.count(ranking) for ranking in naive.rankings(g, "truncated")],
                [[problem.demand(j, menu) for j in problem.goods] for menu in naive.menus(g)],
                [
                    (problem.is_feasible(m), problem.is_uncontestable(m), problem.is_stable(m))
                    for m in naive.menus(g)
                ],
            )

        assert repr(answers(fast)) == repr(answers(plain))


def test_stable_menus_are_new_objects_in_each_call_as_in_a_plain_problem():
    def finding(is_same):
        def rule(problem):
            best = max(problem.stable_menus(), key=len)
            return best if any(is_same(menu, best) for menu in problem.stable_menus()) else {1}

        return audit(rule, g=2, n=3, t=1, u=1, specs="stability", engine="exhaustive").results[0].verdict

    assert (finding(lambda a, b: a == b), finding(lambda a, b: a is b)) == ("holds", "violated")
