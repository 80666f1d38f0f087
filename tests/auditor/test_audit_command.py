import json
import os
import signal
import subprocess
import time

import pytest

from auditor import InputError, audit, compare, replay
from tests.conftest import AUDITOR, posix_only

MANIPULABLE = ("largest-stable", "-g", 3, "-n", "1..5", "-t", 2, "-u", 3)


def verdicts(result):
    return [str(each.verdict) for each in result.results]


def test_majority_holds_on_complete_rankings_only(cli):
    arguments = ("audit", "majority", "-g", 2, "-n", "1..12", "--engine", "exhaustive", "--json")
    run = cli(*arguments)
    assert (run.code, [each["verdict"] for each in run.json["results"]]) == (0, ["holds"] * 3)
    assert run.json["results"][0]["scope"]["t"] == {"min": 1, "max": 13}
    assert "the grid t = 1..13, u = 1..13" in run.err
    run = cli(*arguments, "--preferences", "truncated", "--spec", "stability")
    assert (run.code, run.json["results"][0]["verdict"]) == (1, "violated")


def test_greedy_cycles_and_the_repair_does_not():
    cell = {"g": 4, "n": "1..5", "t": 2, "u": 3, "specs": "stability"}
    witness = audit("greedy", **cell)["stability"].witness
    assert (witness.n, witness.menu, len(witness.evidence.greedy_cycle)) == (4, None, 8)
    assert audit("greedy-repair", **cell)["stability"].profiles == 118_754


