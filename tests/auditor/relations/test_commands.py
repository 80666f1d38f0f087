"""Relations in each command and report, and relations that are badly written."""

import json

import jsonschema
import numpy as np
import pytest

import auditor
from auditor import InputError, audit, relation
from tests.conftest import SCHEMA

SMALL = {"g": 3, "n": "1..4", "t": "1..2", "u": "3..4"}
AXIOMS = '''
from auditor import relation

@relation("report")
def deaf(before, after, old, new):
    """No report changes the menu <ever> & $always$."""
    return before == after

@relation("raise-t")
def same(before, after):
    return before == after
'''


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(text):
        (tmp_path / "axioms.py").write_text(text)
        return "axioms.py"

    return save


@pytest.fixture
def broken(write):
    """A witness of each kind of change."""
    own = [f"{write(AXIOMS)}:deaf", "axioms.py:same"]
    return audit("best-stable", specs=[*own, "negative-involvement", "reinforcement"], **SMALL)


def test_witnesses_are_stored_told_and_replayed(broken):
    document = json.loads(json.dumps(broken.to_json()))
    jsonschema.validate(document, SCHEMA)
    report, raised, join, merge = (each["witness"] for each in document["results"])

    def size(profile):
        return sum(run["count"] for run in profile)

    assert [each["change"] for each in (report, raised, join, merge)] == [
        "report",
        "raise-t",
        "join",
        "merge",
    ]
    assert report["old"] != report["new"] and report["menu"] != report["other_menu"]
    assert (raised["other_t"], raised["other_profile"]) == (raised["t"] + 1, raised["profile"])
    assert join["n"] == join["agent"] == size(join["other_profile"]) == size(join["profile"]) + 1
    assert merge["n"] == size(merge["profile"]) + size(merge["other_profile"]) and "menu_after" in merge

    text = " ".join(str(broken).split())
    for words in ("(changes)", "(joins)", "When t grows to 2", "together they get", "<ever> & $always$"):
        assert words in text
    assert "&lt;ever&gt;" in broken.to_html() and r"\$always\$" in broken.to_latex()

    assert [(each.stands, each.changed) for each in auditor.replay(document).replays] == [(True, False)] * 4
    assert auditor.replay(document, mechanism=lambda problem: set()).exit_code == 0
    join["other_profile"][0]["count"] += 1
    with pytest.raises(InputError, match="does not have the form"):
        auditor.replay(document)


def test_emitted_tests_fail_until_the_mechanism_is_mended(broken):
    for mended in (False, True):
        names = {}
        exec(
            broken.as_test().replace("'best-stable'", "lambda p: set()" if mended else "'best-stable'"), names
        )
        tests = [test for name, test in names.items() if name.startswith("test_")]
        assert len(tests) == 4
        for test in tests:
            if mended:
                test()
            else:
                with pytest.raises(AssertionError, match=r"which\sbreaks"):
                    test()


def test_emitted_queries_stand_alone(tmp_path):
    import z3

    specs = ["monotonicity", "reinforcement"]
    assert audit("majority", g=2, specs=specs, engine="z3", emit_smt2=tmp_path).exit_code == 1
    for name, answer in (
        ("monotonicity", z3.unsat),
        ("reinforcement", z3.sat),
        ("reinforcement-minimal", z3.unsat),
    ):
        solver = z3.Solver()
        solver.from_file(str(tmp_path / f"{name}.smt2"))
        assert solver.check() == answer


def test_rate_counts_samples_and_shrinks_their_witnesses():
    specs = ["reinforcement", relation("join", name="unmoved")(lambda before, after, new: before == after)]
    result = auditor.rate("best-stable", g=3, n=14, t=3, u=5, specs=specs, samples=15)
    assert all(each.violated and not each.undecided for each in result.results)
    assert all(each.witness.n < 14 for each in result.findings[0].results)
    assert [each.stands for each in auditor.replay(result, specs=specs).replays] == [True, True]


def test_where_scales_a_witness_and_replay_reads_its_report():
    result = auditor.where(
        "popular", g=2, specs=["negative-involvement", "reinforcement"], t="1..2", u="1..2"
    )
    assert result.exit_code == 1
    assert [each.stands for each in auditor.replay(result).replays] == [True] * 4

    def moody(problem):
        return {1} if problem.n == problem.t and problem.u < 2 * problem.t else set()

    result = auditor.where(moody, g=2, specs=["positive-involvement"], t="1..3", u="1..7")
    assert (result.region, result.proved, result.tight) == ("u >= 2*t", True, "always")


