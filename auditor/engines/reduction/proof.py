"""A proof of the Gibbard–Satterthwaite theorem that runs against a black box.

Each step holds an election whose winner a strategyproof rule would have to keep in a second one.
If the winner changes, that `Clash` contains a manipulation. If it never does, one agent decides
everything. A group *decides* (x, y) when x wins `rule.duel(group, x, y)`.
"""

from collections.abc import Iterable

from auditor.engines.reduction.findings import Clash, Election
from auditor.engines.reduction.rule import InducedRule, halves, spliced
from auditor.model.profile import Profile
from auditor.model.shrinking import least
from auditor.model.witness import Witness

Pair = tuple[int, int]


class Clashed(Exception):
    """Ends the proof: strategyproofness has been contradicted."""

    def __init__(self, clash: Clash) -> None:
        self.clash = clash


def keep_winner(rule: InducedRule, before: Profile, after: Profile) -> None:
    """Insist on one winner, where no agent moves any good above the winner of `before`."""
    if rule.winner(before) != rule.winner(after):
        raise Clashed(Clash(rule.election(before), rule.election(after)))


def manipulation_in(rule: InducedRule, clash: Clash) -> Witness:
    """Change the agents' reports one by one, and bisect to one that turns the winner w into some v.

    If that agent's old ranking has v above w, they gain by the change. If not, their new ranking
    has w above v as well, and they gain by changing back.
    """

    def after_changing(agents: int) -> Profile:
        return spliced(clash.after.profile, clash.before.profile, agents)

    agent = least(1, rule.n, lambda agents: rule.winner(after_changing(agents)) != clash.before.winner)
    truth, lie = after_changing(agent - 1), after_changing(agent)
    ranking = truth.ranking_of(agent)
    if ranking.index(rule.winner(truth)) < ranking.index(rule.winner(lie)):
        truth, lie = lie, truth
    return rule.manipulation(truth, lie, agent)


def lone_decider(rule: InducedRule) -> tuple[int, Pair]:
    """An agent who decides some pair of the goods 1, 2 and 3 alone.

    All agents together decide (1, 2). If a group decides (x, y), its halves and the outsiders
    form a Condorcet cycle on x, y and z. A win for y contradicts what the group decides, and a
    win for z or x makes one half decide a pair.
    """
    group, x, y, z = range(1, rule.n + 1), 1, 2, 3
    while group.stop - group.start > 1:
        left, right = halves(group)
        cycle = rule.profile((y, z, x), (left, (z, x, y)), (right, (x, y, z)))
        if rule.winner(cycle) == z:
            group, x, z = left, z, x
        elif rule.winner(cycle) == x:
            group, y, z = right, z, y
        keep_winner(rule, cycle, rule.duel(group, x, y))
    return group.start, (x, y)


def spread(rule: InducedRule, agent: int, pair: Pair, goods: Iterable[int]) -> None:
    """From one pair that the agent decides, show that they decide every pair of `goods`.

    Let the others rank y > z > x. If the agent ranks x > y > z, then z is dominated; if z > x > y,
    then x is. Either way a win for y contradicts (x, y), so the agent decides (x, z) and (z, y).
    """
    alone, goods = range(agent, agent + 1), tuple(goods)
    decided, waiting = {pair}, [pair]
    while waiting:
        x, y = waiting.pop()
        for z in goods:
            for top, new in (((x, y, z), (x, z)), ((z, x, y), (z, y))):
                if z in (x, y) or new in decided:
                    continue
                profile = rule.profile((y, z, x), (alone, top))
                keep_winner(rule, profile, rule.duel(alone, *((x, y) if rule.winner(profile) == y else new)))
                decided.add(new)
                waiting.append(new)


def asymmetry(rule: InducedRule, agent: int) -> Witness:
    """The anonymity violation of an agent who decides both (1, 2) and (2, 1).

    Good 1 wins when this agent alone prefers it. Good 2 wins when this agent alone prefers it,
    and so also when all but one other agent do.
    """
    other = 2 if agent == 1 else 1
    alone = range(agent, agent + 1)
    swapped = rule.duel(range(other, other + 1), 1, 2)
    keep_winner(rule, rule.duel(alone, 2, 1), swapped)
    return rule.reordering(rule.duel(alone, 1, 2), swapped)


def insist_on_dictator(rule: InducedRule, agent: int, election: Election) -> None:
    """An agent who decides every pair must get their favourite x.

    Another winner y would go on winning when all move it up as far as the duel (x, y) has it.
    """
    favourite = election.profile.ranking_of(agent)[0]
    if election.winner != favourite:
        keep_winner(rule, election.profile, rule.duel(range(agent, agent + 1), favourite, election.winner))
