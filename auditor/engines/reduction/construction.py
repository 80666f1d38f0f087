"""The steps of the reduction in order. They call the mechanism, so run them inside a sandbox."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from auditor.commands.reduce.result import Dictator, Findings
from auditor.engines.confirm import confirm
from auditor.engines.reduction import premises, proof
from auditor.engines.reduction.rule import InducedRule, Unstable
from auditor.engines.reduction.shrinking import shrink_manipulation, shrink_unstable
from auditor.model.mechanism import Mechanism
from auditor.plugins.registry import built_in_spec

stability, anonymity, strategyproofness = map(built_in_spec, ("stability", "anonymity", "strategyproofness"))

Update = dict[str, Any]


def construct(mechanism: Mechanism, g: int, t: int) -> Iterator[Findings]:
    """The findings after each step, so that a time limit loses only the step that it cuts short.

    The last has a confirmed witness, whatever the mechanism is: an unstable menu, a manipulation,
    or an agent who seems to dictate together with the anonymity violation that this entails.
    """
    rule = InducedRule(mechanism, g, t)
    findings = Findings()
    for update in _steps(rule):
        if rule.unstable and not findings.unstable:
            update["unstable"] = confirm(mechanism, stability, rule.witness(rule.unstable[0]))
        findings = replace(findings, profiles=len(rule.menus), **update)
        yield findings


def _steps(rule: InducedRule) -> Iterator[Update]:
    try:
        yield {"unanimous": premises.unanimous_elections(rule)}
        premises.hold_duels(rule)
        yield {"overruled": premises.overruled(rule)}
        yield from _manipulation_or_dictator(rule)
    except Unstable:
        yield {}
    if rule.unstable:
        yield {"unstable": confirm(rule.mechanism, stability, shrink_unstable(rule, rule.unstable[0]))}


def _manipulation_or_dictator(rule: InducedRule) -> Iterator[Update]:
    try:
        agent, pair = proof.lone_decider(rule)
        proof.spread(rule, agent, pair, (1, 2, 3))
        yield {"asymmetry": confirm(rule.mechanism, anonymity, proof.asymmetry(rule, agent))}
        proof.spread(rule, agent, pair, rule.goods)
        for election in rule.elections():
            proof.insist_on_dictator(rule, agent, election)
        for profile in premises.challenges(rule, agent):
            proof.insist_on_dictator(rule, agent, rule.election(profile))
    except proof.Clashed as clashed:
        witness = proof.manipulation_in(rule, clashed.clash)
        yield {
            "clash": clashed.clash,
            "overruled": premises.overruled(rule),
            "manipulation": confirm(rule.mechanism, strategyproofness, witness),
        }
        yield _anonymity_check(rule)
        yield {"manipulation": confirm(rule.mechanism, strategyproofness, shrink_manipulation(rule, witness))}
    else:
        yield {"dictator": Dictator(agent, rule.election(rule.duel(range(agent, agent + 1), 2, 1)))}


def _anonymity_check(rule: InducedRule) -> Update:
    compared = 0
    for pair in premises.reorderings(rule):
        if anonymity.is_broken_by(pair):
            return {"asymmetry": confirm(rule.mechanism, anonymity, pair)}
        compared += 1
    return {"reorderings": compared}
