"""What all results share: verdicts, exit codes and the ways to show one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar

SCHEMA = 1
"""The format version of every JSON document."""


class Verdict(StrEnum):
    HOLDS = "holds"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"


def exit_code_of(verdicts: Iterable[Verdict]) -> int:
    found = set(verdicts)
    if found & {Verdict.VIOLATED, Verdict.ERROR}:
        return 1
    return 0 if found == {Verdict.HOLDS} else 3


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of one command. `notices` are remarks that do not change it."""

    notices: tuple[str, ...] = ()

    view: ClassVar[str]
    """The module of `reports.views` that shows this result."""
    render: ClassVar[Callable[["Result", str], Any]]
    """Set by `auditor`, since this package may not import `reports`."""

    @property
    def exit_code(self) -> int:
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return dict(Result.render(self, "json"))

    def to_html(self) -> str:
        """The page that `--html` writes."""
        return str(Result.render(self, "html"))

    def to_latex(self) -> str:
        """The tables that `--latex` writes."""
        return str(Result.render(self, "latex"))

    def __str__(self) -> str:
        return str(Result.render(self, "text"))

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own repr, which every dataclass has, to an inherited `_repr_pretty_`.
        cls._repr_pretty_ = Result._repr_pretty_  # type: ignore[method-assign]

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """What IPython shows where it cannot show HTML."""
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return str(Result.render(self, "notebook"))
