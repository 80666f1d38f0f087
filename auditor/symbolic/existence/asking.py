"""Putting questions to z3: in full, on the record, or with a limit on the effort."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.symbolic.solver import satisfiable, write_smt2

EFFORT = 5_000_000
"""A fraction of a second, counted in z3's own steps so that a busy machine gives the same report."""


@dataclass(frozen=True)
class Asker:
    budget: Budget
    folder: Path | None = None
    """Where the queries behind a verdict are written."""
    effort: int = 0
    """The limit on each query, or 0 for none."""

    def ask(self, solver: Any, *extra: Any) -> bool | None:
        """Whether there is a model. None means that limited effort was not enough."""
        solver.set(rlimit=self.effort)
        try:
            return satisfiable(solver, self.budget, *extra)
        except Undecided as error:
            if isinstance(error, OutOfTime) or not self.effort:
                raise
            return None

    def settle(self, solver: Any, name: str, comment: str) -> bool | None:
        """`ask`, on the record. The query is written first, so that it outlasts a time-out."""
        assertions = list(solver.assertions()) if self.folder else []
        self.record(assertions, name, comment, None)
        answer = self.ask(solver)
        self.record(assertions, name, comment, answer)
        return answer

    def record(self, assertions: list[Any], name: str, comment: str, answer: bool | None) -> None:
        if self.folder:
            status = {None: "unknown", True: "sat", False: "unsat"}[answer]
            path = self.folder / f"exists-{name}.smt2"
            write_smt2(path, assertions, logic="ALL", status=status, comment=comment)

    def briefly(self) -> "Asker":
        """For work that no verdict needs."""
        return Asker(self.budget, None, EFFORT)
