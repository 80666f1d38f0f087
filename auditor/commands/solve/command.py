"""`auditor solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, Option, argument, command, output_file, switch


def _check_assignments(_: Path, given: Given) -> None:
    from auditor.model.errors import InputError
    from auditor.model.scope import Span

    if not all(Span.of(name, given[name]).single for name in "tu" if name in given):
        raise InputError("--assignments needs one t and one u, not a range")


def _assignments(result: Any, _: Path) -> str | None:
    from auditor.commands.solve.assignments import assignments_csv

    outcome = result.answers[0].outcome
    return assignments_csv(result, outcome.menu) if outcome else None


def _preflib(result: Any, path: Path) -> str:
    from auditor.ballots.export import export_text

    return export_text(result.ballots, file_name=path.name)


@command(
    argument("file", "FILE", "PrefLib, CSV, TSV, xlsx, JSON, or lines such as '3: Art > Music'.", Path),
    *options.required(options.T),
    replace(options.U, help=f"{options.U.help} [default: the smallest from T up that has a stable menu]"),
    switch("--best", "Find the stable menu with the best total rank. Without -u, this is the default."),
    Option("--require", "NAMES", "Offer these, however few users they have. Repeatable.", list[str]),
    Option("--exclude", "NAMES", "Strike these from the ballots. Repeatable.", list[str]),
    Option("--minimum", "NAME=K", "This good needs K users in place of T. Repeatable.", list[str]),
    Option("--max-goods", "K", "Offer at most K goods in all.", int),
    Option("--not-both", "NAMES", "Offer at most one of these, such as 'Art, Music'. Repeatable.", list[str]),
    switch("--all", "List every stable menu."),
    Option("--mechanism", "MECHANISM", f"Let it choose. {options.MECHANISM_HELP}"),
    Option("--menu", "NAMES", "Judge your own menu, such as 'Art, Music'. Repeatable.", list[str]),
    Option("--limit", "N", "The most menus that --all lists.", int, 10_000),
    switch("--class-lists", "End the report with a list of the users of each good."),
    output_file(
        "--assignments", "Write each agent's good as CSV.", content=_assignments, check=_check_assignments
    ),
    output_file("--preflib", "Write the ballots, as read, for PrefLib (.soi).", content=_preflib),
    *options.BALLOTS,
    replace(options.TIMEOUT, help=f"{options.TIMEOUT.help} [default: 100]"),
    *options.TIME_LIMITS[1:],
    *options.REPORTS,
    place=7,
)
def run(given: Given) -> Any:
    """Which menu should we offer, given these ballots?"""
    from auditor.ballots.api import read_ballots
    from auditor.commands.solve.api import solve

    ballots = read_ballots(given.pop("file"), **options.take_ballot_options(given))
    return solve(ballots, **given)
