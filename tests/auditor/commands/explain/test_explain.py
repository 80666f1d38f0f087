import json
import re
from itertools import combinations_with_replacement
from pathlib import Path

import jsonschema
import pytest

from auditor import InputError, Problem, diff, explain, load_mechanism
from auditor.commands.explain import merging
from auditor.commands.explain.wording import PYTHON, shortest
from auditor.engines.tiling.covering import cover
from auditor.engines.tiling.tiles import ONE, Atom, opposite
from auditor.model.scope import Scope
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import InternalError

SCHEMA = json.loads((Path(__file__).parents[4] / "docs/report.schema.json").read_text(encoding="utf-8"))


def by_the_table(report, problem):
    """The menu as a reader of the JSON would find it."""
    names = {x: getattr(problem, x) for x in ("n", "t", "u", "demand", "first_choices", "count")}
    return next((case["menu"] for case in report["cases"] if eval(case["condition"], names)), "no case")


def small_problems(scope, most):
    for n in range(1, most + 1):
        for profile in combinations_with_replacement(scope.rankings, n):
            for t, u in ((1, 1), (2, 3), (2, 5)):
                if scope.admits(n, t, u):
                    yield Problem(profile, g=scope.g, t=t, u=u)


def odd_one_out(problem):
    if problem.n % 2:
        return None
    return {1} if problem.count((1, 2)) == problem.count((2, 1)) else {2}


def dictator_of_many(problem):
    return {problem.rankings[0][0]} if problem.n > 3 else {1}


@pytest.mark.parametrize(
    ("mechanism", "g", "most", "comparisons"),
    [("majority", 2, 7, 6), ("landslide", 3, 3, 20), ("three-in-line", 3, 6, 20), (odd_one_out, 2, 7, 4)],
)
def test_a_table_is_short_and_gives_the_menus_of_the_code(mechanism, g, most, comparisons):
    result = explain(mechanism, g=g)
    report, function = result.to_json(), load_mechanism(mechanism).function
    jsonschema.validate(report, SCHEMA)
    assert report["complete"] and result.exit_code == 0
    assert len(re.findall("[<>]=?|==", str(report["cases"]))) <= comparisons
    for problem in small_problems(result.scope, most):
        menu = function(problem)
        assert by_the_table(report, problem) == (None if menu is None else sorted(menu))


def test_a_table_says_what_it_leaves_out(tmp_path):
    result = explain(dictator_of_many, g=2, save=tmp_path / "table.py")
    report = result.to_json()
    assert result.exit_code == 3 and not report["complete"] and not (tmp_path / "table.py").exists()
    assert "rankings" in report["missing"][0]["reason"] and report["missing"][0]["example"]["n"] > 3
    assert [by_the_table(report, Problem({(2, 1): n}, g=2, t=1, u=1)) for n in (3, 4)] == [[1], "no case"]


def test_code_that_keeps_state_gets_no_table():
    calls = []

    def tiring(problem):
        calls.append(0)
        return {1} if len(calls) < 10**6 else {2}

    result = explain(tiring, g=2)
    assert not result.complete and not result.cases


def test_a_wrong_rewording_is_never_shown(monkeypatch):
    monkeypatch.setattr(merging, "shortest", lambda test, scope: opposite(test))
    scope, budget = Scope(2), Budget.of(60)
    with pytest.raises(InternalError, match="differs from the tiles"):
        merging.merged(cover(LoadedMechanism.of("majority"), scope, budget).tiles, scope, budget)


def test_a_margin_is_worded_as_demands():
    scope = Scope(3)
    margin = [(Atom("count", 0, r), 1 if r.index(1) < r.index(2) else -1) for r in scope.rankings]
    worded = shortest(((ONE, -1), *margin), scope)
    assert PYTHON.condition([worded], 3) == "demand(1, {2}) > demand(2, {1})"


def test_the_plugin_the_formula_and_the_picture(tmp_path):
    result = explain("majority", t=2, u=3, save=tmp_path / "table.py")
    assert diff("majority", str(tmp_path / "table.py"), t=2, u=3).verdict == "same"
    assert r"\begin{cases}" in result.to_latex() and "amsmath" in result.to_latex()
    assert "$f_j$ agents" in result.to_latex() and "counts the agents" not in result.to_latex()
    menus = [[row and sorted(row.menu) for row in line[:3]] for line in result.plane.rows[:3]]
    assert menus == [[None, [], [1]], [[], [1], [1]], [[2], [2], [1, 2]]]
    with pytest.raises(InputError, match=r"\.py"):
        explain("majority", save=tmp_path / "table.json")
