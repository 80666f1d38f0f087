"""Reading statements and expressions, again and again, until a pass adds no fact to the `Flow`."""

import ast
import contextlib
import types
from collections.abc import Iterable, Iterator

from auditor.plugins.trust import library, results
from auditor.plugins.trust.calls import Call
from auditor.plugins.trust.facts import (
    ADDRESS,
    ITERATOR,
    KEY,
    NONE,
    NOTHING,
    TEXT,
    VALUE,
    Facts,
    Kind,
    anywhere,
    as_set,
    at_top,
    copied,
    inside,
    of_object,
    union,
    wrapped,
)
from auditor.plugins.trust.flow import GLOBAL_GENERATORS, PASSED, RETURNED, Cursor, Flow, Unit
from auditor.plugins.trust.source import MISSING, Definition, name_of
from auditor.plugins.trust.survey import DRAWS

_OPERATORS = "__[ir]?(add|sub|mul|matmul|truediv|floordiv|mod|pow|and|or|xor|lshift|rshift)__"
_Comprehension = ast.ListComp | ast.GeneratorExp | ast.SetComp | ast.DictComp


def check(flow: Flow) -> None:
    """Raise the first `Fault` in the units of a flow."""
    _settle(flow)
    # A function that nothing calls by name is called in some other way: by an operator, say.
    functions = {node for found in flow.named.values() for _, node in found}
    flow.callbacks |= functions - flow.called - flow.entries
    _settle(flow)


def _settle(flow: Flow) -> None:
    before = None
    while before != (before := flow.size()):
        for unit in flow.units:
            _Reader(flow, unit).block(unit.nodes)


def _may_reach_end(block: list[ast.stmt]) -> bool:
    """Whether a function with this body may return None by running out of statements."""
    match block:
        case [*_, ast.If(_, body, other)]:
            return _may_reach_end(body) or _may_reach_end(other)
        case [*_, ast.Return() | ast.Raise()]:
            return False
    return True


def _not_none(test: ast.expr, *, when: bool) -> set[str]:
    """The variables that cannot be None when a condition has this outcome."""
    match test:
        case ast.Name(name) if when:
            return {name}
        case ast.Compare(ast.Name(name), [ast.Is() | ast.IsNot() as op], [ast.Constant(None)]):
            return {name} if when == isinstance(op, ast.IsNot) else set()
        case ast.UnaryOp(ast.Not(), operand):
            return _not_none(operand, when=not when)
        case ast.BoolOp(op, values) if when == isinstance(op, ast.And):
            return {name for each in values for name in _not_none(each, when=when)} - _rebound(test)
    return set()


def _rebound(top: ast.AST) -> set[str]:
    """The variables that may be bound in a statement, or that are read there at some later time."""
    bound = {name_of(n) for n in ast.walk(top) if not isinstance(getattr(n, "ctx", None), ast.Load)}
    late = (n for n in ast.walk(top) if isinstance(n, Definition | ast.GeneratorExp | ast.ImportFrom))
    return bound | {getattr(n, "asname", None) or name_of(n) for each in late for n in ast.walk(each)}


