"""The verdict on one sample, its witness, and the sums over many."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from scipy.special import betaincinv

from auditor.commands.rate.models import Model
from auditor.commands.rate.result import Gains, Rate
from auditor.engines.confirm import confirm, rerun
from auditor.engines.one_profile.engine import check_profile
from auditor.engines.one_profile.gains import Census
from auditor.engines.relations import breaks
from auditor.engines.shrinking import shrink
from auditor.model.errors import AuditorError
from auditor.model.result import Verdict
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, Spec
from auditor.model.witness import Failure, MechanismError, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget, OutOfTime
from auditor.runtime.calling import call

_TAIL = 0.025
_TRIES = 3000
"""A limit on tries rather than on time gives the same witness on every machine."""


@dataclass(frozen=True)
class Judgement:
    """A sample has a witness, or a reason why it is undecided, or else meets the spec."""

    witness: Witness | None = None
    reason: str = ""
    gains: Counter[int] | None = None


def judge(
    mechanism: LoadedMechanism, spec: Spec, model: Model, sample: tuple[int, int, int], seconds: float
) -> Judgement:
    """Draw a sample and audit it. This calls the mechanism, so run it in a sandbox."""
    # The count of gains gives up in good time, so that it cannot cost the sample its verdict.
    budget = Budget.of(seconds / 2)
    case, preferences = model.draw(*sample), model.scope.preferences
    *_, last = check_profile(mechanism, spec, case, preferences)
    if last.verdict == Verdict.INCONCLUSIVE:
        return Judgement(reason=last.reason)
    if not isinstance(spec, IncentiveSpec) or spec.coalition > 1 or mechanism.trust.cause:
        return Judgement(last.witness)
    gains = Census(mechanism, spec, case, preferences).count(budget) if last.witness else Counter()
    return Judgement(last.witness, gains=gains)


def small_witness(
    mechanism: LoadedMechanism, spec: Spec, witness: Witness, scope: Scope, seconds: float
) -> Witness:
    """Run this in a sandbox. When the time is up, it gives the best witness so far."""
    tries, budget = count(), Budget.of(seconds)
    # A saved table has answers only for its own numbers of agents.
    fewest = mechanism.cell.n.low if mechanism.cell else 1
    best = witness

    def attempt(candidate: Witness) -> Witness | None:
        nonlocal best
        if next(tries) >= _TRIES or not budget.left:
            raise OutOfTime
        # This profile was not drawn, so a failure on it is no part of the measurement.
        with suppress(MechanismError):
            fits = spec.fits(candidate) and all(case.profile.n >= fewest for case in candidate.cases)
            if fits and breaks(spec, found := rerun(mechanism, candidate, call)):
                best = found
                return found
        return None

    with suppress(OutOfTime):
        shrink(witness, scope.rankings, attempt)
    return confirm(mechanism, spec, best)


@dataclass
class Tally:
    """The samples of one mechanism, spec and n. Nothing here depends on the order in which they end."""

    mechanism: LoadedMechanism
    spec: Spec
    n: int
    distrust: str
    """Why a sample in which no violation is found must count as undecided."""
    begun: int = 0
    violated: int = 0
    cleared: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    gains: Counter[int] = field(default_factory=Counter)
    with_gains_counted: int = 0
    witness: tuple[int, Witness] | None = None
    """The witness of the first sample that has one, after that sample's index."""
    failure: tuple[int, Failure] | None = None

    def add(self, index: int, outcome: Judgement | AuditorError) -> None:
        if isinstance(outcome, MechanismError):
            self.failure = min(self.failure or (index + 1, outcome.failure), (index, outcome.failure))
            self.reasons["the mechanism failed"] += 1
        elif isinstance(outcome, OutOfTime):
            self.reasons["the time limit for one sample was reached; --sample-timeout sets it"] += 1
        elif isinstance(outcome, AuditorError):
            self.reasons[str(outcome)] += 1
        elif outcome.witness:
            self.witness = min(self.witness or (index + 1, outcome.witness), (index, outcome.witness))
            self.violated += 1
        elif reason := self.distrust or outcome.reason:
            self.reasons[reason] += 1
        else:
            self.cleared += 1
        if isinstance(outcome, Judgement) and outcome.gains is not None:
            self.gains += outcome.gains
            self.with_gains_counted += 1

    def dispute(self) -> None:
        """A new process has contradicted a witness, so none of the violations can be believed."""
        self.reasons["a new process gave other answers"] += self.violated
        self.violated = 0

    def rate(self, stopped: str) -> Rate:
        """The figures. A sample that was begun and did not end is undecided, for the reason `stopped`."""
        undecided = self.begun - self.violated - self.cleared
        reasons = self.reasons + Counter({stopped: undecided - self.reasons.total()})
        return Rate(
            mechanism=self.mechanism.reference,
            spec=self.spec.name,
            n=self.n,
            samples=self.begun,
            violated=self.violated,
            undecided=undecided,
            rate=self.violated / self.begun if undecided < self.begun else None,
            interval=(_lower_end(self.violated, self.begun), 1 - _lower_end(self.cleared, self.begun)),
            gains=self._gains() if self.with_gains_counted else None,
            reasons=dict(sorted(reasons.items())),
        )

    def _gains(self) -> Gains:
        agents = self.gains.total()
        return Gains(
            self.with_gains_counted,
            agents / (self.with_gains_counted * self.n),
            sum(places * many for places, many in self.gains.items()) / agents if agents else None,
            tuple(self.gains[places + 1] for places in range(max(self.gains, default=0))),
        )


def _lower_end(hits: int, samples: int) -> float:
    """The lower end of the Clopper–Pearson interval. The upper end is one minus that of the misses."""
    return float(betaincinv(hits, samples - hits + 1, _TAIL)) if hits else 0.0
