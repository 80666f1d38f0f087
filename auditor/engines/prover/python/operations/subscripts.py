"""Reading, storing and deleting `container[key]`."""

import collections
import operator

from .. import terms
from ..machine.run import Run
from ..terms import Truth, at_least, choose, either, minus, negation
from ..values.classes import special_method
from ..values.kinds import Choice, List, Range, Series, Value
from ..values.markers import DICTS, OPAQUE
from ..values.merging import as_term, identity, merge
from ..values.questions import family, is_keyed, is_plain
from . import containers, positions, sequences, tables
from .concrete import library_call
from .conversions import as_index, pairwise
from .operators import remade
from .unseen import change_unseen, unseen_call


def subscript(run: Run, container: Value, key: Value) -> Value:
    if type(container) is Choice:
        return run.each(container, lambda case: subscript(run, case, key))
    if method := special_method(container, "__getitem__"):
        return run.call(method, container, key)
    if is_keyed(container, DICTS):
        return tables.item(run, container, key)
    if isinstance(container, tuple) and type(key) is int:
        return container[key] if -len(container) <= key < len(container) else run.fail(IndexError)
    if not (family(container) or type(container) in (range, bytes, Range)) or is_plain((container, key)):
        return library_call(run, operator.getitem, container, key)
    if type(key) is Choice and len(key.cases) <= positions.FEW + 2:
        return run.each(key, lambda case: subscript(run, container, case))
    series = sequences.series_of(run, container)
    if type(key) is slice:
        part = _slice(run, series, key) if family(container) in (list, tuple) else None
        return (
            library_call(run, operator.getitem, container, key)
            if part is None
            else remade(run, container, part)
        )
    if key is OPAQUE:
        # That it is a valid index is part of what is taken on trust.
        run.unseen(f"uses {OPAQUE.name} as an index")
        run.fail_if(negation(series.nonempty), IndexError)
        return positions.any_item(run, series, f"uses {OPAQUE.name}")
    if type(index := as_index(run, key)) is int and (items := series.items) is not None:
        return subscript(run, items, index)
    return positions.item_at(run, series, index)


def _slice(run: Run, series: Series, key: slice) -> Series | None:
    is_fixed = (
        all(end is None or type(end) is int for end in (key.start, key.stop, key.step)) and key.step != 0
    )
    if is_fixed and (items := series.items) is not None:
        return Series.of(items[key])
    if key.start is None and key.stop is None and identity(key.step) == -1:
        return positions.backwards(run, series)
    if identity(key.step) not in (None, 1):
        is_forwards = is_fixed and key.stop is None and key.step > 0 and (key.start or 0) >= 0
        return Series(positions.by_place(run, series)[key]) if is_forwards and series.single else None

    def cut(*ends: Value) -> Series:
        return positions.sliced(run, series, *(None if end is None else as_index(run, end) for end in ends))

    return sequences.series_of(run, pairwise(run, as_term(key.start), as_term(key.stop), cut))


def store(run: Run, container: Value, key: Value, value: Value) -> None:
    """`container[key] = value`."""
    if type(container) is Choice:
        run.each(container, lambda case: store(run, case, key, value))
    elif method := special_method(container, "__setitem__"):
        run.call(method, container, key, value)
    elif is_keyed(container, DICTS):
        tables.store(run, container, key, value)
    elif container is OPAQUE:
        change_unseen(run)
        unseen_call(run, operator.getitem, container, key, (value,))
    elif type(container) is not List:
        run.decline("stores into something that the prover cannot follow")
    elif type(key) is slice and container.kind is list and key.start is key.stop is key.step is None:
        containers.write(run, container, sequences.series_of(run, value))
    else:
        series, tests = located(run, container, key)
        pairs = zip(series.entries, tests, strict=True)
        changed = (entry._replace(value=merge(test, value, entry.value)) for entry, test in pairs)
        containers.write(run, container, Series(changed))


def located(run: Run, container: List, key: Value) -> tuple[Series, list[Truth]]:
    """A list's content, and for each entry whether it is the one at an index."""
    series = containers.read(run, container)
    if not series.single or type(key) is slice:
        run.decline(
            "changes a slice, or one place of a list that has an item for each agent. Build a new list"
        )
    if type(key) is int and (items := series.items) is not None and -len(items) <= key < len(items):
        return series, [place == key % len(items) for place in range(len(items))]
    index, length = as_index(run, key), series.length
    run.fail_if(either(at_least(index, length), terms.less(index, minus(0, length))), IndexError)
    if identity(index) == 0:
        return series, positions.firsts(run, series.entries)
    if identity(index) == -1:
        return series, positions.firsts(run, positions.backwards(run, series).entries)[::-1]
    series = positions.listed(run, series)
    return series, positions.holding(series, choose(at_least(index, 0), index, terms.plus(index, length)))


def delete(run: Run, container: Value, key: Value) -> None:
    if type(container) is Choice:
        run.each(container, lambda case: delete(run, case, key))
    elif family(container) is list:
        run.method(container, "pop", key)
    elif is_keyed(container, DICTS):
        if container.kind is not collections.Counter:
            run.fail_if(negation(tables.has(run, container, key)), KeyError)
        tables.discard(run, container, key)
    else:
        run.decline("deletes from something that the prover cannot follow")
