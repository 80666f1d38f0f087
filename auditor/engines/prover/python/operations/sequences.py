"""Reading what can be iterated: item by item, or whole, as a `Series`."""

import enum
import operator
import types
from collections.abc import Callable, Iterable
from typing import Any

from ..machine.control import Fault, Trouble
from ..machine.run import Run
from ..terms import PER_ITEM, Term, any_of
from ..values.classes import is_small, special_method
from ..values.kinds import (
    Cell,
    Choice,
    Code,
    Consumer,
    Entry,
    InPassing,
    List,
    Modelled,
    Mutable,
    Range,
    Series,
    Slot,
    Stream,
    Table,
    Value,
    Varied,
    View,
)
from ..values.markers import DICTS, HALF_READ, OPAQUE, TEXT, Marker
from ..values.merging import joined, spent
from ..values.questions import as_plain, cases_of, is_keyed, is_number, options_of
from . import containers, copies, positions
from .summaries import summarise

MOST_ITEMS = 200_000
BY_AGENT = (
    "keeps a dict or set by the index of an agent, other than by filling it in one loop over all of them"
)
_MOST_ADDED = 500

Check = Callable[[], None]


def watch(run: Run, cells: Iterable[Cell[Any]]) -> Check:
    """A check that declines once any of these cells has changed. Until then, a snapshot of them is true."""
    start, watched = run.memory.now(), [cell for cell in cells if cell.combine is not spent]
    why = "changes a list, set or dict while iterating over it. Iterate over a copy"

    def check() -> None:
        writers = [containers.writer(run, cell.shared_kind) for cell in watched if cell.shared_kind]
        run.decline_if(any_of(run.memory.written_since(cell, start) for cell in watched + writers), why)

    return check


def structure(value: Value) -> list[Cell[Any]]:
    """The cells that must not change while a value is iterated over."""
    cells: list[Cell[Any]] = []
    for owner in (case.table if type(case) is View else case for case in options_of(value)):
        cells += [owner.cell] if type(owner) is List else []
        cells += [owner.keys_changed, owner.by_agent] if type(owner) is Table else []
    return cells


def _watch_keys(run: Run, value: Value) -> Check:
    """An iterator over a set, dict or deque fails if that changes, even before the first item is read."""
    owners = (case for case in options_of(value) if not (type(case) is List and case.kind is list))
    return watch(run, (cell for owner in owners for cell in structure(owner)))


def after_checks(run: Run, values: Iterable[Value], produce: Callable[[Consumer], object]) -> Stream:
    """An iterator that takes hold of some iterables now, though `produce` reads them only later."""
    checks = [_watch_keys(run, value) for value in values]

    def checked(consumer: Consumer) -> None:
        for unchanged in checks:
            unchanged()
        produce(consumer)

    return containers.new_stream(run, checked)


def iterate(run: Run, value: Value, consumer: Consumer) -> None:
    """Hand each item to the consumer, under the guard that it is there."""
    if type(value) is Stream:
        run.each(run.memory.read(value.state), lambda state: _drain(run, value, state, consumer))
    elif type(value) is Choice and any(
        type(case) in (Stream, View) or special_method(case, "__iter__") for case in options_of(value)
    ):
        run.each(value, lambda case: iterate(run, case, consumer))
    elif special_method(value, "__iter__"):
        run.each(own_iterator(run, value), lambda stream: iterate(run, stream, consumer))
    elif type(value) is List and value.kind is list and _is_listed(series := containers.read(run, value)):
        _iterate_live(run, value, series, consumer)
    elif type(value) is View and not run.memory.read(value.table.by_agent).entries:
        # The values of a dict may change on the way, so each is read in its turn.
        check, slots = watch(run, structure(value)), containers.slots_in_order(run, value.table)
        watched_over(run, slots, check, lambda slot: consumer(run.each(slot, lambda x: _part(run, value, x))))
    else:
        check = watch(run, structure(value))
        watched_over(run, series_of(run, value), check, consumer)


def _is_listed(series: Series) -> bool:
    return series.single and not series.keyed


def own_iterator(run: Run, value: Value) -> Value:
    """What the user's `__iter__` gives. Python may first ask the same object for its length."""
    if special_method(value, "__len__"):
        with run.out_of_turn():
            run.call(len, value)
    why, made = "has an `__iter__` that gives no plain iterator", run.method(value, "__iter__")
    return run.each(made, lambda case: case if type(case) is Stream else run.decline(why))


def _iterate_live(run: Run, values: List, series: Series, consumer: Consumer) -> None:
    """Read a list as CPython does, so that it may change on the way, as a list of work to do does."""
    check, place, first_length = watch(run, [values.cell]), 0, len(series.entries)
    while place < len(series.entries):
        entry = series.entries[place]
        if place < first_length or entry.weight is True or run.reachable(entry.present):
            over(run, Series([entry]), consumer)
        place += 1
        # CPython goes on by index. That is the next entry, if those before it have kept their weights.
        if (now := containers.read(run, values)) is not series and _is_listed(now):
            weights = ([entry.weight for entry in each.entries[:place]] for each in (now, series))
            if (now.items is not None and series.items is not None) or operator.eq(*weights):
                series, check = now, watch(run, [values.cell])
        check()
        if place > (MOST_ITEMS if entry.weight is True else first_length + _MOST_ADDED):
            run.decline("loops over a list that keeps growing")


