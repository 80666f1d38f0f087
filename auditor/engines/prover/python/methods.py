"""The methods of lists, dicts and sets. Those that are not here are in the prelude, or left to CPython."""

import collections
import heapq
from collections import Counter, deque
from collections.abc import Callable
from types import MappingProxyType
from typing import Any

from . import calls, comparisons, ordering, prelude, sequences, subscripts, tables
from .calls import call
from .containers import List, Stream, Table, View
from .library import shallow_copy
from .machine import Cell, branch, decline, decline_if, each, fail, fail_if, fresh, run
from .registry import MODELS, F, by_cases, models
from .terms import ORDER, Truth, any_of, both, choose, either, less, negation
from .values import ABSENT, Series, cases_of

_kind: Any
for _name in (
    "union",
    "difference",
    "intersection",
    "symmetric_difference",
    "issubset",
    "issuperset",
    "isdisjoint",
):
    MODELS.update({getattr(kind, _name): getattr(prelude, f"set_{_name}") for kind in (set, frozenset)})
for _kind, _names in (
    (set, "update difference_update intersection_update symmetric_difference_update remove"),
    (dict, "update setdefault pop fromkeys"),
    (Counter, "update subtract most_common total elements"),
    (list, "insert"),
):
    MODELS.update(
        {
            getattr(_kind, name): getattr(prelude, f"{_kind.__name__.lower()}_{name}")
            for name in _names.split()
        }
    )
for _kind in (list, tuple, deque):
    MODELS.update({_kind.count: prelude.sequence_count, _kind.index: prelude.sequence_index})
MODELS.update({dict.clear: prelude.clear, set.clear: prelude.clear})
models(
    list.copy, deque.copy, dict.copy, set.copy, frozenset.copy, Counter.copy, collections.defaultdict.copy
)(shallow_copy)
models(list.__getitem__, tuple.__getitem__, dict.__getitem__)(subscripts.subscript)
models(list.__contains__, tuple.__contains__, dict.__contains__, set.__contains__, frozenset.__contains__)(
    comparisons.contains
)


def _methods(*descriptors: Any) -> Callable[[F], F]:
    """Register a model, which sees one owner at a time, and only one of the right type."""

    def register(model: F) -> F:
        for descriptor in descriptors:

            def checked(
                owner: Any, /, *rest: Any, kind: type = descriptor.__objclass__, **options: Any
            ) -> Any:
                def one(case: Any) -> Any:
                    if type(case) not in (List, Table) or not issubclass(case.kind, kind):
                        fail(TypeError)
                    return model(case, *rest, **options)

                return each(owner, one)

            checked.__wrapped__ = model  # type: ignore[attr-defined]
            MODELS[descriptor] = checked
        return model

    return register


_methods(list.append, deque.append)(lambda values, value, /: values.append(value))
_methods(deque.appendleft)(
    lambda values, value, /: values.write(Series.of([value]).followed_by(values.read()))
)
_methods(list.clear, deque.clear)(lambda values, /: values.write(Series()))
_methods(list.reverse, deque.reverse)(lambda values, /: values.write(ordering.backwards(values.read())))


@_methods(list.extend, deque.extend)
def _extend(values: List, more: Any, /) -> None:
    if any(type(case) in (Stream, Table) for _, case in cases_of(more)):
        sequences.iterate(more, values.append)  # A generator sees what it has added so far.
    else:
        values.extend(sequences.series_of(more))


def _without(values: List, series: Series, tests: list[Truth]) -> None:
    values.write(
        Series(
            e._replace(weight=both(e.present, negation(test)))
            for e, test in zip(series.entries, tests, strict=True)
        )
    )


@_methods(list.pop)
def _pop(values: List, place: Any = -1, /) -> Any:
    series, tests = subscripts.located(values, place)
    _without(values, series, tests)
    return ordering.picked(tests, series.entries)


_methods(deque.popleft)(lambda values, /: _pop(values, 0))
_methods(deque.pop)(lambda values, /: _pop(values))


@_methods(list.remove, deque.remove)
def _remove(values: List, item: Any, /) -> None:
    if not (series := values.read()).single:
        decline("removes an item from a list that has one for each agent. Build a new list")
    hits = [
        branch(e.present, lambda: comparisons.same_item(e.value, item), lambda: False) for e in series.entries
    ]
    fail_if(negation(any_of(hits)), ValueError)
    _without(values, series, ordering.firsts(series.entries, hits))


@_methods(list.sort)
def _sort(values: List, /, *, key: Any = None, reverse: Any = False) -> None:
    # CPython shows the key function an empty list.
    series = values.read()
    values.write(Series())
    values.write(sequences.series_of(call(sorted, series, key=key, reverse=reverse)))


def _as_heap(values: List, series: Series) -> None:
    """Of a heap's layout, only that the least item comes first is followed."""
    why = "depends on the layout of a heap"
    series = ordering.shuffled(series.entries, why)
    calls.forbid_changes(series, "changes an item of a heap")
    ranked = ordering.sort(series, None, reverse=False).entries
    least = ordering.firsts(ranked)
    values.write(
        Series(
            e._replace(key=(0, choose(test, 0, 1), fresh(why, int)))
            for e, test in zip(ranked, least, strict=True)
        )
    )
    values.heap = values.heap or Cell(False, values.born)
    values.heap.write(True)


def _heap(values: Any) -> Series:
    if type(values) is not List or not (series := values.read()).single:
        decline("keeps a heap that the prover cannot follow")
    is_heap = either(less(series.length, 2), values.heap is not None and values.heap.read())
    decline_if(negation(is_heap), "takes a list for a heap that `heapq` did not make one")
    return series


@models(heapq.heapify)
@by_cases
def _heapify(values: Any) -> None:
    _as_heap(values, values.read() if type(values) is List and values.read().single else _heap(values))


models(heapq.heappush)(
    by_cases(lambda values, item: _as_heap(values, _heap(values).followed_by(Series.of([item]))))
)


@models(heapq.heappop)
@by_cases
def _heappop(values: Any) -> Any:
    _heap(values)
    least = _pop(values, 0)
    _as_heap(values, values.read())
    return least


@_methods(dict.get, MappingProxyType.get)
def _get(table: Table, key: Any, default: Any = None, /) -> Any:
    return each(
        key, lambda case: each(tables.find(table, case), lambda value: default if value is ABSENT else value)
    )


for _part in ("keys", "values", "items"):
    _methods(getattr(dict, _part), getattr(collections.OrderedDict, _part), getattr(MappingProxyType, _part))(
        lambda table, /, *, part=_part: View(table, part)
    )

_methods(set.add)(lambda members, member, /: tables.store(members, member, True))
_methods(set.discard)(lambda members, member, /: tables.discard(members, member))


@_methods(set.pop)
def _pop_member(members: Table, /) -> Any:
    series = tables.members(members)
    fail_if(negation(series.nonempty), KeyError)
    tests = ordering.anyone(
        object(),
        ORDER | run.loop_marks(),
        "depends on the order of a set",
        [e.present for e in series.entries],
    )
    tables.discard(members, member := ordering.picked(tests, series.entries))
    return member
