"""The files with which another solver or checker confirms that some clauses have no model."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from auditor.runtime.sandbox import InternalError


def cnf_text(comments: Iterable[str], variables: int, clauses: Iterable[Sequence[int]]) -> str:
    """The text of a DIMACS file."""
    lines = [f"{' '.join(map(str, clause))} 0\n" for clause in clauses]
    head = (f"c {line}\n" for comment in comments for line in comment.splitlines())
    return "".join([*head, f"p cnf {variables} {len(lines)}\n", *lines])


def drat_text(solver: Any) -> str:
    """The text of a DRAT proof, from a new solver that has the clauses and keeps a proof. It is closed."""
    with solver:
        if solver.solve():
            raise InternalError("a formula that had no model now has one")
        lines: list[str] = solver.get_proof()
    # The proof ends with the empty clause, which the solver may leave out or follow with deletions.
    return "".join(f"{line}\n" for line in [*takewhile("0".__ne__, lines), "0"])
