"""The check by CPython, against a prover that has been made to misread `max` as `min`."""

import math
import random
import sys
from fractions import Fraction
from typing import NamedTuple

import pytest

from auditor import audit, diff, where
from auditor.engines.prover import checking, samples
from auditor.engines.prover.python.interpreter.registry import MODELS
from auditor.engines.prover.python.machine.observations import Observations
from auditor.engines.prover.python.operations import containers, operators
from auditor.engines.prover.python.values.classes import special_method as honest
from auditor.engines.prover.reasons import OUR_FAULT
from auditor.engines.prover.samples import MOST_COSTLY_AGENTS, Samples
from auditor.model.region import default_region
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import Undecided
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.running import findings, first_finding, proved, subject_of
from tests.auditor.engines.prover.zoo import trap

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker inherits a patch")


@pytest.fixture
def misread(monkeypatch):
    return lambda: monkeypatch.setitem(MODELS, max, MODELS[min])


def in_a_loop(p):
    total = 0
    for ranking in p.rankings:
        total += max(ranking[0], p.t - p.t + p.n) > 4000
    return total > 4000


def in_a_list(p):
    return 7000 in sorted([0, p.n], key=lambda x: -max(x, 0))[:1]


TRAPS = {
    "a value that decides on one profile": lambda p: max(p.n, 0) == 7000,
    "a line that one profile reaches": lambda p: p.n == 7000 and p.first_choices(1) == 37 and max(p.t, 0) > 0,
    "a line that takes too many agents to reach": lambda p: len(p.rankings) > 10**6 and max(p.t, 0) > 0,
    "a line behind a large float": lambda p: len(p.rankings) > 1e6 and max(p.t, 0) > 0,
    "a total over the agents": in_a_loop,
    "the order of a list": in_a_list,
    "a rare outcome of a comparison": lambda p: max(int(p.n == 7000), 0),
    "a line that only CPython reaches": lambda p: (p.t if max(p.n, 0) else 0) == 7000,
}


@pytest.mark.parametrize("name", TRAPS)
def test_a_wrong_value_stops_a_proof_whose_menus_are_nearly_always_right(name, misread, monkeypatch):
    test = TRAPS[name]
    assert first_finding(trap(lambda p: test(p) and p.n < 0)).verdict == "holds"
    misread()
    found = first_finding(trap(test))
    assert found.verdict == "inconclusive" and not found.details.get("covered")
    assert "misread `" in found.details["reason"] and OUR_FAULT in found.details["reason"]
    monkeypatch.setattr(checking, "check", lambda *_: None)
    assert first_finding(trap(test)).verdict == "holds", "without the check, the proof would be false"


def assert_that_only_this_part_catches(test, misread, switch_off):
    assert first_finding(trap(lambda p: test(p) and p.n < 0)).verdict == "holds"
    misread()
    assert "misread `" in first_finding(trap(test)).details["reason"]
    switch_off()
    assert first_finding(trap(test)).verdict == "holds", "without this part, the proof would be false"


class Tally(NamedTuple):
    votes: int

    def __add__(self, more):
        return Tally(self.votes + more)

    def __iadd__(self, more):
        return Tally(self.votes + more - (more == 7000))


def test_a_function_that_only_cpython_calls_stops_a_proof(monkeypatch):
    def rule(p):
        total = Tally(0)
        total += p.n
        return set() if total.votes != p.n and p.first_choices(1) % 1000 == 37 else majority(p)

    assert first_finding(rule).verdict == "violated"
    monkeypatch.setattr(operators, "special_method", lambda x, name: name != "__iadd__" and honest(x, name))
    assert "misread the code that calls `__iadd__`" in first_finding(rule).details["reason"]
    monkeypatch.setattr(checking, "_overlooked", lambda *_: "")
    assert first_finding(rule).verdict == "holds", "without this part, the proof would be false"


