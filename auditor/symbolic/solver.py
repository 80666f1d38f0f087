"""The one door to z3: nothing else calls `check()`.

z3 answers `unknown` on a time-out and on Ctrl-C, and may ignore an interrupt altogether. So
`unknown` becomes an exception here, and long solving belongs inside a sandbox.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import z3

from auditor.model.formula import Algebra, evaluate
from auditor.model.scope import Scope
from auditor.runtime.alarm import Alarm
from auditor.runtime.budget import OUT_OF_TIME, Budget, OutOfTime, Undecided
from auditor.runtime.files import write_text

EFFORT = 5_000_000
"""A fraction of a second, counted in z3's own steps so that a busy machine gives the same report."""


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


def in_scope(scope: Scope, n: Any, t: Any, u: Any) -> list[Any]:
    """The assertions that the integer terms n, t and u lie in the scope."""
    values = {"g": scope.g, "n": n, "t": t, "u": u}
    spans = [(n, scope.n), (t, scope.t), (u, scope.u)]
    conditions = [term >= span.low for term, span in spans]
    conditions += [term <= span.high for term, span in spans if span.bounded]
    if scope.region:
        conditions.append(evaluate(scope.region.formula, lambda what: values[what.kind], Z3))
    return conditions


def satisfiable(solver: Any, budget: Budget, *assumptions: Any) -> bool:
    """Whether the solver's assertions have a model. Raises `Undecided` unless z3 is sure."""
    budget.check()
    # z3's own `timeout` is not used. Its timer can miss the end of a query, which then lasts for the whole
    # limit (under Wine, every other query does), and it stays set for the solver's later queries.
    alarm = Alarm(budget.deadline, solver.ctx.interrupt)
    try:
        with alarm:
            answer = solver.check(*assumptions)
    finally:
        if alarm.rang:
            # An interrupt that comes just after a query cancels whatever z3 does next, until a query starts.
            z3.SimpleSolver(solver.ctx).check()
    if answer != z3.unknown and not alarm.rang:
        return bool(answer == z3.sat)
    reason = solver.reason_unknown()
    if "keyboard" in reason:
        raise KeyboardInterrupt
    if alarm.rang or budget.left < 0.05:
        raise OutOfTime(OUT_OF_TIME)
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


@dataclass(frozen=True)
class QueryRunner:
    """Runs the queries about existence, within a budget and perhaps a limit on the effort."""

    budget: Budget
    folder: Path | None = None
    """Where the queries behind a verdict are written."""
    effort: int = 0
    """The limit on each query, or 0 for none."""

    def solve(self, solver: Any, *extra: Any) -> bool | None:
        """Whether there is a model. None means that limited effort was not enough."""
        solver.set(rlimit=self.effort)
        try:
            return satisfiable(solver, self.budget, *extra)
        except Undecided as error:
            if isinstance(error, OutOfTime) or not self.effort:
                raise
            return None

    def solve_on_record(
        self, solver: Any, name: str, comment: str, answer: bool | None = None
    ) -> bool | None:
        """Solve, unless the answer is known. The query is written first, so that it outlasts a time-out."""
        assertions = list(solver.assertions()) if self.folder else []
        if answer is None:
            self.record(assertions, name, comment, None)
            answer = self.solve(solver)
        self.record(assertions, name, comment, answer)
        return answer

    def record(self, assertions: list[Any], name: str, comment: str, answer: bool | None) -> None:
        if self.folder:
            status = {None: "unknown", True: "sat", False: "unsat"}[answer]
            path = self.folder / f"exists-{name}.smt2"
            write_smt2(path, assertions, logic="ALL", status=status, comment=comment)

    def limited(self) -> "QueryRunner":
        """A runner that gives up quickly and writes nothing, for work that no verdict needs."""
        return QueryRunner(self.budget, None, EFFORT)
