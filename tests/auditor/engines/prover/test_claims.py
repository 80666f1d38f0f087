"""`minimal`, `covered` and `holds` at each step of a search, where the first bad profile is known."""

import pytest

from auditor.engines.prover import checking, subject
from auditor.model.region import default_region
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import Undecided
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.running import findings, first_finding, subject_of
from tests.auditor.engines.prover.zoo import trap


@pytest.fixture(autouse=True)
def no_check_by_cpython(monkeypatch):
    monkeypatch.setattr(checking, "check", lambda *_: None)


def up_to(most):
    return Scope(2, Span(1, most), region=default_region(2))


@pytest.mark.parametrize("first", [1, 2, 4, 5, 6, 13])
def test_a_witness_is_minimal_at_the_first_bad_n_and_no_other(first):
    witnesses = [step.details["witness"] for step in findings(trap(lambda p: p.n == first or p.n > 20))]
    assert {witness.n for witness in witnesses if witness.minimal} == {first}


# The solver cannot rule out a violation with 6 agents, and a plain call does not confirm one.
HIDDEN = {
    "declined": lambda p: p.n == 6 and p._n < 0,
    "unseen": lambda p: p.n == 6 and hash(p.u) == 10**9,
}


@pytest.mark.parametrize("name", HIDDEN)
def test_nothing_is_claimed_past_a_case_that_stays_open(name):
    hidden = HIDDEN[name]
    assert first_finding(trap(hidden), scope=up_to(5)).verdict == "holds"
    for step in findings(trap(hidden), scope=up_to(9)):
        covered = step.details.get("covered")
        assert step.verdict == "inconclusive" and not (covered and 6 in covered.n)
    steps = list(findings(trap(lambda p: hidden(p) or p.n == 8), scope=up_to(9)))
    assert steps[-1].details["witness"].n == 8 and not steps[-1].details["witness"].minimal


def test_a_case_that_only_raises_stops_a_proof():
    def dividing_at(n):
        return lambda p: majority(p) if 1 // (p.n - n) < 2 else None

    assert first_finding(dividing_at(0)).verdict == "holds"
    assert first_finding(dividing_at(5000)).verdict == "error"


def test_a_test_is_possible_unless_the_solver_has_ruled_it_out(monkeypatch):
    def give_up(*_):
        raise Undecided("unknown")

    def is_possible():
        made = subject_of(majority)
        return made.possible(subject.terms.less(made.problem.u, made.problem.t))

    assert not is_possible()
    monkeypatch.setattr(subject.Subject, "glance", give_up)
    assert is_possible()


@pytest.mark.parametrize("favoured", [(1,), (3,), (1, 2, 3)])
def test_neutrality_is_refuted_whichever_good_is_favoured(favoured):
    found = first_finding(lambda p: favoured if p.n == 50 else (), "neutrality", Scope(3))
    assert found.verdict == ("holds" if len(favoured) == 3 else "violated")
