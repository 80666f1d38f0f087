"""The reduction as a quick way for `audit` to reach a witness."""

from dataclasses import replace

from auditor.commands.reduce.result import theorem_applies
from auditor.engines.confirm import confirm
from auditor.engines.job import Job
from auditor.engines.reduction.construction import construct
from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.region import Region
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Witness
from auditor.symbolic.scopes import first_parameters


def shortcut(job: Job) -> dict[str, Witness]:
    """Confirmed witnesses by spec name, from the smallest slice n = u = 2t - 1 in the scope, if any.

    It may raise `MechanismError`, `Undecided` or `KeyboardInterrupt`.
    """
    t = smallest_slice(job.scope)
    if t is None or job.scope.ballots:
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


def smallest_slice(scope: Scope) -> int | None:
    """The least t for which the theorem applies and n = u = 2t - 1 lies in the scope."""
    low = max(2, scope.t.low, scope.n.low // 2 + 1, scope.u.low // 2 + 1)
    size = 2 * low - 1
    if not theorem_applies(scope.g, low) or low not in scope.t or size not in scope.n or size not in scope.u:
        return None
    if scope.region is None or scope.admits(size, low, size):
        return low
    # A region may admit a slice only for large t, or never, so counting up would not end.
    slices = Region(f"({scope.region.text}) and t >= 2 and n == u == 2*t - 1")
    try:
        return first_parameters(replace(scope, region=slices))[1]
    except InputError:
        return None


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
