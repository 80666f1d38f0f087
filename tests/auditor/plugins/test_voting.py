import os
import subprocess
import sys
from pathlib import Path

import pytest

from auditor import InputError, Problem, audit, from_voting_rule, reduce, replay
from auditor.plugins.voting import sorts_voters

EXAMPLE = Path(__file__).parents[3] / "examples" / "voting_rule.py"
CYCLE = [(2, 3, 1), (3, 1, 2), (1, 2, 3)]


def first_choices(rankings):
    return [ranking[0] for ranking in rankings if ranking]


def problem(rankings, t=1, g=3):
    return Problem(rankings, g=g, t=t, u=2 * t - 1)


class Blind(Problem):
    @property
    def rankings(self):
        raise AssertionError("the order of the agents was read")


def test_ties():
    assert from_voting_rule(first_choices)(problem(CYCLE)) == {1}
    assert from_voting_rule(first_choices, ties="all")(problem(CYCLE)) == {1, 2, 3}


def test_a_winner_without_t_users_is_not_offered():
    lifted = from_voting_rule(first_choices)
    assert lifted(problem(CYCLE, t=4)) == set()
    assert lifted(problem([(1,), (2,), (3, 2), ()], t=2)) == {2}
    assert lifted(problem([(1,), (2,), ()], t=2)) == set()


def test_a_plain_rule_sees_the_agents_in_order_unless_it_is_declared_anonymous():
    def chair(rankings):
        return rankings[0][0]

    assert from_voting_rule(chair)(problem(CYCLE)) == {2}
    assert from_voting_rule(chair, anonymous=True)(Blind(CYCLE, g=3, t=1, u=1)) == {1}
    assert reduce(from_voting_rule(chair), g=3, t=2).findings.dictator.proved


@pytest.mark.parametrize("g", [3, 9])
def test_an_anonymous_rule_sees_every_report_sorted(g):
    reports = [(3,), (), tuple(range(1, g + 1)), (3,), (2, 1)]
    seen = []
    from_voting_rule(lambda rankings, goods: seen.append((rankings, goods)), anonymous=True)(
        problem(reports, g=g)
    )
    assert seen == [(sorted(reports), tuple(range(1, g + 1)))]


@pytest.mark.parametrize("answer", [0, True, 1.0, "1", [1, 4], {1: 5}])
def test_a_winner_that_is_no_good_is_an_error(answer):
    assert reduce(from_voting_rule(lambda _: answer), g=3, t=2)["stability"].failure.kind == "bad-menu"


@pytest.mark.parametrize(
    ("rule", "options", "words"),
    [("borda", {}, "is a function"), (lambda: 1, {}, "must take the rankings"), (min, {"ties": "x"}, "ties")],
)
def test_bad_arguments(rule, options, words):
    with pytest.raises(InputError, match=words):
        from_voting_rule(rule, **options)


def test_the_example():
    assert reduce(f"{EXAMPLE}:borda", g=4, t=6)["strategyproofness"].witness.n == 11
    assert reduce(f"{EXAMPLE}:chair", g=3, t=2).findings.dictator.agent == 1


def test_a_plain_rule_does_not_import_pref_voting():
    code = "import auditor, sys; auditor.from_voting_rule(len); print('pref_voting' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.fixture(scope="module")
def methods():
    return pytest.importorskip("pref_voting.voting_methods")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plurality", "borda", "copeland"])
@pytest.mark.parametrize(("g", "t"), [(3, 2), (4, 7)])
def test_pref_voting_confirms_the_manipulation(methods, name, g, t):
    from pref_voting.profiles import Profile
    from pref_voting.strategic_axioms import strategy_proofness
    from pref_voting.voting_method import VotingMethod

    method = getattr(methods, name)
    result = reduce(from_voting_rule(method), g=g, t=t)
    assert not result["stability"].witness and not result["anonymity"].witness
    witness = result["strategyproofness"].witness
    before, after = (
        Profile([[good - 1 for good in ranking] for ranking in case.profile.rankings()])
        for case in (witness.case, witness.case_after)
    )
    resolute = VotingMethod(lambda profile, curr_cands=None: [min(method(profile))], name="resolute")
    assert [{resolute(each)[0] + 1} for each in (before, after)] == [witness.menu, witness.menu_after]
    assert strategy_proofness.has_violation(before, resolute)
    assert not strategy_proofness.has_violation(Profile([list(range(g))] * witness.n), resolute)


