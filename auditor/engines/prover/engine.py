"""The z3 engine: shares the time among the specs, and keeps each finding as it leaves the sandbox."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.engines.job import Job
from auditor.engines.prover.reasons import own_faults
from auditor.engines.prover.search import Finding, Search
from auditor.engines.prover.subject import Options, Subject
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, Spec, compares_sizes, fewest_agents
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import INTERRUPTED, Budget, Progress, Undecided

FIRST_TURN_SECONDS = 1.0
SEATS_SECONDS = 8.0
MINIMISING_SECONDS = 20.0
"""How long to go on looking for smaller witnesses once every spec has its verdict."""


def prove(
    job: Job,
    *,
    emit_smt2: Path | None = None,
    assume_returns: bool = False,
    on_order: Callable[[], None] = lambda: None,
    kind: type[Subject] = Subject,
    seconds_to_translate: float = math.inf,
) -> list[SpecResult]:
    """Decide each spec for the whole scope. `emit_smt2` is a folder for the queries behind the verdicts.

    `on_order` is called if the mechanism turns out to read `rankings`.
    """
    found = [Finding(Verdict.INCONCLUSIVE) for _ in job.specs]
    stop: Finding | None = None
    options = Options(emit_smt2, assume_returns, not job.mechanism.trust.cause, seconds_to_translate)
    if job.mechanism.trust.cause:
        job.sandbox.close()  # An earlier engine's calls may have left state behind.
    try:
        job.progress(Progress("proving", 0, len(found)))
        work = job.sandbox.stream(
            job.budget, _guarded_work, kind, job.mechanism, job.scope, job.specs, job.budget, options
        )
        for index, finding in work:
            if finding is None:
                on_order()
                continue
            if _is_settled(finding) or not _is_settled(found[index]):
                found[index] = finding
            job.progress(Progress("proving", sum(map(_is_settled, found)), len(found)))
    except MechanismError as error:
        stop = Finding(Verdict.ERROR, {"failure": error.failure})
    except KeyboardInterrupt:
        job.sandbox.close()
        stop = Finding(Verdict.INCONCLUSIVE, {"reason": INTERRUPTED})
    except Undecided as undecided:
        stop = Finding(Verdict.INCONCLUSIVE, {"reason": str(undecided)})
    final = [_after(finding, stop) for finding in found]
    return [
        job.result(spec, f.verdict, kind.engine, **f.details)
        for spec, f in zip(job.specs, final, strict=True)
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
    keep = finding.details.get("reason") and stop.details["reason"] != INTERRUPTED
    return finding if keep else replace(finding, details=finding.details | stop.details)


def _guarded_work(*arguments: Any) -> Iterator[tuple[int, Finding | None]]:
    with own_faults():
        yield from _work(*arguments)


def _with_seats(search: Search, budget: Budget) -> Iterator[Finding]:
    """One more try at a spec about misreports that the agents' order has left open."""
    spec, traits = search.spec, search.translation.traits
    if (
        search.is_blocked
        and traits.reads_order
        and isinstance(spec, IncentiveSpec)
        and spec.deviation == "misreport"
    ):
        budget = budget.within(min(SEATS_SECONDS, budget.left / 2))
        with contextlib.suppress(Undecided):
            yield from filter(_is_settled, Search(spec, search.subject.with_seats(budget)).turn(budget))


def _work(
    kind: type[Subject],
    mechanism: LoadedMechanism,
    scope: Scope,
    specs: tuple[Spec, ...],
    budget: Budget,
    options: Options,
) -> Iterator[tuple[int, Finding | None]]:
    """Give each search a turn, twice as long in each round."""
    # A spec that compares sizes may look at a profile with fewer agents than the scope allows.
    low, closed = scope.n.low, scope.n.low == 1 and not (scope.region and "n" in scope.region.variables)
    absent = max(
        (max(1, low - fewest_agents(spec, low)) for spec in specs if compares_sizes(spec)), default=0
    )
    subject = kind(mechanism, scope, 0 if closed else absent, options, budget)
    if subject.translation.traits.reads_order:
        yield 0, None
    waiting = {index: Search(spec, subject) for index, spec in enumerate(specs)}
    seconds = FIRST_TURN_SECONDS
    while waiting:
        for index, search in list(waiting.items()):
            budget.check()
            if all(other.found for other in waiting.values()):
                budget = budget.within(MINIMISING_SECONDS)
            share = min(seconds, max(budget.left / len(waiting), FIRST_TURN_SECONDS))
            yield from ((index, finding) for finding in search.turn(budget.within(share)))
            if search.done:
                del waiting[index]
                yield from ((index, finding) for finding in _with_seats(search, budget))
        seconds *= 2
