"""Does the menu of the real profile survive renaming the agents, or the goods?"""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice, permutations

from auditor.engines.one_profile.electorate import Electorate, ask
from auditor.engines.one_profile.finding import Finding
from auditor.engines.one_profile.probe import Trace, Unfollowable
from auditor.model.mechanism import Mechanism
from auditor.model.notation import counted
from auditor.model.profile import Case, Profile
from auditor.model.result import Verdict
from auditor.model.spec import SymmetrySpec
from auditor.model.witness import Witness

MAX_ITEMS = 8
"""Up to this many agents or goods, every renaming is tried."""
SAMPLES = 200


def check_symmetry(mechanism: Mechanism, spec: SymmetrySpec, case: Case) -> Iterator[Finding]:
    start = Witness(g=case.g, t=case.t, u=case.u, profile=case.profile, menu=ask(mechanism, case))
    if spec.renames == "agents" and _ignores_order(mechanism, case):
        note = "Every order of the agents was covered: on these ballots the mechanism cannot tell them apart."
        yield Finding(Verdict.HOLDS, note)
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
            yield Finding(Verdict.VIOLATED, "", witness)
            return
        if runs < SAMPLES or runs % SAMPLES == 0:
            yield Finding(Verdict.INCONCLUSIVE, f"Not every {what} was covered.", runs=runs)
    if size <= MAX_ITEMS:
        yield Finding(Verdict.HOLDS, f"Every {what} was tried.", runs=math.factorial(size))
    else:
        reason = (
            f"there are too many ways to rename {counted(size, spec.renames[:-1])}, so a sample was tried"
        )
        yield Finding(Verdict.INCONCLUSIVE, f"Not every {what} was covered.", runs=runs, reason=reason)


def _ignores_order(mechanism: Mechanism, case: Case) -> bool:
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
