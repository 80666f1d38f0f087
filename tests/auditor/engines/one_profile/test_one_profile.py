import copy
import json
import operator
import random
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import pytest

from auditor import Problem, Profile, audit, read_ballots
from auditor.engines.job import Job
from auditor.engines.one_profile.electorate import Count, Demand, Electorate, Move
from auditor.engines.one_profile.engine import audit_one_profile
from auditor.engines.one_profile.incentives import check_incentives
from auditor.engines.one_profile.probe import Probe, Trace
from auditor.engines.one_profile.regions import fitting
from auditor.model.profile import Case
from auditor.model.scope import Scope, Span
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import load_spec
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import Sandbox
from auditor_specs.incentives import group_strategyproofness, participation, strategyproofness
from tests import naive

COURSES = Path(__file__).parents[4] / "examples" / "courses.csv"


def by_counts(problem):
    return {j for j in problem.goods if problem.count((j, j % 3 + 1)) + problem.count(problem.goods) != 1}


def by_parity(problem):
    return {j for j in problem.goods if (problem.demand(j, {1}) - 2 * problem.first_choices(2)) % 3 == 0}


def by_share(problem):
    return {
        j for j in problem.goods if 1.5 < 3 * problem.demand(j, {2}) - problem.first_choices(3) <= problem.n
    }


def by_type(problem):
    """Behaves in one way on plain ints, and in another on anything else."""
    return by_share(problem) if type(problem.demand(1)) is int else {1}


def by_copy(problem):
    return by_share(copy.deepcopy(problem))


def by_json(problem):
    return {json.loads(json.dumps(problem.demand(1, {2}))) % 3 + 1}


def by_private(problem):
    return {len(problem._counts) % 3 + 1}


RULES = ["greedy", "popular", "best-stable", "largest-stable", "dictator"]
RULES += [by_counts, by_parity, by_share, by_type, by_copy, by_json, by_private]