def test_replay_reads_a_report_of_diff():
    result = auditor.diff("greedy", "largest-stable", **SMALL)
    replayed = auditor.replay(result)
    jsonschema.validate(replayed.to_json(), SCHEMA)
    assert replayed.exit_code == 1 and "largest-stable gives" in " ".join(str(replayed).split())
    assert replayed.to_json()["results"][0]["witness"]["other_menu"] == sorted(result.witness.other_menu)
    assert auditor.replay(result, mechanism="largest-stable").exit_code == 0


def test_commands_with_one_t_refuse_a_change_of_threshold(write):
    options = {"specs": [f"{write(AXIOMS)}:same"], "t": 1, "u": 1}
    for run in (
        lambda: auditor.where("greedy", **options),
        lambda: auditor.rate("greedy", n=3, **options),
        lambda: audit("greedy", profile=[(1, 2)], **options),
    ):
        with pytest.raises(InputError, match="same compares two values of t"):
            run()


@pytest.mark.parametrize("engine", ["exhaustive", "z3", "random"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "raised ZeroDivisionError"),
        ("return before & after", "must return True or False"),
        ("while True: pass", "gave no answer"),
    ],
)
def test_a_faulty_relation_is_blamed_with_its_line(write, engine, body, message):
    path = write(
        f"from auditor import relation\n@relation('join')\ndef bad(before, after, new):\n    {body}\n"
    )
    limit = 0.5 if "while" in body else 30
    with pytest.raises(InputError, match=f"(?s)the relation 'bad'.*{message}.*axioms.py, line 4"):
        audit("majority", g=2, n=2, t=1, u=1, specs=[path], engine=engine, call_timeout=limit)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("@relation('join')\ndef bad(before, after): ...", r"wrong parameters.*\(before, after, new\)"),
        ("@relation('join')\ndef bad(before, after, goods): ...", "wrong parameters"),
        ("@relation('report')\ndef bad(before, after, new, old): ...", "wrong parameters"),
        ("@relation('joins')\ndef bad(before, after, new): ...", "unknown change"),
        ("@relation\ndef bad(before, after, new): ...", "needs a change"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_line(write, declaration, message):
    with pytest.raises(InputError, match=f"(?s){message}.*axioms.py, line 2"):
        audit("majority", specs=[write(f"from auditor import relation\n{declaration}\n")])


@pytest.mark.parametrize("engine", ["exhaustive", "z3"])
def test_a_relation_need_not_cope_with_menus_that_never_occur(engine):
    @relation("join")
    def smallest_stays(before, after, new, goods):
        return np.bool_(min(before) == min(after) == goods[0])

    def rule(problem):
        return {1} if problem.first_choices(1) + problem.first_choices(2) == problem.n else set()

    assert audit(rule, g=2, n="1..6", t=1, u=1, specs=[smallest_stays], engine=engine).exit_code == 0


def test_a_relation_that_is_not_trusted_never_holds(write):
    path = write(
        "import time\nfrom auditor import relation\n@relation('merge')\n"
        "def timely(first, second, both):\n    return time.time() > 0\n"
    )
    [result] = audit("majority", g=2, n="1..3", t=1, u=1, specs=[path]).results
    assert result.verdict == "inconclusive" and "line 5" in result.reason


def test_a_relation_that_nothing_can_break_is_pointed_out(write):
    def notes(spec, **scope):
        [result] = audit("majority", **{"g": 2, "n": 2, "t": 1, "u": 1, **scope}, specs=[spec]).results
        assert result.verdict == "holds"
        return " ".join(result.notes)

    @relation("report")
    def about_blanks(before, after, old, new):
        return bool(old) or before == after

    assert "No change in the scope can break about-blanks" in notes(about_blanks)
    assert notes("monotonicity") == ""
    assert "no change of the kind" in notes("reinforcement", n=1)
    assert "no change of the kind" in notes(f"{write(AXIOMS)}:same", t="1..3", u=None, region="u == 2*t - 1")


def test_all_names_every_built_in_spec_that_fits_the_scope():
    names = {each.name for each in auditor.list_plugins().specs}
    result = audit("four-in-line", n=1, t=1, u=1, specs="all")
    assert {each.spec for each in result.results} == names - {"neutrality"}
    assert any(notice.startswith("neutrality is left out") for notice in result.notices)
    with pytest.raises(InputError, match="neutrality makes no sense"):
        audit("four-in-line", n=1, t=1, u=1, specs=["all", "neutrality"])
