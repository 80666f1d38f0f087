"""Following values through a plugin's source, to find three faults that its names alone do not show.

They are a change to an object that outlives the call, a walk through a set of text, and a draw from a
generator without a seed. Each variable collects every fact that any assignment could give it, and the
code is read again until nothing is added. The order of statements is ignored, except for seeding, and
methods and attributes are matched by name, so the result can only err towards finding a fault.
"""

import ast
import enum
import functools
import importlib.util
import operator
import sys
import types
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.plugins.trust import calls, library
from auditor.plugins.trust.facts import (
    KEY,
    NOTHING,
    TEXT,
    VALUE,
    Facts,
    Kind,
    anywhere,
    as_set,
    at_top,
    attributes_of,
    bound_arguments,
    copied,
    inside,
    of_object,
    union,
    wrapped,
)
from auditor.plugins.trust.source import Definition, blocks, definitions, name_of
from auditor.plugins.trust.survey import CACHE, DRAWS, KEEPS_STATE, Fault, Place, Survey

MISSING: Any = object()
WALKS_SET = "goes through a set of text or objects, whose order changes from run to run. Sort it first"
_GENERATORS = frozenset({"random", "numpy.random.mtrand"})
_CALLBACKS = "callbacks"
"""The key for what is passed to functions that are not called by name, and for what they return."""


@dataclass(eq=False)
class Unit:
    """A function with all that is nested in it, or the statements of a module. It has one set of names."""

    file: str
    nodes: Sequence[ast.AST]
    outer: dict[str, Any]
    blamed: Place | None = None
    imported: dict[str, Any] = field(default_factory=dict)

    def resolve(self, node: ast.AST) -> Any:
        """The object that a name such as `np.random.seed` stands for, if it is known before the call."""
        if isinstance(node, ast.Name):
            return self.imported.get(node.id, self.outer.get(node.id, MISSING))
        if isinstance(node, ast.Attribute) and isinstance(
            owner := self.resolve(node.value), types.ModuleType
        ):
            return vars(owner).get(node.attr, MISSING)
        return MISSING


def call_time_fault(survey: Survey) -> Fault | None:
    """The first fault in the functions of a survey."""
    units: dict[types.FunctionType, Unit] = {}
    for function, outer in survey.functions.items():
        if not (nodes := definitions(function)):
            return _fault_without_source(survey, function)
        units[function] = Unit(function.__code__.co_filename, nodes, outer, survey.blamed[function])
    flow = Flow(units.values())
    for value in survey.seen.values():
        flow.add(("passed", _CALLBACKS), union(of_object(v, "an argument") for v in bound_arguments(value)))
        owners = not isinstance(value, types.ModuleType | Mechanism) and not library.is_pure(value)
        for key, member in attributes_of(value).items() if owners else ():
            if key in survey.attributes or (survey.computes_names and not key.startswith("__")):
                flow.add(("attribute", key), of_object(member, key))
    for module, label in survey.modules:
        if isinstance(module, types.ModuleType) and not library.is_known_module(module.__name__):
            for key, member in vars(module).items():
                if key in survey.attributes or (survey.computes_names and not key.startswith("_")):
                    flow.add(("attribute", key), of_object(member, f"{label}.{key}"))
    shared_selves = _methods_of_shared_objects(survey)
    cached = {id(cache.__wrapped__) for cache, _, _ in survey.caches}
    cached |= {id(each.func) for each in survey.seen.values() if isinstance(each, functools.cached_property)}
    for function, unit in units.items():
        code = function.__code__
        names = code.co_varnames[: code.co_argcount]
        defaults = dict(zip(reversed(names), reversed(function.__defaults__ or ()), strict=False))
        for key, value in (defaults | (function.__kwdefaults__ or {})).items():
            flow.add((unit, key), of_object(value, key))
        if function in shared_selves and names:
            flow.add((unit, names[0]), shared_selves[function])
        for node in unit.nodes:
            if id(function) in cached:
                flow.cached.add(node)
            if id(function) in survey.held:
                flow.callbacks.add(node)
            if function is _rule(survey.start):
                flow.entries.add(node)
    return flow.fault()


