"""Witnesses: cases on which a mechanism breaks a spec, or fails outright."""

from dataclasses import dataclass
from typing import Literal

from auditor.model.errors import AuditorError
from auditor.model.menus import Menu, Ranking, favourite
from auditor.model.problem import Problem
from auditor.model.profile import Case, Profile


@dataclass(frozen=True)
class Deviation:
    """One agent's misreport. A report of None means that the agent stays away."""

    agent: int
    report: Ranking | None


@dataclass(frozen=True)
class Standing:
    """How one good fares under a menu: its users against t if offered, else its lobby against u."""

    good: int
    offered: bool
    demand: int
    threshold: int

    @property
    def ok(self) -> bool:
        return self.demand >= self.threshold if self.offered else self.demand < self.threshold


def standings(problem: Problem, menu: Menu) -> tuple[Standing, ...]:
    return tuple(
        Standing(j, j in menu, problem.demand(j, menu), problem.t if j in menu else problem.u)
        for j in problem.goods
    )


@dataclass(frozen=True)
class Evidence:
    """What a reader needs to check a witness about one profile by hand."""

    standings: tuple[Standing, ...] = ()
    stable_menus: tuple[Menu, ...] | None = None
    """The first few stable menus of the profile, or None if there were too many goods to look."""
    more_stable_menus: bool = False
    broken: str = ""
    """The part of the spec's formula that is false, and then the value of each quantity in it."""
    values: tuple[tuple[str, int], ...] = ()
    greedy_cycle: tuple[Menu, ...] = ()
    """Where the mechanism found no menu: the cycle of the greedy walk, if it has one."""


@dataclass(frozen=True, kw_only=True)
class Witness:
    """A profile, and for a spec that compares two profiles, the change that leads to the second.

    A menu of None means that the mechanism found none. `minimal` says that no witness in the
    scope has fewer agents, and is set only where that was shown.
    """

    g: int
    t: int
    u: int
    profile: Profile
    menu: Menu | None = None
    deviations: tuple[Deviation, ...] = ()
    permuted_profile: Profile | None = None
    relabelling: tuple[int, ...] | None = None
    menu_after: Menu | None = None
    minimal: bool = False
    evidence: Evidence | None = None

    @property
    def n(self) -> int:
        return self.profile.n

    @property
    def agent(self) -> int | None:
        """The agent who deviates, or the first of a coalition."""
        return self.deviations[0].agent if self.deviations else None

    @property
    def misreport(self) -> Ranking | None:
        return self.deviations[0].report if self.deviations else None

    @property
    def case(self) -> Case:
        return Case(self.g, self.t, self.u, self.profile)

    @property
    def case_after(self) -> Case | None:
        """The second case of the witness, if it has one."""
        if self.deviations:
            profile = self.profile.changed({each.agent: each.report for each in self.deviations})
        elif self.relabelling is not None:
            profile = self.profile.relabelled(self.relabelling)
        elif self.permuted_profile is not None:
            profile = self.permuted_profile
        else:
            return None
        return Case(self.g, self.t, self.u, profile)

    @property
    def relabelled_menu(self) -> Menu:
        """What the first menu becomes under the relabelling."""
        names = self.relabelling or range(1, self.g + 1)
        return frozenset(names[j - 1] for j in self.menu or ())

    def outcomes(self, agent: int) -> tuple[int | None, int | None]:
        """The good that an agent uses before and after, by their true ranking."""
        ranking = self.profile.ranking_of(agent)
        return favourite(ranking, self.menu or ()), favourite(ranking, self.menu_after or ())


@dataclass(frozen=True)
class Location:
    """A line of the user's code."""

    file: str
    line: int
    code: str = ""

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


@dataclass(frozen=True)
class Failure:
    """A mechanism gave no usable answer. `message` continues the words "The mechanism"."""

    kind: Literal["raised", "hung", "exited", "bad-menu", "nondeterministic"]
    message: str
    case: Case | None = None
    location: Location | None = None


class MechanismError(AuditorError):
    """Carries a `Failure` up to the code that turns it into the verdict `error`."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure

    def __str__(self) -> str:
        where = f" ({self.failure.location})" if self.failure.location else ""
        return f"the mechanism {self.failure.message}{where}"
