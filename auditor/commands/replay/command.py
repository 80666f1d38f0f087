"""`auditor replay`."""

from pathlib import Path
from typing import Any

from auditor.commands.options import REPORTS, TIME_LIMITS, Given, Option, argument, command


@command(
    argument("report", "REPORT.json", "A report of audit, where, rate, diff, reduce or exists.", Path),
    Option("--mechanism", "MECHANISM", "Try this in place of the report's own."),
    Option("--spec", "FILE.py:NAME", "Where a spec of your own is now.", list[str], name="specs"),
    *TIME_LIMITS,
    *REPORTS,
    place=3,
)
def run(given: Given) -> Any:
    """Is a saved witness real, and does it still stand?

    This runs the mechanism that the report names. Exit code 1 means that a witness still stands.
    """
    from auditor.commands.replay.api import replay

    del given["progress"]  # A replay is a few calls, and has none to show.
    return replay(**given)
