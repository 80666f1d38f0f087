"""The checked table of a mechanism. `explain` shows it, and `audit --emit-lean` proves a theorem about it."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from auditor.commands.explain.merging import merged
from auditor.commands.explain.result import ExplainResult, Missing, Row
from auditor.engines.job import Stop
from auditor.engines.tiling.covering import cover
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.sandbox import Sandbox

RANDOM_CASES = 300


def tabulate(mechanism: LoadedMechanism, scope: Scope, sandbox: Sandbox, budget: Budget) -> ExplainResult:
    """Whatever keeps the table from covering the scope is in the result's `missing`."""
    mechanism.adapt(complete=scope.rankings.complete)
    nothing, trust = ExplainResult(mechanism=mechanism.reference, scope=scope), mechanism.trust
    if trust.cause:
        flags = " ".join(f"--trust {name}" for name in trust.modules)
        advice = f". If that code is deterministic and keeps no state, give {flags}" if flags else ""
        return replace(nothing, missing=(Missing(trust.cause + advice),))
    with Stop() as stop:
        return replace(sandbox.run(budget, _table, mechanism, scope, budget), trusts=trust.modules)
    if stop.failure:
        return replace(
            nothing, missing=(Missing(f"the mechanism {stop.failure.message}", stop.failure.case),)
        )
    return replace(nothing, missing=(Missing(stop.reason),))


def _table(mechanism: LoadedMechanism, scope: Scope, budget: Budget) -> ExplainResult:
    tiling = cover(mechanism, scope, budget)
    rows, cases = merged(tiling.tiles, scope, budget)
    spans = {name: getattr(scope, name) for name in tiling.limited}
    if any(span.low > tiling.limit for span in spans.values()):
        raise Undecided(f"the mechanism may round or overflow above {tiling.limit:,}")
    cut = {name: span.up_to(tiling.limit) for name, span in spans.items() if span.up_to(tiling.limit) != span}
    scope = replace(scope, **cut)
    note = f"The scope ends at {tiling.limit:,}, because beyond that the code may round or overflow."
    gaps = {tile.gap: tile.sample for tile in reversed(tiling.tiles) if tile.gap}
    return ExplainResult(
        mechanism=mechanism.reference,
        scope=scope,
        cases=tuple(rows),
        missing=tuple(
            Missing(f"the mechanism {text}" + (f" ({file}, line {line})" if file else ""), case)
            for ((file, line), text, *_), case in gaps.items()
        ),
        tiles=len(tiling.tiles),
        calls=_compare(mechanism, rows, list(filter(scope.contains, [*cases, *_near(cases, scope)]))),
        notes=(note,) if cut else (),
    )


def _near(cases: Sequence[Case], scope: Scope) -> Iterator[Case]:
    """Multiples of the cases, with a few agents more."""
    chance = random.Random(0)
    for case in chance.choices(cases, k=RANDOM_CASES):
        factor = chance.choice((1, 1, 2, 7, 100))
        runs = [(ranking, factor * count) for ranking, count in case.profile.runs]
        runs += [(scope.rankings.sample(chance), chance.randint(1, 3)) for _ in range(chance.randint(0, 3))]
        t, u = (x if span.single else x * factor for x, span in ((case.t, scope.t), (case.u, scope.u)))
        yield Case(case.g, t, u, Profile(runs))


def _compare(mechanism: LoadedMechanism, rows: Sequence[Row], cases: Sequence[Case]) -> int:
    """Run the conditions, in the very words that are printed, beside plain calls. Return how many."""
    conditions, calls = [(compile(row.condition, "<table>", "eval"), row.menu) for row in rows], 0
    for case in dict.fromkeys(cases):
        problem = problem_of(case)
        names = {x: getattr(problem, x) for x in ("n", "t", "u", "demand", "first_choices", "count")}
        for condition, menu in conditions:
            if eval(condition, names):
                if mechanism.call(case) != menu:
                    raise Undecided("a plain call of the mechanism gave another menu than its tiles")
                calls += 1
                break
    return calls
