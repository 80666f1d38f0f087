"""`where` against the naive oracle, and against regions that are known by hand."""

import random

import pytest

from auditor import InputError, Problem, where
from auditor.commands.where.fitting import fit
from auditor.model.region import Region
from tests import naive_audit

GRID = [(t, u) for t in range(1, 6) for u in range(1, 16)]
FAR = [(t, u) for t in (1, 2, 3, 7, 20) for u in range(1, 70)]


def popular(problem):
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}


def inside(region, points=FAR):
    return [(t, u) for t, u in points if Region.parse(region).contains(g=2, n=1, t=t, u=u)]


@pytest.mark.parametrize(
    "region",
    [
        "u >= 3*t - 2",
        "t == 1",
        "2*u >= 5*t - 3",
        "u >= t and u <= 2*t",
        "t == 1 or u >= 3*t - 1",
        "t >= 1",
    ],
)
def test_a_simple_region_is_fitted_exactly(region):
    good = inside(region, GRID)
    assert inside(fit(good, set(GRID) - set(good))) == inside(region)


def test_a_fit_never_takes_in_a_bad_point():
    chance = random.Random(0)
    points = [(t, u) for t, u in GRID if t <= 3 and u <= 5]
    for snug in (False, True):
        bad = chance.sample(points, 5)
        region = fit(set(points) - set(bad), bad, snug=snug)
        assert inside(region, points) and not inside(region, bad)


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize(
    ("spec", "preferences", "region"),
    [
        ("stability", "complete", "u >= 2*t - 1"),
        ("strategyproofness", "truncated", "t == 1"),
        ("stability", "top-1", "u >= t"),
    ],
)
def test_the_grid_agrees_with_the_oracle(spec, preferences, region):
    result = where(popular, g=2, specs=spec, preferences=preferences, t="1..3", u="1..5")
    assert (result.region, result.proved, result.tight, result.exit_code) == (region, True, "always", 0)

    def rule(profile, g, t, u):
        return popular(Problem(profile, g=g, t=t, u=u))

    for cell in result.grid:
        bad = naive_audit.bad_profiles(spec, rule, 2, range(1, 5), cell.t, cell.u, preferences)
        assert cell.verdict == ("violated" if any(bad) else "holds")
        if cell.witness:
            assert naive_audit.breaks(
                spec, rule, cell.witness.profile.rankings(), 2, cell.t, cell.u, preferences
            )


def test_a_counterexample_beyond_the_grid_narrows_the_region():
    def gives_up(problem):
        return {1} if problem.t >= 50 else popular(problem)

    result = where(gives_up, g=2, specs="feasibility", t="1..2", u="1..2")
    assert (result.region, result.proved) == ("t <= 49", True)
    assert [(cell.t, cell.verdict) for cell in result.beyond] == [(50, "violated")]


@pytest.mark.slow
def test_a_cell_that_holds_far_outside_the_region_is_not_called_refuted():
    def lucky(problem):
        return popular(problem) if problem.t == 1 or (problem.t, problem.u) == (40, 77) else {1}

    result = where(lucky, g=2, specs="feasibility", t="1..2", u="1..2")
    assert result.proved
    assert result.tight == "on-grid" or (40, 77) in inside(result.region, [(40, 77)])


def test_a_proof_that_floats_cut_short_is_not_called_proved():
    def shares(problem):
        return {j for j in problem.goods if problem.first_choices(j) / problem.t >= 1.0}

    result = where(shares, g=2, specs="feasibility", t="1..2", u="1..2")
    assert (result.proved, result.tight, result.exit_code) == (False, "unknown", 3)
    assert result.covered.n.bounded and "floats" in str(result)


def test_code_that_is_not_trusted_gets_only_a_guess():
    calls = []

    def remembers(problem):
        calls.append(problem.n)
        return popular(problem) if len(calls) < 10**9 else {1}

    result = where(remembers, g=2, specs="stability", t="1..2", u="1..3")
    assert (result.proved, result.exit_code) == (False, 3)
    assert {cell.verdict for cell in result.grid} == {"violated", "inconclusive"}
    assert result.region and "Not proved" in str(result)


def test_a_grid_that_fails_everywhere(cli, tmp_path):
    (tmp_path / "rule.py").write_text("def rule(problem):\n    return {1 // (problem.t - 1)} - {1}\n")
    run = cli("where", "rule.py", "-g", 2, "--spec", "stability", "-t", "1..2", "-u", "1..2", "--json")
    assert (run.code, run.json["region"], run.json["proved"]) == (1, None, False)
    assert [cell["verdict"] for cell in run.json["grid"]] == ["error", "error", "violated", "violated"]


def test_a_time_out_proves_nothing():
    result = where("best-stable", g=5, specs="stability", timeout=0.01)
    assert (result.proved, result.exit_code) == (False, 3) and "time limit" in result.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t": "1..500"}, "the grid may have"),
        ({"g": 0}, "at least 1"),
        ({"preferences": "top-0"}, "at least 1"),
        ({"g": 3, "preferences": "single-peaked", "specs": "neutrality"}, "makes no sense"),
        ({"specs": "stable"}, "unknown spec"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        where(popular, **options)
