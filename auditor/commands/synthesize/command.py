"""`auditor synthesize`."""

from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, Option, command, output_file


@command(
    *options.required(options.GOODS, *options.NTU),
    *options.DOMAIN,
    *options.SPECS,
    options.switch("--minimize", "If impossible, shrink the proof until no profile can be spared."),
    output_file("--save", "If possible, write the mechanism as a .json table."),
    output_file("--graph", "If impossible, write the proof as .dot or .graphml."),
    *options.CHECKS,
    options.TIMEOUT,
    Option("--cell-timeout", "SECONDS", "Give up on a cell after this long.", float),
    *options.WORKERS,
    *options.REPORTS,
    place=5,
)
def run(given: Given) -> Any:
    """Can any mechanism meet the specs?

    One n, t and u gives a mechanism or a proof that there is none. Ranges give a map.
    """
    from auditor.commands.synthesize.api import synthesize

    return synthesize(**given)
