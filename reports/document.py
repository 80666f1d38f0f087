"""A report as plain data. A view builds one, and each format draws it.

Every string here is text, never markup: escaping is the job of each format.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from auditor.model.notation import printable as printable

Tone = Literal["plain", "strong", "dim", "good", "bad", "warn"]


@dataclass(frozen=True)
class Styled:
    text: str
    tone: Tone


Text = str | Styled | tuple[str | Styled, ...]

_VERDICT_TONES: dict[str, Tone] = {
    "holds": "good",
    "possible": "good",
    "violated": "bad",
    "impossible": "bad",
    "error": "bad",
}


def verdict(word: str) -> Styled:
    """A verdict in its colour. Anything short of a definite answer is a warning."""
    return Styled(str(word), _VERDICT_TONES.get(word, "warn"))


def pieces(text: Text) -> Iterator[Styled]:
    """The runs of a text, with control characters made visible."""
    for piece in text if isinstance(text, tuple) else (text,):
        styled = Styled(piece, "plain") if isinstance(piece, str) else piece
        yield Styled(printable(styled.text), styled.tone)


def plain(text: Text) -> str:
    return "".join(piece.text for piece in pieces(text))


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


@dataclass(frozen=True)
class Bar:
    """A good's users against t if it is offered, and otherwise its lobby against u."""

    label: str
    offered: bool
    value: int
    threshold: int
    ok: bool


@dataclass(frozen=True)
class Bars:
    bars: Sequence[Bar]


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


Block = Heading | Paragraph | Note | Steps | Code | Table | Bars | BeforeAfter | Graph | Grid


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]


def bars_as_table(block: Bars) -> Table:
    """The numbers of a bar chart, for formats that show it as text."""
    rows: list[list[Text]] = []
    for bar in block.bars:
        sign = "≥" if bar.value >= bar.threshold else "<"
        name, noun, fault = (
            ("t", "users", "too few users") if bar.offered else ("u", "lobby", "lobby too large")
        )
        rows.append(
            [
                bar.label,
                Styled("offered", "strong") if bar.offered else Styled("left out", "dim"),
                noun,
                f"{bar.value:,}",
                f"{sign} {name} = {bar.threshold:,}",
                Styled("ok", "good") if bar.ok else Styled(fault, "bad"),
            ]
        )
    return Table(
        ["Good", "", "", "Agents", "", ""], rows, "lllrll", "Users against t, and lobbies against u."
    )
