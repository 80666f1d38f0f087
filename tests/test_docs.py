"""The examples of the README and the manual, run as a reader would run them.

A `console` block has `$ command` lines with their output, in which `...` stands for anything. A
`python` block is run, or saved if its first line is a comment with a file name.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def matches(expected, output):
    first, *middle = ("".join(part.split()) for part in expected.split("..."))
    rest = "".join(output.split())
    if not middle:
        return rest == first
    if not (rest.startswith(first) and rest.endswith(middle[-1])):
        return False
    rest = rest[len(first) :]
    for part in filter(None, middle):
        _, found, rest = rest.partition(part)
        if not found:
            return False
    return True


def test_the_comparison_can_fail():
    assert matches("a b ... d ...", "a  b c d e")
    assert not any(matches(expected, "a b c") for expected in ("a b", "... c ... b ...", "b ...", "... b"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(command, **options):
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300, **options
        )

    script = ""
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "console":
            for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                done = run(command, shell=True)
                assert "Traceback" not in done.stderr, done.stderr
                if expected.strip():
                    outputs = (done.stdout, done.stderr + done.stdout, done.stdout + done.stderr)
                    assert any(matches(expected, output) for output in outputs), f"$ {command}\n{outputs[1]}"
                else:
                    assert done.returncode in (0, 1), f"$ {command}\n{done.stderr}"
        elif name := re.match(r"# (\S+\.py)\n", text):
            (tmp_path / name[1]).write_text(text)
        else:
            script += text  # A block may go on from those before it.
            (tmp_path / "page.py").write_text(script)
            done = run([sys.executable, "page.py"])
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]
