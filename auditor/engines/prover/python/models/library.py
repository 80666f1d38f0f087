"""The library functions of operators, objects, functions and text."""

import bisect
import collections
import copy
import dataclasses
import functools
import heapq
import itertools
import logging
import math
import operator
import pprint
import statistics
import sys
import types
import typing
from collections.abc import Hashable
from typing import Any

from auditor.plugins.trust.library import LOGGING

from ..interpreter import attributes, calls
from ..interpreter.attributes import function_of
from ..interpreter.registry import ALWAYS_MODELLED, MODELS, Model, by_cases, models
from ..machine.run import Run
from ..operations import comparisons, containers, copies, operators, sequences, subscripts, tables, text
from ..operations.concrete import library_call, natively
from ..operations.conversions import UNKNOWN_TYPE, as_index, truth, type_of
from ..terms import Term, negation
from ..values.classes import is_immutable
from ..values.kinds import List, Modelled, Mutable, Series, Spread, Stream, Table, Value
from ..values.markers import ABSENT, DICTS, OPAQUE, SETS, TEXT, NotConcrete
from ..values.merging import identity
from ..values.questions import is_function, is_keyed, is_plain, is_whole, options_of
from . import prelude

for _module, _names in (
    (
        itertools,
        "chain count repeat filterfalse starmap takewhile dropwhile compress accumulate islice groupby",
    ),
    (heapq, "nlargest nsmallest"),
    (bisect, "bisect_left bisect_right"),
    (statistics, "median median_low median_high"),
    (functools, "reduce"),
    (math, "isclose"),
):
    MODELS.update({getattr(_module, name): getattr(prelude, name) for name in _names.split()})
MODELS.update({each: getattr(prelude, f"{each.__name__}_") for each in (any, all, map, filter, dict)})
MODELS.update(
    {collections.Counter: prelude.counter, itertools.chain.from_iterable: prelude.chain_from_iterable}
)
ALWAYS_MODELLED.update((itertools.count, itertools.repeat, itertools.groupby))
models(prelude._decline, always=True)(lambda run, why, /: run.decline(why))


def _of_two(general: Model, operation: object) -> Model:
    return lambda run, a, b, /: general(run, operation, a, b)


for _general, _names in (
    (operators.binary, "add sub mul truediv floordiv mod pow and_ or_ xor lshift rshift"),
    (comparisons.comparison, "lt le gt ge eq ne"),
):
    MODELS.update({vars(operator)[name]: _of_two(_general, vars(operator)[name]) for name in _names.split()})
MODELS.update({divmod: _of_two(operators.binary, divmod), pow: _of_two(operators.binary, operator.pow)})
for _sign in (operator.neg, operator.pos, operator.invert, abs):
    models(_sign)(functools.partial(lambda sign, run, value, /: operators.unary(run, sign, value), _sign))
models(bool, operator.truth)(truth)
models(operator.not_)(lambda run, value, /: negation(truth(run, value)))
models(operator.is_, always=True)(comparisons.identical)
models(operator.is_not, always=True)(lambda run, a, b, /: negation(comparisons.identical(run, a, b)))
models(slice)(
    lambda _run, first, second=ABSENT, step=None, /: slice(
        *([first] if second is ABSENT else [first, second, step])
    )
)
models(operator.getitem)(subscripts.subscript)
models(operator.contains)(tables.contains)
models(operator.index)(as_index)
models(typing.cast)(lambda _run, _kind, value: value)
models(object, always=True)(lambda run: containers.new_table(run, object))
models(object.__setattr__)(functools.partial(attributes.set_attribute, even_frozen=True))
models(callable)(
    by_cases(lambda run, value, /: any("__call__" in vars(x) for x in type_of(run, value).__mro__))
)
models(functools.cache, always=True)(lambda run, function, /: calls.cached(run, function))
models(functools.wraps, always=True)(lambda run, _wrapped, /: function_of(run, lambda wrapper: wrapper))
for _kind in (property, staticmethod, classmethod):
    models(_kind, always=True)(functools.partial(lambda kind, _run, function, /: kind(function), _kind))


_ITERATORS = [
    kind
    for kind in object.__subclasses__()
    if kind.__module__ in ("builtins", "itertools") and hasattr(kind, "__next__")
]


@models(isinstance)
@by_cases
def _isinstance(run: Run, value: Value, kinds: Value, /) -> Value:
    if value is OPAQUE:
        return run.fresh(f"tests {OPAQUE.name}")
    answer = natively(run, issubclass, type_of(run, value), kinds)
    # Of an iterator or a function, the prover does not know which of Python's many types it has.
    if type(value) is Stream or (is_function(value) and not is_plain(value)):
        others = _ITERATORS if type(value) is Stream else (types.MethodType, functools.partial)
        run.decline_if(
            any(natively(run, issubclass, other, kinds) is not answer for other in others), UNKNOWN_TYPE
        )
    return answer


@models(type)
@by_cases
def _type(run: Run, value: Value, /) -> Value:
    is_vague = type(value) in (Series, Stream, Modelled) or is_function(value)
    return run.decline(UNKNOWN_TYPE) if is_vague else type_of(run, value)


