"""Everything that a plugin can reach: its bytecode is read, and so is that of all that it names.

It works from an allow-list, so it errs towards objecting. It guards against accidents: code that
is written to deceive it is out of its scope.
"""

import contextlib
import dataclasses
import dis
import enum
import functools
import gc
import importlib
import importlib.util
import inspect
import logging
import operator
import re
import sys
import types
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.usercode import MADE_AT, is_library, is_ours, is_users, location
from auditor.plugins.importing import FILE_MODULE_PREFIX, guarded
from auditor.plugins.trust import library

Place = tuple[str, int]

CACHE: Any = type(functools.cache(len))
_SORT_KEY: type = type(functools.cmp_to_key(operator.sub))
_READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_READS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
_WRITES = ("STORE_ATTR", "DELETE_ATTR", "STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE")
_ENGINE_PRIVATE = {"_row", *(name for name in library.PRIVATE_TO_PROBLEM if not name.startswith("__"))}
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))
_GENERATORS = re.compile(r"enum|collections|dataclasses|typing|functools|namedtuple_\w+")

SET_ORDER = "makes a set of text or objects, whose order changes from run to run. Use a tuple, list or dict"
KEEPS_STATE = "which outlives the call. Keep all state in local variables"


DRAWS = "draws random numbers that no seed in the call fixes. Make a `random.Random(seed)` inside the call"


def reason_at(place: Place | None, text: str, noun: str = "mechanism") -> str:
    """A reason that names a line. `text` continues the words "the mechanism"."""
    return f"{location(*place)}: the {noun} {text}" if place and place[0] else f"the {noun} {text}"


class Fault(Exception):
    """A reason not to trust a plugin. `text` continues the words "the mechanism"."""

    def __init__(self, place: Place | None, text: str) -> None:
        super().__init__(place, text)
        self.place, self.text = place, text


