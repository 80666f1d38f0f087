"""The engine for real ballots: each spec, on that one profile and on what its agents could do to it."""

import math
import random
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice, permutations

from auditor.engines.confirm import explained, insist_on_same, witness_at
from auditor.engines.job import Job, Stop, interrupted
from auditor.engines.one_profile.electorate import Electorate, Interim, ask
from auditor.engines.one_profile.incentives import check_incentives
from auditor.engines.one_profile.probe import Trace, Unfollowable
from auditor.engines.one_profile.relations import check_relation
from auditor.model.ballots import Ballots
from auditor.model.notation import counted
from auditor.model.preferences import Preferences
from auditor.model.profile import Case, Profile
from auditor.model.relation import Relation
from auditor.model.result import SpecResult, Verdict
from auditor.model.rows import numbered, rows_of
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import INTERRUPTED, Budget, Progress

ENGINE = "actual"
"""The name that reports give this engine."""

_REPEATS = 15
MAX_ITEMS = 8
"""Up to this many agents or goods, every renaming is tried."""
SAMPLES = 200


def audit_one_profile(job: Job, ballots: Ballots) -> list[SpecResult]:
    """One result for each spec. Those that are usually quick go first, and leave their time to the rest."""
    case = Case(ballots.g, job.scope.t.low, job.scope.u.low, ballots.profile)
    results: dict[Spec, SpecResult] = {}
    kinds = (MenuSpec, SymmetrySpec, IncentiveSpec, Relation)
    waiting = [spec for kind in kinds for spec in job.specs if isinstance(spec, kind)]
    for place, spec in enumerate(waiting):
        if interrupted(list(results.values())):
            results[spec] = job.result(spec, Verdict.INCONCLUSIVE, ENGINE, reason=INTERRUPTED)
        else:
            budget = job.budget.within(job.budget.left / min(2, len(waiting) - place))
            results[spec] = _result(job, spec, case, ballots, budget)
    return [results[spec] for spec in job.specs]


def _result(job: Job, spec: Spec, case: Case, ballots: Ballots, budget: Budget) -> SpecResult:
    last, arguments = Interim(Verdict.INCONCLUSIVE, ""), (spec, case, job.scope.preferences)
    with Stop() as stop:
        for last in job.sandbox.stream(budget, check_profile, job.mechanism, *arguments):
            job.progress(Progress(f"Checking {spec.name}", last.runs or 0))
    if stop.failure:
        return job.result(spec, Verdict.ERROR, ENGINE, failure=stop.failure)
    if stop.reason == INTERRUPTED:
        job.sandbox.close()
        last = Interim(Verdict.INCONCLUSIVE, last.note if last.runs else "", runs=last.runs)
    movers = [each.agent for each in last.witness.deviations] if last.witness else []
    if last.witness and last.witness.change == "report":
        movers = [agent for agent, row in numbered(rows_of(last.witness)) if row.moves]
    notes = [*(f"Agent {agent} is {ballots.locate(agent)}." for agent in movers), last.note]
    reason = (stop.reason or last.reason) if last.verdict == Verdict.INCONCLUSIVE else ""
    result = job.result(spec, last.verdict, ENGINE, witness=last.witness, reason=reason, profiles=last.runs)
    return replace(result, notes=tuple(filter(None, notes)))


def _insist_on_one_answer(mechanism: LoadedMechanism, case: Case) -> None:
    first, until = ask(mechanism, case), time.monotonic() + 1
    for _ in range(_REPEATS):
        if time.monotonic() < until:
            insist_on_same(mechanism, case, first, ask(mechanism, case))


def check_profile(
    mechanism: LoadedMechanism, spec: Spec, case: Case, preferences: Preferences
) -> Iterator[Interim]:
    if mechanism.trust.cause:
        _insist_on_one_answer(mechanism, case)
    if isinstance(spec, IncentiveSpec):
        yield from check_incentives(mechanism, spec, case, preferences)
    elif isinstance(spec, Relation):
        yield from check_relation(mechanism, spec, case, preferences)
    elif isinstance(spec, MenuSpec):
        witness = witness_at(case, ask(mechanism, case))
        if spec.is_broken_by(witness):
            # The evidence can take long to gather, and the verdict should stand if time runs out first.
            yield Interim(Verdict.VIOLATED, "", witness)
            yield Interim(Verdict.VIOLATED, "", explained(spec, witness))
        else:
            yield Interim(Verdict.HOLDS, "", runs=1)
    else:
        yield from check_symmetry(mechanism, spec, case)


def check_symmetry(mechanism: LoadedMechanism, spec: SymmetrySpec, case: Case) -> Iterator[Interim]:
    start = witness_at(case, ask(mechanism, case))
    if spec.renames == "agents" and _ignores_order(mechanism, case):
        note = "Every order of the agents was covered: on these ballots the mechanism cannot tell them apart."
        yield Interim(Verdict.HOLDS, note)
        return
    size = case.g if spec.renames == "goods" else case.profile.n
    candidates = (
        (replace(start, relabelling=tuple(j + 1 for j in order)) for order in _orders(size))
        if spec.renames == "goods"
        else (replace(start, permuted_profile=profile) for profile in _reorderings(case.profile))
    )
    what = f"renaming of the {spec.renames}"
    runs = 0
    for runs, candidate in enumerate(candidates, 1):
        witness = replace(candidate, menu_after=ask(mechanism, candidate.case_after or case))
        if spec.is_broken_by(witness):
            yield Interim(Verdict.VIOLATED, "", witness)
            return
        if runs < SAMPLES or runs % SAMPLES == 0:
            yield Interim(Verdict.INCONCLUSIVE, f"Not every {what} was covered.", runs=runs)
    if size <= MAX_ITEMS:
        yield Interim(Verdict.HOLDS, f"Every {what} was tried.", runs=math.factorial(size))
    else:
        items = counted(size, spec.renames[:-1])
        reason = f"there are too many ways to rename {items}, so a sample was tried"
        yield Interim(Verdict.INCONCLUSIVE, f"Not every {what} was covered.", runs=runs, reason=reason)


def _ignores_order(mechanism: LoadedMechanism, case: Case) -> bool:
    """Only `rankings` depends on the order, so a run that never reads it is the run of every order."""
    if len(case.profile.runs) == 1:
        return True
    trace = Trace(Electorate(case), (), intervals=False)
    try:
        trace.run(mechanism)
    except Unfollowable:
        return False
    return not trace.saw_all


def _orders(size: int) -> Iterator[tuple[int, ...]]:
    """Swaps first, since they make the plainest witness. Then every order, or a seeded sample."""
    for one, other in islice(combinations(range(min(size, SAMPLES)), 2), SAMPLES):
        order = list(range(size))
        order[one], order[other] = other, one
        yield tuple(order)
    chance = random.Random(0)
    sample = (tuple(chance.sample(range(size), size)) for _ in range(SAMPLES))
    yield from permutations(range(size)) if size <= MAX_ITEMS else sample


def _reorderings(profile: Profile) -> Iterator[Profile]:
    rankings = profile.rankings()
    seen = {profile}
    for order in _orders(len(rankings)):
        reordered = Profile.of([rankings[agent] for agent in order])
        if reordered not in seen:
            yield reordered
        if len(rankings) <= MAX_ITEMS:
            seen.add(reordered)