def _drain(run: Run, stream: Stream, state: Any, consumer: Consumer) -> None:
    if type(state) is not Series and not callable(state):
        run.decline("goes back to an iterator that it has partly read. Make a list of it")
    # Whoever leaves the loop early, or reads the same iterator within it, finds it half read.
    run.memory.write(stream.state, HALF_READ)
    if type(state) is Series:
        watched_over(run, state, stream.check, consumer)
    else:
        mark = len(run.escapes)
        try:
            state(consumer)
        finally:
            # A generator turns this one into another error.
            if any(getattr(jump.target, "kind", None) is StopIteration for jump in run.escapes[mark:]):
                why = "may raise StopIteration within a generator"
                run.faults.append(Fault(Trouble.DECLINED, True, run.place, why))
    run.memory.write(stream.state, Series())


def watched_over(run: Run, series: Series, check: Check, consumer: Consumer) -> None:
    def checked(item: Value) -> None:
        check()
        consumer(item)

    over(run, series, checked)
    check()


def over(run: Run, series: Series, consumer: Consumer) -> None:
    if not _is_listed(series):
        if summarise(run, series, consumer, or_unroll=series.single and len(series.entries) <= positions.FEW):
            return
        series = positions.listed(run, series)
    for entry in series.entries:
        run.tick()
        run.when(entry.present, lambda: (consumer(entry.value), None)[1])  # Its result is not merged.


def collect(run: Run, value: Value, change: Callable[[Value], Value] = lambda one: one) -> Series:
    """All the items. Python may use each as it comes, so none may change while the later ones are made."""
    made, fixed = containers.new_list(run), list[Mutable]()

    def add(item: Value) -> None:
        fixed.extend(
            copies.forbid_changes(run, item := change(item), "changes an item that it has just given")
        )
        containers.append(run, made, item)

    try:
        iterate(run, value, add)
    finally:
        for each in fixed:
            each.fixed = ""
    return containers.read(run, made)


def read_ahead(run: Run, value: Value) -> Series:
    """All the items of something that Python may read only in part. Call it within `out_of_turn`."""
    with run.memory.journal() as effects:
        series = series_of(run, value)
    # How far Python gets is not known, in this iterator or in any that it reads from.
    for cell in (cell for cell in effects.heads if cell.combine is spent):
        run.memory.write(cell, HALF_READ)
    return series


def _part(run: Run, view: View, slot: Value) -> Value:
    assert type(slot) is Slot
    if view.part == "keys":
        return slot.key
    value = containers.held(run, view.table, slot)
    return value if view.part == "values" else (slot.key, value)


def series_of(run: Run, value: Value) -> Series:
    if type(value) is Series:
        return value
    if type(value) is Range:
        return value.series
    if type(value) is List:
        return containers.read(run, value)
    if type(value) is Stream and type(state := run.memory.read(value.state)) is Series:
        value.check()
        run.memory.write(value.state, Series())
        return state
    if type(value) is Stream or special_method(value, "__iter__"):
        return collect(run, value)
    if is_keyed(value):
        return series_of(run, View(value, "keys"))
    if type(value) is View:
        if (agents := run.memory.read(value.table.by_agent)).entries:
            return _view_of_agents(run, value, agents)
        slots = containers.slots_in_order(run, value.table).entries
        return Series(entry._replace(value=_part(run, value, entry.value)) for entry in slots)
    if type(value) is Choice:
        return _series_of_cases(run, value)
    if isinstance(value, Marker) and value in (OPAQUE, TEXT):
        run.unseen(f"iterates over {value.name}")
        return Series([Entry(run.fresh(f"iterates over {value.name}", int, 0), value)])
    if isinstance(value, tuple):
        return Series.of(value)
    if isinstance(value, Term | Table | Marker | Code | Modelled | InPassing | slice):
        return run.fail(TypeError) if type(value) is Term else run.decline(_NOT_ITERABLE)
    return _series_of_plain(run, as_plain(value))


_NOT_ITERABLE = "iterates over something that the prover cannot follow"


def _series_of_cases(run: Run, choice: Choice) -> Series:
    cases: Any = choice.cases
    if not all(type(case) is frozenset and all(map(is_small, case)) for _, case in cases):
        return joined(cases_of(run.each(choice, lambda case: series_of(run, case))))
    members = sorted({j for _, case in cases for j in case})
    entries = [Entry(any_of(test for test, case in cases if j in case), j) for j in members]
    return containers.set_order(run, entries, members)


def _series_of_plain(run: Run, value: Any) -> Series:
    kind = type(value)
    if kind is frozenset:
        return containers.set_order(run, [Entry(True, member) for member in value], value)
    if is_number(value) or value is None or kind is types.FunctionType:
        run.fail(TypeError)
    if kind.__module__ == "numpy" and hasattr(value, "ndim"):
        return Series.of(value) if value.ndim == 1 else series_of(run, OPAQUE)
    if kind not in (range, str, bytes, enum.EnumType):
        run.decline(_NOT_ITERABLE)
    if kind is range and value[MOST_ITEMS:]:
        run.decline("loops over a range that is too long to follow")
    return Series.of(containers.borrowed(run, each) for each in value)


def _view_of_agents(run: Run, view: View, agents: Series) -> Series:
    def shown(pair: Any) -> Value:
        if type(pair) is not Varied:
            run.decline("reads a dict or set of agents' indices in the loop that fills it")
        whole: Any = pair.value
        part: Value = whole if view.part == "items" else whole[view.part == "values"]
        return Varied(part) if copies.marks_in(part) & PER_ITEM or copies.has_copies(part) else part

    series = Series(entry._replace(value=shown(entry.value)) for entry in agents.entries)
    if view.table.kind not in DICTS:
        series = containers.shuffled(run, series.entries, "depends on the order of a set")
    return run.decline(BY_AGENT) if containers.occupied(run, view.table) else series
