"""The result of `reproduce`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from auditor.model.errors import unknown_name
from auditor.model.profile import Case
from auditor.model.result import Result, Verdict, exit_code_of


class Method(StrEnum):
    """How much of a claim a check covers."""

    PROVED = "proved"
    """Every value of every parameter of the claim."""
    BOUNDED = "bounded"
    """Every n, t and u, but only some numbers of goods."""
    EXHAUSTIVE = "exhaustive"
    """Every case up to a bound."""
    INSTANCE = "instance"


class Outcome(StrEnum):
    HOLDS = "holds"
    CORRECTED = "corrected"
    """The statement fails as printed, and holds as amended in the row's differences."""
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A place where the print and the computation part."""

    printed: str
    computed: str
    effect: str
    in_statement: bool = False
    """Whether it touches the statement itself, and not only its proof or a remark."""
    example: Case | None = None


@dataclass(frozen=True, kw_only=True)
class Row:
    """The verdict on one result of the paper, for exactly the cases of `extent`."""

    key: str
    part: str
    source: str
    claim: str
    method: Method
    extent: str
    verdict: Outcome
    evidence: tuple[str, ...] = ()
    differences: tuple[Difference, ...] = ()
    reason: str = ""
    """Why the verdict is violated, inconclusive or error."""
    seconds: float | None = None
    """None if the check did not finish."""


@dataclass(frozen=True, kw_only=True)
class ReproduceResult(Result):
    """One row for each result of the paper. `result["thm-4.8"]` picks one."""

    view: ClassVar[str] = "reproduce"

    rows: tuple[Row, ...]
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        return exit_code_of(
            Verdict.HOLDS if row.verdict == Outcome.CORRECTED else Verdict(row.verdict) for row in self.rows
        )

    def __getitem__(self, key: str) -> Row:
        rows = {row.key: row for row in self.rows}
        if key not in rows:
            raise unknown_name("result", key, rows)
        return rows[key]