def _rule(value: Any) -> Any:
    while isinstance(value, Mechanism | CACHE):
        value = vars(value)["__wrapped__"]
    return value


def _methods_of_shared_objects(survey: Survey) -> dict[object, Facts]:
    """The functions whose first argument outlives the call, with the facts about that argument."""
    found: dict[object, Facts] = defaultdict(frozenset)
    for value, name, _ in survey.state:
        is_class = isinstance(value, type)
        for kind in (value if is_class else type(value)).__mro__:
            for key, member in vars(kind).items() if not library.is_transparent(kind) else ():
                if key in ("__init__", "__post_init__") or isinstance(member, staticmethod):
                    continue
                if not is_class or isinstance(member, classmethod):
                    for link in ("__func__", "fget", "func", "__wrapped__"):
                        member = getattr(member, link, member)
                    if isinstance(member, types.FunctionType):
                        found[member] |= of_object(value, "self" if name == "the function" else name)
    return found


def _fault_without_source(survey: Survey, function: types.FunctionType) -> Fault | None:
    """Bytecode does not show what flows where, so the mere means of a fault count as one."""
    advice = "and its source cannot be read to rule that out. Put it in a file, and load that again"
    start = function.__code__.co_filename, function.__code__.co_firstlineno
    for value, name, place in (*survey.caches, *survey.state):
        is_data = not isinstance(value, type | types.ModuleType | types.FunctionType)
        if (survey.writes and is_data) or survey.sets_attributes:
            return Fault(place or start, f"may change `{name}`, {advice}")
    if any(library.makes_generator(each) or library.global_generator(each) for each in survey.seen.values()):
        return Fault(start, f"may draw random numbers without a seed, {advice}")
    code = [block for each in survey.functions for block in blocks(each.__code__)]
    used = [each for outer in survey.functions.values() for each in outer.values() if not callable(each)]
    used += [each for block in code for each in block.co_consts[1:] if not isinstance(each, types.CodeType)]
    facts = union(of_object(each, "") for each in used if not isinstance(each, types.ModuleType))
    kinds = {fact.kind for fact in facts if fact.path or fact.kind != Kind.TEXT}
    if Kind.UNORDERED in kinds or (Kind.TEXT in kinds and survey.makes_sets):
        return Fault(start, f"may go through a set of text, {advice}")
    return None


class Flow:
    """The facts about every variable of some units. With `importing`, changing a global is no fault."""

    def __init__(self, units: Iterable[Unit], *, importing: bool = False) -> None:
        self.units, self.importing = list(units), importing
        self.known: dict[Hashable, Facts] = defaultdict(frozenset)
        self.entries: set[ast.AST] = set()
        self.cached: set[ast.AST] = set()
        self.callbacks: set[ast.AST] = set()
        self.named: dict[str, list[tuple[Unit, Definition]]] = defaultdict(list)
        self.unseeded: dict[ast.AST, frozenset[str]] = defaultdict(frozenset)
        """For each function, the global generators that may have no seed when it is called."""
        self.called: set[ast.AST] = set()
        self.passes_mutator = False
        self._objects: dict[tuple[int, str], Facts] = {}
        for unit in self.units:
            for node in (each for top in unit.nodes for each in ast.walk(top)):
                if isinstance(node, Definition):
                    self.named[name_of(node)].append((unit, node))
                elif isinstance(node, ast.Import | ast.ImportFrom):
                    unit.imported |= imported_by(node, unit.outer.get("__package__"))

    def add(self, key: Hashable, facts: Facts) -> None:
        self.known[key] |= facts

    def of_global(self, value: Any, name: str) -> Facts:
        if (id(value), name) not in self._objects:
            self._objects[id(value), name] = NOTHING if value is MISSING else of_object(value, name)
        return self._objects[id(value), name]

    def fault(self) -> Fault | None:
        try:
            self._settle()
            # A function that nothing calls by name is called in some other way: by an operator, say.
            everything = {node for found in self.named.values() for _, node in found}
            self.callbacks |= everything - self.called - self.entries
            self._settle()
        except Fault as fault:
            return fault
        return None

    def _settle(self) -> None:
        before = None
        while before != (before := self._size()):
            for unit in self.units:
                _Reader(self, unit).block(unit.nodes)

    def _size(self) -> int:
        sizes = (*self.known.values(), *self.unseeded.values(), self.callbacks)
        return sum(map(len, sizes)) + self.passes_mutator


