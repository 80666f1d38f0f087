"""What a translation says about each expression of a mechanism, kept so that CPython can check it.

The promise is this: whenever CPython evaluates a watched expression, the guard of one of its observations
is true, and the value is the one observed. Nothing here affects the translation.
"""

import ast
import contextlib
import sys
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

from .source import Definition
from .terms import Symbolic, Term
from .values import Series

Guard = frozenset[Term]

WATCHED = (
    *(ast.Name, ast.Attribute, ast.Subscript, ast.Call, ast.BinOp, ast.Compare, ast.Constant),
    *(ast.List, ast.Set, ast.Dict, ast.ListComp, ast.SetComp, ast.DictComp),
)
"""Any other expression only passes on the value of one of its parts, or makes a function or an iterator."""
MOST_OBSERVATIONS = 2000
"""An expression with more than this is not compared. What is made from its values still is."""


@dataclass(frozen=True, eq=False)
class Contents(Symbolic):
    """A list, set or dict as it stood. The items of a dict are pairs, and only a list's are in order."""

    kind: type
    items: Series


@dataclass
class Observations:
    replaced: dict[ast.AST, int] = field(default_factory=dict)
    """Expressions that are given another value, to make a scaled-down copy of the mechanism."""
    values: dict[ast.AST, dict[Hashable, tuple[Any, set[Guard]]]] = field(default_factory=dict)
    counts: dict[ast.AST, int] = field(default_factory=dict)
    interpreted: dict[FunctionType, Definition] = field(default_factory=dict)
    left_to_cpython: set[CodeType | ast.AST] = field(default_factory=set)
    """Functions and calls that CPython ran for the translation. Nothing was observed inside them."""

    def wants(self, node: ast.AST) -> bool:
        return self.counts.get(node, 0) <= MOST_OBSERVATIONS

    def add(self, node: ast.AST, guard: Guard, value: Any) -> None:
        name = (value,) if type(value) is int else id(value)
        guards = self.values.setdefault(node, {}).setdefault(name, (value, set()))[1]
        if guard not in guards:
            guards.add(guard)
            self.counts[node] = self.counts.get(node, 0) + 1

    def include(self, other: "Observations", path: Guard) -> None:
        """Add those of a run that was about the profiles of one path."""
        self.interpreted |= other.interpreted
        self.left_to_cpython |= other.left_to_cpython
        for node, values in other.values.items():
            if not other.wants(node):
                self.counts[node] = other.counts[node]
            for value, guards in values.values() if self.wants(node) else ():
                for guard in guards:
                    self.add(node, guard | path if path else guard, value)


@contextlib.contextmanager
def functions_run() -> Iterator[set[CodeType]]:
    """The code of each Python function that runs within the block."""
    found: set[CodeType] = set()
    before = sys.gettrace()
    sys.settrace(lambda frame, _event, _argument: found.add(frame.f_code))
    try:
        yield found
    finally:
        sys.settrace(before)
