"""`auditor where`."""

from dataclasses import replace
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, argument, command


@command(
    argument("mechanism", "MECHANISM", options.MECHANISM_HELP),
    replace(
        options.GOODS,
        help="The number of goods, or a range such as 3..6. [default: as declared, or 3]",
        kind=str,
        default=None,
    ),
    *options.SPECS,
    options.PREFERENCES,
    replace(options.T, help="The rows of the grid. [default: 1..5]"),
    replace(options.U, help="The columns of the grid. [default: 1..13, or more as g and t grow]"),
    options.PROVER,
    options.ASSUME_RETURNS,
    options.TRUST,
    *options.TIME_LIMITS,
    *options.REPORTS,
    place=2,
)
def run(given: Given) -> Any:
    """For which t and u does a spec hold for every n?

    It decides a grid, fits a region to it, and proves the region for all t and u, beyond the grid too.
    With several specs, the region is where all of them hold.
    """
    from auditor.commands.where.api import where

    return where(**given)
