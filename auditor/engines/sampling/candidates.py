"""The changes to one case that are worth trying against a spec."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from auditor.model.menus import Preferences, Ranking, favourite, prefers
from auditor.model.profile import Profile
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Deviation, Witness

TRIES = 6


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
