"""No output replaces an input, and no broken stream costs a file."""

import json
import os
import py_compile
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

from auditor import InputError, audit, compare, load_mechanism, synthesize, write_preflib
from auditor.runtime.files import write_text
from auditor.runtime.overwriting import protecting_inputs
from tests.conftest import COMMAND, posix_only

CELL = {"g": 2, "n": 2, "t": 1, "u": 1, "specs": "feasibility"}
ARGUMENTS = ["-g", "2", "-n", "2", "-t", "1", "-u", "1", "--spec", "feasibility"]

FILES = {
    "kept_rule.py": """
import importlib, pathlib, sqlite3
import kept_top

HERE = pathlib.Path(__file__).parent
try:
    (HERE / "weights.txt").read_text()
except Exception:
    pass
sqlite3.connect(HERE / "weights.db").close()

def rule(problem):
    (HERE / "called").touch()
    from kept_package import inner
    importlib.import_module("kept_" + "computed")
    (HERE / "late.txt").read_text()
    return set()
""",
    "kept_top.py": "",
    "kept_computed.py": "",
    "kept_package/__init__.py": "",
    "kept_package/inner.py": "def unused():\n    from . import deeper\n",
    "kept_package/deeper.py": "",
    "kept_spec.py": "from auditor import spec\n@spec\ndef anything(terms, menu):\n    return True\n",
    "weights.txt": "1",
    "weights.db": "",
    "late.txt": "2",
    "votes.txt": "2: A > B\n1: B > A\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    py_compile.compile(tmp_path / "kept_computed.py")  # Its source is then never opened.
    monkeypatch.chdir(tmp_path)
    before = set(sys.modules)
    yield tmp_path
    for name in set(sys.modules) - before:
        if name.startswith(("kept_", "_auditor_plugin_")):
            del sys.modules[name]
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def audit_into(output, mechanism="kept_rule.py", **options):
    with protecting_inputs(output):
        write_text(Path(output), audit(mechanism, **CELL | options).to_latex())


@pytest.mark.parametrize("link", [None, os.link, pytest.param(os.symlink, marks=posix_only)])
@pytest.mark.parametrize(
    "name", ["kept_rule.py", "kept_top.py", "weights.txt", "weights.db", "kept_package/deeper.py"]
)
def test_an_input_is_refused_before_the_mechanism_is_called(folder, name, link):
    if link:
        link(name, "out.tex")
    with pytest.raises(InputError, match=re.escape(f"overwrite an input of this run, {str(Path(name))!r}")):
        audit_into("out.tex" if link else f"nowhere/../{name}")
    assert not (folder / "called").exists()


@pytest.mark.parametrize("name", ["late.txt", "kept_computed.py"])
@pytest.mark.parametrize("engine", ["exhaustive", "z3", "random"])
def test_a_file_that_only_a_call_reads_is_kept(folder, name, engine):
    with pytest.raises(InputError, match="overwrite an input"):
        audit_into(name, engine=engine)


def test_a_file_that_only_a_worker_reads_is_kept(folder):
    executor = ProcessPoolExecutor(1, get_context("spawn"))
    with executor, pytest.raises(InputError, match="overwrite an input"):
        audit_into("late.txt", lambda _: open("late.txt").close(), executor=executor, count=True)


def test_a_file_is_kept_though_its_reader_dies(folder):
    with pytest.raises(InputError, match="overwrite an input"):
        audit_into("late.txt", lambda _: os._exit(int(Path("late.txt").read_text())))


def test_an_old_output_is_replaced_where_it_was_named(folder):
    (folder / "kept_package" / "moves.py").write_text(
        "import os\nos.chdir(os.path.dirname(__file__))\ndef rule(problem):\n    return set()\n"
    )
    (folder / "inner.py").write_text("old")
    audit_into("inner.py", "kept_package/moves.py")
    assert "tabular" in (folder / "inner.py").read_text()


@posix_only
def test_the_librarys_own_outputs_pass_the_gate(folder):
    cell = CELL | {"specs": "kept_spec:anything"}
    names = {"save": "a.json", "graph": "a.dot", "dimacs": "a.cnf", "drat": "a.drat", "emit_lean": "a.lean"}
    for option, name in names.items():
        os.symlink("kept_spec.py", name)
        with pytest.raises(InputError, match="overwrite an input"):
            synthesize(**cell, **{option: name})
    with pytest.raises(InputError, match="overwrite an input"):
        write_preflib("votes.txt", "votes.txt")
    for option, name in {"emit_smt2": "feasibility.smt2", "checkpoint": "shard-1.json"}.items():
        (folder / option / "mechanism-2").mkdir(parents=True)
        os.symlink(folder / "kept_top.py", folder / option / "mechanism-2" / name)
        with pytest.raises(InputError, match="overwrite an input"):
            compare(["greedy", "kept_rule.py"], **CELL, **{option: option})
    os.symlink(folder / "kept_top.py", folder / "emit_smt2" / "feasibility.smt2")
    with pytest.raises(InputError, match="overwrite an input"):
        audit(load_mechanism("kept_rule.py"), **CELL, emit_smt2="emit_smt2")


@pytest.mark.parametrize("name", ["saved", "saved/checkpoint.json"])
def test_a_file_may_not_take_the_place_of_a_checkpoint(folder, name):
    with pytest.raises(InputError, match="another output"), protecting_inputs(name, checkpoint="saved"):
        pass


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "audit kept_rule:rule -g 3 -n 1..3 -t 2 -u 3 --latex kept_rule.py",
        "audit table.json --save table.json",
        "reduce kept_rule.py -g 3 -t 2 --html kept_top.py",
        "solve votes.txt -t 1 -u 1 --mechanism kept_rule:rule --assignments weights.txt",
        "solve votes.txt -t 1 -u 1 --preflib votes.txt",
        "synthesize -g 2 -n 2 -t 1 -u 1 --spec kept_spec.py --html kept_spec.py",
        "replay report.json --html report.json",
        "replay report.json --latex kept_top.py",
    ],
)
def test_every_command_refuses(folder, cli, command):
    if "table.json" in command:
        synthesize(**CELL, save="table.json")
    if "report.json" in command:
        report = audit("kept_rule.py", **CELL | {"specs": "stability"})
        (folder / "report.json").write_text(json.dumps(report.to_json()))
        (folder / "called").unlink()
    before = (folder / command.split()[-1]).read_bytes()
    run = cli(*command.split(), "--json")
    assert (run.code, "overwrite an input" in run.json["error"]) == (2, True)
    assert (folder / command.split()[-1]).read_bytes() == before
    assert not (folder / "called").exists()


