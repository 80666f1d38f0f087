import csv
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from auditor import InputError, Mechanism, read_ballots, solve
from auditor.commands.solve.assignments import assignments_csv
from auditor.model.scope import Scope, Span
from benchmarks.bench_ballots import university
from tests import naive

COURSES = Path(__file__).parents[4] / "examples" / "courses.csv"
CYCLE = [(1, 2, 3), (2, 3, 1), (3, 1, 2)]


def test_the_example_survey(cli):
    run = cli("solve", COURSES, "-t", 5, "-u", 9, "--all", "--json")
    ballots = read_ballots(COURSES)
    expected = naive.stable_menus(ballots.profile.rankings(), 5, 5, 9)
    assert (run.code, run.json["n"], run.json["goods"]) == (0, 24, list(ballots.names))
    assert run.json["menus"] == [[ballots.names[j - 1] for j in sorted(menu)] for menu in expected]
    outcome = run.json["results"][0]["outcome"]
    assert (outcome["choices"], outcome["unserved"]) == ([13, 5, 4], 2)


def test_no_stable_menu_comes_with_the_reason():
    result = solve(CYCLE, t=2, u=2)
    assert (result.exit_code, result.menus, result.answers[0].smallest_u) == (1, (), 3)
    assert "goes round for ever" in str(result) and "u = 3" in str(result)


def test_a_range_gives_one_answer_for_each_t():
    result = solve(COURSES, t="3..12", u=9, all=True)
    profile = result.ballots.profile.rankings()
    assert [list(a.menus) for a in result.answers] == [
        naive.stable_menus(profile, 5, t, 9) for t in range(3, 13)
    ]
    assert result.exit_code == 1 and "6..9" in str(result) and "needs u ≥ 10" in str(result)


def test_a_proposed_menu_is_judged():
    assert solve(COURSES, t=5, u=9, menu="drama, Algorithms").menus == (("Algorithms", "Drama"),)
    result = solve(COURSES, t=5, u=9, menu=["Algorithms", 5])
    assert (result.verdict, result.menus, result.answers[0].alternative) == ("unstable", (), {1, 2})
    assert "Biology is left out, but has a lobby of" in str(result)
    assert solve([["a, b"], ["c"]], t=1, u=1, menu="a, b,c").verdict == "stable"
    with pytest.raises(InputError, match="Did you mean 'Drama'"):
        solve(COURSES, t=5, u=9, menu="Dramma")


def hangs(problem):
    while True:
        pass


