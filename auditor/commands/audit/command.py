"""`auditor audit`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, Option, argument, command, output_file, switch


def _audits(result: Any) -> Any:
    """The audits of a comparison, or else the one audit."""
    return getattr(result, "audits", (result,))


def _tests(result: Any, _: Path) -> str | None:
    return "\n\n".join(filter(None, (each.as_test() for each in _audits(result)))) or None


def _preflib(result: Any, path: Path) -> str | None:
    from auditor.ballots.export import export_text

    failed = (audit for audit in _audits(result) if any(each.witness for each in audit.results))
    return next((export_text(audit, file_name=path.name) for audit in failed), None)


def _can_replay(result: Any) -> bool:
    return any(each.witness or each.failure for audit in _audits(result) for each in audit.results)


@command(
    argument("mechanisms", "MECHANISM...", options.MECHANISM_HELP, list[str]),
    replace(
        options.GOODS,
        help="The number of goods, or a range such as 3..6. [default: as declared, or 3]",
        kind=str,
        default=None,
    ),
    *options.NTU,
    *options.DOMAIN,
    *options.SPECS,
    Option("--engine", "ENGINE", "auto, exhaustive, z3, tiling, both or random.", default="auto"),
    switch("--count", "Enumerate, and count every profile with a violation."),
    switch("--witnesses", "After a matrix of mechanisms by specs, also tell each witness."),
    Option("--seed", "SEED", "The seed of the random search.", int, 0),
    options.ASSUME_RETURNS,
    options.TRUST,
    *options.TIME_LIMITS,
    *options.WORKERS,
    options.JSON,
    options.SAVE,
    options.HTML,
    options.LATEX,
    options.EMIT_SMT2,
    output_file("--emit-lean", "Write the mechanism's table and its verdicts as a theorem for Lean 4."),
    output_file("--emit-test", "Also write each witness as a pytest function.", content=_tests),
    output_file("--preflib", "Also write the first witness's profile for PrefLib (.soi).", content=_preflib),
    Option("--profile", "FILE", "Audit on these real ballots, read with the options below.", Path),
    *options.BALLOTS,
    place=1,
    can_replay=_can_replay,
)
def run(given: Given) -> Any:
    """Does a mechanism meet the specs?

    Without -n, the question is about every number of agents. Several mechanisms give one table, which
    is a matrix for more than three specs. `--spec all` names every built-in spec.
    """
    from auditor.ballots.source import flag
    from auditor.commands.audit.api import audit, compare
    from auditor.model.errors import InputError

    mechanisms, reading = given.pop("mechanisms"), options.take_ballot_options(given)
    if "profile" in given:
        from auditor.ballots.api import read_ballots

        given["profile"] = read_ballots(given["profile"], **reading)
    elif reading:
        raise InputError(f"{flag(*min(reading.items()))} is about a file of ballots, and needs --profile")
    return audit(mechanisms[0], **given) if len(mechanisms) == 1 else compare(mechanisms, **given)
