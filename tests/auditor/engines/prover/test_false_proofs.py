"""Mechanisms that a plausible translation proves stable, although a plain call refutes them.

`false_proofs/cases.json` has a witness for each, and an edit that makes it a right twin. The check by
CPython is switched off here, so that the translation must be right by itself.
"""

import json
import sys
from pathlib import Path

import pytest

from auditor import Problem
from auditor.engines.prover import checking
from auditor.model.region import default_region
from auditor.model.scope import Scope
from tests import naive
from tests.auditor.engines.prover.grammar import mechanism_of
from tests.auditor.engines.prover.running import findings, first_finding

FOLDER = Path(__file__).with_name("false_proofs")
CASES = json.loads((FOLDER / "cases.json").read_bytes())
SCOPE = Scope(3, region=default_region(3))


def is_refuted(rule, case):
    rankings = [tuple(ranking) for count, ranking in case["profile"] for _ in range(count)]
    try:
        menu = frozenset(rule(Problem(rankings, g=3, t=case["t"], u=case["u"])))
    except Exception:
        return True
    return not naive.stable(rankings, menu, 3, case["t"], case["u"])


@pytest.mark.parametrize("name", CASES)
def test_the_wrong_mechanism_gets_no_claim_and_its_twin_is_proved(name, monkeypatch):
    monkeypatch.setattr(checking, "check", lambda *_: None)
    case, source = CASES[name], (FOLDER / f"{name}.py").read_text()
    if sys.version_info >= tuple(case.get("before_python", [4])):
        pytest.skip("this version of Python does not refute it")
    rule, twin = mechanism_of(source), mechanism_of(source.replace(*case["twin"]))
    assert is_refuted(rule, case) and not is_refuted(twin, case)
    options = {"scope": SCOPE, "assume_returns": case["assume_returns"]}
    proof = first_finding(twin, **options)
    assert proof.verdict == "holds", proof.details

    n = sum(count for count, _ in case["profile"])
    for found in findings(rule, **options):
        # A proof about floats may stand, if it ends below the witness.
        claimed = found.details["scope"] if found.verdict == "holds" else found.details.get("covered")
        assert not (claimed and claimed.admits(n, case["t"], case["u"]))
        witness = found.details.get("witness")
        assert not (witness and witness.minimal and witness.n > n)
        # A claim that covers the known witness can now come only while the one found is larger.
        if found.verdict == "error" or (witness and witness.n <= n):
            break


def test_every_file_has_its_case():
    assert {file.stem for file in FOLDER.glob("*.py")} == set(CASES)