def imported_by(node: ast.Import | ast.ImportFrom, package: str | None) -> dict[str, Any]:
    """The names that an import binds, with their objects if the module has been loaded."""
    if isinstance(node, ast.Import):
        names = {each.asname or each.name.partition(".")[0]: each for each in node.names}
        return {k: sys.modules.get(each.name if each.asname else k, MISSING) for k, each in names.items()}
    members = getattr(source_module(node, package), "__dict__", {})
    if node.names[0].name == "*":
        return {key: value for key, value in members.items() if not key.startswith("_")}
    return {each.asname or each.name: members.get(each.name, MISSING) for each in node.names}


def source_module(node: ast.ImportFrom, package: str | None) -> types.ModuleType | None:
    if node.level and not package:
        return None
    return sys.modules.get(importlib.util.resolve_name("." * node.level + (node.module or ""), package))


class _Reader:
    """One pass over one unit."""

    def __init__(self, flow: Flow, unit: Unit) -> None:
        self.flow, self.unit, self.known = flow, unit, flow.known
        self.function: ast.AST | None = None
        self.unseeded = _GENERATORS if flow.importing else frozenset[str]()

    def fail(self, node: ast.AST, text: str) -> Fault:
        return Fault(self.unit.blamed or (self.unit.file, getattr(node, "lineno", 1)), text)

    def change(self, node: ast.AST, facts: Facts) -> None:
        if not self.flow.importing and (shared := at_top(facts, Kind.SHARED, Kind.ARRAY)):
            raise self.fail(node, f"changes `{min(fact.name for fact in shared)}`, {KEEPS_STATE}")

    def walk(self, node: ast.AST, facts: Facts) -> Facts:
        """The facts about the members of a value that is gone through in order."""
        if at_top(facts, Kind.UNORDERED):
            raise self.fail(node, WALKS_SET)
        return inside(facts, KEY)

    def block(self, nodes: Iterable[ast.AST]) -> None:
        """A seed counts for the rest of its own block, which cannot be reached without it."""
        before = self.unseeded
        for node in nodes:
            self.read(node)
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
                target = self.unit.resolve(node.value.func)
                if (generator := library.global_generator(target)) and target.__name__ == "seed":
                    self.unseeded -= {generator}
        self.unseeded = before

    def read(self, node: ast.AST | None) -> Facts:
        """The facts about an expression. A statement has none, and is read for its effects."""
        match node:
            case None:
                return NOTHING
            case ast.Constant(value):
                return of_object(value, "") if value is not ... else NOTHING
            case ast.Name() | ast.Attribute():
                return self.reference(node)
            case ast.Call():
                return self.call(node)
            case ast.Subscript(value, ast.Slice() as cut):
                self.read(cut)
                whole = self.read(value)
                return wrapped(inside(whole, VALUE)) | at_top(whole, Kind.ARRAY, Kind.TEXT)
            case ast.Subscript(value, index):
                self.read(index)
                place = index.value if isinstance(index, ast.Constant) else None
                return inside(self.read(value), place if type(place) is int else VALUE)
            case ast.Tuple(items) if not any(isinstance(each, ast.Starred) for each in items):
                return union(wrapped(self.read(each), place) for place, each in enumerate(items))
            case ast.Tuple(items) | ast.List(items):
                return wrapped(union(map(self.read, items)))
            case ast.Set(items):
                members = union(map(self.read, items))
                single = len(items) == 1 and not isinstance(items[0], ast.Starred)
                return wrapped(members) if single else as_set(members)
            case ast.Dict(keys, values):
                return union(
                    self.entry(key, value) if key else copied(self.read(value))
                    for key, value in zip(keys, values, strict=True)
                )
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
                return self.comprehension(node, ordered=not isinstance(node, ast.SetComp))
            case ast.Starred(value):
                return self.walk(node, self.read(value))
            case ast.BinOp(left, op, right):
                return calls.operation(op, self.read(left), self.read(right))
            case ast.BoolOp(_, values):
                return union(map(self.read, values))
            case ast.IfExp(test, body, other):
                self.read(test)
                return self.read(body) | self.read(other)
            case ast.JoinedStr(values):
                for each in values:
                    self.read(each)
                return TEXT
            case ast.NamedExpr(target, value):
                return self.assign(target, self.read(value), value)
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.Lambda():
                self.definition(node)
            case ast.Return(value):
                self.give(node, self.read(value))
            case ast.Yield(value):
                self.give(node, wrapped(self.read(value)))
            case ast.YieldFrom(value):
                self.give(node, wrapped(self.walk(node, self.read(value))))
            case ast.AugAssign():
                self.augment(node)
            case _:
                self.statement(node)
        return NOTHING

    def statement(self, node: ast.AST) -> None:
        match node:
            case ast.Assign(targets, value):
                for target in targets:
                    self.assign(target, self.read(value), value)
            case ast.AnnAssign(target, _, value) | ast.withitem(value, ast.expr() as target):
                self.assign(target, self.read(value), value)
            case ast.Delete(targets):
                for target in targets:
                    self.assign(target, NOTHING, None)
            case ast.For(target, source, body, other):
                self.loop(target, source, ordered=True)
                self.block(body)
                self.block(other)
            case ast.Match(subject, cases):
                facts = self.read(subject)
                for case in cases:
                    for part in ast.walk(case.pattern):
                        if name := getattr(part, "name", None) or getattr(part, "rest", None):
                            self.flow.add((self.unit, name), anywhere(facts))
                    self.read(case.guard)
                    self.block(case.body)
            case ast.ClassDef(body=body):
                self.block(body)
                for part in (each for line in body for each in ast.iter_child_nodes(line)):
                    if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                        self.flow.add(("attribute", part.id), self.known[self.unit, part.id])
            case _:
                for _, value in ast.iter_fields(node):
                    parts = value if isinstance(value, list) else [value]
                    self.block(each for each in parts if isinstance(each, ast.AST))

    def reference(self, node: ast.Name | ast.Attribute, *, called: bool = False) -> Facts:
        target = self.unit.resolve(node)
        name = self.name(node, target)
        if not called:
            if library.makes_generator(target) or library.global_generator(target) in self.unseeded:
                raise self.fail(node, DRAWS)
            self.flow.callbacks.update(each for _, each in self.flow.named.get(name, ()))
            self.flow.passes_mutator |= name in library.MUTATORS and self.is_function(node, target)
        if isinstance(node, ast.Name):
            return self.known[self.unit, node.id] | self.flow.of_global(target, node.id)
        if target is not MISSING:
            return self.flow.of_global(target, ast.unparse(node))
        owner = self.read(node.value)
        if name in library.MUTATORS and not self.is_function(node, target) and not self.is_own(node):
            self.change(node, owner)
        if name in calls.PLAIN_ATTRIBUTES:
            return NOTHING
        returned = union(self.known["returns", each] for _, each in self.flow.named.get(name, ()))
        parts = inside(frozenset(f for f in owner if f.path != () or f.kind == Kind.ARRAY), VALUE)
        return self.known["attribute", name] | returned | parts | (TEXT if name.endswith("name") else NOTHING)

    def name(self, node: ast.AST, target: Any) -> str:
        """What a callable calls itself, so that another name for it hides nothing."""
        written = getattr(node, "id", None) or getattr(node, "attr", "")
        return str(getattr(_rule(target), "__name__", written)) if callable(target) else str(written)

    def is_function(self, node: ast.AST, target: Any) -> bool:
        """Whether this is `heappush` or `list.append`, as opposed to a method of some object."""
        if isinstance(node, ast.Attribute) and target is MISSING:
            owner = self.unit.resolve(node.value)
            return node.attr == "shuffle" or isinstance(owner, type) or type(owner).__name__ == "ufunc"
        return callable(target) and (library.is_pure(target) or bool(library.global_generator(target)))

    def is_own(self, node: ast.Attribute) -> bool:
        """Whether this is a method that the user wrote, of an object that is known."""
        method = getattr(type(self.unit.resolve(node.value)), node.attr, None)
        return isinstance(method, types.FunctionType) and node.attr in self.flow.named

    def entry(self, key: ast.expr, value: ast.expr) -> Facts:
        return wrapped(self.read(key), KEY) | wrapped(self.read(value), VALUE)

    def comprehension(
        self, node: ast.ListComp | ast.GeneratorExp | ast.SetComp | ast.DictComp, *, ordered: bool
    ) -> Facts:
        for each in node.generators:
            self.loop(each.target, each.iter, ordered=ordered)
            self.block(each.ifs)
        if isinstance(node, ast.DictComp):
            return self.entry(node.key, node.value)
        return (as_set if isinstance(node, ast.SetComp) else wrapped)(self.read(node.elt))

    def loop(self, target: ast.expr, source: ast.expr, *, ordered: bool) -> None:
        facts = self.read(source)
        members = self.walk(source, facts) if ordered else inside(facts, KEY)
        self.assign(target, members, ast.Subscript(source, ast.Constant(None)))

    def assign(self, target: ast.expr, facts: Facts, source: ast.expr | None) -> Facts:
        match target:
            case ast.Name(name):
                self.flow.add((self.unit, name), facts)
                self.store(source, self.known["stored", self.unit, name])
            case ast.Tuple(items) | ast.List(items):
                members = self.walk(target, facts)
                starred = any(isinstance(each, ast.Starred) for each in items)
                for place, each in enumerate(items):
                    keys = inside(frozenset(f for f in facts if f.path and f.path[0] == KEY), KEY)
                    self.assign(each, members if starred else inside(facts, place) | keys, None)
            case ast.Starred(value):
                self.assign(value, wrapped(facts), None)
            case ast.Subscript(value, index):
                self.change(target, self.read(value))
                held = copied(facts) if isinstance(index, ast.Slice) else wrapped(facts, VALUE)
                self.store(value, held | wrapped(self.read(index), KEY))
            case ast.Attribute(value, name):
                self.change(target, self.read(value))
                self.flow.add(("attribute", name), facts)
        return facts

    def store(self, container: ast.expr | None, facts: Facts) -> None:
        """Note what was put into a container, under every name that it is known to have."""
        match container:
            case ast.Name(name) if facts:
                self.flow.add((self.unit, name), facts)
                self.flow.add(("stored", self.unit, name), facts)
            case ast.Attribute(_, name):
                self.flow.add(("attribute", name), facts)
            case ast.Subscript(value) | ast.Call(ast.Attribute(value, "get" | "setdefault")):
                self.store(value, wrapped(facts, VALUE))

    def augment(self, node: ast.AugAssign) -> None:
        old, new = self.read(node.target), self.read(node.value)
        counts = isinstance(node.value, ast.Constant) and isinstance(node.op, ast.Add | ast.Sub)
        # Only a number or an array can have a number added to it.
        self.change(node, at_top(old, Kind.ARRAY) if counts else old)
        result = calls.operation(node.op, old, new)
        self.assign(node.target, result, None)
        self.store(node.target, frozenset(f for f in calls.operation(node.op, NOTHING, new) if f.path))

    def definition(self, node: Definition) -> None:
        flow, arguments = self.flow, node.args
        positional = [*arguments.posonlyargs, *arguments.args]
        if self.function or flow.importing:  # Otherwise the defaults are objects that already exist.
            pairs = [*zip(reversed(positional), reversed(arguments.defaults), strict=False)]
            for each, default in (*pairs, *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)):
                flow.add((self.unit, each.arg), self.read(default))
        if isinstance(node, ast.Lambda) and self.function:
            flow.callbacks.add(node)
        if node in flow.callbacks:
            flow.unseeded[node] |= self.unseeded if self.function or flow.importing else _GENERATORS
            self.bind(self.unit, node, [(None, self.known["passed", _CALLBACKS])], {}, exact=False)
            flow.add(("returns", _CALLBACKS), self.known["returns", node])
        before = self.function, self.unseeded
        self.function, self.unseeded = node, _GENERATORS if node in flow.entries else flow.unseeded[node]
        if isinstance(node, ast.Lambda):
            self.give(node, self.read(node.body))
        else:
            self.block(node.body)
        self.function, self.unseeded = before

    def give(self, node: ast.AST, facts: Facts) -> None:
        """Note a result of the current function. A cache hands the same object to every later call."""
        if self.function in self.flow.cached:
            name = getattr(self.function, "name", "a lambda")
            value = node.body if isinstance(node, ast.Lambda) else getattr(node, "value", None)
            if not isinstance(node, ast.Return | ast.Lambda) or calls.is_iterator(value, self.function):
                raise self.fail(node, f"caches an iterator in `{name}`, which one use empties. Cache a tuple")
            facts |= calls.cached_result(value, f"{name}(...)")
        self.flow.add(("returns", self.function), facts)

    def bind(
        self,
        unit: Unit,
        node: Definition,
        given: Sequence[tuple[ast.expr | None, Facts]],
        keywords: dict[str | None, Facts],
        *,
        exact: bool,
    ) -> None:
        """Pass arguments to a function. Unless their places are `exact`, each may be any parameter."""
        arguments = node.args
        everything = union(facts for _, facts in given) | union(keywords.values())
        for place, each in enumerate([*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs]):
            source, facts = given[place] if place < len(given) else (None, keywords.get(each.arg, NOTHING))
            self.flow.add((unit, each.arg), facts | keywords.get(each.arg, NOTHING) if exact else everything)
            self.store(source, self.known["stored", unit, each.arg])
        for rest in filter(None, (arguments.vararg, arguments.kwarg)):
            self.flow.add((unit, rest.arg), wrapped(everything))

    def call(self, node: ast.Call) -> Facts:
        flow, callee = self.flow, node.func
        target = self.unit.resolve(callee)
        name = self.name(callee, target)
        is_method = isinstance(callee, ast.Attribute) and target is MISSING
        if isinstance(callee, ast.Name | ast.Attribute):
            self.reference(callee, called=True)
        else:
            self.read(callee)
        owner = self.read(callee.value) if isinstance(callee, ast.Attribute) and is_method else None
        keywords = {each.arg: self.read(each.value) for each in node.keywords}
        ordered = not calls.ignores_order(name, keywords) or name in flow.named
        given = [
            self.comprehension(each, ordered=ordered)
            if isinstance(each, ast.GeneratorExp | ast.ListComp)
            else self.read(each)
            for each in node.args
        ]
        everything = union([*given, *keywords.values()])
        self.check_seed(node, target, name, everything)

        result = self.call_own(node, name, target, owner, given, keywords)
        is_library = is_method or (callable(target) and (self.is_function(callee, target) or flow.importing))
        if (
            name in flow.named
            and not (is_method and name in calls.CONTAINER_METHODS)
            and not (library.is_pure(target))
        ):
            return result
        if isinstance(target, type) and not library.is_pure(target):
            identity = (
                TEXT
                if target.__hash__ is vars(object)["__hash__"] or issubclass(target, enum.Enum)
                else NOTHING
            )
            return calls.instance(target, given, keywords, flow.add) | identity
        if not is_library or (
            is_method and ("attribute", name) in self.known and self.known["attribute", name]
        ):
            flow.add(("passed", _CALLBACKS), everything)
            if flow.passes_mutator:
                self.change(node, everything)
            result |= self.known["returns", _CALLBACKS] | anywhere(copied(everything) - TEXT)
            if not is_library:
                return result | calls.parts_of_owner(target)
        self.library_effects(node, name, target, owner, given, keywords)
        if name == "getattr":
            written = node.args[1].value if node.args[1:] and isinstance(node.args[1], ast.Constant) else None
            if written in library.MUTATORS:
                self.change(node, given[0])
            keys = [k for k in self.known if isinstance(k, tuple) and k[0] == "attribute"]
            return union([*given[2:], *(self.known[k] for k in keys if written in (None, k[1]))])
        if name == "map" and given:
            mapper = self.name(node.args[0], self.unit.resolve(node.args[0]))
            if mapper not in flow.named:  # A library function, or a method such as `TABLE.get`.
                members = [inside(each, KEY) for each in given[1:]]
                if not calls.ignores_order(mapper, {}):
                    self.walk(node, union(members))
                held = given[0] if isinstance(node.args[0], ast.Attribute) else NOTHING
                return wrapped(calls.result(mapper, None, members, {}) | held)
        if name in calls.MAPPERS:
            result |= wrapped(self.known["returns", _CALLBACKS]) | (
                self.known["returns", _CALLBACKS] if name == "reduce" else NOTHING
            )
        return result | calls.result(name, owner, given, keywords)

    def check_seed(self, node: ast.Call, target: Any, name: str, arguments: Facts) -> None:
        if library.makes_generator(target) or (name == "seed" and name not in self.flow.named):
            if not (node.args or node.keywords) or at_top(arguments, Kind.NONE):
                raise self.fail(node, DRAWS)
        elif library.global_generator(target) in self.unseeded:
            raise self.fail(node, DRAWS)

    def call_own(
        self,
        node: ast.Call,
        name: str,
        target: Any,
        owner: Facts | None,
        given: list[Facts],
        keywords: dict[str | None, Facts],
    ) -> Facts:
        """Pass the arguments to every function of the plugin that this call could mean."""
        flow, result = self.flow, NOTHING
        exact = None not in keywords and not any(isinstance(each, ast.Starred) for each in node.args)
        constructs = isinstance(target, type) and not library.is_pure(target)
        for unit, each in flow.named.get("__init__" if constructs else name, ()):
            flow.called.add(each)
            flow.unseeded[each] |= self.unseeded
            pairs: list[tuple[ast.expr | None, Facts]] = list(zip(node.args, given, strict=True))
            first = each.args.args[0].arg if each.args.args else ""
            on_class = isinstance(self.unit.resolve(getattr(node.func, "value", node)), type)
            if constructs or first == "cls" or (owner is not None and first == "self" and not on_class):
                self.bind(unit, each, [(None, owner or NOTHING), *pairs], keywords, exact=exact)
            elif owner is not None and not on_class:
                self.bind(unit, each, [(None, owner), *pairs], keywords, exact=False)
            else:
                self.bind(unit, each, pairs, keywords, exact=exact)
            result |= self.known["returns", each]
        return result

    def library_effects(
        self,
        node: ast.Call,
        name: str,
        target: Any,
        owner: Facts | None,
        given: list[Facts],
        keywords: dict[str | None, Facts],
    ) -> None:
        """What a library function does to its arguments: it may change them, order them or pass them on."""
        everything = union([*given, *keywords.values()])
        if (
            name in library.MUTATORS
            and type(target).__name__ != "ufunc"
            and target is not vars(operator)["add"]
        ):
            if self.is_function(node.func, target) and given:
                self.change(node, given[0])
                self.store(node.args[0], wrapped(union(given[1:])))
            elif isinstance(node.func, ast.Attribute):
                self.store(node.func.value, calls.stored(name, given, keywords))
        for key, facts in keywords.items():
            if key == "out":
                self.change(node, facts)
            elif key and key.startswith(("overwrite", "copy", "inplace")):
                self.change(node, everything)
        if type(target).__name__ == "ufunc":
            self.change(node, union(given[target.nin :]))
        if not calls.ignores_order(name, keywords):
            self.walk(node, union(given) | (owner if owner and name == "pop" else NOTHING))
        if name in calls.MAPPERS or "key" in keywords or name in calls.CALLERS:
            passed = inside(union(given), KEY) | inside(owner or NOTHING, KEY)
            if name not in ("map", "filter", "sorted", "sort") and (len(given) > 1 or name in calls.CALLERS):
                passed |= union(given[1:]) | inside(passed) | union(keywords.values())
            self.flow.add(("passed", _CALLBACKS), passed)
            if self.flow.passes_mutator:
                self.change(node, passed)
