"""Python's arithmetic operators, on any values."""

import collections
import math
import operator
from collections.abc import Callable
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import (
    Number,
    Term,
    Whole,
    as_whole,
    at_least,
    both,
    choose,
    either,
    kind_of,
    minus,
    negation,
    times,
)
from ..values.classes import special_method
from ..values.kinds import Binary, Choice, Entry, List, Mutable, Series, Value, View
from ..values.markers import DICTS, OPAQUE, TEXT
from ..values.questions import family, is_keyed, is_number, is_plain, is_set, is_truth, is_whole, options_of
from . import containers, conversions, definitions, floats, sequences, text, weights
from .concrete import MOST_VALUES, library_call
from .conversions import asks_second, implemented, type_of, without_subclass
from .unseen import change_unseen

_RING: dict[Binary, Binary] = {operator.add: terms.plus, operator.sub: minus, operator.mul: times}
_LOGIC: dict[Binary, Binary] = {operator.and_: both, operator.or_: either}
_SET_METHODS: dict[Binary, str] = {operator.or_: "union", operator.and_: "intersection"}
_SET_METHODS |= {operator.sub: "difference", operator.xor: "symmetric_difference"}
_SIGNS: dict[Binary, int] = {operator.add: 1, operator.sub: -1}


def unary(run: Run, operation: Callable[[Any], Any], value: Value) -> Value:
    if type(value) is Choice:
        return run.each(value, lambda case: unary(run, operation, case))
    if type(value) is not Term:
        return library_call(run, operation, value)
    number: Any = as_whole(value)
    if operation is operator.pos:
        return number
    if number.kind is int:
        negative = minus(-1 if operation is operator.invert else 0, number)
        return choose(at_least(number, 0), number, negative) if operation is abs else negative
    if operation is operator.invert:
        run.fail(TypeError)
    return floats.absolute(number) if operation is abs else floats.negated(number)


def binary(run: Run, operation: Binary, a: Value, b: Value) -> Value:
    if type(a) is int and type(b) is int and operation in _RING:
        return operation(a, b)
    if type(a) is Choice or type(b) is Choice:
        over_cases = conversions.pairwise if operation in _RING else conversions.each_pair
        return over_cases(run, a, b, lambda one, other: binary(run, operation, one, other))
    name = operation.__name__.strip("_")
    reflected = special_method(b, f"__r{name}__")
    if method := special_method(a, f"__{name}__"):
        if not reflected or type_of(run, a) is type_of(run, b) or asks_second(run, a, b):
            return implemented(run, run.call(method, a, b))
    elif reflected and asks_second(run, a, b):
        return implemented(run, run.call(reflected, b, a))
    if not is_plain((a, b)):
        run.decline_if(reflected is not None, conversions.MIXED_OPERANDS)
        a, b = without_subclass(a), without_subclass(b)
        result = (
            _arithmetic(run, operation, a, b)
            if is_number(a) and is_number(b)
            else _combined(run, operation, a, b)
        )
        if result is not None:
            return result
    return library_call(run, operation, a, b)


def _arithmetic(run: Run, operation: Binary, a: Number, b: Number) -> Value:
    """None if the operation is left to CPython."""
    if is_truth(a) and is_truth(b) and operation in (*_LOGIC, operator.xor):
        return _LOGIC[operation](a, b) if operation in _LOGIC else negation(terms.equal(a, b))
    a, b = (as_whole(side) if is_truth(side) else side for side in (a, b))
    if operation is operator.pow:
        return _power(run, a, b)
    if is_whole(a) and is_whole(b) and operation is not operator.truediv:
        return _integers(run, operation, a, b)
    return floats.arithmetic(run, operation, a, b) if operation in (*_RING, operator.truediv) else None


def _integers(run: Run, operation: Binary, a: Whole, b: Whole) -> Value:
    if operation in _RING:
        return _RING[operation](a, b)
    if operation in (operator.floordiv, operator.mod, divmod):
        run.fail_if(terms.equal(b, 0), ZeroDivisionError)
        # Python rounds towards minus infinity, which a solver does for positive divisors only.
        quotient = choose(at_least(b, 0), terms.floor(a, b), terms.floor(minus(0, a), minus(0, b)))
        pair = quotient, minus(a, times(quotient, b))
        return pair if operation is divmod else pair[operation is operator.mod]
    if type(b) is int and 0 <= b < 1024 and operation in (operator.lshift, operator.rshift):
        return times(a, 2**b) if operation is operator.lshift else terms.floor(a, 2**b)
    # In two's complement, a mask of the low bits is a remainder, for negative numbers too.
    is_mask = operation is operator.and_ and type(b) is int and b >= 0 and not b & (b + 1)
    return _integers(run, operator.mod, a, terms.plus(b, 1)) if is_mask else None


