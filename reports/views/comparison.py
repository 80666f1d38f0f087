"""The report of `audit` on several mechanisms: one table, then each mechanism's findings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from auditor.commands.audit.result import AuditResult, Comparison
from auditor.model.json_parts import Json
from auditor.model.notation import counted, scope_text
from auditor.model.result import SpecResult
from auditor.model.scope import Scope

from ..document import Block, Heading, Paragraph, Table, Text, dim, verdict
from ..matrix import matrix
from ..understood import understood
from . import audit

_SPECS_PER_TABLE = 3


def payload(result: Comparison) -> Json:
    parts = list(map(audit.payload, result.audits))
    shared = {key: value for key, value in parts[0].items() if key != "mechanism"}
    return shared | {
        "mechanisms": [part["mechanism"] for part in parts],
        "results": [{"mechanism": part["mechanism"], **each} for part in parts for each in part["results"]],
        "seconds": sum(round(one.seconds, 3) for one in result.audits),
    }


def title(result: Comparison) -> str:
    return f"Audit of {counted(len(result.audits), 'mechanism')}"


def blocks(result: Comparison) -> Iterator[Block]:
    rounds = list(zip(*(each.by_goods().values() for each in result.audits), strict=True))
    for audits in rounds:
        yield from _for_some_goods(audits, witnesses=result.witnesses, name_goods=len(rounds) > 1)
    yield from understood(result.audits[0].ballots)


def _for_some_goods(audits: Sequence[AuditResult], *, witnesses: bool, name_goods: bool) -> Iterator[Block]:
    first = audits[0].results
    results = [each for one in audits for each in one.results]
    totals = [each.profiles or 0 for each in results if each.violations is not None]
    audits = sorted(audits, key=_badness) if totals else audits
    # A proof about floats has a narrower scope than was asked for, so state the widest.
    scope = min((each.scope for each in results), key=lambda s: s.n.bounded + s.t.bounded + s.u.bounded)
    if name_goods:
        yield Heading(f"g = {scope.g}")
    yield Paragraph(f"Scope: {scope_text(scope)}.")
    is_matrix = len(first) > _SPECS_PER_TABLE and not totals
    if is_matrix:
        yield from matrix(audits, scope, hint=not witnesses)
    for start in () if is_matrix else range(0, len(first), _SPECS_PER_TABLE):
        columns = slice(start, start + _SPECS_PER_TABLE)
        rows = [(one.mechanism, *(_cell(each, scope) for each in one.results[columns])) for one in audits]
        yield Table(["Mechanism", *map(audit.spec_label, first[columns])], rows)
    if totals:
        yield Paragraph(
            f"A share is of all {counted(max(totals), 'profile')}. "
            "The mechanisms are ranked by the sum of their shares, the best first."
        )
    for one in audits:
        told = tuple(each for each in one.results if witnesses or not is_matrix or not each.witness)
        yield from findings_of(replace(one, results=told), len(one.results))


def findings_of(result: AuditResult, specs: int | None = None) -> Iterator[Block]:
    """One mechanism's findings, all under headings that name it. `specs` counts those left out too."""
    told = audit.findings(result.results, result.names, specs)
    return audit.labelled(result.mechanism, [*audit.assumptions(result.results), *told])


def _badness(result: AuditResult) -> tuple[bool, Fraction]:
    """Mechanisms whose counts are unfinished come last."""
    shares = (Fraction(each.violations or 0, each.profiles or 1) for each in result.results)
    return any(each.violations is None for each in result.results), sum(shares, Fraction())


def _cell(result: SpecResult, scope: Scope) -> Text:
    if result.scope != scope:
        detail = "in part; see the note"
    elif result.violations:
        detail = f"{100 * result.violations / (result.profiles or 1):.3g}%"
    elif result.witness:
        detail = f"n = {result.witness.n}"
    else:
        detail = result.engine if result.verdict == "holds" else ""
    if detail:
        detail += audit.condition(result)
    return verdict(result.verdict), dim(f" ({detail})" if detail else "")