@models(getattr)
def _getattr(run: Run, owner: Value, name: Value, /) -> Value:
    why = "looks up an attribute by a name that it computes"
    return run.attribute(owner, name) if type(name) is str else run.decline(why)


@models(functools.lru_cache, always=True)
def _lru_cache(run: Run, maxsize: Value = 128, typed: Value = False) -> Value:
    if is_function(maxsize):
        return calls.cached(run, maxsize)
    run.fail_if(not (maxsize is None or is_whole(maxsize)), TypeError)
    return function_of(run, lambda function: calls.cached(run, function))


@models(functools.partial, always=True)
def _partial(run: Run, function: Value, /, *first: Value, **fixed: Value) -> Value:
    calls.check_callable(run, function)
    return function_of(run, lambda *rest, **options: run.call(function, *first, *rest, **fixed | options))


@models(functools.cmp_to_key, always=True)
def _cmp_to_key(run: Run, function: Value, /) -> Value:
    return function_of(run, lambda value: run.call(prelude.Compared, function, value))


@models(dataclasses.dataclass, always=True)
def _dataclass(run: Run, kind: Value = None, /, **options: Value) -> Value:
    made = natively(run, dataclasses.dataclass, kind or type("Sample", (), {}), **options)
    return made if kind else function_of(run, lambda kind: _dataclass(run, kind, **options))


@models(dataclasses.field, always=True)
def _field(run: Run, /, **options: Any) -> Value:
    run.decline_if(
        not is_plain(tuple(options.values())), "gives a field a default that the prover cannot follow"
    )
    return dataclasses.field(**options)


@models(dataclasses.replace)
@by_cases
def _replace(run: Run, old: Value, /, **changes: Value) -> Value:
    if not dataclasses.is_dataclass(kind := type_of(run, old)):
        run.fail(TypeError)
    return run.call(
        kind, **{x.name: run.attribute(old, x.name) for x in dataclasses.fields(kind) if x.init} | changes
    )


@models(copy.copy)
@by_cases
def shallow_copy(run: Run, value: Value, /) -> Value:
    if type(value) is List:
        return containers.new_list(run, containers.read(run, value), value.kind)
    if type(value) is not Table:
        return value if isinstance(value, Term | Series | tuple) else library_call(run, copy.copy, value)
    if value.kind in SETS:
        return tables.of_members(run, value, value.kind)
    run.decline_if(value.kind not in DICTS, "copies an object of its own class")
    run.call(prelude.dict_update, table := containers.new_table(run, value.kind, value.factory), value)
    return table


@models(copy.deepcopy)
def _deep_copy(run: Run, value: Value, /) -> Value:
    """A deep copy keeps which objects are the same, so it is followed only where all are known to differ."""
    seen: set[Hashable] = set()

    def check(whole: Value) -> Value:
        """An object from outside the call would be copied too, and the prover has no copy of it."""
        for part in options_of(whole):
            if isinstance(part, tuple | Series):
                for each in part.entries if isinstance(part, Series) else part:
                    check(each)
            elif is_plain(part) and not (is_immutable(part) or callable(part)):
                run.decline("makes a deep copy that the prover cannot follow")
        return whole

    def copied(part: Value) -> Value:
        if type(part) is Term or part is ABSENT:
            return part
        if not isinstance(part, Mutable) or part.shared or identity(part) in seen:
            run.decline("makes a deep copy that the prover cannot follow")
        seen.add(identity(part))
        made: Any = shallow_copy(run, part)
        check(tuple(slot.key for slot in made.slots.values()) if is_keyed(made) else ())
        for cell in [slot.value for slot in made.slots.values()] if is_keyed(made) else [made.cell]:
            run.memory.write(cell, copies.mapped(check(run.memory.peek(cell)), copied))
        return made

    return copies.mapped(check(value), copied)


for _maker in (str, repr, format, str.format):
    models(_maker)(
        functools.partial(lambda maker, run, /, *a, **k: text.as_text(run, maker, *a, **k), _maker)
    )


@models(str.join)
def _join(run: Run, separator: Value, parts: Value, /) -> Value:
    series = sequences.series_of(run, parts)
    try:
        return natively(run, str.join, separator, series)
    except NotConcrete:
        sequences.iterate(run, series, lambda part: text.check_is_text(run, part))
        return TEXT


@models(print, always=True)
def _print(
    run: Run,
    /,
    *values: Value,
    file: object = None,
    sep: Value = None,
    end: Value = None,
    flush: Value = False,
) -> None:
    """Nothing is printed, but making the text may raise, or run the user's code."""
    if all(file is not stream for stream in (None, sys.stdout, sys.stderr)):
        run.decline("prints to something other than standard output or standard error")
    if type(flush) is not bool or not all(each is None or type(each) is str for each in (sep, end)):
        run.decline("prints with options that the prover cannot follow")
    with run.out_of_turn():
        for value in values:
            text.as_text(run, str, value.series if type(value) is Spread else value)


models(pprint.pprint, always=True)(lambda run, value, /: _print(run, value))
models(*(vars(logging)[name] for name in LOGGING), always=True)(
    lambda run, first, /, *more: _print(run, first, *more)
)