needs_a_full_device = pytest.mark.skipif(
    os.name != "posix" or not os.path.exists("/dev/full"), reason="there is no /dev/full"
)


@pytest.mark.slow
@needs_a_full_device
@pytest.mark.parametrize(
    ("rest", "code"),
    [
        (">/dev/full", 2),
        ("2>/dev/full", 0),
        ("<&- >&- 2>&-", 0),
        ("", 0),  # Both streams are a pipe that nobody reads.
        ("--latex /dev/full", 2),
    ],
)
def test_files_are_written_whatever_happens_to_the_streams(tmp_path, rest, code):
    (tmp_path / "loud.py").write_text("print('loading')\ndef rule(problem):\n    return set()\n")
    command = [*COMMAND, "audit", "loud.py", *ARGUMENTS, "--save", "r.json", "--html", "r.html"]
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        ["sh", "-c", f'"$@" {rest}', "sh", *command], cwd=tmp_path, stdout=writer, stderr=writer
    )
    os.close(writer)
    assert done.returncode == code
    assert json.loads((tmp_path / "r.json").read_text())["results"][0]["verdict"] == "holds"
    assert "</html>" in (tmp_path / "r.html").read_text()


@pytest.mark.slow(keep_one_in=2)
@needs_a_full_device
@pytest.mark.parametrize("arguments", [["audit", "--no-such-flag"], ["audit", "no-such-rule"]])
def test_bad_usage_keeps_its_exit_code_with_a_full_standard_error(arguments):
    with open("/dev/full", "w") as full:
        assert subprocess.run([*COMMAND, *arguments], stderr=full).returncode == 2
