"""Calls and attributes: of the user's functions and classes, and of libraries."""

import collections
import contextlib
import dataclasses
import functools
import inspect
import itertools
import logging
import operator
import random
import sys
import types
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from auditor.model.problem import Problem
from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust.library import LOGGING, MUTATORS, is_pure, is_scientific

from . import (
    concrete,
    interpreter,
    objects,
    prelude,
    problem,
    sequences,
    shapes,
    subscripts,
    tables,
    terms,
)
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View, borrowed, note_set_order
from .machine import branch, decline, decline_if, each, fail, journal, out_of_turn, run, unseen
from .observations import functions_run
from .registry import ALWAYS_MODELLED, MODELS
from .terms import Symbolic, Term, Truth
from .values import ABSENT, OPAQUE, TEXT, Choice, Marker, Range, Series, cases_of, is_plain

_VALUE_TYPES = (bool, int, float, Fraction, str, bytes, range, tuple, list, collections.deque, *SETS, *DICTS)
DESCRIPTORS = (types.MethodDescriptorType, types.WrapperDescriptorType)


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


def is_users(function: Any) -> bool:
    """Whether this is Python code that is to be read, and not a library's that is known by name."""
    if type(function) is interpreter.Closure:
        return True
    if type(function) is not types.FunctionType or function in MODELS or is_pure(function):
        return False
    file = function.__code__.co_filename
    standard = is_library(file) and not is_ours(file) and "site-packages" not in file
    return not (standard or is_generated(function))


def is_users_class(kind: type) -> bool:
    return str(kind.__module__).partition(".")[0] not in sys.stdlib_module_names and not is_scientific(
        kind.__module__
    )


def is_generated(function: Any) -> bool:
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


def class_member(kinds: tuple[type, ...], name: str) -> Any:
    return next((vars(kind)[name] for kind in kinds if name in vars(kind)), ABSENT)


def user_method(value: Any, name: str) -> Method | None:
    """A special method that the user wrote for the class of a value."""
    kind = value.kind if type(value) is Table else type(value)
    if kind.__module__ in ("builtins", "collections") or issubclass(kind, Symbolic):
        return None
    found = class_member(kind.__mro__, name)
    derived = getattr(found, "__module__", None) == "functools" and type(found) is types.FunctionType
    return Method(found, value) if is_users(found) or derived else None


def call_in_comparison(method: Method, other: Any) -> Any:
    """Python compares fewer or other pairs of items than the prover does, so a comparison has no effects."""
    with out_of_turn():
        return call(method, other)


def comparable(value: Any, operation: Any = operator.lt) -> Any:
    """The tuple of fields by which a dataclass is compared. Any other value stands for itself."""
    kind = value.kind if type(value) is Table else type(value)
    name = f"__{operation.__name__}__"
    if not dataclasses.is_dataclass(kind) or not is_generated(class_member(kind.__mro__, name)):
        return value
    # A subclass that inherits the method is compared by the fields of its base.
    fields = dataclasses.fields(next(base for base in kind.__mro__ if name in vars(base)))
    return tuple(objects.attribute(value, each.name) for each in fields if each.compare)


