"""What all results share: verdicts, exit codes and the ways to show one."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar

from auditor.model.installed import report_format
from auditor.model.scope import Scope
from auditor.model.witness import Failure, Location, Witness

SCHEMA = 1
"""The format version of every JSON document."""


class Verdict(StrEnum):
    HOLDS = "holds"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"


@dataclass(frozen=True, kw_only=True)
class SpecResult:
    """The verdict on one spec, for exactly the cases of `scope`."""

    spec: str
    verdict: Verdict
    engine: str
    scope: Scope
    witness: Witness | None = None
    failure: Failure | None = None
    reason: str = ""
    """Why the verdict is inconclusive."""
    covered: Scope | None = None
    """The part of the scope that is known to have no violation, when the whole is not."""
    notes: tuple[str, ...] = ()
    coalition: int | None = None
    """The largest coalition, for a spec about groups."""
    profiles: int | None = None
    """How many profiles were enumerated or sampled."""
    violations: int | None = None
    """How many of those profiles break the spec, when all were counted."""
    assumes: tuple[Location, ...] = ()
    """The lines of code that the verdict takes on trust to return."""
    trusts: tuple[str, ...] = ()
    """The modules that the verdict takes on trust to be deterministic and to keep no state."""


def exit_code_of(verdicts: Iterable[Verdict]) -> int:
    found = set(verdicts)
    if found & {Verdict.VIOLATED, Verdict.ERROR}:
        return 1
    return 0 if found == {Verdict.HOLDS} else 3


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of one command. `notices` are remarks that do not change it."""

    notices: tuple[str, ...] = ()

    view: ClassVar[str] = "plain"
    """The name of the view that shows this result. The plain one lists its fields."""

    @property
    def exit_code(self) -> int:
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return dict(report_format("json")(self))

    def to_html(self) -> str:
        """The page that `--html` writes."""
        return str(report_format("html")(self))

    def to_latex(self) -> str:
        """The tables that `--latex` writes."""
        return str(report_format("latex")(self))

    def __str__(self) -> str:
        return str(report_format("text")(self))

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own repr, which every dataclass has, to an inherited `_repr_pretty_`.
        cls._repr_pretty_ = Result._repr_pretty_  # type: ignore[method-assign]

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """What IPython shows where it cannot show HTML."""
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return str(report_format("notebook")(self))