class Survey:
    """What a function can reach. Modules that it would import when called are imported now."""

    def __init__(self, function: object, trusted: tuple[str, ...] = ()) -> None:
        self.start: Any = function
        self.trusted = trusted
        """The modules whose code is not read, since the user vouches for it."""
        self.fault: Fault | None = None
        """The first thing that is not known to be pure. The survey ends there."""
        self.objection: str | None = None
        """The first thing that is not known to be pure, or that could detect a stand-in for a number."""
        self.state: list[tuple[Any, str, Place | None]] = []
        """Objects that outlive a call and could be changed, with their names and where they are used."""
        self.caches: list[tuple[Any, str, Place | None]] = []
        self.namespaces: dict[int, dict[str, Any]] = {}
        """The globals of every function that was read."""
        self.functions: dict[types.FunctionType, dict[str, Any]] = {}
        """Each function that was read, with the globals and closed-over variables that it uses."""
        self.blamed: dict[types.FunctionType, Place | None] = {}
        """For a function that is not the user's, the user's line that leads to it."""
        self.seen: dict[int, object] = {}
        self.held: set[int] = set()
        """The objects that lie inside others, and so may be called under any name."""
        self.attributes: dict[str, Place | None] = {}
        self.modules: list[tuple[Any, str]] = []
        self.imported: list[types.ModuleType] = []
        """The modules that are imported inside functions."""
        self._generators: list[tuple[object, Place | None]] = []
        self.writes = self.sets_attributes = self.makes_sets = self.computes_names = False
        self._waiting: deque[tuple[Any, str, Place | None]] = deque(
            [(function, "the function", getattr(function, MADE_AT, None))]
        )
        try:
            while self._waiting:
                while self._waiting:
                    self._examine(*self._waiting.popleft())
                self._waiting.extend(self._members())
            for name in library.IMPURE_IN_PANDAS.intersection(self.attributes):
                if "pandas" in self.libraries():
                    raise unknown(f".{name}", self.attributes[name])
            for value, place in self._generators:
                if id(value) in self.held:  # `reader` sees a draw only where the source names it.
                    raise Fault(place, DRAWS)
        except Fault as fault:
            self.fault = fault
            self.objection = reason_at(fault.place, fault.text)

    def uses(self, attribute: str) -> bool:
        """Whether the code may read an attribute of this name, of any object."""
        return attribute in self.attributes or (self.computes_names and not attribute.startswith("__"))

    def libraries(self) -> frozenset[str]:
        """The packages that were found, but for the standard library, the auditor and the plugin's own."""
        found = [*self.seen.values(), *(each for each, _, _ in self._waiting)]
        names = {library.home_of(each).partition(".")[0] for each in found}
        names.discard(library.home_of(self.start).partition(".")[0])
        ours = ("auditor", "__main__", FILE_MODULE_PREFIX)
        return frozenset(
            x for x in names if x in sys.modules and not (library.is_standard(x) or x.startswith(ours))
        )

    def is_vouched_for(self, value: object) -> bool:
        """A module that is judged member by member still is, and so are the random generators."""
        return library.lies_in(home := library.home_of(value), self.trusted) and not (
            (inspect.ismodule(value) and library.is_known_module(home))
            or library.global_generator(value)
            or any(map(library.makes_generator, (value, type(value))))
        )

    def _users_code_in(self, value: object, depth: int = 4) -> Iterator[object]:
        """The user's functions and objects that a library's object holds, as a decorator's result does."""
        for each in (value.__closure__ or ()) if inspect.isfunction(value) else contents(value):
            home = library.home_of(each)
            file = getattr(sys.modules.get(home), "__file__", None)
            if (home == "__main__" or is_users(file)) and not library.lies_in(home, self.trusted):
                yield each
            elif depth and not isinstance(each, type | types.ModuleType):
                yield from self._users_code_in(each, depth - 1)

    def _opaque(self, fault: Fault) -> None:
        self.objection = self.objection or reason_at(fault.place, fault.text)

    def _members(self) -> Iterator[tuple[Any, str, Place | None]]:
        """The members of modules and loggers under any attribute name that the code uses anywhere."""
        for owner, label in self.modules:
            if isinstance(owner, logging.Logger):
                for name, place in self.attributes.items():
                    if hasattr(owner, name) and name not in (*library.LOGGING, "exception", "log", "name"):
                        raise Fault(place, f"may read `{label}.{name}`. Only write to a log")
                continue
            names = dict(self.attributes)
            if self.computes_names:
                names |= {name: names.get("getattr") for name in vars(owner) if not name.startswith("_")}
            for name, place in names.items():
                if name not in vars(owner) and library.is_scientific(owner.__name__):
                    # Parts such as `np.random` are loaded on first use, and are not there to see before.
                    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                        getattr(owner, name)
                if name in vars(owner):
                    member = vars(owner)[name]
                    is_stream = owner is sys and name in ("stdout", "stderr")
                    if not (is_stream or type(member) in library.VALUES or id(member) in self.seen):
                        yield member, f"{label}.{name}", place
                elif "__getattr__" in vars(owner) and not library.is_scientific(owner.__name__):
                    raise unknown(label, place)

    def _examine(self, value: Any, name: str, place: Place | None) -> None:
        kind = type(value)
        if kind in library.VALUES or id(value) in self.seen:
            return
        self.seen[id(value)] = value
        inside: list[Any] = []
        if library.is_transparent(value) or kind is object:
            self.writes |= getattr(value, "__name__", "") in library.MUTATORS
            if isinstance(value, type | types.FunctionType):
                self.state.append((value, name, place))
        elif kind.__module__ == "typing" and not isinstance(value, type):
            inside = [vars(value).get("__origin__")] if hasattr(value, "__dict__") else []
        elif hasattr(kind, "__next__"):
            raise Fault(place, f"uses up the iterator `{name}`, {KEEPS_STATE}")
        elif kind is Mechanism:
            inside = [value.function]
        elif self.trusted and self.is_vouched_for(value):
            self._opaque(_not_followed(name, place))
            inside = [] if isinstance(value, type | types.ModuleType) else list(self._users_code_in(value))
        elif kind in (types.ModuleType, logging.Logger, logging.RootLogger):
            if kind is types.ModuleType:
                if library.is_standard(value.__name__) and not library.is_known_module(value.__name__):
                    raise unknown(name, place)
                if library.is_known_module(value.__name__) != library.is_transparent_module(value.__name__):
                    self._opaque(_not_followed(name, place))
                self.state.append((value, name, place))
            self.modules.append((value, name))
        elif library.is_value(value) or library.is_array(value) or library.is_pure(value):
            self._opaque(_not_followed(name, place))
            self.writes |= getattr(value, "__name__", "") in library.MUTATORS
            if library.is_array(value):
                self.state.append((value, name, place))
        elif library.makes_generator(value) or library.global_generator(value):
            self._opaque(_not_followed(name, place))  # Whether it is seeded is a question for `reader`.
            self._generators.append((value, place))
        elif library.makes_generator(kind) or library.makes_generator(type(getattr(value, "__self__", 0))):
            raise Fault(place, DRAWS)
        elif library.full_name(kind) == "pref_voting.voting_method.VotingMethod":
            if library.is_scientific(library.full_name(value.vm)):
                raise Fault(place, f"uses the voting method {value.name!r}, which may draw lots")
            inside = [value.vm]
        elif callable(value) and library.is_scientific(library.full_name(value)):
            raise unknown(name, place)
        elif library.lies_in(kind.__module__, library.TABLES_AND_GRAPHS):
            raise Fault(
                place, f"uses the table or graph `{name}`, which outlives the call. Build it inside the call"
            )
        elif kind is types.FunctionType:
            self._function(value, name, place)
        elif isinstance(value, type):
            inside = self._class(value, name, place)
        elif kind is CACHE:
            self.caches.append((value, name, place))
            inside = [value.__wrapped__, *self._extras(value, name, place)]
        elif kind in (staticmethod, classmethod):
            inside = [value.__func__]
        elif kind in (functools.partial, functools.cached_property):
            inside = [value.func, *getattr(value, "args", ()), *getattr(value, "keywords", {}).values()]
            inside += self._extras(value, name, place) if kind is functools.partial else []
        elif kind is _SORT_KEY or kind in _VIEWS:
            inside = [each for each in gc.get_referents(value) if each is not kind]
        elif kind in (types.BuiltinMethodType, types.MethodDescriptorType):
            owner = value.__objclass__ if kind is types.MethodDescriptorType else value.__self__
            if owner is None or inspect.ismodule(owner):
                raise unknown(name, place)
            if value.__name__ in library.MUTATORS and not isinstance(owner, type):
                raise Fault(place, f"changes the owner of `{name}`, {KEEPS_STATE}")
            self._attribute(value.__name__, place)
            inside = [owner]
        else:
            if isinstance(value, set | frozenset) and not all(map(library.has_steady_hash, value)):
                self._opaque(Fault(place, SET_ORDER))
            if isinstance(value, defaultdict) and value.default_factory:
                raise Fault(place, f"adds a key to the defaultdict `{name}` by reading it, {KEEPS_STATE}")
            inside = [each for each in contents(value) if each is not kind]
            if kind not in library.FROZEN:
                self.state.append((value, name, place))
                inside.insert(0, kind)
        inside = [each for each in inside if type(each) not in library.VALUES]
        if not isinstance(value, type | Mechanism | CACHE | staticmethod | classmethod):
            self.held.update(map(id, inside))
        self._waiting.extend((each, name, place) for each in inside)

    def _extras(self, wrapper: Any, name: str, place: Place | None) -> list[Any]:
        """The attributes that a user has put on a library's wrapper around a function."""
        self.state.append((wrapper, name, place))
        return [each for key, each in vars(wrapper).items() if not key.startswith(("__", "cache_parameters"))]

    def _class(self, kind: type, name: str, place: Place | None) -> list[Any]:
        in_python = kind.__flags__ & (1 << 9) and not kind.__flags__ & (1 << 8)  # A mutable heap type.
        foreign = library.is_standard(kind.__module__) and kind.__module__ not in ("builtins", "types")
        if not in_python or foreign or type(kind) not in library.METACLASSES or "__del__" in vars(kind):
            raise unknown(name, place)
        self.state.append((kind, name, place))
        inside: list[Any] = list(kind.__bases__)
        for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            inside += [
                each for each in (field.default, field.default_factory) if each is not dataclasses.MISSING
            ]
        for key, member in vars(kind).items():
            if key not in library.CLASS_RECORDS and not _is_generated(kind, key, member):
                inside.append(member)
        return inside

    def _function(self, function: types.FunctionType, name: str, place: Place | None) -> None:
        code = function.__code__
        if library.is_standard(function.__globals__.get("__name__", "")) and is_library(code.co_filename):
            raise unknown(name, place)
        blamed = place if is_library(code.co_filename) or is_ours(code.co_filename) else None
        start = blamed or (code.co_filename, code.co_firstlineno)
        self.namespaces[id(function.__globals__)] = function.__globals__
        self.blamed[function] = blamed
        self.state.append((function, name, start))
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        self.held.update(map(id, defaults))
        self._waiting.extend((each, f"a default of {function.__name__}", start) for each in defaults)
        self._waiting.extend(
            (each, f"{function.__name__}.{key}", start) for key, each in vars(function).items()
        )
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        used = self.functions[function] = {k: each for k in cells for each in gc.get_referents(cells[k])}
        self._waiting.extend((each, key, start) for key, each in used.items())
        self._code(code, function, set(cells), blamed)

    def _code(self, code: types.CodeType, function: Any, outer: set[str], blamed: Place | None) -> None:
        """Read one block of code. `outer` names the variables that it shares with earlier calls."""
        scope = {**function.__builtins__, **function.__globals__}
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            place = blamed or (
                code.co_filename,
                (step.positions and step.positions.lineno) or code.co_firstlineno,
            )
            op, name = step.opname, step.argval
            self.writes |= op in _WRITES or (op == "BINARY_OP" and step.argrepr.endswith("="))
            self.makes_sets |= op == "BUILD_SET" or name in ("set", "frozenset", "keys", "items")
            if op in _READS_GLOBAL:
                if name in scope and not name.startswith("@"):  # pytest adds such names to assertions.
                    self.functions[function][name] = scope[name]
                    self._waiting.append((scope[name], name, place))
                    if scope[name] is getattr:
                        self._getattr(steps[index + 1 : index + 4], place)
            elif op in _READS_ATTRIBUTE or op in ("STORE_ATTR", "DELETE_ATTR"):
                # From Python 3.13 on, one instruction may load two variables.
                owner = (
                    loaded[-1] if isinstance(loaded := steps[index - 1].argval, tuple) and loaded else loaded
                )
                starts_object = code.co_name == "__init__" and owner == "self"
                self.sets_attributes |= op in _WRITES and not starts_object
                if name in _ENGINE_PRIVATE and owner not in ("self", "other"):
                    raise Fault(place, f"may use `.{name}` of the Problem. Use its public members")
                self._attribute(name, place)
            elif op == "MATCH_CLASS":
                for keyword in steps[index - 1].argval:
                    self._attribute(keyword, place)
            elif op == "IMPORT_NAME":
                self._import("." * steps[index - 2].argval + name, steps[index - 1].argval, scope, place)
            elif (step.opcode in dis.hasname and op not in ("STORE_NAME", "DELETE_NAME")) or (
                op in ("STORE_DEREF", "DELETE_DEREF") and name in outer
            ):
                raise Fault(place, f"assigns to `{name}`, {KEEPS_STATE}")
            elif op == "IS_OP" and not compares_with_singleton(steps, index, scope):
                self._opaque(Fault(place, "compares with `is`, which is not about values. Use =="))
            elif _builds_unsteady_set(steps, index):
                self._opaque(Fault(place, SET_ORDER))
        for inner in code.co_consts:
            if isinstance(inner, types.CodeType):
                self._code(inner, function, outer & set(inner.co_freevars), blamed)

    def _getattr(self, following: list[dis.Instruction], place: Place) -> None:
        """`getattr(x, "name")` uses that attribute. With any other arguments it may use them all."""
        ops = [step.opname for step in following]
        plain = len(ops) == 3 and ops[0].startswith(("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL"))
        if plain and ops[1] == "LOAD_CONST" and ops[2] in ("PRECALL", "CALL", "LOAD_CONST", "LOAD_SMALL_INT"):
            self._attribute(str(following[1].argval), place)
        else:
            self.computes_names = True
            self._attribute("getattr", place)

    def _attribute(self, name: str, place: Place | None) -> None:
        if name.startswith(library.INTERNAL_PREFIXES) and name not in library.SPECIAL_ATTRIBUTES:
            raise Fault(place, f"uses `.{name}`, which looks inside Python. Do without it")
        if name in library.IMPURE_METHODS:
            raise unknown(f".{name}", place)
        if name in library.PRIVATE_TO_PROBLEM and not name.startswith("__"):
            self._opaque(Fault(place, f"may use `.{name}` of the Problem. Use another name"))
        self.writes |= name in library.MUTATORS
        self.attributes.setdefault(name, place)

    def _import(
        self, name: str, members: tuple[str, ...] | None, scope: dict[str, Any], place: Place
    ) -> None:
        try:
            name = importlib.util.resolve_name(name, scope.get("__package__"))
            if library.is_known_module(name) or not library.is_standard(name):
                guarded(name, lambda: __import__(name, fromlist=members or ()))
            module = sys.modules[name if members else name.partition(".")[0]]
            if not all(member in vars(module) for member in members or ()):
                raise unknown(name, place)
        except (ImportError, InputError, KeyError):
            raise unknown(name, place) from None
        self.imported += dict.fromkeys((module, sys.modules[name]))
        self._waiting.append((module, module.__name__, place))


