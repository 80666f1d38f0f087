"""`where`: decide a grid, fit a region to it, prove the region, and see whether it could be larger."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from auditor.commands.audit.api import DEFAULT_SECONDS
from auditor.commands.where.fitting import Point, fit
from auditor.commands.where.result import Cell, WhereResult, WhereResults
from auditor.commands.where.survey import Survey
from auditor.commands.where.tightness import Refutation
from auditor.engines.auto import prove_somehow, proving_engine
from auditor.engines.gate import unbreakable_note
from auditor.engines.job import Job, Stop
from auditor.model.errors import InputError
from auditor.model.result import Verdict
from auditor.model.scope import Scope, Span, SpanLike, goods_in
from auditor.model.spec import Spec, refuse_threshold_changes
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import MechanismLike, SpecLike, load_specs
from auditor.plugins.trust.assessment import Modules
from auditor.runtime.budget import (
    INTERRUPTED,
    Budget,
    OnProgress,
    Progress,
    Undecided,
    ignore_progress,
    share_of,
)
from auditor.runtime.overwriting import protecting
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import audit_scope, check_specs, declaration_notices, domain_notices

ROWS = 5
MOST_CELLS = 2_000
BOLD_GUESSES = 6
"""How many guesses reach as far as the known failures allow. Later ones stay close to the proved cells."""
MOST_GUESSES = 10
MOST_GAPS = 6
"""How many cells beyond the grid are decided to see whether the region could be larger."""
TIGHTNESS_SECONDS = 20.0


@protecting()
def where(
    mechanism: MechanismLike,
    *,
    g: SpanLike = None,
    specs: Iterable[SpecLike] | SpecLike | None = None,
    coalition: int | None = None,
    preferences: Any = None,
    t: SpanLike = None,
    u: SpanLike = None,
    engine: str = "auto",
    assume_returns: bool = False,
    trust: Modules = None,
    timeout: float | None = None,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> WhereResult | WhereResults:
    """Find and prove the region of t and u in which the specs hold for every n. `t` and `u` set the grid.

    A range of goods gives `WhereResults`, with one result for each number.
    """
    loaded, sources = LoadedMechanism.of(mechanism, trusted=trust), load_specs(specs, coalition=coalition)
    wanted, prover = tuple(sources), proving_engine(engine, prove_somehow)
    refuse_threshold_changes(wanted, "each cell of `where` has one t and one u")
    Budget.of(timeout, call_timeout)
    scopes = [
        _grid_scope(loaded, each, preferences, Span.of("t", t), Span.of("u", u)) for each in goods_in(g)
    ]
    for scope in scopes:
        check_specs(scope, wanted)
    results, stopped = [], False
    for done, scope in enumerate(scopes):
        limit = DEFAULT_SECONDS if timeout is None else share_of(timeout, len(scopes) - done)
        # After Ctrl-C there is no time for the rest, so their cells stay undecided.
        budget = Budget(deadline=0) if stopped else Budget.of(limit, call_timeout)
        with Sandbox(loaded, *wanted) as sandbox:
            survey = Survey(Job(loaded, scope, wanted, budget, sandbox, progress), prover, assume_returns)
            result, reason = _answer(survey, sources, patient=timeout is not None)
        results.append(result)
        stopped = stopped or reason == INTERRUPTED
    notices = tuple(dict.fromkeys(notice for each in results for notice in each.notices))
    return WhereResults(results=tuple(results), notices=notices) if len(results) > 1 else results[0]


def _answer(survey: Survey, sources: dict[Spec, str], *, patient: bool) -> tuple[WhereResult, str]:
    """The result for one number of goods, and why the work stopped early, if it did."""
    start, job, answer = time.monotonic(), survey.job, _Answer()
    loaded, scope, wanted, budget, sandbox = job.mechanism, job.scope, job.specs, job.budget, job.sandbox
    remarks: list[str] = []
    with Stop() as stop:
        survey.decide_grid(budget.within(0.6 * budget.left))
        _prove_region(survey, answer, budget)
        if answer.proved:
            _tighten(survey, answer, budget if patient else budget.within(TIGHTNESS_SECONDS))
            remarks += filter(
                None, (unbreakable_note(spec, job.scope, job.sandbox, job.budget) for spec in wanted)
            )
    if stop.failure:
        raise MechanismError(stop.failure)
    unasked = stop.reason or "the time limit was reached"
    cells = {(t, u): Cell(t, u, Verdict.INCONCLUSIVE, reason=unasked) for t, u in survey.grid} | survey.cells
    grid = tuple(cells.pop(point) for point in survey.grid)
    exact = answer.proved and all(cell.verdict != Verdict.INCONCLUSIVE for cell in grid)
    if exact and answer.region:
        exact = all(cell.fails or survey.scope(answer.region).admits(1, cell.t, cell.u) for cell in grid)
    notices = [*declaration_notices(replace(loaded, region=None), scope), *printed_notice(sandbox.printed)]
    if survey.cut_short:
        notices += survey.cut_short.notes
    reasons = (answer.reason, stop.reason, *(cell.reason for cell in grid))
    result = WhereResult(
        mechanism=loaded.reference,
        specs=tuple(spec.name for spec in wanted),
        spec_sources=tuple((spec.name, text) for spec, text in sources.items() if text != spec.name),
        scope=scope,
        grid=grid,
        region=answer.region,
        proved=answer.proved,
        tight="always" if answer.always_tight else "on-grid" if exact else "unknown",
        beyond=tuple(cell for _, cell in sorted(cells.items())),
        reason="" if answer.proved else next(filter(None, reasons), ""),
        covered=answer.covered,
        assumes=tuple(survey.assumes),
        trusts=tuple(survey.trusts),
        notices=(*domain_notices(scope), *notices, *remarks),
        seconds=time.monotonic() - start,
    )
    return result, stop.reason


def _grid_scope(mechanism: LoadedMechanism, g: int | None, preferences: Any, t: Span, u: Span) -> Scope:
    if mechanism.cell:
        raise InputError(f"{mechanism.reference} is a table for one n, and `where` asks about every n")
    scope = audit_scope([mechanism], g=g, n=None, t=t, u=u, region=None, preferences=preferences)
    last_t = t.high or t.low + ROWS - 1
    last_u = u.high or u.low + max(3, scope.g) * (max(ROWS, last_t) - 1)
    if (size := (last_t - t.low + 1) * (last_u - u.low + 1)) > MOST_CELLS:
        raise InputError(
            f"the grid may have {MOST_CELLS:,} cells, and this one has {size:,}: give smaller ranges of "
            "-t and -u. The region is not limited to the grid"
        )
    return replace(scope, t=Span(t.low, last_t), u=Span(u.low, last_u))


@dataclass
class _Answer:
    """The best region so far. It is kept up to date, so that Ctrl-C or a time-out loses nothing."""

    region: str | None = None
    proved: bool = False
    always_tight: bool = False
    reason: str = ""
    covered: Scope | None = None


def _prove_region(survey: Survey, answer: _Answer, budget: Budget) -> None:
    """Guess a region and try to prove it. A counterexample is a new cell, which the next guess avoids."""
    doubtful: list[Point] = []
    for attempt in range(MOST_GUESSES):
        undecided = survey.points(Verdict.INCONCLUSIVE)
        good = survey.points(Verdict.HOLDS) or survey.searched.intersection(undecided)
        guess = fit(good, survey.failing + doubtful, snug=attempt >= BOLD_GUESSES)
        if not answer.proved:
            answer.region = guess
        if not guess or not survey.points(Verdict.HOLDS):
            return
        survey.job.progress(Progress(f"proving {guess}"))
        scope = survey.scope(guess)
        result = survey.ask(scope, budget.within(budget.left * 2 / 3))
        if result.verdict == Verdict.HOLDS and result.scope == scope:
            answer.region, answer.proved = guess, True
            survey.cells |= {p: Cell(*p, Verdict.HOLDS) for p in survey.grid if scope.admits(1, *p)}
            return
        if result.verdict == Verdict.HOLDS:
            answer.reason = "the mechanism uses floats, so the proof stops before rounding can matter"
            answer.covered = None if answer.proved else result.scope
            return
        if result.verdict == Verdict.INCONCLUSIVE:
            answer.reason = result.reason
            if doubtful or not (doubtful := [p for p in undecided if scope.admits(1, *p)]):
                return
        elif not answer.proved:
            answer.region = None
    answer.reason = f"each of {MOST_GUESSES} guesses at a region had a counterexample"


def _tighten(survey: Survey, answer: _Answer, budget: Budget) -> None:
    """Refute all that lies outside the region. A cell out there that holds leads to a new guess."""
    refutation = Refutation(survey)
    survey.job.progress(Progress("looking outside the region"))
    with contextlib.suppress(Undecided, MechanismError):
        for _ in range(MOST_GAPS):
            if not answer.region or not refutation.extend(budget):
                return
            if not (gap := refutation.gap(answer.region, budget)):
                answer.always_tight = True
                return
            if gap in survey.cells:
                return
            t, u = gap
            verdict = survey.decide(t, Span(u, u), budget)
            if verdict == Verdict.HOLDS:
                _prove_region(survey, answer, budget)
