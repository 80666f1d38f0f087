"""Restricted preference domains: each engine and command against the naive oracle, and the known values."""

import json
from fractions import Fraction
from itertools import combinations_with_replacement, permutations, product
from random import Random

import pytest
import z3
from hypothesis import given, settings

from auditor import (
    InputError,
    audit,
    exists,
    mechanism,
    read_ballots,
    reduce,
    replay,
    solve,
    strategies,
    synthesize,
)
from auditor.ballots.preferences import read_preferences
from auditor.engines.confirm import witness_at
from auditor.engines.one_profile.electorate import Count, Demand
from auditor.engines.one_profile.incentives import check_incentives
from auditor.engines.one_profile.regions import fitting
from auditor.engines.sampling.engine import candidates
from auditor.model.preferences import ranking_set
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import built_in_spec
from auditor.runtime.budget import Budget
from auditor.symbolic.existence import always_stable
from auditor.symbolic.population import Agent, Flows
from auditor.symbolic.solving import Model
from tests import naive
from tests.auditor.commands.synthesize import oracle
from tests.auditor.test_exhaustive_against_naive import as_mechanism, generated_rule
from tests.naive_audit import bad_profiles, breaks

CYCLE = [(1, 2, 3), (2, 3, 1), (3, 1, 2)]
MIXED = [(1, 2, 3), (2, 1), (3, 1), (2, 3, 1), (3,)]
CROSSING = [(1, 2, 3, 4), (2, 1, 4, 3), (4, 3), ()]
"""A flow over the first two could split into 1 > 2 > 4 > 3, which is not among them."""
NAMED = ["complete", "truncated", "top-1", "top-2", "top-9", "single-peaked"]
NARROW = ["top-1", "top-2", "single-peaked", CYCLE, MIXED]


def ballots_file(path, rankings):
    path.write_text("".join(" > ".join(map(str, ranking)) + "\n" for ranking in rankings))
    return path


def last_stable(problem):
    found = None
    for menu in problem.stable_menus():
        found = menu
    return found


def naive_last_stable(profile, g, t, u):
    return next(reversed(naive.stable_menus(profile, g, t, u)), None)


@pytest.mark.parametrize("g", [1, 2, 3, 4])
def test_each_set_agrees_with_its_definition(g):
    domains = [*NAMED, *([CYCLE, MIXED] if g == 3 else [CROSSING] if g == 4 else [])]
    pairs = [(ranking_set(g, read_preferences(each)), set(naive.rankings(g, each))) for each in domains]
    for ours, theirs in pairs:
        assert list(ours) == sorted(theirs, key=lambda ranking: (-len(ranking), ranking))
        assert {each for each in naive.rankings(g, "truncated") if each in ours} == theirs
        assert (ours.size, ours.shortest, ours.longest) == (
            len(theirs),
            min(map(len, theirs)),
            max(map(len, theirs)),
        )
        chance = Random(0)
        assert {ours.sample(chance) for _ in range(1500)} == theirs
        renamings = list(permutations(range(1, g + 1)))
        closed = [{tuple(new[j - 1] for j in each) for each in theirs} == theirs for new in renamings]
        assert (list(map(ours.is_closed_under, renamings)), ours.neutral) == (closed, all(closed))
        assert [ours <= other for other, _ in pairs] == [theirs <= other for _, other in pairs]


@pytest.mark.parametrize("domain", ["top-1", "top-3", "single-peaked", CROSSING])
def test_the_solver_sees_exactly_the_domain(domain):
    preferences, solver, seen = read_preferences(domain), z3.Solver(), []
    agent = Agent("agent", 4, preferences, z3.BoolVal(True))
    solver.add(agent.valid)
    while solver.check() == z3.sat:
        seen.append(agent.ranking(Model(solver)))
        solver.add(z3.Not(agent.reports(seen[-1])))
    assert sorted(seen) == sorted(naive.rankings(4, domain))
    if isinstance(domain, str):
        flows, solver = Flows(4, preferences), z3.Solver()
        solver.add(flows.valid, flows.n == 1)
        for ranking in naive.rankings(4, "truncated"):
            questions = ((j, menu) for menu in naive.menus(4) for j in range(1, 5) if j not in menu)
            same = [flows.demand(j, menu) == naive.demand([ranking], j, menu) for j, menu in questions]
            assert (solver.check(*same) == z3.sat) == (ranking in seen)


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(
    ("domain", "anonymous"), [*product(NARROW, [True]), ("top-1", False), (CYCLE, False)]
)
def test_enumeration_counts_what_the_oracle_counts(domain, anonymous):
    specs = ["stability", "anonymity", "strategyproofness", "group-strategyproofness", "participation"]
    specs += ["neutrality"] if domain in ("top-1", "top-2") else []
    rule, high = generated_rule(1, "stable", 0.05, anonymous), 2 if domain == "top-2" else 3
    options = {"n": f"1..{high}", "t": 2, "u": 2, "preferences": domain, "specs": specs, "count": True}
    result = audit(as_mechanism(rule, domain, anonymous), g=3, **options)
    for spec in specs:
        bad = list(bad_profiles(spec, rule, 3, range(1, high + 1), 2, 2, domain))
        assert result[spec].violations == len({tuple(sorted(each)) for each in bad} if anonymous else bad), (
            spec
        )


