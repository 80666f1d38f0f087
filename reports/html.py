"""A document as a web page or as a part of a notebook, with no script and no outside resource."""

import hashlib
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import assert_never

from . import document as doc
from . import web
from .web import charts, pictures
from .web.markup import escaped, inline, names, scrolling

_SIDES = {"r": "right", "c": "centre"}
_VERDICT_WORD = re.compile(r"[a-z]+")
_QUOTED = re.compile(r"`[^`<>\n]+`")
# A longer line in a cell may wrap.
_LONGEST_PHRASE, _LONGEST_RANKING = 16, 32

# The policy makes the browser itself refuse scripts and requests, should escaping ever fail.
_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>
{article}
</main>
</body>
</html>
"""


def render(document: doc.Document) -> str:
    style = stylesheet("report.css") + stylesheet("page.css")
    return _PAGE.format(title=escaped(document.title), style=style, article=article(document))


def fragment(document: doc.Document) -> str:
    """The form for a notebook. Every style rule is confined to the report."""
    # Without these classes, a notebook would typeset users' text between two $ signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">\n<style>\n{stylesheet("report.css")}</style>\n'
        f"{article(document)}\n</div>\n"
    )


def stylesheet(name: str) -> str:
    return files(web).joinpath(name).read_text(encoding="utf-8")


def article(document: doc.Document) -> str:
    parts = [f"<h1>{escaped(document.title)}</h1>", *map(_block, document.blocks)]
    return '<article class="ma-report">\n' + "\n".join(parts) + "\n</article>"


def _block(block: doc.Block) -> str:
    match block:
        case doc.Heading(text):
            return f"<h2>{inline(text)}</h2>"
        case doc.Paragraph(text):
            return f"<p>{_prose(text)}</p>"
        case doc.Note(text):
            return f'<p class="ma-note">{_prose(text)}</p>'
        case doc.Steps(items, numbered):
            tag = "ol" if numbered else "ul"
            return f"<{tag}>\n" + "".join(f"<li>{inline(item)}</li>\n" for item in items) + f"</{tag}>"
        case doc.Code(text):
            return f"<pre>{escaped(text)}</pre>"
        case doc.Matrix():
            return _matrix(block)
        case doc.Table():
            return _table(block)
        case doc.Bars():
            return pictures.bars(block)
        case doc.BeforeAfter():
            return pictures.before_after(block)
        case doc.Graph():
            from .web.graph import graph  # It needs networkx, which is slow to import.

            return graph(block)
        case doc.Grid():
            return pictures.grid(block)
        case doc.BarChart():
            return charts.bar_chart(block)
        case doc.LineChart():
            return charts.line_chart(block)
        case doc.Appendix(blocks, label):
            tag, summary = ("details", f"<summary>{escaped(label)}</summary>") if label else ("section", "")
            return "\n".join([f'<{tag} class="ma-appendix">{summary}', *map(_block, blocks), f"</{tag}>"])
    assert_never(block)


def _prose(text: doc.Text) -> str:
    """Commands between backticks look like code. The backticks stay, since they may be a user's."""
    return _QUOTED.sub(r"<code>\g<0></code>", inline(text))


def _matrix(matrix: doc.Matrix) -> str:
    """A cell links to its details, which the style sheet shows only while they are the link's target."""
    sections = {place: "\n".join(map(_block, blocks)) for place, blocks in matrix.details.items()}
    # An id comes from the content, so that two reports in one notebook cannot mix up their witnesses.
    ids = {
        place: "ma-" + hashlib.sha256(f"{place}{text}".encode()).hexdigest()[:12]
        for place, text in sections.items()
    }
    opened = (
        f'<section class="ma-opens" id="{ids[place]}">\n{text}\n</section>'
        for place, text in sections.items()
    )
    return "\n".join([_table(matrix, ids), f"<p>{escaped(matrix.legend)}</p>", *opened])


def _table(table: doc.Table, links: Mapping[tuple[int, int], str] | None = None) -> str:
    sides = [_SIDES.get(side, "") for side in table.sides]
    head = "".join(_cell("th", header, side) for header, side in zip(table.headers, sides, strict=True))
    rows = (
        "".join(
            _cell("td", text, sides[column], (links or {}).get((row, column)))
            for column, text in enumerate(cells)
        )
        for row, cells in enumerate(table.rows)
    )
    return scrolling(
        '<table class="ma-table">\n'
        + (f"<thead><tr>{head}</tr></thead>\n" if any(table.headers) else "")
        + "<tbody>\n"
        + "".join(f"<tr>{row}</tr>\n" for row in rows)
        + "</tbody></table>"
    )


def _cell(tag: str, text: doc.Text, side: str, link: str | None = None) -> str:
    classes = [side]
    unbroken = _LONGEST_RANKING if ">" in doc.plain(text) else _LONGEST_PHRASE
    if tag == "td" and doc.longest_line(text) > unbroken:
        classes.append("long")
    if isinstance(text, doc.Styled) and _VERDICT_WORD.fullmatch(text.text):
        classes.append("badge")
    attribute = f' class="{names(" ".join(classes))}"' if any(classes) else ""
    content = f'<a href="#{link}">{inline(text)}</a>' if link else inline(text)
    return f"<{tag}{attribute}>{content}</{tag}>"
