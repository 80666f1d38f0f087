"""The Lean certificate of a result of `exists`."""

from auditor.commands.exists.lean.counterexample import counterexample_certificate
from auditor.commands.exists.lean.existence import existence_certificate
from auditor.commands.exists.result import ExistsResult
from auditor.lean.text import NoCertificate
from auditor.model.result import Verdict
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import isolated


def certificate(result: ExistsResult, budget: Budget) -> str:
    """A Lean file that states the result and proves it. Raises `NoCertificate` if there is none."""
    if result.witness:
        return counterexample_certificate(result.witness, result.scope)
    if result.verdict is not Verdict.HOLDS:
        raise NoCertificate("the verdict is inconclusive, so there is no theorem to state")
    if result.gap is not None:
        raise NoCertificate("Lean is given the claim that some menu is stable, and not that there is no gap")
    # CaDiCaL heeds no time limit, so it runs where it can be stopped.
    return isolated(budget, lambda: existence_certificate(result, budget))