class _Reader(Cursor):
    """One pass over one unit."""

    def __init__(self, flow: Flow, unit: Unit) -> None:
        super().__init__(flow, unit)
        self.function: ast.AST | None = None
        self.not_none: set[str] = set()

    def block(self, nodes: Iterable[ast.AST], not_none: Iterable[str] = ()) -> None:
        """A seed or a test for None counts for the rest of its block, which is not reached without it."""
        before = self.unseeded, self.not_none
        self.not_none = self.not_none.union(not_none)
        for node in nodes:
            if self.not_none:
                self.not_none = self.not_none - _rebound(node) - self.unit.shared_names
            self.read(node)
            match node:
                case ast.If(test, [*_, ast.Return() | ast.Raise() | ast.Break() | ast.Continue()], []):
                    self.not_none = self.not_none | _not_none(test, when=False)
                case ast.Expr(ast.Call(callee)) if self.unit.name(callee) == "seed":
                    self.unseeded -= {library.global_generator(self.unit.resolve(callee))}
        self.unseeded, self.not_none = before

    @contextlib.contextmanager
    def message(self, *, if_so: bool = True) -> Iterator[None]:
        before, self.in_message = self.in_message, self.in_message or if_so
        yield
        self.in_message = before

    def read(self, node: ast.AST | None) -> Facts:
        """The facts about an expression. A statement has none, and is read for its effects."""
        match node:
            case None | ast.Constant(types.EllipsisType()):
                return NOTHING
            case ast.Constant(value):
                return of_object(value, "")
            case ast.Name() | ast.Attribute():
                self.mention(node)
                return self.reference(node)
            case ast.Call():
                return self.call(node)
            case ast.Subscript(value, index):
                whole, place = self.read(value), getattr(index, "value", None)
                own = self.special("__getitem__|__missing__", whole, self.read(index))
                if isinstance(index, ast.Slice):
                    return own | wrapped(inside(whole, VALUE)) | at_top(whole, Kind.ARRAY, Kind.TEXT)
                return own | inside(whole, place if type(place) is int else VALUE)
            case ast.Tuple(items) if not any(isinstance(each, ast.Starred) for each in items):
                return union(wrapped(self.read(each), place) for place, each in enumerate(items))
            case ast.Set(items) if len(items) > 1 or isinstance(items[0], ast.Starred):
                return as_set(union(map(self.read, items)))
            case ast.Tuple(items) | ast.List(items) | ast.Set(items):
                return wrapped(union(map(self.read, items)))
            case ast.Dict(keys, values):
                return union(map(self.entry, keys, values))
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
                return self.comprehension(node, ordered=not isinstance(node, ast.SetComp))
            case ast.Starred(value):
                return self.walk(node, self.read(value))
            case ast.BinOp(left, op, right):
                return self.operation(node, op, self.read(left), self.read(right))
            case ast.BoolOp(_, values):
                return union(map(self.read, values))
            case ast.IfExp(test, body, other):
                self.read(test)
                return self.read(body) | self.read(other)
            case ast.JoinedStr(values):
                return union(map(self.read, values)) | TEXT
            case ast.FormattedValue(value, _, layout):
                self.show(node, self.read(value) | self.read(layout))
            case ast.NamedExpr(target, value):
                return self.assign(target, self.read(value), value)
            case ast.Lambda():
                self.definition(node)
                return ADDRESS
            case ast.Yield(value):
                self.give(node, wrapped(self.read(value) if value else NONE) | ITERATOR)
            case ast.YieldFrom(value):
                self.give(node, wrapped(self.walk(node, self.read(value))) | ITERATOR)
            case _:
                self.statement(node)
        return NOTHING

    def statement(self, node: ast.AST) -> None:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.definition(node)
                self.known[self.unit, node.name] |= ADDRESS
            case ast.Return(value):
                self.give(node, self.read(value) if value else NONE, value)
            case ast.Assign(targets, value):
                for target in targets:
                    self.assign(target, self.read(value), value)
            case ast.AnnAssign(target, _, value):
                self.assign(target, self.read(value), value)
            case ast.withitem(value, ast.expr() as target):
                facts = self.read(value)
                self.assign(target, facts | self.special("__enter__", facts), value)
            case ast.AugAssign(target, op, value):
                old, new = self.read(target), self.read(value)
                # Only a number or an array can have a number added to it.
                counts = isinstance(value, ast.Constant) and isinstance(op, ast.Add | ast.Sub) and not new
                self.change(node, at_top(old, Kind.ARRAY) if counts else old)
                self.assign(target, self.operation(node, op, old, new))
                self.store(target, frozenset(f for f in results.operation(op, NOTHING, new) if f.path))
            case ast.Delete(targets):
                for target in targets:
                    self.assign(target, NOTHING)
            case ast.If(test, body, other):
                self.read(test)
                self.block(body, _not_none(test, when=True))
                self.block(other, _not_none(test, when=False))
            case ast.For(target, source, body, other):
                self.loop(target, source, ordered=True)
                self.block(body)
                self.block(other)
            case ast.Match(subject, cases):
                facts = anywhere(self.read(subject))
                for part in (each for case in cases for each in ast.walk(case.pattern)):
                    self.known[self.unit, getattr(part, "rest", name_of(part))] |= facts
                self.block(cases)
            case ast.Raise(error) | ast.Assert(_, error):
                self.read(getattr(node, "test", None))
                with self.message():
                    self.known["raised"] |= anywhere(self.read(error) - TEXT)
            case ast.ExceptHandler(_, name, body):
                self.known[self.unit, name] |= self.known["raised"]
                self.block(body)
            case ast.ClassDef(body=body):
                self.block(body)
                for part in (each for line in body for each in ast.iter_child_nodes(line)):
                    if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                        self.known["attribute", part.id] |= self.known[self.unit, part.id]
            case _:
                for _, value in ast.iter_fields(node):
                    parts = value if isinstance(value, list) else [value]
                    self.block(each for each in parts if isinstance(each, ast.AST))

    def operation(self, node: ast.AST, op: ast.operator, left: Facts, right: Facts) -> Facts:
        if isinstance(op, ast.Mod) and at_top(left, Kind.TEXT):
            self.show(node, right)
            return left | TEXT
        if isinstance(op, ast.Add):
            self.walk(node, right)  # `+=` extends a list by any collection.
        removes = isinstance(op, ast.Sub) and isinstance(getattr(node, "right", None), ast.Set)
        made = results.operation(op, left, NOTHING if removes else right)
        return made | self.special(_OPERATORS, left, right)

    def mention(self, node: ast.Name | ast.Attribute) -> None:
        """A function that is named without being called may be called anywhere, with anything."""
        target, name = self.unit.resolve(node), self.unit.name(node)
        if library.makes_generator(target) or library.global_generator(target) in self.unseeded:
            raise self.fault(node, DRAWS)
        self.flow.callbacks.update(each for _, each in self.flow.named.get(name, ()))
        self.flow.passes_mutator |= name in library.MUTATORS and self.unit.is_library_function(node)

    def reference(self, node: ast.Name | ast.Attribute) -> Facts:
        target = self.unit.resolve(node)
        if isinstance(node, ast.Name):
            facts = self.known[self.unit, node.id] | self.flow.of_global(target, node.id)
            return facts - NONE if node.id in self.not_none else facts
        if target is not MISSING:
            return self.flow.of_global(target, ast.unparse(node))
        owner, name = self.read(node.value), node.attr
        method = getattr(type(self.unit.resolve(node.value)), name, None)
        is_own = isinstance(method, types.FunctionType) and name in self.flow.named
        if name in library.MUTATORS and not is_own and not self.unit.is_library_function(node):
            self.change(node, owner)
        as_property = union(self.known["returns", each] for _, each in self.flow.named.get(name, ()))
        if name in results.PLAIN_ATTRIBUTES:
            return self.known["attribute", name] | as_property
        parts = inside(frozenset(f for f in owner if f.path != () or f.kind == Kind.ARRAY), VALUE)
        return (
            self.known["attribute", name] | as_property | parts | (TEXT if name.endswith("name") else NOTHING)
        )

    def call(self, node: ast.Call) -> Facts:
        callee, name, owner = node.func, self.unit.name(node.func), None
        if isinstance(callee, ast.Attribute) and self.unit.resolve(callee) is MISSING:
            self.reference(callee)
            owner = self.read(callee.value)
        elif not isinstance(callee, ast.Name | ast.Attribute):
            self.read(callee)
        is_own = name in self.flow.named
        with self.message(if_so=name in results.MESSAGES and not is_own):
            keywords = {each.arg: self.read(each.value) for each in node.keywords}
            ordered = is_own or not results.ignores_order(name, keywords, self.flow)
            sorts = name in results.SORTS
            given = [
                self.comprehension(each, ordered=ordered or self.shows_order(name, each), sorts=sorts)
                if isinstance(each, ast.GeneratorExp | ast.ListComp)
                else self.read(each)
                for each in node.args
            ]
        return Call(self, node, owner, given, keywords).follow()

    def shows_order(self, name: str, node: ast.GeneratorExp | ast.ListComp) -> bool:
        """Whether the order of these items matters, even to a function that mostly ignores it."""
        if name in ("any", "all"):  # They may stop before a look-up that would raise.
            parts = [node.elt, *(test for each in node.generators for test in each.ifs)]
            return any(isinstance(x, ast.Subscript) for part in parts for x in ast.walk(part))
        # Of items that are only partly ordered, as menus are, whichever comes first may win.
        is_member = any(ast.unparse(node.elt) == ast.unparse(each.target) for each in node.generators)
        return name in results.SORTS and not (is_member or results.gives_value(node.elt, self.flow))

    def entry(self, key: ast.expr | None, value: ast.expr) -> Facts:
        """One entry of a dict, or with no key all the entries of `**value`."""
        facts = self.read(value)
        return wrapped(self.read(key), KEY) | wrapped(facts, VALUE) if key else copied(facts)

    def comprehension(self, node: _Comprehension, *, ordered: bool, sorts: bool = False) -> Facts:
        ordered = ordered or self.flow.writes(node, set())
        is_shuffled = False
        for each in node.generators:
            is_shuffled |= self.loop(each.target, each.iter, ordered=ordered)
            self.block(each.ifs)
        if isinstance(node, ast.DictComp):
            return self.entry(node.key, node.value)
        # The order of any set can depend on the order in which it was filled, as if its members were text.
        members = self.read(node.elt) | (TEXT if is_shuffled and not sorts else NOTHING)
        made = (as_set if isinstance(node, ast.SetComp) else wrapped)(members)
        return made | (ITERATOR if isinstance(node, ast.GeneratorExp) else NOTHING)

    def loop(self, target: ast.expr, source: ast.expr, *, ordered: bool) -> bool:
        """Bind the target, and say whether the order of the rounds changes from run to run."""
        facts = self.read(source)
        members = self.walk(source, facts) if ordered else inside(facts, KEY)
        self.assign(target, members, ast.Subscript(source, ast.Constant(None)))
        return bool(at_top(facts, Kind.UNORDERED))

    def assign(self, target: ast.expr, facts: Facts, source: ast.expr | None = None) -> Facts:
        match target:
            case ast.Name(name):
                self.known[self.unit, name] |= facts
                # The two names may stand for one container, so what is stored in one is in the other.
                self.store(source, self.known["stored", self.unit, name])
            case ast.Tuple(items) | ast.List(items):
                members = self.walk(target, facts)
                keys = inside(frozenset(f for f in facts if f.path and f.path[0] == KEY), KEY)
                starred = any(isinstance(each, ast.Starred) for each in items)
                for place, each in enumerate(items):
                    self.assign(each, members if starred else inside(facts, place) | keys)
            case ast.Starred(value):
                self.assign(value, wrapped(facts))
            case ast.Subscript(value, index):
                self.change(target, self.read(value))
                self.special("__setitem__", self.read(value), self.read(index), facts)
                held = (
                    wrapped(self.walk(target, facts))
                    if isinstance(index, ast.Slice)
                    else wrapped(facts, VALUE)
                )
                self.store(value, held | wrapped(self.read(index), KEY))
            case ast.Attribute(value, name):
                self.change(target, self.read(value))
                self.known["attribute", name] |= facts
        return facts

    def definition(self, node: Definition) -> None:
        flow, arguments = self.flow, node.args
        made_now = bool(self.function) or flow.importing
        if made_now:  # Otherwise the defaults are objects that already exist.
            positional = reversed([*arguments.posonlyargs, *arguments.args])
            pairs = zip(positional, reversed(arguments.defaults), strict=False)
            for each, default in (*pairs, *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)):
                self.known[self.unit, each.arg] |= self.read(default)
        if isinstance(node, ast.Lambda) and self.function:
            flow.callbacks.add(node)
        if node in flow.callbacks:
            flow.unseeded[node] |= self.unseeded if made_now else GLOBAL_GENERATORS
            self.bind(self.unit, node, [(None, self.known[PASSED])], {}, exact=False)
            self.known[RETURNED] |= self.known["returns", node]
        before = self.function, self.unseeded
        self.function, self.unseeded = (
            node,
            GLOBAL_GENERATORS if node in flow.entries else flow.unseeded[node],
        )
        if isinstance(node, ast.Lambda):
            self.give(node, self.read(node.body), node.body)
        else:
            self.block(node.body)
            if _may_reach_end(node.body):
                self.known["returns", node] |= NONE
        self.function, self.unseeded = before

    def give(self, node: ast.AST, facts: Facts, value: ast.expr | None = None) -> None:
        """Note a result of the current function. A cache hands the same object to every later call."""
        if self.function and self.function in self.flow.cached:
            name = name_of(self.function)
            if any(fact.kind == Kind.ITERATOR for fact in facts):
                raise self.fault(
                    node, f"caches an iterator in `{name}`, which one use empties. Cache a tuple"
                )
            if any(self.unit.name(each) == "defaultdict" for each in ast.walk(self.function)):
                raise self.fault(node, f"may cache a defaultdict in `{name}`, which grows as it is read")
            numpy = any(map(library.is_numerical, self.unit.outer.values()))
            facts |= results.cached_result(value, f"{name}(...)", self.flow, numpy=numpy)
        self.known["returns", self.function] |= facts
