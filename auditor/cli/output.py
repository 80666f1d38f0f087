"""Running a command's library call, and turning whatever happens into output and an exit code."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, NoReturn, TypeVar

from auditor.cli import streams

if TYPE_CHECKING:
    from auditor.model.errors import InputError
    from auditor.model.result import Result
    from auditor.runtime.budget import OnProgress

R = TypeVar("R", bound="Result")

arguments: list[str] = []
"""The command line as it was typed, for reports that say how to repeat it."""


def run(
    command: str,
    work: "Callable[[OnProgress], R]",
    *,
    json: bool,
    timeout: float | None,
    html: Path | None = None,
    latex: Path | None = None,
    footer: "Callable[[R], Sequence[str]] | None" = None,
    files: "Sequence[tuple[Path | None, Callable[[R], str | bytes | None]]]" = (),
    written_by_work: Sequence[Path | None] = (),
    folders: Mapping[str, Path | None] | None = None,
) -> NoReturn:
    """Write each of `files` that has a path, show the result of `work(progress)`, and exit.

    A file's content is None when the result has nothing for it. `written_by_work` and `folders` are
    the other outputs, which pass the same gate.
    """
    from auditor.cli import watchdog
    from auditor.cli.progress import progress_display
    from auditor.model.errors import InputError
    from auditor.model.result import SCHEMA
    from auditor.model.witness import MechanismError
    from auditor.runtime.budget import INTERRUPTED, Undecided
    from auditor.runtime.overwriting import protecting_inputs

    stdout = streams.reserve_stdout()
    shown = False
    wanted = [*files, (html, lambda result: result.to_html()), (latex, lambda result: result.to_latex())]

    def complain(message: str) -> None:
        tell(f"Error: {message}")
        if json and not shown:
            streams.write(stdout, json_text({"schema": SCHEMA, "command": command, "error": message}))

    try:
        with protecting_inputs(*written_by_work, *(path for path, _ in wanted), **(folders or {})):
            with watchdog.bounded(timeout, complain), progress_display() as progress:
                result = work(progress)
            # The files come first, since a stream may block or fail.
            saved = [_save(path, content(result)) for path, content in wanted if path]
        lost = _show(result, stdout, json=json, footer=footer(result) if footer and not json else ())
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
    from auditor.model.notation import encodable, printable

    print(encodable(printable(message), sys.stderr), file=sys.stderr)


def json_text(document: object) -> str:
    """Indented JSON, with each list of numbers on one line."""
    import json
    import re

    # JSON strings hold no raw line feed, so this matches real lists only.
    numbers = re.compile(r"\[\n\s+((?:\d+,\n\s+)*\d+)\n\s*\]")
    return numbers.sub(lambda match: f"[{' '.join(match[1].split())}]", json.dumps(document, indent=2)) + "\n"


def _save(path: Path, data: str | bytes | None) -> "str | InputError":
    """What to tell the user. A file that fails must not cost them the other files or the report."""
    from auditor.model.errors import InputError
    from auditor.runtime.files import write_bytes

    if data is None:
        return f"This result has nothing for {path}, so it was not written."
    try:
        write_bytes(path, data if isinstance(data, bytes) else data.encode("utf-8", "backslashreplace"))
    except InputError as error:
        return error
    return f"Wrote {path}"


def _show(result: "Result", stdout: IO[str], *, json: bool, footer: "Sequence[str]") -> str | None:
    """Print the report, and give the error message if it was lost."""
    from auditor.model.installed import report_format

    for notice in result.notices:
        tell(f"Notice: {notice}")
    if json:
        return streams.write(stdout, json_text(result.to_json()))
    return streams.write(stdout, report_format("terminal")(result, stdout, footer))


def replay_commands(saved: Path | None) -> list[str]:
    """The commands that replay the witnesses of this run."""
    path = str(saved or "report.json")
    lines = [] if saved else [f"{shlex.join(['auditor', *arguments])} --json > {path}"]
    return [*lines, shlex.join(["auditor", "replay", path])]
