"""Python's operators, on any values."""

import collections
import operator
from collections.abc import Callable
from typing import Any

from . import (
    calls,
    concrete,
    floats,
    prelude,
    sequences,
    subscripts,
    tables,
    terms,
    text,
)
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View
from .machine import decline, each, fail, fail_if, fresh, run, unseen
from .terms import (
    Term,
    Truth,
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
from .values import (
    OPAQUE,
    TEXT,
    Binary,
    Choice,
    Entry,
    Range,
    Series,
    as_term,
    cases_of,
    is_number,
    is_plain,
)

MIXED_OPERANDS = "applies an operator to objects of two related classes, of which Python may ask either first"
_MOST_PAIRS = 64
_INTEGER_OPERATORS = (
    "add sub mul truediv floordiv mod divmod pow lshift rshift and or xor lt le gt ge eq ne index"
)
_SET_METHODS = {
    operator.or_: "union",
    operator.and_: "intersection",
    operator.sub: "difference",
    operator.xor: "symmetric_difference",
}


def truth(value: Any) -> Truth:
    kind = type(value)
    if kind is bool:
        return value
    if kind is Term:
        return value if value.kind is bool else negation(terms.equal(value, 0))
    if kind is Choice:
        return each(value, truth)
    if method := calls.user_method(value, "__bool__"):
        return each(calls.call(method), lambda case: case if kind_of(case) is bool else fail(TypeError))
    if method := calls.user_method(value, "__len__"):
        return truth(own_length(method))
    if isinstance(value, tuple):
        return bool(value)
    if kind is View or (kind is Table and value.kind in (*DICTS, *SETS)):
        return tables.members(value).nonempty
    if kind in (List, Series, Range):
        return sequences.series_of(value).nonempty
    if value is OPAQUE:
        unseen(f"tests {OPAQUE.name}")
    if value is OPAQUE or value is TEXT:
        return fresh(f"tests {value.name}")
    if kind in (Table, Stream) or calls.is_function(value):
        return True
    return calls.library_call(bool, value)


def own_length(method: Any) -> Any:
    """What `len` makes of the user's `__len__`."""
    length = subscripts.as_index(calls.call(method))
    fail_if(terms.less(length, 0), ValueError)
    return length


def asks_second(a: Any, b: Any) -> bool:
    """Whether Python turns to the special method of `b` only when `a` has none. Anything else is declined."""
    if a is OPAQUE or issubclass(calls.type_of(b), calls.type_of(a)):
        return False
    return is_number(a) or a is None or type(a) in (List, Table, Series, tuple, frozenset)


def unary(operation: Callable[[Any], Any], value: Any) -> Any:
    if type(value) is Choice:
        return each(value, lambda case: unary(operation, case))
    if type(value) is not Term:
        return calls.library_call(operation, value)
    value = as_whole(value)
    if operation is operator.pos:
        return value
    if value.kind is int:
        negative = minus(-1 if operation is operator.invert else 0, value)
        return (
            choose(at_least(value, 0), value, negative)
            if operation is abs and value.low < 0
            else value
            if operation is abs
            else negative
        )
    if operation is operator.invert:
        fail(TypeError)
    return floats.absolute(value) if operation is abs else floats.negated(value)


def pairwise(a: Any, b: Any, work: Binary) -> Any:
    """Apply an operation to each pair of cases. Integers with many cases go as terms."""
    many = Term in (type(a), type(b)) or len(cases_of(a)) * len(cases_of(b)) > _MOST_PAIRS
    if many and all(is_number(case) for side in (a, b) for _, case in cases_of(side)):
        a, b = as_term(a), as_term(b)
    return each(a, lambda one: each(b, lambda other: work(one, other)))


def binary(operation: Binary, a: Any, b: Any) -> Any:
    if type(a) is int and type(b) is int and operation in (operator.add, operator.sub, operator.mul):
        return operation(a, b)
    if type(a) is Choice or type(b) is Choice:
        if operation in (operator.add, operator.sub, operator.mul):
            return pairwise(a, b, lambda one, other: binary(operation, one, other))
        return each(a, lambda one: each(b, lambda other: binary(operation, one, other)))
    name = operation.__name__.strip("_")
    reflected = calls.user_method(b, f"__r{name}__")
    if method := calls.user_method(a, f"__{name}__"):
        if not reflected or calls.type_of(a) is calls.type_of(b) or asks_second(a, b):
            return implemented(calls.call(method, b))
    elif reflected and asks_second(a, b):
        return implemented(calls.call(reflected, a))
    if reflected and not (is_plain(a) and is_plain(b)):
        decline(MIXED_OPERANDS)
    if not (is_plain(a) and is_plain(b)):
        a, b = map(without_subclass, (a, b))
        if (
            result := (_arithmetic if is_number(a) and is_number(b) else _combined)(operation, a, b)
        ) is not NotImplemented:
            return result
    return calls.library_call(operation, a, b)


def implemented(result: Any) -> Any:
    return each(
        result,
        lambda case: decline("returns NotImplemented from an operator") if case is NotImplemented else case,
    )


def without_subclass(value: Any) -> Any:
    """An `IntEnum` member, say, as its number, if its class leaves the operators alone."""
    kind = type(value)
    if kind in (int, bool) or not issubclass(kind, int):
        return value
    names = (f"__{side}{name}__" for name in _INTEGER_OPERATORS.split() for side in ("", "r"))
    names = (name for name in names if name in vars(int))
    return int(value) if all(getattr(kind, name) is getattr(int, name) for name in names) else value


def _arithmetic(operation: Binary, a: Any, b: Any) -> Any:
    if kind_of(a) is bool and kind_of(b) is bool and operation in (operator.and_, operator.or_, operator.xor):
        return (
            both(a, b)
            if operation is operator.and_
            else either(a, b)
            if operation is operator.or_
            else negation(terms.equal(a, b))
        )
    a, b = (as_whole(side) if kind_of(side) is bool else side for side in (a, b))
    whole = kind_of(a) is int and kind_of(b) is int
    if operation is operator.pow:
        return _power(a, b)
    if operation is operator.truediv or (
        not whole and operation in (operator.add, operator.sub, operator.mul)
    ):
        return floats.arithmetic(operation, a, b)
    if not whole:
        return NotImplemented
    if operation in (operator.add, operator.sub, operator.mul):
        return (
            times(a, b)
            if operation is operator.mul
            else terms.plus(a, b)
            if operation is operator.add
            else minus(a, b)
        )
    if operation in (operator.floordiv, operator.mod, divmod):
        fail_if(terms.equal(b, 0), ZeroDivisionError)
        # Python rounds towards minus infinity, which a solver does for positive divisors only.
        quotient = choose(at_least(b, 0), terms.floor(a, b), terms.floor(minus(0, a), minus(0, b)))
        rest = minus(a, times(quotient, b))
        return (
            quotient
            if operation is operator.floordiv
            else rest
            if operation is operator.mod
            else (quotient, rest)
        )
    if type(b) is int and 0 <= b < 1024 and operation in (operator.lshift, operator.rshift):
        return times(a, 2**b) if operation is operator.lshift else terms.floor(a, 2**b)
    if type(b) is int and b >= 0 and operation is operator.and_ and not b & (b + 1):
        return _arithmetic(operator.mod, a, b + 1)
    return NotImplemented


def _power(base: Any, exponent: Any) -> Any:
    kinds = {kind_of(base), kind_of(exponent)}
    if float in kinds or (kinds == {int} and terms.bounds(exponent)[1] < 0):
        return floats.power(base, exponent)
    if type(exponent) is int and 0 <= exponent <= 8:
        return binary(operator.mul, _power(base, exponent - 1), base) if exponent else kind_of(base)(1)
    if kinds == {int} and terms.bounds(exponent)[0] >= 0 and terms.bounds(exponent)[1] > concrete.MOST_VALUES:
        run.costly = True
        low = terms.bounds(base)[0]
        return terms.call(operator.pow, (base, exponent), int, min(low, 1) if low >= 0 else -float("inf"))
    return NotImplemented


def is_set(value: Any) -> bool:
    return (
        type(value) is frozenset
        or (type(value) is Table and value.kind in SETS)
        or (type(value) is View and value.part == "keys")
    )


def family(value: Any) -> type | None:
    """Which sequences a value can be joined to and compared with."""
    return tuple if isinstance(value, tuple | Series) else value.kind if type(value) is List else None


def _combined(operation: Binary, a: Any, b: Any) -> Any:
    if is_set(a) and is_set(b) and operation in _SET_METHODS:
        return calls.method(
            calls.call(set, a) if View in (type(a), type(b)) else a, _SET_METHODS[operation], b
        )
    if operation is operator.add and family(a) and family(a) is family(b):
        return remade(a, sequences.series_of(a).followed_by(sequences.series_of(b)))
    if operation is operator.mul and family(b) and is_number(a):
        a, b = b, a
    if operation is operator.mul and family(a) and kind_of(b) is int and type(a) in (List, Series, tuple):
        series = sequences.series_of(a)
        if type(b) is int and b * len(series.entries) < sequences.MOST_ITEMS and not series.keyed:
            return remade(a, Series(series.entries * b))
        if (items := series.items) and len(items) == 1:
            run.costly = True
            copies = (
                run.problem.for_each_agent(lambda _: items[0])
                if b is run.problem.n
                else Series([Entry(choose(at_least(b, 0), b, 0), items[0])])
            )
            return remade(a, copies)
    if operation in (operator.add, operator.sub) and all(
        type(x) is Table and x.kind is collections.Counter for x in (a, b)
    ):
        return calls.call(prelude.combined_counters, a, b, 1 if operation is operator.add else -1)
    if operation is operator.add and all(side is TEXT or type(side) is str for side in (a, b)):
        return TEXT
    if operation is operator.mod and type(a) is str:
        return text.as_text(operator.mod, a, b)
    return NotImplemented


def remade(like: Any, content: Series) -> Any:
    """A sequence of the same type as another."""
    return List(content, like.kind) if type(like) is List else content.as_tuple()


def in_place(operation: Binary, a: Any, b: Any) -> Any:
    def one(target: Any) -> Any:
        name = operation.__name__.strip("_")
        if method := calls.user_method(target, f"__i{name}__"):
            return implemented(calls.call(method, b))
        if type(target) is List and operation is operator.add:
            # Python lets the right side add first, as an array does.
            if any(x is OPAQUE or hasattr(calls.type_of(x), "__radd__") for _, x in cases_of(b)):
                decline("adds something to a list that may do its own adding. Use `extend`")
            calls.method(target, "extend", b)
        elif type(target) is Table and target.kind is set and operation in _SET_METHODS:
            if any(type(case) is View for _, case in cases_of(b)):
                decline("changes a set by a view of a dict, which makes a new set. Use a method of the set")
            update = _SET_METHODS[operation].replace("union", "") + "_update"
            each(
                b,
                lambda other: (
                    calls.method(target, update.lstrip("_"), other) if is_set(other) else fail(TypeError)
                ),
            )
        elif (
            type(target) is Table
            and target.kind is collections.Counter
            and operation in (operator.add, operator.sub)
        ):
            if any(calls.type_of(case) is not collections.Counter for _, case in cases_of(b)):
                decline("changes a Counter by something that is not one")
            calls.call(prelude.replace_items, target, binary(operation, target, b))
        elif type(target) is List or (type(target) is Table and target.kind in (*DICTS, set)):
            decline("changes a container by an operator that the prover cannot follow")
        else:
            if target is OPAQUE:
                calls.change_unseen()
            return binary(operation, target, b)
        return target

    changes = any(isinstance(case, Mutable) or case is OPAQUE for _, case in cases_of(a))
    return each(a, one) if changes else binary(operation, a, b)
