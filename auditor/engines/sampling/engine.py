"""Rounds of random search, which take the specs in turn so that each gets its share of the time."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from random import Random

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import HypothesisException

from auditor.engines.confirm import confirm
from auditor.engines.job import Job
from auditor.engines.sampling.cases import cases
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Preferences, Ranking, favourite, prefers
from auditor.model.profile import Case, Profile
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Deviation, MechanismError, Witness
from auditor.runtime.budget import INTERRUPTED, Budget, OutOfTime, Progress, Undecided
from auditor.runtime.calling import call, steady_call

ENGINE = "random"
ROUNDS = 10
EXAMPLES_PER_ROUND = 200
WIND_DOWN_SECONDS = 0.5
TRIES = 6


def search_scope(job: Job, *, seed: int, rounds: int | None = ROUNDS) -> list[SpecResult]:
    """With `rounds` None, the search goes on until the budget is spent."""
    witnesses: dict[str, Witness] = {}
    tried = dict.fromkeys((spec.name for spec in job.specs), 0)
    # The search stops itself a little early, so that a witness in mid-shrink is not lost.
    soft = replace(job.budget, deadline=job.budget.deadline - min(WIND_DOWN_SECONDS, job.budget.left / 4))
    failure, reason = None, ""
    try:
        for number in count() if rounds is None else range(rounds):
            if not soft.left or len(witnesses) == len(job.specs):
                break
            for spec in (spec for spec in job.specs if spec.name not in witnesses):
                job.progress(Progress("Searching at random", sum(tried.values())))
                arguments = job.mechanism, spec, job.scope, f"{seed}/{number}", EXAMPLES_PER_ROUND, soft
                profiles, witness = job.sandbox.run(job.budget, search, *arguments)
                tried[spec.name] += profiles
                if witness:
                    witnesses[spec.name] = witness
    except MechanismError as error:
        failure = error.failure
    except OutOfTime:
        pass
    except Undecided as stop:
        reason = str(stop)
    except KeyboardInterrupt:
        reason = INTERRUPTED

    results = []
    for spec in job.specs:
        if witness := witnesses.get(spec.name):
            note = f"Found by random search with --seed {seed}."
            results.append(job.result(spec, Verdict.VIOLATED, ENGINE, witness=witness, notes=(note,)))
        elif failure:
            results.append(job.result(spec, Verdict.ERROR, ENGINE, failure=failure))
        else:
            why = reason or f"a random search with --seed {seed} found no violation, which proves nothing"
            results.append(
                job.result(spec, Verdict.INCONCLUSIVE, ENGINE, reason=why, profiles=tried[spec.name])
            )
    return results


class _TimeIsUp(BaseException):
    """Leaves Hypothesis in mid-search, keeping the best that it has found."""


def search(
    mechanism: Mechanism, spec: Spec, scope: Scope, seed: str, examples: int, budget: Budget
) -> tuple[int, Witness | None]:
    """How many profiles were tried, and the witness with the fewest agents that shrinking reached."""
    tried: set[Case] = set()
    found: list[Witness] = []
    failures: list[MechanismError] = []

    def is_bad(drawn: tuple[Case, int]) -> bool:
        case, choices = drawn
        if not budget.left:
            raise _TimeIsUp
        tried.add(case)
        try:
            witness = _witness_at(mechanism, spec, scope, case, Random(choices))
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
            case: Case | None
            case, choices = hypothesis.find(strategy, is_bad, settings=settings, random=Random(seed))
            # Hypothesis shrinks its own choices, which is not quite the same as fewer agents.
            while case:
                case = next(
                    (each for each in _with_fewer_agents(case, scope) if is_bad((each, choices))), None
                )
    if failures:
        raise min(
            reversed(failures), key=lambda error: error.failure.case.profile.n if error.failure.case else 0
        )
    best = min(reversed(found), key=lambda witness: (witness.n, witness.t, witness.u), default=None)
    return len(tried), best and confirm(mechanism, spec, best)


def _with_fewer_agents(case: Case, scope: Scope) -> Iterator[Case]:
    """The cases of the scope that lack all of one run, or half of it, and so on down to one agent."""
    runs = case.profile.runs
    for place, (ranking, count) in enumerate(runs):
        for gone in (count >> halvings for halvings in range(count.bit_length())):
            smaller = replace(
                case, profile=Profile([*runs[:place], (ranking, count - gone), *runs[place + 1 :]])
            )
            if scope.contains(smaller):
                yield smaller


def _witness_at(mechanism: Mechanism, spec: Spec, scope: Scope, case: Case, chance: Random) -> Witness | None:
    base = Witness(g=case.g, t=case.t, u=case.u, profile=case.profile, menu=steady_call(mechanism, case, 2))
    for candidate in candidates(spec, base, scope.preferences, chance):
        after = candidate.case_after
        witness = replace(candidate, menu_after=call(mechanism, after)) if after else candidate
        if spec.is_broken_by(witness):
            return witness
    return None


def candidates(spec: Spec, base: Witness, preferences: Preferences, chance: Random) -> Iterator[Witness]:
    """Would-be witnesses that start from `base`, whose menu is known. Their second menu is not."""
    if isinstance(spec, MenuSpec):
        yield base
    elif isinstance(spec, IncentiveSpec):
        for deviations in _deviations(spec, base, preferences, chance):
            yield replace(base, deviations=deviations)
    elif spec.renames == "goods":
        for _ in range(TRIES):
            yield replace(base, relabelling=tuple(chance.sample(range(1, base.g + 1), base.g)))
    else:
        for profile in _reorderings(base.profile, chance):
            yield replace(base, permuted_profile=profile)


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
        lie = chance.choice(
            [_lifted(ranking, target), *_lies(ranking, None, base.g, preferences, chance)[-2:]]
        )
        yield tuple(Deviation(agent, lie) for agent in sorted(members))


def _lifted(ranking: Ranking, good: int) -> Ranking:
    return (good, *(j for j in ranking if j != good))


def _lies(
    ranking: Ranking, got: int | None, g: int, preferences: Preferences, chance: Random
) -> list[Ranking]:
    """Put another good first, bury the good one gets, cut the list short, or report anything."""
    lies = [_lifted(ranking, j) for j in range(1, g + 1)]
    lies += [_lifted(lie[::-1], got)[::-1] for lie in lies if got is not None]
    if preferences == "truncated":
        lies += [ranking[:length] for length in range(len(ranking))] + [(j,) for j in range(1, g + 1)]
    for _ in range(2):
        lies.append(
            tuple(chance.sample(range(1, g + 1), g if preferences == "complete" else chance.randint(0, g)))
        )
    return [lie for lie in dict.fromkeys(lies) if lie != ranking]
