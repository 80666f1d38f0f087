"""`auditor exists` as a user meets it."""

import cvc5
import pytest

from auditor import exists, read_ballots
from tests import naive


def test_a_proof_exits_with_0_and_exports_nothing(cli, tmp_path):
    run = cli("exists", "-g", 4, "--export", "none.soi")
    assert run.code == 0 and "holds: every profile has a stable menu" in run.text
    assert "not written" in run.err and not (tmp_path / "none.soi").exists()


def test_a_counterexample_as_json_and_as_ballots(cli, tmp_path):
    run = cli("exists", "-g", 3, "--region", "u >= t", "--maximize", "--json", "--export", "cycle.soc")
    report = run.json
    assert (run.code, report["command"], report["verdict"], report["ratio"]) == (1, "exists", "violated", "2")
    assert [report["family"][key] for key in "ntu"] == ["3*x", "1*x + 1", "2*x"]
    witness = report["witness"]
    profile = [tuple(each["ranking"]) for each in witness["profile"] for _ in range(each["count"])]
    assert not naive.stable_menus(profile, witness["g"], witness["t"], witness["u"])
    assert sorted(read_ballots(tmp_path / "cycle.soc").profile.rankings()) == sorted(profile)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [(["--symmetry", "cyclic"], 3), (["-t", 0], 2), (["--preferences", "truncated", "--export", "a.soc"], 2)],
)
def test_exit_codes(cli, arguments, code):
    assert cli("exists", "-g", 3, *arguments).code == code


def test_the_report_says_why_each_size_fails():
    text = " ".join(str(exists(g=3, t=2, u=2)).split())
    assert "No counterexample in the scope has fewer agents" in text
    assert "1 3 contested {1}:" in text and "has a lobby of 2" in text
    assert "2 3 starved {1, 2}:" in text and "has 1 user" in text


def test_the_report_names_the_class_in_which_a_ratio_is_largest():
    assert "No profile has a larger one" in str(exists(g=3, maximize=True))
    cyclic = " ".join(str(exists(g=3, maximize=True, symmetry="cyclic")).split())
    assert "None of the cyclic profiles has a larger one" in cyclic


def second_opinion(path):
    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    answers = ""
    while not (command := parser.nextCommand()).isNull():
        answers += command.invoke(solver, parser.getSymbolManager())
    return answers.strip()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"g": 4, "maximize": True}, {"parameters": "unsat", "real": "unsat", "largest": "unsat"}),
        ({"t": 1}, {"parameters": "unsat"}),
        ({"t": 4, "u": 6, "n": 8}, {"parameters": "unsat", "real": "sat", "integer": "unsat"}),
        ({"region": "u >= t and t % 2 == 0"}, {"parameters": "unsat", "witness": "sat"}),
        ({"encoding": "direct"}, {"direct": "unsat"}),
    ],
)
def test_another_solver_confirms_the_queries(tmp_path, options, expected):
    exists(**{"g": 3, **options}, emit_smt2=tmp_path / "queries")
    paths = {path.stem.removeprefix("exists-"): path for path in (tmp_path / "queries").iterdir()}
    assert {name: second_opinion(path) for name, path in paths.items()} == expected
    assert all(f":status {expected[name]})" in path.read_text() for name, path in paths.items())
