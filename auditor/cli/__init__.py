"""The command line, built from the folders of `auditor.commands`."""

import gc
import importlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from auditor import commands
from auditor.cli import streams
from auditor.commands.options import Command, Option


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


def _callback(name: str, command: Command) -> Callable[..., None]:
    """A function with one parameter for each option, since typer reads the options from a signature."""

    def callback(**values: Any) -> None:
        from auditor.cli.output import run  # Only now, so that --help does not wait for the library.

        run(name, command, values)

    callback.__signature__ = inspect.Signature(list(map(_parameter, command.options)))  # type: ignore[attr-defined]
    return callback


def _parameter(option: Option) -> inspect.Parameter:
    declare: Any = typer.Option if option.flags else typer.Argument
    text = None if callable(option.help) else option.help
    declared = declare(option.default, *option.flags.split(), metavar=option.metavar, help=text)
    return inspect.Parameter(
        option.key, inspect.Parameter.KEYWORD_ONLY, default=declared, annotation=option.kind
    )


def _with_late_help(command: Command) -> type[TyperCommand]:
    """A command that works out the help of its options only when it is asked to show it."""
    late = {option.key: option.help for option in command.options if callable(option.help)}

    class WithLateHelp(TyperCommand):
        def format_help(self, ctx: Any, formatter: Any) -> None:
            for parameter in self.params:
                if parameter.name in late:
                    vars(parameter)["help"] = late[parameter.name]()
            super().format_help(ctx, formatter)

    return WithLateHelp


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    names = sorted(file.parent.name for file in Path(commands.__file__).parent.glob("*/command.py"))
    found = {name: importlib.import_module(f"auditor.commands.{name}.command").run for name in names}
    for name in sorted(found, key=lambda name: found[name].place):
        command = found[name]
        declare = app.command(name, cls=_with_late_help(command), help=inspect.getdoc(command.run))
        declare(_callback(name, command))
    return app


def main() -> None:
    gc.set_threshold(50_000)  # Imports make many lasting objects. Searching them for garbage is wasted time.
    streams.make_safe()
    build_app()(prog_name="auditor")
