import random

import pytest

from auditor import audit, spec, synthesize
from auditor.commands.synthesize import cell
from auditor.commands.synthesize.cell import Wanted, decide
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Domain
from auditor.plugins.registry import load_specs
from tests import naive
from tests.auditor.commands.synthesize.oracle import all_profiles, solvable

KNOWN = [
    (3, "complete", 2, 3, "YY.YYYY"),
    (3, "complete", 2, 4, "YYYYYYY"),
    (3, "complete", 3, 5, "YYYY..Y.Y"),
    (2, "truncated", 2, 2, "Y....."),
    (2, "truncated", 2, 3, "YYYYYY"),
    (4, "complete", 2, 3, "YY."),
]


def decided(g, n, t, u, preferences="complete", specs=None, coalition=None, **wanted):
    question = Question(g, n, t, u, preferences, tuple(load_specs(specs, coalition=coalition)))
    return decide(question, Wanted(wanted.get("proof", False), frozenset(wanted.get("files", ()))))


def audit_saved(answer, path, specs=None):
    path.write_text(answer.files["save"])
    return audit(str(path), engine="exhaustive", specs=specs)


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize(("g", "preferences", "t", "u", "row"), KNOWN)
def test_the_known_rows_and_every_saved_mechanism_in_them(g, preferences, t, u, row, tmp_path):
    for n, mark in enumerate(row, 1):
        answer = decided(g, n, t, u, preferences, files=["save"])
        assert answer.cell.verdict == ("possible" if mark == "Y" else "impossible"), n
        if mark == "Y":
            results = audit_saved(answer, tmp_path / "table.json").results
            assert [(each.verdict, each.profiles) for each in results] == [
                ("holds", answer.cell.profiles)
            ] * 3


@pytest.mark.parametrize("n", range(1, 6))
def test_without_anonymity_the_gap_at_three_agents_closes(n, tmp_path):
    specs = ["stability", "strategyproofness"]
    answer = decided(3, n, 2, 3, specs=specs, files=["save"])
    assert (answer.cell.verdict, answer.cell.anonymous) == ("possible", n != 3)
    assert audit_saved(answer, tmp_path / "table.json", specs).exit_code == 0
    assert audit_saved(answer, tmp_path / "table.json", ["anonymity"]).exit_code == (n == 3)


@pytest.mark.parametrize("g", [3, 4, 5, 6])
def test_the_impossibility_of_the_paper(g):
    (found,) = synthesize(g=g, n=3, t=2, u=3).results
    assert (found.verdict, found.cause) == ("impossible", "clash")
    assert found.subdomain == (None if g == 3 else Domain(3, truncated=False))
    assert found.screened == (g < 6)
    assert len(found.proof.argument.all_steps) <= 7


@pytest.mark.slow(keep_one_in=6)
@pytest.mark.parametrize("anonymous", [True, False])
@pytest.mark.parametrize(("coalition", "neutral"), [(1, False), (2, False), (3, False), (1, True), (0, True)])
def test_agrees_with_a_direct_encoding(anonymous, coalition, neutral):
    specs = ["stability", *["anonymity"] * anonymous, *["neutrality"] * neutral]
    specs += {0: [], 1: ["strategyproofness"]}.get(coalition, ["group-strategyproofness"])
    cells = [(2, "truncated", n, t, u) for n in (2, 3) for t, u in [(1, 1), (2, 1), (2, 2), (2, 3), (3, 3)]]
    cells += [(3, "complete", 2, 2, 2), (3, "complete", 2, 1, 2), (1, "truncated", 3, 2, 2)]
    cells += [(3, "complete", 3, 2, 3)] * (anonymous or coalition < 3)
    cells += [(3, "complete", 4, 2, 3), (3, "truncated", 2, 2, 2)] * (anonymous and coalition < 3)
    verdicts = set()
    for g, preferences, n, t, u in cells:
        expected = solvable(
            all_profiles(g, n, preferences, anonymous),
            lambda profile: naive.stable_menus(profile, g, t, u),  # noqa: B023
            g,
            preferences,
            anonymous=anonymous,
            coalition=coalition,
            neutral=neutral,
        )
        found = decided(g, n, t, u, preferences, specs, coalition if coalition > 1 else None, proof=True).cell
        assert found.verdict == ("possible" if expected else "impossible"), (g, preferences, n, t, u)
        verdicts.add(found.verdict)
    assert len(verdicts) == 2


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(("g", "preferences", "n"), [(2, "truncated", 3), (3, "complete", 2)])
@pytest.mark.parametrize("coalition", [1, 2])
def test_agrees_with_a_direct_encoding_on_arbitrary_specs(g, preferences, n, coalition):
    rng, verdicts = random.Random(coalition), set()
    profiles = all_profiles(g, n, preferences, anonymous=True)
    for _ in range(8):
        menus = naive.menus(g)
        allowed = dict.fromkeys(profiles, menus)
        narrowed = {profile: rng.sample(menus, rng.randint(1, 2)) for profile in rng.sample(profiles, 4)}
        allowed |= narrowed

        @spec
        def arbitrary(terms, menu, narrowed=narrowed):
            banned = (profile for profile, kept in narrowed.items() if menu not in kept)
            return ~terms.any(terms.all(terms.count(r) == each.count(r) for r in each) for each in banned)

        incentive = "strategyproofness" if coalition == 1 else "group-strategyproofness"
        found = decided(g, n, 1, 1, preferences, [arbitrary, "anonymity", incentive], proof=True).cell
        expected = solvable(profiles, allowed.get, g, preferences, coalition=coalition)
        assert found.verdict == ("possible" if expected else "impossible")
        verdicts.add(found.verdict)
    assert len(verdicts) == 2