@posix_only
def test_the_report_tells_the_story_and_its_last_lines_replay_it(cli, tmp_path):
    run = cli("audit", *MANIPULABLE, env={**os.environ, "LC_ALL": "C", "PYTHONIOENCODING": "ascii"})
    assert run.code == 1
    assert "Agent 3, who ranks 3 > 1 > 2, reports 1 > 2 > 3 instead." in run.text
    assert "had good 2, their 3rd choice, and now gets good 1, their 2nd choice" in run.text
    assert "\x1b" not in run.out
    assert "\\u" not in run.out
    assert max(map(len, run.out.splitlines())) <= 80
    path = f"{os.path.dirname(AUDITOR)}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(run.out.splitlines()[-2:])
    done = subprocess.run(
        script, shell=True, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "confirmed, the witness stands" in done.stdout


def test_replay_judges_the_case_and_not_the_saved_menus():
    report = audit("largest-stable", g=3, n="1..5", t=2, u=3).to_json()
    assert replay(report, mechanism=lambda problem: {1}).exit_code == 0
    witness = report["results"][2]["witness"]
    witness["misreport"] = witness["profile"][-1]["ranking"]
    assert replay(report).exit_code == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agent": 9}, "there is no agent 9"),
        ({"misreport": [1, 1, 2]}, "names a good twice"),
        ({"misreport": [1]}, "is not complete"),
        ({"misreport": None}, "does not have the form"),
        ({"t": 0}, "t must be at least 1"),
        ({"profile": [{"ranking": [1, 2, 3]}]}, "the key 'count' is missing"),
        ({"profile": 3}, "expected a list"),
    ],
)
def test_a_damaged_witness_is_refused(change, message):
    report = audit("largest-stable", g=3, n=3, t=2, u=3).to_json()
    report["results"][2]["witness"] |= change
    with pytest.raises(InputError, match=message):
        replay(report)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("{", "line 1"),
        ("[]", 'no "schema"'),
        ('{"schema": 2}', "reads schema 1"),
        ("[" * 10**5, "nested"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_report_is_refused(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=message):
        replay(tmp_path / "r.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_report_replays_from_another_folder_as_windows_saves_it(cli, tmp_path, encoding):
    (tmp_path / "mine.py").write_text("def rule(problem):\n    return problem.rankings[0][:1]\n")
    text = cli("audit", "mine.py", "-n", "1..2", "-t", 1, "-u", 1, "--json").out
    (tmp_path / "r.json").write_text(text, encoding)
    assert [(each.spec, each.stands) for each in replay(tmp_path / "r.json").replays] == [
        ("stability", True),
        ("anonymity", True),
    ]


@pytest.mark.parametrize(
    ("mechanism", "options", "message"),
    [
        ("greedyy", {}, "Did you mean 'greedy'"),
        ("greedy", {"specs": ["stabilty"]}, "Did you mean 'stability'"),
        ("greedy", {"specs": []}, "at least one spec"),
        ("greedy", {"engine": "exhuastive"}, "Did you mean 'exhaustive'"),
        ("greedy", {"preferences": "truncate"}, "Did you mean 'truncated'"),
        ("greedy", {"spec": "stability"}, "Did you mean 'specs'"),
        ("greedy", {"g": 0}, "g must be at least 1, got 0"),
        ("greedy", {"region": "u < 1"}, "the scope is empty"),
        ("greedy", {"t": 3, "u": 2, "region": "u >= t"}, "the scope is empty"),
        ("greedy", {"region": "2*u == 2*t + 1"}, "the scope is empty"),
        ("greedy", {"timeout": float("nan")}, "timeout must be a positive"),
        ("greedy", {"coalition": 3}, "needs --spec group-strategyproofness"),
        ("greedy", {"engine": "exhaustive"}, "infinitely many profiles.*Try -n 1"),
        ("greedy", {"engine": "exhaustive", "g": 5, "n": 7, "t": 2, "u": 3}, "84,431,259,000 profiles"),
        ("greedy", {"engine": "exhaustive", "g": 60, "n": "1..1000000"}, "--engine auto"),
    ],
)
def test_bad_options_name_the_cause(mechanism, options, message):
    with pytest.raises(InputError, match=message):
        audit(mechanism, **options)


def test_bad_usage_is_exit_2_and_still_one_json_document(cli):
    run = cli("audit", "greedy", "-t", 0, "--json")
    assert (run.code, run.json) == (
        2,
        {"schema": 1, "command": "audit", "error": "t must be at least 1, got 0"},
    )
    assert cli("audit", "greedy", "--html", "/dev/null/page.html").code == 2


def test_a_region_far_from_the_origin_gets_a_grid():
    result = audit(
        "popular", n="1..2", region="t >= 500 and u == 3*t", engine="exhaustive", specs="stability"
    )
    assert (result.exit_code, result.results[0].profiles) == (0, 2 * 27)  # t = 500 and t = 501.


def test_a_million_agents_are_enumerated_by_their_counts():
    def rule(problem):
        return {1} if problem.first_choices(2) == 123_456 else {2}

    witness = (
        audit(rule, g=2, n=10**6, t=1, u=1, engine="exhaustive", specs="strategyproofness").results[0].witness
    )
    assert (witness.n, len(witness.profile.runs)) == (10**6, 2)
    assert witness.profile.counts()[2, 1] in (123_455, 123_456, 123_457)


def test_ordered_profiles_out_of_reach_are_inconclusive():
    result = audit("dictator", g=4, n="1..9", t=2, u=3, engine="exhaustive", specs=["stability", "anonymity"])
    assert verdicts(result) == ["inconclusive", "violated"]
    assert result["stability"].covered.n.high == 4
    assert "ordered profiles" in result["stability"].reason


@pytest.mark.slow
def test_a_time_limit_says_how_far_it_got():
    def rule(problem):
        if problem.n == 3:
            time.sleep(0.5)
        return {1}

    result = audit(rule, n="1..9", t=1, u=1, engine="exhaustive", specs="anonymity", timeout=4).results[0]
    assert (result.verdict, result.covered.n.high, result.profiles) == ("inconclusive", 2, 27)


@pytest.mark.slow(keep_one_in=3)
@posix_only
@pytest.mark.parametrize("options", [("--engine", "exhaustive"), ("--jobs", "2"), ("--engine", "random")])
def test_ctrl_c_reports_what_was_covered(tmp_path, options):
    (tmp_path / "slow.py").write_text(
        "import logging, time\nlogging.root.addHandler(logging.FileHandler('started', delay=True))\n"
        "def rule(problem):\n    if problem.n == 3:\n"
        "        logging.error('started')\n        time.sleep(5)\n    return {1}\n"
    )
    arguments = [
        "audit",
        "slow.py",
        "-n",
        "1..4",
        "-t",
        "1",
        "-u",
        "1",
        "--spec",
        "anonymity",
        "--json",
        *options,
    ]
    process = subprocess.Popen(
        [AUDITOR, *arguments], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    while not (tmp_path / "started").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    [result] = json.loads(out)["results"]
    assert (process.returncode, result["reason"], b"Traceback" in err) == (3, "stopped by Ctrl-C", False)
    assert "random" in options or result["covered"]["n"] == {"min": 1, "max": 2}


def test_a_comparison_ranks_by_shares_of_the_same_profiles():
    cell = {"g": 3, "n": 3, "t": 2, "u": 3, "specs": "strategyproofness", "count": True}
    result = compare(["largest-stable", "dictator", "best-stable"], **cell)
    assert [each.results[0].profiles for each in result.audits] == [216] * 3
    table = str(result)
    assert table.index("dictator") < table.index("largest-stable")
    assert [each.stands for each in replay(result).replays] == [True, True]


def test_a_comparison_marks_a_proof_that_covers_less_than_its_scope():
    def halves(problem):
        return {1} if problem.first_choices(1) >= problem.n / 2 else {2}

    text = " ".join(str(compare([halves, "majority"], specs="anonymity")).split())
    assert "complete rankings, every n," in text
    assert "<halves> holds (in part; see the note) majority holds (z3)" in text
