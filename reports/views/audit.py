"""The report of `audit`: a table of verdicts, then each witness."""

from collections.abc import Sequence

from auditor.commands.audit.result import AuditResult
from auditor.model.json_parts import Json, spec_result_json
from auditor.model.notation import Names, counted, scope_text
from auditor.model.result import SpecResult, Verdict
from auditor.model.witness import Failure

from ..document import Block, Document, Heading, Note, Paragraph, Styled, Table, Text, verdict
from ..story import failure_story, witness_story


def payload(result: AuditResult) -> Json:
    data = {
        "command": "audit",
        "mechanism": result.mechanism,
        "results": [spec_result_json(each) for each in result.results],
        "seconds": round(result.seconds, 3),
    }
    if result.spec_sources:
        data["spec_sources"] = dict(result.spec_sources)
    if result.names:
        data["goods"] = list(result.names)
    return data


def document(result: AuditResult) -> Document:
    blocks: list[Block] = [Paragraph(result.summary)] if result.summary else []
    blocks += verdict_table(result.results) + findings(result.results, result.names)
    return Document(f"Audit of {result.mechanism}", blocks)


def verdict_table(results: Sequence[SpecResult]) -> list[Block]:
    """The verdicts, under the scope that they share or else under each scope in turn."""
    blocks: list[Block] = []
    for scope in dict.fromkeys(result.scope for result in results):
        rows: list[list[Text]] = [
            [spec_label(result), verdict(result.verdict), result.engine, basis(result)]
            for result in results
            if result.scope == scope
        ]
        blocks += [
            Paragraph(f"Scope: {scope_text(scope)}."),
            Table(["Spec", "Verdict", "Engine", "Basis"], rows),
        ]
    return blocks


def spec_label(result: SpecResult) -> str:
    return result.spec + (f" (≤ {result.coalition})" if result.coalition else "")


def basis(result: SpecResult) -> str:
    """A few words on what a verdict rests on."""
    if result.witness:
        text = f"{'minimal ' if result.witness.minimal else ''}witness, {counted(result.witness.n, 'agent')}"
        return text + (f"; {share(result)}" if result.violations is not None else "")
    if result.failure:
        return f"the mechanism {_FAILURES[result.failure.kind]}"
    if result.verdict == Verdict.HOLDS and result.scope.ballots:
        return "checked on these ballots"
    if result.verdict == Verdict.HOLDS:
        return "proved" if result.profiles is None else f"all {counted(result.profiles, 'profile')}"
    if covered := result.covered:
        limits = [f"n ≤ {covered.n.high}"] if covered.n.bounded else []
        narrower = (("t", covered.t, result.scope.t), ("u", covered.u, result.scope.u))
        limits += [f"{name} ≤ {part.high}" for name, part, whole in narrower if part != whole]
        return f"no violation for {', '.join(limits)}"
    return f"no violation in {counted(result.profiles, 'profile')}" if result.profiles else "see below"


def share(result: SpecResult) -> str:
    """How many profiles break the spec, when all were counted."""
    part, whole = result.violations or 0, result.profiles or 1
    return f"{part:,} of {counted(whole, 'profile')} ({100 * part / whole:.3g}%)"


_FAILURES = {
    "raised": "raised",
    "hung": "hung",
    "exited": "exited",
    "bad-menu": "returned a non-menu",
    "nondeterministic": "is not deterministic",
}


def findings(results: Sequence[SpecResult], names: Names = None) -> list[Block]:
    """Each witness, failure, reason and note, once."""
    notes: dict[str, list[str]] = {}
    reasons: dict[str, list[str]] = {}
    failures: dict[Failure, list[str]] = {}
    stories: list[Block] = []
    for result in results:
        if result.witness:
            stories += [Heading((f"{result.spec.capitalize()} is ", verdict(result.verdict)))]
            stories += witness_story(result.spec, result.witness, names, say_minimal=not result.scope.ballots)
            stories += map(Note, result.notes)
            continue
        if result.failure:
            failures.setdefault(result.failure, []).append(result.spec)
        elif result.reason:
            reasons.setdefault(result.reason, []).append(result.spec)
        for note in result.notes:
            notes.setdefault(note, []).append(result.spec)
    blocks: list[Block] = [
        Note(note if len(specs) == len(results) else f"({', '.join(specs)}) {note}")
        for note, specs in notes.items()
    ]
    for reason, specs in reasons.items():
        blocks += [
            Heading((Styled("Inconclusive", "warn"), f": {', '.join(specs)}")),
            Paragraph(_sentence(reason)),
        ]
    for failure, specs in failures.items():
        blocks += [Heading((Styled("Error", "bad"), f": {', '.join(specs)}")), *failure_story(failure, names)]
    return blocks + stories


def _sentence(reason: str) -> str:
    """A reason as a sentence. One that opens with a name or a path keeps its spelling."""
    first = reason.split(" ", 1)[0]
    opening = reason[0].upper() if first.isalpha() and (len(first) > 1 or first == "a") else reason[0]
    return opening + reason[1:] + ("" if reason.endswith((".", "?")) or "\n" in reason else ".")