def contents(value: Any) -> list[Any]:
    """The objects that `value` holds directly, in an order that changes only when it does."""
    if isinstance(value, (type, types.ModuleType, types.FunctionType, functools.partial, CACHE)):
        return [each for item in vars(value).items() if item[0] != "__slotnames__" for each in item]
    getattr(value, "__dict__", None)  # Python makes this dict on first use, which would look like a change.
    return [*(dict.keys(value) if isinstance(value, dict) else ()), *gc.get_referents(value)]


def unknown(name: str, place: Place | None) -> Fault:
    return Fault(
        place,
        f"uses `{name}`, which is not known to depend on values alone. Compute the answer with plain "
        "Python and libraries such as math, itertools and numpy",
    )


def _not_followed(name: str, place: Place | None) -> Fault:
    return Fault(
        place,
        f"uses `{name}`, which cannot be followed. Compute the menu from the Problem with plain Python, "
        "math, itertools, functools and collections",
    )


def _is_generated(kind: type, key: str, member: Any) -> bool:
    """Whether Python wrote this member of a class, as it does for dataclasses, named tuples and enums."""
    if isinstance(member, types.MemberDescriptorType) or type(member).__name__ == "_tuplegetter":
        return True
    function = inspect.unwrap(getattr(member, "__func__", member)) if key.startswith("_") else None
    if isinstance(kind, enum.EnumType) and key[0] == key[-1] == "_" and not inspect.isfunction(function):
        return key != "_member_map_"
    return inspect.isfunction(function) and (
        function.__code__.co_qualname.startswith("__create_fn__")
        or bool(_GENERATORS.fullmatch(function.__globals__.get("__name__", "")))
    )


