"""Running a command's library call, and turning whatever happens into output and an exit code."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, NoReturn, TypeVar

if TYPE_CHECKING:
    from auditor.runtime.budget import OnProgress
    from reports.document import Block
    from specs.results.base import Result

R = TypeVar("R", bound="Result")

arguments: list[str] = []
"""The command line as it was typed, for reports that say how to repeat it."""


def run(
    command: str,
    work: "Callable[[OnProgress], R]",
    *,
    json: bool,
    html: Path | None = None,
    latex: Path | None = None,
    footer: "Callable[[R], Sequence[Block]] | None" = None,
    files: "Sequence[tuple[Path | None, Callable[[R], str | bytes | None]]]" = (),
    inputs: Sequence[Path | None] = (),
) -> NoReturn:
    """Show the result of `work(progress)`, write each of `files` that has a path, and exit.

    A file's content is None when the result has nothing for it. No output may replace one of `inputs`.
    """
    from auditor.cli.progress import progress_display
    from auditor.runtime.budget import INTERRUPTED, Undecided
    from auditor.runtime.files import check_outputs, write_bytes
    from specs.errors import InputError
    from specs.witness import MechanismError

    stdout = _reserve_stdout()
    shown = False
    wanted = [*files, (html, lambda result: result.to_html()), (latex, lambda result: result.to_latex())]
    try:
        check_outputs([path for path, _ in wanted], inputs)
        with progress_display() as progress:
            result = work(progress)
        _show(result, stdout, json=json, footer=footer(result) if footer and not json else ())
        shown = True
        for path, content in wanted:
            if path is None:
                continue
            if (data := content(result)) is None:
                tell(f"This result has nothing for {path}, so it was not written.")
            else:
                write_bytes(
                    path, data if isinstance(data, bytes) else data.encode("utf-8", "backslashreplace")
                )
                tell(f"Wrote {path}")
        sys.exit(result.exit_code)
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
    tell(f"Error: {message}")
    if json and not shown:
        from specs.results.base import SCHEMA

        _write(stdout, json_text({"schema": SCHEMA, "command": command, "error": message}))
    sys.exit(code)


def tell(message: str) -> None:
    """A line for the user on standard error."""
    from reports.document import printable
    from reports.terminal import encodable

    print(encodable(printable(message), sys.stderr), file=sys.stderr)


def json_text(document: object) -> str:
    """Indented JSON, with each list of numbers on one line."""
    import json
    import re

    # JSON strings hold no raw line feed, so this matches real lists only.
    numbers = re.compile(r"\[\n\s+((?:\d+,\n\s+)*\d+)\n\s*\]")
    return numbers.sub(lambda match: f"[{' '.join(match[1].split())}]", json.dumps(document, indent=2)) + "\n"


def _reserve_stdout() -> IO[str]:
    """Keep standard output for the report. Any other printing, even at exit, goes to standard error."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)
    return reserved


def _show(result: "Result", stdout: IO[str], *, json: bool, footer: "Sequence[Block]") -> None:
    from reports import terminal
    from reports.document import Document
    from reports.render import to_document

    for notice in result.notices:
        tell(f"Notice: {notice}")
    if json:
        _write(stdout, json_text(result.to_json()))
    else:
        document = to_document(result, notices=False)
        _write(stdout, terminal.draw_for(Document(document.title, [*document.blocks, *footer]), stdout))


def _write(stdout: IO[str], text: str) -> None:
    try:
        stdout.write(text)
        stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants. The exit code still tells the verdict.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())
