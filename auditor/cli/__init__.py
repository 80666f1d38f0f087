"""The command line. Each command is a module here, and a thin shell over one library function.

`auditor --help` imports every one of them, so they import the library inside their functions.
"""

import importlib
import sys
from typing import Annotated

import typer

from auditor.cli import output, streams

COMMANDS = ("audit", "list", "replay", "reduce", "synthesize", "exists", "solve", "reproduce")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"mechanism-auditor {version('mechanism-auditor')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Audit mechanisms that choose a stable menu of public goods.

    Exit codes: 0 holds or exists; 1 violated, impossible or failed; 2 bad usage or input;
    3 inconclusive.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"auditor.commands.{name}.command").command)
    return app


def main() -> None:
    streams.make_safe()
    output.arguments[:] = sys.argv[1:]
    build_app()(prog_name="auditor")
