"""The voting rule that a mechanism induces on the slice n = u = 2t - 1. Use it inside a sandbox."""

from collections.abc import Iterator, Sequence
from typing import Any

from auditor.engines.reduction.findings import Election
from auditor.model.mechanism import Mechanism
from auditor.model.menus import NOTHING, Menu, Ranking, prefers
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.shrinking import simplest
from auditor.model.witness import Deviation, Witness
from auditor.runtime.calling import call


class Unstable(Exception):
    """The mechanism gave an unstable menu, so it induces no voting rule."""


class InducedRule:
    """Asks the mechanism once for each profile, and checks every answer against the definitions.

    A stable menu is a single good: the empty menu leaves each good a lobby of n = u, and two
    goods need 2t > n users. That good is undominated, since a good that all prefer has a lobby of u.
    """

    def __init__(self, mechanism: Mechanism, g: int, t: int) -> None:
        self.mechanism, self.g, self.t, self.n = mechanism, g, t, 2 * t - 1
        self.goods = range(1, g + 1)
        self.menus: dict[Profile, Menu | None] = {}
        self.unstable: list[Profile] = []

    def menu(self, profile: Profile) -> Menu | None:
        if profile not in self.menus:
            case = Case(self.g, self.t, self.n, profile)
            menu = self.menus[profile] = call(self.mechanism, case)
            if menu is None or not problem_of(case).is_stable(menu):
                self.unstable.append(profile)
        return self.menus[profile]

    def is_stable_at(self, profile: Profile) -> bool:
        self.menu(profile)
        return profile not in self.unstable

    def winner(self, profile: Profile) -> int:
        if not self.is_stable_at(profile):
            raise Unstable
        (good,) = self.menus[profile] or NOTHING
        return good

    def election(self, profile: Profile) -> Election:
        return Election(profile, self.winner(profile))

    def elections(self) -> list[Election]:
        """Those that have been held so far."""
        return [self.election(profile) for profile in self.menus if profile not in self.unstable]

    def witness(self, profile: Profile, **change: Any) -> Witness:
        return Witness(g=self.g, t=self.t, u=self.n, profile=profile, menu=self.menu(profile), **change)

    def manipulation(self, truth: Profile, lie: Profile, agent: int) -> Witness:
        """The would-be witness in which one agent's report turns the first profile into the second."""
        deviation = Deviation(agent, lie.ranking_of(agent))
        return self.witness(truth, deviations=(deviation,), menu_after=self.menu(lie))

    def reordering(self, profile: Profile, permuted: Profile) -> Witness:
        return self.witness(profile, permuted_profile=permuted, menu_after=self.menu(permuted))

    def ranking(self, top: Sequence[int]) -> Ranking:
        """These goods, and then the others in their natural order."""
        return (*top, *(good for good in self.goods if good not in top))

    def profile(self, others: Sequence[int], *groups: tuple[range, Sequence[int]]) -> Profile:
        """Each of the groups, in agent order, starts with its own goods; everyone else with `others`."""
        runs: list[tuple[Ranking, int]] = []
        start = 1
        for agents, top in groups:
            runs.append((self.ranking(others), agents.start - start))
            runs.append((self.ranking(top), agents.stop - agents.start))
            start = agents.stop
        return Profile([*runs, (self.ranking(others), self.n + 1 - start)])

    def duel(self, group: range, good: int, rival: int) -> Profile:
        """All put the two goods on top, and only the group prefers `good`. One of the two must win."""
        return self.profile((rival, good), (group, (good, rival)))


def halves(group: range) -> tuple[range, range]:
    middle = (group.start + group.stop) // 2
    return range(group.start, middle), range(middle, group.stop)


def spliced(head: Profile, tail: Profile, agents: int) -> Profile:
    """The first `agents` agents report as in `head`, and the rest as in `tail`."""

    def part(profile: Profile, low: int, high: int) -> Iterator[tuple[Ranking, int]]:
        for first, last, ranking in profile.blocks():
            yield ranking, max(0, min(last, high) - max(first, low) + 1)

    return Profile([*part(head, 1, agents), *part(tail, agents + 1, tail.n)])


def shrink_unstable(rule: InducedRule, profile: Profile) -> Witness:
    """The slice fixes n, so what shrinks in a witness is the variety of its reports."""
    return rule.witness(simplest(profile, _with_fewer_runs, lambda simpler: not rule.is_stable_at(simpler)))


def shrink_manipulation(rule: InducedRule, witness: Witness) -> Witness:
    """Fewer groups among the other agents, and then a lie that swaps two neighbours, if one works."""
    (deviation,) = witness.deviations
    truth = witness.profile.ranking_of(deviation.agent)

    def attempt(others: Profile, agent: int, lie: Ranking | None) -> Witness | None:
        # From the manipulator on, every agent of `others` moves back by one place.
        profile = spliced(others, Profile([(truth, 1), *others.runs]), agent - 1).changed({agent: truth})
        after = profile.changed({agent: lie})
        if not (rule.is_stable_at(profile) and rule.is_stable_at(after)):
            return None
        if not prefers(truth, {rule.winner(after)}, {rule.winner(profile)}):
            return None
        return rule.manipulation(profile, after, agent)

    others = witness.profile.changed({deviation.agent: None})
    # As the last agent, the manipulator splits no group in two.
    agent = rule.n if attempt(others, rule.n, deviation.report) else deviation.agent
    others = simplest(others, _with_fewer_runs, lambda simpler: attempt(simpler, agent, deviation.report))
    swaps = [(*truth[:i], truth[i + 1], truth[i], *truth[i + 2 :]) for i in range(rule.g - 1)]
    return next(filter(None, (attempt(others, agent, lie) for lie in [*swaps, deviation.report])))


def _with_fewer_runs(profile: Profile) -> Iterator[Profile]:
    """Equal reports brought together, and then each run made to agree with a neighbour."""
    runs = profile.runs
    if len(profile.counts()) < len(runs):
        yield Profile.of(profile.counts())
    for i in range(len(runs) - 1):
        for ranking, _ in runs[i : i + 2]:
            yield Profile([*runs[:i], (ranking, runs[i][1] + runs[i + 1][1]), *runs[i + 2 :]])
