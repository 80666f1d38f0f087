"""The result of `rate`."""

from dataclasses import dataclass
from typing import ClassVar

from auditor.commands.audit.result import AuditResult
from auditor.model.result import Result
from auditor.model.scope import Scope


@dataclass(frozen=True)
class Gains:
    """What single agents can gain, over the samples in which every deviation of every agent was covered."""

    samples: int
    share: float
    """The share of all the agents of those samples who can gain."""
    mean_places: float | None
    """How many places those agents gain on average, each by their best deviation."""
    agents_by_places: tuple[int, ...]
    """How many agents gain one place, two places, and so on."""


@dataclass(frozen=True, kw_only=True)
class Rate:
    """How often one mechanism breaks one spec with n agents."""

    mechanism: str
    spec: str
    n: int
    samples: int
    violated: int
    undecided: int
    rate: float | None
    """`violated / samples`, or None if no sample was decided."""
    interval: tuple[float, float]
    """A 95% interval for the true rate, whichever way the undecided samples fall."""
    gains: Gains | None
    reasons: dict[str, int]
    """Each reason for which samples are undecided, with their number."""


@dataclass(frozen=True, kw_only=True)
class RateResult(Result):
    """One `Rate` for each mechanism, spec and n, in that order."""

    view: ClassVar[str] = "rate"

    results: tuple[Rate, ...]
    findings: tuple[AuditResult, ...]
    """For each mechanism, one small witness for each spec that it broke, and its first failure."""
    scope: Scope
    model: str
    seed: int
    samples: int
    """How many samples were asked for."""
    stopped: str = ""
    """Why the run ended before it had drawn them all."""
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        return 3 if self.stopped else 0
