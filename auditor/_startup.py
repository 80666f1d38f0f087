"""What must happen once, when `auditor` is imported."""

import re
from typing import Any


def connect_reports() -> None:
    """Give results their `to_json`, `to_html` and `str`, which live in a package they may not import."""
    from auditor.model.result import Result

    def render(result: Result, form: str) -> Any:
        from auditor_reports.render import render

        return render(result, form)

    Result.render = render


def public_names(file: str) -> dict[str, str]:
    """The module of each name that `file` re-exports with `from module import name as name`."""
    with open(file, encoding="utf-8") as source:
        found = re.findall(r"^ +from (\S+) import (\w+) as \2$", source.read(), re.MULTILINE)
    return {name: module for module, name in found}
