"""Comparisons, `is` and `in`, on any values."""

import collections
import enum
import operator
from fractions import Fraction
from typing import Any

from . import (
    calls,
    concrete,
    operators,
    ordering,
    prelude,
    sequences,
    shapes,
    tables,
    terms,
)
from .containers import DICTS, SETS, Mutable, Stream, Table, View
from .machine import branch, decline, each, fail, fresh, named, run, unseen
from .terms import (
    Symbolic,
    Term,
    Truth,
    all_of,
    any_of,
    as_whole,
    at_least,
    both,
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
    Series,
    cases_of,
    identity,
    is_number,
    is_plain,
)

_MIRROR = {
    operator.lt: operator.gt,
    operator.le: operator.ge,
    operator.gt: operator.lt,
    operator.ge: operator.le,
    operator.eq: operator.eq,
    operator.ne: operator.ne,
}


def compare(operation: Binary, a: Any, b: Any) -> Truth:
    return operators.truth(comparison(operation, a, b))


def comparison(operation: Binary, a: Any, b: Any) -> Any:
    """What one of the six comparisons gives. For numpy that need not be a truth value."""
    if is_number(a) and is_number(b):
        a, b = (
            (as_whole(a), as_whole(b))
            if Term in (type(a), type(b))
            and bool in (kind_of(a), kind_of(b))
            and all(kind_of(x) in (bool, int) for x in (a, b))
            else (a, b)
        )
        return _numbers(operation, a, b)
    if type(a) is Choice or type(b) is Choice:
        if (
            operation is operator.eq
            and is_plain(b)
            and all(type(case) in (int, frozenset) for _, case in (*cases_of(a), (True, b)))
        ):
            return any_of(test for test, case in cases_of(a) if case == b)
        return operators.pairwise(a, b, lambda one, other: comparison(operation, one, other))
    if a is OPAQUE or b is OPAQUE or a is TEXT or b is TEXT or (is_plain(a) and is_plain(b)):
        return calls.library_call(operation, a, b)
    mirrored = calls.user_method(b, f"__{_MIRROR[operation].__name__}__")
    alike = calls.type_of(a) is calls.type_of(b)
    if mirrored and not (alike or operators.asks_second(a, b) or type(a) is str):
        decline(operators.MIXED_OPERANDS)
    if method := calls.user_method(a, f"__{operation.__name__}__"):
        return operators.implemented(calls.call_in_comparison(method, b))
    if operation is operator.ne:
        return decline(operators.MIXED_OPERANDS) if mirrored else negation(compare(operator.eq, a, b))
    if alike and (fields := calls.comparable(a, operation)) is not a:
        return comparison(operation, fields, calls.comparable(b, operation))
    # Two named tuples are compared as tuples, before the second is asked.
    if mirrored and not (isinstance(a, tuple) and isinstance(b, tuple)):
        return operators.implemented(calls.call_in_comparison(mirrored, a))
    if is_number(a := operators.without_subclass(a)) & is_number(b := operators.without_subclass(b)):
        return comparison(operation, a, b)
    if operation in (operator.gt, operator.ge):
        operation, a, b = _MIRROR[operation], b, a
    if operators.is_set(a) and operators.is_set(b):
        within = operators.truth(calls.call(prelude.is_subset, a, b))
        around = operation is operator.le or operators.truth(calls.call(prelude.is_subset, b, a))
        return both(within, negation(around) if operation is operator.lt else around)
    if operators.family(a) and operators.family(a) is operators.family(b):
        return _sequences(operation, sequences.series_of(a), sequences.series_of(b))
    kinds: list[Any] = [calls.type_of(side) for side in (a, b)]
    if operation is operator.eq and all(kind in (dict, collections.defaultdict) for kind in kinds):
        return operators.truth(calls.call(prelude.has_same_items, a, b))
    if all(kind in _UNLIKE or kind.__eq__ is object.__eq__ for kind in kinds) and not all(
        k in DICTS for k in kinds
    ):
        if operation is operator.eq:
            return identical(a, b)
        if all(kind in _UNLIKE for kind in kinds):
            fail(TypeError)
    if (
        operation is operator.eq
        and None in (a, b)
        and not any(calls.user_method(side, "__eq__") for side in (a, b))
    ):
        return False
    return calls.library_call(operation, a, b)


_UNLIKE = (type(None), bool, int, float, Fraction, str, tuple, list, set, frozenset, *DICTS)
"""Types whose values, if the cases above leave them, are unequal and have no order."""


def _numbers(operation: Binary, a: Any, b: Any) -> Truth:
    if Term not in (type(a), type(b)):
        return bool(operation(a, b))
    a, b = (as_whole(side) if kind_of(side) is bool else side for side in (a, b))
    if operation in (operator.eq, operator.ne):
        return terms.equal(a, b) if operation is operator.eq else negation(terms.equal(a, b))
    if operation in (operator.gt, operator.ge):
        a, b = b, a
    if operation in (operator.lt, operator.gt):
        return terms.less(a, b)
    return (
        either(terms.less(a, b), terms.equal(a, b))
        if terms.may_be_nan(a) or terms.may_be_nan(b)
        else negation(terms.less(b, a))
    )


