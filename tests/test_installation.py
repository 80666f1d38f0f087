"""The wheel works beside a user's own modules, and each kind of addition is one new file or folder."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("auditor", "mechanisms", "reports", "specs")
CELL = ("-g", "2", "-n", "2", "-t", "1", "-u", "1", "--engine", "exhaustive")

ADDITIONS = {
    "auditor/commands/tally/__init__.py": "",
    "auditor/commands/tally/command.py": '''
from dataclasses import dataclass

from auditor.commands.options import GOODS, REPORTS, command
from auditor.model.result import Result

@dataclass(frozen=True, kw_only=True)
class Tally(Result):
    menus: int
    exit_code = 0

@command(GOODS, *REPORTS)
def run(given):
    """How many menus are there?"""
    return Tally(menus=2 ** given["g"])
''',
    "auditor/ballots/formats/letters.py": """
from auditor.ballots.draft import Draft
from auditor.ballots.formats import Format

def read(source):
    draft = Draft(source, "one letter for each good")
    for place, word in enumerate(source.text.split()[1:], 2):
        draft.add(place, 1, [(draft.good(letter, place),) for letter in word])
    return draft

FORMAT = Format(name="letters", priority=35, recognises=lambda s: s.text.startswith("LETTERS"), read=read)
""",
    "mechanisms/everything.py": """
from auditor import mechanism

@mechanism
def everything(problem):
    return problem.goods
""",
    "specs/single.py": """
from auditor import spec

@spec
def single(terms, menu):
    return len(menu) == 1
""",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The unpacked wheel of a copy of the project, to which nothing but `ADDITIONS` was added."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    for name, text in ADDITIONS.items():
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text(text)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
    return site


@pytest.fixture
def python(site, tmp_path):
    """Run Python on the wheel, in a folder whose own modules have the names of our plugin folders."""
    for name in FOLDERS[1:]:
        (tmp_path / f"{name}.py").write_text("def rule(problem):\n    return {1}\n")

    def run(*arguments, code=0, cwd=tmp_path):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == code, done.stderr
        return done.stdout

    return run


def test_the_wheel_holds_our_own_names_and_their_data(site):
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"auditor", "auditor_mechanisms", "auditor_reports", "auditor_specs"}
    assert all((site / package / "py.typed").is_file() for package in packages)
    styles = [path.relative_to(ROOT / "reports") for path in (ROOT / "reports").rglob("*.css")]
    assert styles
    assert all((site / "auditor_reports" / path).is_file() for path in styles)


def test_the_library_works_beside_the_users_own_modules(python):
    script = (
        "import auditor, mechanisms, reports, specs\n"
        "result = auditor.audit(mechanisms.rule, g=2, n=2, t=1, u=1, engine='exhaustive')\n"
        "print(result['stability'].verdict, '<style>' in result.to_html())"
    )
    assert python("-c", script).split() == ["violated", "True"]


def test_a_mechanism_and_a_spec_are_one_file_each(python):
    arguments = "-m", "auditor", "audit", "everything", "--spec", "single", *CELL, "--json"
    # In the checkout's root, the folders `mechanisms` and `specs` must not be taken for the installed ones.
    [result] = json.loads(python(*arguments, code=1, cwd=ROOT))["results"]
    assert (result["spec"], result["witness"]["menu"]) == ("single", [1, 2])


def test_a_ballot_format_is_one_file(python, tmp_path):
    (tmp_path / "votes.txt").write_text("LETTERS\nab\nba\nb\n")
    script = "import auditor; b = auditor.read_ballots('votes.txt'); print(b.names, b.profile.rankings())"
    assert python("-c", script).strip() == "('a', 'b') ((1, 2), (2, 1), (2,))"
    listed = python("-m", "auditor", "solve", "--help").partition("--format F")[2].partition("[default")[0]
    assert "letters" in listed and "xlsx" in listed


def test_the_first_help_does_not_wait_for_the_formats(python):
    assert "auditor.ballots" not in python(
        "-c",
        "import sys, auditor.cli as cli; cli.build_app()(['-h'], standalone_mode=False); print(*sys.modules)",
    )


def test_a_command_is_one_folder(python, tmp_path):
    assert "How many menus are there?" in python("-m", "auditor", "--help")
    report = json.loads(python("-m", "auditor", "tally", "-g", "3", "--json", "--latex", "tally.tex"))
    assert report == {"schema": 1, "command": "tally", "menus": 8, "notices": []}
    assert "menus & 8" in (tmp_path / "tally.tex").read_text(encoding="utf-8")
