"""Models of library functions, for values with too many cases to hand to CPython.

A model that gives `NotImplemented` leaves the call to `calls.library_call`.
"""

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
from typing import Any

from auditor.plugins.trust.library import LOGGING

from . import (
    calls,
    comparisons,
    concrete,
    objects,
    operators,
    prelude,
    sequences,
    shapes,
    subscripts,
    tables,
    terms,
    text,
)
from .calls import Function, Spread, call
from .containers import DICTS, SETS, List, Mutable, Stream, Table
from .machine import (
    decline,
    each,
    fail,
    fresh,
    out_of_turn,
    run,
)
from .operators import truth
from .registry import ALWAYS_MODELLED, MODELS, by_cases, models
from .subscripts import as_index
from .terms import (
    Term,
    negation,
)
from .values import (
    ABSENT,
    OPAQUE,
    TEXT,
    Series,
    identity,
    is_plain,
)

_function: Any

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
MODELS.update(
    {any: prelude.any_, all: prelude.all_, map: prelude.map_, filter: prelude.filter_, dict: prelude.dict_}
)
MODELS.update(
    {collections.Counter: prelude.counter, itertools.chain.from_iterable: prelude.chain_from_iterable}
)
ALWAYS_MODELLED.update((itertools.count, itertools.repeat, itertools.groupby))

for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "and_",
    "or_",
    "xor",
    "lshift",
    "rshift",
):
    models(getattr(operator, _name))(functools.partial(operators.binary, getattr(operator, _name)))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    models(getattr(operator, _name))(functools.partial(comparisons.comparison, getattr(operator, _name)))
for _function in (operator.neg, operator.pos, operator.invert, abs):
    models(_function)(functools.partial(operators.unary, _function))
models(divmod)(functools.partial(operators.binary, divmod))
models(pow)(
    lambda base, exponent, *more: NotImplemented if more else operators.binary(operator.pow, base, exponent)
)
models(bool, operator.truth)(lambda value: truth(value))
models(operator.not_)(lambda value: negation(truth(value)))
models(operator.getitem)(subscripts.subscript)
models(operator.contains)(comparisons.contains)
models(operator.index)(as_index)
models(typing.cast)(lambda _kind, value: value)
models(object, always=True)(lambda: Table(object))

# Objects and functions


@models(isinstance)
@by_cases
def _isinstance(value: Any, kinds: Any) -> Any:
    if value is OPAQUE:
        return fresh(f"tests {OPAQUE.name}")
    # Of an iterator or a function, the prover does not know which of Python's many types it has.
    is_vague = type(value) is Stream or (calls.is_function(value) and not is_plain(value))
    answer = concrete.natively(issubclass, calls.type_of(value), kinds)
    others = (map, zip, enumerate, filter) if type(value) is Stream else (types.MethodType, functools.partial)
    if is_vague and any(concrete.natively(issubclass, other, kinds) is not answer for other in others):
        decline("needs the type of something that the prover does not follow")
    return answer


@models(type)
@by_cases
def _type(value: Any) -> Any:
    kind = calls.type_of(value)
    # A range that depends on the profile is a series, as a tuple is.
    vague = type(value) in (Series, Stream) or calls.is_function(value) or value is run.problem
    return decline("needs the type of something that the prover does not follow") if vague else kind


models(callable)(
    by_cases(lambda value: any("__call__" in vars(kind) for kind in calls.type_of(value).__mro__))
)
models(getattr)(
    lambda owner, name: (
        objects.attribute(owner, name)
        if type(name) is str
        else decline("looks up an attribute by a name that it computes")
    )
)
models(object.__setattr__)(functools.partial(objects.set_attribute, even_frozen=True))
models(functools.cache, always=True)(lambda function: calls.cached(function))
models(functools.wraps, always=True)(lambda _wrapped: Function(lambda wrapper: wrapper))
for _function in (property, staticmethod, classmethod):
    models(_function, always=True)(functools.partial(lambda kind, function: kind(function), _function))


@models(functools.lru_cache, always=True)
def _lru_cache(maxsize: Any = 128, typed: Any = False) -> Any:
    if calls.is_function(maxsize):
        return calls.cached(maxsize)
    return Function(calls.cached) if maxsize is None or terms.kind_of(maxsize) is int else fail(TypeError)


