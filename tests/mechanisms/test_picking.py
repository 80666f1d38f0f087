"""Which plugin an argument names."""

from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from auditor import InputError, audit, load_mechanism
from auditor.plugins import registry
from auditor.plugins.registry import PluginName, load_spec

LOADS = "from auditor import load_mechanism\ngreedy = load_mechanism('greedy')\n"
IMPORTS = "from auditor_mechanisms.greedy import greedy\n"
BUILDS = "from auditor import from_voting_rule\ngreedy = from_voting_rule(lambda rankings: rankings[0][:1])\n"
OWN = "def mine(problem):\n    return sorted(greedy(problem))[:1]\n"
UNWRAPPED = "from functools import partial\nmine = partial(lambda k, p: sorted(greedy(p))[:k], 1)\n"


@pytest.fixture
def file(tmp_path):
    def write(source):
        (tmp_path / "rules.py").write_text(source)
        return str(tmp_path / "rules.py")

    return write


@pytest.mark.parametrize("other", [LOADS, IMPORTS, BUILDS])
@pytest.mark.parametrize(
    "own",
    [
        OWN,
        UNWRAPPED,
        "import functools\n@functools.cache\n" + OWN,
        "import functools\n@functools.wraps(greedy)\n" + OWN,
        "class Cut:\n    def __call__(self, p):\n        return sorted(greedy(p))[:1]\nmine = Cut()\n",
    ],
)
def test_another_mechanism_never_passes_for_the_files_own_function(file, other, own):
    with pytest.raises(InputError, match=r"Name one: .*rules.py:greedy, .*rules.py:mine$"):
        load_mechanism(file(other + own))


def test_the_function_that_was_named_is_audited(file):
    result = audit(file(LOADS + OWN) + ":mine", g=3, n=2, t=1, u=1, specs="stability")
    assert result["stability"].verdict == "violated"


@pytest.mark.parametrize(
    ("source", "member"),
    [
        (LOADS, "greedy"),
        (IMPORTS + "from os.path import basename\ndef main():\n    print(greedy)\n", "greedy"),
        (BUILDS, "greedy"),
        (LOADS + "from auditor import mechanism\n@mechanism\n" + OWN, "mine"),
        (
            "from auditor import from_voting_rule\ndef top(ranking): return ranking[0]\n"
            "def winners(rankings): return [top(r) for r in rankings]\nrule = from_voting_rule(winners)\n",
            "rule",
        ),
        (
            "from auditor import from_voting_rule\ndef dictator(k): return lambda rankings: rankings[k][0]\n"
            "rule = from_voting_rule(dictator(0))\n",
            "rule",
        ),
        ("import functools\n@functools.cache\ndef half(n): return n // 2\ndef rule(p): half(p.n)\n", "rule"),
    ],
)
def test_a_file_with_one_evident_mechanism_needs_no_name(file, source, member):
    assert load_mechanism(file(source)).reference.endswith(f"rules.py:{member}")


def test_an_imported_spec_never_passes_for_the_files_own(file):
    imports = "from auditor_specs.stability import feasibility\n"
    assert load_spec(file(imports + "def rule(problem): return []\n"))[0].name == "feasibility"
    with pytest.raises(InputError, match=r"Name one: .*:feasibility, .*:short"):
        load_spec(file(imports + "def short(terms, menu): return len(menu) < 2\n"))


def test_modules_and_entry_points_ask_too(tmp_path, monkeypatch):
    (tmp_path / "picking_theirs.py").write_text(IMPORTS + OWN)
    monkeypatch.syspath_prepend(tmp_path)
    entry = EntryPoint("theirs", "picking_theirs", "auditor.mechanisms")
    monkeypatch.setattr(registry, "entry_points", lambda group: [entry])
    for argument in ("theirs", "picking_theirs:"):
        with pytest.raises(InputError, match="Name one: picking_theirs:greedy, picking_theirs:mine"):
            load_mechanism(argument)


@pytest.mark.parametrize(
    ("argument", "parts"),
    [
        ("greedy", ("registered", "greedy")),
        ("mine.py", ("file", "mine.py")),
        ("mine.py:rule", ("file", "mine.py", "rule")),
        ("pack.rules:rule", ("module", "pack.rules", "rule")),
        ("beside:rule", ("file", "beside.py", "rule")),
        ("12:30/m.JSON", ("table", "12:30/m.JSON")),
        (r"C:\x\rule.py", ("file", r"C:\x\rule.py")),
        (r"C:\x\rule.py:rule", ("file", r"C:\x\rule.py", "rule")),
        (r"C:\x\rule", ("registered", r"C:\x\rule")),
        ("a.py:b/c.py", ("file", "a.py:b/c.py")),
    ],
)
def test_names(argument, parts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("beside.py").touch()
    name = PluginName.parse(argument)
    assert name == PluginName(*parts)
    assert name.path == (Path(parts[1]) if parts[0] in ("file", "table") else None)
