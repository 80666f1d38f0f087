"""Calls. The user's code is interpreted. A library's is left to CPython or to a model, or else is unseen."""

import functools
import inspect
import itertools
import logging
import operator
import random
import types
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.problem import Problem
from auditor.plugins.trust.library import LOGGING, is_pure

from .. import terms
from ..machine.control import UNFOLLOWED_CALL
from ..machine.run import Run
from ..operations import concrete, copies, sequences, subscripts, tables
from ..operations.concrete import library_call
from ..operations.containers import borrowed
from ..operations.conversions import type_of
from ..operations.unseen import unseen_call
from ..terms import Symbolic, Term
from ..values.classes import DESCRIPTORS, class_member, is_derived, is_prelude, is_users, special_method
from ..values.kinds import Cell, Choice, Closure, Function, List, Method, Spread, Stream, Table, Value, View
from ..values.markers import ABSENT, OPAQUE, NotConcrete
from ..values.merging import by_value
from ..values.questions import cases_of, is_plain, options_of
from . import attributes
from .expressions import SPREAD, at_once
from .registry import ALWAYS_MODELLED, MODELS, Model
from .statements import closure_of


def connect(run: Run) -> None:
    """Let the lower layers call whatever a mechanism can."""
    run.call, run.attribute = functools.partial(call, run), functools.partial(attributes.attribute, run)


def call(run: Run, function: Any, /, *arguments: Value, **options: Value) -> Value:
    kind = type(function)
    if kind is Method:
        return call(run, function.function, function.owner, *arguments, **options)
    if kind is Closure:
        return function.work(*arguments, **options)
    if kind is Choice:
        return run.each(function, lambda case: call(run, case, *arguments, **options))
    model = _model(function)
    if kind is types.MethodType and not (
        model or isinstance(function.__self__, random.Random | logging.Logger)
    ):
        return call(run, function.__func__, borrowed(run, function.__self__), *arguments, **options)
    if kind is types.FunctionType and vars(Problem).get(function.__name__) is function:
        run.decline("calls a method of Problem through the class. Call it on the problem")
    if kind is types.FunctionType and not model and (is_users(function) or is_derived(function)):
        closure = closure_of(run, function)
        result = ABSENT if is_prelude(function) else at_once(run, function, *arguments, **options)
        return call(run, closure, *arguments, **options) if result is ABSENT else result
    if (
        arguments
        and type(last := arguments[-1]) is Spread
        and not is_prelude(model)
        and function not in (print, zip)
    ):

        def with_row(row: Value) -> Value:
            return (
                call(run, function, *arguments[:-1], *row, **options)
                if isinstance(row, tuple)
                else run.decline(SPREAD)
            )

        return run.each(library_call(run, tuple, last.series), with_row)
    if model:
        return _modelled(run, function, model, *arguments, **options)
    if isinstance(function, type) and (not is_pure(function) or issubclass(function, BaseException)):
        return attributes.new_instance(run, function, *arguments, **options)
    if isinstance(function, Mechanism):
        return call(run, function.function, *arguments, **options)
    if method := special_method(function, "__call__"):
        return call(run, method, function, *arguments, **options)
    return _call_object(run, function, *arguments, **options)


def _call_object(run: Run, function: Any, /, *arguments: Value, **options: Value) -> Value:
    kind = type(function)
    if kind is Function:
        return function.work(*arguments, **options)
    if kind is functools.partial:
        fixed = {name: borrowed(run, value) for name, value in function.keywords.items()}
        return call(
            run, function.func, *(borrowed(run, x) for x in function.args), *arguments, **fixed | options
        )
    if kind is attributes.CACHE_TYPE:
        if (key := (id(function), cached)) not in run.heap.borrowed:
            run.heap.borrowed[key] = function, cached(run, function.__wrapped__, born=0)
        return call(run, run.heap.borrowed[key][1], *arguments, **options)
    if kind in (operator.itemgetter, operator.attrgetter) and len(arguments) == 1 and not options:
        parts = tuple(
            subscripts.subscript(run, arguments[0], part)
            if kind is operator.itemgetter
            else functools.reduce(run.attribute, part.split("."), arguments[0])
            for part in function.__reduce__()[1]
        )
        return parts if len(parts) > 1 else parts[0]
    if function is OPAQUE:
        return unseen_call(run, function, *arguments, **options)
    run.decline_if(
        isinstance(function, Symbolic) or not callable(function),
        "calls something that the prover cannot follow",
    )
    return library_call(run, function, *arguments, **options)


def _model(function: Any) -> Model | None:
    if isinstance(owner := getattr(function, "__self__", None), random.Random):
        return MODELS.get((random.Random, function.__name__))
    if isinstance(owner, logging.Logger) and function.__name__ in LOGGING:
        return MODELS[logging.info]
    return MODELS.get(function) if isinstance(function, Hashable) else None


