"""`auditor solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from auditor.cli import ballot_options, options, output

if TYPE_CHECKING:
    from auditor.commands.solve.result import SolveResult
    from auditor.runtime.budget import OnProgress


def command(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="PrefLib, CSV, TSV, xlsx, JSON, or lines such as '3: Art > Music'."),
    ],
    t: options.T,
    u: options.U,
    every: Annotated[bool, Option("--all", help="List every stable menu.")] = False,
    mechanism: Annotated[
        str | None,
        Option("--mechanism", metavar="MECHANISM", help=f"Let it choose. {options.MECHANISM_HELP}"),
    ] = None,
    menu: Annotated[
        list[str] | None,
        Option("--menu", metavar="NAMES", help="Judge your own menu, such as 'Art, Music'. Repeatable."),
    ] = None,
    limit: Annotated[int, Option("--limit", metavar="N", help="The most menus that --all lists.")] = 10_000,
    assignments: Annotated[
        Path | None, Option("--assignments", metavar="FILE", help="Write each agent's good as CSV.")
    ] = None,
    preflib: Annotated[
        Path | None,
        Option("--preflib", metavar="FILE", help="Write the ballots, as read, for PrefLib (.soi)."),
    ] = None,
    columns: ballot_options.Columns = None,
    layout: ballot_options.Layout = None,
    header: ballot_options.Header = None,
    count_column: ballot_options.CountColumn = None,
    unranked: ballot_options.Unranked = None,
    ties: ballot_options.Ties = "cut",
    encoding: ballot_options.Encoding = None,
    sheet: ballot_options.Sheet = None,
    witness: ballot_options.Witness = None,
    format: ballot_options.Format = None,
    timeout: options.Timeout = None,
    call_timeout: options.CallTimeout = None,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Which menu should we offer, given these ballots?"""

    def work(progress: "OnProgress") -> "SolveResult":
        from auditor.ballots.api import read_ballots
        from auditor.commands.solve.api import solve
        from auditor.model.errors import InputError
        from auditor.model.scope import Span

        if assignments and not (Span.of("t", t).single and Span.of("u", u).single):
            raise InputError("--assignments needs one t and one u, not a range")
        ballots = read_ballots(
            file,
            columns=columns,
            layout=layout,
            header=header,
            count_column=count_column,
            unranked=unranked,
            ties=ties,
            encoding=encoding,
            sheet=sheet,
            witness=witness,
            format=format,
        )
        return solve(
            ballots,
            t=t,
            u=u,
            all=every,
            mechanism=mechanism,
            menu=menu or None,
            limit=limit,
            timeout=timeout,
            call_timeout=call_timeout,
            progress=progress,
        )

    def assigned(result: "SolveResult") -> str | None:
        from auditor.commands.solve.assignments import assignments_csv

        outcome = result.answers[0].outcome
        return assignments_csv(result.ballots, outcome.menu) if outcome else None

    def exported(result: "SolveResult") -> str:
        from auditor.ballots.export import export_text

        return export_text(result.ballots, file_name=preflib.name if preflib else "")

    files = [(assignments, assigned), (preflib, exported)]
    output.run("solve", work, json=json, timeout=timeout, html=html, latex=latex, files=files)
