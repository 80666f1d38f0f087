"""Reading a mechanism's bytecode, and that of all it can reach, for inputs other than its Problem.

It works from an allow-list, so it errs towards objecting. It guards against accidents: code that
is written to deceive it is out of its scope.
"""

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
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from auditor.engines.prover import allowed
from mechanisms.plugin import Mechanism
from specs.usercode import is_library, is_ours, location

Place = tuple[str, int]

_CACHE = type(functools.cache(len))
_SORT_KEY: type = type(functools.cmp_to_key(operator.sub))
_READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_READS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
_WRITES = ("STORE_ATTR", "DELETE_ATTR", "STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE")
_GENERATORS = re.compile(r"enum|collections|dataclasses|typing|functools|namedtuple_\w+")

SET_ORDER = "makes a set of text or objects, whose order changes from run to run. Use a tuple, list or dict"
KEEPS_STATE = "which outlives the call. Keep all state in local variables"


def hidden_inputs(function: object) -> str | None:
    """Why the function's answer may depend on more than its Problem, or None if it cannot."""
    found = Survey(function)
    return found.objection or found.doubt


def reason_at(place: Place | None, text: str) -> str:
    """A reason that names a line. `text` continues the words "the mechanism"."""
    return f"{location(*place)}: the mechanism {text}" if place else f"the mechanism {text}"


class _Objection(Exception):
    """Ends a survey at the first thing that it cannot vouch for."""


