"""The voting rule that a mechanism induces on the slice n = u = 2t - 1. Use it inside a sandbox."""

from collections.abc import Sequence
from typing import Any

from auditor.engines.reduction.findings import Election
from auditor.engines.shrinking import shrink
from auditor.model.menus import NOTHING, Menu, Ranking, prefers
from auditor.model.preferences import ranking_set
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.witness import Deviation, Witness
from auditor.plugins.loaded import LoadedMechanism


class Unstable(Exception):
    """The mechanism gave an unstable menu, so it induces no voting rule."""


class InducedRule:
    """Asks the mechanism once for each profile, and checks every answer against the definitions.

    A stable menu is a single good: the empty menu leaves each good a lobby of n = u, and two
    goods need 2t > n users. That good is undominated, since a good that all prefer has a lobby of u.
    """

    def __init__(self, mechanism: LoadedMechanism, g: int, t: int) -> None:
        self.mechanism, self.g, self.t, self.n = mechanism, g, t, 2 * t - 1
        self.goods = range(1, g + 1)
        self.menus: dict[Profile, Menu | None] = {}
        self.unstable: list[Profile] = []

    def menu(self, profile: Profile) -> Menu | None:
        if profile not in self.menus:
            case = Case(self.g, self.t, self.n, profile)
            menu = self.menus[profile] = self.mechanism.call(case)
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
    return head.part(1, agents).followed_by(tail.part(agents + 1, tail.n))


def shrink_unstable(rule: InducedRule, profile: Profile) -> Witness:
    """The slice fixes n, so what shrinks in a witness is the variety of its reports."""

    def attempt(each: Witness) -> Witness | None:
        return (
            rule.witness(each.profile) if each.n == rule.n and not rule.is_stable_at(each.profile) else None
        )

    return shrink(rule.witness(profile), ranking_set(rule.g, "complete"), attempt)


def shrink_manipulation(rule: InducedRule, witness: Witness) -> Witness:
    """A simpler manipulation of the voting rule, so one with a stable menu on both sides."""

    def attempt(each: Witness) -> Witness | None:
        (liar,) = each.deviations
        truth, lie = each.profile, each.profile.changed({liar.agent: liar.report})
        if each.n != rule.n or not (rule.is_stable_at(truth) and rule.is_stable_at(lie)):
            return None
        pays = prefers(truth.ranking_of(liar.agent), {rule.winner(lie)}, {rule.winner(truth)})
        return rule.manipulation(truth, lie, liar.agent) if pays else None

    return shrink(witness, ranking_set(rule.g, "complete"), attempt)
