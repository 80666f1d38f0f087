"""Direct evidence for and against the premises of the theorem."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from auditor.commands.reduce.result import Election, Overruled
from auditor.engines.reduction.rule import InducedRule, halves
from auditor.model.profile import Profile
from auditor.model.witness import Witness

CHALLENGES = 200
_MAX_GROUPS = 12


def unanimous_elections(rule: InducedRule) -> tuple[Election, ...]:
    """For each good, all rank it first and disagree below it. Any other winner would be unstable."""
    first_half, _ = halves(range(1, rule.n + 1))
    return tuple(
        rule.election(rule.profile((good,), (first_half, (good, *reversed(rule.ranking((good,))[1:])))))
        for good in rule.goods
    )


def hold_duels(rule: InducedRule) -> None:
    """Let each minority in turn oppose all the others, which overrules everyone under most rules."""
    for first in range(1, rule.n + 1, rule.t - 1):
        minority = range(first, min(first + rule.t - 1, rule.n + 1))
        if rule.winner(rule.duel(minority, 2, 1)) == 2:
            rule.winner(rule.duel(minority, 1, 2))


def overruled(rule: InducedRule) -> tuple[Overruled, ...]:
    """For every agent an election so far that their favourite lost, or nothing if an agent has none.

    After a manipulation there always is one: the manipulator's favourite loses the truthful
    election, and no other agent's favourite can win both.
    """
    losers = [
        Overruled(first, last, election)
        for election in rule.elections()
        for first, last, ranking in election.profile.blocks()
        if ranking[0] != election.winner
    ]
    found: list[Overruled] = []
    agent = 1
    while agent <= rule.n:
        row = next((each for each in losers if each.first <= agent <= each.last), None)
        if row is None:
            return ()
        found.append(replace(row, first=agent))
        agent = row.last + 1
    return tuple(found)


def reorderings(rule: InducedRule) -> Iterator[Witness]:
    """Each profile so far beside the same reports in reverse order, where that is another profile."""
    pairs = [(profile, Profile(reversed(profile.runs))) for profile in rule.menus]
    return (
        replace(rule.witness(profile), permuted_profile=reverse, menu_after=rule.menu(reverse))
        for profile, reverse in pairs
        if reverse != profile
    )


def challenges(rule: InducedRule, agent: int) -> Iterator[Profile]:
    """Seeded profiles on which a seeming dictator might lose. In half, all oppose their favourite."""
    chance = random.Random(0)
    for number in range(CHALLENGES):
        cuts = {1, rule.n + 1, *(chance.randint(1, rule.n) for _ in range(chance.randrange(_MAX_GROUPS)))}
        own = tuple(chance.sample(rule.goods, rule.g))
        runs = []
        for first, stop in pairwise(sorted(cuts)):
            ranking = chance.sample(rule.goods, rule.g)
            if number % 2:
                ranking.sort(key=own[0].__eq__)
            runs.append((ranking, stop - first))
        yield Profile(runs).changed({agent: own})
