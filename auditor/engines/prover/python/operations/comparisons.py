"""The six comparisons and `is`, on any values."""

import collections
import enum
import operator
from fractions import Fraction
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import Number, Symbolic, Term, Truth, all_of, any_of, as_whole, both, either, kind_of, negation
from ..values.classes import is_immutable, special_method
from ..values.kinds import Binary, Choice, Mutable, Series, Stream, Value
from ..values.markers import DICTS, OPAQUE, TEXT
from ..values.merging import identity
from ..values.questions import cases_of, family, is_number, is_plain, is_set, is_truth, options_of
from . import conversions, copies, definitions, positions, sequences
from .concrete import library_call
from .conversions import comparable, truth, type_of, without_subclass

_MIRROR: dict[Binary, Binary] = {operator.lt: operator.gt, operator.le: operator.ge}
_MIRROR |= {b: a for a, b in _MIRROR.items()} | {operator.eq: operator.eq, operator.ne: operator.ne}
_UNLIKE = (type(None), bool, int, float, Fraction, str, tuple, list, set, frozenset, *DICTS)
"""Types whose values, where no other rule applies, are unequal and have no order."""


def compare(run: Run, operation: Binary, a: Value, b: Value) -> Truth:
    return truth(run, comparison(run, operation, a, b))


def comparison(run: Run, operation: Binary, a: Value, b: Value) -> Value:
    """What one of the six comparisons gives. For numpy that need not be a truth value."""
    if is_number(a) and is_number(b):
        return _numbers(operation, a, b)
    if type(a) is Choice or type(b) is Choice:
        if operation is operator.eq and all(type(case) in (int, frozenset) for case in (*options_of(a), b)):
            return any_of(test for test, case in cases_of(a) if case == b)
        return conversions.pairwise(run, a, b, lambda one, other: comparison(run, operation, one, other))
    if a is OPAQUE or b is OPAQUE or a is TEXT or b is TEXT or (is_plain(a) and is_plain(b)):
        return library_call(run, operation, a, b)
    mirrored = special_method(b, f"__{_MIRROR[operation].__name__}__")
    alike = type_of(run, a) is type_of(run, b)
    if mirrored and not (alike or conversions.asks_second(run, a, b) or type(a) is str):
        run.decline(conversions.MIXED_OPERANDS)
    if method := special_method(a, f"__{operation.__name__}__"):
        return _by_method(run, method, a, b)
    if operation is operator.ne:
        return (
            run.decline(conversions.MIXED_OPERANDS) if mirrored else negation(compare(run, operator.eq, a, b))
        )
    if alike and (fields := comparable(run, a, operation)) is not a:
        return comparison(run, operation, fields, comparable(run, b, operation))
    # Two named tuples are compared as tuples, before the second is asked.
    if mirrored and not (isinstance(a, tuple) and isinstance(b, tuple)):
        return _by_method(run, mirrored, b, a)
    a, b = without_subclass(a), without_subclass(b)
    if is_number(a) and is_number(b):
        return _numbers(operation, a, b)
    if family(a) and family(a) is family(b):  # Their items are asked by this operator, and not its mirror.
        return _sequences(run, operation, sequences.series_of(run, a), sequences.series_of(run, b))
    is_reversed = operation in (operator.gt, operator.ge)
    return _containers(run, _MIRROR[operation], b, a) if is_reversed else _containers(run, operation, a, b)


def _by_method(run: Run, method: Value, a: Value, b: Value) -> Value:
    """Python compares fewer or other pairs of items than the prover does, so this runs out of turn."""
    with run.out_of_turn():
        result = run.call(method, a, b)
    return conversions.implemented(run, result)


def _containers(run: Run, operation: Binary, a: Value, b: Value) -> Value:
    """==, < or <=, where no method of the user's has a say."""
    if is_set(a) and is_set(b):
        within = truth(run, run.call(definitions.is_subset, a, b))
        around = operation is operator.le or truth(run, run.call(definitions.is_subset, b, a))
        return both(within, negation(around) if operation is operator.lt else around)
    kinds: list[Any] = [type_of(run, a), type_of(run, b)]
    if operation is operator.eq and all(kind in (dict, collections.defaultdict) for kind in kinds):
        return truth(run, run.call(definitions.has_same_items, a, b))
    if all(k in _UNLIKE or k.__eq__ is object.__eq__ for k in kinds) and not all(k in DICTS for k in kinds):
        if operation is operator.eq:
            return identical(run, a, b)
        if all(kind in _UNLIKE for kind in kinds):
            run.fail(TypeError)
    if operation is operator.eq and (a is None or b is None):
        return False
    return library_call(run, operation, a, b)