def method(owner: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
    return each(owner, lambda case: call(objects.attribute(case, name), *arguments, **options))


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
    if kind is types.FunctionType and vars(Problem).get(function.__name__) is function:
        decline("calls a method of Problem through the class. Call it on the problem")
    if is_users(function) or (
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
        return objects.new_instance(function, arguments, options)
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
    if kind is CACHE_TYPE:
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
CACHE_TYPE = type(functools.cache(len))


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
    if run.observations.replaced or not (
        run.pure and concrete.is_ready((arguments, tuple(options.values())))
    ):
        return ABSENT
    run.tick()
    generator, result = random.getstate(), ABSENT
    with contextlib.suppress(Exception, SystemExit), functions_run() as codes:
        result = function(*arguments, **options)
    # What the shared generator draws depends on the calls before, and every branch is run here.
    run.pure = random.getstate() == generator
    if not (run.pure and concrete.is_immutable(result)):
        return ABSENT
    run.observations.left_to_cpython |= codes
    note_set_order(result)
    return result


def _modelled(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if type(function) in (operator.itemgetter, operator.attrgetter) and len(arguments) == 1 and not options:
        get = (
            subscripts.subscript
            if type(function) is operator.itemgetter
            else lambda owner, name: functools.reduce(objects.attribute, name.split("."), owner)
        )
        parts = tuple(get(arguments[0], part) for part in function.__reduce__()[1])
        return parts if len(parts) > 1 else parts[0]
    model = _model(function)
    if model is None or (
        function not in ALWAYS_MODELLED
        and _is_known(function)
        and concrete.is_ready((arguments, tuple(options.values())))
    ):
        return library_call(function, *arguments, **options)
    if getattr(function, "__qualname__", "").startswith("Counter.") or type(function) in DESCRIPTORS:
        # A method's model is only for those objects whose own method this is.
        if arguments and type(arguments[0]) is Choice:
            return each(arguments[0], lambda case: _modelled(function, (case, *arguments[1:]), options))
        owner = arguments[0] if arguments else OPAQUE
        if owner is OPAQUE or class_member(type_of(owner).__mro__, function.__name__) is not function:
            return library_call(function, *arguments, **options)
    if isinstance(function, type) and issubclass(function, Iterator) and function is not reversed:
        _try_on_samples(function, arguments, options)
    if not _fits(model, len(arguments), tuple(options)):
        if function in ALWAYS_MODELLED:
            decline(f"calls `{function.__name__}` with arguments that the prover cannot follow")
        return library_call(function, *arguments, **options)
    try:
        result = (
            call(model, *arguments, **options)
            if getattr(model, "__module__", None) == prelude.__name__
            else model(*arguments, **options)
        )
    except concrete.NotConcrete:
        decline("calls a function in a way that the prover cannot follow")
    return library_call(function, *arguments, **options) if result is NotImplemented else result


class _NumberAndIterable(int):
    def __iter__(self) -> Iterator[Any]:
        return iter(())


_NUMBER_AND_ITERABLE = _NumberAndIterable(1)


def _try_on_samples(function: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
    """An iterator checks the types of its arguments when it is made, and its model only when it is read."""

    def sample(value: Any) -> Any:
        if type(value) is Term:
            return value.kind(1)
        if value is OPAQUE:
            return _NUMBER_AND_ITERABLE
        if user_method(value, "__iter__") or type(value) in (Stream, Spread):
            return ()
        return value if is_plain(value) else () if issubclass(type_of(value), Iterable) else object()

    given = (*arguments, *options.values())
    columns: list[dict[type, tuple[Truth, Any]]] = [{} for _ in given]
    for column, value in zip(columns, given, strict=True):
        for test, case in cases_of(value):
            plain = sample(case)
            column[type(plain)] = terms.either(test, column.get(type(plain), (False,))[0]), plain
    for row in itertools.product(*(column.values() for column in columns)):
        tests, samples = [test for test, _ in row], [plain for _, plain in row]
        try:
            function(*samples[: len(arguments)], **dict(zip(options, samples[len(arguments) :], strict=True)))
        except (TypeError, ValueError):
            decline_if(terms.all_of(tests), f"gives `{function.__name__}` arguments that it may refuse")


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
    """A library function that is known to be pure changes no argument, unless its name says that it does."""
    name, module = getattr(function, "__name__", ""), getattr(function, "__module__", None) or ""
    is_method = getattr(function, "__objclass__", None) in (list, collections.deque, set, *DICTS)
    handed = (*arguments, *options.values())
    if name in MUTATORS or (is_method and name not in _READERS) or "out" in options:
        if any(isinstance(part, Mutable) for part in shapes.parts_of(handed)):
            decline(f"lets `{name}` change a list, and the prover cannot follow how")
        change_unseen()
    # These build their result from the items of a list, and never hold the list itself.
    depth = 1 if module.startswith(("numpy", "math", "_operator")) else 0
    if (
        module == "numpy"
        and name in ("array", "asarray")
        and all(x in (int, float, bool) for x in handed[1:])
    ):
        depth = _DEEPEST_ARRAY
    lose_sight_of(handed, copied=depth)
    unseen(
        f"calls `{name}`, which the prover cannot see into"
        if name and module != "_operator"
        else "computes with values that the prover cannot see into"
    )
    return OPAQUE


_READERS = ("count", "index", "get", "copy")
_DEEPEST_ARRAY = 64


def lose_sight_of(value: Any, *, copied: int = 0, read: bool = True) -> None:
    """Hand a value to code that cannot be seen into. Lists down to the depth `copied` are only read.

    What comes back may hold any part of the value. So it must hold no code, which could then be run unseen,
    and if it may hold an object, nothing that is unseen may be changed from now on.
    """
    kind = type(value)
    if kind is Choice:
        each(value, lambda case: lose_sight_of(case, copied=copied, read=read))
    elif kind is Stream and not read:
        run.leaked = True
    elif kind in (tuple, frozenset, slice, Stream, List, Series, View, Range) or (
        kind is Table and value.kind in (*DICTS, *SETS) and value.factory is None
    ):
        run.leaked |= kind is View or (isinstance(value, Mutable) and not (copied and kind is List))
        whole = (value.start, value.stop, value.step) if kind is slice else value
        whole = View(value, "items") if kind is Table and value.kind in DICTS else whole
        with out_of_turn():
            series = sequences.read_ahead(whole)
        for entry in series.entries:
            inner = max(0, copied - (kind is List))
            branch(entry.present, lambda: lose_sight_of(sequences.item(entry), copied=inner, read=read))
    elif isinstance(value, tuple) and not any(map(is_users, vars(kind).values())) and kind.__base__ is tuple:
        lose_sight_of(tuple(value), copied=copied, read=read)
    elif not (kind is Term or value is OPAQUE or value is TEXT) and (
        isinstance(value, Symbolic)
        or is_users_class(kind)
        or (callable(value) and (not is_pure(value) or getattr(value, "__name__", "") in MUTATORS))
    ):
        decline("hands a function or an object to code that the prover cannot see into")


def change_unseen() -> None:
    if run.leaked:
        decline("changes what a library function gave back, which may be one of its own lists")


def cached(function: Any, *, born: int | None = None) -> Function:
    """A function under `functools.cache`. It is called each time, which is the same while nothing changes."""
    each(function, lambda case: call(callable, case) or fail(TypeError))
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
        forbid_changes(
            result, "changes what a cached function returned, and so changes the cache", shared=True
        )
        return result

    return Function(work)


def forbid_changes(value: Any, why: str, *, shared: bool = False) -> None:
    def fix(part: Any) -> Any:
        if type(part) is Stream:
            decline("keeps an iterator in a cache or a heap")
        if shared and isinstance(part, Symbolic) and is_function(part):
            decline("keeps a function in a cache, and with it the variables that it may change")
        if isinstance(part, List | Table) and not part.fixed:
            part.fixed, part.shared = why, part.shared or (object() if shared else None)
            cells = [part.cell] if isinstance(part, List) else [slot.value for slot in part.slots.values()]
            shapes.mapped(tuple(cell.peek() for cell in cells), fix)
        return part

    shapes.mapped(value, fix)
