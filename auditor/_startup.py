"""What must happen once, when `auditor` is imported."""

import importlib.util
import os
import re
from typing import Any


def refuse_shadowing() -> None:
    """Explain the failure that a user's `mechanisms.py`, `reports.py` or `specs.py` would cause."""
    root = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for package in ("mechanisms", "reports", "specs"):
        try:
            found = importlib.util.find_spec(package)
        except ValueError:
            found = None
        origin = found.origin if found else None
        if origin and os.path.realpath(origin) != os.path.join(root, package, "__init__.py"):
            raise ImportError(
                f"{origin} shadows the package {package!r}, which is part of mechanism-auditor. "
                "Rename it, run Python with -P, or use the `auditor` command, which takes a file of any name."
            )


def connect_reports() -> None:
    """Give results their `to_json`, `to_html` and `str`, which live in a package they may not import."""
    from specs.results.base import Result

    def render(result: Result, form: str) -> Any:
        from reports.render import render

        return render(result, form)

    Result.render = render


def public_names(file: str) -> dict[str, str]:
    """The module of each name that `file` re-exports with `from module import name as name`."""
    with open(file, encoding="utf-8") as source:
        found = re.findall(r"^ +from (\S+) import (\w+) as \2$", source.read(), re.MULTILINE)
    return {name: module for module, name in found}
