"""No engine or command says `holds` for a plugin that is not trusted."""

import pytest

import auditor
from auditor import audit, compare, reduce, replay, solve, synthesize

CELL = {"g": 2, "n": "1..3", "t": 1, "u": 1}
BALLOTS = {"profile": {(2, 3, 1): 2, (3, 1, 2): 1}, "t": 2, "u": 3}

CONTEXT_CACHE = """from functools import cache
NOW = {"problem": None}
@cache
def support(j):
    return NOW["problem"].first_choices(j)
def rule(problem):
    NOW["problem"] = problem
    menu = {j for j in problem.goods if support(j) >= problem.t}
    NOW["problem"] = None
    return menu
"""
MEMO = """MEMO = {}
def rule(p):
    key = (p.n, p.t, p.u)
    if key not in MEMO:
        MEMO[key] = max(p.stable_menus(), key=len)
    return MEMO[key]
"""
LOTTERY = """import random
LUCKY = random.choice([1, 2])
def rule(p):
    menu = {j for j in (1, 2) if p.first_choices(j) >= p.t}
    return menu or ({LUCKY} if p.demand(LUCKY) >= p.t else set())
"""
TEXT_SET = """GOODS = {"art": 1, "music": 2, "drama": 3}
def rule(p):
    name = max(GOODS.keys() - ["drama"], key=lambda name: p.first_choices(GOODS[name]))
    leads = p.first_choices(1) >= p.first_choices(2)
    return {GOODS[name]} if leads and p.demand(1) >= p.t else set()
"""


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (CONTEXT_CACHE, {"g": 2, "engine": "z3", "specs": "feasibility"}),
        (MEMO, {**BALLOTS, "specs": "strategyproofness"}),
        (LOTTERY, {**CELL, "engine": "z3", "specs": "feasibility"}),
        (LOTTERY, {**CELL, "engine": "exhaustive", "specs": "feasibility", "count": True}),
        (LOTTERY, {**BALLOTS, "specs": "feasibility"}),
        (TEXT_SET, {**CELL, "preferences": "truncated", "specs": "feasibility"}),
    ],
    ids=["context cache", "memo", "lottery proved", "lottery counted", "lottery on ballots", "set of text"],
)
def test_nothing_holds(write, source, options):
    [result] = audit(write(source), **options).results
    assert result.verdict != "holds" and result.covered is None
    assert not (result.witness and result.witness.minimal)
    assert result.verdict != "inconclusive" or result.reason.startswith("plugin.py, line ")


def test_the_other_commands_pass_the_gate(write):
    rule = write(LOTTERY)
    ours, theirs = compare(["majority", rule], specs="feasibility", **CELL).audits
    assert (ours.exit_code, theirs.exit_code) == (0, 3)
    assert {each.verdict for each in reduce(rule, g=2, t=1).results} == {"inconclusive"}
    [answer] = solve([(1, 2)], t=1, u=1, mechanism=rule).answers
    assert answer.verdict == "inconclusive" and "line 2" in answer.reason
    report = audit(lambda p: set(), specs="stability", **CELL)
    assert "line 2" in replay(report, mechanism=rule).notices[0]


def test_a_part_of_numpy_that_is_not_loaded_yet_is_judged(cli, tmp_path):
    (tmp_path / "rare.py").write_text(
        "import numpy as np\ndef rule(p):\n    return {1} if np.random.rand() < 2 else set()\n"
    )
    run = cli("audit", "rare.py", "-g", 2, "-n", 1, "-t", 1, "-u", 1, "--spec", "anonymity")
    assert run.code == 3 and "line 3: the mechanism draws random numbers" in run.text


def test_a_spec_is_judged_by_itself(write):
    mine = write("import os\nK = os.getpid()\ndef rule(terms, menu):\n    return terms.n + K > 0\n")
    own, feasibility = audit("majority", specs=[mine, "feasibility"], **CELL).results
    assert (own.verdict, feasibility.verdict) == ("inconclusive", "holds")
    assert own.reason.startswith("plugin.py, line 2: the spec uses `os.getpid`")


@pytest.mark.parametrize("n", [1, "1..2"])
@pytest.mark.parametrize(("comparison", "verdict"), [("<", "possible"), (">", "impossible")])
def test_synthesis_decides_nothing_for_a_spec_that_is_not_trusted(write, n, comparison, verdict):
    def cells(seed):
        body = f"return random.Random({seed}).random() {comparison} 2"
        mine = write(f"import random\ndef rule(terms, menu):\n    {body}\n")
        return synthesize(g=2, n=n, t=1, u=1, specs=[mine]).results

    assert {cell.verdict for cell in cells(seed=1)} == {verdict}
    undecided = cells(seed="")
    assert {cell.verdict for cell in undecided} == {"inconclusive"}
    assert all("line 3: the spec draws random numbers" in cell.reason for cell in undecided)


@pytest.mark.parametrize("engine", ["auto", "exhaustive", "z3", "random"])
@pytest.mark.parametrize(("low", "scope"), [(1, {"n": "2..5"}), (2, {"n": "1..4", "region": "n >= 3"})])
def test_a_failure_below_the_scope_is_only_for_specs_that_look_there(engine, low, scope):
    def rule(p):
        return {j for j in p.goods if p.first_choices(j) >= p.t + 0 // (p.n - low)}

    options = {**scope, "timeout": 3} if engine == "random" else scope
    result = audit(rule, g=2, t=1, u=1, specs=["feasibility", "participation"], engine=engine, **options)
    assert result["feasibility"].verdict == ("inconclusive" if engine == "random" else "holds")
    # The random search never tries an abstention by an agent whose first choice is offered.
    assert result["participation"].verdict == "error" or engine == "random"


def test_trust_is_read_again_for_each_audit(tmp_path):
    (tmp_path / "rule.py").write_text(
        "def helper():\n    return set()\n\ndef rule(problem):\n    return helper()\n"
    )
    loaded = auditor.load_mechanism(f"{tmp_path / 'rule.py'}:rule")
    cell = {"g": 2, "n": 1, "t": 1, "u": 1, "specs": ["feasibility"]}
    assert auditor.audit(loaded, **cell)["feasibility"].verdict == "holds"
    (tmp_path / "clock.py").write_text(
        "import time\n\ndef helper(_=None):\n    return set() if time.time() else {1}\n"
    )
    loaded.function.__globals__["helper"] = auditor.load_mechanism(f"{tmp_path / 'clock.py'}:helper").function
    assert auditor.audit(loaded, **cell)["feasibility"].verdict == "inconclusive"
