"""Python's operators, on any values."""

import collections
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from . import calls, concrete, floats, ordering, prelude, sequences, shapes, tables, terms
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View
from .machine import branch, decline, each, fail, fail_if, fresh, named, run, unseen
from .terms import (
    Symbolic,
    Term,
    Truth,
    Whole,
    all_of,
    any_of,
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
    Choice,
    Entry,
    Range,
    Series,
    as_term,
    cases_of,
    identity,
    is_number,
    is_plain,
    one_of,
)

Binary = Callable[[Any, Any], Any]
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
    if isinstance(value, tuple):
        return bool(value)
    if method := calls.user_method(value, "__bool__") or calls.user_method(value, "__len__"):
        return truth(calls.call(method))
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


def _pairwise(a: Any, b: Any, work: Binary) -> Any:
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
            return _pairwise(a, b, lambda one, other: binary(operation, one, other))
        return each(a, lambda one: each(b, lambda other: binary(operation, one, other)))
    name = operation.__name__.strip("_")
    if method := calls.user_method(a, f"__{name}__") or calls.user_method(b, f"__r{name}__"):
        return _implemented(calls.call(method, b if method.owner is a else a))
    if not (is_plain(a) and is_plain(b)):
        a, b = map(_without_subclass, (a, b))
        if (
            result := (_arithmetic if is_number(a) and is_number(b) else _combined)(operation, a, b)
        ) is not NotImplemented:
            return result
    return calls.library_call(operation, a, b)


def _implemented(result: Any) -> Any:
    return each(
        result,
        lambda case: decline("returns NotImplemented from an operator") if case is NotImplemented else case,
    )


def _without_subclass(value: Any) -> Any:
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


def _is_set(value: Any) -> bool:
    return (
        type(value) is frozenset
        or (type(value) is Table and value.kind in SETS)
        or (type(value) is View and value.part == "keys")
    )


def family(value: Any) -> type | None:
    """Which sequences a value can be joined to and compared with."""
    return tuple if isinstance(value, tuple | Series) else value.kind if type(value) is List else None


def _combined(operation: Binary, a: Any, b: Any) -> Any:
    if _is_set(a) and _is_set(b) and operation in _SET_METHODS:
        return calls.method(calls.call(set, a) if type(a) is View else a, _SET_METHODS[operation], b)
    if operation is operator.add and family(a) and family(a) is family(b):
        return remade(a, sequences.series_of(a).followed_by(sequences.series_of(b)))
    if operation is operator.mul and family(b) and is_number(a):
        a, b = b, a
    if operation is operator.mul and family(a) and kind_of(b) is int:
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
        return calls.as_text(operator.mod, a, b)
    return NotImplemented


def remade(like: Any, content: Series) -> Any:
    """A sequence of the same type as another."""
    return List(content, like.kind) if type(like) is List else content.as_tuple()