def _modelled(run: Run, function: Any, model: Model, /, *arguments: Value, **options: Value) -> Value:
    """CPython is asked where it can be. The model gets the rest, if it is meant for such arguments."""
    is_optional = function not in ALWAYS_MODELLED
    if (
        is_optional
        and concrete.is_ready(run, (arguments, tuple(options.values())))
        and concrete.is_known(function)
    ):
        return library_call(run, function, *arguments, **options)
    is_meant = fits(model, len(arguments) + (not is_prelude(model)), tuple(options))
    if type(function) in DESCRIPTORS or getattr(function, "__qualname__", "").startswith("Counter."):
        # A method's model is only for those objects whose own method this is.
        if type(owner := arguments[0] if arguments else OPAQUE) is Choice:
            return run.each(
                owner, lambda case: _modelled(run, function, model, case, *arguments[1:], **options)
            )
        is_meant &= (
            owner is not OPAQUE and class_member(type_of(run, owner).__mro__, function.__name__) is function
        )
    if is_lazy := isinstance(function, type) and issubclass(function, Iterator) and function is not reversed:
        _try_on_samples(run, function, *arguments, **options)
    run.decline_if(not (is_meant or is_optional), UNFOLLOWED_CALL)
    try:
        work = functools.partial(call, run, model) if is_prelude(model) else functools.partial(model, run)
        result = work(*arguments, **options) if is_meant else NotImplemented
    except NotConcrete:
        run.decline(UNFOLLOWED_CALL)
    if is_lazy and is_prelude(model) and any(type(x) in (List, Table, View) for x in options_of(*arguments)):
        return sequences.after_checks(run, arguments, functools.partial(sequences.iterate, run, result))
    return library_call(run, function, *arguments, **options) if result is NotImplemented else result


class _NumberAndIterable(int):
    def __iter__(self) -> Iterator[object]:
        return iter(())


def _try_on_samples(run: Run, function: type, /, *arguments: Value, **options: Value) -> None:
    """An iterator checks the types of its arguments when it is made, and its model only when it is read."""

    def sample(value: Value) -> object:
        if type(value) is Term or value is OPAQUE:
            return value.kind(1) if type(value) is Term else _NumberAndIterable(1)
        run.decline_if(
            special_method(value, "__iter__") is not None, "has an `__iter__` that is called out of turn"
        )
        if type(value) in (Stream, Spread):
            return ()
        return value if is_plain(value) else () if issubclass(type_of(run, value), Iterable) else object()

    given = (*arguments, *options.values())
    for row in itertools.product(
        *(by_value([(test, sample(x)) for test, x in cases_of(each)], type) for each in given)
    ):
        samples = [plain for _, plain in row]
        try:
            function(*samples[: len(arguments)], **dict(zip(options, samples[len(arguments) :], strict=True)))
        except (TypeError, ValueError):
            test = terms.all_of(terms.any_of(tests) for tests, _ in row)
            run.decline_if(test, f"gives `{function.__name__}` arguments that it may refuse")


@functools.lru_cache(maxsize=1024)
def fits(model: Model, count: int, names: tuple[str, ...]) -> bool:
    try:
        return bool(inspect.signature(model).bind(*[None] * count, **dict.fromkeys(names)))
    except TypeError:
        return False


def check_callable(run: Run, function: Value) -> None:
    run.each(function, lambda case: run.call(callable, case) or run.fail(TypeError))


def cached(run: Run, function: Value, *, born: int | None = None) -> Function:
    """A function under `functools.cache`. It is called each time, which is the same while nothing changes."""
    check_callable(run, function)
    memory, read = run.memory, dict[Cell[Any], int]()
    made = memory.now() if born is None else born

    def check_reads() -> None:
        stale = terms.any_of(memory.written_since(cell, time) for cell, time in read.items())
        run.decline_if(stale, "changes something that a cached function has read. Pass it as an argument")

    def work(*arguments: Value, **options: Value) -> Value:
        tables.check_hashable(run, (arguments, tuple(options.values())), whole=True)
        # In a loop over the agents, an earlier round may have made the first call.
        since = next((start for start in memory.loops if start > made), memory.now())
        check_reads()  # Before the call too, which may not return.
        with memory.journal() as effects:
            try:
                result = call(run, function, *arguments, **options)
            finally:
                read.update({cell: since for cell in effects.reads if cell not in read})
        run.decline_if(bool(effects.heads), "caches a function that changes variables")
        check_reads()
        why = "changes what a cached function returned, and so changes the cache"
        copies.forbid_changes(run, result, why, shared=True)
        return result

    return attributes.function_of(run, work)
