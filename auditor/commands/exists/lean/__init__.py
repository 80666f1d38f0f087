"""The Lean certificate of a result of `exists`."""

from auditor.commands.exists.lean.counterexample import counterexample_certificate
from auditor.commands.exists.result import ExistsResult
from auditor.lean.text import NoCertificate
from auditor.model.result import Verdict
from auditor.runtime.budget import Budget


def certificate(result: ExistsResult, budget: Budget) -> str:
    """A Lean file that states the result and proves it. Raises `NoCertificate` if there is none."""
    if result.witness:
        return counterexample_certificate(result.witness, result.scope)
    if result.verdict is not Verdict.HOLDS:
        raise NoCertificate("the verdict is inconclusive, so there is no theorem to state")
    raise NoCertificate("only a counterexample can be written in Lean")
