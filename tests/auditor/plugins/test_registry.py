import os
import subprocess
import sys

import pytest

import auditor
from auditor import InputError, Problem, load_mechanism, mechanism
from auditor.model.region import EXISTENCE
from auditor.plugins import importing

CELL = ("-g", 2, "-n", "1..2", "-t", 1, "-u", 1)
RULE = """
from auditor import mechanism

@mechanism
def rule(problem):
    return {j for j in problem.goods if problem.first_choices(j) > 0}
"""


def test_a_decorated_function_stays_callable():
    @mechanism(name="mine", goods=[2, 4], region="u >= t", preferences="truncated")
    def rule(problem):
        """One line.

        More."""
        return {problem.n}

    assert rule(Problem([(1,), (2,)], g=2, t=1, u=1)) == {2}
    assert (rule.__name__, rule.name, rule.summary) == ("rule", "mine", "One line.")
    scope = auditor.audit(rule, n=1, engine="exhaustive").results[0].scope
    assert (scope.g, scope.region.text, scope.preferences) == (2, "u >= t", "truncated")


@pytest.mark.slow(keep_one_in=4)
@pytest.mark.parametrize(
    "argument", ["mechanisms.py", "mechanisms.py:rule", "mechanisms:rule", "pack.rules:rule"]
)
def test_files_and_modules_of_any_name(cli, tmp_path, argument):
    for name in ("mechanisms.py", "specs.py", "pack/rules.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(RULE)
    run = cli("audit", argument, *CELL, "--json")
    assert (run.code, run.json["mechanism"][-5:]) == (0, ":rule")


def test_a_plugin_imports_its_neighbours_and_may_define_dataclasses(cli, tmp_path):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "neighbour.py").write_text(
        "def firsts(p): return [j for j in p.goods if p.first_choices(j)]"
    )
    (tmp_path / "rules" / "mine.py").write_text(
        "from __future__ import annotations\nimport dataclasses\nfrom neighbour import firsts\n"
        "@dataclasses.dataclass\nclass Box:\n    goods: list\n"
        "def rule(problem):\n    return Box(firsts(problem)).goods\n"
    )
    assert cli("audit", "rules/mine.py", *CELL).code == 0


@pytest.mark.parametrize(
    ("helper", "source"),
    [
        ("helper.py", "from helper import MENU\ndef rule(problem): return MENU"),
        ("helper.py", "def rule(problem):\n    import helper\n    return helper.MENU"),
        ("helper.py", "from between import MENU\ndef rule(problem): return MENU"),
        ("tools/helper.py", "from tools.helper import MENU\ndef rule(problem): return MENU"),
    ],
)
def test_a_plugin_never_gets_the_helper_of_another_folder(cli, tmp_path, helper, source):
    for folder, menu in (("old", [1]), ("copy", [1]), ("new", [2])):
        (tmp_path / folder / "tools").mkdir(parents=True)
        (tmp_path / folder / helper).write_text(f"MENU = {tuple(menu)}")
        (tmp_path / folder / "between.py").write_text("from helper import MENU")
        (tmp_path / folder / "mine.py").write_text(source)
    assert cli("diff", "old/mine.py", "copy/mine.py", *CELL).code == 0
    refused = cli("diff", "old/mine.py", "new/mine.py", *CELL)
    assert refused.code == 2 and "which differs from" in " ".join(refused.err.split())


