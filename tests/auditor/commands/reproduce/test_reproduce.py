"""The runner, the choice of rows, and the command."""

import ast
import os
import re
import sys
import time
from pathlib import Path

import pytest

import auditor
from auditor.commands.reproduce import api
from auditor.commands.reproduce.claim import claim
from auditor.commands.reproduce.parts import game
from auditor.commands.reproduce.result import Method


@pytest.fixture
def add_row(monkeypatch):
    """Put a check last in the table, as Lemma Z.1."""
    row = claim("Lemma Z.1", "A claim", Method.INSTANCE, "one case")
    return lambda check: monkeypatch.setattr(game, "extra", row(check), raising=False)


def test_rows_are_chosen_by_key_number_or_part_and_keep_their_order():
    chosen = api.claims(["game", "Lemma 4.5", "5.1", "table-3"])
    assert [each.key for each in chosen] == ["lemma-5.1", "lemma-4.5", "prop-f.3", "table-3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "gredy"}, "Did you mean 'greedy'"),
        ({"only": ["4.5", ""]}, "unknown result ''"),
        ({"only": 9}, "unknown result '9'"),
        ({"only": []}, "names no result"),
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"timeout": 0}, "timeout must be a positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(auditor.InputError, match=message):
        auditor.reproduce(**options)


def test_a_time_limit_keeps_the_finished_rows(add_row):
    add_row(lambda: time.sleep(600))
    result = auditor.reproduce(only=["b.1", "z.1"], timeout=3)
    assert [row.verdict for row in result.rows] == ["holds", "inconclusive"]
    assert "time limit" in result["lemma-z.1"].reason
    assert result.exit_code == 3


def test_ctrl_c_keeps_the_finished_rows():
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    result = auditor.reproduce(only=["4.5", "4.6"], progress=interrupt)
    assert [(row.verdict, row.reason) for row in result.rows] == [
        ("holds", ""),
        ("inconclusive", "stopped by Ctrl-C"),
    ]
    assert "Lemma 4.6: inconclusive: stopped by Ctrl-C" in str(result)


@pytest.mark.parametrize(
    ("check", "verdict", "code"), [(lambda: 1 / 0, "error", 1), (lambda: os._exit(9), "inconclusive", 3)]
)
def test_a_check_that_breaks_spoils_only_its_row(add_row, check, verdict, code):
    add_row(check)
    result = auditor.reproduce(only=["4.5", "z.1"], jobs=2)
    assert ([row.verdict for row in result.rows], result.exit_code) == (["holds", verdict], code)


def test_an_open_question_of_the_library_is_never_a_pass(monkeypatch):
    monkeypatch.setattr("auditor.commands.reproduce.claim.PATIENCE", 1e-6)
    result = auditor.reproduce(only=["sec-1", "6.5"])
    assert [row.verdict for row in result.rows] == ["inconclusive"] * 2


def test_the_checks_import_only_the_public_library():
    for path in Path(game.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(each.name.startswith("auditor") for each in node.names), path
            elif isinstance(node, ast.ImportFrom) and re.match(
                r"auditor(?!.commands.reproduce)", node.module
            ):
                for name in (each.name for each in node.names):
                    assert name in auditor.__all__, path
                    assert getattr(sys.modules[node.module], name) is getattr(auditor, name), path


def test_the_command_shows_misprints_and_exits_with_0(cli, tmp_path):
    run = cli("reproduce", "--only", "5.1", "--only", "4.7", "--html", "r.html", "--latex", "r.tex")
    assert run.code == 0
    assert "holds*" in run.out and "corrected" in run.out
    assert "Printed The demand for 5 at {1, 2, 6} is 23x. Computed It is 25x." in run.text
    assert max(map(len, run.out.splitlines())) <= 80
    assert all("25x" in (tmp_path / name).read_text(encoding="utf-8") for name in ("r.html", "r.tex"))


def test_the_json_document(cli):
    document = cli("reproduce", "--only", "4.7", "--json").json
    (row,) = document["results"]
    assert (document["schema"], document["command"]) == (1, "reproduce")
    assert [row[key] for key in ("key", "part", "method", "verdict")] == [
        "lemma-4.7",
        "greedy",
        "proved",
        "corrected",
    ]
    assert row["differences"][0]["example"]["g"] == 5


def test_a_mistyped_name_exits_with_2(cli):
    run = cli("reproduce", "--only", "lemma-9.9")
    assert run.code == 2 and "unknown result" in run.err
