"""`auditor list`."""

from typing import Any

from auditor.commands.options import JSON, TIMEOUT, Given, command


@command(TIMEOUT, JSON, place=2)
def run(_: Given) -> Any:
    """Which mechanisms and specs are there?"""
    from auditor.commands.list.api import list_plugins

    return list_plugins()
