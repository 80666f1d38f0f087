"""What a translation says about each expression of a mechanism, kept so that CPython can check it.

The promise is this: whenever CPython evaluates a watched expression, the guard of one of its observations
is true, and the value is the one observed. Nothing here affects the translation.
"""

import ast
import contextlib
import sys
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType, FunctionType
from typing import TypeAlias

from ..terms import Guard
from ..values.kinds import Series, Value

WATCHED = (
    *(ast.Name, ast.Attribute, ast.Subscript, ast.Call, ast.BinOp, ast.Compare, ast.Constant),
    *(ast.List, ast.Set, ast.Dict, ast.ListComp, ast.SetComp, ast.DictComp),
)
"""Any other expression only passes on the value of one of its parts, or makes a function or an iterator."""
MOST_OBSERVATIONS = 3000
"""An expression with more than this is not compared. What is made from its values still is."""


@dataclass(frozen=True, eq=False)
class Contents:
    """A list, set or dict as it stood. The items of a dict are pairs, and only a list's are in order."""

    kind: type
    items: Series


Observed: TypeAlias = "Value | Contents"


@dataclass
class Observations:
    replaced: dict[ast.AST, float] | None = None
    """Set for a copy of the mechanism that is only checked. No part of a copy is left to CPython, and these
    expressions have other values in it."""
    log: list[tuple[ast.AST, Guard, Observed]] = field(default_factory=list)
    counts: Counter[ast.AST] = field(default_factory=Counter)
    too_frequent: set[ast.AST] = field(default_factory=set)
    interpreted: dict[FunctionType, ast.FunctionDef | ast.Lambda] = field(default_factory=dict)
    left_to_cpython: set[CodeType | ast.AST] = field(default_factory=set)
    """Functions and calls that CPython ran for the translation. Nothing was observed inside them."""
    skipped: set[ast.AST] = field(default_factory=set)
    """Statements that were forgotten. Nothing was observed while they ran."""

    def add(self, node: ast.AST, guard: Guard, value: Observed) -> None:
        self.log.append((node, guard, value))
        self.counts[node] += 1
        if self.counts[node] > MOST_OBSERVATIONS:
            self.too_frequent.add(node)

    def take_back(self, mark: int) -> None:
        """Drop all but the first so many, when the run that made the others has been undone."""
        self.counts.subtract(node for node, _, _ in self.log[mark:])
        del self.log[mark:]

    def include(self, other: "Observations", path: Guard) -> None:
        """Add those of a run that was about the profiles of one path."""
        self.interpreted |= other.interpreted
        self.left_to_cpython |= other.left_to_cpython
        self.skipped |= other.skipped
        self.too_frequent |= other.too_frequent
        for node, guard, value in other.log:
            if node not in self.too_frequent:
                self.add(node, guard | path if guard else path, value)

    @property
    def hides_some(self) -> bool:
        """Whether some code was both interpreted and left to CPython, so that it cannot be recorded."""
        left = [
            node for function, node in self.interpreted.items() if function.__code__ in self.left_to_cpython
        ]
        roots = [*left, *(each for each in self.left_to_cpython if isinstance(each, ast.AST))]
        return any(node in self.values for root in roots for node in ast.walk(root) if node is not root)

    @cached_property
    def codes(self) -> set[CodeType | ast.AST]:
        """All the code that the translation knows to run, with whatever is defined inside it."""
        found = [*(function.__code__ for function in self.interpreted), *self.left_to_cpython]
        for code in found:
            found += [each for each in getattr(code, "co_consts", ()) if isinstance(each, CodeType)]
        return set(found)

    @cached_property
    def values(self) -> dict[ast.AST, list[tuple[Observed, set[Guard]]]]:
        """Once the translation is made, each value of each expression, and its guards."""
        found: dict[ast.AST, dict[Hashable, tuple[Observed, set[Guard]]]] = {}
        for node, guard, value in self.log:
            name = (value,) if type(value) is int else id(value)
            found.setdefault(node, {}).setdefault(name, (value, set()))[1].add(guard)
        return {
            node: list(values.values()) for node, values in found.items() if node not in self.too_frequent
        }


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
