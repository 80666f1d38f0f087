"""The report of `audit` on several mechanisms: one table, then each mechanism's findings."""

from fractions import Fraction

from auditor.commands.audit.result import AuditResult, Comparison
from auditor.model.json_parts import Json
from auditor.model.notation import counted, scope_text
from auditor.model.result import SpecResult
from auditor.model.scope import Scope

from ..document import Block, Document, Heading, Paragraph, Styled, Table, Text, verdict
from . import audit

_SPECS_PER_TABLE = 3


def payload(result: Comparison) -> Json:
    parts = list(map(audit.payload, result.audits))
    shared = {key: value for key, value in parts[0].items() if key != "mechanism"}
    return shared | {
        "mechanisms": [part["mechanism"] for part in parts],
        "results": [{"mechanism": part["mechanism"], **each} for part in parts for each in part["results"]],
        "seconds": round(sum(part["seconds"] for part in parts), 3),
    }


def document(result: Comparison) -> Document:
    first = result.audits[0].results
    totals = [
        each.profiles or 0 for one in result.audits for each in one.results if each.violations is not None
    ]
    audits = sorted(result.audits, key=_badness) if totals else list(result.audits)
    # A proof about floats has a narrower scope than was asked for, so state the widest.
    scopes = (each.scope for one in result.audits for each in one.results)
    scope = min(scopes, key=lambda each: each.n.bounded + each.t.bounded + each.u.bounded)
    blocks: list[Block] = [Paragraph(f"Scope: {scope_text(scope)}.")]
    for start in range(0, len(first), _SPECS_PER_TABLE):
        columns = slice(start, start + _SPECS_PER_TABLE)
        rows: list[list[Text]] = [
            [one.mechanism, *(_cell(each, scope) for each in one.results[columns])] for one in audits
        ]
        blocks.append(Table(["Mechanism", *map(audit.spec_label, first[columns])], rows))
    if totals:
        blocks.append(
            Paragraph(
                f"A share is of all {counted(max(totals), 'profile')}. "
                "The mechanisms are ranked by the sum of their shares, the best first."
            )
        )
    for one in audits:
        blocks += [
            Heading((f"{one.mechanism}: ", *(block.text if isinstance(block.text, tuple) else (block.text,))))
            if isinstance(block, Heading)
            else block
            for block in _findings(one)
        ]
    return Document(f"Audit of {counted(len(audits), 'mechanism')}", blocks)


def _findings(result: AuditResult) -> list[Block]:
    blocks = audit.findings(result.results, result.names)
    return blocks if not blocks or isinstance(blocks[0], Heading) else [Heading("notes"), *blocks]


def _badness(result: AuditResult) -> tuple[bool, Fraction]:
    """Mechanisms whose counts are unfinished come last."""
    shares = (Fraction(each.violations or 0, each.profiles or 1) for each in result.results)
    return any(each.violations is None for each in result.results), sum(shares, Fraction())


def _cell(result: SpecResult, scope: Scope) -> Text:
    if result.scope != scope:
        detail = "in part; see the note"
    elif result.violations:
        detail = f"{100 * result.violations / (result.profiles or 1):.3g}%"
    else:
        detail = (
            f"n = {result.witness.n}"
            if result.witness
            else result.engine
            if result.verdict == "holds"
            else ""
        )
    return verdict(result.verdict), Styled(f" ({detail})" if detail else "", "dim")
