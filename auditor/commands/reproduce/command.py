"""`auditor reproduce`."""

from typing import Any

from auditor.commands.options import JOBS, REPORTS, TIMEOUT, Given, Option, command

ONLY_HELP = "A result (lemma-4.4, or 4.4) or a part (lower-bounds, greedy, ...). Repeatable."


@command(Option("--only", "NAME", ONLY_HELP, list[str]), TIMEOUT, JOBS, *REPORTS, place=8)
def run(given: Given) -> Any:
    """Do the paper's results check out?

    Every row is computed, and says how far its check goes. A misprint whose conclusion stands is
    shown, and leaves the exit code at 0.
    """
    from auditor.commands.reproduce.api import reproduce

    return reproduce(**given)
