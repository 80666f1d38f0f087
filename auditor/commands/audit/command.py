"""`auditor audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from auditor.cli import ballot_options, options, output

if TYPE_CHECKING:
    from auditor.commands.audit.result import AuditResult, Comparison
    from auditor.model.ballots import Ballots
    from auditor.runtime.budget import OnProgress


def command(
    mechanisms: Annotated[list[str], Argument(metavar="MECHANISM...", help=options.MECHANISM_HELP)],
    g: Annotated[
        int | None,
        Option("-g", "--goods", metavar="G", help="The number of goods. [default: as declared, or 3]"),
    ] = None,
    n: options.N = None,
    t: options.T = None,
    u: options.U = None,
    region: options.Region = None,
    preferences: options.Preferences = None,
    specs: options.Specs = None,
    coalition: options.Coalition = None,
    engine: Annotated[
        str, Option("--engine", metavar="ENGINE", help="auto, exhaustive, z3 or random.")
    ] = "auto",
    count: Annotated[
        bool, Option("--count", help="Enumerate, and count every profile with a violation.")
    ] = False,
    seed: Annotated[int, Option("--seed", metavar="SEED", help="The seed of the random search.")] = 0,
    timeout: options.Timeout = None,
    call_timeout: options.CallTimeout = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    json: options.Json = False,
    save: Annotated[Path | None, Option("--save", metavar="FILE", help="Also write the JSON report.")] = None,
    html: options.Html = None,
    latex: options.Latex = None,
    emit_smt2: options.EmitSmt2 = None,
    emit_test: Annotated[
        Path | None,
        Option("--emit-test", metavar="FILE", help="Also write each witness as a pytest function."),
    ] = None,
    preflib: Annotated[
        Path | None,
        Option(
            "--preflib", metavar="FILE", help="Also write the first witness's profile for PrefLib (.soi)."
        ),
    ] = None,
    profile: Annotated[
        Path | None,
        Option("--profile", metavar="FILE", help="Audit on these real ballots, read with the options below."),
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
) -> None:
    """Does a mechanism meet the specs?

    Without -n, the question is about every number of agents. Several mechanisms give one table.
    """

    def work(progress: "OnProgress") -> "AuditResult | Comparison":
        from auditor.commands.audit.api import Options, audit, compare

        reading: dict[str, Any] = {
            "columns": columns,
            "layout": layout,
            "header": header,
            "count_column": count_column,
            "unranked": unranked,
            "ties": None if ties == "cut" else ties,
            "encoding": encoding,
            "sheet": sheet,
            "witness": witness,
            "format": format,
        }
        chosen = Options(
            profile=_ballots(
                profile, {key: value for key, value in reading.items() if value or value is False}
            ),
            g=g,
            n=n,
            t=t,
            u=u,
            region=region,
            preferences=preferences,
            specs=specs or None,
            coalition=coalition,
            engine=engine,
            count=count,
            seed=seed,
            emit_smt2=emit_smt2,
            timeout=timeout,
            call_timeout=call_timeout,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )
        return audit(mechanisms[0], **chosen) if len(mechanisms) == 1 else compare(mechanisms, **chosen)

    def footer(result: "AuditResult | Comparison") -> list[str]:
        found = any(each.witness or each.failure for audit in _audits(result) for each in audit.results)
        return output.replay_commands(save) if found else []

    output.run(
        "audit",
        work,
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
        footer=footer,
        files=[
            (save, lambda result: output.json_text(result.to_json())),
            (emit_test, _tests),
            (preflib, lambda result: _preflib(result, preflib)),
        ],
        folders={"emit_smt2": emit_smt2, "checkpoint": checkpoint},
    )


def _ballots(path: Path | None, reading: dict[str, Any]) -> "Ballots | None":
    from auditor.ballots.options import flag
    from auditor.model.errors import InputError

    if path is None:
        if reading:
            raise InputError(f"{flag(*min(reading.items()))} is about a file of ballots, and needs --profile")
        return None
    from auditor.ballots.api import read_ballots

    return read_ballots(path, **reading)


def _tests(result: "AuditResult | Comparison") -> str | None:
    return "\n\n".join(filter(None, (each.as_test() for each in _audits(result)))) or None


def _preflib(result: "AuditResult | Comparison", path: Path | None) -> str | None:
    from auditor.ballots.export import export_text

    failed = (audit for audit in _audits(result) if any(each.witness for each in audit.results))
    return next((export_text(audit, file_name=path.name) for audit in failed if path), None)


def _audits(result: "AuditResult | Comparison") -> "tuple[AuditResult, ...]":
    from auditor.commands.audit.result import Comparison

    return result.audits if isinstance(result, Comparison) else (result,)
