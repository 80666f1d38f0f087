"""The result of `exists`."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

from auditor.model.errors import whole_number
from auditor.model.menus import Menu
from auditor.model.profile import Case, Profile
from auditor.model.result import Result, Verdict, exit_code_of
from auditor.model.scope import Scope
from auditor.model.witness import Standing
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality


@dataclass(frozen=True, kw_only=True)
class SizeFailure:
    """Why no menu of one size is stable. A menu may be both starved and contested."""

    size: int
    menus: int
    starved: int
    """How many of the menus offer a good with fewer than t users."""
    contested: int
    """How many leave out a good with a lobby of u."""
    cause: Literal["contested", "starved", "mixed"]
    """What rules out all of them."""
    closest: Menu
    """The menu that comes nearest to escaping `cause`, and then the good that stops it."""
    fault: Standing


@dataclass(frozen=True, kw_only=True)
class Counterexample(Case):
    """A profile with no stable menu. `minimal` is set where the scope was shown to have none smaller."""

    minimal: bool
    sizes: tuple[SizeFailure, ...]

    @property
    def n(self) -> int:
        return self.profile.n

    @property
    def case(self) -> Case:
        return Case(self.g, self.t, self.u, self.profile)


@dataclass(frozen=True)
class Family:
    """A counterexample for each scale x ≥ 1: the counts, t − 1 and u of `base`, each times x."""

    base: Counterexample

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.base.u, self.base.t - 1)

    def at(self, x: int) -> Case:
        base, x = self.base, whole_number("x", x)
        profile = Profile((ranking, count * x) for ranking, count in base.profile.runs)
        return Case(base.g, (base.t - 1) * x + 1, base.u * x, profile)


@dataclass(frozen=True, kw_only=True)
class ExistsResult(Result):
    """Whether every profile in `scope` has a stable menu or, with `gap`, is free of that gap."""

    view: ClassVar[str] = "exists"

    verdict: Verdict
    scope: Scope
    encoding: str = "flow"
    symmetry: str | None = None
    gap: int | None = None
    maximize: bool = False
    witness: Counterexample | None = None
    proof: str = ""
    """How the search was shown to be complete: among symmetric profiles, if `symmetry` is set."""
    reason: str = ""
    """Why the verdict is inconclusive, or why the ratio is not shown to be the largest."""
    family: Family | None = None
    """With `maximize`: the largest ratio found over every n, t and u, in the scope or not."""
    largest_among: str | None = None
    """The class in which no ratio is larger: "all", or the symmetry. None if that was not shown."""
    seconds: float = 0.0
    floor: Floor | None = None
    """The bound on u/(t − 1) that no counterexample meets, if a SAT solver showed that."""
    inequalities: tuple[Inequality, ...] = ()
    """What the solver had to learn about demands in order to show it."""
    files: tuple[tuple[str, str], ...] = ()
    """The option and the path of each file that was written for another checker."""

    @property
    def ratio(self) -> Fraction | None:
        return self.family.ratio if self.family else None

    @property
    def exit_code(self) -> int:
        unfinished = self.maximize and self.largest_among != "all"
        return exit_code_of([self.verdict, *([Verdict.INCONCLUSIVE] if unfinished else [])])
