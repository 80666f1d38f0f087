"""The figures of `rate`, against the naive oracle."""

import json
import random
import time
from collections import Counter
from itertools import product
from pathlib import Path

import jsonschema
import pytest
from scipy.stats import binom

from auditor import InputError, rate, replay
from auditor.commands.rate.models import open_model
from tests import naive, naive_audit

SMALL = {"g": 3, "n": 4, "t": 2, "u": 3}


def last_stable(problem):
    menus = list(problem.stable_menus())
    return menus[-1] if menus else None


def naive_last_stable(profile, g, t, u):
    return [None, *naive.stable_menus(profile, g, t, u)][-1]


def by_remainder(problem):
    return {(problem.first_choices(1) + 2 * problem.demand(2, {3})) % 3 + 1}


def naive_by_remainder(profile, g, t, u):
    return {(naive.demand(profile, 1, {2, 3}) + 2 * naive.demand(profile, 2, {3})) % 3 + 1}


def spite_the_first(problem):
    return set(problem.rankings[0][-1:])


def naive_spite_the_first(profile, g, t, u):
    return set(profile[0][-1:])


RULES = {
    last_stable: naive_last_stable,
    by_remainder: naive_by_remainder,
    spite_the_first: naive_spite_the_first,
}


def drawn(result, n):
    model = open_model(result.model, result.scope)
    return [model.draw(result.seed, n, index).profile.rankings() for index in range(result.samples)]


def naive_gains(spec, rule, profile, preferences):
    for agent, ranking in enumerate(profile):
        lies = [()] if spec == "participation" else [(lie,) for lie in naive.rankings(3, preferences)]
        menus = [rule(profile[:agent] + lie + profile[agent + 1 :], 3, 2, 3) for lie in lies]
        best = max(naive.value(ranking, menu) for menu in menus)
        yield best - naive.value(ranking, rule(profile, 3, 2, 3))


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize("preferences", ["truncated", "top-2", "single-peaked"])
def test_every_count_is_that_of_the_oracle_and_every_witness_replays(preferences):
    specs = ["stability", "anonymity", "strategyproofness", "participation"]
    result = rate(list(RULES), **SMALL, preferences=preferences, specs=specs, samples=20)
    profiles = drawn(result, 4)
    for row, (rule, spec) in zip(result.results, product(RULES.values(), specs), strict=True):
        expected = sum(naive_audit.breaks(spec, rule, each, 3, 2, 3, preferences) for each in profiles)
        assert (row.spec, row.samples, row.violated, row.undecided) == (spec, 20, expected, 0)
        if spec in specs[2:]:
            gains = Counter(
                x for each in profiles for x in naive_gains(spec, rule, each, preferences) if x > 0
            )
            assert +Counter(dict(enumerate(row.gains.agents_by_places, 1))) == gains
            assert row.gains.share == gains.total() / 80
    document = result.to_json()
    schema = Path(__file__).parents[4] / "docs" / "report.schema.json"
    jsonschema.validate(document, json.loads(schema.read_text(encoding="utf-8")))
    assert len(document["witnesses"]) == sum(row.violated > 0 for row in result.results) > 4
    for rule, findings in zip(RULES, result.findings, strict=True):
        own = [each for each in document["witnesses"] if each["mechanism"] == findings.mechanism]
        assert all(each.stands for each in replay(document | {"witnesses": own}, mechanism=rule).replays)


@pytest.mark.slow
def test_the_interval_holds_the_exact_share_and_has_the_right_tails():
    bad = naive_audit.bad_profiles("strategyproofness", naive_last_stable, 3, [3], 2, 3, "complete")
    [row] = rate(last_stable, g=3, n=3, t=2, u=3, specs="strategyproofness", samples=400).results
    low, high = row.interval
    assert 0 < low < len(list(bad)) / 6**3 < high
    assert row.rate == row.violated / 400
    assert [binom.sf(row.violated - 1, 400, low), binom.cdf(row.violated, 400, high)] == pytest.approx(
        [0.025] * 2
    )


