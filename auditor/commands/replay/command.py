"""`auditor replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from auditor.cli import options, output


def command(
    report: Annotated[Path, Argument(metavar="REPORT.json", help="A report of audit, reduce or exists.")],
    mechanism: Annotated[
        str | None, Option("--mechanism", metavar="MECHANISM", help="Try this in place of the report's own.")
    ] = None,
    specs: Annotated[
        list[str] | None, Option("--spec", metavar="FILE.py:NAME", help="Where a spec of your own is now.")
    ] = None,
    timeout: options.Timeout = None,
    call_timeout: options.CallTimeout = None,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Is a saved witness real, and does it still stand?

    This runs the mechanism that the report names. Exit code 1 means that a witness still stands.
    """
    from auditor.commands.replay.api import replay

    output.run(
        "replay",
        lambda _: replay(
            report, mechanism=mechanism, specs=specs or (), timeout=timeout, call_timeout=call_timeout
        ),
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
    )
