"""The examples of the README and the manual, run as a reader would run them.

A `console` block has `$ command` lines with their output, in which `...` stands for anything. A
block whose first line is a comment with a file name is saved, and any other `python` block is run.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(console|python|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PACKAGES = {"auditor": "auditor", "mechanisms": "auditor_mechanisms", "specs": "auditor_specs"}


def read(page):
    return page.read_text(encoding="utf-8")


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def save(name, text, folder):
    """Save a page's file. One that extends the source goes into a copy, which hides the installed package."""
    top, _, rest = name.partition("/")
    file = folder / name
    if top in PACKAGES:
        package = folder / "packages" / PACKAGES[top]
        if not package.exists():
            shutil.copytree(ROOT / top, package)
        file = package / rest
    file.parent.mkdir(exist_ok=True)
    file.write_text(text, encoding="utf-8")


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


def as_case(page):
    is_quick = page.parent.name == "reference" or page.name in ("README.md", "tutorial.md")
    return pytest.param(page, marks=() if is_quick else pytest.mark.slow, id=page_id(page))


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if BLOCK.search(read(page))])
def test_examples(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    env["PYTHONPATH"] = str(tmp_path / "packages")
    env["PYTHONUTF8"] = "1"  # The pages show signs such as ≥, whatever the locale.

    def run(command, **options):
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8", timeout=300, **options
        )

    script = ""
    for kind, text in BLOCK.findall(read(page)):
        if kind == "console":
            for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                done = run(command, shell=True)
                assert "Traceback" not in done.stderr, done.stderr
                if expected.strip():
                    outputs = (done.stdout, done.stderr + done.stdout, done.stdout + done.stderr)
                    assert any(matches(expected, output) for output in outputs), f"$ {command}\n{outputs[1]}"
                else:
                    assert done.returncode in (0, 1), f"$ {command}\n{done.stderr}"
        elif name := re.match(r"# (\S+\.\w+)\n", text):
            save(name[1], text, tmp_path)
        elif kind == "python":
            script += text  # A block may go on from those before it.
            (tmp_path / "page.py").write_text(script, encoding="utf-8")
            done = run([sys.executable, "page.py"])
            assert done.returncode == 0, done.stderr


def prose(page):
    """The page without its code blocks, where a comment looks like a heading and a call like a link."""
    return re.sub(r"^```.*?^```", "", read(page), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / target if target else page).resolve(), anchor) for target, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists(), file
        assert not anchor or anchor in anchors(file), f"{file}#{anchor}"


def test_the_readme_links_to_every_page():
    linked = {file for file, _ in links(ROOT / "README.md")}
    assert [page_id(page) for page in PAGES[1:] if page.resolve() not in linked] == []


def test_the_picture_shows_what_the_command_prints():
    def words(svg):
        return "".join(re.findall(r">([^<]*)</text>", svg)).replace("&#160;", "")

    script = runpy.run_path(str(ROOT / "docs" / "images" / "draw_report.py"))
    drawn = words(script["draw"]())
    assert "violated" in drawn
    assert drawn == words(read(script["PICTURE"])), "Run python docs/images/draw_report.py"
