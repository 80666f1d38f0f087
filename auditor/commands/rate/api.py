"""`rate`: how often, and how badly, do mechanisms fail on random profiles?"""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from auditor.ballots.preferences import numbered_like, read_preferences
from auditor.commands.audit.result import AuditResult
from auditor.commands.rate.models import Model, open_model, read_model
from auditor.commands.rate.result import RateResult
from auditor.commands.rate.tally import Tally, judge, small_witness
from auditor.engines.gate import checked
from auditor.engines.job import Job, Stop
from auditor.engines.one_profile.engine import ENGINE
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, whole_number
from auditor.model.preferences import Listed
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope, SpanLike
from auditor.model.spec import reach_of, refuse_threshold_changes
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import MechanismLike, SpecLike, load_specs
from auditor.runtime.budget import Budget, OnProgress, Progress, check_seconds, ignore_progress
from auditor.runtime.overwriting import protecting
from auditor.runtime.pool import Pool, Workers
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import (
    audit_scope,
    check_specs,
    check_within_cell,
    declaration_notices,
    domain_notices,
)

MAX_AGENTS = 1_000_000
MAX_SIZES = 1000
SHRINK_SECONDS = 20.0


@protecting()
def rate(
    mechanisms: Iterable[MechanismLike] | MechanismLike,
    *,
    n: SpanLike,
    t: int | str,
    u: int | str,
    g: int | None = None,
    step: int = 1,
    specs: Iterable[SpecLike] | SpecLike | None = None,
    coalition: int | None = None,
    preferences: Any = None,
    model: Any = "impartial",
    samples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    timeout: float | None = None,
    sample_timeout: float = 60.0,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> RateResult:
    """Audit one or several mechanisms on the same random profiles, and count the violations.

    `model` is "impartial", "mallows:PHI", "urn:ALPHA", "euclidean:DIMENSIONS", or anything that
    `read_ballots` takes. Bad options raise `InputError`. A time-out keeps the samples that were done.
    """
    start, budget, workers = time.monotonic(), Budget.of(timeout, call_timeout), Workers.of(jobs=jobs)
    check_seconds("sample_timeout", sample_timeout)
    samples, seed = whole_number("samples", samples), whole_number("seed", seed, minimum=0)
    given = (
        mechanisms if isinstance(mechanisms, Iterable) and not isinstance(mechanisms, str) else [mechanisms]
    )
    rules = [LoadedMechanism.of(each) for each in given]
    if not rules:
        raise InputError("give at least one mechanism to rate")
    if len({(rule.reference, rule.function) for rule in rules}) < len(rules):
        raise InputError("one mechanism is given twice")
    if isinstance(n, range) and n.step > 1:
        n, step = range(n.start, n.stop), n.step * whole_number("step", step)
    sources, source = load_specs(specs, coalition=coalition), read_model(model)
    ballots = source if isinstance(source, Ballots) else None
    if ballots:
        if g not in (None, ballots.g):
            raise InputError(f"the ballots have g = {ballots.g}: leave out -g")
        domain = ballots.preferences if preferences is None else read_preferences(preferences)
        g, preferences = ballots.g, numbered_like(domain, ballots)
    scope = audit_scope(rules, g=g, n=n, t=t, u=u, region=None, preferences=preferences, timeout=timeout)
    check_specs(scope, sources)
    refuse_threshold_changes(sources, "rate takes one t and one u")
    listed = scope.preferences.names if isinstance(scope.preferences, Listed) else ()
    sizes, drawing = _sizes(scope, step), open_model(source, scope)
    for rule in rules:
        check_within_cell(rule, reach_of(scope, sources))

    shared = (*rules, *sources, drawing)
    with Sandbox(*shared) as sandbox:
        work = {rule: Job(rule, scope, tuple(sources), budget, sandbox, progress) for rule in rules}
        tallies = [tally for job in work.values() for tally in _tallies(job, sizes)]
        with Pool(workers, budget, shared=shared, sandbox=sandbox) as pool:
            stopped = _sample(pool, work, tallies, drawing, samples, seed, sample_timeout)
        findings = [
            AuditResult(
                mechanism=rule.reference,
                results=tuple(_findings(job, [each for each in tallies if each.mechanism is rule])),
                spec_sources=tuple((spec.name, text) for spec, text in sources.items() if text != spec.name),
                names=ballots.names if ballots else listed or None,
            )
            for rule, job in work.items()
        ]
    notices = domain_notices(scope) + [each for rule in rules for each in declaration_notices(rule, scope)]
    notices += [*(ballots.notices if ballots else ()), *printed_notice(sandbox.printed + pool.printed)]
    return RateResult(
        results=tuple(tally.rate(stopped) for tally in tallies),
        findings=tuple(findings),
        scope=scope,
        model=drawing.name,
        seed=seed,
        samples=samples,
        stopped=stopped,
        notices=tuple(notices),
        seconds=time.monotonic() - start,
    )


def _sizes(scope: Scope, step: int) -> range:
    if not (scope.t.single and scope.u.single and scope.n.high):
        raise InputError("rate needs one -t, one -u, and for -n a number or a range with two ends")
    if scope.n.high > MAX_AGENTS:
        raise InputError(f"n must be at most {MAX_AGENTS:,} in a random profile, got {scope.n.high:,}")
    sizes = range(scope.n.low, scope.n.high + 1, whole_number("step", step))
    if len(sizes) > MAX_SIZES:
        raise InputError(f"n = {scope.n} has more than {MAX_SIZES:,} values: skip some with --step")
    return sizes


def _tallies(job: Job, sizes: range) -> Iterator[Tally]:
    """The gate is asked beforehand what it would make of a sample on which a spec holds."""
    results = checked(job, [job.result(spec, Verdict.HOLDS, ENGINE) for spec in job.specs])
    for spec, result in zip(job.specs, results, strict=True):
        yield from (Tally(job.mechanism, spec, n, result.reason) for n in sizes)


def _sample(
    pool: Pool,
    work: dict[LoadedMechanism, Job],
    tallies: Sequence[Tally],
    model: Model,
    samples: int,
    seed: int,
    seconds: float,
) -> str:
    """Fill the tallies in turn, so that all are equally far at a time-out. Returns why it stopped early."""
    running: dict[int, tuple[Tally, int]] = {}
    hung: dict[LoadedMechanism, str] = {}

    def shards() -> Iterator[tuple[Any, ...]]:
        turns = ((each, index) for index in range(samples) for each in tallies if each.mechanism not in hung)
        for number, (tally, index) in enumerate(turns):
            running[number] = tally, index
            tally.begun += 1
            yield tally.mechanism, tally.spec, model, (seed, tally.n, index), seconds

    with Stop() as stop, closing(pool.unordered(judge, shards(), seconds_each=seconds)) as outcomes:
        for done, (number, outcome) in enumerate(outcomes, 1):
            tally, index = running.pop(number)
            if isinstance(outcome, InputError):
                raise outcome
            tally.add(index, outcome)
            job = work[tally.mechanism]
            if isinstance(outcome, MechanismError) and outcome.failure.kind == "hung":
                # Waiting out the limit on every sample could take hours.
                hung[job.mechanism] = f"{job.mechanism.reference} hung, and was given no more samples"
            job.progress(Progress("Auditing samples", done, samples * len(tallies), job.budget.left))
    return stop.reason or "; ".join(hung.values())


def _findings(job: Job, tallies: Sequence[Tally]) -> Iterator[SpecResult]:
    """For each spec, a witness from the smallest n that has one. Then the mechanism's first failure."""
    for spec in job.specs:
        own = [each for each in tallies if each.spec == spec]
        if witness := next((each.witness[1] for each in own if each.witness), None):
            job.progress(Progress(f"Shrinking a witness against {spec.name}"))
            origin = f"It comes from a sample with n = {witness.n:,}."
            seconds = min(SHRINK_SECONDS, max(0.5, job.budget.left))
            with Stop():  # The sample's own witness came from plain runs, so it stands if this is cut off.
                limit = Budget.of(seconds + 2, job.budget.call_seconds)
                witness = job.sandbox.run(
                    limit, small_witness, job.mechanism, spec, witness, job.scope, seconds
                )
            [result] = checked(
                job, [job.result(spec, Verdict.VIOLATED, ENGINE, witness=witness, notes=(origin,))]
            )
            for tally in own if result.failure else ():
                tally.dispute()
            yield result
    for tally in tallies:
        if tally.failure:
            yield job.result(tally.spec, Verdict.ERROR, ENGINE, failure=tally.failure[1])
            return
