"""`diff`, as an audit of a third mechanism that offers a good exactly when the two disagree."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from auditor.commands.audit.api import DEFAULT_SECONDS
from auditor.commands.diff.result import Difference, DiffResult
from auditor.engines.auto import Engine, Settings, decide, proving_engine
from auditor.engines.exhaustive.engine import Sweep
from auditor.engines.gate import checked
from auditor.engines.job import Job, Stop
from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.menus import NOTHING, Menu, prefers
from auditor.model.problem import Problem
from auditor.model.profile import Case
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import SpanLike
from auditor.model.spec import MenuSpec
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import MechanismLike
from auditor.plugins.trust.assessment import Modules
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, ignore_progress
from auditor.runtime.calling import steady_call
from auditor.runtime.overwriting import protecting
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import MAX_GOODS, audit_scope, declaration_notices, domain_notices

T = TypeVar("T")

ALONE_SECONDS = 5.0
REPEATS = 30
"""A mechanism that is not deterministic can agree with itself a few times by luck."""


@protecting()
def diff(
    mechanism: MechanismLike,
    other: MechanismLike,
    *,
    g: int | None = None,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: Any = None,
    engine: str = "auto",
    assume_returns: bool = False,
    trust: Modules = None,
    timeout: float | None = None,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> DiffResult:
    """Prove that two mechanisms always choose the same menu, or find the smallest case where they do not."""
    start = time.monotonic()
    pair = LoadedMechanism.of(mechanism, trusted=trust), LoadedMechanism.of(other, trusted=trust)
    decider = proving_engine(engine, decide)
    budget = Budget.of(DEFAULT_SECONDS if timeout is None else timeout, call_timeout)
    both = _on_common_goods(pair)
    scope = audit_scope(both, g=g, n=n, t=t, u=u, region=region, preferences=preferences, timeout=timeout)
    settings = Settings(Sweep(), patient=timeout is not None, assume_returns=assume_returns)
    agreement = MenuSpec("agreement", "", _nothing_offered)
    for each in pair:
        each.adapt(complete=scope.rankings.complete)
    alarm = LoadedMechanism.of(
        _alarm(*pair), trust=pair[0].trust.with_other(pair[1].trust), trusted=pair[0].trusted
    )
    with Sandbox(alarm, agreement) as sandbox:
        job = Job(alarm, scope, (agreement,), budget, sandbox, progress)
        [found] = checked(job, decider(job, settings))
    notices = [
        *(x for each in pair for x in declaration_notices(each, scope)),
        *printed_notice(sandbox.printed),
    ]
    result = DiffResult(
        mechanism=pair[0].reference,
        other=pair[1].reference,
        verdict="inconclusive",
        engine=found.engine,
        scope=found.scope,
        reason=found.reason,
        covered=found.covered,
        notes=found.notes,
        assumes=found.assumes,
        trusts=found.trusts,
        notices=_distinct([*domain_notices(scope), *notices]),
    )
    if found.verdict == Verdict.HOLDS:
        result = _same_if_menus(result, pair, job, decider, settings)
    elif found.verdict != Verdict.INCONCLUSIVE:
        result = _run_apart(result, pair, found, budget)
    elif budget.left and found.reason != INTERRUPTED and not alarm.trust.cause:
        # An answer that is no menu can be what kept the prover from comparing the two.
        alone = _same_if_menus(
            result, pair, replace(job, budget=budget.within(ALONE_SECONDS)), decider, settings
        )
        result = alone if alone.failure else result
    return replace(result, seconds=time.monotonic() - start)


def _on_common_goods(pair: Sequence[Mechanism]) -> list[Mechanism]:
    """The two, each declared only for the numbers of goods that both are meant for."""
    first, second = pair
    common = tuple(g for g in range(1, MAX_GOODS + 1) if g in first.goods and g in second.goods)
    if not common:
        raise InputError(
            f"the mechanisms have no number of goods in common: {first.reference} is for "
            f"g = {first.declared_goods}, and {second.reference} for g = {second.declared_goods}"
        )
    return [replace(each, goods=common) for each in pair]


def _alarm(mechanism: Mechanism, other: Mechanism) -> Mechanism:
    first, second = mechanism.function, other.function

    def alarm(problem: Problem) -> set[int]:
        # Each answer is read before the next call, since it may be a generator.
        menu = None if (answer := first(problem)) is None else frozenset(answer)
        other_menu = None if (answer := second(problem)) is None else frozenset(answer)
        return set() if menu == other_menu else {1}

    return Mechanism(alarm, f"{mechanism.name} against {other.name}")


def _nothing_offered(_terms: object, menu: Menu) -> bool:
    return not menu


def _anything(_terms: object, _menu: Menu) -> bool:
    return True


def _same_if_menus(
    result: DiffResult, pair: Sequence[LoadedMechanism], job: Job, decider: Engine, settings: Settings
) -> DiffResult:
    """Two answers can be equal and not be menus, as {0} or {True} are not. An audit of each tells."""
    answers = MenuSpec("answering", "", _anything)
    for each in pair:
        with Sandbox(each, answers) as sandbox:
            alone = replace(job, mechanism=each, scope=result.scope, specs=(answers,), sandbox=sandbox)
            [found] = checked(alone, decider(alone, settings))
        if found.failure:
            return replace(result, verdict="error", failure=found.failure, failed=each.reference, notes=())
        if found.verdict != Verdict.HOLDS:
            reason = f"it is not shown that {each.reference} always returns a menu: {found.reason}"
            return replace(result, reason=reason, notes=())
        notes, assumes = result.notes + found.notes, result.assumes + found.assumes
        result = replace(result, scope=found.scope, notes=_distinct(notes), assumes=_distinct(assumes))
    return replace(result, verdict="same")


def _run_apart(
    result: DiffResult, pair: Sequence[Mechanism], found: SpecResult, budget: Budget
) -> DiffResult:
    """Run each mechanism alone on the case that the audit found, to get its menu or to lay the blame."""
    finding = found.witness or found.failure
    case, menus = finding and finding.case, []
    for each in pair if case else ():
        with Stop() as stop, Sandbox(each) as sandbox:
            times = REPEATS if found.failure else 3
            menus.append(
                sandbox.run(Budget(call_seconds=budget.call_seconds), steady_call, each, case, times)
            )
        if stop.failure:
            return replace(result, verdict="error", failure=stop.failure, failed=each.reference, notes=())
        if stop.reason:
            return replace(result, reason=stop.reason, notes=())
    if case and menus[0] != menus[1]:
        minimal = bool(found.witness and found.witness.minimal)
        return replace(result, verdict="different", witness=_difference(case, menus[0], menus[1], minimal))
    event = f"one {found.failure.message}" if found.failure else "they disagreed"
    return replace(
        result, reason=f"{event} when both ran in one process, but not when each ran alone", notes=()
    )


def _difference(case: Case, menu: Menu | None, other_menu: Menu | None, minimal: bool) -> Difference:
    def preferring(one: Menu | None, two: Menu | None) -> int:
        runs = case.profile.runs
        return sum(count for ranking, count in runs if prefers(ranking, one or NOTHING, two or NOTHING))

    return Difference(
        case, menu, other_menu, minimal, preferring(other_menu, menu), preferring(menu, other_menu)
    )


def _distinct(items: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(items))
