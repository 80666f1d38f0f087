import os
import re
from dataclasses import replace
from itertools import combinations

import pytest

from auditor.engines.prover import engine
from auditor.engines.prover.search import Search
from auditor.model.errors import InputError
from auditor.model.scope import Span
from auditor.model.spec import spec
from auditor.plugins.registry import load_spec
from auditor.runtime.budget import INTERRUPTED, Budget
from auditor_mechanisms.majority import majority
from tests import naive
from tests.auditor.commands.exists.test_command import second_opinion
from tests.auditor.engines.prover.running import findings, proved, subject_of
from tests.auditor.engines.prover.zoo import trap


def verdicts(results):
    return [str(result.verdict) for result in results.values()]


def test_majority_is_proved_for_every_n():
    results = proved("majority")
    assert verdicts(results) == ["holds"] * 3
    assert {(r.engine, r.profiles, r.scope.n, r.notes) for r in results.values()} == {
        ("z3", None, Span(), ())
    }


@pytest.mark.slow(keep_one_in=5)
@pytest.mark.parametrize(
    ("name", "g", "preferences"),
    [
        ("greedy", 3, "truncated"),
        ("greedy-repair", 4, "truncated"),
        *(("largest-stable", g, "truncated") for g in (3, 4, 5)),
        *(("popular", g, "truncated") for g in (3, 4)),
        *(("small-menu", g, domain) for g in (3, 4) for domain in ("complete", "truncated")),
        ("best-stable", 3, "complete"),
        ("structured", 4, "complete"),
    ],
)
def test_the_papers_stability_claims(name, g, preferences):
    assert verdicts(proved(name, ["stability"], g=g, preferences=preferences)) == ["holds"]


@pytest.mark.slow
def test_greedy_cycles_with_four_goods_and_four_agents():
    witness = proved("greedy", ["stability"], g=4)["stability"].witness
    assert (witness.n, witness.t, witness.u, witness.menu, witness.minimal) == (4, 2, 3, None, True)


@pytest.mark.slow
def test_a_manipulation_with_six_goods():
    witness = proved("largest-stable", ["strategyproofness"], g=6, n="1..3")["strategyproofness"].witness
    truth = witness.profile.ranking_of(witness.agent)
    assert naive.value(truth, witness.menu_after) > naive.value(truth, witness.menu)
    assert (witness.n, witness.minimal) == (2, True)


def test_one_manipulable_profile_of_5000_agents():
    def rule(p):
        return {2} if (p.count((1, 2)), p.count((2, 1))) == (3001, 1999) else majority(p)

    witness = proved(rule, ["strategyproofness"])["strategyproofness"].witness
    assert (witness.n, witness.minimal) == (5000, True)


def test_counts_are_used_where_flows_would_be_smaller():
    def rule(p):
        return None if p.count((3, 1)) == 70 and p.count(()) == 7 else next(p.stable_menus())

    witness = proved(rule, ["stability"], g=3, preferences="truncated")["stability"].witness
    assert (witness.profile.counts(), witness.minimal) == ({(): 7, (3, 1): 70}, True)