@pytest.mark.slow(keep_one_in=4)
@pytest.mark.parametrize(("domain", "engine"), [*product(NARROW, ["z3"]), ("top-2", "auto"), (CYCLE, "auto")])
def test_proofs_agree_with_the_oracle(domain, engine):
    """The slice n = u = 3, t = 2 is in the scope, so `auto` is tempted by the reduction."""
    specs, sizes = ["stability", "strategyproofness"], "1..3" if engine == "z3" else "3..60"
    result = audit(last_stable, g=3, n=sizes, t=2, u=3, preferences=domain, engine=engine, specs=specs)
    for spec in specs:
        bad = next(bad_profiles(spec, naive_last_stable, 3, [1, 2, 3], 2, 3, domain), None)
        if bad or engine == "z3":
            assert result[spec].verdict == ("violated" if bad else "holds"), spec
        if witness := result[spec].witness:
            assert_real(spec, witness, domain)
        assert "Gibbard" not in " ".join(result[spec].notes)


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("domain", ["single-peaked", MIXED])
def test_a_proof_for_every_n_goes_through_the_agents_of_the_domain(domain):
    """The rule is feasible unless somebody has the one ranking that it looks out for."""
    for odd in ((3,), (1, 3, 2), (2, 3, 1)):

        def rule(problem, odd=odd):
            return {1, 2, 3} if any(ranking == odd for ranking in problem.rankings) else set()

        [result] = audit(rule, g=3, preferences=domain, engine="z3", specs="feasibility").results
        assert result.verdict == ("violated" if odd in naive.rankings(3, domain) else "holds"), odd


def assert_real(spec, witness, domain):
    reports = {*witness.profile.counts(), *(each.report for each in witness.deviations)}
    assert reports <= set(naive.rankings(3, domain))
    assert breaks(spec, naive_last_stable, witness.profile.rankings(), 3, witness.t, witness.u, domain)


@pytest.mark.parametrize("domain", ["top-2", "single-peaked", MIXED])
def test_a_random_search_keeps_to_the_domain(domain):
    preferences, spec = read_preferences(domain), built_in_spec("group-strategyproofness")
    held, told = set(), set()

    @settings(max_examples=30)
    @given(strategies.profiles(3, preferences=domain), strategies.rankings(3, preferences=domain))
    def search(profile, ranking):
        held.update([*profile.counts(), ranking])
        base = witness_at(Case(3, 2, 3, profile), frozenset())
        for candidate in candidates(spec, base, preferences, Random(profile.n)):
            told.update(each.report for each in candidate.deviations)

    search()
    assert held == told == set(naive.rankings(3, domain))


@pytest.mark.parametrize("domain", NARROW)
def test_misreports_on_one_profile_are_those_of_the_domain(domain):
    chance, rule, spec = Random(3), LoadedMechanism.of(last_stable), built_in_spec("strategyproofness")
    preferences = read_preferences(domain)
    for _ in range(25):
        profile = chance.choices(
            naive.rankings(3, chance.choice([domain, "truncated"])), k=chance.randint(3, 5)
        )
        *_, last = check_incentives(rule, spec, Case(3, 2, 3, Profile.of(profile)), preferences)
        gains = breaks(spec.name, naive_last_stable, profile, 3, 2, 3, domain)
        assert last.verdict == ("violated" if gains else "holds"), profile
        assert not gains or last.witness.misreport in naive.rankings(3, domain)


