import re

import pytest

from auditor import audit
from auditor.engines.prover import checking
from auditor.engines.prover.reasons import OUR_FAULT
from auditor.plugins.registry import MECHANISMS
from auditor.plugins.trust.assessment import examine
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.constructs import EXACT, INEXACT, function_of
from tests.auditor.engines.prover.running import findings, first_finding, proved
from tests.auditor.engines.prover.zoo import DECLINED, FOLLOWED, STATEFUL, UNUSUAL, trap


@pytest.fixture(autouse=True)
def no_plain_calls_before_a_proof(monkeypatch):
    """The translation must be right without that second guard, which also takes most of the time."""
    monkeypatch.setattr(checking, "check", lambda *_: None)


@pytest.mark.parametrize("name", [*FOLLOWED, *UNUSUAL, *EXACT])
def test_a_trap_is_found_and_its_harmless_twin_is_proved(name):
    test = (FOLLOWED | UNUSUAL).get(name) or function_of(EXACT[name])
    found = first_finding(trap(test))
    assert found.verdict == "violated", found.details
    assert found.details["witness"].n >= 4999
    twin = first_finding(trap(lambda p: test(p) and p.n < 4999))
    assert twin.verdict == "holds", twin.details


@pytest.mark.parametrize("name", INEXACT)
def test_an_inexact_value_hides_no_trap_and_stops_no_proof_that_is_free_of_it(name):
    test = function_of(INEXACT[name])
    found = next(findings(trap(test)))
    assert found.verdict in ("inconclusive", "violated")
    assert OUR_FAULT not in found.details.get("reason", "")
    twin = first_finding(lambda p: majority(p) if test(p) else set(majority(p)))
    assert twin.verdict == "holds", twin.details


@pytest.mark.parametrize("name", [name for name in DECLINED if name != "loop"])
def test_code_that_cannot_be_followed_never_holds(name):
    found = next(findings(trap(DECLINED[name])))
    assert found.verdict in ("inconclusive", "violated")
    assert found.verdict == "violated" or re.search(
        r"zoo\.py, line \d+: the mechanism .+", found.details["reason"]
    )
    test = DECLINED[name]
    twin = first_finding(trap(lambda p: p.first_choices(1) > p.n and test(p)))
    assert twin.verdict == "holds", "code that no case reaches stops no proof"


def test_a_while_loop_of_n_rounds_never_holds():
    result = proved(trap(DECLINED["loop"]), ["stability"], timeout=2)["stability"]
    assert result.verdict in ("inconclusive", "violated")


@pytest.mark.parametrize("name", STATEFUL)
def test_code_with_a_hidden_input_never_holds(name):
    for result in audit(trap(STATEFUL[name]), g=2, specs=["stability", "anonymity"], engine="z3").results:
        assert result.verdict in ("inconclusive", "violated") and result.covered is None
        assert result.verdict == "violated" or re.search(
            r"zoo\.py, line \d+: the mechanism .+", result.reason
        )


@pytest.mark.parametrize("name", STATEFUL)
def test_inspection_names_the_line_of_a_hidden_input(name):
    assert re.search(r"zoo\.py, line \d+", examine(trap(STATEFUL[name])).cause)


@pytest.mark.parametrize("name", FOLLOWED)
def test_inspection_passes_ordinary_code(name):
    assert examine(trap(FOLLOWED[name])).cause is None


def test_inspection_passes_the_built_in_mechanisms():
    assert {examine(each).opaque for each in MECHANISMS.built_in().values()} == {None}
