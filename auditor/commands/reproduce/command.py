"""`auditor reproduce`."""

from typing import Annotated

from typer import Option

from auditor.cli import options, output


def command(
    only: Annotated[
        list[str] | None,
        Option(
            "--only",
            metavar="NAME",
            help="A result (lemma-4.4, or 4.4) or a part (lower-bounds, greedy, ...). Repeatable.",
        ),
    ] = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Do the paper's results check out?

    Every row is computed, and says how far its check goes. A misprint whose conclusion stands is
    shown, and leaves the exit code at 0.
    """
    from auditor.commands.reproduce.api import reproduce

    output.run(
        "reproduce",
        lambda progress: reproduce(only=only or None, timeout=timeout, jobs=jobs, progress=progress),
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
    )
