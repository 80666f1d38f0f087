"""The steps of the reduction in order, and their use as a quick way for `audit` to reach a witness."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from auditor.engines.confirm import confirm
from auditor.engines.job import Job
from auditor.engines.reduction import proof
from auditor.engines.reduction.findings import Dictator, Election, Findings, Overruled, theorem_applies
from auditor.engines.reduction.rule import InducedRule, Unstable, halves, shrink_manipulation, shrink_unstable
from auditor.model.errors import InputError
from auditor.model.profile import Profile
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.model.spec import Spec
from auditor.model.witness import Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import SPECS, built_in_spec
from auditor.symbolic.scopes import first_parameters

stability, anonymity, strategyproofness = map(built_in_spec, ("stability", "anonymity", "strategyproofness"))

ENGINE = "reduction"
Update = dict[str, Any]
CHALLENGES = 200
_MAX_GROUPS = 12


def construct(mechanism: LoadedMechanism, g: int, t: int) -> Iterator[Findings]:
    """The findings after each step, so that a time limit loses only the step that it cuts short.

    It calls the mechanism, so run it inside a sandbox.
    The last findings have a confirmed witness, whatever the mechanism is: an unstable menu, a manipulation,
    or an agent who seems to dictate together with the anonymity violation that this entails.
    """
    rule = InducedRule(mechanism, g, t)
    findings = Findings()
    for update in _steps(rule):
        if rule.unstable and not findings.unstable:
            update["unstable"] = _confirmed(rule, "stability", rule.witness(rule.unstable[0]))
        findings = replace(findings, profiles=len(rule.menus), **update)
        yield findings


def _confirmed(rule: InducedRule, spec: str, witness: Witness) -> Witness:
    return confirm(rule.mechanism, SPECS.built_in()[spec], witness)


def _steps(rule: InducedRule) -> Iterator[Update]:
    try:
        yield {"unanimous": unanimous_elections(rule)}
        hold_duels(rule)
        yield {"overruled": overruled(rule)}
        yield from _manipulation_or_dictator(rule)
    except Unstable:
        yield {}
    if rule.unstable:
        yield {"unstable": _confirmed(rule, "stability", shrink_unstable(rule, rule.unstable[0]))}


def _manipulation_or_dictator(rule: InducedRule) -> Iterator[Update]:
    try:
        agent, pair = proof.lone_decider(rule)
        proof.spread(rule, agent, pair, (1, 2, 3))
        yield {"asymmetry": _confirmed(rule, "anonymity", proof.asymmetry(rule, agent))}
        proof.spread(rule, agent, pair, rule.goods)
        for election in rule.elections():
            proof.insist_on_dictator(rule, agent, election)
        for profile in challenges(rule, agent):
            proof.insist_on_dictator(rule, agent, rule.election(profile))
    except proof.Clashed as clashed:
        witness = proof.manipulation_in(rule, clashed.clash)
        manipulation = _confirmed(rule, "strategyproofness", witness)
        yield {"clash": clashed.clash, "overruled": overruled(rule), "manipulation": manipulation}
        yield _anonymity_check(rule)
        yield {"manipulation": _confirmed(rule, "strategyproofness", shrink_manipulation(rule, witness))}
    else:
        yield {"dictator": Dictator(agent, rule.election(rule.duel(range(agent, agent + 1), 2, 1)))}


def _anonymity_check(rule: InducedRule) -> Update:
    """Compare each profile so far with the same reports in reverse order, where that is another profile."""
    anonymity = SPECS.built_in()["anonymity"]
    pairs = [(profile, Profile(reversed(profile.runs))) for profile in rule.menus]
    pairs = [(profile, reverse) for profile, reverse in pairs if reverse != profile]
    for profile, reverse in pairs:
        if anonymity.is_broken_by(witness := rule.reordering(profile, reverse)):
            return {"asymmetry": confirm(rule.mechanism, anonymity, witness)}
    return {"reorderings": len(pairs)}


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


def shortcut(job: Job) -> dict[str, Witness]:
    """Confirmed witnesses by spec name, from the smallest slice n = u = 2t - 1 in the scope, if any.

    The construction draws on all the complete rankings, so a narrower domain gets none.
    It may raise `MechanismError`, `Undecided` or `KeyboardInterrupt`.
    """
    t = smallest_slice(job.scope)
    if t is None or job.scope.ballots or not job.scope.rankings.unrestricted:
        return {}
    return job.sandbox.run(job.budget, _witnesses, job.mechanism, job.specs, job.scope.g, t)


def unavoidable_note(witness: Witness, scope: Scope) -> str | None:
    """What to tell the reader of a manipulation that lies in a slice."""
    in_slice = witness.n == witness.u == 2 * witness.t - 1 and theorem_applies(witness.g, witness.t)
    if witness.misreport is None or not in_slice or not scope.rankings.unrestricted:
        return None
    return (
        "No stable, anonymous mechanism avoids a manipulation here: at n = u = 2t − 1 it is a voting "
        "rule, and the Gibbard–Satterthwaite theorem applies. `auditor reduce` shows the steps."
    )


def smallest_slice(scope: Scope) -> int | None:
    """The least t for which the theorem applies and n = u = 2t - 1 lies in the scope."""
    low = max(2, scope.t.low, scope.n.low // 2 + 1, scope.u.low // 2 + 1)
    size = 2 * low - 1
    if not theorem_applies(scope.g, low) or low not in scope.t or size not in scope.n or size not in scope.u:
        return None
    if scope.region is None or scope.admits(size, low, size):
        return low
    # A region may admit a slice only for large t, or never, so counting up would not end.
    slices = Region(f"({scope.region.text}) and t >= 2 and n == u == 2*t - 1")
    try:
        return first_parameters(replace(scope, region=slices))[1]
    except InputError:
        return None


def _witnesses(mechanism: LoadedMechanism, specs: tuple[Spec, ...], g: int, t: int) -> dict[str, Witness]:
    *_, findings = construct(mechanism, g, t)
    return {
        spec.name: confirm(mechanism, spec, witness)
        for spec in specs
        if (witness := findings.against(spec)) and spec.is_broken_by(witness)
    }
