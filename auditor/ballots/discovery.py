"""Formats and table layouts are modules of a package: a new one is one new file."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from auditor.ballots.collect import Draft
from auditor.ballots.options import ReadOptions
from auditor.ballots.source import Source


@dataclass(frozen=True, kw_only=True)
class Format:
    """A module of `formats` has one of these as `FORMAT`."""

    name: str
    priority: int
    """Formats are asked in this order, so one with a surer sign has a lower number."""
    recognises: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], Draft]
    options: tuple[str, ...] = ()
    """The fields of `ReadOptions` that it takes."""


@cache
def members(package: str, attribute: str) -> dict[str, Any]:
    """The `attribute` of each module of a package here, by its name."""
    parent = importlib.import_module(f"auditor.ballots.{package}")
    modules = (
        importlib.import_module(f"{parent.__name__}.{m.name}") for m in pkgutil.iter_modules(parent.__path__)
    )
    return {each.name: each for each in (getattr(module, attribute) for module in modules)}


def formats() -> dict[str, Format]:
    return dict(sorted(members("formats", "FORMAT").items(), key=lambda pair: pair[1].priority))
