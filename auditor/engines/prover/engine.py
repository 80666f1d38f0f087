"""The z3 engine: shares the time among the specs, and keeps each finding as it leaves the sandbox."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from auditor.engines.job import Job
from auditor.engines.prover.recorder import READS_ORDER
from auditor.engines.prover.search import Finding, Search
from auditor.engines.prover.trace import Subject, Trace
from auditor.model.mechanism import Mechanism
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, Spec, is_about_abstaining
from auditor.model.witness import Failure, MechanismError
from auditor.runtime.budget import INTERRUPTED, Budget, Progress, Undecided
from auditor.runtime.calling import call
from auditor.symbolic.population import NeedsCounts, population_for

__all__ = ["READS_ORDER", "prove"]

ENGINE = "z3"
FIRST_TURN_SECONDS = 1.0
MINIMISING_SECONDS = 20.0
"""How long to go on looking for smaller witnesses once every spec has its verdict."""


def prove(job: Job, *, emit_smt2: Path | None = None) -> list[SpecResult]:
    """Decide each spec for the whole scope. `emit_smt2` is a folder for the queries behind the verdicts."""
    found = [Finding(Verdict.INCONCLUSIVE) for _ in job.specs]
    stop: Finding | None = None
    # An earlier engine's calls may have left state behind, which would pass for the state at import.
    job.sandbox.close()
    try:
        try:
            job.progress(Progress("proving", 0, len(found)))
            work = job.sandbox.stream(
                job.budget, _work, job.mechanism, job.scope, job.specs, job.budget, emit_smt2
            )
            for index, finding in work:
                if _is_settled(finding) or not _is_settled(found[index]):
                    found[index] = finding
                job.progress(Progress("proving", sum(map(_is_settled, found)), len(found)))
        except MechanismError as error:
            stop = Finding(Verdict.ERROR, {"failure": _confirmed(job, error.failure)})
    except KeyboardInterrupt:
        job.sandbox.close()
        stop = Finding(Verdict.INCONCLUSIVE, {"reason": INTERRUPTED})
    except Undecided as undecided:
        stop = Finding(Verdict.INCONCLUSIVE, {"reason": str(undecided)})
    final = [_after(finding, stop) for finding in found]
    return [
        job.result(spec, f.verdict, ENGINE, **f.details) for spec, f in zip(job.specs, final, strict=True)
    ]


def _is_settled(finding: Finding) -> bool:
    return finding.verdict != Verdict.INCONCLUSIVE


def _after(finding: Finding, stop: Finding | None) -> Finding:
    """What a finding comes to when the work ended early."""
    if stop is None or _is_settled(finding):
        return finding
    if stop.verdict == Verdict.ERROR:
        return stop
    # A line that the prover cannot follow says more than that the time ran out.
    keep = finding.details.get("reason") and stop.details["reason"] not in (INTERRUPTED, READS_ORDER)
    return finding if keep else replace(finding, details=finding.details | stop.details)


def _confirmed(job: Job, failure: Failure) -> Failure:
    """A hang or a crash may have happened in a traced call, so it counts only if a plain call repeats it."""
    if failure.kind not in ("hung", "exited") or failure.case is None:
        return failure
    try:
        job.sandbox.run(job.budget, call, job.mechanism, failure.case)
    except MechanismError as error:
        return error.failure
    raise Undecided(f"under the prover, though not in a plain call, the mechanism {failure.message}")


def _work(
    mechanism: Mechanism, scope: Scope, specs: tuple[Spec, ...], budget: Budget, folder: Path | None
) -> Iterator[tuple[int, Finding]]:
    subject = Subject(mechanism)
    waiting = dict(enumerate(specs))
    try:
        yield from _take_turns(_searches(subject, scope, waiting, folder, with_counts=False), waiting, budget)
    except NeedsCounts:
        yield from _take_turns(_searches(subject, scope, waiting, folder, with_counts=True), waiting, budget)


def _searches(
    subject: Subject, scope: Scope, specs: dict[int, Spec], folder: Path | None, *, with_counts: bool
) -> dict[int, Search]:
    population = population_for(scope, with_counts=with_counts)
    closed = scope.n.low == 1 and not (scope.region and "n" in scope.region.variables)
    traces: dict[int, Trace] = {}
    searches = {}
    for index, spec in specs.items():
        # When agents stay away, the second profile may have fewer agents than the scope allows.
        leaves = is_about_abstaining(spec) and not closed
        absent = spec.coalition if isinstance(spec, IncentiveSpec) and leaves else 0
        if absent not in traces:
            traces[absent] = Trace(subject, scope, population, absent)
        searches[index] = Search(spec, traces[absent], folder)
    return searches


def _take_turns(
    searches: dict[int, Search], waiting: dict[int, Spec], budget: Budget
) -> Iterator[tuple[int, Finding]]:
    """Give each search a turn, twice as long in each round. Finished specs leave `waiting`."""
    seconds = min(FIRST_TURN_SECONDS, budget.left / len(searches or [0]))
    while waiting:
        for index in list(waiting):
            budget.check()
            if all(searches[other].witness for other in waiting):
                budget = budget.within(MINIMISING_SECONDS)
            for finding in searches[index].turn(
                budget.within(min(seconds, max(budget.left / len(waiting), FIRST_TURN_SECONDS)))
            ):
                if finding.details.get("reason") == READS_ORDER:
                    raise Undecided(READS_ORDER)
                yield index, finding
            if searches[index].done:
                del waiting[index]
        seconds *= 2
