"""`audit` and `compare`: does a mechanism meet the specs?"""

import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from auditor.ballots.preferences import numbered_like, read_preferences
from auditor.commands.audit.result import AuditResult, Comparison
from auditor.engines.auto import PROVING_ENGINES, Engine, Settings, decide
from auditor.engines.exhaustive import plan
from auditor.engines.exhaustive.engine import ORDER_NOTE, Sweep, enumerate_scope
from auditor.engines.gate import checked, unbreakable_note
from auditor.engines.job import Job, interrupted
from auditor.engines.reduction.construction import unavoidable_note
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.notation import preferences_text
from auditor.model.preferences import Listed
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope, Span, SpanLike, goods_in
from auditor.model.spec import Spec, compares_sizes, fewest_agents, reach_of, refuse_threshold_changes
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import ALL_SPECS, MechanismLike, SpecLike, load_specs, spec_arguments
from auditor.plugins.trust.assessment import Modules
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, ignore_progress, share_of
from auditor.runtime.overwriting import protecting
from auditor.runtime.pool import Workers
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import (
    audit_scope,
    check_specs,
    check_within_cell,
    declaration_notices,
    declared_preferences,
    domain_notices,
)

DEFAULT_SECONDS = 120.0
"""The time limit of an audit that might otherwise never end."""


class Options(TypedDict, total=False):
    """The options of `audit`, which are those of the command."""

    g: SpanLike
    n: SpanLike
    t: SpanLike
    u: SpanLike
    region: str | None
    preferences: Any
    specs: Iterable[SpecLike] | SpecLike | None
    coalition: int | None
    engine: str
    profile: Any
    count: bool
    witnesses: bool
    seed: int
    emit_smt2: Path | str | None
    emit_lean: Path | str | None
    assume_returns: bool
    trust: Modules
    timeout: float | None
    call_timeout: float | None
    jobs: int
    executor: Executor | None
    scheduler: str | None
    checkpoint: Path | str | None
    progress: OnProgress


@protecting("emit_lean")
def audit(mechanism: MechanismLike, **options: Unpack[Options]) -> AuditResult:
    """Audit a function or a MECHANISM argument. Bad options raise `InputError`; all else is a verdict."""
    return _audit_all(
        [LoadedMechanism.of(mechanism, trusted=options.get("trust"))], options, in_subfolders=False
    )[0]


@protecting()
def compare(mechanisms: Iterable[MechanismLike], **options: Unpack[Options]) -> Comparison:
    """Audit several mechanisms on one scope. A time limit is for each of them."""
    loaded = [
        LoadedMechanism.of(each, trusted=options.get("trust"))
        for each in ([mechanisms] if isinstance(mechanisms, str) else mechanisms)
    ]
    if not loaded:
        raise InputError("give at least one mechanism to compare")
    audits = _audit_all(loaded, options, in_subfolders=True)
    notices = dict.fromkeys(notice for each in audits for notice in each.notices)
    return Comparison(audits=tuple(audits), notices=tuple(notices), witnesses=bool(options.get("witnesses")))


def _audit_all(
    mechanisms: Sequence[LoadedMechanism], options: Options, *, in_subfolders: bool
) -> list[AuditResult]:
    """One result for each mechanism, with its verdicts for each number of goods in turn."""
    if unknown := set(options) - set(Options.__annotations__):
        raise unknown_name("option", min(unknown), Options.__annotations__)
    if options.get("emit_lean") is not None and (
        in_subfolders or options.get("profile") is not None or len(list(goods_in(options.get("g")))) > 1
    ):
        raise InputError("--emit-lean is for one mechanism and one number of goods, and takes no --profile")
    named = spec_arguments(options.get("specs"))
    specs = load_specs(named, coalition=options.get("coalition"))
    # Every number of goods is checked first, so that bad input is refused before any work.
    requests = [_prepare(mechanisms, options, g, named, specs) for g in goods_in(options.get("g"))]
    rounds: list[list[AuditResult]] = []
    for request in requests:
        if len(requests) > 1:
            request = replace(
                request,
                settings=_in_subfolder(request.settings, f"goods-{request.scope.g}"),
                engine=_skip if any(map(_was_stopped, rounds)) else request.engine,
                timeout=share_of(request.timeout, len(requests) - len(rounds)),
            )
        rounds.append(request.compare(mechanisms) if in_subfolders else [request.audit(mechanisms[0])])
    return [
        replace(
            parts[0],
            results=tuple(result for each in parts for result in each.results),
            notices=tuple(dict.fromkeys(notice for each in parts for notice in each.notices)),
            seconds=sum(each.seconds for each in parts),
        )
        for parts in zip(*rounds, strict=True)
    ]