def _numbers(operation: Binary, a: Number, b: Number) -> Truth:
    if Term not in (type(a), type(b)):
        return bool(operation(a, b))
    a, b = (as_whole(side) if is_truth(side) else side for side in (a, b))
    if operation in (operator.eq, operator.ne):
        return terms.equal(a, b) if operation is operator.eq else negation(terms.equal(a, b))
    if operation in (operator.gt, operator.ge):
        a, b = b, a
    if operation in (operator.lt, operator.gt):
        return terms.less(a, b)
    # Beside a NaN, <= is not the opposite of >.
    if terms.may_be_nan(a) or terms.may_be_nan(b):
        return either(terms.less(a, b), terms.equal(a, b))
    return negation(terms.less(b, a))


def same_item(run: Run, a: Value, b: Value) -> Truth:
    """Equality as a container tests it: an object equals itself, even if it is not a number."""
    if type(a) is int and type(b) is int:
        return a == b
    equal = compare(run, operator.eq, a, b)
    if all(any(is_number(x) and terms.may_be_nan(x) for x in options_of(side)) for side in (a, b)):
        return either(equal, run.fresh("compares floats that may not be numbers"))
    has_own = any(special_method(case, "__eq__") for case in options_of(a))
    return either(equal, identical(run, a, b)) if has_own else equal


def _sequences(run: Run, operation: Binary, a: Series, b: Series) -> Truth:
    if a.single and b.single and max(len(a.entries), len(b.entries)) <= 4 * positions.FEW:
        a, b = positions.listed(run, a), positions.listed(run, b)
        lengths = a.length, b.length

        def items(place: int) -> Truth:
            one, other = (positions.picked(run, positions.holding(x, place), x.entries) for x in (a, b))
            same, is_equality = same_item(run, one, other), operation is operator.eq
            return run.branch(
                same, lambda: rest(place + 1), lambda: not is_equality and compare(run, operation, one, other)
            )

        def rest(place: int) -> Truth:
            goes_on = all_of(terms.less(place, length) for length in lengths)
            return run.branch(goes_on, lambda: items(place), lambda: _numbers(operation, *lengths))

        return rest(0)
    # Longer lists may compare either way, but the same two lists of numbers always compare alike.
    if operation in (operator.gt, operator.ge):
        operation, a, b = _MIRROR[operation], b, a
    is_varied, why = a.varied or b.varied, "compares two lists that have an item for each agent"
    if not is_varied and identity(a) == identity(b) and _are_numbers(run, a):
        return operation is not operator.lt
    if not (are_numbers := _are_numbers(run, a) and _are_numbers(run, b)):
        run.unseen(why)
    if is_varied or not are_numbers:
        return run.fresh(why)
    return run.named(run.unknowns.name_for(operation, identity(a), identity(b)), copies.marks_in((a, b)), why)


def _are_numbers(run: Run, series: Series) -> bool:
    cases = (case for entry in series.entries for case in options_of(copies.item(run, entry)))
    return all(is_number(case) and not terms.may_be_nan(case) for case in cases)


def identical(run: Run, a: Value, b: Value) -> Truth:
    """`is`. Whether two equal numbers, tuples or frozensets are one object is up to CPython."""
    if type(a) is Choice or type(b) is Choice:
        return conversions.each_pair(run, a, b, lambda one, other: identical(run, one, other))
    if kind_of(a) is bool and kind_of(b) is bool:
        return terms.equal(a, b)
    why = "compares with `is`, which is not about values"
    if a is OPAQUE or b is OPAQUE:
        return run.fresh(why)
    if (kind := type_of(run, a)) is not type_of(run, b):
        return False
    if isinstance(a, Mutable) and isinstance(b, Mutable) and kind is not frozenset:
        return (
            run.fresh(why) if (a.shared and b.shared) or a.retired or b.retired else a.__dict__ is b.__dict__
        )
    is_data = kind in (int, float, Fraction, str, bytes, range, frozenset) or issubclass(kind, tuple)
    if is_data or comparable(run, a, operator.eq) is not a:
        return both(same_item(run, a, b), run.fresh(why))
    if (
        a is None
        or isinstance(a, type | enum.Enum | Stream)
        or not (isinstance(a, Symbolic) or is_immutable(a))
    ):
        return a is b
    return run.fresh(why)
