import contextlib

import pytest
from hypothesis import given, settings

from auditor import InputError, Profile, Witness, assert_holds, audit, strategies
from auditor.engines import auto
from auditor.engines.sampling import engine as sampling
from auditor.plugins.registry import SPECS
from auditor_mechanisms.selection import dictator
from tests.naive_audit import breaks


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(auto, "FURTHER", 100_000)
    monkeypatch.setattr(sampling, "EXAMPLES_PER_ROUND", 30)


def firsts(problem):
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}


def test_auto_proves_majority_for_every_size():
    result = audit("majority")
    assert [(each.verdict, each.engine, each.scope.n.high) for each in result.results] == [
        ("holds", "z3", None)
    ] * 3


@pytest.mark.slow
def test_auto_without_a_proof_says_how_far_it_got():
    def rule(problem):
        return dictator(problem) if str(problem.n).isdigit() else None  # The prover does not follow text.

    result = audit(rule, g=3, t=2, u=3, specs=["stability", "anonymity"])
    stability = result["stability"]
    assert (stability.verdict, result["anonymity"].witness.minimal) == ("inconclusive", True)
    assert f"no violation for n ≤ {stability.covered.n.high}" in str(result)
    assert stability.covered.n.high >= 5


@pytest.mark.slow
def test_auto_does_not_pass_a_grid_off_as_every_t():
    def rule(problem):
        return set() if hash(problem.t) == 10**9 else {1}

    result = audit(
        rule, g=1, n=1, region="u > 1 and t != 2 and (t == 1 or t == 1000000000)", specs="uncontestability"
    )
    assert result.results[0].verdict == "inconclusive"


def test_a_witness_from_the_grid_is_shrunk_over_every_t():
    def rule(problem):
        return {2} if problem.n >= 3 or problem.t == 50 else set()

    witness = audit(rule, g=2, specs="neutrality").results[0].witness
    assert (witness.n, witness.t, witness.minimal) == (1, 50, True)


def test_a_witness_from_the_grid_is_not_called_minimal_without_a_proof():
    def rule(problem):
        return {2} if problem.n >= 3 or hash(problem.t) == 50 else set()

    witness = audit(rule, g=2, specs="neutrality").results[0].witness
    assert (witness.n, witness.minimal) == (3, False)


def test_auto_uses_the_reduction_beyond_enumeration():
    result = audit("largest-stable", g=6, n=49, t=25, u=49, specs="strategyproofness").results[0]
    assert (result.verdict, result.engine) == ("violated", "reduction")
    assert "Gibbard" in result.notes[-1]


def test_z3_enumerates_only_what_it_cannot_prove_about_the_order():
    result = audit("dictator", g=3, n="1..3", t=2, u=3, engine="z3")
    assert [each.verdict for each in result.results] == ["holds", "violated", "holds"]
    assert (result["stability"].engine, result["strategyproofness"].engine) == ("z3", "exhaustive")
    # Whether z3's model is a witness against the dictator's anonymity is luck. With this rule, each is.
    first = audit(lambda p: {p.rankings[0][0]}, g=2, n="1..3", t=2, u=3, specs="anonymity", engine="z3")
    assert (first["anonymity"].verdict, first["anonymity"].engine) == ("violated", "z3")
    assert "order of the agents" in result["strategyproofness"].notes[0]


@pytest.mark.slow
def test_random_search_never_says_holds():
    result = audit(firsts, g=1, n=1, t=1, u=1, engine="random")
    assert ([each.verdict for each in result.results], result.exit_code) == (["inconclusive"] * 3, 3)


@pytest.mark.slow
def test_random_search_hits_the_threshold_among_hundreds_of_agents_and_repeats_itself(monkeypatch, tmp_path):
    def off_by_one(problem):
        return {
            j
            for j in problem.goods
            if problem.first_choices(j) >= problem.t - (problem.demand(j, [3]) < problem.t)
        }

    monkeypatch.chdir(tmp_path)
    options = {
        "g": 8,
        "n": "200..400",
        "t": 60,
        "u": 119,
        "specs": "feasibility",
        "engine": "random",
        "seed": 5,
    }
    witness = audit(off_by_one, **options).results[0].witness
    assert (witness.n, witness.minimal) == (200, False)
    smaller = options | {"g": 4, "n": "20..40", "t": 6, "u": 11}
    one, other = (audit(off_by_one, **smaller).results[0].witness for _ in range(2))
    assert one and one == other
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_random_search_finds_a_greedy_cycle_among_eight_goods(monkeypatch):
    monkeypatch.setattr(sampling, "EXAMPLES_PER_ROUND", 200)
    assert (
        audit("greedy", g=8, n="100..400", specs="stability", engine="random").results[0].witness.menu is None
    )


@pytest.mark.slow(keep_one_in=12)
@pytest.mark.parametrize("spec", sorted(SPECS.built_in()))
def test_random_search_finds_a_real_witness_against_each_spec(spec):
    def rule(profile, g, t, u):
        return {profile[0][-1]} if profile[0] and len(profile) > 1 else {1}

    def mechanism(problem):
        return rule(problem.rankings, 3, problem.t, problem.u)

    witness = (
        audit(mechanism, g=3, n="1..4", preferences="truncated", specs=spec, engine="random")
        .results[0]
        .witness
    )
    assert breaks(spec, rule, witness.case.profile.rankings(), 3, witness.t, witness.u, "truncated")


@settings(max_examples=50)
@given(
    strategies.problems(5, n="10..300", region="u == 3*t and n > t", preferences="truncated"),
    strategies.profiles(3, n=7),
)
def test_strategies_stay_in_their_scope(problem, profile):
    assert 10 <= problem.n <= 300
    assert (problem.u, problem.n > problem.t, problem.goods) == (3 * problem.t, True, (1, 2, 3, 4, 5))
    assert [sorted(ranking) for ranking in profile.rankings()] == [[1, 2, 3]] * 7


def test_the_assertion_fails_with_a_regression_test_that_runs():
    assert_holds("majority", n="1..3", t=1, u=1)
    specs = ["stability", "strategyproofness", "neutrality", "group-strategyproofness"]
    with pytest.raises(AssertionError, match="Strategyproofness is violated") as caught:
        assert_holds("largest-stable", n="1..3", t=2, u=3, specs=specs)
    source = str(caught.value).partition("As a regression test:")[2]
    for replacement, fails in (("'largest-stable'", True), ("lambda problem: set()", False)):
        namespace = {}
        exec(source.replace("'largest-stable'", replacement), namespace)
        tests = [value for name, value in namespace.items() if name.startswith("test_")]
        assert len(tests) == 3
        for test in tests:
            with (
                pytest.raises(AssertionError, match="the witness stands")
                if fails
                else contextlib.nullcontext()
            ):
                test()


@pytest.mark.slow
def test_the_assertion_cannot_pass_without_checking():
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_holds(firsts, g=1, n=1, t=1, u=1, engine="random")
    with pytest.raises(InputError, match="could never break one"):
        assert_holds(firsts, specs="anonymity", at=Witness(g=1, t=1, u=1, profile=Profile.of([(1,)])))
