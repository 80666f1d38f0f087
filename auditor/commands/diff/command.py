"""`auditor diff`."""

from dataclasses import replace
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, argument, command


@command(
    argument("mechanism", "MECHANISM", options.MECHANISM_HELP),
    argument("other", "OTHER", "The mechanism to compare it with."),
    replace(options.GOODS, help="The number of goods. [default: as both declare, or 3]", default=None),
    *options.NTU,
    *options.DOMAIN,
    options.PROVER,
    options.ASSUME_RETURNS,
    options.TRUST,
    *options.TIME_LIMITS,
    *options.REPORTS,
    place=2,
)
def run(given: Given) -> Any:
    """Do two mechanisms ever choose different menus?

    Without -n, the question is about every number of agents.
    """
    from auditor.commands.diff.api import diff

    return diff(**given)