def compares_with_singleton(steps: list[dis.Instruction], index: int, scope: dict[str, Any]) -> bool:
    """Whether the right side of an `is` is None, a truth value, a sentinel or a member of an enum."""
    owner, right = steps[index - 2], steps[index - 1]
    if steps[index].is_jump_target:
        return False
    if right.opname == "LOAD_COMMON_CONSTANT":
        return True  # Python 3.14 itself asks whether `any`, `all` or `tuple` is still the builtin.
    if right.opname == "LOAD_ATTR" and owner.opname == "LOAD_GLOBAL" and not right.is_jump_target:
        kind = scope.get(owner.argval)
        return isinstance(kind, enum.EnumType) and right.argval in kind.__members__
    if right.opname == "LOAD_GLOBAL":
        return type(scope.get(right.argval)) is object or isinstance(scope.get(right.argval), enum.Enum)
    return right.opname == "LOAD_CONST" and (right.argval is None or isinstance(right.argval, bool))


def _builds_unsteady_set(steps: list[dis.Instruction], index: int) -> bool:
    """Whether this step makes a literal set of text, other than to test membership at once."""
    step = steps[index]
    if step.opname == "LOAD_CONST" and isinstance(step.argval, frozenset):
        items = list(step.argval)
    elif step.opname == "BUILD_SET" and step.argval > 1 and steps[index - 1].opname == "LOAD_CONST":
        items = [steps[index - 1].argval]
    else:
        return False
    return steps[index + 1].opname != "CONTAINS_OP" and not all(map(library.has_steady_hash, items))