@pytest.mark.slow
def test_a_curve_is_the_same_with_two_jobs_and_its_witness_is_small():
    options = {
        "g": 4,
        "n": "20..40",
        "step": 10,
        "t": 10,
        "u": 19,
        "specs": "strategyproofness",
        "samples": 25,
    }
    one, two = rate(last_stable, **options), rate(last_stable, **options, jobs=2)
    assert (one.results, one.findings) == (two.results, two.findings)
    assert [row.n for row in one.results] == [20, 30, 40]
    assert len(one.findings[0]["strategyproofness"].witness.profile.runs) <= 5
    assert "agents (n)" in str(one)
    assert one.to_html().count("<circle") == 3


def test_code_that_is_not_trusted_is_never_free_of_violations():
    def gambler(problem):
        return set() if random.random() < 1e-12 else last_stable(problem)

    result = rate(gambler, **SMALL, specs="stability", samples=5)
    [row] = result.results
    assert (row.violated, row.undecided, row.rate, row.interval) == (0, 5, None, (0, 1))
    assert "random" in "".join(row.reasons)
    assert "unknown" in str(result)


def test_samples_on_which_the_mechanism_fails_are_undecided():
    def fragile(problem):
        return last_stable(problem) if problem.first_choices(1) else {1 // 0}

    result = rate(fragile, **SMALL, specs="stability", samples=30)
    [row] = result.results
    assert row.undecided == sum(all(each[0] != 1 for each in profile) for profile in drawn(result, 4)) > 0
    assert row.interval[1] > row.undecided / 30
    assert replay(result, mechanism=fragile).replays[0].failure.kind == "raised"


def test_a_hang_ends_the_samples_of_that_mechanism_alone():
    def sleeper(problem):
        time.sleep(100)

    result = rate([sleeper, last_stable], **SMALL, specs="anonymity", samples=5, call_timeout=1)
    assert [(row.samples, row.undecided) for row in result.results] == [(1, 1), (5, 0)]
    assert result.exit_code == 3


def test_a_hang_on_a_misreport_names_that_profile():
    def sleeper(problem):
        while problem.count((2, 1)):
            time.sleep(1)
        return {2}

    result = rate(sleeper, n=3, t=1, u=1, model=[(1, 2)], specs="strategyproofness", call_timeout=1)
    assert result.findings[0].results[0].failure.case.profile.counts() == {(1, 2): 2, (2, 1): 1}


def test_a_stop_keeps_what_was_done():
    def interrupt(progress):
        if progress.done == 6:
            raise KeyboardInterrupt

    result = rate(last_stable, **SMALL | {"n": "4..5"}, specs="anonymity", progress=interrupt)
    assert [(row.samples, row.undecided) for row in result.results] == [(3, 0), (3, 0)]
    assert result.exit_code == 3
    result = rate(last_stable, **SMALL, specs="anonymity", samples=10**9, timeout=0.3)
    assert result.results[0].reasons == {"the time limit was reached": 1}
    assert result.exit_code == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "malows:0.5"}, "unknown model"),
        ({"model": "mallows"}, "a number from 0 to 1"),
        ({"model": "mallows:1.5"}, "a number from 0 to 1"),
        ({"model": "urn:inf"}, "a number of at least 0"),
        ({"model": "euclidean:1.5"}, "a whole number"),
        ({"model": "impartial:2"}, "no parameter"),
        ({"model": [(1, 2), (2, 1)]}, "g = 2"),
        ({"model": [(1, 2, 3), (2,)], "preferences": "complete"}, "the ballots hold 2,"),
        ({"model": "mallows:0.5", "preferences": "top-2"}, "outside the domain: top-2"),
        ({"model": "euclidean:2", "preferences": "single-peaked"}, "outside the domain"),
        ({"specs": "neutrality", "preferences": "single-peaked"}, "makes no sense"),
        ({"n": "5.."}, "two ends"),
        ({"t": "1..2"}, "one -t"),
        ({"n": "1..5000"}, "--step"),
        ({"samples": 0}, "samples"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        rate(last_stable, **SMALL | options)


def test_a_mechanism_given_twice_is_refused():
    with pytest.raises(InputError, match="twice"):
        rate(["greedy", "greedy"], **SMALL)


def test_a_range_may_carry_its_own_step():
    result = rate(last_stable, **SMALL | {"n": range(2, 9, 3)}, specs="anonymity", samples=1)
    assert [row.n for row in result.results] == [2, 5, 8]
