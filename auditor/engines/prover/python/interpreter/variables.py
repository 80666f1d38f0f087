"""The variables of a call or of a comprehension."""

import builtins
import contextlib
import types
from dataclasses import dataclass
from typing import Any

from ..machine.memory import new_cell
from ..machine.run import Run
from ..operations.containers import borrowed
from ..values.kinds import Cell, Choice, Value
from ..values.markers import ABSENT, LOST, Marker
from ..values.questions import options_of


@dataclass(frozen=True)
class Home:
    """What surrounds a function that was defined before the call. The run cannot change any of it."""

    file: str
    globals: dict[str, Any]
    cells: dict[str, types.CellType]
    is_prelude: bool


class Variables:
    def __init__(
        self, run: Run, outer: "Variables | Home", names: frozenset[str], bound: dict[str, Value]
    ) -> None:
        self.run, self.names, self.born = run, names, run.memory.now()
        self.parent = outer if isinstance(outer, Variables) else None
        self.home: Home = outer.home if isinstance(outer, Variables) else outer
        self.cells = {name: new_cell(value, self.born) for name, value in bound.items()}

    def cell(self, name: str) -> Cell[Value] | None:
        if name not in self.cells and name in self.names:
            self.cells[name] = new_cell(ABSENT, self.born)
        return self.cells.get(name) or (self.parent.cell(name) if self.parent else None)

    def load(self, name: str) -> Value:
        run, home = self.run, self.home
        if (cell := self.cell(name)) is not None:
            value = run.memory.read(cell)
            is_sure = type(value) not in (Marker, Choice) or not any(
                x is ABSENT or x is LOST for x in options_of(value)
            )
            return value if is_sure else run.each(value, lambda case: self._usable(name, case))
        if name in home.cells:
            with contextlib.suppress(ValueError):
                return borrowed(run, home.cells[name].cell_contents)
        elif name.startswith("__") and not name.endswith("__"):
            run.decline(f"uses the private name `{name}`. Give it one underscore")
        elif name in home.globals or name in vars(builtins):
            return borrowed(run, home.globals[name]) if name in home.globals else vars(builtins)[name]
        return run.fail(NameError)

    def _usable(self, name: str, value: Value) -> Value:
        # For an outer variable, the type of the error depends on the version of Python.
        if value is ABSENT and self.run.handlers and name not in self.names:
            self.run.decline(f"may use `{name}` before it is assigned, within `try`")
        self.run.fail_if(value is ABSENT, UnboundLocalError)
        self.run.decline_if(value is LOST, f"uses {LOST.name}")
        return value

    def bind(self, name: str, value: Value) -> None:
        if (cell := self.cell(name)) is None:
            self.run.decline(
                f"assigns to `{name}`, which outlives the call. Keep all state in local variables"
            )
        self.run.memory.write(cell, value)
