"""The result of `list`."""

from dataclasses import dataclass
from typing import ClassVar

from auditor.model.result import Result


@dataclass(frozen=True)
class MechanismEntry:
    name: str
    summary: str
    goods: str
    region: str | None
    preferences: str | None


@dataclass(frozen=True)
class SpecEntry:
    name: str
    summary: str
    formula: str
    instance: str | None
    """The goods and the menu for which `formula` is spelt out, if it is stated menu by menu."""


@dataclass(frozen=True, kw_only=True)
class Listing(Result):
    """The registered mechanisms and specs. A plugin that cannot be loaded is a notice."""

    view: ClassVar[str] = "listing"

    mechanisms: tuple[MechanismEntry, ...]
    specs: tuple[SpecEntry, ...]

    @property
    def exit_code(self) -> int:
        return 0
