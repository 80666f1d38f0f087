"""The result of `diff`."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from auditor.model.menus import Menu
from auditor.model.profile import Case
from auditor.model.result import Result
from auditor.model.scope import Scope
from auditor.model.witness import Failure, Location


@dataclass(frozen=True)
class Difference:
    """A case on which two mechanisms disagree. A menu of None means that the mechanism found none."""

    case: Case
    menu: Menu | None
    other_menu: Menu | None
    minimal: bool
    """Whether it was shown that they agree on every case of the scope with fewer agents."""
    gain: int
    """How many agents are better off with `other_menu`."""
    lose: int
    """How many agents are worse off with `other_menu`."""


@dataclass(frozen=True, kw_only=True)
class DiffResult(Result):
    """Whether two mechanisms choose the same menu, for exactly the cases of `scope`."""

    view: ClassVar[str] = "diff"

    mechanism: str
    other: str
    verdict: Literal["same", "different", "inconclusive", "error"]
    engine: str
    scope: Scope
    witness: Difference | None = None
    failure: Failure | None = None
    failed: str | None = None
    """The mechanism that `failure` is about."""
    reason: str = ""
    """Why the verdict is inconclusive."""
    covered: Scope | None = None
    """The part of the scope on which they are known to agree, when the whole is not."""
    notes: tuple[str, ...] = ()
    trusts: tuple[str, ...] = ()
    assumes: tuple[Location, ...] = ()
    """The lines of code that the proofs take on trust to return."""
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        return {"same": 0, "different": 1, "error": 1, "inconclusive": 3}[self.verdict]
