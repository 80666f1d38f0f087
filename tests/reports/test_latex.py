import shutil
import subprocess

import pytest

import auditor
from auditor_reports import document as doc
from auditor_reports import latex
from auditor_reports.latex_text import escaped
from tests.reports.documents import every_block

SPECIAL = '[a] *b \\undefined{c} 100% $d$ #1 e_f g^h ~ & | <i> "j" !` -- \n\nCafé Łódź 公 🙂 \x1b ≥ → }'
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(source, folder):
    """The log of pdflatex, which must succeed."""
    (folder / "report.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]
    assert (folder / "report.pdf").exists()
    return (folder / "report.log").read_text(errors="replace")


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("50% & #1_{$}", r"50\% \& \#1\_\{\$\}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1]*", "{[}1{]}{*}"),
        ("a---b", "a-{}-{}-b"),
        ("1 > 2 ≥ 3", r"1 \(>\) 2 \(\geq\) 3"),
        ("Café Cafe\u0301", r"Caf\'{e} Caf\'{e}"),
        ("公 Φυσική σ", r"公 Φυσική \(\sigma\)"),
        ("a\u200bb\u3000c\ue000", "ab c{[}U+E000{]}"),
    ],
)
def test_escaping(text, source):
    assert escaped(text) == source


def test_users_text_never_becomes_a_command():
    source = latex.render(every_block(SPECIAL))
    assert {each for each in source if not each.isascii()} == set("公🙂")
    assert "\\undefined" not in source
    assert source.count("undefined") >= 15


@needs_tex
@pytest.mark.parametrize(
    "text", [SPECIAL, "[a]\n*b", "", "word " * 900, "".join(map(chr, range(0x2FF)))[:600]]
)
def test_every_block_compiles_with_any_text(text, tmp_path):
    assert "Missing character" not in compiled(latex.render(every_block(text)), tmp_path)


@needs_tex
def test_long_and_wide_tables_stay_on_the_page(tmp_path):
    rows = [[f"row{i}", " > ".join(["Ceramics"] * 20), "Drama"] for i in range(60)]
    mark = doc.Styled("Y", "good")
    grid = doc.Grid("n", [str(n) for n in range(40)], [("t = 2, u = 3", [mark] * 40)], [(mark, "possible")])
    source = latex.render(doc.Document("t", [doc.Table(["a", "b", "c"], rows, caption="Long."), grid]))
    assert all(f"row{i} &" in source for i in range(60))
    assert source.count(r"\textbf{Y}") == 40
    assert "Overfull" not in compiled(source, tmp_path)


NAMES = [
    "情報科学入門演習" * 4,
    "Φυσική πειραμάτων",
    "Программирование на языке высокого уровня",
    "مقدمة في البرمجة",
]


def in_other_scripts():
    table = doc.Table(["a", "b", "c"], [[name] * 3 for name in NAMES], caption=NAMES[0])
    return latex.render(doc.Document(NAMES[2], [doc.Paragraph(" ".join(NAMES)), table]))


def test_names_in_other_scripts_stay_as_they_are():
    source = in_other_scripts()
    assert all(name in " ".join(source.split()) for name in NAMES) and "U+" not in source
    assert r"\latin{041F}{P}" in source and r"\unspaced{60C5}{Qing}" in source
    assert "iftex" not in latex.render(every_block("Café"))


@needs_tex
def test_names_in_other_scripts_fit_the_page(tmp_path):
    log = compiled(in_other_scripts(), tmp_path)
    assert "Overfull" not in log and "Missing character" not in log


@needs_tex
def test_a_witness_table_can_be_pasted_into_a_paper(tmp_path):
    source = auditor.reduce("smallest-stable", g=3, t=2).to_latex()
    assert "Overfull" not in compiled(source, tmp_path)
    table = source[source.rindex(r"\begin{table}") : source.rindex(r"\end{table}")] + r"\end{table}"
    assert r"Menu & \{1\} &  & \{2\}" in table
    preamble = r"\documentclass{article}\usepackage{array,booktabs}\begin{document}"
    compiled(preamble + table + r"\end{document}", tmp_path)
