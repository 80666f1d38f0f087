"""The default engine: small cases, then a proof, then whatever can still find a witness."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from auditor.engines.exhaustive import plan
from auditor.engines.exhaustive.engine import Sweep, enumerate_scope
from auditor.engines.job import Job, Stop, interrupted, search_result
from auditor.model.errors import unknown_name
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope, Span
from auditor.model.spec import IncentiveSpec, Spec, SymmetrySpec, change_of, compares_sizes
from auditor.model.witness import Witness
from auditor.runtime.budget import INTERRUPTED, OUT_OF_TIME
from auditor.symbolic.scopes import first_parameters

# Amounts of enumeration, in profiles.
AT_ONCE = 300_000
SMALL = 60_000
FEW = 1_500_000
FURTHER = 3_000_000
PATIENT = 10**9

FEW_AGENTS = 6

SMALL_SECONDS = 3.0
FEW_SECONDS = 15.0
REDUCTION_SECONDS = 5.0
MINIMISE_SECONDS = 8.0
FURTHER_SECONDS = 6.0
RANDOM_SECONDS = 6.0
TILING_SECONDS = 45.0
PROFILES_PER_SECOND = 300_000

TRANSLATING_SECONDS = 3.0
"""An interpreter that has not ended by then may take very long, so tiling gets a turn."""

_ON_GRID = "No witness has fewer agents for"


@dataclass(frozen=True)
class Settings:
    """`patient` says that the user chose the time limit, so it is there to be used."""

    sweep: Sweep
    seed: int = 0
    emit_smt2: Path | None = None
    patient: bool = False
    assume_returns: bool = False


Engine = Callable[[Job, Settings], list[SpecResult]]


def decide(job: Job, settings: Settings) -> list[SpecResult]:
    """Enumerate a scope at once if it is small or the user asked how. Otherwise try each engine in turn."""
    can_finish = plan.fits(job.scope, specs=job.specs)
    if (
        can_finish
        and not settings.emit_smt2
        and (settings.sweep != Sweep() or plan.fits(job.scope, AT_ONCE, job.specs))
    ):
        return _take([_enumerate, _sample], job, settings)
    return _take(
        [
            _small_cases,
            _few_for_relations,
            _reduction,
            _proof,
            _minimise,
            _few_for_incentives,
            _enumerate,
            _sample,
        ],
        job,
        settings,
    )


def prove_or_enumerate(job: Job, settings: Settings) -> list[SpecResult]:
    """`--engine z3`. What it leaves open about a mechanism that reads `rankings` is enumerated."""
    seconds = job.budget.left * (0.8 if plan.fits(job.scope, specs=job.specs) else 1)
    steps = [
        lambda state: _prove(state, seconds),
        lambda state: _enumerate(state) if state.reads_order else None,
    ]
    return _take(steps, job, settings)


def prove_by_tiles(job: Job, settings: Settings) -> list[SpecResult]:
    """`--engine tiling`."""
    from auditor.engines.prover.engine import prove
    from auditor.engines.tiling.engine import Tiled

    try:
        return prove(job, emit_smt2=settings.emit_smt2, kind=Tiled)
    finally:
        job.sandbox.close()  # A library may have kept a stand-in, which no later call must meet.


def prove_somehow(job: Job, settings: Settings) -> list[SpecResult]:
    """The proofs of the default engine, without its other steps."""
    return _take([lambda state: _prove_either_way(state, job.budget.left)], job, settings)


def prove_twice(job: Job, settings: Settings) -> list[SpecResult]:
    """`--engine both`. Each prover has half of the time, and a folder of its own for its queries."""
    from auditor.engines.prover.engine import prove

    half, folder = replace(job, budget=job.budget.within(job.budget.left / 2)), settings.emit_smt2
    first = prove(half, emit_smt2=folder and folder / "z3", assume_returns=settings.assume_returns)
    if interrupted(first):
        return first
    second = prove_by_tiles(job, replace(settings, emit_smt2=folder and folder / "tiling"))
    return list(map(_one_answer, first, second))


PROVING_ENGINES: dict[str, Engine] = {"z3": prove_or_enumerate, "tiling": prove_by_tiles, "both": prove_twice}


def proving_engine(name: str, default: Engine) -> Engine:
    """The engine that `--engine` names in `where` and `diff`."""
    if name not in ("auto", *PROVING_ENGINES):
        raise unknown_name("engine", str(name), ("auto", *PROVING_ENGINES))
    return PROVING_ENGINES.get(name, default)


def _one_answer(one: SpecResult, other: SpecResult) -> SpecResult:
    """Plain calls have confirmed each witness and each failure, so those outrank a proof."""

    from auditor.engines.prover.reasons import OUR_FAULT

    def rank(result: SpecResult) -> tuple[int, float]:
        if result.witness:
            return 0, result.witness.n
        order = (Verdict.ERROR, Verdict.HOLDS, Verdict.INCONCLUSIVE)
        return 1 + order.index(result.verdict), result.scope.n.high or math.inf

    best, rest = sorted((one, other), key=rank)
    if best.verdict == Verdict.INCONCLUSIVE:
        reason = "\n".join(dict.fromkeys((one.reason, other.reason)))
        return replace(best, reason=INTERRUPTED if interrupted([other]) else reason)
    found = best.witness or best.failure
    if rest.verdict == Verdict.INCONCLUSIVE:
        claimed, note = rest.covered, f"There is no second opinion from {rest.engine}: {rest.reason}."
    elif rest.witness and rest.witness.minimal and rank(best) < rank(rest):
        claimed, note = rest.scope, ""
    else:
        claimed, note = rest.scope if rest.verdict == Verdict.HOLDS else None, ""
    if found and found.case and claimed and claimed.contains(found.case):
        note = f"The provers disagree: {rest.engine} ruled this case out. {OUR_FAULT}."
    if note or best.verdict != rest.verdict:
        return replace(best, notes=(*best.notes, note) if note else best.notes)
    # Two proofs are both about the smaller scope, and both rest on whatever either assumes.
    spans = {x: getattr(best.scope, x).up_to(high) for x in "tu" if (high := getattr(rest.scope, x).high)}
    scope = replace(best.scope, **spans)
    return replace(best, engine="both", scope=scope, notes=best.notes or rest.notes, assumes=one.assumes)


class _State:
    """The best that is known about each spec."""

    def __init__(self, job: Job, settings: Settings) -> None:
        self.job, self.settings = job, settings
        self.reads_order = False
        self.results = {spec.name: job.result(spec, Verdict.INCONCLUSIVE, "auto") for spec in job.specs}

    @property
    def open(self) -> tuple[Spec, ...]:
        return tuple(
            spec for spec in self.job.specs if self.results[spec.name].verdict == Verdict.INCONCLUSIVE
        )

    def part(self, seconds: float, scope: Scope | None = None, specs: Iterable[Spec] | None = None) -> Job:
        job = self.job
        return replace(
            job, budget=job.budget.within(seconds), scope=scope or job.scope, specs=tuple(specs or self.open)
        )

    def share(self, fraction: float, seconds: float) -> float:
        """A fraction of the time that is left, but for a user who set no limit at most `seconds`."""
        share = fraction * self.job.budget.left
        return share if self.settings.patient else min(share, seconds)

    def learn(self, results: list[SpecResult]) -> None:
        for new in results:
            self.results[new.spec] = _merged(
                self.results[new.spec], new, trusted=not self.job.mechanism.trust.cause
            )
        if interrupted(results):
            raise KeyboardInterrupt


def _merged(old: SpecResult, new: SpecResult, *, trusted: bool) -> SpecResult:
    """Fold a result on a part of the scope into the result on the whole."""
    whole, part = old.scope, new.scope
    if new.witness:
        # A witness that is minimal on a grid may have a smaller rival at some other t and u.
        same_thresholds = (part.t, part.u) == (whole.t, whole.u)
        witness = replace(new.witness, minimal=new.witness.minimal and same_thresholds)
        if new.witness != witness and trusted:
            new = replace(new, notes=(*new.notes, f"{_ON_GRID} t = {part.t} and u = {part.u}."))
        return replace(new, scope=whole, witness=witness)
    if new.failure:
        return replace(new, scope=whole)
    # A proof about floats states its own bounds, far out, beyond which rounding could matter.
    if new.verdict == Verdict.HOLDS and (part == whole or new.engine in PROVING_ENGINES):
        return new
    covered = (old.covered, part if new.verdict == Verdict.HOLDS else new.covered)
    best = max(filter(None, covered), key=lambda scope: scope.n.high or 0, default=None)
    notes = [*old.notes, *new.notes]
    if new.engine == "random" and new.profiles:
        notes.append(f"A random search of {new.profiles:,} profiles found no violation.")
    # Only a step that could have settled the question explains why it is open.
    decisive = part == whole and new.engine != "random"
    reasons = [old.reason, new.reason if decisive else ""]
    return replace(
        old,
        engine=new.engine if best != old.covered or old.engine == "auto" else old.engine,
        covered=best,
        reason="\n".join(dict.fromkeys(filter(None, reasons))),
        notes=tuple(dict.fromkeys(notes)),
    )


def _take(steps: Iterable[Callable[[_State], None]], job: Job, settings: Settings) -> list[SpecResult]:
    state, reason = _State(job, settings), "the time limit was reached"
    try:
        for step in steps:
            if job.budget.left and (
                state.open or step in (_few_for_relations, _minimise, _few_for_incentives)
            ):
                step(state)
    except KeyboardInterrupt:
        reason = INTERRUPTED
    for spec in state.open:
        if reason == INTERRUPTED or not state.results[spec.name].reason:
            state.results[spec.name] = replace(state.results[spec.name], reason=reason)
    return list(state.results.values())


def _enumerate_part(state: _State, limit: int, seconds: float, sweep: Sweep) -> None:
    if part := plan.largest_part(state.job.scope, limit, state.open):
        state.learn(enumerate_scope(state.part(seconds, part), sweep, limit=limit))


def _small_cases(state: _State) -> None:
    _enumerate_part(state, SMALL, min(SMALL_SECONDS, state.job.budget.left / 4), Sweep())


def _few_for_relations(state: _State) -> None:
    """For a rule that ranks the stable menus, this is far quicker than a proof for each smaller n."""
    _few_agents(state, [x for x in state.job.specs if change_of(x) in ("report", "join", "merge")])


def _few_for_incentives(state: _State) -> None:
    """The prover is quick with these, so this is only for what it has left unfinished."""
    _few_agents(state, [spec for spec in state.job.specs if isinstance(spec, IncentiveSpec)])


def _few_agents(state: _State, specs: list[Spec]) -> None:
    """Minimal witnesses, for a mechanism that only asks whether menus meet t and u.

    Such a mechanism runs alike on all cells of one `plan.kind_of`, and these specs never see t or u. So a
    finite sweep speaks for every t and u.
    """
    job, unfinished = state.job, []
    for spec in specs:
        known = state.results[spec.name]
        is_final = known.witness.minimal if known.witness else known.verdict != Verdict.INCONCLUSIVE
        unfinished += [] if is_final else [spec]
    few = replace(job.scope, n=job.scope.n.up_to(FEW_AGENTS))
    if not unfinished or job.mechanism.trust.opaque or first_parameters(job.scope)[0] not in few.n:
        return
    if not (grid := plan.largest_part(few, FEW, unfinished)):
        return
    part = state.part(min(FEW_SECONDS, job.budget.left / 4), grid, unfinished)
    results, is_whole = enumerate_scope(part, Sweep(blind=True), limit=FEW), False
    with Stop() as stop:
        if any(each.witness for each in results):
            budget = job.budget.within(SMALL_SECONDS)
            is_whole = job.sandbox.run(budget, plan.has_every_kind, grid, job.scope, budget)
    found = [
        each for each in results if each.witness and not _has_smaller(state.results[each.spec], each.witness)
    ]
    state.learn([replace(each, scope=job.scope) if is_whole else each for each in found])
    if interrupted(results) or stop.reason == INTERRUPTED:
        raise KeyboardInterrupt


def _has_smaller(result: SpecResult, witness: Witness) -> bool:
    return result.witness is not None and result.witness.n < witness.n


def _enumerate(state: _State) -> None:
    """The whole scope if enumeration can finish it, and otherwise as much as there is time for."""
    if plan.fits(state.job.scope, specs=state.open):
        state.learn(enumerate_scope(state.part(state.job.budget.left), state.settings.sweep))
    else:
        limit = PATIENT if state.settings.patient else FURTHER
        _enumerate_part(state, limit, state.share(0.6, FURTHER_SECONDS), state.settings.sweep)


def _reduction(state: _State) -> None:
    """On the slice n = u = 2t - 1 a witness takes a few calls, however many goods there are."""
    from auditor.engines.reduction.construction import ENGINE, shortcut

    job, found = state.part(min(REDUCTION_SECONDS, state.job.budget.left / 4)), {}
    if any(isinstance(spec, IncentiveSpec) and spec.deviation == "misreport" for spec in job.specs):
        with Stop() as stop:
            found = shortcut(job)
        results = [search_result(job, spec, ENGINE, found.get(spec.name), stop) for spec in job.specs]
        if interrupted(results):
            raise KeyboardInterrupt
        state.learn([result for result in results if result.verdict != Verdict.INCONCLUSIVE])


def _proof(state: _State) -> None:
    seconds = 0.75 * state.job.budget.left
    if plan.fits(state.job.scope, specs=state.open):
        # Do not wait much longer for a proof than enumeration would take.
        seconds = min(seconds / 2, 5 + (plan.size(state.job.scope) or 0) / PROFILES_PER_SECOND)
    _prove_either_way(state, seconds)


def _prove_either_way(state: _State, seconds: float) -> None:
    """Tiling takes up what the interpreter declines, or is slow to follow, or leaves open in its time."""
    share = state.job.budget.within(seconds)
    before = dict(state.results)
    _prove(state, seconds, seconds_to_translate=max(TRANSLATING_SECONDS, seconds / 10))
    was_cut = share.left > 0.1 and all(OUT_OF_TIME in state.results[spec.name].reason for spec in state.open)
    if was_cut:
        state.results |= {spec.name: before[spec.name] for spec in state.open}
    if state.open and not state.reads_order and state.job.budget.left:
        turn = max(share.left * (0.6 if was_cut else 1), state.job.budget.left / 2)
        job = state.part(min(turn, state.share(1, TILING_SECONDS)))
        results = prove_by_tiles(job, state.settings)
        # One obstacle is enough to read, and the interpreter's comes with advice.
        state.learn(
            [
                replace(x, reason="") if x.reason != INTERRUPTED and state.results[x.spec].reason else x
                for x in results
            ]
        )
    if state.open and was_cut and share.left:
        _prove(state, share.left)


def _prove(state: _State, seconds: float, seconds_to_translate: float = math.inf) -> None:
    from auditor.engines.prover.engine import prove

    def on_order() -> None:
        state.reads_order = True

    folder, assume_returns = state.settings.emit_smt2, state.settings.assume_returns
    state.learn(
        prove(
            state.part(seconds),
            emit_smt2=folder,
            assume_returns=assume_returns,
            on_order=on_order,
            seconds_to_translate=seconds_to_translate,
        )
    )


def _minimise(state: _State) -> None:
    """Look below each witness that came from a grid or a construction, to shrink it or show it minimal."""
    for spec in state.job.specs:
        result = state.results[spec.name]
        if not result.witness or result.witness.minimal or result.engine in PROVING_ENGINES:
            continue
        below = _fewer_agents(state.job.scope, spec, result.witness.n)
        if below is not None:
            job = state.part(min(MINIMISE_SECONDS, state.job.budget.left / 4), below, [spec])
            [smaller] = (
                enumerate_scope(job, Sweep())
                if plan.fits(below, AT_ONCE, [spec])
                else prove_somehow(job, Settings(Sweep()))
            )
            if smaller.witness:
                state.learn([smaller])
            if smaller.reason == INTERRUPTED:
                raise KeyboardInterrupt
            if smaller.verdict != Verdict.HOLDS or smaller.scope != below:
                continue
        notes = tuple(note for note in result.notes if not note.startswith(_ON_GRID))
        state.results[spec.name] = replace(result, witness=replace(result.witness, minimal=True), notes=notes)


def _fewer_agents(scope: Scope, spec: Spec, n: int) -> Scope | None:
    """The part of the scope where a witness with fewer than n agents could lie, if there is one."""
    takes_two = (isinstance(spec, SymmetrySpec) and spec.renames == "agents") or compares_sizes(spec)
    low = max(first_parameters(scope)[0], 2 if takes_two else 1)
    return replace(scope, n=Span(low, n - 1)) if low < n else None


def _sample(state: _State) -> None:
    from auditor.engines.sampling.engine import ROUNDS, search_scope

    rounds = None if state.settings.patient and state.job.budget.left < float("inf") else ROUNDS
    job = state.part(state.share(1, RANDOM_SECONDS))
    state.learn(search_scope(job, seed=state.settings.seed, rounds=rounds))