class Survey:
    """What a function can reach. With `load`, modules that it imports are imported, so use a sandbox."""

    def __init__(self, function: object, *, load: bool = False) -> None:
        self.objection: str | None = None
        self.state: list[tuple[Any, str, Place | None]] = []
        """Objects that outlive a call and could be changed, with their names and where they are used."""
        self.caches: list[tuple[Any, str, Place | None]] = []
        self.namespaces: dict[int, dict[str, Any]] = {}
        """The globals of every function that was read."""
        self._load = load
        self._seen: dict[int, object] = {}
        self._attributes: dict[str, Place | None] = {}
        self._modules: list[tuple[Any, str]] = []
        self._suspicion: str | None = None
        self._writes = self._sets_attributes = False
        self._waiting: deque[tuple[Any, str, Place | None]] = deque([(function, "the function", None)])
        try:
            while self._waiting:
                while self._waiting:
                    self._examine(*self._waiting.popleft())
                self._waiting.extend(self._members())
        except _Objection as objection:
            self.objection = str(objection)

    @property
    def doubt(self) -> str | None:
        """What only a run can settle: whether state that could be changed is in fact left alone."""
        routines_last = sorted(self.state, key=lambda entry: callable(entry[0]))
        for value, name, place in [*self.caches, *routines_last]:
            may_write = self._writes if isinstance(value, allowed.MUTABLE) else self._sets_attributes
            if may_write or isinstance(value, defaultdict | _CACHE):
                return reason_at(place, f"may change `{name}`, {KEEPS_STATE}")
        return self._suspicion

    def _members(self) -> Iterator[tuple[Any, str, Place | None]]:
        """The members of modules and loggers under any attribute name that the code uses anywhere."""
        for owner, label in self._modules:
            for name, place in self._attributes.items():
                if isinstance(owner, logging.Logger):
                    if hasattr(owner, name) and name not in (*allowed.LOGGING, "name"):
                        raise _Objection(reason_at(place, f"may read `{label}.{name}`. Only write to a log"))
                elif name in vars(owner):
                    member = vars(owner)[name]
                    is_stream = owner is sys and name in ("stdout", "stderr")
                    if not (is_stream or type(member) in allowed.VALUES or id(member) in self._seen):
                        yield member, f"{label}.{name}", place
                elif "__getattr__" in vars(owner):
                    raise _unknown(label, place)

    def _examine(self, value: Any, name: str, place: Place | None) -> None:
        kind = type(value)
        if kind in allowed.VALUES or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        inside: list[Any] = []
        if allowed.is_trusted(value) or kind is object:
            self._writes |= getattr(value, "__name__", "") in allowed.MUTATORS
            if isinstance(value, type | types.FunctionType):
                self.state.append((value, name, place))
        elif kind.__module__ == "typing" and not isinstance(value, type):
            inside = [vars(value).get("__origin__")] if hasattr(value, "__dict__") else []
        elif hasattr(kind, "__next__"):
            raise _Objection(reason_at(place, f"uses up the iterator `{name}`, {KEEPS_STATE}"))
        elif kind is Mechanism:
            inside = [value.function]
        elif kind is types.FunctionType:
            self._function(value, name, place)
        elif kind in (types.ModuleType, logging.Logger):
            if kind is types.ModuleType:
                if _is_standard(value.__name__) and not allowed.is_trusted_module(value.__name__):
                    raise _unknown(name, place)
                self.state.append((value, name, place))
            self._modules.append((value, name))
        elif isinstance(value, type):
            inside = self._class(value, name, place)
        elif kind is _CACHE:
            self.caches.append((value, name, place))
            inside = [value.__wrapped__, *self._extras(value, name, place)]
        elif kind in (staticmethod, classmethod):
            inside = [value.__func__]
        elif kind in (functools.partial, functools.cached_property):
            inside = [value.func, *getattr(value, "args", ()), *getattr(value, "keywords", {}).values()]
            inside += self._extras(value, name, place) if kind is functools.partial else []
        elif kind is _SORT_KEY:
            inside = [each for each in gc.get_referents(value) if each is not kind]
        elif kind in (types.BuiltinMethodType, types.MethodDescriptorType):
            owner = value.__objclass__ if kind is types.MethodDescriptorType else value.__self__
            if owner is None or inspect.ismodule(owner):
                raise _unknown(name, place)
            self._attribute(value.__name__, place)
            inside = [owner]
        else:
            if isinstance(value, set | frozenset) and not all(map(allowed.has_steady_hash, value)):
                raise _Objection(reason_at(place, SET_ORDER))
            inside = [each for each in contents(value) if each is not kind]
            if kind not in allowed.FROZEN:
                self.state.append((value, name, place))
                inside.insert(0, kind)
        self._waiting.extend((each, name, place) for each in inside if type(each) not in allowed.VALUES)

    def _extras(self, wrapper: Any, name: str, place: Place | None) -> list[Any]:
        """The attributes that a user has put on a library's wrapper around a function."""
        self.state.append((wrapper, name, place))
        return [each for key, each in vars(wrapper).items() if not key.startswith(("__", "cache_parameters"))]

    def _class(self, kind: type, name: str, place: Place | None) -> list[Any]:
        in_python = kind.__flags__ & (1 << 9) and not kind.__flags__ & (1 << 8)  # A mutable heap type.
        foreign = _is_standard(kind.__module__) and kind.__module__ not in ("builtins", "types")
        if not in_python or foreign or type(kind) not in allowed.METACLASSES or "__del__" in vars(kind):
            raise _unknown(name, place)
        self.state.append((kind, name, place))
        inside: list[Any] = list(kind.__bases__)
        for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            inside += [
                each for each in (field.default, field.default_factory) if each is not dataclasses.MISSING
            ]
        for key, member in vars(kind).items():
            if key not in allowed.CLASS_RECORDS and not _is_generated(kind, key, member):
                inside.append(member)
        return inside

    def _function(self, function: types.FunctionType, name: str, place: Place | None) -> None:
        code = function.__code__
        if _is_standard(function.__globals__.get("__name__", "")) and is_library(code.co_filename):
            raise _unknown(name, place)
        blamed = place if is_library(code.co_filename) or is_ours(code.co_filename) else None
        start = blamed or (code.co_filename, code.co_firstlineno)
        self.namespaces[id(function.__globals__)] = function.__globals__
        self.state.append((function, name, start))
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        self._waiting.extend((each, f"a default of {function.__name__}", start) for each in defaults)
        self._waiting.extend(
            (each, f"{function.__name__}.{key}", start) for key, each in vars(function).items()
        )
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        self._waiting.extend((each, key, start) for key in cells for each in gc.get_referents(cells[key]))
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
            self._writes |= op in _WRITES or (op == "BINARY_OP" and step.argrepr.endswith("="))
            if op in _READS_GLOBAL:
                if name in scope:
                    self._waiting.append((scope[name], name, place))
            elif op in _READS_ATTRIBUTE or op in ("STORE_ATTR", "DELETE_ATTR"):
                starts_object = code.co_name == "__init__" and steps[index - 1].argval == "self"
                self._sets_attributes |= op in _WRITES and not starts_object
                self._attribute(name, place)
            elif op == "MATCH_CLASS":
                for keyword in steps[index - 1].argval:
                    self._attribute(keyword, place)
            elif op == "IMPORT_NAME":
                self._import("." * steps[index - 2].argval + name, steps[index - 1].argval, scope, place)
            elif (step.opcode in dis.hasname and op not in ("STORE_NAME", "DELETE_NAME")) or (
                op in ("STORE_DEREF", "DELETE_DEREF") and name in outer
            ):
                raise _Objection(reason_at(place, f"assigns to `{name}`, {KEEPS_STATE}"))
            elif op == "IS_OP" and not _compares_with_singleton(steps, index, scope):
                raise _Objection(reason_at(place, "compares with `is`, which is not about values. Use =="))
            elif _builds_unsteady_set(steps, index):
                raise _Objection(reason_at(place, SET_ORDER))
        for inner in code.co_consts:
            if isinstance(inner, types.CodeType):
                self._code(inner, function, outer & set(inner.co_freevars), blamed)

    def _attribute(self, name: str, place: Place | None) -> None:
        if name.startswith(allowed.INTERNAL_PREFIXES) and name not in allowed.SPECIAL_ATTRIBUTES:
            raise _Objection(reason_at(place, f"uses `.{name}`, which looks inside Python. Do without it"))
        if name in allowed.PRIVATE_TO_PROBLEM:
            self._suspicion = self._suspicion or reason_at(place, f"may use `.{name}` of the Problem")
        self._writes |= name in allowed.MUTATORS
        self._sets_attributes |= name == "__init__"
        self._attributes.setdefault(name, place)

    def _import(
        self, name: str, members: tuple[str, ...] | None, scope: dict[str, Any], place: Place
    ) -> None:
        try:
            name = importlib.util.resolve_name(name, scope.get("__package__"))
            if allowed.is_trusted_module(name) or (self._load and not _is_standard(name)):
                __import__(name, fromlist=members or ())
            module = sys.modules[name if members else name.partition(".")[0]]
            if not all(member in vars(module) for member in members or ()):
                raise _unknown(name, place)
        except (Exception, SystemExit):
            raise _unknown(name, place) from None
        self._waiting.append((module, module.__name__, place))


def contents(value: Any) -> list[Any]:
    """The objects that `value` holds directly, in an order that changes only when it does."""
    if isinstance(value, (type, types.ModuleType, types.FunctionType, functools.partial, _CACHE)):
        return [each for item in vars(value).items() if item[0] != "__slotnames__" for each in item]
    getattr(value, "__dict__", None)  # Python makes this dict on first use, which would look like a change.
    return [*(dict.keys(value) if isinstance(value, dict) else ()), *gc.get_referents(value)]


def _unknown(name: str, place: Place | None) -> _Objection:
    return _Objection(
        reason_at(
            place,
            f"uses `{name}`, which is not known to depend on values alone. Compute the menu from the "
            "Problem with plain Python, math, itertools, functools and collections",
        )
    )


def _is_standard(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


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


def _compares_with_singleton(steps: list[dis.Instruction], index: int, scope: dict[str, Any]) -> bool:
    """Whether the right side of an `is` is None, a truth value, a sentinel or a member of an enum."""
    owner, right = steps[index - 2], steps[index - 1]
    if steps[index].is_jump_target:
        return False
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
    return steps[index + 1].opname != "CONTAINS_OP" and not all(map(allowed.has_steady_hash, items))
