"""The reduction as a quick way for `audit` to reach a witness."""

from auditor.engines.confirm import confirm
from auditor.engines.job import Job
from auditor.reduction.construction import construct
from auditor.runtime.budget import Budget
from mechanisms.plugin import Mechanism
from specs.results.reduce import theorem_applies
from specs.scope import Scope, Span
from specs.spec import IncentiveSpec, MenuSpec, Spec
from specs.witness import Witness


def shortcut(job: Job) -> dict[str, Witness]:
    """Confirmed witnesses by spec name, from the smallest slice n = u = 2t - 1 in the scope, if any.

    It may raise `MechanismError`, `Undecided` or `KeyboardInterrupt`.
    """
    t = smallest_slice(job)
    if t is None:
        return {}
    return job.sandbox.run(job.budget, _witnesses, job.mechanism, job.specs, job.scope.g, t)


def unavoidable_note(witness: Witness) -> str | None:
    """What to tell the reader of a manipulation that lies in a slice."""
    in_slice = witness.n == witness.u == 2 * witness.t - 1 and theorem_applies(witness.g, witness.t)
    if witness.misreport is None or not in_slice:
        return None
    return (
        "No stable, anonymous mechanism avoids a manipulation here: at n = u = 2t − 1 it is a voting "
        "rule, and the Gibbard–Satterthwaite theorem applies. `auditor reduce` shows the steps."
    )


def smallest_slice(job: Job) -> int | None:
    """The least t for which the theorem applies and n = u = 2t - 1 lies in the scope."""
    scope = job.scope
    low = max(2, scope.t.low, scope.n.low // 2 + 1, scope.u.low // 2 + 1)
    size = 2 * low - 1
    if not theorem_applies(scope.g, low) or low not in scope.t or size not in scope.n or size not in scope.u:
        return None
    if scope.admits(size, low, size):
        return low
    return job.sandbox.run(job.budget, _smallest_in_region, scope, low, job.budget)


def _smallest_in_region(scope: Scope, low: int, budget: Budget) -> int | None:
    """A region may admit a slice only for large t, or never, so counting up would not end."""
    import z3

    from auditor.runtime.solver import Z3, satisfiable, within
    from specs.formula import evaluate

    t = z3.Int("t")
    values = {"g": z3.IntVal(scope.g), "t": t, "n": 2 * t - 1, "u": 2 * t - 1}
    solver = z3.Solver()
    solver.add(within(t, Span(low, scope.t.high)), within(values["n"], scope.n), within(values["u"], scope.u))
    if scope.region:
        solver.add(evaluate(scope.region.formula, lambda what: values[what.kind], Z3))
    if not satisfiable(solver, budget):
        return None
    high = int(solver.model().eval(t).as_long())
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if satisfiable(solver, budget, t <= middle) else (middle + 1, high)
    return high


def _witnesses(mechanism: Mechanism, specs: tuple[Spec, ...], g: int, t: int) -> dict[str, Witness]:
    *_, findings = construct(mechanism, g, t)
    found = {}
    for spec in specs:
        if isinstance(spec, MenuSpec):
            witness = findings.unstable
        else:
            witness = findings.manipulation if isinstance(spec, IncentiveSpec) else findings.asymmetry
        if witness and spec.is_broken_by(witness):
            found[spec.name] = confirm(mechanism, spec, witness)
    return found
