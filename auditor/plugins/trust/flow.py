"""What is known about the variables of a plugin, and the faults that the use of a value can be.

Each variable collects every fact that any assignment could give it. The order of statements is ignored,
except for seeding, and methods and attributes are matched by name, so a fact may be claimed of too many
values but not of too few. `reader` goes through the statements, and `calls` follows each call.
"""

import ast
import functools
import inspect
import random
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from auditor.plugins.trust import library
from auditor.plugins.trust.facts import (
    KEY,
    NOTHING,
    TEXT,
    VALUE,
    Facts,
    Kind,
    at_top,
    inside,
    of_object,
    union,
    wrapped,
)
from auditor.plugins.trust.source import MISSING, Definition, imported_by, name_of
from auditor.plugins.trust.survey import KEEPS_STATE, Fault, Place

GLOBAL_GENERATORS = frozenset({"random", "numpy.random.mtrand"})
PASSED, RETURNED = ("passed", "callbacks"), ("returns", "callbacks")
"""The keys for what is passed to functions that are not called by name, and for what they return."""

_ADVANCING = {
    *("next", "integers", "permutation", "normal", "rand", "randn"),
    *(name for name in dir(random.Random) if name[0] != "_"),
}
"""These move an iterator or a random generator on."""

Arguments = Sequence[tuple[ast.expr | None, Facts]]
Keywords = Mapping[str | None, Facts]


@dataclass(eq=False)
class Unit:
    """A function with all that is nested in it, or the statements of a module. It has one set of names."""

    file: str
    nodes: Sequence[ast.AST]
    outer: dict[str, Any]
    blamed: Place | None = None
    imported: dict[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def shared_names(self) -> set[str]:
        """The variables that a call, or a generator, may bind behind the back of the code that reads them."""
        nodes = [each for top in self.nodes for each in ast.walk(top)]
        declared = {name for n in nodes if isinstance(n, ast.Nonlocal | ast.Global) for name in n.names}
        inner = (each for n in nodes if isinstance(n, ast.GeneratorExp) for each in ast.walk(n))
        return declared | {each.target.id for each in inner if isinstance(each, ast.NamedExpr)}

    def resolve(self, node: ast.AST | None) -> Any:
        """The object that a name such as `np.random.seed` stands for, if it is known before the call."""
        if isinstance(node, ast.Name):
            found = self.imported.get(node.id, MISSING)  # A name that is loaded lazily is missing there.
            return self.outer.get(node.id, MISSING) if found is MISSING else found
        owner = self.resolve(node.value) if isinstance(node, ast.Attribute) else None
        return vars(owner).get(name_of(node), MISSING) if inspect.ismodule(owner) else MISSING

    def name(self, node: ast.AST | None) -> str:
        """What a callable calls itself, so that another name for it hides nothing."""
        target = self.resolve(node)
        return str(getattr(target, "__name__", name_of(node))) if callable(target) else name_of(node)

    def is_library_function(self, node: ast.AST) -> bool:
        """Whether this is `heappush` or `list.append`, as opposed to a method of some object."""
        target = self.resolve(node)
        if isinstance(node, ast.Attribute) and target is MISSING:
            owner = self.resolve(node.value)
            return node.attr == "shuffle" or isinstance(owner, type) or library.is_ufunc(owner)
        return callable(target) and (library.is_pure(target) or bool(library.global_generator(target)))


class Flow:
    """The facts about every variable of some units. With `importing`, changing a global is no fault."""

    def __init__(self, units: Iterable[Unit], *, importing: bool = False) -> None:
        self.units, self.importing = list(units), importing
        self.known: dict[Hashable, Facts] = defaultdict(frozenset)
        """By (unit, variable), ("attribute", name), ("returns", function) or ("stored", unit, variable)."""
        self.named: dict[str, list[tuple[Unit, Definition]]] = defaultdict(list)
        self.entries: set[ast.AST] = set()
        self.cached: set[ast.AST] = set()
        self.called: set[ast.AST] = set()
        self.callbacks: set[ast.AST] = set()
        self.unseeded: dict[ast.AST, frozenset[str]] = defaultdict(frozenset)
        """For each function, the global generators that may have no seed when it is called."""
        self.passes_mutator = False
        """Whether a function such as `list.sort` is used as a value, and so may be any callback."""
        self._objects: dict[tuple[int, str], Facts] = {}
        for unit in self.units:
            for node in (each for top in unit.nodes for each in ast.walk(top)):
                if isinstance(node, Definition):
                    self.named[name_of(node)].append((unit, node))
                unit.imported |= imported_by(node, unit.outer.get("__package__"))
        self.special = [name for name in self.named if name.startswith("__")]

    def writes(self, top: ast.AST, entered: set[ast.AST]) -> bool:
        """Whether running this may leave a trace, in a variable or an object, of the order it ran in."""
        entered.add(top)
        return any(
            isinstance(node, ast.NamedExpr | ast.Nonlocal | ast.AugAssign)
            or (isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load))
            or name_of(node) in library.MUTATORS
            or name_of(node) in _ADVANCING
            or any(f not in entered and self.writes(f, entered) for _, f in self.named.get(name_of(node), ()))
            for node in ast.walk(top)
        )

    def of_global(self, value: Any, name: str) -> Facts:
        if (id(value), name) not in self._objects:
            self._objects[id(value), name] = NOTHING if value is MISSING else of_object(value, name)
        return self._objects[id(value), name]

    def size(self) -> int:
        """Nothing is ever forgotten, so a pass that leaves this alone has learned nothing."""
        return (
            sum(map(len, (*self.known.values(), *self.unseeded.values(), self.callbacks)))
            + self.passes_mutator
        )


