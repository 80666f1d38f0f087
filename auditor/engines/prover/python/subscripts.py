"""Reading, storing and deleting `container[key]`."""

import collections
import operator
from typing import Any

from . import calls, operators, ordering, sequences, tables, terms
from .containers import DICTS, List, Table
from .machine import decline, each, fail, fail_if, fresh, run, unseen
from .terms import (
    Term,
    Truth,
    Whole,
    as_whole,
    at_least,
    choose,
    either,
    kind_of,
    minus,
    negation,
)
from .values import (
    OPAQUE,
    Choice,
    Range,
    Series,
    as_term,
    identity,
    is_plain,
    one_of,
)


def as_index(value: Any) -> Whole:
    """The integer that a value gives as an index."""
    value = as_term(operators.without_subclass(value))
    if type(value) is Choice:
        return as_term(each(value, as_index))
    if kind_of(value) in (int, bool):
        return as_whole(value)
    if value is OPAQUE:
        unseen(f"takes {OPAQUE.name} for an integer")
        return fresh(f"uses {OPAQUE.name}", int)
    return fail(TypeError) if type(value) is Term else as_index(calls.library_call(operator.index, value))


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
    if not (operators.family(container) or kind in (range, bytes, Range)) or (
        is_plain(container) and is_plain(key)
    ):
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
        return operators.remade(container, Series.of(items[key]))
    if key.start is None and key.stop is None and identity(key.step) == -1:
        return operators.remade(container, ordering.backwards(series))
    if key.step is not None and identity(key.step) != 1:
        ends = key.start or 0 if is_plain(key.start) else None, key.step
        if (
            series.single
            and key.stop is None
            and all(type(end) is int and end >= 0 for end in ends)
            and key.step
        ):
            return operators.remade(container, Series(ordering.by_place(series)[key]))
        return calls.library_call(operator.getitem, container, key)

    def cut(start: Any, stop: Any) -> Series:
        return ordering.sliced(series, *(None if end is None else as_index(end) for end in (start, stop)))

    return operators.remade(
        container, sequences.series_of(operators.pairwise(as_term(key.start), as_term(key.stop), cut))
    )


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
    elif type(container) is List and container.kind is list:
        calls.method(container, "pop", key)
    elif type(container) is Table and container.kind in DICTS:
        if container.kind is not collections.Counter:
            fail_if(negation(tables.has(container, key)), KeyError)
        tables.discard(container, key)
    else:
        decline("deletes from something that the prover cannot follow")
