"""Many specs on several mechanisms, and ranges of goods."""

import re
from dataclasses import replace

import jsonschema
import pytest

from auditor import InputError, Verdict, audit, compare, replay, where
from auditor.commands.where.survey import Survey
from tests.conftest import SCHEMA

SPECS = ["stability", "strategyproofness", "monotonicity", "reinforcement"]
CELLS = {"n": "1..4", "t": 2, "u": 3}


@pytest.fixture(scope="module")
def compared():
    return compare(["largest-stable", "popular"], g=3, specs=SPECS, **CELLS)


def marks(result):
    return {line.split()[0]: line.split()[1:] for line in str(result).splitlines() if line.startswith("  ")}


def test_a_cell_is_a_tick_or_the_fewest_agents(compared):
    for spec in SPECS:
        expected = [str(each[spec].witness.n) if each[spec].witness else "✓" for each in compared.audits]
        assert marks(compared)[spec] == expected
    assert marks(compared)["stability"] == ["✓", "✓"] and marks(compared)["strategyproofness"] == ["3", "2"]
    assert "Take 3 agents" not in str(compared) and "Take 3 agents" in str(replace(compared, witnesses=True))


def test_no_weaker_verdict_gets_a_plain_tick_or_number(compared):
    first, second = compared.audits
    stable, lying, *rest = first.results
    narrower = replace(stable, scope=replace(stable.scope, n=stable.scope.n.up_to(2)))
    undecided = replace(stable, verdict=Verdict.INCONCLUSIVE, reason="the time ran out")
    larger = replace(lying, witness=replace(lying.witness, minimal=False))
    for changed, mark in ((narrower, "✓*"), (undecided, "?")):
        result = replace(compared, audits=(second, replace(first, results=(changed, larger, *rest))))
        assert (marks(result)["stability"], marks(result)["strategyproofness"]) == (["✓", mark], ["2", "≤3"])
    assert "The time ran out" in str(result)


def test_on_a_web_page_each_cell_opens_its_own_witness(compared):
    page = compared.to_html()
    links = re.findall(r'<a href="#([\w-]+)">', page)
    opened = dict(re.findall(r'<section class="ma-opens" id="([\w-]+)">\n<h2>(.*?)</h2>', page))
    broken = [
        f"{one.mechanism} breaks {spec}" for spec in SPECS for one in compared.audits if one[spec].witness
    ]
    assert [opened[link] for link in links] == broken


def test_in_latex_the_matrix_is_the_only_table(compared):
    text = compared.to_latex()
    assert text.count(r"\begin{tabular}") == 1 and r"\surd" in text


def test_an_audit_takes_a_range_of_goods(tmp_path):
    result = audit("largest-stable", g="2..4", specs="strategyproofness", checkpoint=tmp_path, **CELLS)
    found = [(each.scope.g, each.verdict) for each in result.results]
    assert found == [
        (g, audit("largest-stable", g=g, **CELLS)["strategyproofness"].verdict) for g in (2, 3, 4)
    ]
    assert found[0][1] == "holds" and result["strategyproofness"].scope.g == 3
    assert "g = 4: Strategyproofness is violated" in str(result)
    assert len(set(re.findall(r"def (\w+)", result.as_test()))) == len(replay(result).replays) == 2
    jsonschema.validate(result.to_json(), SCHEMA)
    assert str(compare(["greedy", "popular"], g=range(2, 4), specs=SPECS, **CELLS)).count("Scope: g = ") == 2


@pytest.mark.parametrize(("g", "message"), [("3..", "both ends"), ("4..3", "empty"), ("3..99", "at most 64")])
def test_a_bad_range_of_goods_is_refused(g, message):
    for command in (audit, where):
        with pytest.raises(InputError, match=message):
            command("popular", g=g)


@pytest.mark.slow
def test_where_takes_a_range_of_goods(cli):
    run = cli("where", "popular", "-g", "1..2", "--spec", "stability", "-t", "1..2", "-u", "1..2", "--json")
    assert run.code == 0
    assert [(each["scope"]["g"], each["proved"]) for each in run.json["results"]] == [(1, True), (2, True)]
    assert [each.stands for each in replay(run.json).replays] == [True, True]


@pytest.mark.slow
def test_where_fills_the_cells_that_its_tight_region_decides(monkeypatch):
    """The last row is left undecided, as if the time had run out."""
    decide = Survey.decide_grid

    def all_but_the_last_row(survey, budget):
        decide(survey, budget)
        survey.cells = {point: cell for point, cell in survey.cells.items() if point[0] < 4}

    monkeypatch.setattr(Survey, "decide_grid", all_but_the_last_row)
    result = where("popular", g=2, specs="stability", t="1..4", u="1..5")
    assert result.tight == "always" and not any(cell.verdict == "inconclusive" for cell in result.grid)
    assert all(each.stands for each in replay(result).replays)