def test_a_users_spec():
    @spec
    def few_losers(terms, menu):
        return terms.all(terms.first_choices(j) // 100 < 3 for j in terms.goods if j not in menu)

    witness = proved("majority", [few_losers])["few-losers"].witness
    assert (witness.n, witness.t, witness.minimal) == (300, 301, True)


def test_the_scope_is_respected():
    rule = trap(lambda p: p.n == 5000)
    assert verdicts(proved(rule, ["stability"], n="1..4999")) == ["holds"]
    assert verdicts(proved(rule, ["stability"], n="5001..")) == ["holds"]
    assert verdicts(proved(rule, ["stability"], region="u >= t and n % 2 == g - 1")) == ["holds"]
    assert verdicts(proved(rule, ["stability"], n=5000, t=7, u=9)) == ["violated"]


def test_an_empty_scope_never_holds():
    with pytest.raises(InputError, match="the scope is empty"):
        proved("majority", region="u < t and t < u")


def test_staying_away_may_leave_the_scope():
    def rule(p):
        return {1, 2} if p.n == 9 else {1 // (p.n - 19)} & {1}

    assert verdicts(proved(rule, ["participation"], n=10)) == ["violated"]
    assert verdicts(proved(rule, ["participation", "anonymity"], n=20)) == ["error", "holds"]


def test_a_short_range_lets_counts_be_plain_numbers():
    rule = trap(lambda p: len(range(p.n)) == 31 or p.n in {40, 50})
    assert verdicts(proved(rule, ["stability"], n="1..30")) == ["holds"]
    witness = proved(rule, ["stability"], n="1..60")["stability"].witness
    assert (witness.n, witness.minimal) == (31, True)


def test_a_proof_about_floats_says_where_it_stops():
    rule = trap(lambda p: p.n / 1 != p.n)
    result = proved(rule, ["stability"])["stability"]
    assert result.verdict == "holds" and "floats" in result.notes[0]
    assert 10**12 <= result.scope.n.high < 2**53 and result.scope.t == Span()
    assert not proved(rule, ["stability"], n="1..1000000")["stability"].notes
    assert verdicts(proved(rule, ["stability"], n=2**53 + 1)) == ["violated"]


def test_rounding_is_followed_on_a_short_range():
    first = next(n for n in range(10, 200, 10) if 0.7 * n != 7 * n // 10)
    rule = trap(lambda p: p.n % 10 == 0 and 0.7 * p.n != 7 * p.n // 10)
    assert proved(rule, ["stability"], n="1..200")["stability"].witness.n == first


def test_reading_the_order_is_followed():
    def swallows(p):
        try:
            return p.rankings[0][:1] if p.n > 5000 else majority(p)
        except BaseException:
            return majority(p)

    results = proved(swallows, ["stability", "anonymity"])
    assert [(r.verdict, r.witness.n) for r in results.values()] == [("violated", 5001)] * 2


def raises(p):
    if p.n > 10**9:
        raise ValueError(f"{p.n} is too many")
    return majority(p)


def hangs(p):
    while p.n == 5000:
        pass
    return majority(p)


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(
    ("rule", "kind", "n"),
    [
        (raises, "raised", 10**9 + 1),
        (hangs, "hung", 5000),
        (lambda p: {3} if p.n >= 5000 else majority(p), "bad-menu", 5000),
        (lambda p: p.n if p.n >= 5000 else majority(p), "bad-menu", 5000),
        (lambda p: os._exit(0) if p.n == 5000 else majority(p), "exited", 5000),
    ],
)
def test_a_failure_at_large_n_is_an_error(rule, kind, n):
    for result in proved(rule, call_timeout=1).values():
        assert (result.verdict, result.failure.kind, result.failure.case.profile.n) == ("error", kind, n)


def test_a_search_ends_when_its_only_witness_did_not_stand(monkeypatch):
    monkeypatch.setattr("auditor.engines.prover.search.try_witness", lambda *_: None)
    steps = list(findings(lambda p: set() if p.n == 7 else majority(p)))
    assert len(steps) < 100 and {step.verdict for step in steps} == {"inconclusive"}
    assert steps[-1].details["covered"].n.high < 7


@pytest.mark.parametrize(("limit", "minimal"), [(100, False), (10**6, True)])
def test_a_witness_is_not_called_minimal_if_the_scope_was_cut_below_it(limit, minimal):
    search = Search(load_spec("stability")[0], subject_of(lambda p: set() if p.n == 4001 else majority(p)))
    steps = search.turn(Budget.of(60))
    assert next(steps).details["witness"].n == 4001
    # This is what a false alarm about floats does.
    search._scope, search._queries = replace(search._scope, n=Span(1, limit)), {}
    assert list(steps)[-1].details["witness"].minimal == minimal


def interrupt(progress):
    """Press Ctrl-C at the first verdict."""
    if progress.done:
        raise KeyboardInterrupt


@pytest.mark.slow
def test_a_hard_spec_does_not_starve_an_easy_one():
    @spec
    def impossible(terms, menu):
        return terms.n < 1

    @spec
    def pigeonhole(terms, menu):
        digits = [terms.n // 12**i % 12 for i in range(13)]
        return terms.any(a == b for a, b in combinations(digits, 2))

    results = proved("majority", [pigeonhole, impossible], progress=interrupt)
    assert verdicts(results) == ["inconclusive", "violated"]


def test_a_time_out_is_inconclusive():
    result = proved("largest-stable", ["stability"], g=8, timeout=0.5)["stability"]
    assert (result.verdict, result.reason) == ("inconclusive", "the time limit was reached")


@pytest.mark.slow
def test_ctrl_c_keeps_a_witness_that_is_not_yet_minimal(monkeypatch):
    monkeypatch.setattr(engine, "FIRST_TURN_SECONDS", 30)  # On a busy machine too, the first spec ends first.
    results = proved("greedy", ["strategyproofness", "stability"], g=3, progress=interrupt)
    assert results["strategyproofness"].witness.minimal is False
    assert results["stability"].reason == INTERRUPTED


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(
    ("rule", "options", "expected"),
    [
        ("majority", {}, {"stability": "unsat", "strategyproofness": "unsat", "neutrality": "sat"}),
        ("greedy", {"g": 3, "preferences": "truncated"}, {"stability": "unsat", "strategyproofness": "sat"}),
        (trap(lambda p: p.n // 7 == 700), {}, {"stability": "sat", "group-strategyproofness": "unsat"}),
        (lambda p: {r[0] for r in p.rankings}, {}, {"anonymity": "unsat", "uncontestability": "unsat"}),
        ("largest-stable", {"g": 3}, {"stability": "unsat"}),
    ],
)
def test_cvc5_confirms_the_emitted_queries(tmp_path, rule, options, expected):
    results = proved(rule, {*expected, "anonymity"}, emit_smt2=tmp_path / "smt", **options)
    files = {"anonymity-paths": "unsat", **expected}
    for name, status in expected.items():
        if status == "unsat":
            files[f"{name}-paths"] = "unsat"
        elif results[name].witness.n > 1:
            files |= {f"{name}-minimal": "unsat", f"{name}-minimal-paths": "unsat"}
    texts = {path.stem: path.read_text() for path in (tmp_path / "smt").iterdir()}
    # The lemma that some menu is stable has files of its own, and a proof that uses it needs them.
    lemmas = {name: "unsat" for name in texts if name.startswith("exists")}
    assert lemmas or not any("exists-*.smt2" in text for text in texts.values())
    files |= lemmas
    assert {name: re.search(r":status (\w+)", text)[1] for name, text in texts.items()} == files
    for name, text in texts.items():
        bare = tmp_path / "bare.smt2"
        bare.write_text(re.sub(r"\(set-info :status \w+\)", "", text))
        assert second_opinion(bare) == files[name], name


def test_an_unwritable_folder_is_refused_first(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        proved("majority", emit_smt2=tmp_path / "file")
