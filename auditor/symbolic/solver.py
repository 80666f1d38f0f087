"""The one door to z3: nothing else calls `check()`.

z3 answers `unknown` on a time-out and on Ctrl-C, and may ignore its time limit altogether. So
`unknown` becomes an exception here, and long solving belongs inside a sandbox.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import z3

from auditor.model.formula import Algebra, evaluate
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.runtime.files import write_text


def _connective(join: Any, unit: bool) -> Any:
    # SMT-LIB has no `and` or `or` of fewer than two terms.
    return lambda parts: join(*parts) if len(parts) > 1 else z3.BoolSort().cast(parts[0] if parts else unit)


all_of = _connective(z3.And, True)
any_of = _connective(z3.Or, False)

Z3 = Algebra(
    all_of,
    any_of,
    z3.Not,
    z3.If,
    lambda term, divisor: term // divisor if isinstance(term, int) else term / divisor,
)
"""For `specs.formula.evaluate` over integer terms, on which z3's `/` by a positive constant is floor."""


def within(term: Any, span: Span) -> Any:
    bounds: Sequence[Any] = [term >= span.low] + ([] if span.high is None else [term <= span.high])
    return all_of(bounds)


def in_scope(scope: Scope, n: Any, t: Any, u: Any) -> list[Any]:
    """The assertions that the integer terms n, t and u lie in the scope."""
    values = {"g": scope.g, "n": n, "t": t, "u": u}
    conditions = [within(n, scope.n), within(t, scope.t), within(u, scope.u)]
    if scope.region:
        conditions.append(evaluate(scope.region.formula, lambda what: values[what.kind], Z3))
    return conditions


def satisfiable(solver: Any, budget: Budget, *assumptions: Any) -> bool:
    """Whether the solver's assertions have a model. Raises `Undecided` unless z3 is sure."""
    budget.check()
    if math.isfinite(budget.deadline):
        solver.set(timeout=min(2**31, max(1, round(1000 * budget.left))))
    answer = solver.check(*assumptions)
    if answer != z3.unknown:
        return bool(answer == z3.sat)
    reason = solver.reason_unknown()
    if "keyboard" in reason:
        raise KeyboardInterrupt
    if "timeout" in reason or budget.left < 0.05:
        raise OutOfTime("the time limit was reached")
    raise Undecided(f"z3 answered unknown ({reason})")


def write_smt2(path: Path, assertions: Sequence[Any], *, logic: str, status: str, comment: str) -> None:
    """Write a query as standard SMT-LIB 2. `status` is sat, unsat or unknown."""
    context = z3.main_ctx()
    terms = (z3.Ast * len(assertions))(*(term.as_ast() for term in assertions))
    body = z3.Z3_benchmark_to_smtlib_string(
        context.ref(), "", logic, status, "", len(assertions), terms, z3.BoolVal(True).as_ast()
    )
    header = "".join(f"; {line}\n" for line in comment.splitlines())
    write_text(path, header + body.removeprefix("; \n"))
