"""What the reduction finds: the elections that it held, and what they show."""

from dataclasses import dataclass

from auditor.model.profile import Profile
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Witness


@dataclass(frozen=True)
class Election:
    """A profile of the slice, and the one good that the mechanism offered for it."""

    profile: Profile
    winner: int


@dataclass(frozen=True)
class Overruled:
    """The agents `first` to `last` share a favourite that loses this election, so none is a dictator."""

    first: int
    last: int
    election: Election

    @property
    def favourite(self) -> int:
        return self.election.profile.ranking_of(self.first)[0]


@dataclass(frozen=True)
class Clash:
    """No agent moves any good above the first winner, and yet it loses the second election."""

    before: Election
    after: Election


@dataclass(frozen=True)
class Dictator:
    """An agent whose favourite won every election that was tried. `proved` extends that to the slice."""

    agent: int
    election: Election
    """One in which all the other agents have another favourite."""
    proved: bool = False


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the construction saw. A step that it did not finish is left empty."""

    profiles: int = 0
    """How many profiles were put to the mechanism. Each menu was checked for stability."""
    reorderings: int = 0
    """How many profiles were compared with a reordering of their agents."""
    unanimous: tuple[Election, ...] = ()
    """For each good, an election in which all rank it first."""
    overruled: tuple[Overruled, ...] = ()
    """Covers every agent, or is empty."""
    dictator: Dictator | None = None
    clash: Clash | None = None
    unstable: Witness | None = None
    asymmetry: Witness | None = None
    manipulation: Witness | None = None

    def against(self, spec: Spec) -> Witness | None:
        """The witness whose form suits this kind of spec."""
        if isinstance(spec, MenuSpec):
            return self.unstable
        return self.manipulation if isinstance(spec, IncentiveSpec) else self.asymmetry


def theorem_applies(g: int, t: int) -> bool:
    """It needs three goods to choose from, and a second agent for anonymity to rule out a dictator."""
    return g >= 3 and t >= 2
