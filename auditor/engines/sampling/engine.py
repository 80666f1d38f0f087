"""Rounds of random search, which take the specs in turn so that each gets its share of the time."""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from random import Random

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import HypothesisException

from auditor.engines.confirm import confirm, witness_at
from auditor.engines.job import Job, Stop, search_result
from auditor.engines.one_profile.regions import simple_reports
from auditor.engines.relations import breaks, joining_last, merging, raising, reporting
from auditor.engines.sampling.cases import cases
from auditor.engines.shrinking import shrink
from auditor.model.menus import Ranking, favourite, prefers
from auditor.model.preferences import Preferences, ranking_set
from auditor.model.profile import Case, Profile
from auditor.model.relation import Relation
from auditor.model.result import SpecResult
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Change, Deviation, MechanismError, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget, OutOfTime, Progress

ENGINE = "random"
ROUNDS = 10
EXAMPLES_PER_ROUND = 200
WIND_DOWN_SECONDS = 0.5
TRIES = 6


def search_scope(job: Job, *, seed: int, rounds: int | None = ROUNDS) -> list[SpecResult]:
    """With `rounds` None, the search goes on until the budget is spent."""
    witnesses: dict[Spec, Witness] = {}
    tried = dict.fromkeys(job.specs, 0)
    # The search stops itself a little early, so that a witness in mid-shrink is not lost.
    soft = replace(job.budget, deadline=job.budget.deadline - min(WIND_DOWN_SECONDS, job.budget.left / 4))
    with Stop() as stop, contextlib.suppress(OutOfTime):
        for number in itertools.count() if rounds is None else range(rounds):
            if not soft.left or len(witnesses) == len(tried):
                break
            for spec in (spec for spec in job.specs if spec not in witnesses):
                job.progress(Progress("Searching at random", sum(tried.values())))
                arguments = job.mechanism, spec, job.scope, f"{seed}/{number}", EXAMPLES_PER_ROUND, soft
                profiles, witness = job.sandbox.run(job.budget, _one_round, *arguments)
                tried[spec] += profiles
                if witness:
                    witnesses[spec] = witness
    stop.reason = (
        stop.reason or f"a random search with --seed {seed} found no violation, which proves nothing"
    )
    results = (search_result(job, spec, ENGINE, witnesses.get(spec), stop, tried[spec]) for spec in job.specs)
    note = f"Found by random search with --seed {seed}."
    return [replace(result, notes=(note,)) if result.witness else result for result in results]


class _TimeIsUp(BaseException):
    """Leaves Hypothesis in mid-search, keeping the best that it has found."""


def _one_round(
    mechanism: LoadedMechanism, spec: Spec, scope: Scope, seed: str, examples: int, budget: Budget
) -> tuple[int, Witness | None]:
    """Run Hypothesis in a sandbox. Returns how many profiles were tried, and the smallest witness."""
    tried: set[Case] = set()
    found: list[Witness] = []
    failures: list[MechanismError] = []

    def is_bad(drawn: tuple[Case, int]) -> bool:
        case, choices = drawn
        if not budget.left:
            raise _TimeIsUp
        tried.add(case)
        try:
            witness = _violation_near(mechanism, spec, scope, case, Random(choices))
        except MechanismError as error:
            failures.append(error)
            return True
        found.extend([witness] if witness else [])
        return witness is not None

    settings = hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        verbosity=hypothesis.Verbosity.quiet,
    )
    with tempfile.TemporaryDirectory() as home, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        set_hypothesis_home_dir(home)  # Otherwise it leaves a cache in the user's folder.
        with contextlib.suppress(HypothesisException, BaseExceptionGroup, _TimeIsUp):
            strategy = st.tuples(cases(scope), st.integers(0, 255))
            case, choices = hypothesis.find(strategy, is_bad, settings=settings, random=Random(seed))
            # Hypothesis shrinks its own choices, which is not quite the same as fewer agents.
            shrink(
                witness_at(case, None),
                scope.rankings,
                lambda each: each if scope.contains(each.case) and is_bad((each.case, choices)) else None,
            )
    if failures:
        raise min(
            reversed(failures), key=lambda error: error.failure.case.profile.n if error.failure.case else 0
        )
    best = min(reversed(found), key=lambda witness: (witness.n, witness.t, witness.u), default=None)
    return len(tried), best and confirm(mechanism, spec, best)


def _violation_near(
    mechanism: LoadedMechanism, spec: Spec, scope: Scope, case: Case, chance: Random
) -> Witness | None:
    base = witness_at(case, mechanism.steady_call(case, 2))
    for candidate in candidates(spec, base, scope.preferences, chance):
        asked = candidate.cases
        if candidate.change in ("raise-t", "raise-u") and not all(map(scope.contains, asked)):
            continue
        witness = candidate.with_menus(
            [base.menu if each == case else mechanism.call(each) for each in asked]
        )
        if breaks(spec, witness):
            return witness
    return None