def in_place(operation: Binary, a: Any, b: Any) -> Any:
    def one(target: Any) -> Any:
        name = operation.__name__.strip("_")
        if method := calls.user_method(target, f"__i{name}__"):
            return _implemented(calls.call(method, b))
        if type(target) is List and operation is operator.add:
            calls.method(target, "extend", b)
        elif type(target) is Table and target.kind is set and operation in _SET_METHODS:
            if any(type(case) is View for _, case in cases_of(b)):
                decline("changes a set by a view of a dict, which makes a new set. Use a method of the set")
            update = _SET_METHODS[operation].replace("union", "") + "_update"
            each(
                b,
                lambda other: (
                    calls.method(target, update.lstrip("_"), other) if _is_set(other) else fail(TypeError)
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


_MIRROR = {
    operator.lt: operator.gt,
    operator.le: operator.ge,
    operator.gt: operator.lt,
    operator.ge: operator.le,
    operator.eq: operator.eq,
}


def compare(operation: Binary, a: Any, b: Any) -> Truth:
    return truth(comparison(operation, a, b))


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
        return _pairwise(a, b, lambda one, other: comparison(operation, one, other))
    if a is OPAQUE or b is OPAQUE or a is TEXT or b is TEXT or (is_plain(a) and is_plain(b)):
        return calls.library_call(operation, a, b)
    if method := calls.user_method(a, f"__{operation.__name__}__"):
        return _implemented(calls.call(method, b))
    if operation is operator.ne:
        return negation(compare(operator.eq, a, b))
    if method := calls.user_method(b, f"__{_MIRROR[operation].__name__}__"):
        return _implemented(calls.call(method, a))
    if calls.type_of(a) is calls.type_of(b) and (fields := calls.comparable(a, operation)) is not a:
        return comparison(operation, fields, calls.comparable(b, operation))
    if is_number(a := _without_subclass(a)) & is_number(b := _without_subclass(b)):
        return comparison(operation, a, b)
    if operation in (operator.gt, operator.ge):
        operation, a, b = _MIRROR[operation], b, a
    if _is_set(a) and _is_set(b):
        within = truth(calls.call(prelude.is_subset, a, b))
        around = operation is operator.le or truth(calls.call(prelude.is_subset, b, a))
        return both(within, negation(around) if operation is operator.lt else around)
    if family(a) and family(a) is family(b):
        return _sequences(operation, sequences.series_of(a), sequences.series_of(b))
    kinds: list[Any] = [calls.type_of(side) for side in (a, b)]
    if operation is operator.eq and all(kind in (dict, collections.defaultdict) for kind in kinds):
        return truth(calls.call(prelude.has_same_items, a, b))
    if all(kind in _UNLIKE or kind.__eq__ is object.__eq__ for kind in kinds) and not all(
        issubclass(k, dict) for k in kinds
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
        return fresh(why) if a.twins and b.twins else a.__dict__ is b.__dict__
    if (
        kind in (int, float, Fraction, str, bytes, range, frozenset)
        or issubclass(kind, tuple)
        or calls.comparable(a, operator.eq) is not a
    ):
        return both(same_item(a, b), fresh(why))
    return a is b if not (calls.is_function(a) and isinstance(a, Symbolic)) else fresh(why)


def contains(container: Any, item: Any) -> Truth:
    if type(container) is Choice:
        if type(item) is int and all(type(case) is frozenset for _, case in container.cases):
            return any_of(test for test, case in container.cases if item in case)
        return each(container, lambda case: contains(case, item))
    if method := calls.user_method(container, "__contains__"):
        return truth(calls.call(method, item))
    if is_plain(container) and is_plain(item):
        return truth(calls.library_call(operator.contains, container, item))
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
        return truth(calls.call(prelude.is_among, item, container))
    if container is OPAQUE or container is TEXT or type(container) is str:
        return truth(calls.library_call(operator.contains, container, item))
    series = sequences.series_of(container)
    return any_of(
        branch(entry.present, lambda: same_item(sequences.item(entry), item), lambda: False)
        for entry in series.entries
    )


def as_index(value: Any) -> Whole:
    """The integer that a value gives as an index."""
    value = as_term(_without_subclass(value))
    if type(value) is Choice:
        return as_term(each(value, as_index))
    if kind_of(value) in (int, bool):
        return as_whole(value)
    if value is OPAQUE:
        unseen(f"takes {OPAQUE.name} for an integer")
        return fresh(f"uses {OPAQUE.name}", int)
    return fail(TypeError) if type(value) is Term else calls.library_call(operator.index, value)


def subscript(container: Any, key: Any) -> Any:
    kind = type(container)
    if kind is Choice:
        return each(container, lambda case: subscript(case, key))
    if method := calls.user_method(container, "__getitem__"):
        return calls.call(method, key)
    if kind is Table and container.kind in DICTS:
        return tables.item(container, key)
    if isinstance(container, tuple) and type(key) is int:
        return container[key] if -len(container) <= key < len(container) else fail(IndexError)
    if not (family(container) or kind in (range, bytes, Range)) or (is_plain(container) and is_plain(key)):
        return calls.library_call(operator.getitem, container, key)
    if type(key) is Choice and len(key.cases) <= sequences.FEW + 2:
        return each(key, lambda case: subscript(container, case))
    series = sequences.series_of(container)
    if type(key) is slice:
        return _slice(container, series, key)
    if key is OPAQUE:
        # That it is a valid index is part of what is taken on trust.
        unseen(f"uses {OPAQUE.name} as an index")
        fail_if(negation(series.nonempty), IndexError)
        among = [entry.present for entry in series.entries]
        return ordering.picked(
            ordering.anyone(object(), terms.ORDER | run.loop_marks(), f"uses {OPAQUE.name}", among),
            series.entries,
        )
    index = as_index(key)
    if type(index) is int and (items := series.items) is not None:
        return subscript(items, index)
    return ordering.item_at(series, index)


def _slice(container: Any, series: Series, key: slice) -> Any:
    if calls.type_of(container) not in (list, tuple) and not isinstance(container, tuple):
        return calls.library_call(operator.getitem, container, key)
    if (
        (items := series.items) is not None
        and all(end is None or type(end) is int for end in (key.start, key.stop, key.step))
        and key.step != 0
    ):
        return remade(container, Series.of(items[key]))
    if key.start is None and key.stop is None and identity(key.step) == -1:
        return remade(container, ordering.backwards(series))
    if key.step is not None and identity(key.step) != 1:
        ends = key.start or 0 if is_plain(key.start) else None, key.step
        if (
            series.single
            and key.stop is None
            and all(type(end) is int and end >= 0 for end in ends)
            and key.step
        ):
            return remade(container, Series(ordering.by_place(series)[key]))
        return calls.library_call(operator.getitem, container, key)

    def cut(start: Any, stop: Any) -> Series:
        return ordering.sliced(series, *(None if end is None else as_index(end) for end in (start, stop)))

    return remade(container, sequences.series_of(_pairwise(as_term(key.start), as_term(key.stop), cut)))


def store(container: Any, key: Any, value: Any) -> None:
    """`container[key] = value`."""
    kind = type(container)
    if kind is Choice:
        each(container, lambda case: store(case, key, value))
    elif method := calls.user_method(container, "__setitem__"):
        calls.call(method, key, value)
    elif kind is Table and container.kind in DICTS:
        tables.store(container, key, value)
    elif container is OPAQUE:
        calls.change_unseen()
        calls.unseen_call(operator.getitem, container, key, value)
    elif kind is not List:
        decline("stores into something that the prover cannot follow")
    elif type(key) is slice and key.start is key.stop is key.step is None:
        container.write(sequences.series_of(value))
    else:
        series, tests = located(container, key)
        changed = (
            e._replace(
                value=one_of([(t, value), (negation(t), e.value)])
                if type(t) is Term
                else value
                if t
                else e.value
            )
            for e, t in zip(series.entries, tests, strict=True)
        )
        container.write(Series(changed))


def located(container: List, key: Any) -> tuple[Series, list[Truth]]:
    """A list's content, and for each entry whether it is the one at an index."""
    series = container.read()
    if not series.single or type(key) is slice:
        decline("changes a slice, or one place of a list that has an item for each agent. Build a new list")
    if (
        type(key) is int
        and not series.keyed
        and series.items is not None
        and -len(series.entries) <= key < len(series.entries)
    ):
        return series, [place == key % len(series.entries) for place in range(len(series.entries))]
    index, length = as_index(key), series.length
    fail_if(either(at_least(index, length), terms.less(index, minus(0, length))), IndexError)
    if identity(index) in (0, -1):
        return series, ordering.firsts(series.entries) if index == 0 else ordering.firsts(
            ordering.backwards(series).entries
        )[::-1]
    series = ordering.listed(series)
    return series, ordering.holding(series, choose(at_least(index, 0), index, terms.plus(index, length)))


def delete(container: Any, key: Any) -> None:
    if type(container) is Choice:
        each(container, lambda case: delete(case, key))
    elif type(container) is List:
        calls.method(container, "pop", key)
    elif type(container) is Table and container.kind in DICTS:
        if container.kind is not collections.Counter:
            fail_if(negation(tables.has(container, key)), KeyError)
        tables.discard(container, key)
    else:
        decline("deletes from something that the prover cannot follow")
