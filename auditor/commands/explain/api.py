"""`explain`: what does a mechanism do?"""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.commands.explain.plugin import plugin_text
from auditor.commands.explain.result import ExplainResult, Plane, row_for
from auditor.commands.explain.table import tabulate
from auditor.model.errors import InputError
from auditor.model.profile import Case, Profile
from auditor.model.scope import SpanLike
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import MechanismLike
from auditor.plugins.trust.assessment import Modules
from auditor.runtime.budget import Budget, OnProgress, Progress, ignore_progress
from auditor.runtime.files import write_text
from auditor.runtime.overwriting import protecting
from auditor.runtime.sandbox import Sandbox, printed_notice
from auditor.symbolic.scopes import audit_scope, declaration_notices, domain_notices

SECONDS = 120.0
PLANE_STEPS = 20


@protecting("save")
def explain(
    mechanism: MechanismLike,
    *,
    g: int | None = None,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: Any = None,
    trust: Modules = None,
    save: Path | str | None = None,
    timeout: float | None = None,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> ExplainResult:
    """Write a mechanism as a table of cases. `save` names a .py file for that table as a plugin."""
    start = time.monotonic()
    if save is not None and Path(save).suffix != ".py":
        raise InputError(f"--save writes a Python plugin, so its file must end in .py, got {str(save)!r}")
    loaded = LoadedMechanism.of(mechanism, trusted=trust)
    budget = Budget.of(SECONDS if timeout is None else timeout, call_timeout)
    scope = audit_scope([loaded], g=g, n=n, t=t, u=u, region=region, preferences=preferences, timeout=timeout)
    progress(Progress("Finding the cases", 0, 1))
    with Sandbox(loaded) as sandbox:
        result = tabulate(loaded, scope, sandbox, budget)
    notices = [*domain_notices(scope), *declaration_notices(loaded, scope), *printed_notice(sandbox.printed)]
    if save is not None and result.complete:
        write_text(Path(save), plugin_text(result))
        result = replace(result, files=(("save", str(save)),))
    elif save is not None:
        notices.append(f"{save} was not written, because the table does not cover the scope.")
    return replace(result, plane=_plane(result), notices=tuple(notices), seconds=time.monotonic() - start)


def _plane(result: ExplainResult) -> Plane | None:
    scope = result.scope
    if not (scope.g == 2 and scope.rankings.complete and scope.t.single and scope.u.single and result.cases):
        return None
    t, u = scope.t.low, scope.u.low
    last = scope.n.high if scope.n.high else max(2 * t + 2, u + 2, scope.n.low + 2)
    counts = range(0, last + 1, math.ceil(last / PLANE_STEPS))
    cases = [
        [Case(2, t, u, Profile([run for run in (((1, 2), x), ((2, 1), y)) if run[1]])) for x in counts]
        for y in counts
    ]
    rows = (tuple(row_for(result.cases, x) if scope.contains(x) else None for x in line) for line in cases)
    return Plane(counts, tuple(rows))