class Cursor:
    """A place in a unit, with what can be done to a value there."""

    def __init__(self, flow: Flow, unit: Unit) -> None:
        self.flow, self.unit, self.known = flow, unit, flow.known
        self.unseeded = GLOBAL_GENERATORS if flow.importing else frozenset[str]()
        self.in_message = False
        """Whether the text made here is only printed, logged or raised."""

    def fault(self, node: ast.AST, text: str) -> Fault:
        return Fault(self.unit.blamed or (self.unit.file, getattr(node, "lineno", 1)), text)

    def change(self, node: ast.AST, facts: Facts) -> None:
        if not self.flow.importing and (shared := at_top(facts, Kind.SHARED, Kind.ARRAY)):
            raise self.fault(node, f"changes `{min(fact.name for fact in shared)}`, {KEEPS_STATE}")

    def walk(self, node: ast.AST, facts: Facts) -> Facts:
        """Go through a value in order, and give the facts about its members."""
        if at_top(facts, Kind.UNORDERED):
            text = "goes through a set of text or objects, whose order changes from run to run. Sort it first"
            if any(fact.kind == Kind.NONE for fact in facts):
                text += ", and keep None out of it"
            raise self.fault(node, text)
        return inside(facts | self.special("__iter__", facts), KEY)

    def special(self, pattern: str, *operands: Facts) -> Facts:
        """Call the plugin's special methods that syntax stands for, such as `__getitem__` for a subscript."""
        result = NOTHING
        for name in self.flow.special:
            for unit, node in self.flow.named[name] if re.fullmatch(pattern, name) else ():
                self.bind(
                    unit, node, [(None, each) for each in operands], {}, exact=not name.startswith("__r")
                )
                result |= self.known["returns", node]
        return result

    def show(self, node: ast.AST, facts: Facts) -> None:
        """Turn a value into text, which gives away the order or the address of any part of it."""
        if not self.in_message and any(
            f.kind in (Kind.UNORDERED, Kind.ADDRESS, Kind.ITERATOR) for f in facts
        ):
            text = "makes text of an object or a set of text, which changes from run to run. Use plain values"
            raise self.fault(node, text)

    def store(self, container: ast.expr | None, facts: Facts) -> None:
        """Note what was put into a container, under every name that it is known to have."""
        match container:
            case ast.Name(name):
                self.known[self.unit, name] |= facts
                self.known["stored", self.unit, name] |= facts
            case ast.Attribute(_, name):
                self.known["attribute", name] |= facts
            case ast.Subscript(value) | ast.Call(ast.Attribute(value, "get" | "setdefault")):
                self.store(value, wrapped(facts, VALUE))

    def bind(
        self, unit: Unit, node: Definition, given: Arguments, keywords: Keywords, *, exact: bool
    ) -> None:
        """Pass arguments to a function. Unless their places are `exact`, each may be any parameter."""
        arguments = node.args
        everything = union(facts for _, facts in given) | union(keywords.values())
        for place, each in enumerate([*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs]):
            source, facts = given[place] if place < len(given) else (None, NOTHING)
            self.known[unit, each.arg] |= facts | keywords.get(each.arg, NOTHING) if exact else everything
            self.store(source, self.known["stored", unit, each.arg])
        for rest in filter(None, (arguments.vararg, arguments.kwarg)):
            names = wrapped(TEXT, KEY) if rest is arguments.kwarg else NOTHING
            self.known[unit, rest.arg] |= wrapped(everything) | names
