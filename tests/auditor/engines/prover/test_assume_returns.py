"""`--assume-returns`: code that the prover cannot see into is taken to return, and nothing more."""

import pytest

from auditor import audit

RULE = """import numpy as np

def rule(p):
    menus = list(p.stable_menus())
    scores = np.array([len(menu) * p.n for menu in menus])
    return {}
"""
CHOICE = "menus[int(np.argmax(scores))]"


def audited(tmp_path, answer, **options):
    (tmp_path / "rule.py").write_text(RULE.format(answer))
    return audit(tmp_path / "rule.py", g=2, specs="stability", engine="z3", **options)


def test_the_command_without_and_with_the_flag(cli, tmp_path):
    (tmp_path / "rule.py").write_text(RULE.format(CHOICE))
    command = ["audit", "rule.py", "-g", 2, "--spec", "stability", "--engine", "z3"]
    run = cli(*command, "--json")
    [result] = run.json["results"]
    assert (run.code, result["verdict"], result.get("assumes") or []) == (3, "inconclusive", [])
    for words in ("line 5", "line 6", "proved whenever those lines return", "--assume-returns"):
        assert words in result["reason"]

    run = cli(*command, "--assume-returns", "--json")
    [result] = run.json["results"]
    assert (run.code, result["verdict"]) == (0, "holds")
    assert [(each["file"][-7:], each["line"]) for each in result["assumes"]] == [
        ("rule.py", 5),
        ("rule.py", 6),
    ]

    run = cli(*command, "--assume-returns")
    assert run.code == 0
    for words in ("if 2 lines return", "Taken on trust to return", CHOICE):
        assert words in run.text


def test_a_proof_that_needs_no_trust_lists_no_lines():
    [result] = audit("majority", specs="stability", engine="z3", assume_returns=True).results
    assert (result.verdict, result.assumes) == ("holds", ())


@pytest.mark.parametrize(
    ("answer", "verdicts"),
    [
        ("None if scores.sum() == 7 * 5003 else menus[0]", {"inconclusive", "violated"}),
        (f"None if p.n == 5000 else {CHOICE}", {"violated"}),
        (f"{CHOICE} if p.n != 5000 else 1 // 0", {"error"}),
        ("menus[int(scores[99])]", {"error"}),
    ],
    ids=["depends-on-the-result", "wrong-elsewhere", "raises-elsewhere", "seen-to-raise"],
)
def test_the_flag_hides_no_fault(tmp_path, answer, verdicts):
    assert audited(tmp_path, answer, assume_returns=True).results[0].verdict in verdicts
