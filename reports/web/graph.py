"""A graph as inline SVG. It uses no ids, so that any number of them can share a notebook."""

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise

from rich.cells import cell_len

from .. import document as doc
from .layout import Box, Link, Point, layered, ring
from .markup import escaped, figure, scrolling

# The text is 12px monospace, so that its size is known without a browser.
_CHARACTER, _LINE = 7.3, 16
_NODE_COLUMNS, _LABEL_COLUMNS = 32, 20
_MARGIN = 8
_SMALLEST_ZOOM = 0.72


def graph(block: doc.Graph) -> str:
    if not block.nodes:
        return ""
    node_texts = [_lines(text, _NODE_COLUMNS) for text in block.nodes]
    label_texts = [_lines(text, _LABEL_COLUMNS) for _, _, text in block.edges]
    nodes = [Box(*_size(lines, 10, 7)) for lines in node_texts]
    labels = [Box(*_size(lines, 5, 2)) if lines else Box(0, 0) for lines in label_texts]
    links = [Link(tail, head, box) for (tail, head, _), box in zip(block.edges, labels, strict=True)]
    is_ring = block.layout == "cycle" and _is_ring(block)
    routes = ring(nodes, links) if is_ring else layered(nodes, links)
    shapes = [_arrow(route, curved=not is_ring) for route in routes]
    shapes += [_box(box, lines, "label") for box, lines in zip(labels, label_texts, strict=True) if lines]
    shapes += [_box(box, lines, "node") for box, lines in zip(nodes, node_texts, strict=True)]

    corners = [(b.x + side * b.width, b.y + side * b.height) for b in nodes + labels for side in (-0.5, 0.5)]
    xs, ys = zip(*corners, *(point for route in routes for point in route), strict=True)
    width, height = max(xs) - min(xs) + 2 * _MARGIN, max(ys) - min(ys) + 2 * _MARGIN
    svg = (
        f'<svg class="ma-graph" role="img" aria-label="{escaped(block.caption)}" width="{width:.0f}" '
        f'viewBox="{min(xs) - _MARGIN:.1f} {min(ys) - _MARGIN:.1f} {width:.1f} {height:.1f}" '
        f'style="min-width:{_SMALLEST_ZOOM * width:.0f}px">\n' + "\n".join(shapes) + "\n</svg>"
    )
    return figure(scrolling(svg), escaped(block.caption), card=True)


def _is_ring(block: doc.Graph) -> bool:
    """Only then do straight edges stay clear of each other."""
    size = len(block.nodes)
    circle = [(i, (i + 1) % size) for i in range(size)]
    return size >= 3 and sorted(edge[:2] for edge in block.edges) == circle


def _lines(text: str, columns: int) -> list[str]:
    return [part for line in doc.printable(text).split("\n") for part in textwrap.wrap(line, columns)]


def _size(lines: Sequence[str], beside: float, above: float) -> tuple[float, float]:
    return _CHARACTER * max(map(cell_len, lines), default=1) + 2 * beside, _LINE * len(lines) + 2 * above


def _box(box: Box, lines: Sequence[str], kind: str) -> str:
    top = box.y - _LINE * len(lines) / 2
    texts = "".join(
        f'<text x="{box.x:.1f}" y="{top + _LINE * i + 12:.1f}">{escaped(line)}</text>'
        for i, line in enumerate(lines)
    )
    return (
        f'<g class="ma-{kind}"><rect x="{box.x - box.width / 2:.1f}" y="{box.y - box.height / 2:.1f}" '
        f'width="{box.width:.1f}" height="{box.height:.1f}" rx="6"/>{texts}</g>'
    )


def _arrow(route: Sequence[Point], *, curved: bool) -> str:
    path = [f"M{route[0][0]:.1f},{route[0][1]:.1f}"]
    for (x0, y0), (x, y) in pairwise(route):
        middle = (y0 + y) / 2
        bend = f"C{x0:.1f},{middle:.1f} {x:.1f},{middle:.1f} " if curved and x != x0 else "L"
        path.append(f"{bend}{x:.1f},{y:.1f}")
    (x0, y0), (x, y) = route[-2:]
    angle = math.atan2(y - y0, x - x0)
    barbs = (f"{x - 9 * math.cos(angle + a):.1f},{y - 9 * math.sin(angle + a):.1f}" for a in (-0.42, 0.42))
    head = f'<polygon points="{x:.1f},{y:.1f} {" ".join(barbs)}"/>'
    return f'<g class="ma-edge"><path d="{"".join(path)}"/>{head}</g>'
