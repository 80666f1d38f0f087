"""Running a command's library call, and turning whatever happens into output and an exit code."""

import os
import sys
from pathlib import Path
from typing import IO, Any, NoReturn

from auditor.cli import streams, watchdog
from auditor.cli.progress import progress_display
from auditor.commands.options import Command
from auditor.model.errors import InputError
from auditor.model.installed import report_format
from auditor.model.json_parts import json_text
from auditor.model.notation import command_line, encodable, printable
from auditor.model.result import SCHEMA, Result
from auditor.model.witness import MechanismError
from auditor.runtime.budget import INTERRUPTED, CommandLimit, Undecided
from auditor.runtime.files import write_bytes
from auditor.runtime.overwriting import protecting_inputs


def run(name: str, command: Command, values: dict[str, Any]) -> NoReturn:
    """Run a command with the values of its options, write its files, show its result, and exit."""
    given = {key: value for key, value in values.items() if value is not None}
    # The time limit starts as the command does. A bad value is left for the library to refuse.
    if given.get("timeout", 0) > 0:
        given["timeout"] = CommandLimit.starting_now(given["timeout"])
    json, timeout = given.pop("json", False), given.get("timeout")
    outputs = [each for each in command.options if each.writes and each.key in given]
    files = [given[each.key] for each in outputs if each.writes == "file"]
    folders = {each.key: given[each.key] for each in outputs if each.writes == "folder"}
    to_write = {each: given.pop(each.key) for each in outputs if each.content}
    # Taken now, before a plugin has had the chance to change `sys.argv`.
    replay_commands = _replay_commands(sys.argv[1:], values.get("save"))
    stdout = streams.reserve_stdout()
    shown = False

    def complain(message: str) -> None:
        tell(f"Error: {message}")
        if json and not shown:
            streams.write(stdout, json_text({"schema": SCHEMA, "command": name, "error": message}))

    try:
        with protecting_inputs(*files, **folders):
            with watchdog.bounded(timeout, complain), progress_display() as progress:
                for option, path in to_write.items():
                    if option.check:
                        option.check(path, given)
                result = command.run(given | {"progress": progress})
            # The files come first, since a stream may block or fail.
            saved = [
                _save(path, each.content(result, path)) for each, path in to_write.items() if each.content
            ]
        lost = _show(result, stdout, json=json, footer=replay_commands if command.can_replay(result) else [])
        shown = True
        for remark in saved:
            tell(f"Error: {remark}" if isinstance(remark, InputError) else remark)
        if lost:
            raise InputError(lost)
        message, code = None, 2 if any(isinstance(each, InputError) for each in saved) else result.exit_code
    except InputError as error:
        message, code = str(error), 2
    except MechanismError as error:
        message, code = str(error), 1
    except Undecided as error:
        message, code = str(error), 3
    except KeyboardInterrupt:
        message, code = INTERRUPTED, 3
    except Exception as error:
        if os.environ.get("AUDITOR_DEBUG"):
            tell(getattr(error, "details", ""))
            raise
        message = f"a fault in the auditor itself: {error!r}. Set AUDITOR_DEBUG=1 to see where"
        code = 3
    if message is not None:
        complain(message)
    watchdog.bound_exit(timeout, code)
    sys.exit(code)


def tell(message: str) -> None:
    """A line for the user on standard error."""
    print(encodable(printable(message), sys.stderr), file=sys.stderr)


def _save(path: Path, data: str | None) -> str | InputError:
    """What to tell the user. A file that fails must not cost them the other files or the report."""
    if data is None:
        return f"This result has nothing for {path}, so it was not written."
    try:
        write_bytes(path, data.encode("utf-8", "backslashreplace"))
    except InputError as error:
        return error
    return f"Wrote {path}"


def _show(result: Result, stdout: IO[str], *, json: bool, footer: list[str]) -> str | None:
    """Print the report, and give the error message if it was lost."""
    for notice in result.notices:
        tell(f"Notice: {notice}")
    if json:
        return streams.write(stdout, json_text(result.to_json()))
    return streams.write(stdout, report_format("terminal")(result, stdout, footer))


def _replay_commands(arguments: list[str], saved: Path | None) -> list[str]:
    """The commands that replay the witnesses of this run."""
    path = str(saved or "report.json")
    lines = [] if saved else [f"{command_line(['auditor', *arguments])} --json > {path}"]
    return [*lines, command_line(["auditor", "replay", path])]
