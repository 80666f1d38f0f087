"""The only way from a document's text into HTML or SVG."""

import html

from .. import document as doc


def escaped(text: str) -> str:
    return html.escape(doc.printable(text))


def inline(text: doc.Text) -> str:
    """A text with its tones."""
    return "".join(
        escaped(piece.text) if piece.tone == "plain" else span(piece.tone, escaped(piece.text))
        for piece in doc.pieces(text)
    )


def span(classes: str, markup: str) -> str:
    return f'<span class="{names(classes)}">{markup}</span>'


def names(classes: str) -> str:
    """Class names with a prefix, so that a notebook's own styles do not catch them."""
    return " ".join(f"ma-{name}" for name in classes.split())


def scrolling(markup: str) -> str:
    """Whatever is too wide for a phone scrolls by itself, and the page does not."""
    return f'<div class="ma-scroll">{markup}</div>'


def figure(markup: str, caption: str, *, card: bool = False) -> str:
    opening = '<figure class="ma-card">' if card else "<figure>"
    return f"{opening}\n{markup}\n<figcaption>{caption}</figcaption>\n</figure>"