@pytest.mark.parametrize(
    ("rule", "verdict", "words"),
    [
        ("best-stable", "stable", "best-stable offers {Algorithms, Biology, Ceramics}"),
        (lambda problem: problem.goods, "unstable", "Economics has 2 users, and needs 5"),
        (lambda problem: None, "unstable", "finds no menu"),
        (lambda problem: [1 // 0], "error", "ZeroDivisionError"),
        (hangs, "error", "no answer within"),
    ],
)
def test_a_mechanism_is_reported_as_it_is(rule, verdict, words):
    result = solve(COURSES, t=5, u=9, mechanism=rule, call_timeout=0.5 if rule is hangs else None)
    assert (result.verdict, bool(result.menus), result.exit_code) == (
        verdict,
        verdict == "stable",
        verdict != "stable",
    )
    assert words in " ".join(str(result).split())


def test_a_table_is_refused_outside_its_cell():
    table = Mechanism(lambda _: {1}, "table", cell=Scope(3, Span(3, 3), Span(2, 2), Span(3, 3)))
    assert solve(CYCLE, t=2, u=3, mechanism=table).verdict == "stable"
    with pytest.raises(InputError, match="no answers"):
        solve(CYCLE * 2, t=2, u=3, mechanism=table)


def test_a_time_out_is_inconclusive():
    result = solve(CYCLE, t=2, u=2, timeout=1e-9)
    assert (result.verdict, result.exit_code, result.answers[0].total) == ("inconclusive", 3, None)


def test_a_long_list_says_where_it_stops():
    result = solve([[j] for j in range(1, 41)], t=1, u=2, all=True, limit=50)
    assert (len(result.menus), result.answers[0].total) == (50, 2**40)
    assert "stops at 50" in result.notices[0]


def test_a_huge_limit_is_accepted(monkeypatch):
    monkeypatch.setattr("auditor.commands.solve.api.MAX_LISTED", 30)
    result = solve([[j] for j in range(1, 41)], t=1, u=2, all=True, limit=10**19)
    assert len(result.menus) == 30 and "No --limit gives a longer one" in result.notices[0]


def test_there_is_a_time_limit_by_default_and_progress_while_the_worker_is_silent():
    labels = []

    def progress(step):
        labels.append(step.label)
        if len(labels) == 2:
            raise KeyboardInterrupt

    assert solve(CYCLE, t=2, u=2, mechanism=hangs, progress=progress).verdict == "inconclusive"
    first, second = (int(re.fullmatch(r"Solving \(at most (\d+) s more\)", each)[1]) for each in labels)
    assert second < first < 120


@pytest.mark.parametrize("departments", [1, 6])
def test_many_goods(departments):
    profile = university(90, 600, departments)
    result = solve(profile, t=15, u=29)
    assert naive.stable(profile, result.answers[0].menus[0], 90, 15, 29)


def test_no_stable_menu_among_many_goods():
    ring = [(j, j % 25 + 1) for j in range(1, 26)]
    (answer,) = solve(ring, t=2, u=2).answers
    assert (answer.verdict, answer.smallest_u) == ("none", 3) and "z3" in answer.method


@pytest.mark.parametrize(
    "options",
    [{"t": 0}, {"t": "2.."}, {"t": "1..99999"}, {"u": "2.."}, {"all": True, "menu": [1]}, {"menu": [4]}],
)
def test_bad_questions(options):
    with pytest.raises(InputError):
        solve(CYCLE, **{"t": 1, "u": 1, **options})


def test_names_stay_text_in_every_output(cli, tmp_path):
    names = ["=1+1", "[bold]x[/]", "<script>", r"\input{a}"]
    (tmp_path / "a.csv").write_text(
        "id,rank1,rank2,count\n" + "".join(f"@{n[1]},{n},,2\n" for n in names) + "z,,,1"
    )
    run = cli(
        "solve", "a.csv", "-t", 2, "-u", 2, "--assignments", "out.csv", "--html", "a.html", "--latex", "a.tex"
    )
    assert run.code == 0 and all(name in run.out for name in names)
    assert "&lt;script&gt;" in (tmp_path / "a.html").read_text()
    assert r"\input{a}" not in (tmp_path / "a.tex").read_text()
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[2], rows[-1]) == (10, ["2", "2", "'@1", "'=1+1", "1"], ["9", "6", "z", "", ""])


def test_class_lists_have_names_beside_ids(tmp_path):
    (tmp_path / "a.csv").write_text("id,rank1,rank2\ns1,Art,Music\ns2,Art,Music\ns3,Music,\ns4,Music,Art\n")
    ballots = replace(read_ballots(tmp_path / "a.csv"), people={2: "Zoe Lee", 3: "=Ann", 4: "Bo Fox"})
    result = solve(ballots, t=3, require="art", class_lists=True)
    text = " ".join(str(result).split())
    assert "=Ann s2 1st s4 s4 2nd Zoe Lee s1 1st" in text and "ranked runs: Bo Fox." in text
    rows = list(csv.reader(assignments_csv(result, result.answers[0].menus[0]).splitlines()))
    assert [row[-1] for row in rows] == ["name", "Zoe Lee", "'=Ann", "Bo Fox", ""]


def test_page_one_has_what_a_meeting_needs_and_no_jargon():
    result = solve([[f"Club {chr(65 + j)}"] for j in range(20) for _ in range(1 + 5 * (j < 2))], t=4)
    first, rest = result.to_html().partition("<article")[2].split("<details")
    assert all(f"Club {chr(65 + j)}" in first for j in range(20))
    assert (
        "12 (40%) get their first choice" in first and "18 options would be taken by too few people" in first
    )
    for word in ("lobby", "stable", "agent"):
        assert word not in first.lower() and word in rest.lower()
    assert "lobby" not in result.to_latex().partition(r"\clearpage")[0] and "lobby" in str(result)


def test_bad_input_exits_2_and_loses_nothing(cli, tmp_path):
    (tmp_path / "a.txt").write_text("1: A > B\n")
    run = cli("solve", "a.txt", "-t", 1, "-u", 1, "--assignments", "a.txt")
    assert (run.code, (tmp_path / "a.txt").read_text()) == (2, "1: A > B\n")
    assert "No such file" in cli("solve", "b.txt", "-t", 1, "-u", 1, "--json").json["error"]


def test_solving_needs_neither_sympy_nor_z3():
    code = (
        "import sys; sys.modules.update(sympy=None, z3=None, openpyxl=None); import auditor;"
        f"print(auditor.solve({str(COURSES)!r}, t=5, u=9, all=True))"
    )
    assert "5 menus" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
