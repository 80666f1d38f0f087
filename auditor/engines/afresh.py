"""A second opinion on witnesses, from a process in which the mechanism has never run.

A mechanism with a faulty cache agrees with itself for as long as its process lives.
"""

from dataclasses import replace

from auditor.actual.electorate import ask
from auditor.engines.confirm import insist_on_menus
from auditor.engines.inspection import hidden_inputs
from auditor.engines.job import Job
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.sandbox import isolated
from specs.results.audit import SpecResult
from specs.results.base import Verdict
from specs.witness import MechanismError


def confirmed_afresh(job: Job, results: list[SpecResult]) -> list[SpecResult]:
    """The results, with `error` in place of each witness that depends on earlier calls."""
    if not any(result.witness for result in results) or not hidden_inputs(job.mechanism.function):
        return results
    return [_confirmed(job, result) for result in results]


def _confirmed(job: Job, result: SpecResult) -> SpecResult:
    if (witness := result.witness) is None:
        return result
    try:
        isolated(
            Budget(call_seconds=job.budget.call_seconds), lambda: insist_on_menus(job.mechanism, witness, ask)
        )
    except MechanismError as error:
        return replace(
            result, verdict=Verdict.ERROR, witness=None, failure=error.failure, notes=(), violations=None
        )
    except (Undecided, KeyboardInterrupt):
        return replace(result, notes=(*result.notes, "The witness was not confirmed in a new process."))
    return result
