"""What a check on real ballots sends back from its sandbox."""

from dataclasses import dataclass

from auditor.model.result import Verdict
from auditor.model.witness import Witness


@dataclass(frozen=True)
class Finding:
    """A check yields these as it goes. The last one stands, even if the check is cut off after it."""

    verdict: Verdict
    note: str
    """What was covered."""
    witness: Witness | None = None
    runs: int | None = None
    reason: str = ""
