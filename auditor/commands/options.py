"""How a command declares its options, and the options that several commands share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

Given = dict[str, Any]
"""The options that have a value, by the names that the library function gives them, and `progress`."""
Run = Callable[[Given], Any]

REQUIRED = ...


@dataclass(frozen=True)
class Option:
    """One option of the command line. Without flags it is a positional argument."""

    flags: str
    """Its spellings, separated by spaces."""
    metavar: str | None
    help: str | Callable[[], str]
    """A function is called only when this help is shown, so it may import the library."""
    kind: Any = str
    default: Any = None
    name: str = ""
    """The name of its value, where that is not the first flag's."""
    writes: Literal["file", "folder"] | None = None
    """Marks an output, which must not overwrite any input of the run."""
    content: Callable[[Any, Path], str | None] | None = None
    """From the result and the path, the text of the file, or None if the result has nothing for it.

    The command line writes such a file after the work. Any other output is left to the library function.
    """
    check: Callable[[Path, Given], None] | None = None
    """Refuses a file with `content` that does not go with the other options, before any work is done."""

    @property
    def key(self) -> str:
        return self.name or self.flags.replace("/", " ").split()[0].lstrip("-").replace("-", "_")


@dataclass(frozen=True)
class Command:
    run: Run
    """Calls the library function, and returns its `Result`. Its docstring is the command's help."""
    options: tuple[Option, ...]
    place: int
    """Where `auditor --help` lists it."""
    can_replay: Callable[[Any], bool]
    """Whether a result has a witness, so that its report ends with the commands that replay it."""


def command(
    *options: Option, place: int = 100, can_replay: Callable[[Any], bool] = lambda _: False
) -> Callable[[Run], Command]:
    """Declare a command. Its help lists the options in this order."""
    return lambda run: Command(run, options, place, can_replay)


def argument(name: str, metavar: str, help: str, kind: Any = str) -> Option:
    return Option("", metavar, help, kind, REQUIRED, name)


def switch(flag: str, help: str) -> Option:
    return Option(flag, None, help, bool, False)


def output_file(flag: str, help: str, **fields: Any) -> Option:
    return Option(flag, "FILE", help, Path, writes="file", **fields)


def required(*options: Option) -> list[Option]:
    return [replace(each, default=REQUIRED) for each in options]


def _json_report(result: Any, _: Path) -> str:
    from auditor.model.json_parts import json_text

    return json_text(result.to_json())


MECHANISM_HELP = "A name from `auditor list`, file.py, file.py:function, module:function or a saved table."

GOODS = Option("-g --goods", "G", "The number of goods.", int, REQUIRED)
N = Option("-n", "N", "The number of agents, or a range such as 1..6.")
T = Option("-t", "T", "The fewest users of an offered good, or a range.")
U = Option("-u", "U", "The smallest lobby that counts, or a range.")
NTU = (N, T, U)
PREFERENCES = Option(
    "--preferences",
    "P",
    "The rankings that agents may hold and report: complete (the default), truncated, top-K, "
    "single-peaked, or those in a ballots file.",
)
DOMAIN = (Option("--region", "EXPR", "A condition such as 'u >= 2*t - 1'."), PREFERENCES)
SPECS = (
    Option(
        "--spec",
        "NAME",
        "A spec, by name or as file.py:function. Repeatable. "
        "[default: stability, anonymity, strategyproofness]",
        list[str],
        name="specs",
    ),
    Option("--coalition", "K", "The largest group for group-strategyproofness. [default: 2]", int),
)
ASSUME_RETURNS = switch(
    "--assume-returns", "Take on trust that code which the prover cannot see into returns."
)

TRUST = Option(
    "--trust",
    "MODULE",
    "Take on trust that this module is deterministic and keeps no state. Repeatable.",
    list[str],
)
PROVER = Option("--engine", "ENGINE", "auto, z3, tiling or both.", default="auto")

TIMEOUT = Option("--timeout", "SECONDS", "Stop and report after this long.", float)
TIME_LIMITS = (
    TIMEOUT,
    Option("--call-timeout", "SECONDS", "How long one call of a mechanism may take. [default: 10]", float),
)
JOBS = Option("--jobs", "N", "How many local processes to use.", int, 1)
CHECKPOINT = Option(
    "--checkpoint", "DIR", "Keep finished work here, and resume from it.", Path, writes="folder"
)
WORKERS = (JOBS, Option("--scheduler", "ADDRESS", "Run on the Dask cluster at this address."), CHECKPOINT)

EMIT_SMT2 = Option(
    "--emit-smt2", "DIR", "Write each query behind a verdict as SMT-LIB.", Path, writes="folder"
)
CHECKS = (
    output_file("--dimacs", "Write the formula as DIMACS."),
    output_file("--drat", "If the formula has no model, write a DRAT proof of that."),
    output_file("--emit-lean", "Write the result as a theorem with a proof, which Lean 4 checks."),
)
JSON = switch("--json", "Print one JSON document, and nothing else.")
HTML = output_file(
    "--html", "Also write a self-contained web page.", content=lambda result, _: result.to_html()
)
LATEX = output_file("--latex", "Also write the tables as LaTeX.", content=lambda result, _: result.to_latex())
REPORTS = (JSON, HTML, LATEX)
SAVE = output_file("--save", "Also write the JSON report.", content=_json_report)


def _format_help() -> str:
    from auditor.ballots.formats import all_formats

    return f"One of {', '.join(each.name for each in all_formats())}. [default: detect]"


BALLOTS = (
    Option(
        "--columns",
        "COLUMNS",
        "The columns that hold rankings: 2-5, B:E, headings or a question. Repeatable.",
        list[str],
    ),
    Option("--layout", "L", "How a table holds the rankings: names, ranks, list, long or marks."),
    Option("--highest-first", None, "The numbers are points: the highest is the best.", bool, default=False),
    Option("--transpose", None, "The table has a column for each agent.", bool, default=False),
    Option("--header/--no-header", None, "Whether a table has a row of headings. [default: detect]", bool),
    Option("--count-column", "COLUMN", "The column with each row's number of agents, or none."),
    Option("--repeats", "WHICH", "Of several answers with one id, count only the latest or the first."),
    Option("--id-column", "COLUMN", "The column that says whose answer a row is. [default: detect]"),
    Option("--unranked", "TEXT", "A cell that means no choice, such as 0. Repeatable.", list[str]),
    Option("--keep", "TEXT", "A good or an agent that does not look like one. Repeatable.", list[str]),
    Option("--tie-mark", "TEXT", "What stands between goods that share a rank, such as /."),
    Option("--ties", "HOW", "cut a ballot at its first tie, refuse ties, or break them.", default="cut"),
    Option("--encoding", "NAME", "The file's encoding, such as cp1250."),
    Option("--sheet", "NAME", "The sheet of a workbook."),
    Option("--witness", "SPEC", "Which witness of a saved report to read."),
    Option("--format", "F", _format_help),
)


def take_ballot_options(given: Given) -> Given:
    """Remove the options that belong to `read_ballots`, and return those that the user changed."""
    values = ((each, given.pop(each.key, None)) for each in BALLOTS)
    return {each.key: value for each, value in values if value != each.default}
