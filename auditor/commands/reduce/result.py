"""The result of `reduce`."""

from dataclasses import dataclass
from typing import ClassVar

from auditor.commands.audit.result import AuditResult
from auditor.engines.reduction.findings import Findings, theorem_applies


@dataclass(frozen=True, kw_only=True)
class ReduceResult(AuditResult):
    """An audit of the slice n = u = 2t - 1, with the evidence for each step of the reduction."""

    view: ClassVar[str] = "reduce"

    g: int
    t: int
    findings: Findings

    @property
    def n(self) -> int:
        """The number of agents, which is also u."""
        return 2 * self.t - 1

    @property
    def applies(self) -> bool:
        """Whether the theorem says anything here."""
        return theorem_applies(self.g, self.t)
