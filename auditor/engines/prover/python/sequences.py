"""Reading what can be iterated: item by item, or whole, as a `Series`."""

import enum
import operator
import types
from collections.abc import Callable, Iterable
from typing import Any

from . import calls, loops, operators, ordering, shapes, tables, terms
from .containers import (
    DICTS,
    HALF_READ,
    SETS,
    Consumer,
    List,
    Slot,
    Stream,
    Table,
    View,
    borrowed,
    is_small,
    set_order,
)
from .machine import (
    Cell,
    Fault,
    Trouble,
    branch,
    decline,
    decline_if,
    each,
    fail,
    fresh,
    journal,
    out_of_turn,
    run,
    spent,
    unseen,
)
from .terms import PER_ITEM, Term, Truth, Whole, all_of, any_of, both, kind_of
from .values import (
    OPAQUE,
    TEXT,
    Choice,
    Entry,
    Range,
    Series,
    Varied,
    as_term,
    cases_of,
    identity,
    is_number,
    joined,
)

FEW = 6
"""So many items in an order that depends on the profile can be taken place by place."""
MOST_ITEMS = 200_000
_MOST_ADDED = 500


def listed(series: Series) -> Series:
    return ordering.listed(series)


def item(entry: Entry, loop: int | None = None) -> Any:
    """The value of one copy of an entry."""
    return shapes.one_copy(entry.value, loop) if type(entry.value) is Varied else entry.value


def watch(cells: Iterable[Cell]) -> Callable[[], None]:
    """A check that declines once any of these cells has changed."""
    start, watched = run.now(), [cell for cell in cells if cell.combine is not spent]

    def check() -> None:
        changed = any_of(cell.written_since(start) for cell in watched)
        decline_if(changed, "changes a list, set or dict while iterating over it. Iterate over a copy")

    return check


def structure(value: Any) -> list[Cell]:
    """The cells that must not change while a value is iterated over."""
    owners = (case.table if type(case) is View else case for _, case in cases_of(value))
    return [
        cell
        for o in owners
        if type(o) in (List, Table)
        for cell in ([o.cell] if type(o) is List else [o.keys_changed, o.by_agent])
    ]


def watch_keys(value: Any) -> Callable[[], None]:
    """An iterator over a set, dict or deque fails if that changes, even before the first item is read."""
    owners = (case for _, case in cases_of(value) if not (type(case) is List and case.kind is list))
    return watch(cell for owner in owners for cell in structure(owner))


def iterate(value: Any, consumer: Consumer) -> None:
    """Hand each item to the consumer, under the guard that it is there."""
    kind = type(value)
    if kind is Stream:
        each(value.state.read(), lambda state: _drain(value, state, consumer))
        return
    if kind is Choice and any(
        type(case) in (Stream, View) or calls.user_method(case, "__iter__") for _, case in value.cases
    ):
        each(value, lambda case: iterate(case, consumer))
        return
    if method := calls.user_method(value, "__iter__"):
        each(own_iterator(method), lambda stream: iterate(stream, consumer))
        return
    if kind is List and value.kind is list and (series := value.read()).single and not series.keyed:
        _iterate_live(value, series, consumer)
        return
    check = watch(structure(value))
    if kind is View and not value.table.by_agent.read().entries:
        over(
            value.table.in_order(),
            lambda slot: (check(), consumer(each(slot, lambda one: _part(value, one)))),
        )
    else:
        over(series_of(value), lambda one: (check(), consumer(one)))
    check()


def check_iterable(value: Any) -> None:
    """A generator expression asks for its first iterator at once, though it reads it later."""
    if value is not OPAQUE and not issubclass(calls.type_of(value), Iterable):
        fail(TypeError)


def own_iterator(method: Any) -> Any:
    """What the user's `__iter__` gives. Python may first ask the same object for its length."""
    if length := calls.user_method(method.owner, "__len__"):
        with out_of_turn():
            operators.own_length(length)
    return each(
        calls.call(method),
        lambda case: (
            case if type(case) is Stream else decline("has an `__iter__` that gives no plain iterator")
        ),
    )


def _iterate_live(values: List, series: Series, consumer: Consumer) -> None:
    """Read a list as CPython does, so that it may change on the way, as a list of work to do does."""
    check, place, first_length = watch([values.cell]), 0, len(series.entries)
    while place < len(series.entries):
        entry = series.entries[place]
        if place < first_length or entry.weight is True or run.possible(all_of([*run.guard, entry.present])):
            over(Series([entry]), consumer)
        place += 1
        if (now := values.read()) is not series and now.single and not now.keyed:
            weights = ([entry.weight for entry in each.entries[:place]] for each in (now, series))
            if (now.items is not None and series.items is not None) or operator.eq(*weights):
                series, check = now, watch([values.cell])
        check()
        if place > (MOST_ITEMS if entry.weight is True else first_length + _MOST_ADDED):
            decline("loops over a list that keeps growing")


def _drain(stream: Stream, state: Any, consumer: Consumer) -> None:
    if state is HALF_READ or (type(state) is not Series and not callable(state)):
        decline("goes back to an iterator that it has partly read. Make a list of it")
    stream.state.write(HALF_READ)
    if type(state) is Series:
        over(state, lambda one: (stream.check(), consumer(one)))
        stream.check()
    else:
        mark = len(run.escapes)
        try:
            state(consumer)
        finally:
            # A generator turns this one into another error.
            if any(getattr(jump.target, "kind", None) is StopIteration for jump in run.escapes[mark:]):
                run.faults.append(
                    Fault(Trouble.DECLINED, True, run.place, "may raise StopIteration within a generator")
                )
    stream.state.write(Series())


