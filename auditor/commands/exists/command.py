"""`auditor exists`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from auditor.cli import options, output

if TYPE_CHECKING:
    from auditor.commands.exists.result import ExistsResult
    from auditor.runtime.budget import OnProgress

Encoding = Annotated[
    str, Option("--encoding", metavar="E", help="flow, or direct: the paper's, with a variable per ranking.")
]
Symmetry = Annotated[
    str | None,
    Option(
        "--symmetry",
        metavar="GROUP",
        help="Search symmetric profiles only: cyclic, or generators such as '(1 2 3)(4 5 6), (1 4)'.",
    ),
]
Maximize = Annotated[
    bool, Option("--maximize", help="Also find the largest u/(t - 1) with no stable menu, as a family.")
]
Gap = Annotated[
    int | None,
    Option(
        "--gap",
        metavar="K",
        help="Look only for a (K, K+1)-gap: all menus of K goods contested, all of K+1 infeasible.",
    ),
]
Starts = Annotated[
    int, Option("--starts", metavar="N", help="Random starts of the local search, used from 8 goods on.")
]
Export = Annotated[
    Path | None, Option("--export", metavar="FILE", help="Write the counterexample as a PrefLib file.")
]


def command(
    g: options.Goods,
    n: options.N = None,
    t: options.T = None,
    u: options.U = None,
    region: options.Region = None,
    preferences: options.Preferences = None,
    encoding: Encoding = "flow",
    symmetry: Symmetry = None,
    maximize: Maximize = False,
    gap: Gap = None,
    starts: Starts = 32,
    timeout: options.Timeout = 60,
    emit_smt2: options.EmitSmt2 = None,
    export: Export = None,
    jobs: options.Jobs = 1,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Does every profile have a stable menu?

    Gives a proof, or a small profile with none. The region defaults to u >= 2*t - 1, or u >= t for
    up to two goods; -t and -u together override it.
    """

    def work(progress: "OnProgress") -> "ExistsResult":
        from auditor.commands.exists.api import exists
        from auditor.model.errors import InputError

        if export and preferences == "truncated" and export.suffix in (".soc", ".toc"):
            raise InputError(f"{export.suffix} promises complete rankings: export to {export.stem}.soi")
        return exists(
            g=g,
            n=n,
            t=t,
            u=u,
            region=region,
            preferences="complete" if preferences is None else preferences,
            encoding=encoding,
            symmetry=symmetry,
            maximize=maximize,
            gap=gap,
            starts=starts,
            jobs=jobs,
            timeout=timeout,
            emit_smt2=emit_smt2,
            progress=progress,
        )

    def exported(result: "ExistsResult") -> str | None:
        from auditor.ballots.export import export_text

        case = result.witness or (result.family.base if result.family else None)
        return export_text(case, file_name=export.name) if case and export else None

    output.run(
        "exists",
        work,
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
        files=[(export, exported)],
        folders={"emit_smt2": emit_smt2},
    )