@pytest.mark.parametrize("domain", ["top-1", "top-2", "top-3", "single-peaked"])
def test_a_report_is_found_exactly_when_one_fits(domain):
    chance, rankings = Random(2), naive.rankings(5, domain)
    for _ in range(400):
        banned = chance.sample(rankings, chance.randint(0, len(rankings)))
        facts, possible = dict.fromkeys(map(Count, banned), False), set(rankings) - set(banned)
        for _ in range(chance.randint(0, 5)):
            (good, *others), holds = chance.sample(range(1, 6), chance.randint(1, 3)), chance.random() < 0.5
            if facts.setdefault(Demand(good, frozenset(others)), holds) == holds:
                possible = {r for r in possible if (naive.assigned(r, {good, *others}) == good) == holds}
        assert fitting(facts, 5, domain) in (possible or {None})


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("domain", [*NARROW, CROSSING])
def test_existence_agrees_with_the_oracle(domain):
    g = 4 if domain == CROSSING else 3
    for t, u in [(2, 2), (3, 2), (3, 3)]:
        profiles = (
            p for n in range(1, 5) for p in combinations_with_replacement(naive.rankings(g, domain), n)
        )
        bad = next((each for each in profiles if not naive.stable_menus(each, g, t, u)), None)
        result = exists(g=g, n="1..4", t=t, u=u, preferences=domain)
        assert result.verdict == ("violated" if bad else "holds"), (t, u)
        assert not bad or result.witness.n == len(bad)


@pytest.mark.parametrize("g", [3, 4])
def test_the_known_values_of_existence(g):
    for encoding in ("flow", "direct"):
        assert exists(g=g, preferences="single-peaked", region="u >= t", encoding=encoding).verdict == "holds"
        assert exists(g=g, preferences="top-2", encoding=encoding).verdict == "holds"
    best = exists(g=g, preferences="top-2", maximize=True)
    assert (best.ratio, best.largest_among) == (Fraction(2), "all")


def test_a_shortcut_to_existence_needs_its_premise():
    def proved(g, domain, region):
        return always_stable(
            Scope(g, region=Region.parse(region), preferences=read_preferences(domain)), Budget()
        )

    assert proved(40, "top-5", "u > 5*(t - 1)") and not proved(40, "top-5", "u >= 5*(t - 1)")
    assert proved(3, "single-peaked", "u >= t") and not proved(3, CYCLE, "u >= t")
    # Ordering the renamings of a counterexample would lose some of these, as the domain has only one.
    for new in permutations(range(1, 5), 3):
        cycle = [tuple(new[j - 1] for j in ranking) for ranking in CYCLE]
        assert not proved(4, read_ballots(cycle, names=list("abcd")), "u >= t")


def test_a_symmetric_search_in_a_domain():
    assert exists(
        g=3, t=2, u=2, preferences=CYCLE, symmetry="cyclic"
    ).witness.profile.counts() == dict.fromkeys(CYCLE, 1)
    assert exists(g=4, preferences="single-peaked", symmetry="(1 4)(2 3)").verdict == "inconclusive"


@pytest.mark.parametrize(
    ("domain", "t", "u", "marks"),
    [("single-peaked", 2, 3, "YYYYYYY"), ("single-peaked", 2, 2, "YYYYYY"), ("top-2", 2, 3, "YY..")],
)
def test_the_known_values_of_synthesis(domain, t, u, marks):
    cells = synthesize(g=3, n=f"1..{len(marks)}", t=t, u=u, preferences=domain).results
    assert "".join({"possible": "Y", "impossible": "."}[cell.verdict] for cell in cells) == marks


@pytest.mark.parametrize(
    "domain", ["top-1", CYCLE, MIXED, [(3, 1, 2), (3, 2, 1), (2, 3, 1), (1, 3, 2), (2, 1, 3)]]
)
def test_synthesis_agrees_with_the_oracle(domain):
    for cell in synthesize(g=3, n="2..4", t=2, u="2..3", preferences=domain).results:
        profiles = oracle.all_profiles(3, cell.n, domain, True)
        possible = oracle.solvable(
            profiles, lambda each, u=cell.u: naive.stable_menus(each, 3, 2, u), 3, domain
        )
        assert cell.verdict == ("possible" if possible else "impossible"), cell


def test_what_is_stored_does_not_need_the_file(tmp_path):
    file, table = ballots_file(tmp_path / "held.txt", MIXED), tmp_path / "table.json"
    synthesize(g=3, n=2, t=1, u=2, preferences=file, save=table)
    report = json.loads(json.dumps(audit("popular", n="1..3", t=2, u=2, preferences=str(file)).to_json()))
    file.unlink()
    result = audit(table)
    assert (result.exit_code, result["stability"].profiles) == (0, 15)
    assert result["stability"].scope.preferences == str(file)
    assert replay(report).replays[0].stands
    with pytest.raises(InputError, match="no answers for g = 3, complete rankings"):
        audit(table, preferences="complete")
    report["results"][0]["scope"]["rankings"] = [[1]]
    with pytest.raises(InputError, match=r"is not one of .*held\.txt"):
        replay(report)


