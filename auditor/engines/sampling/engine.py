"""Rounds of random search, taking the specs in turn so that each gets its share of the time."""

from dataclasses import replace
from itertools import count

from auditor.engines.job import Job
from auditor.engines.sampling.search import search
from auditor.model.result import SpecResult, Verdict
from auditor.model.witness import MechanismError, Witness
from auditor.runtime.budget import INTERRUPTED, OutOfTime, Progress, Undecided

ENGINE = "random"
ROUNDS = 10
EXAMPLES_PER_ROUND = 200
WIND_DOWN_SECONDS = 0.5


def search_scope(job: Job, *, seed: int, rounds: int | None = ROUNDS) -> list[SpecResult]:
    """With `rounds` None, the search goes on until the budget is spent."""
    witnesses: dict[str, Witness] = {}
    tried = dict.fromkeys((spec.name for spec in job.specs), 0)
    # The search stops itself a little early, so that a witness in mid-shrink is not lost.
    soft = replace(job.budget, deadline=job.budget.deadline - min(WIND_DOWN_SECONDS, job.budget.left / 4))
    failure, reason = None, ""
    try:
        for number in count() if rounds is None else range(rounds):
            if not soft.left or len(witnesses) == len(job.specs):
                break
            for spec in (spec for spec in job.specs if spec.name not in witnesses):
                job.progress(Progress("Searching at random", sum(tried.values())))
                arguments = job.mechanism, spec, job.scope, f"{seed}/{number}", EXAMPLES_PER_ROUND, soft
                profiles, witness = job.sandbox.run(job.budget, search, *arguments)
                tried[spec.name] += profiles
                if witness:
                    witnesses[spec.name] = witness
    except MechanismError as error:
        failure = error.failure
    except OutOfTime:
        pass
    except Undecided as stop:
        reason = str(stop)
    except KeyboardInterrupt:
        reason = INTERRUPTED

    results = []
    for spec in job.specs:
        if witness := witnesses.get(spec.name):
            note = f"Found by random search with --seed {seed}."
            results.append(job.result(spec, Verdict.VIOLATED, ENGINE, witness=witness, notes=(note,)))
        elif failure:
            results.append(job.result(spec, Verdict.ERROR, ENGINE, failure=failure))
        else:
            why = reason or f"a random search with --seed {seed} found no violation, which proves nothing"
            results.append(
                job.result(spec, Verdict.INCONCLUSIVE, ENGINE, reason=why, profiles=tried[spec.name])
            )
    return results
