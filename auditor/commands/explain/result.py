"""The result of `explain`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from auditor.commands.explain.wording import PYTHON
from auditor.engines.tiling.tiles import Form, value_of
from auditor.model.menus import Menu
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.result import Result
from auditor.model.scope import Scope


@dataclass(frozen=True)
class Row:
    """One case of a table. It applies if all its tests are true, and no earlier row applies."""

    tests: tuple[Form, ...]
    menu: Menu | None
    g: int

    @property
    def condition(self) -> str:
        """A Python expression over n, t, u, `demand`, `first_choices` and `count`."""
        return PYTHON.condition(self.tests, self.g) or "True"


def row_for(rows: Sequence[Row], case: Case) -> Row | None:
    problem = problem_of(case)
    return next((row for row in rows if all(value_of(test, problem) >= 0 for test in row.tests)), None)


@dataclass(frozen=True)
class Missing:
    """A part of the scope that no row covers: why, and one case in it."""

    reason: str
    example: Case | None = None


@dataclass(frozen=True)
class Plane:
    """`rows[y][x]` applies if `counts[x]` agents rank 1 > 2 and `counts[y]` rank 2 > 1."""

    counts: range
    rows: tuple[tuple[Row | None, ...], ...]


@dataclass(frozen=True, kw_only=True)
class ExplainResult(Result):
    """A mechanism as a table. Within `scope`, the first of the `cases` that applies has its menu."""

    view: ClassVar[str] = "explain"

    mechanism: str
    scope: Scope
    cases: tuple[Row, ...] = ()
    missing: tuple[Missing, ...] = ()
    tiles: int = 0
    """How many paths through the code were merged."""
    calls: int = 0
    """How many plain calls the table was compared with."""
    plane: Plane | None = None
    trusts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    files: tuple[tuple[str, str], ...] = ()
    seconds: float = 0.0

    @property
    def complete(self) -> bool:
        return not self.missing

    @property
    def exit_code(self) -> int:
        return 0 if self.complete else 3
