"""`auditor explain`."""

from dataclasses import replace
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, argument, command, output_file


@command(
    argument("mechanism", "MECHANISM", options.MECHANISM_HELP),
    replace(options.GOODS, help="The number of goods. [default: as declared, or 3]", default=None),
    *options.NTU,
    *options.DOMAIN,
    options.TRUST,
    output_file("--save", "Also write the table as a plugin (.py)."),
    *options.TIME_LIMITS,
    *options.REPORTS,
    place=2,
)
def run(given: Given) -> Any:
    """What does a mechanism do, as a table of cases?

    Without -n, the table is for every number of agents.
    """
    from auditor.commands.explain.api import explain

    return explain(**given)