def same_item(a: Any, b: Any) -> Truth:
    """Equality as a container tests it: an object equals itself, even if it is not a number."""
    if type(a) is int and type(b) is int:
        return a == b
    equal = compare(operator.eq, a, b)
    may_be_one = all(
        any(is_number(case) and terms.may_be_nan(case) for _, case in cases_of(side)) for side in (a, b)
    )
    if may_be_one or any(calls.user_method(case, "__eq__") for _, case in cases_of(a)):
        return either(
            equal, fresh("compares floats that may not be numbers") if may_be_one else identical(a, b)
        )
    return equal


def _sequences(operation: Binary, a: Series, b: Series) -> Truth:
    """==, < or <= of two sequences."""
    if a.single and b.single and max(len(a.entries), len(b.entries)) <= 4 * sequences.FEW:
        a, b = ordering.listed(a), ordering.listed(b)
        lengths = a.length, b.length

        def rest(place: int) -> Truth:
            def items() -> Truth:
                one, other = (ordering.picked(ordering.holding(side, place), side.entries) for side in (a, b))
                differ = (
                    (lambda: False) if operation is operator.eq else lambda: compare(operation, one, other)
                )
                return branch(same_item(one, other), lambda: rest(place + 1), differ)

            return branch(
                all_of(terms.less(place, length) for length in lengths),
                items,
                lambda: _numbers(operation, *lengths),
            )

        return rest(0)
    if not any(map(sequences.is_varied, (a, b))) and identity(a) == identity(b) and _are_numbers(a):
        return operation is not operator.lt
    why = "compares two lists that have an item for each agent"
    if not (_are_numbers(a) and _are_numbers(b)):
        unseen(why)
    if any(map(sequences.is_varied, (a, b))) or not _are_numbers(a):
        return fresh(why)
    name = run.names.setdefault((operation, identity(a), identity(b)), object())
    return named(name, shapes.marks_in((a, b)), why)


def _are_numbers(series: Series) -> bool:
    cases = (case for entry in series.entries for _, case in cases_of(sequences.item(entry)))
    return all(is_number(case) and not terms.may_be_nan(case) for case in cases)


def identical(a: Any, b: Any) -> Truth:
    """`is`. Whether two equal numbers, tuples or frozensets are one object is up to CPython."""
    if type(a) is Choice or type(b) is Choice:
        return each(a, lambda one: each(b, lambda other: identical(one, other)))
    if kind_of(a) is bool and kind_of(b) is bool:
        return terms.equal(a, b)
    why = "compares with `is`, which is not about values"
    if a is OPAQUE or b is OPAQUE:
        return fresh(why)
    if (kind := calls.type_of(a)) is not calls.type_of(b):
        return False
    if isinstance(a, Mutable) and isinstance(b, Mutable) and kind is not frozenset:
        return fresh(why) if (a.shared and b.shared) or a.retired or b.retired else a.__dict__ is b.__dict__
    if (
        kind in (int, float, Fraction, str, bytes, range, frozenset)
        or issubclass(kind, tuple)
        or calls.comparable(a, operator.eq) is not a
    ):
        return both(same_item(a, b), fresh(why))
    if (
        a is None
        or isinstance(a, type | enum.Enum | Stream)
        or not (isinstance(a, Symbolic) or concrete.is_immutable(a))
    ):
        return a is b
    return fresh(why)


def contains(container: Any, item: Any) -> Truth:
    if type(container) is Choice:
        if type(item) is int and all(type(case) is frozenset for _, case in container.cases):
            return any_of(test for test, case in container.cases if item in case)
        return each(container, lambda case: contains(case, item))
    if method := calls.user_method(container, "__contains__"):
        return operators.truth(calls.call(method, item))
    if is_plain(container) and is_plain(item):
        return operators.truth(calls.library_call(operator.contains, container, item))
    if type(item) is Choice and is_plain(container):
        return each(item, lambda case: contains(container, case))
    if type(container) is range and kind_of(item) is int:
        offset = minus(item, container.start) if container.step > 0 else minus(container.start, item)
        place = terms.floor(offset, abs(container.step))
        return all_of(
            [
                at_least(offset, 0),
                terms.less(place, len(container)),
                terms.equal(times(place, abs(container.step)), offset),
            ]
        )
    if type(container) is View and container.part == "keys":
        container = container.table
    if type(container) is frozenset:
        container = tables.of_members(container, frozenset)
    if type(container) is Table and container.kind in (*DICTS, *SETS):
        return tables.has(container, item)
    if type(container) is Stream:
        return operators.truth(calls.call(prelude.is_among, item, container))
    if container is OPAQUE or container is TEXT or type(container) in (str, bytes):
        return operators.truth(calls.library_call(operator.contains, container, item))
    series = sequences.series_of(container)
    return any_of(
        branch(entry.present, lambda: same_item(sequences.item(entry), item), lambda: False)
        for entry in series.entries
    )
