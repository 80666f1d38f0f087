"""The result of `where`."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from auditor.model.result import Result, Verdict
from auditor.model.scope import Scope
from auditor.model.witness import Failure, Location, Witness


@dataclass(frozen=True)
class Cell:
    """The verdict on all the specs at one t and u, for every n."""

    t: int
    u: int
    verdict: Verdict
    spec: str | None = None
    """The spec that the witness breaks."""
    witness: Witness | None = None
    failure: Failure | None = None
    reason: str = ""
    """Why the verdict is inconclusive."""

    @property
    def fails(self) -> bool:
        return self.verdict in (Verdict.VIOLATED, Verdict.ERROR)


@dataclass(frozen=True, kw_only=True)
class WhereResult(Result):
    """The values of t and u for which a mechanism meets the specs with any number of agents."""

    view: ClassVar[str] = "where"

    mechanism: str
    specs: tuple[str, ...]
    scope: Scope
    """The cases of the grid."""
    grid: tuple[Cell, ...]
    region: str | None
    """Text that `--region` accepts. It is only a guess unless `proved` is true."""
    proved: bool
    tight: Literal["always", "on-grid", "unknown"]
    """Where a spec is shown to fail at each t and u outside the proved region."""
    beyond: tuple[Cell, ...] = ()
    """The cells outside the grid that were decided on the way."""
    reason: str = ""
    """Why no region is proved."""
    covered: Scope | None = None
    """The part of the region that is proved, when floats cut the proof short."""
    trusts: tuple[str, ...] = ()
    assumes: tuple[Location, ...] = ()
    """The lines of code that the proofs take on trust to return."""
    spec_sources: tuple[tuple[str, str], ...] = ()
    """For each spec that is not built in, the argument that loads it."""
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        return 0 if self.proved else 1 if all(cell.fails for cell in self.grid) else 3


@dataclass(frozen=True, kw_only=True)
class WhereResults(Result):
    """The answers for a range of goods, one for each number."""

    view: ClassVar[str] = "where_by_goods"

    results: tuple[WhereResult, ...]

    @property
    def exit_code(self) -> int:
        codes = {each.exit_code for each in self.results}
        return 1 if 1 in codes else max(codes)
