"""`auditor exists`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from auditor.cli import options, output

if TYPE_CHECKING:
    from auditor.runtime.budget import OnProgress
    from specs.results.exists import ExistsResult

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
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Does every profile have a stable menu?

    Gives a proof, or a small profile with none. The region defaults to u >= 2*t - 1, or u >= t for
    up to two goods; -t and -u together override it.
    """

    def work(progress: "OnProgress") -> "ExistsResult":
        from auditor.existence.api import exists

        _check_export(export, preferences)
        result = exists(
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
            timeout=timeout,
            emit_smt2=emit_smt2,
            progress=progress,
        )
        return result if export is None else _exported(result, export)

    output.run("exists", work, json=json, html=html, latex=latex)


def _check_export(path: Path | None, preferences: str | None) -> None:
    from auditor.runtime.files import check_writable
    from specs.errors import InputError

    check_writable(path)
    if path and preferences == "truncated" and path.suffix in (".soc", ".toc"):
        raise InputError(f"{path.suffix} promises complete rankings: export to {path.stem}.soi")


def _exported(result: "ExistsResult", path: Path) -> "ExistsResult":
    """Write the witness, or else the family at x = 1. Having neither does not change the exit code."""
    from auditor.ballots.export import write_preflib

    case = result.witness or (result.family.base if result.family else None)
    if case:
        write_preflib(case, path)
    notice = f"Wrote {path}" if case else f"There is no counterexample, so {path} was not written."
    return replace(result, notices=(*result.notices, notice))
