"""One module for each kind of file. A `Format` in it says how to recognise and read such a file."""

from collections.abc import Callable
from dataclasses import dataclass

from auditor.ballots import discover
from auditor.ballots.draft import Draft
from auditor.ballots.source import NAME_OPTIONS, Source


@dataclass(frozen=True, kw_only=True)
class Format:
    name: str
    priority: int
    """Formats are asked in this order, so one with a surer sign has a lower number."""
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Draft]
    options: tuple[str, ...] = NAME_OPTIONS
    """The fields of `ReadOptions` that it takes."""
    in_sheets: bool = False
    """Whether to look for it in a workbook too, whose cells then come as text with tabs between them."""


def all_formats() -> list[Format]:
    """The formats of this folder, in the order in which they are tried."""
    return sorted(discover(__name__, Format), key=lambda each: each.priority)
