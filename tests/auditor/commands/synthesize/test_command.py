import json
from concurrent.futures import ThreadPoolExecutor

import networkx
import pytest

from auditor import InputError, spec, synthesize
from auditor_reports.document import Graph
from auditor_reports.render import to_document

CELL = ("-g", 3, "-t", 2, "-u", 3)
MAP = {"g": 3, "n": "1..4", "t": 2, "u": "2..3"}

ONE_GOOD = """
from auditor import spec

@spec
def one_good(terms, menu):
    return len(menu) <= 1
"""


@pytest.mark.slow
def test_a_saved_mechanism_is_audited_and_refuses_other_cells(cli):
    saved = cli("synthesize", *CELL, "-n", 4, "--save", "m.json", "--drat", "m.drat")
    assert saved.code == 0 and "auditor audit m.json" in saved.out
    assert "m.drat was not written" in saved.err
    audited = cli("audit", "m.json")
    assert audited.code == 0 and "Note:" not in audited.out
    outside = cli("audit", "m.json", "-n", 5)
    assert outside.code == 2 and "n = 4" in outside.err


def test_an_impossibility_writes_its_files_and_leaves_an_old_table_alone(cli, tmp_path):
    (tmp_path / "m.json").write_text("old")
    files = ("--save", "m.json", "--graph", "p.graphml", "--dimacs", "p.cnf", "--drat", "p.drat")
    run = cli("synthesize", *CELL, "-n", 3, "--json", *files)
    (found,) = run.json["results"]
    assert run.code == 1 and run.json["command"] == "synthesize"
    assert [found[key] for key in ("g", "n", "t", "u", "verdict")] == [3, 3, 2, 3, "impossible"]
    assert run.json["files"] == {"graph": "p.graphml", "dimacs": "p.cnf", "drat": "p.drat"}
    assert (tmp_path / "m.json").read_text() == "old"
    graph, proof = networkx.read_graphml(tmp_path / "p.graphml"), found["proof"]
    assert len(graph) == len(proof["profiles"])
    links = {frozenset(f"P{step['link'][end]}" for end in ("first", "second")) for step in proof["steps"]}
    assert set(map(frozenset, graph.edges())) == links


def test_a_spec_from_a_file(cli, tmp_path):
    (tmp_path / "mine.py").write_text(ONE_GOOD)
    run = cli("synthesize", "-g", 2, "-n", 2, "-t", 1, "-u", 1, "--spec", "mine.py", "--spec", "stability")
    assert run.code == 1 and "This profile has no allowed menu at all" in run.text


def test_the_report_of_a_sub_domain_says_why_it_is_sound(tmp_path):
    result = synthesize(g=4, n=3, t=2, u=3, graph=tmp_path / "p.dot")
    text = " ".join(str(result).split())
    assert "sub-domain: rankings with the goods 1..3 in any order, then 4. That is sound" in text
    assert "Every profile has a stable menu" in text and "a contradiction" in text
    (picture,) = [block for block in to_document(result).blocks if isinstance(block, Graph)]
    assert (tmp_path / "p.dot").read_text().count(" -> ") == len(picture.edges) > 0


def test_a_map_ignores_the_default_region_and_tells_the_causes_apart():
    result = synthesize(**MAP)
    rows = [" ".join(line.split()) for line in str(result).splitlines() if line.startswith("  t = ")]
    assert rows == ["t = 2, u = 2 Y . x .", "t = 2, u = 3 Y Y . Y"]
    assert result.exit_code == 1 and result.at(n=3, t=2, u=2).cause == "no-menu"
    narrowed = synthesize(**MAP, region="u >= 2*t - 1 and n != 3")
    assert [(cell.n, cell.u) for cell in narrowed.results] == [(1, 3), (2, 3), (4, 3)]
    assert narrowed.exit_code == 0


def test_verdicts_do_not_depend_on_the_workers():
    alone = synthesize(**MAP).results
    assert synthesize(**MAP, jobs=2).results == alone
    with ThreadPoolExecutor(2) as executor:
        assert synthesize(**MAP, executor=executor).results == alone


def test_ctrl_c_keeps_what_is_settled_and_a_checkpoint_resumes(tmp_path):
    def interrupt(progress):
        if progress.done == 5:
            raise KeyboardInterrupt

    stopped = synthesize(**MAP, checkpoint=tmp_path, progress=interrupt)
    assert [cell.reason for cell in stopped.results if cell.verdict == "inconclusive"] == [
        "stopped by Ctrl-C"
    ] * 3
    assert {json.loads(path.read_text())["schema"] for path in tmp_path.iterdir()} == {1}
    resumed = synthesize(**MAP, checkpoint=tmp_path)
    assert resumed.notices == ("5 cells came from the checkpoint.",)
    assert resumed.results == synthesize(**MAP).results
    with pytest.raises(InputError, match="differs in specs"):
        synthesize(**MAP, checkpoint=tmp_path, specs=["stability"])


@pytest.mark.parametrize("limit", ["timeout", "cell_timeout"])
def test_a_time_limit_gives_inconclusive(limit):
    @spec
    def endless(terms, menu):
        while True:
            pass

    result = synthesize(g=2, n="1..2", t=1, u=1, specs=[endless], **{limit: 0.2})
    assert [cell.reason for cell in result.results] == ["the time limit was reached"] * 2
    assert result.exit_code == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"specs": ["participation"], "region": "n > 0"}, "the region cannot mention n"),
        ({"specs": [spec(lambda terms, menu: 1 / 0)]}, "cannot be stated"),
        ({"g": 0}, "g must be at least 1"),
        ({"n": "3.."}, "both ends"),
        ({"u": None}, "both ends"),
        ({"n": "1..1000000"}, "at most 100,000"),
        ({"region": "u > 9"}, "the scope is empty"),
        ({"n": "1..2", "save": "m.json"}, "--save needs a single cell"),
        ({"save": "m.txt"}, "needs a .json file"),
        ({"graph": "p.png"}, "ends in .dot"),
        ({"dimacs": "p", "drat": "./p"}, "overwrite another output"),
        ({"dimacs": "."}, "it is a folder"),
        ({"cell_timeout": 0}, "cell_timeout must be a positive"),
    ],
)
def test_bad_options_name_their_cause(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        synthesize(**{"g": 2, "n": 2, "t": 1, "u": 1, **options})
    assert not list(tmp_path.iterdir())
