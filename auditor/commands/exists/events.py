"""What a search reports, each as soon as it is known, so that a time limit loses nothing."""

from dataclasses import dataclass

from auditor.model.profile import Case
from auditor.runtime.budget import Progress


@dataclass(frozen=True)
class Found:
    """A counterexample in the scope. It replaces any earlier one."""

    case: Case
    minimal: bool = False


@dataclass(frozen=True)
class Exhausted:
    """No profile with the symmetry that was asked for is a counterexample in the scope."""

    proof: str


@dataclass(frozen=True)
class Best:
    """The counterexample with the largest ratio so far, in the scope or not."""

    case: Case


@dataclass(frozen=True)
class Largest:
    """No profile with this symmetry has a larger ratio than the last `Best`."""

    among: str


Event = Found | Exhausted | Best | Largest | Progress
