import re

import pytest

from auditor.plugins.registry import MECHANISMS
from auditor.plugins.trust.assessment import examine
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.running import proved
from tests.auditor.engines.prover.zoo import DECLINED, FOLLOWED, STATEFUL, trap


@pytest.mark.parametrize("name", FOLLOWED)
def test_a_trap_behind_ordinary_code_is_found(name):
    result = proved(trap(FOLLOWED[name]), ["stability"])["stability"]
    assert result.verdict == "violated", result.reason
    assert result.witness.n >= 4999


@pytest.mark.parametrize("name", FOLLOWED)
def test_ordinary_code_is_proved(name):
    test = FOLLOWED[name]

    def rule(p):
        return majority(p) if test(p) else set(majority(p))

    result = proved(rule, ["stability"])["stability"]
    assert result.verdict == "holds", result.reason


@pytest.mark.parametrize("name", [*DECLINED, *STATEFUL])
def test_code_that_cannot_be_followed_never_holds(name):
    results = proved(trap({**DECLINED, **STATEFUL}[name]), ["stability", "anonymity"])
    assert results["stability"].verdict in ("inconclusive", "violated")
    assert results["anonymity"].verdict == "inconclusive"
    assert re.search(r"zoo\.py, line \d+: the mechanism .+\. [A-Z]", results["anonymity"].reason)
    assert results["anonymity"].covered is None or name == "loop"


@pytest.mark.parametrize("name", STATEFUL)
def test_inspection_names_the_line_of_a_hidden_input(name):
    assert re.search(r"zoo\.py, line \d+", examine(trap(STATEFUL[name])).cause)


@pytest.mark.parametrize("name", FOLLOWED)
def test_inspection_passes_ordinary_code(name):
    assert examine(trap(FOLLOWED[name])).cause is None


def test_inspection_passes_the_built_in_mechanisms():
    assert {examine(each).opaque for each in MECHANISMS.built_in().values()} == {None}
