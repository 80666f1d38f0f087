"""Reading the ballot files that people have, and writing PrefLib."""

import importlib
import pkgutil
from typing import TypeVar

T = TypeVar("T")


def discover(package: str, kind: type[T]) -> list[T]:
    """Every object of this kind in the modules of a package, so that a new format or layout is one file."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    modules = [importlib.import_module(f"{package}.{each.name}") for each in found]
    return [value for module in modules for value in vars(module).values() if isinstance(value, kind)]
