"""`auditor synthesize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from auditor.cli import options, output

if TYPE_CHECKING:
    from auditor.commands.synthesize.result import SynthesisResult
    from auditor.runtime.budget import OnProgress


def command(
    g: options.Goods,
    n: options.N,
    t: options.T,
    u: options.U,
    region: options.Region = None,
    preferences: options.Preferences = None,
    specs: options.Specs = None,
    coalition: options.Coalition = None,
    save: Annotated[
        Path | None,
        Option("--save", metavar="FILE", help="If possible, write the mechanism as a .json table."),
    ] = None,
    graph: Annotated[
        Path | None,
        Option("--graph", metavar="FILE", help="If impossible, write the proof as .dot or .graphml."),
    ] = None,
    dimacs: Annotated[
        Path | None, Option("--dimacs", metavar="FILE", help="Write the formula as DIMACS.")
    ] = None,
    drat: Annotated[
        Path | None,
        Option("--drat", metavar="FILE", help="If impossible, write a DRAT proof of the formula."),
    ] = None,
    timeout: options.Timeout = None,
    cell_timeout: Annotated[
        float | None, Option("--cell-timeout", metavar="SECONDS", help="Give up on a cell after this long.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """Can any mechanism meet the specs?

    One n, t and u gives a mechanism or a proof that there is none. Ranges give a map.
    """

    def work(progress: "OnProgress") -> "SynthesisResult":
        from auditor.commands.synthesize.api import synthesize

        return synthesize(
            g=g,
            n=n,
            t=t,
            u=u,
            region=region,
            preferences=preferences,
            specs=specs or None,
            coalition=coalition,
            save=save,
            graph=graph,
            dimacs=dimacs,
            drat=drat,
            timeout=timeout,
            cell_timeout=cell_timeout,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )

    output.run(
        "synthesize",
        work,
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
        written_by_work=[save, graph, dimacs, drat],
        folders={"checkpoint": checkpoint},
    )
