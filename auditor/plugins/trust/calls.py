"""Following one call: into the plugin's own functions and classes, or through a library function."""

import ast
import dataclasses
import enum
import operator
import types
from dataclasses import dataclass

from auditor.plugins.trust import library, results
from auditor.plugins.trust.facts import (
    ADDRESS,
    ITERATOR,
    KEY,
    NONE,
    NOTHING,
    TEXT,
    UNSTEADY,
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
from auditor.plugins.trust.flow import PASSED, RETURNED, Cursor, Keywords
from auditor.plugins.trust.survey import DRAWS


@dataclass
class Call:
    """A call whose parts have been read. `owner` is None unless it calls a method of an unknown object."""

    at: Cursor
    node: ast.Call
    owner: Facts | None
    given: list[Facts]
    keywords: Keywords

    def __post_init__(self) -> None:
        self.target, self.name = self.at.unit.resolve(self.node.func), self.at.unit.name(self.node.func)
        self.everything = union([*self.given, *self.keywords.values()])
        self.constructs = isinstance(self.target, type) and not library.is_pure(self.target)

    def follow(self) -> Facts:
        """Raise any fault in the call, and give the facts about its result."""
        flow, known, is_method = self.at.flow, self.at.known, self.owner is not None
        self._check_seed()
        result = self._own_functions() | (ITERATOR if library.makes_generator(self.target) else NOTHING)
        may_be_library = library.is_pure(self.target) or (
            is_method and self.name in results.CONTAINER_METHODS
        )
        if self.name in flow.named and not may_be_library:
            return result
        if self.constructs:
            return self._instance() | at_top(result, Kind.ITERATOR)
        is_library = is_method or (
            callable(self.target) and (flow.importing or self.at.unit.is_library_function(self.node.func))
        )
        if not is_library or (is_method and known["attribute", self.name]):
            # A function that is held in a variable or an attribute may be any of the callbacks.
            self._pass_on(self.everything)
            result |= known[RETURNED] | anywhere(copied(self.everything) - TEXT)
        if is_library:
            self._check_changes()
            self._check_order()
            return result | self._library_result()
        if isinstance(self.target, types.BuiltinMethodType):  # A ready-made method, such as `TABLE.get`.
            result |= inside(of_object(self.target.__self__, self.name), VALUE)
        return result

    def _check_seed(self) -> None:
        if library.makes_generator(self.target) or (self.name == "seed" and "seed" not in self.at.flow.named):
            is_given = any(self.keywords) or any(type(x) is not ast.Starred for x in self.node.args)
            unseeded = not is_given or bool(at_top(self.everything, Kind.NONE))
        elif self.name == "sample" and self.owner is not None and "sample" not in self.at.flow.named:
            # A generator's method takes a population and a size. That of a table in pandas has no generator.
            is_table = len(self.given) + ("k" in self.keywords) < 2
            unseeded = is_table and bool(at_top(self.keywords.get("random_state", NONE), Kind.NONE))
        else:
            unseeded = library.global_generator(self.target) in self.at.unseeded
        if unseeded:
            raise self.at.fault(self.node, DRAWS)

    def _own_functions(self) -> Facts:
        """Pass the arguments to every function of the plugin that this call could mean."""
        at, node, result = self.at, self.node, NOTHING
        exact = None not in self.keywords and not any(isinstance(each, ast.Starred) for each in node.args)
        on_object = self.owner is not None and not isinstance(
            at.unit.resolve(getattr(node.func, "value", None)), type
        )
        for unit, each in at.flow.named.get("__init__" if self.constructs else self.name, ()):
            at.flow.called.add(each)
            at.flow.unseeded[each] |= at.unseeded
            first = each.args.args[0].arg if each.args.args else ""
            takes_owner = self.constructs or first == "cls" or (on_object and first == "self")
            owner = [(None, self.owner or NOTHING)] if takes_owner or on_object else []
            # A method whose first parameter has another name may be static, which shifts the places.
            given = [*owner, *zip(node.args, self.given, strict=True)]
            at.bind(unit, each, given, self.keywords, exact=exact and (takes_owner or not on_object))
            for keyword in node.keywords:
                at.store(keyword.value, at.known["stored", unit, keyword.arg])
            result |= at.known["returns", each]
        return result

    def _instance(self) -> Facts:
        """A new object of a user's class. The fields of a dataclass or a named tuple take the arguments."""
        kind = self.target
        defaults = {name: kind._field_defaults.get(name, 0) for name in getattr(kind, "_fields", ())}
        if dataclasses.is_dataclass(kind):
            defaults = {each.name: getattr(kind, each.name, 0) for each in dataclasses.fields(kind)}
        passed = {**dict(zip(defaults, self.given, strict=False)), **self.keywords}
        spread = inside(passed.get(None, NOTHING), VALUE)
        if any(isinstance(each, ast.Starred) for each in self.node.args):
            spread |= union(self.given)
        values = {name: passed.get(name, of_object(each, name)) | spread for name, each in defaults.items()}
        for each in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            for _, node in self.at.flow.named.get(getattr(each.default_factory, "__name__", ""), ()):
                values[each.name] |= self.at.known["returns", node]
        for name, facts in values.items():
            self.at.known["attribute", name] |= facts
        if issubclass(kind, tuple):
            return union(wrapped(facts, place) for place, facts in enumerate(values.values()))
        if issubclass(kind, (frozenset, *library.MUTABLE)):
            as_members = (
                as_set(inside(self.everything, KEY)) if issubclass(kind, set | frozenset) else NOTHING
            )
            return copied(self.everything) | as_members
        by_identity = kind.__hash__ is vars(object)["__hash__"] or issubclass(kind, enum.Enum)
        # Its hash and its text may be made of those of its parts.
        parts = {fact.kind for fact in self.everything | union(values.values())}
        shows = library.shows_address(kind) or parts & {Kind.ADDRESS, Kind.UNORDERED}
        return (TEXT if by_identity or parts & UNSTEADY else NOTHING) | (ADDRESS if shows else NOTHING)

    def _pass_on(self, facts: Facts) -> None:
        self.at.known[PASSED] |= facts
        if self.at.flow.passes_mutator:
            self.at.change(self.node, facts)

    def _check_changes(self) -> None:
        """What a library function writes into its arguments, or into its owner."""
        at, node, given = self.at, self.node, self.given
        if library.is_ufunc(self.target):
            at.change(node, union(given[self.target.nin :]))  # The further arguments take the results.
            if "where" in self.keywords and "out" not in self.keywords and len(given) == self.target.nin:
                raise at.fault(node, "leaves memory unset, by `where` without `out`. Give `out` a new array")
        elif self.name in library.MUTATORS and self.target is not operator.add:
            if at.unit.is_library_function(node.func) and given:
                at.change(node, given[0])
                at.store(node.args[0], wrapped(union([*given[1:], *self.keywords.values()])))
            elif at.unit.is_library_function(node.func):  # Any keyword may name the list.
                at.change(node, self.everything)
                for keyword in node.keywords:
                    at.store(keyword.value, wrapped(self.everything))
            elif isinstance(node.func, ast.Attribute):
                at.store(node.func.value, results.stored(self.name, given, self.keywords))
        at.change(node, self.keywords.get("out", NOTHING))
        if place := library.place_of_out(self.name):
            at.change(node, union(given[place - (self.owner is not None) :]))
        if any(key and key.startswith(("overwrite", "copy", "inplace")) for key in self.keywords):
            at.change(node, self.everything)

    def _check_order(self) -> None:
        """What a library function can learn of the order or the address of its arguments."""
        at, node, name = self.at, self.node, self.name
        given = [*self.given, *(facts for key, facts in self.keywords.items() if key in results.ITERABLES)]
        members = inside(union(given[name == "map" :]) | (self.owner or NOTHING), KEY)
        # networkx keeps nodes in sets, and goes through them. A bare text is the name of an attribute.
        takes_nodes = library.full_name(self.target).startswith("networkx.")
        texts = {fact for fact in union(given) if fact.kind == Kind.TEXT}
        if (library.ADDS_NODES.fullmatch(name) and name not in at.flow.named and texts) or (
            takes_nodes and texts - TEXT
        ):
            raise at.fault(
                node, "may give networkx nodes whose order in a set changes from run to run. Number them"
            )
        if name in results.SHOWS:
            at.show(node, self.everything)
        # Sets, and what holds them, are only partly ordered, so sorting keeps some of their order.
        elif not results.ignores_order(name, self.keywords, at.flow) or (
            name in results.SORTS and any(f.path != () or f.kind == Kind.UNORDERED for f in members)
        ):
            at.walk(node, union(given) | (self.owner or NOTHING if name == "pop" else NOTHING))
        if name in ("dict", "OrderedDict"):  # It reads each pair in order.
            at.walk(node, members)
        functions = [each.value for each in node.keywords if each.arg == "key"] + node.args[: name == "map"]
        for function in map(at.unit.name, functions):
            if function in results.SHOWS:
                at.show(node, members)
            elif function not in at.flow.named and not results.ignores_order(function, {}, at.flow):
                at.walk(node, members)
        if functions or name in results.CALLERS:
            if name not in ("map", "filter", "sorted", "sort") and (
                len(given) > 1 or name in results.CALLERS
            ):
                members |= union(given[1:]) | inside(members) | union(self.keywords.values())
            self._pass_on(members)

    def _library_result(self) -> Facts:
        at, name, given, arguments = self.at, self.name, self.given, self.node.args
        if name == "getattr":
            written = arguments[1].value if arguments[1:] and isinstance(arguments[1], ast.Constant) else None
            if written in library.MUTATORS:
                at.change(self.node, given[0])
            keys = [k for k in at.known if isinstance(k, tuple) and k[0] == "attribute"]
            return union([*given[2:], *(at.known[k] for k in keys if written in (None, k[1]))])
        if name == "map" and given and (mapper := at.unit.name(arguments[0])) not in at.flow.named:
            # A library function, or a method such as `TABLE.get`.
            held = given[0] if isinstance(arguments[0], ast.Attribute) else NOTHING
            if isinstance(kind := at.unit.resolve(arguments[0]), type) and not library.is_pure(kind):
                held |= TEXT | ADDRESS  # Objects of a user's class.
            members = [inside(each, KEY) for each in given[1:]]
            return wrapped(results.result(mapper, None, members, {}) | held) | ITERATOR
        result = results.result(name, self.owner, given, self.keywords)
        if name in results.MAPPERS:
            result |= wrapped(at.known[RETURNED]) | (at.known[RETURNED] if name == "reduce" else NOTHING)
        from_itertools = library.full_name(self.target).startswith("itertools.")
        return result | (ITERATOR if from_itertools or name in results.ITERATORS else NOTHING)