def can_gain(rule, profile, t, u, preferences, spec):
    def menu(rankings):
        return rule(Problem(rankings, g=3, t=t, u=u))

    before = menu(profile)
    reports = naive.rankings(3, preferences) if spec.deviation == "misreport" else [None]
    for size in range(1, spec.coalition + 1):
        for group in combinations(range(len(profile)), size):
            hopeful = all(profile[i] and profile[i][0] not in (before or ()) for i in group)
            for lies in product(reports, repeat=size) if hopeful else ():
                changed = [dict(zip(group, lies, strict=True)).get(i, each) for i, each in enumerate(profile)]
                after = menu([each for each in changed if each is not None])
                if all(naive.value(profile[i], after) > naive.value(profile[i], before) for i in group):
                    return True
    return False


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(("rule", "table_goods"), [*((rule, 20) for rule in RULES), ("best-stable", 0)])
def test_verdicts_match_trying_every_deviation(rule, table_goods, monkeypatch):
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", table_goods)
    mechanism, chance, seen = LoadedMechanism.of(rule), random.Random(1), set()
    for spec in [strategyproofness] * 40 + [participation] * 10 + [group_strategyproofness] * 8:
        preferences = chance.choice(["complete", "truncated"])
        profile = chance.choices(naive.rankings(3, preferences), k=chance.randint(2, 8 // spec.coalition + 1))
        t = chance.randint(1, 4)
        u = t + chance.randint(0, 3)
        *_, last = check_incentives(mechanism, spec, Case(3, t, u, Profile.of(profile)), preferences)
        expected = "violated" if can_gain(mechanism, profile, t, u, preferences, spec) else "holds"
        assert last.verdict == expected, (spec.name, profile, t, u)
        seen.add(expected)
    assert seen == {"holds", "violated"}


@pytest.mark.parametrize("preferences", ["complete", "truncated"])
def test_a_report_is_found_exactly_when_one_fits(preferences):
    chance, rankings = random.Random(2), naive.rankings(4, preferences)

    def fits(ranking, facts):
        return all(
            holds
            == (
                ranking == q.ranking
                if isinstance(q, Count)
                else naive.assigned(ranking, {q.good, *q.others}) == q.good
            )
            for q, holds in facts.items()
        )

    for _ in range(1000):
        facts = {Count(chance.choice(rankings)): chance.random() < 0.03 for _ in range(chance.randint(0, 9))}
        for _ in range(chance.randint(0, 6)):
            good, *others = chance.sample(range(1, 5), chance.randint(1, 4))
            facts[Demand(good, frozenset(others))] = chance.random() < 0.5
        possible = [ranking for ranking in rankings if fits(ranking, facts)]
        assert fitting(facts, 4, preferences) in (possible or [None])


@pytest.mark.parametrize("compare", [operator.lt, operator.le, operator.eq, operator.ne, operator.ge])
def test_a_comparison_pins_a_count_exactly_when_one_agent_could_turn_it(compare):
    electorate = Electorate(Case(2, 1, 1, Profile.of({(1, 2): 10, (2, 1): 3})))
    for bound in range(-30, -9):
        trace = Trace(electorate, (Move(1, (1, 2), (2, 1)),), intervals=True)
        assert compare(1 - 2 * Probe(trace).first_choices(1), bound) == compare(-17, bound)
        assert bool(trace.pinned) == (len({compare(value, bound) for value in range(-21, -16)}) > 1)


def run(rule, source, t, u, *names, timeout=None):
    ballots, mechanism = read_ballots(source), LoadedMechanism.of(rule)
    specs = tuple(load_spec(name)[0] for name in names)
    scope = Scope(ballots.g, Span.of("n", ballots.n), Span(t, t), Span(u, u))
    with Sandbox(mechanism, *specs) as sandbox:
        job = Job(
            mechanism, replace(scope, preferences=ballots.preferences), specs, Budget.of(timeout), sandbox
        )
        return audit_one_profile(job, ballots)


def test_a_student_can_game_the_example_and_is_found_in_the_file():
    gain, stability, anonymity = run("greedy", COURSES, 5, 9, "strategyproofness", "stability", "anonymity")
    assert (gain.verdict, stability.verdict, anonymity.verdict) == ("violated", "holds", "holds")
    assert (
        f"line {gain.witness.agent + 2} of" in gain.notes[0]
        and f"(s{gain.witness.agent:02})" in gain.notes[0]
    )


def test_symmetries_and_stability_can_fail():
    def first_agent(problem):
        return problem.rankings[0][:1]

    results = run(first_agent, [(1, 2), (2, 1), (2, 1)], 2, 2, "anonymity", "neutrality", "stability")
    assert [each.verdict for each in results] == ["violated", "holds", "violated"]
    assert run(lambda _: {1}, [(1, 2)], 1, 1, "neutrality")[0].witness.relabelling == (2, 1)


def test_what_is_not_covered_does_not_hold():
    def reads_rankings(problem):
        return {1} if problem.rankings else set()

    profile = [tuple(range(12, 0, -1)), tuple(range(1, 13))] * 5
    gain, anonymity = run(reads_rankings, profile, 1, 20, "strategyproofness", "anonymity")
    assert gain.verdict == anonymity.verdict == "inconclusive"
    assert "5 of the 10 agents" in gain.notes[0]
    (late,) = run("greedy", profile, 1, 20, "strategyproofness", timeout=1e-9)
    assert (late.verdict, late.reason) == ("inconclusive", "the time limit was reached")


def test_a_failure_under_a_misreport_is_an_error_with_that_profile():
    (result,) = run(lambda p: {1 + 0 // p.first_choices(2)}, [(1, 2), (2, 1)], 1, 2, "strategyproofness")
    assert (result.verdict, result.failure.case.profile.runs) == ("error", (((1, 2), 2),))


def test_a_mechanism_that_draws_lots_is_an_error():
    chance = random.Random(0)
    (result,) = run(lambda p: chance.choice(list(p.stable_menus())), COURSES, 5, 9, "stability")
    assert result.failure.kind == "nondeterministic"


@pytest.mark.parametrize("choose", [random.choice, random.SystemRandom().choice])
def test_a_coin_that_only_a_liar_can_toss_does_not_pass(choose):
    def rule(problem):
        top = max(map(problem.first_choices, problem.goods))
        tied = [j for j in problem.goods if problem.first_choices(j) == top]
        return [choose(tied)] if len(tied) > 1 else tied

    profile = [(1, 2, 3), (1, 2, 3), (2, 1, 3), (3, 2, 1)]
    for _ in range(5):
        assert audit(rule, profile=profile, t=3, u=5, specs="strategyproofness").exit_code == 1


def test_rare_unseeded_randomness_on_real_ballots_is_inconclusive():
    def rule(problem):
        return {1} if random.random() > 1e-15 else set()

    options = {"profile": [(1, 2), (2, 1)], "t": 1, "u": 2}
    assert [each.verdict for each in audit(rule, **options).results] == ["inconclusive"] * 3

    def seeded(problem):
        random.seed(5)
        return rule(problem)

    assert audit(seeded, **options).exit_code == 0
