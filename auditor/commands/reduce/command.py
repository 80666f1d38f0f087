"""`auditor reduce`."""

from typing import Any

from auditor.commands import options
from auditor.commands.options import REQUIRED, Given, Option, argument, command


@command(
    argument("mechanism", "MECHANISM", options.MECHANISM_HELP),
    options.GOODS,
    Option("-t", "T", "The fewest users of an offered good. Then n = u = 2t - 1.", int, REQUIRED),
    options.PREFERENCES,
    options.TRUST,
    *options.TIME_LIMITS,
    *options.REPORTS,
    place=4,
    can_replay=lambda result: result.exit_code == 1,
)
def run(given: Given) -> Any:
    """What does Gibbard-Satterthwaite say about a mechanism?

    With n = u = 2t - 1 agents, a stable mechanism is a voting rule. This checks each premise of the
    theorem, and then builds the manipulation that it promises.
    """
    from auditor.commands.reduce.api import reduce

    return reduce(**given)
