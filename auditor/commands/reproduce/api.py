"""`reproduce`: do the paper's results check out?"""

import time
from collections.abc import Iterable
from dataclasses import replace

from auditor.commands.reproduce.catalogue import claims
from auditor.commands.reproduce.claim import Claim, Refuted, Unsettled
from auditor.commands.reproduce.result import Difference, Outcome, ReproduceResult, Row
from auditor.model.errors import AuditorError
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, Progress, Undecided, ignore_progress
from auditor.runtime.pool import Pool, Workers

DEFAULT_SECONDS = 600.0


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
            progress(Progress(f"Checking {waiting[0].source}", len(rows), len(chosen)))

    try:
        with Pool(workers, budget, shared=chosen) as pool:
            report()
            for index, row in pool.unordered(_checked, [(each,) for each in chosen]):
                rows[index] = _stopped_by(row, chosen[index]) if isinstance(row, AuditorError) else row
                report()
    except Undecided as error:
        stopped = str(error)
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    return ReproduceResult(
        rows=tuple(rows.get(i) or _row(each, Outcome.INCONCLUSIVE, stopped) for i, each in enumerate(chosen)),
        seconds=time.monotonic() - start,
    )


def _checked(claim: Claim) -> Row:
    start = time.monotonic()
    evidence: list[str] = []
    differences: list[Difference] = []
    try:
        for finding in claim.check():
            if isinstance(finding, str):
                evidence.append(finding)
            else:
                differences.append(finding)
    except Refuted as error:
        row = _row(claim, Outcome.VIOLATED, str(error))
    except Unsettled as error:
        row = _row(claim, Outcome.INCONCLUSIVE, str(error))
    else:
        amended = any(each.in_statement for each in differences)
        # A difference says that the conclusion stands, which is known only now.
        row = replace(
            _row(claim, Outcome.CORRECTED if amended else Outcome.HOLDS), differences=tuple(differences)
        )
    return replace(row, evidence=tuple(evidence), seconds=time.monotonic() - start)


def _stopped_by(error: AuditorError, claim: Claim) -> Row:
    return _row(claim, Outcome.INCONCLUSIVE if isinstance(error, Undecided) else Outcome.ERROR, str(error))


def _row(claim: Claim, verdict: Outcome, reason: str = "") -> Row:
    return Row(
        key=claim.key,
        part=claim.part,
        source=claim.source,
        claim=claim.statement,
        method=claim.method,
        extent=claim.extent,
        verdict=verdict,
        reason=reason,
    )
