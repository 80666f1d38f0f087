"""`auditor list`."""

from auditor.cli import options, output


def command(timeout: options.Timeout = None, json: options.Json = False) -> None:
    """Which mechanisms and specs are there?"""
    from auditor.commands.list.api import list_plugins

    output.run("list", lambda _: list_plugins(), json=json, timeout=timeout)