def _was_stopped(audits: Iterable[AuditResult]) -> bool:
    return any(interrupted(list(each.results)) for each in audits)


@dataclass(frozen=True)
class _Request:
    """Checked options, ready for any of the mechanisms."""

    scope: Scope
    specs: dict[Spec, str]
    engine: Engine
    settings: Settings
    timeout: float | None
    call_timeout: float | None
    progress: OnProgress
    notices: tuple[str, ...]
    names: tuple[str, ...] | None
    ballots: Ballots | None
    lean: Path | None

    def audit(self, mechanism: LoadedMechanism) -> AuditResult:
        start = time.monotonic()
        with Sandbox(mechanism, *self.specs) as sandbox:
            budget = Budget.of(self.timeout, self.call_timeout)
            job = Job(mechanism, self.scope, tuple(self.specs), budget, sandbox, self.progress)
            results = checked(job, self._results(job))
            results = [_annotated(job, spec, result) for spec, result in zip(job.specs, results, strict=True)]
            is_written, left_out = _write_theorem(job, results, self.lean) if self.lean else (False, [])
        notices = (*declaration_notices(mechanism, self.scope), *printed_notice(sandbox.printed), *left_out)
        sources = tuple((spec.name, source) for spec, source in self.specs.items() if source != spec.name)
        return AuditResult(
            mechanism=mechanism.reference,
            summary=mechanism.summary,
            results=tuple(results),
            spec_sources=sources,
            names=self.names,
            ballots=self.ballots,
            files=(("emit_lean", str(self.lean)),) if is_written else (),
            notices=(*self.notices, *notices),
            seconds=time.monotonic() - start,
        )

    def _results(self, job: Job) -> list[SpecResult]:
        """A failure ends an engine's run. Specs that never look at the failing profile get another."""
        results = self.engine(job, self.settings)
        spared = tuple(
            spec
            for spec, result in zip(job.specs, results, strict=True)
            if _is_spared(spec, job.scope, result)
        )
        if not spared or spared == job.specs:
            return results
        again = {each.spec: each for each in self.engine(replace(job, specs=spared), self.settings)}
        return [again.get(each.spec, each) for each in results]

    def compare(self, mechanisms: Sequence[LoadedMechanism]) -> list[AuditResult]:
        audits = self._audit_each(mechanisms)
        counted = [result for each in audits for result in each.results if result.violations is not None]
        if len({ORDER_NOTE in result.notes for result in counted}) > 1 and not _was_stopped(audits):
            # Shares of multisets and shares of ordered profiles cannot be ranked against each other.
            sweep = replace(self.settings.sweep, ordered=True)
            return replace(self, settings=replace(self.settings, sweep=sweep))._audit_each(mechanisms)
        return audits

    def _audit_each(self, mechanisms: Sequence[LoadedMechanism]) -> list[AuditResult]:
        audits: list[AuditResult] = []
        for place, mechanism in enumerate(mechanisms, 1):
            request = replace(
                self,
                settings=_in_subfolder(self.settings, f"mechanism-{place}"),
                engine=_skip if _was_stopped(audits) else self.engine,
                timeout=share_of(self.timeout, len(mechanisms) - len(audits)),
            )
            audits.append(request.audit(mechanism))
        return audits


