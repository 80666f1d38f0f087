"""A document as a fragment of HTML for a notebook. Every style rule is confined to the report."""

from .document import Document
from .web.blocks import article, stylesheet


def render(document: Document) -> str:
    # Without these classes, a notebook would typeset users' text between two $ signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">\n<style>\n{stylesheet("report.css")}</style>\n'
        f"{article(document)}\n</div>\n"
    )
