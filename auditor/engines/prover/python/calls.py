"""Calls and attributes: of the user's functions and classes, and of libraries."""

import collections
import contextlib
import dataclasses
import enum
import functools
import inspect
import logging
import operator
import random
import sys
import types
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust.library import LOGGING, MUTATORS, is_pure

from . import concrete, interpreter, operators, prelude, problem, sequences, shapes, tables, terms
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View, borrowed
from .machine import branch, decline, each, fail, journal, run, split, unseen
from .terms import Symbolic, Term
from .values import ABSENT, OPAQUE, TEXT, Choice, Marker, Range, Series, cases_of, is_plain

MODELS: dict[Hashable, Callable[..., Any]] = {}
"""For a library function, ours that stands for it. `library.py` fills this."""
ALWAYS_MODELLED: set[Hashable] = set()
"""Those that are not left to CPython even on plain values, since they print or never end."""

_VALUE_TYPES = (bool, int, float, Fraction, str, bytes, range, tuple, list, collections.deque, *SETS, *DICTS)
_DESCRIPTORS = (types.MethodDescriptorType, types.WrapperDescriptorType)


@dataclass(frozen=True, eq=False)
class Function(Symbolic):
    """A function of the prover's own, as a value."""

    work: Callable[..., Any]
    born: int = field(default_factory=lambda: run.now())


@dataclass(frozen=True, eq=False)
class Method(Symbolic):
    function: Any
    owner: Any
    born: int = field(default_factory=lambda: run.now())


@dataclass(frozen=True, eq=False)
class Super(Symbolic):
    after: type
    owner: Any


@dataclass(frozen=True, eq=False)
class Spread(Symbolic):
    """`*values` in a call, where their number depends on the profile."""

    series: Series


def is_function(value: Any) -> bool:
    return type(value) in (Function, Method, interpreter.Closure, types.FunctionType)


def type_of(value: Any) -> type:
    if isinstance(value, Term | Mutable | problem.SymbolicProblem):
        return value.kind
    if type(value) is Range:
        return range
    if type(value) is View:
        return type(getattr({}, value.part)())
    if is_function(value):
        return types.FunctionType
    if isinstance(value, Symbolic) and value is not TEXT and type(value) not in (Series, Stream):
        decline("needs the type of something that the prover does not follow")
    return {Series: tuple, Stream: types.GeneratorType, Marker: str}.get(type(value), type(value))


def _is_users(function: Any) -> bool:
    """Whether this is Python code that is to be read, and not a library's that is known by name."""
    if type(function) is interpreter.Closure:
        return True
    if type(function) is not types.FunctionType or function in MODELS or is_pure(function):
        return False
    file = function.__code__.co_filename
    return file == prelude.__file__ or not (
        _is_generated(function) or is_ours(file) or (is_library(file) and "site-packages" not in file)
    )


def _is_generated(function: Any) -> bool:
    """Whether Python wrote this method, as it does for dataclasses and named tuples."""
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    return (
        code is not None
        and code.co_filename == "<string>"
        and (
            "__create_fn__" in code.co_qualname
            or function.__globals__.get("__name__", "").startswith("namedtuple_")
        )
    )


def _member(kinds: tuple[type, ...], name: str) -> Any:
    return next((vars(kind)[name] for kind in kinds if name in vars(kind)), ABSENT)


def user_method(value: Any, name: str) -> Method | None:
    """A special method that the user wrote for the class of a value."""
    kind = value.kind if type(value) is Table else type(value)
    if kind.__module__ in ("builtins", "collections") or issubclass(kind, Symbolic):
        return None
    found = _member(kind.__mro__, name)
    derived = getattr(found, "__module__", None) == "functools" and type(found) is types.FunctionType
    return Method(found, value) if _is_users(found) or derived else None


def comparable(value: Any, operation: Any = operator.lt) -> Any:
    """The tuple of fields by which a dataclass is compared. Any other value stands for itself."""
    kind = value.kind if type(value) is Table else type(value)
    if not dataclasses.is_dataclass(kind) or not _is_generated(
        _member(kind.__mro__, f"__{operation.__name__}__")
    ):
        return value
    return tuple(attribute(value, each.name) for each in dataclasses.fields(kind) if each.compare)