def test_pref_voting_on_truncated_rankings(methods):
    reports = [(3,), (3,), (1, 2), ()]
    for method in (methods.plurality, methods.copeland):
        assert from_voting_rule(method)(Blind(reports, g=3, t=2, u=3)) == {3}
        assert from_voting_rule(method)(problem([(), ()])) == set()
    lifted = from_voting_rule(methods.plurality)
    result = audit(
        lifted, g=3, n=2, t=2, u=3, preferences="truncated", specs="feasibility", engine="exhaustive"
    )
    assert (result.exit_code, result["feasibility"].profiles) == (0, 136)


@pytest.mark.parametrize("name", ["ranked_pairs_zt", "river_zt", "plurality_veto"])
def test_a_method_that_depends_on_the_order_keeps_it(methods, name):
    lifted = from_voting_rule(getattr(methods, name))
    assert audit(lifted, g=3, n=2, t=1, u=1, specs="anonymity", engine="exhaustive")["anonymity"].witness


def test_a_method_that_is_not_known_keeps_the_order(methods):
    from pref_voting.combined_methods import compose
    from pref_voting.voting_method import VotingMethod

    def borda(profile, curr_cands=None):
        return [profile.rankings[0][0]]

    assert sorts_voters(from_voting_rule(methods.borda).function)
    for method in (VotingMethod(borda, name="borda"), compose(methods.plurality_veto, methods.borda)):
        assert not sorts_voters(from_voting_rule(method).function)


def test_the_methods_that_get_sorted_rankings_ignore_the_order_and_counts_of_zero(methods):
    """It runs in a process without numba's compiler, which would take minutes over so many methods."""
    code = """
import itertools, random
from pref_voting import voting_methods
from pref_voting.profiles import Profile
from auditor.plugins.voting import _IGNORE_ORDER
by_name = {each.vm.__name__: each for each in vars(voting_methods).values() if hasattr(each, "vm")}
draw, rankings = random.Random(0), list(itertools.permutations(range(3)))
for _ in range(8):
    voters = draw.choices(rankings, k=draw.randint(2, 6))
    counted = Profile(rankings, [voters.count(each) for each in rankings])
    for name in (*_IGNORE_ORDER, "plurality_veto"):
        profiles = [Profile(voters), Profile(sorted(voters)), counted]
        if name.endswith(("_with_ties", "_linear_orders")) or name.startswith("approval"):
            profiles = [each.to_profile_with_ties() for each in profiles]
        if len({tuple(by_name[name](each)) for each in profiles}) > 1:
            print(name)
"""
    env = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    found = subprocess.check_output([sys.executable, "-c", code], text=True, env=env)
    assert set(found.split()) == {"plurality_veto"}


def test_anonymity_that_holds_by_sorting_says_so():
    def notes(rule):
        result = audit(rule, g=2, n=2, t=1, u=1, specs=["anonymity", "feasibility"], engine="exhaustive")
        assert result.exit_code == 0
        return [any("sorts the rankings" in note for note in each.notes) for each in result.results]

    chair = from_voting_rule(lambda rankings: rankings[0][0], anonymous=True)
    assert notes(chair) == notes(lambda problem: chair(problem)) == [True, False]
    assert notes(from_voting_rule(first_choices)) == [False, False]


def test_a_method_named_directly_is_proved_on_the_library_as_it_is(methods):
    specs = ["monotonicity", "positive-involvement"]
    report = audit("pref_voting.voting_methods:copeland", g=3, t=1, specs=specs, engine="tiling")
    assert report["monotonicity"].verdict == "holds" and report["monotonicity"].scope.n.high >= 10**12
    witness = report["positive-involvement"].witness
    assert (witness.n, witness.minimal) == (6, True)
    assert replay(report).replays[0].stands


def test_a_scope_has_one_type_of_profile(methods):
    from pref_voting.voting_method import VotingMethod

    def by_type(profile, curr_cands=None):
        return [0] if hasattr(profile, "rcounts") else [0, 1]

    lifted = from_voting_rule(VotingMethod(by_type, name="by-type"), ties="all")
    scope = {"g": 2, "n": 1, "t": 1, "u": 1, "specs": "feasibility", "engine": "exhaustive"}
    assert audit(lifted, **scope)["feasibility"].witness
    assert audit(lifted, preferences="truncated", **scope).exit_code == 0
    only_ties = methods.instant_runoff_for_truncated_linear_orders
    assert from_voting_rule(only_ties)(problem([(2, 1, 3)])) == {2}


def test_a_reason_names_the_line_that_lifted_the_method(methods):
    lifted = from_voting_rule(methods.plurality)
    reason = audit(lifted, g=2, t=1, u=1, specs="monotonicity", engine="z3")["monotonicity"].reason
    assert "test_voting.py, line" in reason and "plugins" + os.sep + "voting.py" not in reason