@pytest.mark.slow
def test_a_checkpoint_and_the_caches_notice_that_the_file_changed(tmp_path):
    file = tmp_path / "held.txt"
    options = {"n": 2, "t": 1, "u": 1, "preferences": file, "specs": "anonymity", "engine": "exhaustive"}
    ballots_file(file, CYCLE)
    assert audit("popular", checkpoint=tmp_path / "saved", **options)["anonymity"].profiles == 6
    assert "checkpoint" in audit("popular", checkpoint=tmp_path / "saved", **options)["anonymity"].notes[0]
    ballots_file(file, MIXED)
    assert audit("popular", **options)["anonymity"].profiles == 15
    with pytest.raises(InputError, match="differs in scope"):
        audit("popular", checkpoint=tmp_path / "saved", **options)


def test_a_declared_domain_is_the_default(tmp_path):
    cell = {"n": 2, "t": 1, "u": 1}
    declared = mechanism(preferences="single-peaked")(last_stable)
    assert audit(declared, **cell)["stability"].scope.preferences == "single-peaked"
    assert "meant for single-peaked rankings" in audit(declared, preferences="complete", **cell).notices[0]
    assert not audit(declared, preferences=[(2, 1, 3)], **cell).notices
    ballots_file(tmp_path / "held.txt", CROSSING[:3])
    (tmp_path / "rule.py").write_text(
        "import auditor\n@auditor.mechanism(preferences='held.txt')\ndef rule(problem):\n    return set()\n"
    )
    result = audit(tmp_path / "rule.py", **cell)["anonymity"]
    assert (result.verdict, result.scope.g, result.profiles) == ("holds", 4, 6)


def test_a_table_solves_any_ballots_of_its_domain(tmp_path):
    synthesize(g=3, n=2, t=1, u=1, preferences="top-1", save=tmp_path / "table.json")
    options = {"t": 1, "u": 1, "mechanism": tmp_path / "table.json"}
    assert solve(read_ballots([(1,), (3,)], names=list("abc")), **options).exit_code == 0
    with pytest.raises(InputError, match="no answers"):
        solve(read_ballots([(1, 2), (3,)]), **options)


def test_two_files_are_matched_by_the_names_of_their_goods():
    ballots = read_ballots([(1, 2, 3), (3, 2, 1)], names=["art", "bio", "chem"])
    domain = read_ballots([(1, 2), (3,)], names=["chem", "art", "bio"])
    result = audit("popular", profile=ballots, preferences=domain, t=1, u=1)
    assert list(result["stability"].scope.rankings) == [(3, 1), (2,)]
    assert "2 of the real ballots" in result.notices[0]
    with pytest.raises(InputError, match="has the good 'drama'"):
        audit("popular", profile=ballots, preferences=read_ballots([(1,)], names=["drama"]), t=1, u=1)


def test_the_reduction_runs_where_every_complete_ranking_is_allowed():
    for domain in ("top-3", list(permutations((1, 2, 3)))):
        assert reduce(last_stable, g=3, t=2, preferences=domain)["strategyproofness"].verdict == "violated"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exists(g=3, preferences="top-0"), "K must be at least 1"),
        (lambda: exists(g=3, preferences="top-two"), "as in top-2"),
        (lambda: exists(g=3, preferences="single-peak"), "Did you mean 'single-peaked'"),
        (lambda: exists(g=3, preferences="missing.soi"), r"cannot take the preferences.*missing\.soi"),
        (lambda: exists(g=3, preferences=[]), "cannot take the preferences"),
        (lambda: exists(g=4, preferences=CYCLE), "g = 3 goods, not 4"),
        (lambda: exists(g=3, preferences="single-peaked", symmetry="cyclic"), "makes no sense"),
        (lambda: audit("popular", preferences="single-peaked", specs="neutrality"), "makes no sense"),
        (lambda: synthesize(g=3, n=2, t=1, u=1, preferences=CYCLE, specs="neutrality"), "makes no sense"),
        (lambda: reduce("popular", g=3, t=2, preferences="top-2"), "needs every complete ranking"),
        (lambda: mechanism(preferences="top-0")(last_stable), "K must be at least 1"),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
