"""The gate that every verdict passes after the engines, which take a plugin's purity for granted."""

from dataclasses import replace

from auditor.engines.confirm import insist_on_menus
from auditor.engines.job import Job, Stop
from auditor.engines.one_profile.electorate import ask
from auditor.engines.relations import why_unbreakable
from auditor.engines.trial import put_on_trial
from auditor.model.relation import Relation
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import Spec
from auditor.plugins.registry import users_code
from auditor.plugins.trust.assessment import Trust, assess
from auditor.runtime.budget import INTERRUPTED, Budget
from auditor.runtime.sandbox import Sandbox

VACUITY_SECONDS = 5.0


def checked(job: Job, results: list[SpecResult]) -> list[SpecResult]:
    """The results, less every claim about all profiles that rests on a plugin which is not trusted."""
    if any(map(_has_claim, results)):
        put_on_trial(job)
    trusts = {
        spec.name: job.mechanism.trust.with_other(_trust_in(spec, job.mechanism.trusted))
        for spec in job.specs
    }
    if job.mechanism.trust.cause:
        results = [_confirmed(job, result) for result in results]
    if job.mechanism.trust.sorts_voters:
        results = [_noting_the_sort(job, result) for result in results]
    return [_as_far_as_trusted(each, trusts[each.spec]) for each in results]


def _as_far_as_trusted(result: SpecResult, trust: Trust) -> SpecResult:
    if trust.cause:
        flags = " ".join(f"--trust {name}" for name in trust.modules)
        advice = f"If that code is deterministic and keeps no state, give {flags}"
        return _without_claims(result, trust.cause, advice if flags else "")
    return replace(result, trusts=trust.modules) if _has_claim(result) else result


def _has_claim(result: SpecResult) -> bool:
    return bool(
        result.verdict == Verdict.HOLDS or result.covered or (result.witness and result.witness.minimal)
    )


def spec_cause(spec: Spec) -> str | None:
    """Why a user's spec is not trusted, or None if it is."""
    return _trust_in(spec, ()).cause


def _trust_in(spec: Spec, trusted: tuple[str, ...]) -> Trust:
    code = users_code(spec)
    return assess(code, "spec", trusted) if code else Trust()


def unbreakable_note(spec: Spec, scope: Scope, sandbox: Sandbox, limits: Budget) -> str | None:
    """A warning if the spec is a relation that no mechanism could break in this scope."""
    if isinstance(spec, Relation):
        budget = Budget.of(VACUITY_SECONDS, limits.call_seconds)
        with Stop():
            return sandbox.run(budget, why_unbreakable, spec, scope, budget)
    return None


def _noting_the_sort(job: Job, result: SpecResult) -> SpecResult:
    anonymity = [each.name for each in job.specs if getattr(each, "renames", None) == "agents"]
    if result.verdict != Verdict.HOLDS or result.spec not in anonymity:
        return result
    note = (
        "`from_voting_rule` sorts the rankings before the voting rule sees them, so this says nothing about "
        "the rule itself. Pass `anonymous=False` to check that."
    )
    return replace(result, notes=(*result.notes, note))


def _without_claims(result: SpecResult, cause: str, advice: str) -> SpecResult:
    if result.witness:
        return replace(result, witness=replace(result.witness, minimal=False))
    if result.verdict == Verdict.ERROR:
        return result
    reason = result.reason
    if reason != INTERRUPTED and cause not in reason:
        reason = "\n".join(filter(None, (cause, advice, reason)))
    notes = result.notes
    if result.verdict == Verdict.HOLDS:
        # The notes of an enumeration say how it ran. Those of the other engines say why the spec holds.
        kept = notes if result.engine == "exhaustive" else ()
        notes = ("No violation was found, but another run of this code could give other answers.", *kept)
    return replace(result, verdict=Verdict.INCONCLUSIVE, reason=reason, covered=None, notes=notes, assumes=())


def _confirmed(job: Job, result: SpecResult) -> SpecResult:
    """The result, or `error` if a process in which the mechanism has never run disputes its witness.

    A mechanism with a faulty cache agrees with itself for as long as its process lives.
    """
    if result.witness is None:
        return result
    budget = Budget(call_seconds=job.budget.call_seconds)
    with Stop() as stop, Sandbox(job.mechanism) as sandbox:
        sandbox.run(budget, insist_on_menus, job.mechanism, result.witness, ask)
        return result
    if stop.failure:
        failed = replace(result, verdict=Verdict.ERROR, failure=stop.failure)
        return replace(failed, witness=None, notes=(), violations=None)
    return replace(result, notes=(*result.notes, "The witness was not confirmed in a new process."))