def _power(run: Run, base: Number, exponent: Number) -> Value:
    kinds, (least, most) = {kind_of(base), kind_of(exponent)}, terms.bounds(exponent)
    if float in kinds or (kinds == {int} and most < 0):
        return floats.power(run, base, exponent)
    if type(exponent) is int and 0 <= exponent <= 8:
        return (
            binary(run, operator.mul, _power(run, base, exponent - 1), base) if exponent else kind_of(base)(1)
        )
    if kinds == {int} and least >= 0 and most > MOST_VALUES:
        run.traits.costly, low = True, terms.bounds(base)[0]
        return terms.call(operator.pow, (base, exponent), int, min(low, 1) if low >= 0 else -math.inf)
    return None


def _combined(run: Run, operation: Binary, a: Value, b: Value) -> Value:
    """An operator on containers or text, or None if it is left to CPython."""
    if is_set(a) and is_set(b) and operation in _SET_METHODS:
        return run.method(run.call(set, a) if View in (type(a), type(b)) else a, _SET_METHODS[operation], b)
    if operation is operator.add and family(a) and family(a) is family(b):
        return remade(run, a, sequences.series_of(run, a).followed_by(sequences.series_of(run, b)))
    if operation is operator.mul:
        a, b = (b, a) if is_number(a) else (a, b)
        return _repeated(run, a, b) if type(a) in (List, Series, tuple) and is_whole(b) else None
    if operation in _SIGNS and all(is_keyed(side, [collections.Counter]) for side in (a, b)):
        return run.call(definitions.combined_counters, a, b, _SIGNS[operation])
    if operation is operator.add and all(side is TEXT or type(side) is str for side in (a, b)):
        return TEXT
    return text.as_text(run, operator.mod, a, b) if operation is operator.mod and type(a) is str else None


def _repeated(run: Run, values: Value, count: Whole) -> Value:
    series = sequences.series_of(run, values)
    if type(count) is int and count * len(series.entries) < sequences.MOST_ITEMS and not series.keyed:
        return remade(run, values, Series(series.entries * count))
    if not (items := series.items) or len(items) > 1:
        return None
    run.traits.costly = True
    # With n equal items, it makes no difference which agent each is taken to belong to.
    if count is run.problem.n:
        return remade(run, values, weights.for_each_agent(run, lambda _: items[0]))
    return remade(run, values, Series([Entry(choose(at_least(count, 0), count, 0), items[0])]))


def remade(run: Run, like: Value, content: Series) -> Value:
    """A sequence of the same type as another."""
    return containers.new_list(run, content, like.kind) if type(like) is List else content.as_tuple()


def in_place(run: Run, operation: Binary, a: Value, b: Value) -> Value:
    name = f"__i{operation.__name__.strip('_')}__"
    if any(isinstance(x, Mutable) or x is OPAQUE or special_method(x, name) for x in options_of(a)):
        return run.each(a, lambda target: _update(run, operation, name, target, b))
    return binary(run, operation, a, b)


def _update(run: Run, operation: Binary, name: str, target: Value, b: Value) -> Value:
    if method := special_method(target, name):
        return implemented(run, run.call(method, target, b))
    if type(target) is List and operation is operator.add:
        # Python lets the right side add first, as an array does.
        if any(case is OPAQUE or hasattr(type_of(run, case), "__radd__") for case in options_of(b)):
            run.decline("adds something to a list that may do its own adding. Use `extend`")
        run.method(target, "extend", b)
    elif is_keyed(target, [set]) and operation in _SET_METHODS:
        if View in map(type, options_of(b)):
            run.decline("changes a set by a view of a dict, which makes a new set. Use a method of the set")
        update = f"{_SET_METHODS[operation]}_update".removeprefix("union_")
        run.each(b, lambda other: run.method(target, update, other) if is_set(other) else run.fail(TypeError))
    elif is_keyed(target, [collections.Counter]) and operation in _SIGNS:
        if any(type_of(run, case) is not collections.Counter for case in options_of(b)):
            run.decline("changes a Counter by something that is not one")
        combined = run.call(definitions.combined_counters, target, b, _SIGNS[operation], True)
        run.call(definitions.replace_items, target, combined)
    elif type(target) is List or is_keyed(target, (*DICTS, set)):
        run.decline("changes a container by an operator that the prover cannot follow")
    else:
        if target is OPAQUE:
            change_unseen(run)
        return binary(run, operation, target, b)
    return target
