"""A report as plain data. A view builds one, and each format draws it.

Every string here is text, never markup: escaping is the job of each format.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Literal, TypeAlias

from auditor.model.notation import printable as printable

Tone = Literal["plain", "strong", "dim", "good", "bad", "warn"]


@dataclass(frozen=True)
class Styled:
    text: str
    tone: Tone


Text: TypeAlias = "str | Styled | tuple[Text, ...]"
"""A tuple stands for its parts, one after another."""

_GOOD, _BAD = ("holds", "possible"), ("violated", "impossible", "error")


def strong(text: str) -> Styled:
    return Styled(text, "strong")


def dim(text: str) -> Styled:
    return Styled(text, "dim")


def verdict(word: str) -> Styled:
    """A verdict in its colour. Anything short of a definite answer is a warning."""
    return Styled(str(word), "good" if word in _GOOD else "bad" if word in _BAD else "warn")


def pieces(text: Text) -> Iterator[Styled]:
    """The runs of a text, with control characters made visible."""
    if isinstance(text, tuple):
        for part in text:
            yield from pieces(part)
    else:
        styled = Styled(text, "plain") if isinstance(text, str) else text
        yield Styled(printable(styled.text), styled.tone)


def plain(text: Text) -> str:
    return "".join(piece.text for piece in pieces(text))


def longest_line(text: Text) -> int:
    return max(map(len, plain(text).split("\n")))


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Note:
    """A remark beside the main line of the report."""

    text: Text


@dataclass(frozen=True)
class Steps:
    items: Sequence[Text]
    numbered: bool = True


@dataclass(frozen=True)
class Code:
    """A command or program to copy. It is never wrapped."""

    text: str


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[Text]]
    align: str = ""
    """One letter for each column: l, r or c. The default is l."""
    caption: str = ""
    """Shown where a table stands alone, as in LaTeX."""

    @property
    def sides(self) -> str:
        """The alignment of every column."""
        return self.align.ljust(len(self.headers), "l")


@dataclass(frozen=True)
class Matrix(Table):
    """A table of marks. On a web page a cell can open its details, and other formats leave those out."""

    details: Mapping[tuple[int, int], Sequence["Block"]] = field(default_factory=dict)
    """By row and column."""
    legend: str = ""
    """What the marks mean, for a format that shows no caption."""


@dataclass(frozen=True)
class Cases(Table):
    """A function by cases. LaTeX sets it as a formula, and other formats as the table.

    Its formulas are LaTeX, so they must never hold a user's text.
    """

    formulas: Sequence[tuple[str, Sequence[str]]] = ()
    """Each value, and the lines of its condition."""


@dataclass(frozen=True)
class Legend(Steps):
    """What the words of some `Cases` mean. LaTeX shows `symbols` instead, which must hold no user's text."""

    symbols: str = ""


@dataclass(frozen=True)
class Bar:
    """A good's users against t if it is offered, and otherwise its lobby against u."""

    label: str
    offered: bool
    value: int
    threshold: int
    ok: bool

    def cells(self) -> list[Text]:
        """The bar in words and numbers, as a row of `Bars.as_table`."""
        if self.offered:
            status, noun, name, fault = strong("offered"), "users", "t", "too few users"
        else:
            status, noun, name, fault = dim("left out"), "lobby", "u", "lobby too large"
        limit = f"{'≥' if self.value >= self.threshold else '<'} {name} = {self.threshold:,}"
        outcome = Styled("ok", "good") if self.ok else Styled(fault, "bad")
        return [self.label, status, noun, f"{self.value:,}", limit, outcome]


@dataclass(frozen=True)
class Bars:
    bars: Sequence[Bar]

    def as_table(self) -> Table:
        """The numbers of the chart, for formats that show it as text."""
        caption = "Users against t, and lobbies against u."
        return Table(["Good", "", "", "Agents", "", ""], list(map(Bar.cells, self.bars)), "lllrll", caption)


@dataclass(frozen=True)
class Lane:
    """Agents with one true ranking, their report, and the good that they use."""

    agents: str
    report: Sequence[str]
    uses: str | None
    marked: bool = False


@dataclass(frozen=True)
class Scene:
    title: str
    lanes: Sequence[Lane]
    menu: Sequence[str] | None


@dataclass(frozen=True)
class BeforeAfter:
    """A picture of the two cases of a witness. Formats without pictures skip it."""

    before: Scene
    after: Scene


@dataclass(frozen=True)
class Graph:
    """A picture of labelled nodes, and edges (from, to, label) by node index.

    Formats without pictures skip it, so the text beside it must say the same.
    """

    caption: str
    nodes: Sequence[str]
    edges: Sequence[tuple[int, int, str]]
    layout: Literal["cycle", "free"] = "free"


@dataclass(frozen=True)
class Grid:
    """A map of one-character cells. A cell of None is outside the question."""

    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Styled | None]]]
    legend: Sequence[tuple[Styled, str]]


@dataclass(frozen=True)
class Amount:
    """One bar of a chart. `text` is the value as the reader should see it, such as "12 (40%)"."""

    label: str
    value: float
    text: str


@dataclass(frozen=True)
class BarChart:
    """Horizontal bars on one scale. Formats without pictures show a table."""

    caption: str
    bars: Sequence[Amount]

    def length(self, bar: Amount) -> float:
        """The bar's length as a share of the longest."""
        return bar.value / (max(each.value for each in self.bars) or 1)

    def as_table(self) -> Table:
        return Table(["", ""], [[bar.label, bar.text] for bar in self.bars], "lr", self.caption)


@dataclass(frozen=True)
class Point:
    """A share `y` between 0 and 1, and the ends of its interval."""

    x: int
    y: float
    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[Point]


@dataclass(frozen=True)
class LineChart:
    """Shares against a whole number. It needs a point. LaTeX skips it, so a table must say the same."""

    caption: str
    x_label: str
    curves: Sequence[Curve]

    @cached_property
    def xs(self) -> list[int]:
        return sorted({point.x for curve in self.curves for point in curve.points})

    def across(self, x: int) -> float:
        """Where x lies, from 0 at the left edge to 1 at the right."""
        return (x - self.xs[0]) / (self.xs[-1] - self.xs[0] or 1)

    @property
    def x_ticks(self) -> range:
        step = _round_step(max(1, (self.xs[-1] - self.xs[0]) / 8))
        return range(math.ceil(self.xs[0] / step) * step, self.xs[-1] + 1, step)

    @property
    def y_ticks(self) -> list[float]:
        """Round shares, from 0 to the first that is above every interval."""
        thousandths = max(1, *(1000 * point.high for curve in self.curves for point in curve.points))
        step = _round_step(thousandths / 5)
        return [place * step / 1000 for place in range(math.ceil(thousandths / step) + 1)]


def _round_step(least: float) -> int:
    """The first of 1, 2, 5, 10, 20, ... that is at least this large."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step >= least))


@dataclass(frozen=True)
class Appendix:
    """What follows the main part. On paper it starts a new page."""

    blocks: Sequence["Block"]
    folded_as: str = ""
    """With this label, a web page shows and prints it only once the reader has opened it."""


Picture = Bars | BeforeAfter | Graph | Grid | BarChart | LineChart
Block = Heading | Paragraph | Note | Steps | Code | Table | Picture | Appendix


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]


def flattened(blocks: Sequence[Block]) -> Iterator[Block]:
    """The blocks with each appendix spelt out, for a format that has no pages."""
    for block in blocks:
        yield from flattened(block.blocks) if isinstance(block, Appendix) else [block]
