"""Cutting the witness of a sample down to one that a reader can check. The thresholds stay as they are."""

from collections.abc import Iterator
from dataclasses import replace

from auditor.engines.confirm import confirm, rerun
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Ranking
from auditor.model.profile import Profile
from auditor.model.shrinking import simplest
from auditor.model.spec import Spec, is_about_abstaining
from auditor.model.witness import MechanismError, Witness
from auditor.runtime.budget import Budget
from auditor.runtime.calling import call

_TRIES = 3000
"""A limit on tries rather than on time gives the same witness on every machine."""

Runs = list[tuple[Ranking, int]]


def small_witness(mechanism: Mechanism, spec: Spec, witness: Witness, seconds: float) -> Witness:
    """Run this in a sandbox. When the time is up, it gives the best witness so far."""
    tries, budget = iter(range(_TRIES)), Budget.of(seconds)
    # A saved table has answers only for its own numbers of agents.
    fewest = (mechanism.cell.n.low if mechanism.cell else 1) + is_about_abstaining(spec)

    def candidates(current: Witness) -> Iterator[Witness]:
        for candidate, _ in zip(_simpler(current), tries, strict=False):
            if not budget.left:
                return
            if candidate.n >= fewest and spec.fits(candidate):
                try:
                    yield rerun(mechanism, candidate, call)
                except MechanismError:
                    continue  # This profile was not drawn, so a failure on it is no part of the measurement.

    return confirm(mechanism, spec, simplest(witness, candidates, spec.is_broken_by))


def _simpler(witness: Witness) -> Iterator[Witness]:
    """Witnesses with fewer runs or fewer agents. The agents whose reports change come first."""
    before = witness.profile.rankings()
    after = witness.permuted_profile.rankings() if witness.permuted_profile else before
    movers = [each.agent - 1 for each in witness.deviations]
    movers += [place for place in range(len(before)) if before[place] != after[place]]
    others = witness.profile.changed({place + 1: None for place in movers})

    def with_others(runs: Runs) -> Witness:
        first, second = (Profile([*((side[p], 1) for p in movers), *runs]) for side in (before, after))
        deviations = tuple(replace(each, agent=agent) for agent, each in enumerate(witness.deviations, 1))
        permuted = witness.permuted_profile and second
        return replace(witness, profile=first, permuted_profile=permuted, deviations=deviations)

    runs = list(others.runs)
    if len(grouped := list(others.counts().items())) < len(runs):
        yield with_others(grouped)
    for place in sorted(range(len(runs)), key=lambda each: runs[each][1]):
        ranking, count = runs[place]
        for gone in (count >> halvings for halvings in range(count.bit_length())):
            yield with_others([*runs[:place], (ranking, count - gone), *runs[place + 1 :]])
        for other in (each for each, _ in grouped if each != ranking):
            merged = Profile([*runs[:place], (other, count), *runs[place + 1 :]]).counts()
            yield with_others(list(merged.items()))