def candidates(spec: Spec, base: Witness, preferences: Preferences, chance: Random) -> Iterator[Witness]:
    """Would-be witnesses that start from `base`, and have as many agents. Their menus are not known."""
    if isinstance(spec, MenuSpec):
        yield base
    elif isinstance(spec, IncentiveSpec):
        for deviations in _deviations(spec, base, preferences, chance):
            yield replace(base, deviations=deviations)
    elif isinstance(spec, Relation):
        yield from _changes(spec.change, base, preferences, chance)
    elif spec.renames == "goods":
        for _ in range(TRIES):
            yield replace(base, relabelling=tuple(chance.sample(range(1, base.g + 1), base.g)))
    else:
        for profile in _reorderings(base.profile, chance):
            yield replace(base, permuted_profile=profile)


def _changes(change: Change, base: Witness, preferences: Preferences, chance: Random) -> Iterator[Witness]:
    profile = base.profile
    if change == "report":
        for first, last, ranking in profile.blocks():
            near = list(itertools.islice(simple_reports(ranking, base.g, preferences), 2 * base.g))
            for new in dict.fromkeys(near + _lies(ranking, None, base.g, preferences, chance)):
                yield reporting(base, chance.choice((first, last)), new)
    elif change == "join":
        yield from (joining_last(base, last) for _, last, _ in profile.blocks() if profile.n > 1)
    elif change == "merge":
        for _ in range(2 * TRIES):
            # Each bloc goes to one part, or is cut where a part just misses or reaches a threshold.
            cuts = (1, base.t - 1, base.t, base.u - 1, base.u)
            sizes = [
                min(count, chance.choice([0, count, chance.randint(0, count), chance.choice(cuts)]))
                for _, count in profile.runs
            ]
            one = Profile((ranking, size) for (ranking, _), size in zip(profile.runs, sizes, strict=True))
            other = Profile((run[0], run[1] - size) for run, size in zip(profile.runs, sizes, strict=True))
            yield from [merging(replace(base, profile=one), other)] if one.runs and other.runs else []
    else:
        lower = replace(base, t=base.t - (change == "raise-t"), u=base.u - (change == "raise-u"))
        yield from (raising(each, change) for each in (base, lower))


def _reorderings(profile: Profile, chance: Random) -> Iterator[Profile]:
    yield Profile(reversed(profile.runs))
    for _ in range(TRIES):
        one, other = chance.choice([1, profile.n, chance.randint(1, profile.n)]), chance.randint(1, profile.n)
        yield profile.changed({one: profile.ranking_of(other), other: profile.ranking_of(one)})


def _deviations(
    spec: IncentiveSpec, base: Witness, preferences: Preferences, chance: Random
) -> Iterator[tuple[Deviation, ...]]:
    menu = base.menu or ()
    unhappy = [block for block in base.profile.blocks() if block[2] and block[2][0] not in menu]
    for first, last, ranking in unhappy:
        agent = chance.choice((first, last))
        if spec.deviation == "abstain":
            yield from [(Deviation(agent, None),)] if base.n > 1 else []
            continue
        for lie in _lies(ranking, favourite(ranking, menu), base.g, preferences, chance):
            yield (Deviation(agent, lie),)
    for _ in range(2 * TRIES if spec.coalition > 1 and unhappy else 0):
        # A coalition forms round a good that all its members would rather have, and tells one lie.
        ranking = chance.choice(unhappy)[2]
        target = chance.choice([j for j in ranking if prefers(ranking, {j}, menu)])
        keen = [
            agent
            for first, last, other in unhappy
            if prefers(other, {target}, menu)
            for agent in range(first, min(last + 1, first + spec.coalition))
        ]
        members = chance.sample(keen, min(len(keen), spec.coalition))
        wild_lies = _lies(ranking, None, base.g, preferences, chance)[-2:]
        lie = chance.choice([_lifted(ranking, target), *wild_lies])
        if lie in ranking_set(base.g, preferences):
            yield tuple(Deviation(agent, lie) for agent in sorted(members))


def _lifted(ranking: Ranking, good: int) -> Ranking:
    return (good, *(j for j in ranking if j != good))


def _lies(
    ranking: Ranking, got: int | None, g: int, preferences: Preferences, chance: Random
) -> list[Ranking]:
    """Put another good first, bury the good one gets, cut the list short, or report anything."""
    lies = [_lifted(ranking, j) for j in range(1, g + 1)]
    lies += [_lifted(lie[::-1], got)[::-1] for lie in lies if got is not None]
    allowed = ranking_set(g, preferences)
    if not allowed.complete:
        lies += [ranking[:length] for length in range(len(ranking))] + [(j,) for j in range(1, g + 1)]
    # A narrow domain rules out most of those, so more of its own rankings take their place.
    lies = [lie[: allowed.longest] for lie in lies]
    lies += [allowed.sample(chance) for _ in range(2 if allowed.unrestricted else 2 * g)]
    return [lie for lie in dict.fromkeys(lies) if lie != ranking and lie in allowed]
