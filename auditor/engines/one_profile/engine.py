"""The engine for real ballots: each spec, on that one profile and on what its agents could do to it."""

import time
from collections.abc import Iterator

from auditor.engines.confirm import explained
from auditor.engines.job import Job, interrupted
from auditor.engines.one_profile.electorate import ask
from auditor.engines.one_profile.finding import Finding
from auditor.engines.one_profile.incentives import check_incentives
from auditor.engines.one_profile.symmetry import check_symmetry
from auditor.model.ballots import Ballots
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Preferences
from auditor.model.profile import Case
from auditor.model.result import SpecResult, Verdict
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import MechanismError, Witness
from auditor.plugins.trust.assessment import Trust
from auditor.runtime.budget import INTERRUPTED, Budget, Progress, Undecided
from auditor.runtime.calling import two_answers

ENGINE = "actual"

_REPEATS = 15


def audit_one_profile(job: Job, ballots: Ballots) -> list[SpecResult]:
    """One result for each spec. Those that are usually quick go first, and leave their time to the rest."""
    case = Case(ballots.g, job.scope.t.low, job.scope.u.low, ballots.profile)
    results: dict[Spec, SpecResult] = {}
    waiting = sorted(
        job.specs, key=lambda spec: (isinstance(spec, IncentiveSpec), not isinstance(spec, MenuSpec))
    )
    for place, spec in enumerate(waiting):
        if interrupted(list(results.values())):
            results[spec] = job.result(spec, Verdict.INCONCLUSIVE, ENGINE, reason=INTERRUPTED)
        else:
            budget = job.budget.within(job.budget.left / min(2, len(waiting) - place))
            results[spec] = _result(job, spec, case, ballots, budget)
    return [results[spec] for spec in job.specs]


def _result(job: Job, spec: Spec, case: Case, ballots: Ballots, budget: Budget) -> SpecResult:
    last, reason = Finding(Verdict.INCONCLUSIVE, ""), ""
    try:
        for last in job.sandbox.stream(
            budget, _check, job.mechanism, spec, case, job.scope.preferences, job.trust
        ):
            job.progress(Progress(f"Checking {spec.name}", last.runs or 0))
    except MechanismError as error:
        return job.result(spec, Verdict.ERROR, ENGINE, failure=error.failure)
    except Undecided as error:
        reason = str(error)
    except KeyboardInterrupt:
        job.sandbox.close()
        last, reason = (
            Finding(Verdict.INCONCLUSIVE, last.note if last.runs else "", runs=last.runs),
            INTERRUPTED,
        )
    movers = [each.agent for each in last.witness.deviations] if last.witness else []
    notes = [*(f"Agent {agent} is {ballots.locate(agent)}." for agent in movers), last.note]
    return job.result(
        spec,
        last.verdict,
        ENGINE,
        witness=last.witness,
        reason=(reason or last.reason) if last.verdict == Verdict.INCONCLUSIVE else "",
        notes=tuple(filter(None, notes)),
        profiles=last.runs,
    )


def _insist_on_one_answer(mechanism: Mechanism, case: Case) -> None:
    first, until = ask(mechanism, case), time.monotonic() + 1
    for _ in range(_REPEATS):
        if time.monotonic() < until and (again := ask(mechanism, case)) != first:
            raise two_answers(mechanism, case, first, again)


def _check(
    mechanism: Mechanism, spec: Spec, case: Case, preferences: Preferences, trust: Trust
) -> Iterator[Finding]:
    if trust.cause:
        _insist_on_one_answer(mechanism, case)
    if isinstance(spec, IncentiveSpec):
        yield from check_incentives(mechanism, spec, case, preferences, trust)
    elif isinstance(spec, MenuSpec):
        witness = Witness(g=case.g, t=case.t, u=case.u, profile=case.profile, menu=ask(mechanism, case))
        if spec.is_broken_by(witness):
            yield Finding(Verdict.VIOLATED, "", witness)
            yield Finding(Verdict.VIOLATED, "", explained(spec, witness))
        else:
            yield Finding(Verdict.HOLDS, "", runs=1)
    else:
        yield from check_symmetry(mechanism, spec, case)