@needs_fork
def test_state_that_the_gate_missed_and_only_a_large_case_changes_stops_a_proof(monkeypatch):
    seen = []

    def is_due():
        seen.append(0)
        return len(seen) > 10**6

    def rule(p):
        return set() if p.n == 4001 and is_due() else majority(p)

    monkeypatch.setattr("auditor.plugins.trust.assessment.check_calls", lambda _: None)
    assert "changes `seen`" in audit(rule, g=2, specs="stability", engine="z3")["stability"].reason
    monkeypatch.setattr(checking, "_keeps_no_state", lambda *_: None)
    assert audit(rule, g=2, specs="stability", engine="z3")["stability"].verdict == "holds"


def test_an_exception_on_a_line_that_only_a_scaled_down_copy_reaches_stops_a_proof(monkeypatch):
    rule = trap(lambda p: len(p.rankings) > 10**6 and Fraction(0.5, p.t) > 1)
    assert "misread" not in first_finding(rule).details["reason"]
    monkeypatch.setitem(MODELS, Fraction, lambda *_: Fraction(1, 2))
    assert "misread the answer in a scaled-down copy" in first_finding(rule).details["reason"]


def test_a_line_that_not_even_a_scaled_down_copy_reaches_stops_a_proof():
    def behind(size):
        return first_finding(trap(lambda p: len(p.rankings) // size > size and max(p.t, 0) < 0))

    assert behind(50).verdict == "holds"
    assert "is reached only with more than 20,000 agents" in behind(500).details["reason"]


def test_a_line_behind_a_rare_product_is_checked(misread, monkeypatch):
    monkeypatch.setattr(samples, "AIMING_SECONDS", 30)
    assert_that_only_this_part_catches(
        lambda p: p.first_choices(1) * p.first_choices(2) == 4321 and p.n < 4000 and max(p.t, 0) > 0,
        misread,
        lambda: monkeypatch.setattr(samples, "_multiplies", lambda _: False),
    )


def after_two_draws(p):
    lot = random.Random(p.n)
    return lot.random() < 1e-9 and lot.choice(range(10**4, 10**4 + 2)) % 2 and max(p.t, 0) > 0


def alternates(ballots):
    return len(ballots) > 6 and all(ballots[place] != ballots[place + 1] for place in range(6))


RARE_DRAWS = {
    "an end of the range": lambda p: not random.Random(p.n).randrange(10**6) and max(p.t, 0) > 0,
    "a constant": lambda p: random.Random(p.n).randint(1, 10**6) == 777 and max(p.t, 0) > 0,
    "a narrow window": lambda p: 0.3 < random.Random(p.n).random() < 0.3000001 and max(p.t, 0) > 0,
    "a rare case too": lambda p: p.n == 7000 and not random.Random(p.t).randrange(10**6) and max(p.t, 0) > 0,
    "two draws": after_two_draws,
    "a rare order": lambda p: alternates(p.rankings) and max(p.t, 0) > 0,
}


@pytest.mark.parametrize("name", RARE_DRAWS)
def test_a_line_behind_a_rare_draw_or_order_is_checked(name, misread, monkeypatch):
    def switch_off():
        monkeypatch.setattr(checking, "RIGGED_CALLS", 0)
        monkeypatch.setattr(Samples, "missed", lambda *_: None)

    monkeypatch.setattr(checking, "RIGGED_SECONDS", math.inf)
    assert_that_only_this_part_catches(RARE_DRAWS[name], misread, switch_off)


def test_a_line_that_no_rigged_draw_reaches_stops_a_proof():
    def behind(remainder):
        return first_finding(
            trap(lambda p: 7919 * random.Random(p.n).randrange(10**9) % 10**9 == remainder and p.n < 0)
        )

    assert behind(0).verdict == "holds"
    assert "some draw may lead to line" in behind(12345).details["reason"]


def is_rare(count):
    return max(count, 0) == 7000


def test_a_helper_is_checked_although_cpython_ran_one_of_its_calls(misread, monkeypatch):
    assert_that_only_this_part_catches(
        lambda p: is_rare(0) or is_rare(p.n),
        misread,
        lambda: monkeypatch.setattr(Observations, "hides_some", False),
    )


def at_two_ties(p):
    # The solver keeps what it can of its last case, so a third tie must come between the two.
    ties = p.first_choices(1) == 37, p.n == 20, p.first_choices(2) == 64
    return max(ties[0] * ties[2], 0)


def at_two_remainders(p):
    ties = p.first_choices(1) % 7 == 6, p.n == 20, p.first_choices(2) % 8 == 7
    return max(ties[0] * ties[2], 0)


def test_two_remainders_are_tried_together():
    subject = subject_of(trap(at_two_remainders))
    counts = [case.profile.counts() for case in Samples(subject, subject.scope)._aimed()]
    assert any(each.get((1, 2), 0) % 7 == 6 and each.get((2, 1), 0) % 8 == 7 for each in counts)


def test_a_value_is_checked_where_two_rare_ties_meet(misread, monkeypatch):
    assert_that_only_this_part_catches(
        at_two_ties, misread, lambda: monkeypatch.setattr(Samples, "_coincidences", lambda _: ())
    )


def in_a_shared_list(p):
    kept = []
    for _ in p.rankings:
        kept = kept or [0]
    kept.append(p.n)
    kept.reverse()
    return kept == [7000, 0]


def test_the_content_of_an_object_that_a_loop_left_is_checked(monkeypatch):
    as_it_stands = containers.as_it_stands

    def unless_shared(run, value):
        return value if getattr(value, "shared", None) else as_it_stands(run, value)

    assert_that_only_this_part_catches(
        in_a_shared_list,
        lambda: monkeypatch.setitem(MODELS, list.reverse, lambda *_: None),
        lambda: monkeypatch.setattr(containers, "as_it_stands", unless_shared),
    )


def test_the_reason_names_the_expression_and_the_case(misread):
    misread()
    reason = first_finding(trap(TRAPS["a value that decides on one profile"])).details["reason"]
    assert "`max(p.n, 0)` at line" in reason and "which gives 1, for t = 1, u = 1 and 1 × " in reason


def test_the_check_covers_the_profiles_from_which_agents_stay_away(misread):
    rule, options = trap(lambda p: p.n == 9 and max(p.t, 0) < 0), {"n": 10, "specs": ["participation"]}
    assert proved(rule, **options)["participation"].verdict == "holds"
    misread()
    subject = subject_of(rule, Scope(2, Span(10, 10), region=default_region(2)), absent=1)
    with pytest.raises(Undecided, match="misread"):
        checking.check(subject, subject.scope)


def test_the_cases_go_beyond_machine_words_unless_a_call_would_take_that_long():
    def largest(test):
        subject = subject_of(trap(test))
        return max(case.profile.n for case in Samples(subject, subject.scope))

    assert largest(lambda p: p.n < 0) > 2**64
    assert largest(lambda p: len(p.rankings) < 0) <= MOST_COSTLY_AGENTS


def test_the_mechanism_is_left_as_it_was():
    rule = trap(lambda p: p.n < 0)
    code = rule.__code__
    assert first_finding(rule).verdict == "holds"
    assert rule.__code__ is code


def refuse(*_):
    raise Undecided("the check failed")


def test_no_witness_is_minimal_and_nothing_is_covered_unless_the_check_passes(monkeypatch):
    rule = trap(lambda p: p.n >= 50)
    assert list(findings(rule))[-1].details["witness"].minimal
    monkeypatch.setattr(checking, "check", refuse)
    steps = list(findings(rule))
    assert steps[-1].verdict == "violated"
    assert not any(step.details["witness"].minimal or step.details.get("covered") for step in steps)


@needs_fork
def test_a_failed_check_is_not_tried_again(monkeypatch):
    outcomes = iter([refuse, lambda: None])
    monkeypatch.setattr(checking, "check", lambda *_: next(outcomes)())
    assert {result.verdict for result in proved("majority").values()} == {"inconclusive"}


@needs_fork
def test_no_command_claims_anything_about_every_n_unless_the_check_passes(monkeypatch):
    def claims(timeout):
        return (
            audit(majority, specs="stability", timeout=timeout).results[0].verdict == "holds",
            diff(majority, lambda p: majority(p), timeout=timeout).verdict == "same",
            where(majority, specs="stability", timeout=timeout).proved,
        )

    assert claims(60) == (True, True, True)
    monkeypatch.setattr(checking, "check", refuse)
    monkeypatch.setattr("auditor.engines.tiling.covering.check", refuse)
    assert claims(1) == (False, False, False)
