"""The result of `synthesize`, and the proofs of impossibility in it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Literal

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
        return self.link.first if self.profile == self.link.second else self.link.second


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
    """Kept only when the result has one cell. A map checks each proof, and drops it."""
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

    def at(self, *, n: int, t: int, u: int) -> Cell:
        for cell in self.results:
            if (cell.n, cell.t, cell.u) == (n, t, u):
                return cell
        raise InputError(f"the result has no cell with n = {n}, t = {t} and u = {u}")