@models(functools.partial, always=True)
def _partial(function: Any, /, *first: Any, **fixed: Any) -> Any:
    each(function, lambda case: call(callable, case) or fail(TypeError))
    return Function(lambda *rest, **options: call(function, *first, *rest, **fixed | options))


@models(functools.cmp_to_key, always=True)
def _cmp_to_key(function: Any) -> Any:
    return Function(lambda value: call(prelude.Compared, function, value))


@models(dataclasses.dataclass, always=True)
def _dataclass(kind: Any = None, /, **options: Any) -> Any:
    if kind is None:
        concrete.natively(dataclasses.dataclass, type("Sample", (), {}), **options)
        return Function(lambda kind: _dataclass(kind, **options))
    return concrete.natively(dataclasses.dataclass, kind, **options)


@models(dataclasses.field, always=True)
def _field(**options: Any) -> Any:
    return (
        dataclasses.field(**options)
        if is_plain(tuple(options.values()))
        else decline("gives a field a default that the prover cannot follow")
    )


@models(dataclasses.replace)
@by_cases
def _replace(old: Any, /, **changes: Any) -> Any:
    kind = calls.type_of(old)
    if not dataclasses.is_dataclass(kind):
        fail(TypeError)
    return call(
        kind,
        **{each.name: objects.attribute(old, each.name) for each in dataclasses.fields(kind) if each.init}
        | changes,
    )


@models(copy.copy)
@by_cases
def shallow_copy(value: Any, /) -> Any:
    if not isinstance(value, Mutable):
        return (
            value
            if type(value) in (Term, Series) or isinstance(value, tuple)
            else calls.library_call(copy.copy, value)
        )
    if type(value) is List:
        return List(value.read(), value.kind)
    if value.kind in SETS:
        return tables.of_members(value, value.kind)
    if value.kind not in DICTS:
        decline("copies an object of its own class")
    call(prelude.dict_update, table := Table(value.kind, value.factory), value)  # type: ignore[attr-defined]
    return table


@models(copy.deepcopy)
def _deep_copy(value: Any, /) -> Any:
    seen: set[Any] = set()

    def copied(part: Any) -> Any:
        if type(part) is Term:
            return part
        if (
            not isinstance(part, Mutable)
            or identity(part) in seen
            or part.shared
            or (type(part) is Table and part.kind not in (*DICTS, *SETS))
        ):
            decline("makes a deep copy that the prover cannot follow")
        seen.add(identity(part))
        made = shallow_copy(part)
        for cell in [made.cell] if type(made) is List else [slot.value for slot in made.slots.values()]:
            cell.write(shapes.mapped(cell.peek(), lambda inner: inner if inner is ABSENT else copied(inner)))
        return made

    return shapes.mapped(value, copied)


# Text

for _function in (str, repr, format, str.format):
    models(_function)(functools.partial(text.as_text, _function))


@models(str.join)
def _join(separator: Any, parts: Any) -> Any:
    series = sequences.series_of(parts)
    try:
        return concrete.natively(str.join, separator, series)
    except concrete.NotConcrete:
        sequences.iterate(
            series, lambda part: each(part, lambda case: case is TEXT or type(case) is str or fail(TypeError))
        )
        return TEXT


@models(print, always=True)
def _print(*values: Any, file: Any = None, sep: Any = None, end: Any = None, flush: Any = False) -> None:
    """Nothing is printed, but making the text may raise, or run the user's code."""
    if all(file is not stream for stream in (None, sys.stdout, sys.stderr)):
        decline("prints to something other than standard output or standard error")
    if type(flush) is not bool or not all(each is None or type(each) is str for each in (sep, end)):
        decline("prints with options that the prover cannot follow")
    with out_of_turn():
        for value in values:
            text.as_text(str, value.series if type(value) is Spread else value)


models(pprint.pprint, always=True)(lambda value, /: _print(value))
models(*(getattr(logging, name) for name in LOGGING), always=True)(
    lambda message, /, *more: _print(message, *more)
)