def _write_theorem(job: Job, results: list[SpecResult], path: Path) -> tuple[bool, list[str]]:
    from auditor.commands.explain.lean.writing import write_theorem  # It loads z3.

    return write_theorem(job, results, path)


def _in_subfolder(settings: Settings, name: str) -> Settings:
    """Each mechanism, and each number of goods, keeps its checkpoint and its queries apart."""
    sweep = replace(settings.sweep, checkpoint=settings.sweep.checkpoint and settings.sweep.checkpoint / name)
    return replace(settings, sweep=sweep, emit_smt2=settings.emit_smt2 and settings.emit_smt2 / name)


def _is_spared(spec: Spec, scope: Scope, result: SpecResult) -> bool:
    """Whether the mechanism failed on a profile that this spec has no need to look at."""
    case = result.failure.case if result.failure else None
    if case is None or scope.admits(case.profile.n, case.t, case.u):
        return False
    return not compares_sizes(spec) or case.profile.n < fewest_agents(spec, scope.n.low)


def _annotated(job: Job, spec: Spec, result: SpecResult) -> SpecResult:
    """Add a note to a verdict that no mechanism could have avoided."""
    note = None
    if result.verdict == Verdict.HOLDS:
        note = unbreakable_note(spec, job.scope, job.sandbox, job.budget)
    elif result.witness and spec.name.endswith("strategyproofness"):
        note = unavoidable_note(result.witness, result.scope)
    return replace(result, notes=(*result.notes, note)) if note else result


def _skip(job: Job, _: Settings) -> list[SpecResult]:
    return [job.result(spec, Verdict.INCONCLUSIVE, "auto", reason=INTERRUPTED) for spec in job.specs]


def _exhaustive(job: Job, settings: Settings) -> list[SpecResult]:
    return enumerate_scope(job, settings.sweep)


def _random(job: Job, settings: Settings) -> list[SpecResult]:
    from auditor.engines.sampling.engine import ROUNDS, search_scope

    return search_scope(job, seed=settings.seed, rounds=None if settings.patient else ROUNDS)


_ENGINES: dict[str, Engine] = {
    "auto": decide,
    "exhaustive": _exhaustive,
    **PROVING_ENGINES,
    "random": _random,
}


def _prepare(
    mechanisms: Sequence[LoadedMechanism],
    options: Options,
    g: int | None,
    named: list[SpecLike],
    asked: dict[Spec, str],
) -> _Request:
    """The request for one number of goods. `named` is the `specs` option, and `asked` what it loaded."""
    options, specs = options | {"g": g}, dict(asked)
    name, timeout = options.get("engine", "auto"), options.get("timeout")
    if name not in _ENGINES:
        raise unknown_name("engine", str(name), _ENGINES)
    Budget.of(timeout, options.get("call_timeout"))
    settings = _settings(options, name)
    engine, names, ballots = _ENGINES[name], None, None
    notices: tuple[str, ...] = ()
    if options.get("profile") is not None:
        from auditor.ballots.api import read_ballots
        from auditor.engines.one_profile.engine import audit_one_profile

        refuse_threshold_changes(specs, "an audit of real ballots has one t and one u")
        ballots = read = read_ballots(options["profile"])
        scope, names = _ballot_scope(mechanisms, ballots, options, settings), ballots.names
        engine, notices = lambda job, _: audit_one_profile(job, read), ballots.notices
        notices += _outside_the_domain(ballots, scope)
    else:
        scope = audit_scope(mechanisms, **{key: options.get(key) for key in (*_SCOPE_OPTIONS, "timeout")})  # type: ignore[arg-type]
        if isinstance(scope.preferences, Listed):
            names = scope.preferences.names or None
        if name == "exhaustive" or settings.sweep.count:
            engine, whole, scope = _exhaustive, scope, plan.enumerable(scope, tuple(specs))
            if scope != whole:
                notices = (f"t or u was left open, so the grid t = {scope.t}, u = {scope.u} is swept.",)
    notices = (*notices, *domain_notices(scope))
    for spec, source in list(specs.items()):
        try:
            check_specs(scope, [spec])
            for mechanism in mechanisms:
                check_within_cell(mechanism, reach_of(scope, [spec]))
        except InputError as error:
            if ALL_SPECS not in named or source != spec.name or spec.name in named or spec in named:
                raise
            del specs[spec]
            notices += (f"{spec.name} is left out: {error}.",)
    enumerates = engine is _exhaustive or (
        name == "auto" and settings.sweep != Sweep() and plan.fits(scope, specs=tuple(specs))
    )
    timeout = DEFAULT_SECONDS if timeout is None and not enumerates else timeout
    progress = options.get("progress", ignore_progress)
    return _Request(
        scope,
        specs,
        engine,
        settings,
        timeout,
        options.get("call_timeout"),
        progress,
        notices,
        names,
        ballots,
        _path(options.get("emit_lean")),
    )