def over(series: Series, consumer: Consumer) -> None:
    if series.keyed or not series.single:
        if loops.summarise(series, consumer, or_unroll=series.single and len(series.entries) <= FEW):
            return
        series = listed(series)
    for weight, value, _ in series.entries:
        run.tick()
        branch(weight, lambda: _discard(consumer(value)))  # type: ignore[arg-type]


def _discard(_: Any) -> None:
    """A consumer's result is of no use, so it is not merged."""


def collect(value: Any, change: Callable[[Any], Any] = lambda one: one) -> Series:
    made = List()
    iterate(value, lambda one: made.append(change(one)))
    return made.read()


def read_ahead(value: Any) -> Series:
    """All the items of something that Python may read only in part. Call it within `out_of_turn`."""
    with journal() as effects:
        series = series_of(value)
    # How far Python gets is not known, in this iterator or in any that it reads from.
    for cell in effects.heads:
        if cell.combine is spent:
            cell.write(HALF_READ)
    return series


def _part(view: View, slot: Slot) -> Any:
    if view.part == "keys":
        return slot.key
    return view.table.held(slot) if view.part == "values" else (slot.key, view.table.held(slot))


def series_of(value: Any) -> Series:
    kind = type(value)
    if kind is Series:
        return value
    if kind is Range:
        return value.series
    if kind is List:
        return value.read()
    if kind is Stream and type(state := value.state.read()) is Series:
        value.check()
        value.state.write(Series())
        return state
    if kind is Stream or calls.user_method(value, "__iter__"):
        return collect(value)
    if kind is Table and value.kind in (*DICTS, *SETS):
        return series_of(View(value, "keys"))
    if kind is View and value.table.by_agent.read().entries:
        return tables.view_of_agents(value)
    if kind is View:
        return Series(
            entry._replace(value=_part(value, entry.value)) for entry in value.table.in_order().entries
        )
    if kind is Choice:
        if all(type(case) is frozenset and all(map(is_small, case)) for _, case in value.cases):
            members = sorted({j for _, case in value.cases for j in case})
            return set_order(
                [Entry(any_of(test for test, case in value.cases if j in case), j) for j in members], members
            )
        return joined(cases_of(each(value, series_of)))
    if kind is frozenset:
        return set_order([Entry(True, member) for member in value], value)
    if value is OPAQUE or value is TEXT:
        unseen(f"iterates over {value.name}")
        return Series([Entry(fresh(f"iterates over {value.name}", int, 0), value)])
    if isinstance(value, tuple):
        return Series.of(value)
    if is_number(value) or value is None or kind is types.FunctionType:
        fail(TypeError)
    if kind.__module__ == "numpy" and hasattr(value, "ndim"):
        return Series.of(value) if value.ndim == 1 else series_of(OPAQUE)
    if kind not in (range, str, bytes, enum.EnumType):
        decline("iterates over something that the prover cannot follow")
    if kind is range and value[MOST_ITEMS:]:
        decline("loops over a range that is too long to follow")
    return Series.of(map(borrowed, value))


def is_varied(series: Series) -> bool:
    return any(type(entry.value) is Varied for entry in series.entries)


def grouped(pairs: Iterable[tuple[Truth | Whole, Any]]) -> list[tuple[Truth | Whole, Any]]:
    """One weight for each distinct value. A sum of counts that is a demand is stated as that demand."""
    groups: dict[Any, tuple[list[Any], Any]] = {}
    for weight, value in pairs:
        groups.setdefault(identity(value), ([], value))[0].append(weight)
    return [
        (
            weights[0]
            if len(weights) == 1
            else run.problem.simplified(terms.total(map(terms.as_whole, weights))),
            value,
        )
        for weights, value in groups.values()
    ]


def some_copy(pairs: Iterable[tuple[Truth | Whole, Truth]]) -> Truth:
    """Whether a test is true of some entry that has a copy."""
    pairs = [pair for pair in pairs if pair[1] is not False]
    single = [both(weight, test) for weight, test in pairs if kind_of(weight) is bool]  # type: ignore[arg-type]
    many = grouped(pair for pair in pairs if kind_of(pair[0]) is not bool)
    return any_of([*single, *(both(terms.at_least(weight, 1), test) for weight, test in many)])


def total_of(pairs: Iterable[tuple[Truth | Whole, Any]]) -> Whole:
    """The sum of so many copies of each integer."""
    products = (
        terms.times(terms.as_whole(weight), terms.as_whole(as_term(number)))
        for weight, number in grouped(pairs)
    )
    return run.problem.simplified(terms.total(products))


def agent_index(place: int) -> Term:
    """The index of each agent who has the ranking at this place."""
    index = terms.unknown(("agent", place), PER_ITEM, int, 0, size=terms.LARGEST_COUNT)
    index.fact = terms.less(index, run.problem.n)
    run.agents[index] = place
    run.origins.setdefault(index.data, (run.place, "uses the index of an agent"))
    return index
