"""A document in a terminal or a pipe. Colour only repeats what the words say."""

import io
import math
import string
from collections.abc import Iterator
from itertools import cycle
from typing import IO

from rich import box
from rich.console import Console, JustifyMethod, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text as RichText

from auditor.model.notation import encodable

from . import document as doc

MAX_WIDTH = 100
_BAR_COLUMNS, _SKETCH_COLUMNS = 24, 60

_STYLES = {
    "plain": "",
    "strong": "bold",
    "dim": "dim",
    "good": "bold green",
    "bad": "bold red",
    "warn": "bold yellow",
}
_SIDES: dict[str, JustifyMethod] = {"l": "left", "r": "right", "c": "center"}


def render(document: doc.Document) -> str:
    """The report as plain text, 80 columns wide."""
    return _draw(document, Console(file=io.StringIO(), width=80, color_system=None, force_jupyter=False))


def draw_for(document: doc.Document, stream: IO[str]) -> str:
    """The report with the width, colours and characters that this stream can take."""
    console = Console(file=stream)
    console.width = min(console.width, MAX_WIDTH) if console.is_terminal else 80
    return encodable(_draw(document, console), stream)


def _draw(document: doc.Document, console: Console) -> str:
    with console.capture() as capture:
        _underlined(console, doc.strong(document.title), "═")
        for block in doc.flattened(document.blocks):
            if isinstance(block, doc.Heading):
                console.print()
                _underlined(console, block.text, "─")
            elif isinstance(block, doc.Code):
                console.print()
                for line in doc.printable(block.text).splitlines():
                    console.print(RichText(f"  {line}", "cyan"), soft_wrap=True)
            else:
                for part in _parts(block):
                    console.print()
                    console.print(part)
    return "".join(f"{line.rstrip()}\n" for line in capture.get().split("\n")[:-1])


def _underlined(console: Console, text: doc.Text, rule: str) -> None:
    line = _text(text)
    line.stylize("bold")
    console.print(line)
    console.print(RichText(rule * min(line.cell_len, console.width), "dim"))


def _parts(block: doc.Block) -> Iterator[RenderableType]:
    match block:
        case doc.Paragraph(text):
            yield _text(text)
        case doc.Note(text):
            yield _hanging([("Note:", text)])
        case doc.Steps(items, numbered):
            yield _hanging([(f"{i}." if numbered else "-", item) for i, item in enumerate(items, 1)])
        case doc.Matrix():
            yield from (_table(block), _text(block.legend))
        case doc.Table():
            yield _table(block)
        case doc.Bars():
            yield _table(block.as_table())
        case doc.Grid():
            yield from _grid(block)
        case doc.BarChart(caption, bars):
            rows = [[bar.label, "█" * math.ceil(_BAR_COLUMNS * block.length(bar)), bar.text] for bar in bars]
            yield _text(caption)
            yield _table(doc.Table(["", "", ""], rows, "llr"))
        case doc.LineChart():
            yield from _sketch(block)


def _text(text: doc.Text) -> RichText:
    runs = ((piece.text, _STYLES[piece.tone]) for piece in doc.pieces(text))
    return RichText.assemble(*runs, overflow="fold")


def _hanging(items: list[tuple[str, doc.Text]]) -> RichTable:
    grid = RichTable.grid(padding=(0, 1))
    grid.add_column(justify="right", no_wrap=True)
    grid.add_column(overflow="fold")
    for mark, text in items:
        grid.add_row(RichText(mark), _text(text))
    return grid


def _table(table: doc.Table) -> RenderableType:
    drawn = RichTable(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        show_header=any(table.headers),
        pad_edge=False,
        padding=(0, 1, 0, 0),
        border_style="dim",
    )
    for place, (header, side) in enumerate(zip(table.headers, table.sides, strict=True)):
        # In a table of few columns the short ones stay whole, and the last takes the wrapping.
        short = all(_text(row[place]).cell_len <= 24 for row in table.rows) and len(table.headers) <= 4
        whole = short and place < len(table.headers) - 1
        drawn.add_column(_text(header), justify=_SIDES[side], overflow="fold", no_wrap=whole)
    for row in table.rows:
        drawn.add_row(*map(_text, row))
    return Padding(drawn, (0, 0, 0, 2), expand=False)


def _grid(grid: doc.Grid) -> Iterator[RenderableType]:
    """A map that is wider than the screen comes in several bands of columns."""
    width = max(map(len, grid.columns)) + 1
    margin = max(len(label) for label in (grid.corner, *(label for label, _ in grid.rows))) + 1
    fit = max(1, (78 - margin) // width)
    for start in range(0, len(grid.columns), fit):
        header = "".join(column.rjust(width) for column in grid.columns[start : start + fit])
        lines = [_text(doc.strong(f"  {grid.corner:<{margin}}{header}"))]
        for label, cells in grid.rows:
            shown = cells[start : start + fit]
            marks = (doc.Styled(c.text.rjust(width), c.tone) if c else " " * width for c in shown)
            lines.append(_text((f"  {label:<{margin}}", *marks)))
        yield RichText("\n").join(lines)
    yield _hanging([(f"  {mark.text}", meaning) for mark, meaning in grid.legend])


def _sketch(chart: doc.LineChart) -> Iterator[RenderableType]:
    """Each curve is drawn with its own letter, and a star marks a place where several meet."""
    ticks = chart.y_ticks
    height = 2 * (len(ticks) - 1)
    cells = [[" "] * (_SKETCH_COLUMNS + 1) for _ in range(height + 1)]
    legend: list[tuple[str, doc.Text]] = []
    for letter, curve in zip(cycle(string.ascii_lowercase), chart.curves):
        legend.append((f"  {letter}", curve.label))
        for point in curve.points:
            row = cells[round(height * point.y / ticks[-1])]
            column = round(_SKETCH_COLUMNS * chart.across(point.x))
            row[column] = letter if row[column] in (" ", letter) else "*"
    if any("*" in row for row in cells):
        legend.append(("  *", "several of these"))
    labels = (f"{100 * ticks[level // 2]:g}%" if level % 2 == 0 else "" for level in range(height + 1))
    lines = [f"{label:>7} | {''.join(row)}" for label, row in zip(labels, cells, strict=True)]
    axis = ""
    for x in chart.x_ticks:
        start = 10 + round(_SKETCH_COLUMNS * chart.across(x)) - len(str(x)) // 2
        axis = axis.ljust(start) + str(x) if start > len(axis) else axis
    rule = " " * 8 + "+" + "─" * (_SKETCH_COLUMNS + 2)
    yield _text(chart.caption)
    yield _text("\n".join([*reversed(lines), rule, axis, " " * 10 + chart.x_label.center(_SKETCH_COLUMNS)]))
    yield _hanging(legend)