_SCOPE_OPTIONS = ("g", "n", "t", "u", "region", "preferences")


def _ballot_scope(
    mechanisms: Sequence[LoadedMechanism], ballots: Ballots, options: Options, settings: Settings
) -> Scope:
    """The scope of an audit on real ballots: that one profile, and the misreports open to its agents."""
    if options.get("engine", "auto") != "auto" or settings.sweep != Sweep() or settings.emit_smt2:
        raise InputError(
            "--profile takes none of --engine, --count, --jobs, --scheduler, --checkpoint and --emit-smt2"
        )
    t, u = Span.of("t", options.get("t")), Span.of("u", options.get("u"))
    if not (t.single and u.single) or options.get("region") is not None:
        raise InputError("--profile needs one -t and one -u, and takes no --region")
    n = Span(ballots.n, ballots.n)
    if options.get("g") not in (None, ballots.g) or Span.of("n", options.get("n") or n) != n:
        raise InputError(f"the ballots have g = {ballots.g} and n = {ballots.n}: leave out -g and -n")
    given = options.get("preferences")
    if given is None:
        # A declaration of complete or truncated rankings says less than the ballots themselves do.
        declared = declared_preferences(mechanisms)
        given = ballots.preferences if declared in (None, "complete", "truncated") else declared
    preferences = numbered_like(read_preferences(given), ballots)
    scope = Scope(ballots.g, n, t, u, None, preferences, ballots.source or "the given profile")
    for mechanism in mechanisms:
        check_within_cell(mechanism, scope)
        check_within_cell(mechanism, replace(scope, preferences=ballots.as_domain()))
    return scope


def _outside_the_domain(ballots: Ballots, scope: Scope) -> tuple[str, ...]:
    allowed = scope.rankings
    outside = sum(count for ranking, count in ballots.profile.runs if ranking not in allowed)
    notice = (
        f"The domain, {preferences_text(scope.preferences)}, limits the misreports only. "
        f"It does not hold {outside:,} of the real ballots, which are audited as they are."
    )
    return (notice,) if outside else ()


def _settings(options: Options, engine: str) -> Settings:
    workers = Workers.of(
        jobs=options.get("jobs", 1), executor=options.get("executor"), scheduler=options.get("scheduler")
    )
    sweep = Sweep(workers, _path(options.get("checkpoint")), options.get("count", False))
    smt2 = _path(options.get("emit_smt2"))
    if engine in (*PROVING_ENGINES, "random") and (sweep.count or sweep.checkpoint or not workers.local):
        raise InputError(
            f"--count, --checkpoint and --scheduler are for enumeration, not for --engine {engine}"
        )
    if smt2 and (sweep.count or engine in ("exhaustive", "random")):
        raise InputError("--emit-smt2 needs --engine z3 or auto: enumeration and random search ask no solver")
    seed = whole_number("seed", options.get("seed", 0), minimum=0)
    return Settings(
        sweep,
        seed,
        smt2,
        patient=options.get("timeout") is not None,
        assume_returns=bool(options.get("assume_returns")),
    )


def _path(value: Path | str | None) -> Path | None:
    return None if value is None else Path(value)
