"""`reduce`: what does the Gibbard–Satterthwaite theorem say about a mechanism?"""

import time
from dataclasses import replace
from typing import Any

from auditor.commands.audit.api import DEFAULT_SECONDS
from auditor.commands.reduce.result import ReduceResult
from auditor.engines.exhaustive import plan
from auditor.engines.exhaustive.engine import Sweep, enumerate_scope
from auditor.engines.gate import checked
from auditor.engines.job import Job, Stop, search_result
from auditor.engines.reduction.construction import ENGINE, construct
from auditor.engines.reduction.findings import Findings, theorem_applies
from auditor.model.errors import InputError, whole_number
from auditor.model.notation import preferences_text
from auditor.model.result import SpecResult, Verdict
from auditor.model.spec import Spec
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import SPECS, MechanismLike, built_in_spec
from auditor.plugins.trust.assessment import Modules
from auditor.runtime.budget import Budget, OnProgress, Progress, ignore_progress
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import check_within_cell, declaration_notices, domain_notices, open_scope

stability, anonymity, strategyproofness = map(built_in_spec, ("stability", "anonymity", "strategyproofness"))

SMALL_SLICE = 20_000
"""A slice with at most about this many profiles is also enumerated."""
EXTRA_SECONDS = 10.0
"""How long that may take once there is a witness."""


def reduce(
    mechanism: MechanismLike,
    *,
    g: int,
    t: int,
    preferences: Any = "complete",
    trust: Modules = None,
    timeout: float | None = None,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> ReduceResult:
    """Restrict a mechanism to n = u = 2t - 1, check the theorem's premises, and build its witness.

    Bad options raise `InputError`. All else is a verdict, and the verdicts are about that slice alone.
    """
    loaded = LoadedMechanism.of(mechanism, trusted=trust)
    t = whole_number("t", t)
    scope = open_scope(g, n=2 * t - 1, t=t, u=2 * t - 1, preferences=preferences)
    if not scope.rankings.unrestricted:
        raise InputError(
            f"the Gibbard–Satterthwaite theorem says nothing about {preferences_text(scope.preferences)}, "
            "because it needs every complete ranking. To check this slice on that domain, run "
            f"`auditor audit MECHANISM -g {scope.g} -n {scope.n} -t {scope.t} -u {scope.u}` "
            "with the same --preferences"
        )
    check_within_cell(loaded, scope)
    budget, start = Budget.of(DEFAULT_SECONDS if timeout is None else timeout, call_timeout), time.monotonic()
    specs = tuple(SPECS.built_in()[name] for name in ("stability", "anonymity", "strategyproofness"))
    stability, anonymity, strategyproofness = specs
    with Sandbox(loaded, *specs) as sandbox:
        job, findings = Job(loaded, scope, specs, budget, sandbox, progress), Findings()
        with Stop() as stop:
            if theorem_applies(scope.g, t):
                for findings in sandbox.stream(budget, construct, loaded, scope.g, t):
                    progress(Progress("Profiles put to the mechanism", findings.profiles))
        finished = stop == Stop()
        stop.reason = stop.reason or (
            "the slice is too large to enumerate here. To try for a proof, run "
            f"`auditor audit MECHANISM -g {scope.g} -n {scope.n} -t {scope.t} -u {scope.u}`"
        )
        tried = {stability: findings.profiles, anonymity: findings.reorderings}
        results = {
            spec: search_result(job, spec, ENGINE, findings.against(spec), stop, tried.get(spec) or None)
            for spec in specs
        }
        if finished:
            results |= _enumerated(job, results)
    confirmed = dict(zip(results, checked(job, list(results.values())), strict=True))
    if any(each.failure and not results[spec].failure for spec, each in confirmed.items()):
        findings = Findings()  # The steps rest on answers that have turned out not to be steady.
    results = confirmed
    if findings.dictator:
        # Deciding every pair makes a dictator of any rule that is stable and strategyproof throughout.
        proved = results[stability].verdict == results[strategyproofness].verdict == Verdict.HOLDS
        refuted = results[strategyproofness].witness or results[stability].witness
        findings = replace(findings, dictator=None if refuted else replace(findings.dictator, proved=proved))
    return ReduceResult(
        mechanism=loaded.reference,
        summary=loaded.summary,
        results=tuple(results.values()),
        g=scope.g,
        t=t,
        findings=findings,
        notices=(
            *domain_notices(scope),
            *declaration_notices(loaded, scope),
            *printed_notice(sandbox.printed),
        ),
        seconds=time.monotonic() - start,
    )


def _enumerated(job: Job, results: dict[Spec, SpecResult]) -> dict[Spec, SpecResult]:
    """Verdicts on the specs that are still open, from every profile of a small slice."""
    specs = tuple(spec for spec, result in results.items() if not result.witness)
    if not specs or not plan.fits(job.scope, SMALL_SLICE):
        return {}
    budget = job.budget if specs == job.specs else job.budget.within(EXTRA_SECONDS)
    found = enumerate_scope(replace(job, specs=specs, budget=budget), Sweep(), limit=SMALL_SLICE)
    # All witnesses in a slice have the same n, so to call one minimal would say nothing.
    return {
        spec: replace(result, witness=result.witness and replace(result.witness, minimal=False))
        for spec, result in zip(specs, found, strict=True)
    }
