"""Misreports where the first agents have a special role, against enumeration of the ordered profiles."""

import random

import pytest

from auditor import audit
from auditor.engines.prover.python.operations import positions
from auditor.engines.prover.search import Search
from auditor.model.scope import Scope, Span
from auditor.plugins.registry import load_spec
from auditor.runtime.budget import Budget
from tests.auditor.engines.prover.grammar import mechanism_of
from tests.auditor.engines.prover.running import subject_of

VOTES = [
    "sum(r[0] == 1 for r in R[{a} : {b}])",
    "sum(r[0] == 1 for r in R[{a} :])",
    "sum(r[0] == 1 for r in R[: {b}][{a} :])",
    "sum(top == 1 for top in [r[0] for r in R][: {b}])",
    "(p.n > {a} and R[{a}][0] == 1)",
    "(R[-1][0] == 1)",
    "sum((2 if i < {b} else 1) for i, r in enumerate(R) if r[0] == 1)",
    "sum(i == {a} for i, r in enumerate(R, 1) if r[0] == 1)",
    "p.first_choices(1)",
]


def weighted_vote(seed):
    chance = random.Random(seed)
    parts = (
        f"{chance.choice([1, 2, 3, -2, -3])} * "
        + vote.format(a=chance.randrange(4), b=chance.randrange(1, 6))
        for vote in chance.choices(VOTES, k=2)
    )
    quota = chance.choice(["0", "1", "2", "p.n"])
    return f"def rule(p):\n    R = p.rankings\n    return [1] if {' + '.join(parts)} >= {quota} else [2]\n"


def seated_verdict(rule, spec):
    """That of the translation with seats alone. In an audit, the plain one would find the witnesses first."""
    subject = subject_of(rule, Scope(2, t=Span(1, 1), u=Span(1, 1))).with_seats(Budget.of(60))
    *_, last = Search(load_spec(spec)[0], subject).turn(Budget.of(60))
    assert "misread" not in last.details.get("reason", "")
    return last


@pytest.mark.slow(keep_one_in=4)
@pytest.mark.parametrize("first", range(0, 40, 10))
@pytest.mark.parametrize("spec", ["strategyproofness", "group-strategyproofness"])
def test_no_claim_about_a_weighted_vote_contradicts_enumeration(spec, first):
    verdicts = []
    for source in map(weighted_vote, range(first, first + 10)):
        rule = mechanism_of(source)
        ours = seated_verdict(rule, spec)
        true = audit(rule, g=2, n="1..8", t=1, u=1, specs=spec, engine="exhaustive").results[0]
        verdicts.append(ours.verdict)
        if true.verdict == "violated":
            witness, covered = ours.details.get("witness"), ours.details.get("covered")
            assert ours.verdict != "holds" and not (covered and covered.admits(true.witness.n, 1, 1)), source
            assert not (witness and witness.minimal and witness.n > true.witness.n), source
    assert "holds" in verdicts and set(verdicts) != {"holds"}


def by_seniority(third):
    def rule(p):
        totals = {1: 0, 2: 0}
        for place, ranking in enumerate(p.rankings):
            totals[ranking[0]] += 3 if place < 2 else third if place == 2 and p.n > 5000 else 1
        return [2] if totals[2] > totals[1] else [1]

    return rule


def verdict_of(rule, g=2, spec="strategyproofness"):
    return audit(rule, g=g, specs=spec, engine="z3").results[0].verdict


def test_a_vote_by_seniority_is_proved_unless_some_weight_is_negative():
    assert verdict_of(by_seniority(2)) == "holds"
    assert verdict_of(by_seniority(-2)) != "holds"


def test_a_dictator_cannot_gain_by_a_misreport():
    assert verdict_of(lambda p: p.rankings[0][:1], g=3) == "holds"
    assert verdict_of(lambda p: p.rankings[0][p.n > 5000 :][:1], g=3) != "holds"


def test_staying_away_moves_the_seats():
    def rule(p):
        return p.rankings[0][:1] if p.n != 5000 else p.rankings[1][:1]

    assert verdict_of(rule) == "holds"
    assert verdict_of(rule, spec="participation") != "holds"


def test_cpython_checks_who_has_each_seat(monkeypatch):
    rule, parted = mechanism_of("def rule(p):\n    return p.rankings[p.n > 1][:1]\n"), positions.parted
    assert seated_verdict(rule, "strategyproofness").verdict == "holds"

    def one_seat_on(run, series):
        front, rest = parted(run, series)
        pairs = zip(front.entries, front.entries[::-1], strict=True)
        return type(front)(entry._replace(value=other.value) for entry, other in pairs), rest

    monkeypatch.setattr(positions, "parted", one_seat_on)
    with pytest.raises(AssertionError, match="misread"):
        seated_verdict(rule, "strategyproofness")
