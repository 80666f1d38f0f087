"""`auditor rate`."""

from dataclasses import replace
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, Option, argument, command, required


@command(
    argument("mechanisms", "MECHANISM...", options.MECHANISM_HELP, list[str]),
    replace(
        options.GOODS,
        help="The number of goods. [default: as in the ballots, as declared, or 3]",
        default=None,
    ),
    *required(
        replace(options.N, help="The number of agents, or a range such as 20..100 for a curve."),
        replace(options.T, help="The fewest users of an offered good."),
        replace(options.U, help="The smallest lobby that counts."),
    ),
    Option("--step", "K", "Take every Kth n of the range.", int, 1),
    options.PREFERENCES,
    *options.SPECS,
    Option(
        "--model",
        "M",
        "impartial, mallows:PHI, urn:ALPHA, euclidean:DIMENSIONS, or a file of ballots to draw from.",
        default="impartial",
    ),
    Option("--samples", "K", "How many profiles to draw for each n.", int, 1000),
    Option("--seed", "SEED", "The seed of the draws.", int, 0),
    *options.TIME_LIMITS,
    Option("--sample-timeout", "SECONDS", "A sample that takes longer is undecided.", float, 60.0),
    options.JOBS,
    *options.REPORTS,
    options.SAVE,
    *options.BALLOTS,
    place=2,
    can_replay=lambda result: any(each.results for each in result.findings),
)
def run(given: Given) -> Any:
    """How often, and how badly, does a mechanism fail?

    Each random profile is audited over every agent and every misreport. Several mechanisms meet the
    same profiles.
    """
    from auditor.ballots.source import flag
    from auditor.commands.rate.api import rate
    from auditor.commands.rate.models import read_model
    from auditor.model.errors import InputError

    reading = options.take_ballot_options(given)
    model = read_model(given.pop("model"), **reading)
    if reading and isinstance(model, str):
        raise InputError(
            f"{flag(*min(reading.items()))} is about a file of ballots, and needs one as --model"
        )
    return rate(given.pop("mechanisms"), model=model, **given)
