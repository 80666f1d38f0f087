"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def _start_clock(seconds: float | None) -> float | None:
    """Start the time limit as the command starts. A bad value is left for the library to refuse."""
    from auditor.runtime.budget import CommandLimit

    return CommandLimit.starting_now(seconds) if seconds is not None and seconds > 0 else seconds


MECHANISM_HELP = "A name from `auditor list`, file.py, file.py:function, module:function or a saved table."

Mechanism = Annotated[str, Argument(metavar="MECHANISM", help=MECHANISM_HELP, show_default=False)]
Goods = Annotated[int, Option("-g", "--goods", metavar="G", help="The number of goods.")]
N = Annotated[str | None, Option("-n", metavar="N", help="The number of agents, or a range such as 1..6.")]
T = Annotated[str | None, Option("-t", metavar="T", help="The fewest users of an offered good, or a range.")]
U = Annotated[str | None, Option("-u", metavar="U", help="The smallest lobby that counts, or a range.")]
Region = Annotated[str | None, Option("--region", metavar="EXPR", help="A condition such as 'u >= 2*t - 1'.")]
Preferences = Annotated[
    str | None, Option("--preferences", metavar="P", help="complete (the default) or truncated rankings.")
]
Specs = Annotated[
    list[str] | None,
    Option(
        "--spec",
        metavar="NAME",
        help="A spec, by name or as file.py:function. Repeatable. "
        "[default: stability, anonymity, strategyproofness]",
    ),
]
Coalition = Annotated[
    int | None,
    Option("--coalition", metavar="K", help="The largest group for group-strategyproofness. [default: 2]"),
]
Timeout = Annotated[
    float | None,
    Option("--timeout", metavar="SECONDS", callback=_start_clock, help="Stop and report after this long."),
]
CallTimeout = Annotated[
    float | None,
    Option(
        "--call-timeout", metavar="SECONDS", help="How long one call of a mechanism may take. [default: 10]"
    ),
]
Jobs = Annotated[int, Option("--jobs", metavar="N", help="How many local processes to use.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Checkpoint = Annotated[
    Path | None, Option("--checkpoint", metavar="DIR", help="Keep finished work here, and resume from it.")
]
EmitSmt2 = Annotated[
    Path | None, Option("--emit-smt2", metavar="DIR", help="Write each query behind a verdict as SMT-LIB.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Html = Annotated[Path | None, Option("--html", metavar="FILE", help="Also write a self-contained web page.")]
Latex = Annotated[Path | None, Option("--latex", metavar="FILE", help="Also write the tables as LaTeX.")]
