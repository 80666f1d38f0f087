"""A document as one web page, with no script and no outside resource."""

from .document import Document
from .web.blocks import article, stylesheet
from .web.markup import escaped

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


def render(document: Document) -> str:
    style = stylesheet("report.css") + stylesheet("page.css")
    return _PAGE.format(title=escaped(document.title), style=style, article=article(document))
