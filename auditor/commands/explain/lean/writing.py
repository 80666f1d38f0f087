"""`audit --emit-lean`: from the verdicts of an audit to its Lean file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from auditor.commands.explain.lean.claim import certificate, check_size
from auditor.commands.explain.table import tabulate
from auditor.engines.job import Job, Stop, interrupted
from auditor.lean.text import NoCertificate
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import INTERRUPTED
from auditor.runtime.files import write_text


def write_theorem(job: Job, results: Sequence[SpecResult], path: Path) -> tuple[bool, list[str]]:
    """Whether the file was written, and the notices that say what is missing."""
    pairs = list(zip(job.specs, results, strict=True))
    holding = [spec for spec, result in pairs if result.verdict == Verdict.HOLDS]
    broken = [(spec, result.witness) for spec, result in pairs if result.witness]
    try:
        if interrupted(list(results)):
            raise NoCertificate(INTERRUPTED)
        if not holding and not broken:
            raise NoCertificate("no spec holds, and none has a witness")
        check_size(job.scope)
        scope = _common([job.scope, *(each.scope for each in results if each.verdict == Verdict.HOLDS)])
        table = tabulate(job.mechanism, scope, job.sandbox, job.budget)
        if table.missing:
            raise NoCertificate(f"there is no table for the whole scope: {table.missing[0].reason}")
        with Stop() as stop:
            text, notices = job.sandbox.run(job.budget, certificate, table, holding, broken, job.budget)
            write_text(path, text)
            return True, [*notices, *(f"In the Lean file: {note}" for note in table.notes)]
        raise NoCertificate(stop.failure.message if stop.failure else stop.reason)
    except NoCertificate as error:
        return False, [f"{path} was not written, because {error}."]


def _common(scopes: Sequence[Scope]) -> Scope:
    """An engine may end a span early, where floats would round. The claim keeps within every verdict."""

    def common(name: str) -> Span:
        spans = [getattr(scope, name) for scope in scopes]
        return Span(max(x.low for x in spans), min((x.high for x in spans if x.bounded), default=None))

    return replace(scopes[0], n=common("n"), t=common("t"), u=common("u"))
