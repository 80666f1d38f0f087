"""Making a witness easier to read. The slice fixes n, so what shrinks is the variety of its reports."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from auditor.engines.reduction.rule import InducedRule
from auditor.model.menus import Ranking, prefers
from auditor.model.profile import Profile
from auditor.model.witness import Deviation, Witness


def shrink_unstable(rule: InducedRule, profile: Profile) -> Witness:
    return rule.witness(_simplest(profile, lambda simpler: not rule.is_stable_at(simpler)))


def shrink_manipulation(rule: InducedRule, witness: Witness) -> Witness:
    """Fewer groups among the other agents, and then a lie that swaps two neighbours, if one works."""
    (deviation,) = witness.deviations
    truth = witness.profile.ranking_of(deviation.agent)

    def attempt(others: Profile, agent: int, lie: Ranking | None) -> Witness | None:
        profile = _joined(others, agent, truth)
        after = profile.changed({agent: lie})
        if not (rule.is_stable_at(profile) and rule.is_stable_at(after)):
            return None
        if not prefers(truth, {rule.winner(after)}, {rule.winner(profile)}):
            return None
        return replace(
            rule.witness(profile), deviations=(Deviation(agent, lie),), menu_after=rule.menu(after)
        )

    others = witness.profile.changed({deviation.agent: None})
    # As the last agent, the manipulator splits no group in two.
    agent = rule.n if attempt(others, rule.n, deviation.report) else deviation.agent
    others = _simplest(others, lambda simpler: attempt(simpler, agent, deviation.report) is not None)
    swaps = [(*truth[:i], truth[i + 1], truth[i], *truth[i + 2 :]) for i in range(rule.g - 1)]
    return next(filter(None, (attempt(others, agent, lie) for lie in [*swaps, deviation.report])))


def _joined(others: Profile, agent: int, ranking: Ranking) -> Profile:
    """The profile with one more agent, who has this number."""
    ahead = [(report, max(0, min(last, agent - 1) - first + 1)) for first, last, report in others.blocks()]
    behind = [(report, max(0, last - max(first, agent) + 1)) for first, last, report in others.blocks()]
    return Profile([*ahead, (ranking, 1), *behind])


def _simplest(profile: Profile, works: Callable[[Profile], bool]) -> Profile:
    while simpler := next(filter(works, _with_fewer_runs(profile)), None):
        profile = simpler
    return profile


def _with_fewer_runs(profile: Profile) -> Iterator[Profile]:
    """Equal reports brought together, and then each run made to agree with a neighbour."""
    runs = profile.runs
    if len(profile.counts()) < len(runs):
        yield Profile.of(profile.counts())
    for i in range(len(runs) - 1):
        for ranking, _ in runs[i : i + 2]:
            yield Profile([*runs[:i], (ranking, runs[i][1] + runs[i + 1][1]), *runs[i + 2 :]])
