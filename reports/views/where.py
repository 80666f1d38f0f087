"""The report of `where`: the region, what is shown about it, and the grid behind it."""

from collections import Counter
from collections.abc import Iterator

from auditor.commands.where.result import Cell, WhereResult
from auditor.model.json_parts import Json
from auditor.model.notation import counted, scope_text
from auditor.model.result import Verdict

from ..document import Block, Grid, Heading, Note, Paragraph, Styled, Table, Text, strong
from ..payloads import failure_keys, pick, present
from ..story import domain_names, failure_story, grouped, source_line, witness_story
from .audit import sentence, trusted_modules

_MARKS = {
    Verdict.HOLDS: (Styled("Y", "good"), "holds for every n"),
    Verdict.VIOLATED: (Styled(".", "bad"), "violated for some n"),
    Verdict.ERROR: (Styled("!", "bad"), "the mechanism fails for some n"),
    Verdict.INCONCLUSIVE: (Styled("?", "warn"), "undecided"),
}
_TIGHT = {
    "always": "It is tight: at every other t and u, some profile is proved to break {what}.",
    "on-grid": "It is tight on the grid, where every other cell fails. Beyond the grid, that is not shown.",
    "unknown": "It is not shown to be tight: the whole region may be larger.",
}


def payload(result: WhereResult) -> Json:
    cells = {key: list(map(_entry, getattr(result, key))) for key in ("grid", "beyond")}
    keys = "command mechanism specs scope region proved tight grid beyond assumes trusts seconds"
    return pick(result, keys, command="where", **cells) | present(
        pick(result, "reason covered goods", goods=domain_names(result.scope))
        | {"spec_sources": dict(result.spec_sources)}
    )


def _entry(cell: Cell) -> Json:
    return pick(cell, "t u verdict") | present(pick(cell, "spec witness reason")) | failure_keys(cell.failure)


def title(result: WhereResult) -> str:
    return f"Where {result.mechanism} meets {', '.join(result.specs)}"


def blocks(result: WhereResult) -> Iterator[Block]:
    yield Paragraph(f"Grid: {scope_text(result.scope)}.")
    rows = grouped((f"t = {cell.t}", _MARKS[cell.verdict][0]) for cell in result.grid)
    counts = Counter(cell.verdict for cell in result.grid)
    legend = [(mark, f"{text} ({counts[kind]:,})") for kind, (mark, text) in _MARKS.items() if counts[kind]]
    yield Grid("u =", list(map(str, result.scope.u)), rows, legend)
    yield from map(Paragraph, _conclusion(result))
    yield from trusted_modules(result.trusts)
    if result.assumes:
        yield Paragraph("Taken on trust to return:")
        yield from map(source_line, result.assumes)
    if result.reason:
        yield Paragraph(sentence(result.reason))
    for reason, cells in grouped((each.reason, each) for each in result.grid):
        if reason and reason != result.reason:
            yield Note(f"Undecided in {counted(len(cells), 'cell')}: {reason}")
    if result.beyond:
        beyond = [[f"{cell.t:,}", f"{cell.u:,}", _MARKS[cell.verdict][1]] for cell in result.beyond]
        yield Table(["t", "u", "Beyond the grid"], beyond, "rrl", "Other cells that were decided.")
    yield from _examples(result)


def _conclusion(result: WhereResult) -> Iterator[Text]:
    if result.region is None:
        yield "Every cell of the grid fails." if result.exit_code == 1 else "No region was found."
    elif result.proved:
        yield Styled("Proved", "good"), " for every n, and every t and u with ", strong(result.region), "."
        yield _TIGHT[result.tight].format(what=result.specs[0] if len(result.specs) == 1 else "a spec")
    else:
        yield Styled("Not proved", "warn"), ". The cells suggest ", strong(result.region), "."
        if result.covered:
            yield f"The proof covers only {scope_text(result.covered)}."


def _examples(result: WhereResult) -> Iterator[Block]:
    """A failure of the mechanism, and the witness at the last u that fails in the second row or near it."""
    if cell := next((each for each in (*result.grid, *result.beyond) if each.failure), None):
        assert cell.failure
        yield Heading((Styled("Error", "bad"), f" at t = {cell.t}, u = {cell.u}"))
        yield from failure_story(cell.failure, domain_names(result.scope))
    violated = [each for each in (*result.grid, *result.beyond) if each.witness]
    if cell := min(violated, key=lambda each: (each.t == 1, each.t, -each.u), default=None):
        assert cell.spec and cell.witness
        yield Heading(f"A witness against {cell.spec} at t = {cell.t}, u = {cell.u}")
        yield from witness_story(cell.spec, cell.witness, domain_names(result.scope), say_minimal=False)
