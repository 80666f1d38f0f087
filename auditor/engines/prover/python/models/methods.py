"""The methods of lists, dicts and sets. Those that are not here are in the prelude, or left to CPython.

The interpreter calls the model of a method only on one object at a time, whose own method it is.
"""

import heapq
from collections import Counter, OrderedDict, defaultdict, deque
from functools import partial
from types import MappingProxyType

from ..interpreter.registry import MODELS, by_cases, models
from ..machine.memory import new_cell
from ..machine.run import Run
from ..operations import containers, copies, positions, sequences, sorting, subscripts, tables
from ..operations.containers import read, write
from ..operations.conversions import truth
from ..terms import any_of, choose, either, less, negation
from ..values.kinds import List, Series, Stream, Table, Value, View
from ..values.markers import ABSENT
from ..values.questions import options_of
from . import prelude
from .library import shallow_copy

_SET_READERS = "union difference intersection symmetric_difference issubset issuperset isdisjoint"
for _kinds, _prefix, _names in (
    ([set, frozenset], "set", _SET_READERS),
    ([set], "set", "update difference_update intersection_update symmetric_difference_update remove"),
    ([dict], "dict", "update setdefault pop fromkeys"),
    ([Counter], "counter", "update subtract most_common total elements"),
    ([list], "list", "insert"),
    ([list, tuple, deque], "sequence", "count index"),
):
    MODELS.update(
        {getattr(k, name): vars(prelude)[f"{_prefix}_{name}"] for k in _kinds for name in _names.split()}
    )
models(dict.clear, set.clear)(prelude.clear)
models(list.copy, deque.copy, dict.copy, set.copy, frozenset.copy, Counter.copy, defaultdict.copy)(
    shallow_copy
)
models(list.__getitem__, tuple.__getitem__, dict.__getitem__)(subscripts.subscript)
models(*(kind.__contains__ for kind in (list, tuple, dict, set, frozenset)))(tables.contains)

models(list.append, deque.append)(lambda run, values, value, /: containers.append(run, values, value))
models(deque.appendleft)(
    lambda run, values, x, /: write(run, values, Series.of([x]).followed_by(read(run, values)))
)
models(list.clear, deque.clear)(lambda run, values, /: write(run, values, Series()))
models(list.reverse, deque.reverse)(lambda run, x, /: write(run, x, positions.backwards(run, read(run, x))))
models(set.add)(lambda run, members, member, /: tables.store(run, members, member, True))
models(set.discard)(lambda run, members, member, /: tables.discard(run, members, member))
for _part in ("keys", "values", "items"):
    _views = (getattr(kind, _part) for kind in (dict, OrderedDict, MappingProxyType))
    models(*_views)(partial(lambda part, _run, table, /: View(table, part), _part))


@models(list.extend, deque.extend)
def _extend(run: Run, values: List, more: Value, /) -> None:
    if any(type(case) in (Stream, Table) for case in options_of(more)):
        sequences.iterate(
            run, more, partial(containers.append, run, values)
        )  # A generator sees what it has added.
    else:
        containers.extend(run, values, sequences.series_of(run, more))


@models(list.pop)
def _pop(run: Run, values: List, place: Value = -1, /) -> Value:
    series, tests = subscripts.located(run, values, place)
    write(run, values, positions.without(series, tests))
    return positions.picked(run, tests, series.entries)


models(deque.popleft)(lambda run, values, /: _pop(run, values, 0))
models(deque.pop)(lambda run, values, /: _pop(run, values))


@models(list.remove, deque.remove)
def _remove(run: Run, values: List, item: Value, /) -> None:
    if not (series := read(run, values)).single:
        run.decline("removes an item from a list that has one for each agent. Build a new list")
    run.fail_if(negation(any_of(hits := tables.matches(run, series, item))), ValueError)
    write(run, values, positions.without(series, positions.firsts(run, series.entries, hits)))


@models(list.sort)
def _sort(run: Run, values: List, /, *, key: Value = None, reverse: Value = False) -> None:
    # While CPython sorts, the list looks empty, and after an exception it is in some order of its own.
    series, values.retired = read(run, values), True
    try:
        with run.out_of_turn():
            series = sequences.series_of(run, run.call(sorted, series, key=key, reverse=reverse))
    finally:
        values.retired = False
    write(run, values, series)


def _as_heap(run: Run, values: List, series: Series) -> None:
    """Of a heap's layout, only that a least item comes first is followed."""
    why = "depends on the layout of a heap"
    copies.forbid_changes(
        run, series := containers.shuffled(run, series.entries, why), "changes an item of a heap"
    )
    ranked = sorting.sort(run, series, None, reverse=False).entries
    pairs = zip(ranked, positions.firsts(run, ranked), strict=True)
    write(
        run, values, Series(e._replace(key=(0, choose(test, 0, 1), run.fresh(why, int))) for e, test in pairs)
    )
    values.heap = values.heap or new_cell(False, values.born)
    run.memory.write(values.heap, True)


def _heap(run: Run, values: Value, *, is_made: bool = True) -> tuple[List, Series]:
    if type(values) is not List or values.kind is not list or not (series := read(run, values)).single:
        run.decline("keeps a heap that the prover cannot follow")
    if is_made:
        is_heap = either(
            less(series.length, 2), values.heap is not None and truth(run, run.memory.read(values.heap))
        )
        run.decline_if(negation(is_heap), "takes a list for a heap that `heapq` did not make one")
    return values, series


models(heapq.heapify)(by_cases(lambda run, values, /: _as_heap(run, *_heap(run, values, is_made=False))))


@models(heapq.heappush)
@by_cases
def _heappush(run: Run, values: Value, item: Value, /) -> None:
    heap, series = _heap(run, values)
    _as_heap(run, heap, series.followed_by(Series.of([item])))


@models(heapq.heappop)
@by_cases
def _heappop(run: Run, values: Value, /) -> Value:
    least = _pop(run, heap := _heap(run, values)[0], 0)
    _as_heap(run, heap, read(run, heap))
    return least


@models(dict.get, MappingProxyType.get)
def _get(run: Run, table: Table, key: Value, default: Value = None, /) -> Value:
    return run.each(
        key, lambda x: run.each(tables.find(run, table, x), lambda y: default if y is ABSENT else y)
    )


@models(set.pop)
def _pop_member(run: Run, members: Table, /) -> Value:
    run.fail_if(negation((series := containers.members(run, members)).nonempty), KeyError)
    tables.discard(run, members, member := positions.any_item(run, series, "depends on the order of a set"))
    return member
