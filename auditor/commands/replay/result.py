"""The result of `replay`."""

from dataclasses import dataclass
from typing import ClassVar

from auditor.model.result import Result
from auditor.model.witness import Failure, Witness


@dataclass(frozen=True, kw_only=True)
class Replayed:
    """A saved witness or failure, run again."""

    spec: str
    mechanism: str | None
    """None for a profile without a stable menu, which needs no mechanism."""
    stands: bool
    witness: Witness | None = None
    """The saved cases with the menus that the mechanism gives now, unless it failed."""
    failure: Failure | None = None
    changed: bool = False
    """Whether the mechanism's answers differ from the saved ones."""
    names: tuple[str, ...] | None = None
    other: str | None = None
    """For a witness of `diff`, the second mechanism. Its menu is the witness's `other_menu`."""


@dataclass(frozen=True, kw_only=True)
class ReplayResult(Result):
    view: ClassVar[str] = "replay"

    replays: tuple[Replayed, ...]

    @property
    def exit_code(self) -> int:
        return int(any(replay.stands for replay in self.replays))
