"""A few plain calls of a mechanism, which check the finding that it changes nothing that outlives a call."""

import contextlib
import time
from dataclasses import replace
from itertools import islice, product
from random import Random

from auditor.engines.job import Job, Stop
from auditor.model.errors import InputError
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.trust.snapshot import Snapshot
from auditor.plugins.trust.survey import Survey
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import Sandbox
from auditor.symbolic.scopes import first_parameters

_CASES = 8
_CPU_SECONDS = 0.2
"""After this long, no further call begins."""
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 5.0


def put_on_trial(job: Job) -> None:
    """Withdraw the trust in a mechanism that is seen to keep state. A trial that is cut short shows nothing.

    It needs a new process, since a table that the engines' calls have filled may change no further.
    """
    mechanism, trust = job.mechanism, job.mechanism.trust
    if trust.cause or not trust.reaches_state or job.scope.g in mechanism.tried:
        return
    vars(mechanism)["tried"] = (*mechanism.tried, job.scope.g)
    budget = Budget.of(min(_MOST_SECONDS, max(_LEAST_SECONDS, job.budget.left)), job.budget.call_seconds)
    with Stop(), contextlib.suppress(InputError), Sandbox(mechanism) as sandbox:
        if cause := sandbox.run(budget, _first_change, mechanism, _cases(job.scope)):
            vars(mechanism)["trust"] = replace(trust, cause=cause, opaque=cause, modules=())


def _cases(scope: Scope) -> list[Case]:
    """Small cases of the scope, the same in every run."""
    chance, cases = Random(0), []
    near = product(islice(scope.n, 6), islice(scope.t, 3), islice(scope.u, 3))
    points = [point for point in near if scope.admits(*point)] or [first_parameters(scope)]
    for n, t, u in chance.choices(points, k=_CASES):
        runs = [(scope.rankings.sample(chance), (n + part) // 4) for part in range(4)]
        cases.append(Case(g=scope.g, t=t, u=u, profile=Profile(runs)))
    return cases


def _first_change(mechanism: LoadedMechanism, cases: list[Case]) -> str | None:
    # The user's own containers run code when they are read. If that fails, nothing has been shown.
    with contextlib.suppress(Exception):
        snapshot = Snapshot(Survey(mechanism.function, mechanism.trusted))
        until = time.process_time() + _CPU_SECONDS
        for case in cases:
            for _ in range(2):  # The second call gets the results that the first has cached.
                with contextlib.suppress(MechanismError):  # Failures are for the engines to report.
                    mechanism.call(case)
                if cause := snapshot.change():
                    return cause
            if time.process_time() > until:
                break
    return None
