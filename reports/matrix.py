"""Many specs on several mechanisms, as one table with a mark in each cell."""

from collections.abc import Iterator, Sequence

from auditor.commands.audit.result import AuditResult
from auditor.model.notation import scope_text
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope

from .document import Block, Heading, Matrix, Note, Paragraph, Styled
from .story import witness_story

_ROOM_FOR_NAMES = 53
"""What a terminal or a page has left beside the names of the specs. Beyond it, the columns are numbered."""

_MEANINGS = {
    "✓": "✓ holds in the whole scope",
    "✓*": "✓* holds with a limit that is given below",
    "n": "a number is the fewest agents of a witness",
    "≤": "≤ marks a witness that is not shown to be minimal",
    "×": "× is violated on these ballots",
    "?": "? is undecided",
    "!": "! means that the mechanism failed",
}


def matrix(audits: Sequence[AuditResult], scope: Scope, *, hint: bool) -> Iterator[Block]:
    """The specs go down the page, since there are more of them and their names are longer."""
    headers = [each.mechanism for each in audits]
    if numbered := sum(len(name) + 2 for name in headers) > _ROOM_FOR_NAMES:
        headers = [f"M{place}" for place in range(1, len(audits) + 1)]
    lines = list(zip(*(each.results for each in audits), strict=True))
    kinds = {_kind(each, scope) for line in lines for each in line}
    legend = "; ".join(meaning for kind, meaning in _MEANINGS.items() if kind in kinds)
    legend = legend[0].upper() + legend[1:] + "."
    legend += "".join(
        f" In {x.spec}, a group has up to {x.coalition} agents." for x, *_ in lines if x.coalition
    )
    if numbered:
        legend += (
            " " + ", ".join(f"{name} is {x.mechanism}" for name, x in zip(headers, audits, strict=True)) + "."
        )
    details = {
        (row, column): list(_witness(one, result))
        for row, line in enumerate(lines)
        for column, (one, result) in enumerate(zip(audits, line, strict=True), 1)
        if result.witness
    }
    rows = [(line[0].spec, *(_mark(each, scope) for each in line)) for line in lines]
    caption = f"Mechanisms by specs, for {scope_text(scope)}. {legend}"
    yield Matrix(["Spec", *headers], rows, "l" + "c" * len(audits), caption, details, legend)
    if hint and details:
        yield Paragraph(
            "--witnesses tells each witness. In the page that --html writes, a cell opens its own."
        )


def _kind(result: SpecResult, scope: Scope) -> str:
    """The cell's key in `_MEANINGS`."""
    if result.witness:
        return "×" if scope.ballots else "n" if result.witness.minimal else "≤"
    if result.verdict == Verdict.HOLDS:
        return "✓*" if result.scope != scope or result.assumes else "✓"
    return "!" if result.failure else "?"


def _mark(result: SpecResult, scope: Scope) -> Styled:
    kind = _kind(result, scope)
    if result.witness and kind != "×":
        return Styled(f"{kind.strip('n')}{result.witness.n:,}", "bad")
    return Styled(kind, "good" if "✓" in kind else "warn" if kind == "?" else "bad")


def _witness(audit: AuditResult, result: SpecResult) -> Iterator[Block]:
    assert result.witness
    yield Heading(f"{audit.mechanism} breaks {result.spec}")
    yield from witness_story(result.spec, result.witness, audit.names, say_minimal=not result.scope.ballots)
    yield from map(Note, result.notes)