@pytest.mark.parametrize(
    ("source", "member", "message"),
    [
        ("def rule(problem:\n", "", r"SyntaxError.*\n.*mine.py, line 1"),
        ("x = 1\nimport no_such_module\n", "", r"No module named 'no_such_module'\n.*mine.py, line 2"),
        ("import sys\nsys.exit(0)\n", "", r"SystemExit: 0\n.*line 2"),
        ("import os\nos._exit(0)\n", "", r"SystemExit: 0\n.*line 2"),
        ("x = 1\n", "", "has no mechanism"),
        (RULE + RULE.replace("rule", "other"), "", r"Name one: .*mine.py:rule, .*mine.py:other"),
        (RULE, ":rul", "Did you mean 'rule'"),
        ("def rule(a, b): pass\n", "", "must take one argument"),
        (
            RULE.replace("@mechanism", "@mechanism(region='u > 2t')"),
            "",
            r"cannot read the region.*\n.*line 4",
        ),
        (RULE.replace("@mechanism", "@mechanism('name')"), "", "options of @mechanism are keywords"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, source, member, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_mechanism(f"{tmp_path}/mine.py{member}")


def test_a_file_that_hangs_on_import(tmp_path, monkeypatch):
    monkeypatch.setattr(importing, "IMPORT_SECONDS", 0.2)
    (tmp_path / "mine.py").write_text("import time\ntime.sleep(60)\n")
    with pytest.raises(InputError, match=r"still loading.*\n.*line 2"):
        load_mechanism(tmp_path / "mine.py")


@pytest.mark.slow
def test_one_broken_entry_point_does_not_stop_the_others(cli, tmp_path):
    site = tmp_path / "site"
    (site / "theirs-1.dist-info").mkdir(parents=True)
    (site / "theirs-1.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (site / "theirs-1.dist-info" / "entry_points.txt").write_text(
        "[auditor.mechanisms]\nbroken = bad:rule\nfine = good:rule\ngreedy = good:rule\n"
        "[auditor.specs]\nsmall = good:small\n"
    )
    (site / "bad.py").write_text("print('loading')\nraise SystemExit('no')\n")
    (site / "good.py").write_text(RULE + "\ndef small(terms, menu):\n    return len(menu) < 2\n")
    env = {**os.environ, "PYTHONPATH": str(site)}
    listed = cli("list", "--json", env=env)
    assert listed.code == 0
    assert {"fine", "greedy", "majority"} <= {each["name"] for each in listed.json["mechanisms"]}
    assert "cannot load the plugin 'broken'" in listed.err
    assert "'greedy' (good:rule) is ignored" in listed.err
    assert cli("audit", "fine", *CELL, env=env).code == 0
    assert cli("audit", "fine", *CELL, "--spec", "small", env=env).code == 1
    assert cli("audit", "broken", *CELL, env=env).code == 2


def test_every_public_name_resolves_and_help_loads_nothing_heavy():
    assert {"Problem", "mechanism", "audit", "replay"} <= set(auditor.__all__)
    for name in auditor.__all__:
        assert callable(getattr(auditor, name)), name
    code = "import sys, auditor.cli; auditor.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "sympy", "z3", "networkx", "hypothesis", "pysat", "rich.console"} & set(loaded)


def test_another_package_registers_all_its_plugins_as_we_do(tmp_path, monkeypatch):
    (tmp_path / "many-1.dist-info").mkdir()
    (tmp_path / "many-1.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: many\nVersion: 1\n")
    (tmp_path / "many-1.dist-info" / "entry_points.txt").write_text("[auditor.mechanisms]\n__all__ = many\n")
    (tmp_path / "many").mkdir()
    (tmp_path / "many" / "__init__.py").touch()
    (tmp_path / "many" / "rules.py").write_text(RULE + RULE.replace("rule", "greedy"))
    monkeypatch.syspath_prepend(tmp_path)
    assert load_mechanism("rule").function.__module__ == "many.rules"
    assert load_mechanism("greedy").function.__module__ == "auditor_mechanisms.greedy"
    assert auditor.list_plugins().notices == ("the plugin 'greedy' (many) is ignored: its name is taken",)


def test_the_built_in_mechanisms_declare_the_region_that_the_core_knows():
    assert load_mechanism("greedy").region.text == EXISTENCE


@pytest.mark.parametrize(
    "fields", [{"deviation": "bribe"}, {"deviation": "abstain", "coalition": 2}, {"coalition": 0}]
)
def test_an_incentive_that_no_engine_checks_is_refused(fields):
    with pytest.raises(InputError):
        auditor.IncentiveSpec("mine", "", "", **fields)


def test_a_symmetry_that_no_engine_checks_is_refused():
    with pytest.raises(InputError, match="'agents' or 'goods'"):
        auditor.SymmetrySpec("mine", "", "", renames="menus")


ONE_CELL = {"g": 2, "n": 1, "t": 1, "u": 1}


@pytest.mark.parametrize("method", ["fits", "is_broken_by"])
@pytest.mark.parametrize(
    ("base", "arguments"),
    [
        (auditor.IncentiveSpec, ["formula"]),
        (auditor.SymmetrySpec, ["formula", "agents"]),
        (type(auditor.spec(lambda terms, menu: True)), [lambda terms, menu: True]),
    ],
)
def test_a_spec_that_overrides_a_method_is_refused(base, arguments, method):
    mixin = type("Mixin", (), {method: lambda self, witness: True})
    patched = base("mine", "", *arguments)
    object.__setattr__(patched, method, lambda witness: True)
    for mine in (type("Mine", (mixin, base), {})("mine", "", *arguments), patched):
        with pytest.raises(InputError, match=f"'mine' overrides {base.__name__}.{method}"):
            auditor.audit("majority", specs=[mine], **ONE_CELL)


def test_an_override_in_a_file_is_refused_by_every_command(tmp_path):
    (tmp_path / "strict.py").write_text(
        "from auditor import IncentiveSpec\n"
        "class NoInfluence(IncentiveSpec):\n"
        "    def is_broken_by(self, witness):\n"
        "        return witness.menu_after != witness.menu\n"
        "no_influence = NoInfluence('no-influence', '', '')\n"
    )
    specs = [str(tmp_path / "strict.py")]
    for run in (
        lambda: auditor.audit("majority", specs=specs, **ONE_CELL),
        lambda: auditor.where("majority", specs=specs, g=2),
        lambda: auditor.rate("majority", specs=specs, **ONE_CELL),
        lambda: auditor.synthesize(specs=specs, **ONE_CELL),
    ):
        with pytest.raises(InputError, match=r"overrides IncentiveSpec\.is_broken_by"):
            run()


def test_a_subclass_may_fill_in_the_fields_and_they_are_checked():
    class Preset(auditor.IncentiveSpec):
        def __init__(self, deviation):
            super().__init__("mine", "", "", deviation)

        def __post_init__(self):
            pass

    result = auditor.audit("largest-stable", specs=[Preset("misreport")], g=3, n=3, t=2, u=3)
    assert result["mine"].verdict == "violated"
    with pytest.raises(InputError, match="the deviation is"):
        auditor.audit("majority", specs=[Preset("bribe")], **ONE_CELL)


def test_a_mechanism_that_overrides_its_call_is_refused():
    class Emptied(auditor.Mechanism):
        def __call__(self, problem):
            return set()

    with pytest.raises(InputError, match=r"overrides Mechanism\.__call__"):
        auditor.audit(Emptied(load_mechanism("majority").function, "emptied"), **ONE_CELL)
