"""A document as LaTeX. It compiles as it is, and each `table` in it can be pasted into a paper."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import assert_never

from . import document as doc
from . import latex_scripts as scripts
from .document import plain
from .latex_text import escaped, inline

_PREAMBLE = r"""% Compile with pdflatex, or paste a table into a paper that loads array and booktabs.
\documentclass{article}
\usepackage[margin=1in]{geometry}
\usepackage{array,booktabs,float}
\floatplacement{table}{H}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\belowcaptionskip}{1ex}
\sloppy"""

# What fits the text block of an article, in characters and in lines.
_PAGE_COLUMNS, _PAGE_LINES = 78, 40
_COLUMN_GAP = 3
_LONGEST_CAPTION = 1000
_GRID_COLUMNS = 13
_CASES_LINES = 30


def render(document: doc.Document) -> str:
    parts = [_command("section*", escaped(document.title))]
    parts += [part for block in document.blocks for part in _parts(block)]
    body = "\n\n".join([r"\begin{document}", *parts, r"\end{document}"])
    if more := scripts.preamble(body):
        body = body.replace("-{}", r"-\/{}")  # In LuaLaTeX, braces alone do not keep hyphens apart.
    if r"\begin{cases}" in body:
        more = [r"\usepackage{amsmath}", *more]
    return "\n".join([_PREAMBLE, *more, body, ""])


def _parts(block: doc.Block) -> Iterator[str]:
    match block:
        case doc.Heading(text):
            yield _command("subsection*", inline(text))
        case doc.Paragraph(text):
            yield _wrapped(inline(text))
        case doc.Note(text):
            yield _wrapped(rf"\emph{{Note:}} {inline(text)}")
        case doc.Legend():
            yield _wrapped(block.symbols)
        case doc.Steps(items, numbered):
            if items:
                lines = [_wrapped(rf"\item {inline(item)}") for item in items]
                yield _environment("enumerate" if numbered else "itemize", lines)
        case doc.Code(text):
            lines = [rf"\mbox{{}}{_code(line)}\par" for line in text.split("\n")]
            yield _environment("flushleft", [r"\small\ttfamily\setlength{\parskip}{0pt}", *lines])
        case doc.Cases():
            yield from _cases(block)
        case doc.Table():
            yield from _tables(block)
        case doc.Bars() | doc.BarChart():
            yield from _tables(block.as_table())
        case doc.BeforeAfter():
            yield from _tables(_side_by_side(block), footer=True)
        case doc.Grid():
            yield from (part for table in _grid_tables(block) for part in _tables(table))
        case doc.Appendix(blocks):
            yield r"\clearpage"
            yield from (part for each in blocks for part in _parts(each))
        case doc.Graph() | doc.LineChart():
            return  # The text beside it says the same.
        case _:
            assert_never(block)


def _command(name: str, argument: str) -> str:
    return _wrapped(f"\\{name}{{{argument}}}")


def _environment(name: str, lines: Sequence[str], argument: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}{argument}", *lines, rf"\end{{{name}}}"])


def _wrapped(source: str) -> str:
    return textwrap.fill(source, 110, break_long_words=False, break_on_hyphens=False)


def _code(line: str) -> str:
    indent = len(line) - len(line.lstrip(" "))
    return "~" * indent + _wrapped(escaped(line[indent:], typewriter=True))


def _cases(block: doc.Cases) -> Iterator[str]:
    """A display cannot break across pages, so a long one comes in parts."""
    lines = [f"{'' if k else value} & {x}" for value, some in block.formulas for k, x in enumerate(some)]
    for start in range(0, len(lines), _CASES_LINES):
        cases = _environment("cases", [" \\\\\n".join(lines[start : start + _CASES_LINES])])
        yield _environment("equation*", [r"\cdots" if start else r"\text{menu} =", cases])


def _tables(table: doc.Table, *, footer: bool = False) -> Iterator[str]:
    """A float if the table has a caption. One that is too long for a page comes in parts."""
    lengths = [
        max(map(scripts.longest_line, column)) for column in zip(table.headers, *table.rows, strict=True)
    ]
    widths = _fitted(lengths)
    wraps = [width < length for width, length in zip(widths, lengths, strict=True)]
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width / _PAGE_COLUMNS:.2f}\linewidth}}" if wrap else side
        for side, width, wrap in zip(table.sides, widths, wraps, strict=True)
    )
    head = [_row(table.headers, wraps), r"\midrule"] if any(table.headers) else []
    caption = table.caption
    if (
        scripts.width(caption) > _LONGEST_CAPTION
    ):  # TeX measures a caption as one line, and that would overflow.
        yield _wrapped(escaped(caption))
        caption = ""
    for rows in _pages(table.rows, widths):
        body = [r"\toprule", *head, *(_row(row, wraps) for row in rows), r"\bottomrule"]
        if footer and rows[-1] is table.rows[-1]:
            body.insert(-2, r"\midrule")
        tabular = _environment("tabular", body, f"{{{columns}}}")
        if caption:
            yield _environment("table", [r"\centering", _command("caption", escaped(caption)), tabular])
            caption = "Continued."
        else:
            yield _environment("center", [tabular])


def _fitted(lengths: Sequence[int]) -> list[int]:
    """Cut the widest columns down until the table fits the page."""
    room = _PAGE_COLUMNS - _COLUMN_GAP * len(lengths)
    fits = (cap for cap in range(_PAGE_COLUMNS, 8, -1) if sum(min(cap, each) for each in lengths) <= room)
    cap = next(fits, 8)
    return [min(cap, length) for length in lengths]


def _pages(rows: Sequence[Sequence[doc.Text]], widths: Sequence[int]) -> list[list[Sequence[doc.Text]]]:
    """Split the rows into pages, by an estimate of how many lines each row wraps to."""
    pages: list[list[Sequence[doc.Text]]] = [[]]
    used = 0
    for row in rows:
        height = max(
            sum(math.ceil(scripts.width(line) / (width or 1)) or 1 for line in plain(cell).split("\n"))
            for cell, width in zip(row, widths, strict=True)
        )
        if pages[-1] and used + height > _PAGE_LINES:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += height
    return pages


def _row(cells: Sequence[doc.Text], wraps: Sequence[bool]) -> str:
    def cell(text: doc.Text, wrap: bool) -> str:
        if wrap or "\n" not in plain(text):
            return inline(text, newline=r"\newline{}")
        lines = inline(text, newline=r"\\{}")
        return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{lines}\end{{tabular}}"

    return _wrapped(" & ".join(cell(*pair) for pair in zip(cells, wraps, strict=True)) + r" \\")


def _side_by_side(block: doc.BeforeAfter) -> doc.Table:
    """Both cases of a witness in one table, with each menu under its reports."""
    scenes = block.before, block.after
    # The scenes of a manipulation have the same agents in each row, and need one column for them.
    shared = [lane.agents for lane in block.before.lanes] == [lane.agents for lane in block.after.lanes]

    def cells(lane: doc.Lane | None) -> list[doc.Text]:
        if lane is None:
            return ["", "", ""]
        texts = lane.agents, " > ".join(lane.report) or "–", lane.uses or "–"
        return [doc.Styled(text, "strong" if lane.marked else "plain") for text in texts]

    def joined(first: Sequence[doc.Text], second: Sequence[doc.Text]) -> list[doc.Text]:
        return [*first, *second[shared:]]

    rows = [joined(*map(cells, lanes)) for lanes in zip_longest(*(scene.lanes for scene in scenes))]
    menus = ["no menu" if scene.menu is None else "{" + ", ".join(scene.menu) + "}" for scene in scenes]
    rows.append(joined(*(["Menu", menu, ""] for menu in menus)))
    headers = list(map(plain, joined(*(["Agents", scene.title, "Gets"] for scene in scenes))))
    return doc.Table(headers, rows, caption="The reports, the menu, and the good that each agent gets.")


def _grid_tables(grid: doc.Grid) -> Iterator[doc.Table]:
    legend = "; ".join(f"“{mark.text}” {meaning}" for mark, meaning in grid.legend) + "."
    for start in range(0, len(grid.columns), _GRID_COLUMNS):
        part = slice(start, start + _GRID_COLUMNS)
        rows = [[label, *(cell or "" for cell in cells[part])] for label, cells in grid.rows]
        columns = grid.columns[part]
        yield doc.Table([grid.corner, *columns], rows, "l" + "c" * len(columns), legend)
