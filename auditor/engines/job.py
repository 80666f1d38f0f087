"""The question put to an engine."""

from dataclasses import dataclass, field
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import Spec, group_size
from auditor.plugins.trust.assessment import Trust, assess
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, ignore_progress
from auditor.runtime.sandbox import Sandbox


@dataclass(frozen=True)
class Job:
    """An engine is a function from a job to one `SpecResult` for each spec, in order.

    It does not raise for a time-out, Ctrl-C or a failing mechanism: those are verdicts. After
    Ctrl-C, every spec still open is inconclusive with the reason `INTERRUPTED`.
    """

    mechanism: Mechanism
    scope: Scope
    specs: tuple[Spec, ...]
    budget: Budget
    sandbox: Sandbox
    """Shares the mechanism and the specs, so both may be passed to its tasks."""
    progress: OnProgress = ignore_progress
    assessed: dict[Mechanism, Trust] = field(default_factory=dict, repr=False, compare=False)
    """Shared with the jobs that `replace` makes of this one, so that a mechanism is read once."""

    @property
    def trust(self) -> Trust:
        """Engines use this to choose how to work. Whether a verdict stands is for `trust.gate` to say."""
        if self.mechanism not in self.assessed:
            self.assessed[self.mechanism] = assess(self.mechanism.function)
        return self.assessed[self.mechanism]

    def result(self, spec: Spec, verdict: Verdict, engine: str, **details: Any) -> SpecResult:
        details = {"scope": self.scope, "coalition": group_size(spec), **details}
        return SpecResult(spec=spec.name, verdict=verdict, engine=engine, **details)


def interrupted(results: list[SpecResult]) -> bool:
    return any(result.reason == INTERRUPTED for result in results)
