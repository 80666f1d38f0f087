"""The report of `audit`: a table of verdicts, then each witness."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from auditor.commands.audit.result import AuditResult
from auditor.model.json_parts import Json
from auditor.model.notation import Names, counted, scope_text, span_text
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope

from ..document import Block, Heading, Note, Paragraph, Styled, Table, verdict
from ..payloads import failure_keys, pick, present
from ..story import failure_story, grouped, source_line, witness_story, written
from ..understood import understood, understood_json

# The other kinds of failure, such as "raised", are verbs already.
_FAILURES = {"bad-menu": "returned a non-menu", "nondeterministic": "is not deterministic"}


def payload(result: AuditResult) -> Json:
    results = list(map(_entry, result.results))
    optional = present({"spec_sources": dict(result.spec_sources), "goods": result.names})
    optional |= understood_json(result.ballots)
    return pick(result, "command mechanism results seconds", command="audit", results=results) | optional


def _entry(result: SpecResult) -> Json:
    entry = pick(result, "spec verdict engine scope witness assumes trusts") | failure_keys(result.failure)
    return entry | present(pick(result, "reason covered notes coalition profiles violations"))


def title(result: AuditResult) -> str:
    return f"Audit of {result.mechanism}"


def blocks(result: AuditResult) -> Iterator[Block]:
    yield from verdicts(result)
    parts = result.by_goods()
    for g, part in parts.items():
        told = findings(part.results, part.names)
        yield from labelled(f"g = {g}", told) if len(parts) > 1 else told
    yield from understood(result.ballots)
    yield from written(result.files)


def labelled(label: str, blocks: Iterable[Block]) -> Iterator[Block]:
    """These blocks, all under headings that start with the label."""
    for place, block in enumerate(blocks):
        if place == 0 and not isinstance(block, Heading):
            yield Heading((f"{label}: ", "notes"))
        yield Heading((f"{label}: ", block.text)) if isinstance(block, Heading) else block


def verdicts(audit: AuditResult) -> Iterator[Block]:
    """The mechanism's summary, and then a table of verdicts for each scope."""
    if audit.summary:
        yield Paragraph(audit.summary)
    for scope, results in grouped((each.scope, each) for each in audit.results):
        rows = [(spec_label(each), verdict(each.verdict), each.engine, basis(each)) for each in results]
        yield Paragraph(f"Scope: {scope_text(scope)}.")
        yield Table(["Spec", "Verdict", "Engine", "Basis"], rows)
        yield from assumptions(results)


def assumptions(results: Sequence[SpecResult]) -> Iterator[Block]:
    """The lines that verdicts take on trust, once for all the specs that take the same lines."""
    for lines, specs in grouped((each.assumes, each.spec) for each in results if each.assumes):
        yield Paragraph(f"Taken on trust to return, for {', '.join(specs)}:")
        yield from map(source_line, lines)
    for modules, specs in grouped((each.trusts, each.spec) for each in results if each.trusts):
        yield from trusted_modules(modules, f", for {', '.join(specs)}")


def trusted_modules(modules: Sequence[str], purpose: str = "") -> Iterator[Block]:
    if modules:
        yield Paragraph(
            f"Taken on trust to be deterministic and to keep no state{purpose}: {', '.join(modules)}."
        )


def condition(result: SpecResult) -> str:
    """The words to add to a verdict that takes lines on trust."""
    return f", if {counted(len(result.assumes), 'line returns', 'lines return')}" if result.assumes else ""


def spec_label(result: SpecResult) -> str:
    return result.spec + (f" (≤ {result.coalition})" if result.coalition else "")


def basis(result: SpecResult) -> str:
    """A few words on what a verdict rests on."""
    evidence = _evidence(result)
    return evidence + condition(result) if evidence else "see below"


def _evidence(result: SpecResult) -> str:
    if result.witness:
        text = f"{'minimal ' if result.witness.minimal else ''}witness, {counted(result.witness.n, 'agent')}"
        return text + (f"; {share(result)}" if result.violations is not None else "")
    if result.failure:
        return f"the mechanism {_FAILURES.get(result.failure.kind, result.failure.kind)}"
    if result.verdict == Verdict.HOLDS and result.scope.ballots:
        return "checked on these ballots"
    if result.verdict == Verdict.HOLDS:
        return "proved" if result.profiles is None else f"all {counted(result.profiles, 'profile')}"
    if result.covered:
        return f"no violation for {_part_text(result.covered, result.scope)}"
    return f"no violation in {counted(result.profiles, 'profile')}" if result.profiles else ""


def _part_text(part: Scope, whole: Scope) -> str:
    """A part of a scope, in words that take in no case of the whole that lies outside the part."""
    if replace(part, n=whole.n, t=whole.t, u=whole.u) != whole:
        return scope_text(part)
    limits = []
    for name, span, asked in (("n", part.n, whole.n), ("t", part.t, whole.t), ("u", part.u, whole.u)):
        if span.low > asked.low:
            limits.append(span_text(name, span))
        elif span.bounded and (span != asked or name == "n"):
            limits.append(f"{name} ≤ {span.high}")
    return ", ".join(limits) or scope_text(part)


def share(result: SpecResult) -> str:
    """How many profiles break the spec, when all were counted."""
    part, whole = result.violations or 0, result.profiles or 1
    return f"{part:,} of {counted(whole, 'profile')} ({100 * part / whole:.3g}%)"


def findings(
    results: Sequence[SpecResult], names: Names = None, audited: int | None = None
) -> Iterator[Block]:
    """Each note, reason and failure once, with the specs that share it, and then each witness."""
    others = [each for each in results if not each.witness]
    for note, specs in grouped((note, each.spec) for each in others for note in each.notes):
        yield Note(note if len(specs) == (audited or len(results)) else f"({', '.join(specs)}) {note}")
    reasons = ((each.reason, each.spec) for each in others if each.reason and not each.failure)
    for reason, specs in grouped(reasons):
        yield Heading((Styled("Inconclusive", "warn"), f": {', '.join(specs)}"))
        yield Paragraph(sentence(reason))
    for failure, specs in grouped((each.failure, each.spec) for each in others if each.failure):
        yield Heading((Styled("Error", "bad"), f": {', '.join(specs)}"))
        yield from failure_story(failure, names)
    for result in results:
        if result.witness:
            yield Heading((f"{result.spec.capitalize()} is ", verdict(result.verdict)))
            yield from witness_story(result.spec, result.witness, names, say_minimal=not result.scope.ballots)
            yield from map(Note, result.notes)


def sentence(reason: str) -> str:
    """A reason as a sentence. One that opens with a name or a path keeps its spelling."""
    first = reason.split(" ", 1)[0]
    opening = reason[0].upper() if first.isalpha() and (len(first) > 1 or first == "a") else reason[0]
    return opening + reason[1:] + ("" if reason.endswith((".", "?")) or "\n" in reason else ".")