def method(owner: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
    return each(owner, lambda case: call(attribute(case, name), *arguments, **options))


def call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    kind = type(function)
    if kind is Method:
        return call(function.function, function.owner, *arguments, **options)
    if kind is interpreter.Closure:
        return function.call(arguments, options)
    if kind is Choice:
        return each(function, lambda case: call(case, *arguments, **options))
    if (
        kind is types.MethodType
        and not isinstance(function.__self__, random.Random | logging.Logger)
        and _model(function) is None
    ):
        return call(function.__func__, borrowed(function.__self__), *arguments, **options)
    if _is_users(function) or (
        kind is types.FunctionType
        and function.__code__.co_name.endswith(("_from_lt", "_from_le", "_from_gt", "_from_ge"))
    ):
        return _user_call(function, arguments, options)
    if (
        arguments
        and type(arguments[-1]) is Spread
        and getattr(_model(function), "__module__", None) != prelude.__name__
        and function not in (print, zip)
    ):
        rows = library_call(tuple, arguments[-1].series)
        return each(
            rows,
            lambda row: (
                call(function, *arguments[:-1], *row, **options)
                if isinstance(row, tuple)
                else decline(_SPREAD)
            ),
        )
    if kind is Function:
        return function.work(*arguments, **options)
    if (isinstance(function, type) and not is_pure(function) and _model(function) is None) or (
        isinstance(function, type) and issubclass(function, BaseException)
    ):
        return _instance(function, arguments, options)
    if callee := user_method(function, "__call__"):
        return call(callee, *arguments, **options)
    if type(function).__name__ == "Mechanism" and is_ours(type(function).__call__.__code__.co_filename):
        return call(function.function, *arguments, **options)
    if kind is functools.partial:
        return call(
            function.func,
            *map(borrowed, function.args),
            *arguments,
            **{k: borrowed(v) for k, v in function.keywords.items()} | options,
        )
    if kind is _CACHE:
        kept = run.borrowed.setdefault(
            (id(function), cached), (function, cached(function.__wrapped__, born=0))
        )
        return call(kept[1], *arguments, **options)
    if function is OPAQUE:
        return unseen_call(function, *arguments, **options)
    if isinstance(function, Symbolic) or not callable(function):
        decline("calls something that the prover cannot follow")
    return _modelled(function, arguments, options)


_SPREAD = "passes a number of arguments that depends on the profile"
_CACHE = type(functools.cache(len))


def _model(function: Any) -> Callable[..., Any] | None:
    if isinstance(owner := getattr(function, "__self__", None), random.Random):
        return MODELS.get((random.Random, function.__name__))
    if isinstance(owner, logging.Logger) and function.__name__ in LOGGING:
        return MODELS[logging.info]
    return MODELS.get(function) if isinstance(function, Hashable) else None


def _user_call(function: types.FunctionType, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    closure = interpreter.closure_of(function)
    plain = function.__code__.co_filename != prelude.__file__
    if plain and (result := at_once(function, *arguments, **options)) is not ABSENT:
        return result
    return closure.call(arguments, options)


def at_once(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """What the user's code gives in CPython, which is far quicker, or `ABSENT` if it must be interpreted.

    A pure function that takes and gives immutable values can have done nothing else.
    """
    if not (run.pure and concrete.is_immutable((arguments, tuple(options.values())))):
        return ABSENT
    run.tick()
    generator, result = random.getstate(), ABSENT
    with contextlib.suppress(Exception, SystemExit):
        result = function(*arguments, **options)
    # What the shared generator draws depends on the calls before, and every branch is run here.
    run.pure = random.getstate() == generator
    return result if run.pure and concrete.is_immutable(result) else ABSENT


def _modelled(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if type(function) in (operator.itemgetter, operator.attrgetter) and len(arguments) == 1 and not options:
        get = (
            operators.subscript
            if type(function) is operator.itemgetter
            else lambda owner, name: functools.reduce(attribute, name.split("."), owner)
        )
        parts = tuple(get(arguments[0], part) for part in function.__reduce__()[1])
        return parts if len(parts) > 1 else parts[0]
    model = _model(function)
    if model is None or (
        function not in ALWAYS_MODELLED
        and _is_known(function)
        and concrete.is_immutable((arguments, tuple(options.values())))
    ):
        return library_call(function, *arguments, **options)
    if not _fits(model, len(arguments), tuple(options)):
        return library_call(function, *arguments, **options)
    result = (
        call(model, *arguments, **options)
        if getattr(model, "__module__", None) == prelude.__name__
        else model(*arguments, **options)
    )
    return library_call(function, *arguments, **options) if result is NotImplemented else result


def checked_call(model: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    return model(*arguments, **options) if _fits(model, len(arguments), tuple(options)) else fail(TypeError)


@functools.lru_cache(maxsize=1024)
def _fits(model: Callable[..., Any], count: int, names: tuple[str, ...]) -> bool:
    try:
        inspect.signature(model).bind(*[None] * count, **dict.fromkeys(names))
    except TypeError:
        return False
    return True


def _is_known(function: Any) -> bool:
    """Whether CPython may be left to run a function: it is pure, or a method of a plain type."""
    owner = getattr(function, "__objclass__", None) or getattr(function, "__self__", None)
    if (isinstance(owner, type) and owner in _VALUE_TYPES) or (
        isinstance(function, types.BuiltinMethodType)
        and concrete.is_immutable(owner)
        and not isinstance(owner, types.ModuleType | type | None)
    ):
        return True
    module = getattr(function, "__module__", None)
    return module in ("fractions", "collections", "enum") or is_pure(function)


def library_call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call a library function in CPython, case by case, or else take it for code that cannot be seen into."""
    if not _is_known(function):
        decline(
            f"calls `{getattr(function, '__name__', function)}`, which is not known to depend on values alone"
        )
    try:
        return concrete.natively(function, *arguments, **options)
    except concrete.NotConcrete:
        return unseen_call(function, *arguments, **options)


def unseen_call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    name = getattr(function, "__name__", "")
    copies = (getattr(function, "__module__", None) or "").startswith(
        ("numpy", "math", "_operator")
    ) and options.get("dtype") is not object

    def hand_over(value: Any) -> None:
        if type(value) is Choice:
            each(value, hand_over)
        elif (
            type(value) in (Stream, List, Series, View, Range)
            or isinstance(value, tuple)
            or (type(value) is Table and value.kind in (*DICTS, *SETS))
        ):
            if isinstance(value, Mutable) and (name in MUTATORS or "out" in options):
                decline(f"lets `{name}` change a list, and the prover cannot follow how")
            run.leaked |= isinstance(value, Mutable) and not copies
            for entry in sequences.read_ahead(value).entries:
                branch(entry.present, lambda: hand_over(sequences.item(entry)))
        elif (
            isinstance(value, Symbolic)
            and type(value) is not Term
            and value is not OPAQUE
            and value is not TEXT
        ):
            decline("hands a function or an object to code that the prover cannot see into")

    hand_over((arguments, tuple(options.values())))
    if name in MUTATORS:
        change_unseen()
    unseen(
        f"calls `{name}`, which the prover cannot see into"
        if name and getattr(function, "__module__", "") != "_operator"
        else "computes with values that the prover cannot see into"
    )
    return OPAQUE


def change_unseen() -> None:
    if run.leaked:
        decline("changes what a library function gave back, which may be one of its own lists")


def as_text(function: Callable[..., str], /, *arguments: Any, **options: Any) -> Any:
    """Text that is made from values. With a count in it, it is `TEXT`, if a sample can be formatted."""

    def sample(part: Any) -> Any:
        if type(part) is Term:
            return part.kind()
        if (
            shown := user_method(part, "__format__")
            or user_method(part, "__str__")
            or user_method(part, "__repr__")
        ):
            if shown.function.__name__ == "__format__":
                decline("formats an object of its own")
            call(shown)
        elif isinstance(part, Mutable | Series | View):
            content = View(part, "items") if type(part) is Table and part.kind not in SETS else part
            for entry in sequences.series_of(content).entries:
                branch(entry.present, lambda: samples(sequences.item(entry)) and None)
        elif part is OPAQUE:
            unseen(f"formats {OPAQUE.name}")
            return 0
        return "" if part is TEXT else () if isinstance(part, Symbolic) else part

    def samples(value: Any) -> Any:
        if type(value) is Choice:
            return each(value, samples)
        return tuple.__new__(type(value), map(samples, value)) if isinstance(value, tuple) else sample(value)

    handed = (arguments, tuple(options.values()))
    try:
        if not any(
            type(case) in (Stream, List, Table) for each_one in arguments for _, case in cases_of(each_one)
        ):
            cases = concrete.Handover(concrete.MOST_VALUES, ask_solver=False).cases(handed)
            return split(
                cases,
                lambda case: concrete.natively(
                    function, *case[0], **dict(zip(options, case[1], strict=True))
                ),
            )
    except concrete.NotConcrete:
        pass
    concrete.natively(function, *samples(arguments), **dict(zip(options, samples(handed[1]), strict=True)))
    return TEXT


def cached(function: Any, *, born: int | None = None) -> Function:
    """A function under `functools.cache`. It is called each time, which is the same while nothing changes."""
    made, read = run.now() if born is None else born, dict[Any, int]()

    def work(*arguments: Any, **options: Any) -> Any:
        tables.check_hashable((arguments, tuple(options.values())))
        # In a loop over the agents, an earlier round may have made the first call.
        since = next((start for start in run.loops if start > made), run.now())
        with journal() as effects:
            result = call(function, *arguments, **options)
        if effects.heads:
            decline("caches a function that changes variables")
        read.update({cell: since for cell in effects.reads if cell not in read})
        stale = terms.any_of(cell.written_since(time) for cell, time in read.items())
        branch(
            stale,
            lambda: decline("changes something that a cached function has read. Pass it as an argument"),
        )
        shapes.mapped(result, _fix)
        return result

    return Function(work)


def _fix(part: Any) -> Any:
    if type(part) is Stream:
        decline("caches an iterator, which is used up by the first to read it")
    if isinstance(part, List | Table) and not part.fixed:
        part.fixed = "changes what a cached function returned, and so changes the cache"
        inside = (
            [part.cell.peek()]
            if isinstance(part, List)
            else [slot.value.peek() for slot in part.slots.values()]
        )
        shapes.mapped(tuple(inside), _fix)
    return part


def _instance(kind: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    new = _member(kind.__mro__, "__new__")
    if isinstance(kind, enum.EnumType):
        return (
            concrete.natively(kind, *arguments, **options)
            if _few(arguments)
            else decline("looks up a member of an enum by a count")
        )
    if issubclass(kind, tuple) and _is_generated(getattr(new, "__func__", new)):
        # Its `__new__` only puts the values in order.
        return _checked(lambda: kind(*arguments, **options))
    plain_class = all(
        base.__module__ in ("abc", "typing")
        or base is object
        or issubclass(base, BaseException)
        or (
            not base.__flags__ & (1 << 8)
            and not is_library(getattr(sys.modules.get(base.__module__), "__file__", None) or "")
        )
        for base in kind.__mro__
    )
    special = any(
        _is_users(getattr(found := _member(kind.__mro__, name), "__func__", found))
        for name in ("__new__", "__getattr__", "__getattribute__", "__setattr__", "__del__")
    )
    if (
        not plain_class
        or special
        or getattr(kind, "__abstractmethods__", None)
        or type(kind).__call__ is not type.__call__
    ):
        decline(f"makes an object of the class `{kind.__name__}`, which the prover cannot follow")
    made = Table(kind)
    each(
        call(_initialiser(kind, kind.__mro__), made, *arguments, **options),
        lambda result: result is None or fail(TypeError),
    )
    return made


def _few(arguments: tuple[Any, ...]) -> bool:
    try:
        concrete.Handover().cases(arguments)
    except concrete.NotConcrete:
        return False
    return True


def _checked(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except TypeError:
        fail(TypeError)


def _initialiser(kind: type, order: tuple[type, ...]) -> Any:
    owner = next(base for base in order if "__init__" in vars(base))
    found = vars(owner)["__init__"]
    if _is_users(found):
        return found
    if _is_generated(found):
        return Function(functools.partial(_fill_fields, owner))
    if owner is object:
        return Function(lambda _, *arguments, **options: fail(TypeError) if arguments or options else None)
    if not issubclass(owner, BaseException):
        decline(f"makes an object of the class `{kind.__name__}`, which the prover cannot follow")
    return Function(lambda _, *arguments: None)


def _fill_fields(kind: Any, made: Table, /, *arguments: Any, **options: Any) -> None:
    """The `__init__` of a dataclass."""
    given = _checked(lambda: inspect.signature(kind.__init__).bind(made, *arguments, **options)).arguments
    if given.keys() - {each.name for each in dataclasses.fields(kind)} - {"self"}:
        decline("makes a dataclass with an InitVar")
    for each_field in dataclasses.fields(kind):
        if each_field.name in given:
            made.put(made.slot(each_field.name), given[each_field.name])
        elif each_field.default is not dataclasses.MISSING:
            made.put(made.slot(each_field.name), borrowed(each_field.default))
        elif each_field.default_factory is not dataclasses.MISSING:
            made.put(made.slot(each_field.name), call(each_field.default_factory))
    if hasattr(kind, "__post_init__"):
        method(made, "__post_init__")


def attribute(owner: Any, name: str) -> Any:
    kind = type(owner)
    if kind is Choice:
        return each(owner, lambda case: attribute(case, name))
    if isinstance(owner, problem.SymbolicProblem):
        return owner.attribute(name)
    if name.startswith("__") and not name.endswith("__"):
        decline(f"uses the private name `{name}`. Give it one underscore")
    if owner is OPAQUE:
        unseen("computes with values that the prover cannot see into")
        return Function(functools.partial(_opaque_method, name)) if name in MUTATORS else OPAQUE
    if kind is Super:
        order = type_of(owner.owner).__mro__
        order = order[order.index(owner.after) + 1 :]
        return (
            Method(_initialiser(order[0], order), owner.owner)
            if name == "__init__"
            else _bound(_member(order, name), owner.owner, name)
        )
    if kind is types.ModuleType:
        return borrowed(getattr(owner, name)) if hasattr(owner, name) else fail(AttributeError)
    if (
        isinstance(owner, type)
        and not isinstance(owner, enum.EnumType)
        and type(found := _member(owner.__mro__, name)) in (classmethod, staticmethod)
    ):
        return (
            Method(found.__func__, owner)
            if type(found) is classmethod and _is_users(found.__func__)
            else getattr(owner, name)
        )
    if isinstance(owner, type | logging.Logger | random.Random) or kind in (types.FunctionType, _CACHE):
        return borrowed(getattr(owner, name)) if hasattr(owner, name) else fail(AttributeError)
    if kind is Term and owner.kind is int and name in ("numerator", "denominator", "real"):
        return 1 if name == "denominator" else owner
    if is_function(owner) or kind is Stream or name in ("__dict__", "__class__"):
        decline(f"uses `.{name}`, which looks inside Python")
    order = type_of(owner).__mro__
    if _is_users(_member(order, "__getattr__")) or _is_users(_member(order, "__getattribute__")):
        decline("uses an object with `__getattr__`")
    found = _member(order, name)
    if kind is Table and order[0] not in (*DICTS, *SETS):
        own = ABSENT if type(found) is property else owner.get(owner.slot(name))
        if type(found) is types.MemberDescriptorType:
            found = ABSENT
        return each(own, lambda value: _bound(found, owner, name) if value is ABSENT else value)
    if (
        type(found) is not property
        and not isinstance(owner, Symbolic)
        and name in getattr(owner, "__dict__", ())
    ):
        return borrowed(vars(owner)[name])
    return _bound(found, owner, name)


def _opaque_method(name: str, /, *arguments: Any, **options: Any) -> Any:
    return unseen_call(types.SimpleNamespace(__name__=name), *arguments, **options)


def _bound(found: Any, owner: Any, name: str) -> Any:
    """What an attribute of a class is, when it is reached through an instance."""
    kind = type(found)
    if found is ABSENT:
        fail(AttributeError)
    if kind in (types.FunctionType, interpreter.Closure, Function, _CACHE, *_DESCRIPTORS):
        return Method(found, owner)
    if kind is property and _is_users(found.fget):
        return call(found.fget, owner)
    if kind is functools.cached_property and type(owner) is Table:
        owner.put(owner.slot(name), value := call(found.func, owner))
        return value
    if kind in (staticmethod, classmethod):
        return attribute(type_of(owner), name)
    if kind.__name__ == "_tuplegetter":
        return found.__get__(owner)
    if not hasattr(kind, "__get__"):
        return borrowed(found)
    if is_plain(owner):
        return borrowed(getattr(owner, name))
    return (
        library_call(getattr, owner, name)
        if type(owner) is Term
        else decline(f"uses `.{name}` in a way that the prover cannot follow")
    )


def set_attribute(owner: Any, name: str, value: Any, *, even_frozen: bool = False) -> None:
    if type(owner) is Choice:
        each(owner, lambda case: set_attribute(case, name, value, even_frozen=even_frozen))
        return
    if type(owner) is not Table or owner.kind in (*DICTS, *SETS) or name.startswith("__"):
        decline("changes an object that outlives the call, or the Problem. Keep all state in local variables")
    found = _member(owner.kind.__mro__, name)
    if type(found) is property and found.fset:
        call(found.fset, owner, value)
    elif not even_frozen and type(_member(owner.kind.__mro__, "__setattr__")) not in _DESCRIPTORS:
        decline("assigns to a frozen dataclass")
    elif hasattr(type(found), "__set__") != (type(found) is types.MemberDescriptorType) or (
        not owner.kind.__dictoffset__ and found is ABSENT
    ):
        decline(f"assigns to `.{name}`, which its class does not allow")
    else:
        owner.put(owner.slot(name), value)
