"""Witnesses: cases on which a mechanism breaks a spec, or fails outright."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from auditor.model.errors import AuditorError
from auditor.model.menus import Menu, Ranking, favourite
from auditor.model.problem import Problem
from auditor.model.profile import Case, Profile

Change = Literal["report", "join", "merge", "raise-t", "raise-u"]
"""What happens between the profiles that a relation compares."""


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
    """The part of the spec's formula that is false, or what a relation asks in its own words."""
    values: tuple[tuple[str, int], ...] = ()
    """The value of each quantity in that part of the formula."""
    greedy_cycle: tuple[Menu, ...] = ()
    """Where the mechanism found no menu: the cycle of the greedy walk, if it has one."""


@dataclass(frozen=True, kw_only=True)
class Witness:
    """A profile, and for a spec that compares two profiles, the change that leads to the second.

    A menu of None means that the mechanism found none. `minimal` says that no witness in the
    scope has fewer agents, and is set only where that was shown.

    A witness against a relation names its `change`. Then `profile` and `menu` are the relation's first
    side, `other_profile` and `other_menu` its second, and `menu_after` belongs to a merged profile.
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
    change: Change | None = None
    other_profile: Profile | None = None
    other_menu: Menu | None = None

    @property
    def n(self) -> int:
        """The number of agents in the largest profile."""
        return self.case.profile.n

    @property
    def agent(self) -> int | None:
        """The agent who deviates, or the first of a coalition."""
        return self.deviations[0].agent if self.deviations else None

    @property
    def misreport(self) -> Ranking | None:
        return self.deviations[0].report if self.deviations else None

    @property
    def case(self) -> Case:
        """The case that must lie in the scope. It is the first one, unless a later one has more agents."""
        return (
            self.cases[-1] if self.change in ("join", "merge") else Case(self.g, self.t, self.u, self.profile)
        )

    @property
    def cases(self) -> tuple[Case, ...]:
        """Every case that the mechanism is asked about, in the order of `menus`."""
        cases = [Case(self.g, self.t, self.u, self.profile)]
        if self.change:
            t, u = self.t + (self.change == "raise-t"), self.u + (self.change == "raise-u")
            cases.append(Case(self.g, t, u, self.other_profile or self.profile))
        return (*cases, after) if (after := self.case_after) else tuple(cases)

    @property
    def menus(self) -> tuple[Menu | None, ...]:
        return tuple(getattr(self, name) for name in self._menu_fields)

    def with_menus(self, menus: Sequence[Menu | None]) -> "Witness":
        """The same cases with these menus, and without the evidence for the old ones."""
        return replace(self, evidence=None, **dict(zip(self._menu_fields, menus, strict=True)))  # type: ignore[arg-type]

    @property
    def _menu_fields(self) -> list[str]:
        has_after = self.deviations or self.permuted_profile or self.relabelling or self.change == "merge"
        return ["menu", *(["other_menu"] if self.change else []), *(["menu_after"] if has_after else [])]

    @property
    def case_after(self) -> Case | None:
        """The case that `menu_after` belongs to, if there is one."""
        if self.change == "merge":
            profile = self.profile.followed_by(self.other_profile or self.profile)
        elif self.deviations:
            profile = self.profile.changed({each.agent: each.report for each in self.deviations})
        elif self.relabelling:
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
