"""`reproduce`: do the paper's results check out?"""

import time
from collections.abc import Iterable
from dataclasses import replace

from auditor.commands.reproduce.claim import Claim, Refuted, Unsettled
from auditor.commands.reproduce.parts import (
    game,
    greedy,
    incentives,
    lower_bounds,
    matrices,
    reductions,
    structure,
    upper_bounds,
)
from auditor.commands.reproduce.result import Difference, Outcome, ReproduceResult, Row
from auditor.model.errors import AuditorError, InputError, unknown_name
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, Progress, Undecided, ignore_progress
from auditor.runtime.pool import Pool, Workers

DEFAULT_SECONDS = 600.0
PARTS = (lower_bounds, upper_bounds, greedy, incentives, reductions, matrices, structure, game)
"""In the order of the table."""


def reproduce(
    *,
    only: str | Iterable[str] | None = None,
    timeout: float | None = None,
    jobs: int = 1,
    progress: OnProgress = ignore_progress,
) -> ReproduceResult:
    """Check each result of the paper, or `only` those named by key, number or part.

    Bad options raise `InputError`. After the time limit (ten minutes unless given) or Ctrl-C, the
    rows that are not finished are inconclusive.
    """
    start = time.monotonic()
    chosen, workers = claims(only), Workers.of(jobs=jobs)
    budget = Budget.of(DEFAULT_SECONDS if timeout is None else timeout)
    rows: dict[int, Row] = {}
    stopped = ""

    def report() -> None:
        if waiting := [each for index, each in enumerate(chosen) if index not in rows]:
            progress(Progress(f"Checking {waiting[0].row.source}", len(rows), len(chosen)))

    try:
        with Pool(workers, budget, shared=chosen) as pool:
            report()
            for index, row in pool.unordered(_checked, [(each,) for each in chosen]):
                rows[index] = _ended_by(row, chosen[index]) if isinstance(row, AuditorError) else row
                report()
    except Undecided as error:
        stopped = str(error)
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    return ReproduceResult(
        rows=tuple(rows.get(i) or replace(each.row, reason=stopped) for i, each in enumerate(chosen)),
        seconds=time.monotonic() - start,
    )


def claims(only: str | Iterable[str] | None = None) -> list[Claim]:
    """The claims that `only` names, by key (lemma-4.4), by number (4.4) or by part (greedy)."""
    known = [each for part in PARTS for each in vars(part).values() if isinstance(each, Claim)]
    if only is None:
        return known
    asked = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    if not asked:
        raise InputError("only names no result: leave it out to check all of them")
    wanted = {"-".join(str(name).lower().split()) for name in asked}
    if strange := sorted(wanted.difference(*map(_names, known))):
        raise unknown_name(
            "result", strange[0], {name for each in known for name in (each.key, each.row.part)}
        )
    return [each for each in known if wanted & _names(each)]


def _names(claim: Claim) -> set[str]:
    kind, _, number = claim.key.partition("-")
    # Sections and tables are numbered apart from the results.
    return {claim.key, claim.row.part} | (set() if kind in ("sec", "table") else {number})


def _checked(claim: Claim) -> Row:
    start, row = time.monotonic(), claim.row
    findings: list[str | Difference] = []
    try:
        findings.extend(claim.check())  # A list keeps the items that it got before an error.
    except (Refuted, Unsettled) as error:
        row = _ended_by(error, claim)
    else:
        # A difference says that the conclusion stands, which is known only now.
        differences = tuple(each for each in findings if isinstance(each, Difference))
        amended = any(each.in_statement for each in differences)
        row = replace(row, verdict=Outcome.CORRECTED if amended else Outcome.HOLDS, differences=differences)
    evidence = tuple(each for each in findings if isinstance(each, str))
    return replace(row, evidence=evidence, seconds=time.monotonic() - start)


def _ended_by(error: Exception, claim: Claim) -> Row:
    if isinstance(error, Unsettled | Undecided):
        return replace(claim.row, reason=str(error))
    verdict = Outcome.VIOLATED if isinstance(error, Refuted) else Outcome.ERROR
    return replace(claim.row, verdict=verdict, reason=str(error))