def test_a_profile_without_a_stable_menu_is_not_a_clash():
    (found,) = synthesize(g=3, n=6, t=3, u=4).results
    assert (found.verdict, found.cause) == ("impossible", "no-menu")
    assert naive.stable_menus(found.proof.profiles[0].rankings(), 3, 3, 4) == []


def test_a_clash_on_a_sub_domain_does_not_hide_a_profile_without_a_menu():
    assert decided(2, 3, 2, 2, "truncated").cell.cause == "clash"
    assert decided(3, 3, 2, 2, "truncated").cell.cause == "no-menu"


def test_possible_on_a_sub_domain_says_nothing(monkeypatch):
    assert decided(3, 4, 2, 3).cell.verdict == "possible"
    assert decided(4, 4, 2, 3).cell.verdict == "impossible"
    monkeypatch.setattr(cell, "MAX_CLAUSES", 100_000)
    found = decided(4, 4, 2, 3).cell
    assert found.verdict == "inconclusive" and "too large" in found.reason


@pytest.mark.parametrize(("g", "n"), [(3, 10**25), (1, 10**25), (2, 10**400), (9, 1), (10**6, 3), (7, 4)])
def test_a_hopeless_cell_is_inconclusive(g, n):
    result = synthesize(g=g, n=n, t=2, u=9)
    assert (result.results[0].verdict, result.exit_code) == ("inconclusive", 3)


def test_many_agents_over_few_rankings():
    assert decided(2, 1000, 300, 400).cell.profiles == 1001
    assert decided(1, 1000, 300, 400).cell.profiles == 1


def test_a_spec_is_computed_exactly_beyond_machine_integers():
    @spec
    def huge(terms, menu):
        return terms.demand(1) * 2**64 > 0

    assert decided(2, 2, 1, 1, specs=[huge]).cell.verdict == "possible"


def test_quorum_is_proved_for_every_n_and_fails_outside_its_region():
    specs = ["stability", "anonymity", "neutrality", "group-strategyproofness", "participation"]
    proved = audit("quorum", engine="z3", specs=["strategyproofness", *specs])
    assert {(each.verdict, each.engine) for each in proved.results} == {("holds", "z3")}
    assert all(each.scope.preferences == "truncated" and not each.scope.n.bounded for each in proved.results)
    assert audit("quorum", engine="exhaustive", n="1..6", t="1..3", specs=specs).exit_code == 0
    assert audit("quorum", engine="exhaustive", n=2, t=2, u=2)["stability"].verdict == "violated"


@pytest.mark.parametrize("n", range(2, 8))
def test_swaps_alone_decide_neutrality(n, monkeypatch):
    specs = ["stability", "anonymity", "neutrality", "strategyproofness"]
    expected = decided(3, n, 2, 4, specs=specs).cell.verdict
    monkeypatch.setattr(cell, "_MAX_CLAUSES_FOR_ALL_RENAMINGS", 0)
    assert decided(3, n, 2, 4, specs=specs).cell.verdict == expected != "inconclusive"
