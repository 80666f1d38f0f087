"""The result of `synthesize`, and the proofs of impossibility in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import ClassVar, Literal, Self

from auditor.model.errors import InputError
from auditor.model.menus import Menu, Ranking
from auditor.model.profile import Profile
from auditor.model.result import Result
from auditor.model.scope import Scope


class Possibility(StrEnum):
    POSSIBLE = "possible"
    IMPOSSIBLE = "impossible"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Switch:
    """One agent's ranking in the first profile of a link and in the second.

    `agent` is None under anonymity, where any agent with that ranking will do.
    """

    agent: int | None
    first: Ranking
    second: Ranking


@dataclass(frozen=True)
class Link:
    """Two profiles of a proof, by index, that differ by some agents' reports or by the goods' names."""

    first: int
    second: int
    switches: tuple[Switch, ...] = ()
    relabelling: tuple[int, ...] | None = None

    @property
    def ends(self) -> tuple[int, ...]:
        return self.first, self.second

    def renumbered(self, new: Callable[[int], int]) -> Self:
        return replace(self, first=new(self.first), second=new(self.second))


@dataclass(frozen=True, kw_only=True)
class RelationLink(Link):
    """Profiles that differ by a relation's change, in the order of its arguments. A merge makes `third`.

    With the change "abstain", `first` is `second` without one agent.
    """

    spec: str
    change: Literal["report", "join", "abstain", "merge"]
    third: int | None = None
    agent: int | None = None
    """Who makes the change. It is None under anonymity."""
    rankings: tuple[Ranking, ...] = ()
    """That agent's old and new ranking, or their only one."""

    @property
    def ends(self) -> tuple[int, ...]:
        return (self.first, self.second) if self.third is None else (self.first, self.second, self.third)

    def renumbered(self, new: Callable[[int], int]) -> Self:
        return replace(super().renumbered(new), third=None if self.third is None else new(self.third))


@dataclass(frozen=True)
class Step:
    """The menus that are open at one end of a link rule out some menus at its other end, `profile`."""

    link: Link
    profile: int
    given: tuple[Menu, ...]
    ruled_out: tuple[Menu, ...]
    left: tuple[Menu, ...]
    liars: tuple[int, ...] = ()
    """The ends of the link whose agents would gain by moving to the other end."""

    @property
    def source(self) -> int:
        """The end of the link that gets one of `given`."""
        return next((end for end in self.link.ends if end != self.profile), self.profile)

    @property
    def premises(self) -> dict[int, tuple[Menu, ...]]:
        """Each end that the step starts from, with the menus that are open there."""
        return {self.source: self.given}


@dataclass(frozen=True, kw_only=True)
class MergeStep(Step):
    """A step along a link between three different profiles, which starts from two of them."""

    other_source: int
    other_given: tuple[Menu, ...]

    @property
    def premises(self) -> dict[int, tuple[Menu, ...]]:
        return {self.source: self.given, self.other_source: self.other_given}


@dataclass(frozen=True)
class Argument:
    """Steps that leave a profile without a menu, or else lead to one case for each menu of `split`."""

    steps: tuple[Step, ...] = ()
    split: int | None = None
    cases: tuple[tuple[Menu, "Argument"], ...] = ()

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return self.steps + tuple(step for _, case in self.cases for step in case.all_steps)


@dataclass(frozen=True)
class Symmetry:
    """A profile may be taken to get `menu`: each relabelling keeps the profile, and gives another case."""

    profile: int
    menu: Menu
    relabellings: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Proof:
    """A few profiles, the menus that the specs allow on each, and why no choice among them works."""

    profiles: tuple[Profile, ...]
    menus: tuple[tuple[Menu, ...], ...]
    argument: Argument
    symmetry: Symmetry | None = None

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(dict.fromkeys(step.link for step in self.argument.all_steps))


@dataclass(frozen=True)
class Domain:
    """Those of the allowed rankings in which only the goods 1..`free` move.

    In complete rankings the other goods follow in order. Truncated rankings leave them out.
    """

    free: int
    truncated: bool
    longest: int | None = None
    """If set, a truncated ranking lists at most this many goods."""


@dataclass(frozen=True, kw_only=True)
class Cell:
    """The verdict for one choice of g, n, t and u."""

    g: int
    n: int
    t: int
    u: int
    verdict: Possibility
    cause: Literal["no-menu", "clash"] | None = None
    """Whether one profile allows no menu at all, or the choices at several profiles clash."""
    proof: Proof | None = None
    """Kept only for a result's `decisive` cell. A map checks each proof, and drops it."""
    subdomain: Domain | None = None
    """The part of the rankings in which the proof was found, unless it took all of them."""
    screened: bool = False
    """Whether every profile of the cell is known to allow some menu."""
    anonymous: bool | None = None
    """Whether the mechanism that was found is anonymous."""
    profiles: int | None = None
    """How many profiles the mechanism was checked on, or the proof has."""
    reason: str = ""
    """Why the verdict is inconclusive."""
    first_n: int | None = None
    """With a spec that compares sizes, the verdict is on one mechanism for every size from this to n."""
    follows_from: int | None = None
    """The smaller n at which that is impossible already. Only the cell for that n has the proof."""
    minimal: bool | None = None
    """True if it was checked that no profile of the proof can be spared."""


@dataclass(frozen=True, kw_only=True)
class SynthesisResult(Result):
    """A verdict for each cell, ordered by t, u and n. `result.at(n=3, t=2, u=3)` picks one."""

    view: ClassVar[str] = "synthesize"

    scope: Scope
    specs: tuple[str, ...]
    spec_sources: tuple[str, ...]
    """The argument that loads each spec."""
    menu_specs: tuple[str, ...]
    """Those of the specs that judge one profile at a time."""
    results: tuple[Cell, ...]
    coalition: int | None = None
    files: tuple[tuple[str, str], ...] = ()
    """The option and the path of each file that was written."""
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        found = {cell.verdict for cell in self.results}
        return 1 if Possibility.IMPOSSIBLE in found else 3 if Possibility.INCONCLUSIVE in found else 0

    @property
    def decisive(self) -> Cell | None:
        """The cell that a proof or a file is about, if the result is one cell or one row of joint sizes."""
        cells = self.results
        if len(cells) > 1 and not (cells[0].first_n and len({(each.t, each.u) for each in cells}) == 1):
            return None
        return next((each for each in cells if each.verdict == Possibility.IMPOSSIBLE), cells[-1])

    def at(self, *, n: int, t: int, u: int) -> Cell:
        for cell in self.results:
            if (cell.n, cell.t, cell.u) == (n, t, u):
                return cell
        raise InputError(f"the result has no cell with n = {n}, t = {t} and u = {u}")
