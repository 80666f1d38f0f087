"""The question put to an engine."""

from dataclasses import dataclass
from typing import Any, Self

from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope
from auditor.model.spec import Spec, group_size
from auditor.model.witness import Failure, MechanismError, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, Undecided, ignore_progress
from auditor.runtime.sandbox import Sandbox
from auditor.symbolic.scopes import check_specs


@dataclass(frozen=True)
class Job:
    """An engine is a function from a job to one `SpecResult` for each spec, in order.

    It does not raise for a time-out, Ctrl-C or a failing mechanism: those are verdicts. After
    Ctrl-C, every spec still open is inconclusive with the reason `INTERRUPTED`.
    """

    mechanism: LoadedMechanism
    scope: Scope
    specs: tuple[Spec, ...]
    budget: Budget
    sandbox: Sandbox
    """Shares the mechanism and the specs, so both may be passed to its tasks."""
    progress: OnProgress = ignore_progress

    def __post_init__(self) -> None:
        check_specs(self.scope, self.specs)
        # This also reads the code, so every worker starts with the answer, and none reads it after a call.
        self.mechanism.adapt(complete=self.scope.rankings.complete)

    def result(self, spec: Spec, verdict: Verdict, engine: str, **details: Any) -> SpecResult:
        details = {"scope": self.scope, "coalition": group_size(spec), **details}
        return SpecResult(spec=spec.name, verdict=verdict, engine=engine, **details)


def interrupted(results: list[SpecResult]) -> bool:
    return any(result.reason == INTERRUPTED for result in results)


@dataclass
class Stop:
    """A `with` block that catches whatever cuts an engine short, and keeps it for the verdict."""

    failure: Failure | None = None
    """Set if the mechanism failed."""
    reason: str = ""
    """Set if a limit was reached, or the user pressed Ctrl-C."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, MechanismError):
            self.failure = error.failure
        elif isinstance(error, Undecided | KeyboardInterrupt):
            self.reason = str(error) if isinstance(error, Undecided) else INTERRUPTED
        return isinstance(error, MechanismError | Undecided | KeyboardInterrupt)


def search_result(
    job: Job, spec: Spec, engine: str, witness: Witness | None, stop: Stop, profiles: int | None = None
) -> SpecResult:
    """The verdict of a search that sees only some of the profiles, and so never says `holds`."""
    if witness:
        return job.result(spec, Verdict.VIOLATED, engine, witness=witness)
    if stop.failure:
        return job.result(spec, Verdict.ERROR, engine, failure=stop.failure)
    return job.result(spec, Verdict.INCONCLUSIVE, engine, reason=stop.reason, profiles=profiles)
