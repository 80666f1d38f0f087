"""Looking up and storing the keys of dicts and sets, and `in` on any container."""

import collections
import contextlib
import dataclasses
import operator
from collections.abc import Callable
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import Term, Truth, all_of, any_of, both, negation
from ..values.classes import is_immutable, is_record, special_method
from ..values.kinds import Choice, Entry, Mutable, Series, Slot, Stream, Table, Value, View
from ..values.markers import ABSENT, DICTS, OPAQUE, SETS, TEXT, NotConcrete
from ..values.merging import merge
from ..values.questions import is_function, is_keyed, is_number, is_plain, is_whole, options_of
from . import containers, copies, definitions, sequences
from .comparisons import same_item
from .concrete import Handover, RealCases, library_call
from .conversions import comparable, truth, type_of
from .sequences import BY_AGENT
from .weights import BY_ORDER, grouped


def check_hashable(run: Run, key: Value, *, whole: bool = False) -> None:
    """With `whole`, equal keys must be equal in all their fields."""
    is_vague = (
        key is OPAQUE
        or key is TEXT
        or type(key) in (Stream, View)
        or (is_function(key) and not is_plain(key))
    )
    if type(key) is Choice:
        run.each(key, lambda case: check_hashable(run, case, whole=whole))
    elif isinstance(key, tuple | Series):
        sequences.iterate(run, key, lambda part: check_hashable(run, part, whole=whole))
    elif is_vague or special_method(key, "__hash__"):
        run.decline("uses a key whose hash the prover cannot follow")
    elif type_of(run, key).__hash__ is None:
        run.fail(TypeError)
    elif (fields := comparable(run, key, operator.eq)) is not key:
        run.decline_if(not is_record(type_of(run, key)), "uses a key whose hash may change")
        if any((whole or x.hash) and not x.compare for x in dataclasses.fields(type_of(run, key))):
            run.decline("uses a key with a field that is not compared, in a cache or in its hash")
        check_hashable(run, fields, whole=whole)


def _few_cases(run: Run, value: Value, most: int) -> RealCases | None:
    with contextlib.suppress(NotConcrete):
        return Handover(run, most, ask_solver=False).cases(value)
    return None


def _at(run: Run, table: Table, key: Value, work: Callable[[Slot], Value]) -> Value:
    """Do some work at the slot that has the key, or that would have it."""
    if type(key) is Choice:
        return run.each(key, lambda case: _at(run, table, case, work))
    if type(key) is not int and not is_immutable(key):
        check_hashable(run, key)
    run.decline_if(_holds_nan(key), "may use a NaN as a key, or put it in a set")
    if not is_plain(key):
        if (cases := _few_cases(run, key, 4096)) is not None:
            return run.split(cases, lambda case: _at(run, table, case, work))
        if any(isinstance(x, Mutable) and (x.shared or run.memory.loops) for x in copies.parts_of(key)):
            run.decline(
                "uses an object as a key, in or after a loop over the agents. Use a number or a tuple"
            )
    elif not table.symbolic_keys:
        return work(containers.slot_for(table, key))
    # The key may equal any that is held. Only if it equals none does it get a slot of its own.
    slots = containers.occupied(run, table)
    hits = [(run.branch(test, lambda: same_item(run, x.key, key), lambda: False), x) for test, x in slots]
    table.mixed_keys |= any(hit is not False and _types_in(x.key) != _types_in(key) for hit, x in hits)
    return run.split(
        [*hits, (negation(any_of(test for test, _ in hits)), containers.slot_for(table, key))], work
    )


def _holds_nan(key: Value) -> bool:
    """It is found by its identity, which a loop does not keep."""
    return any(map(_holds_nan, key)) if isinstance(key, tuple) else is_number(key) and terms.may_be_nan(key)


def _types_in(key: Value) -> object:
    """Equal keys for which this is equal cannot be told apart. Equal instances may differ in any way."""
    if isinstance(key, tuple | Series):
        parts = key if isinstance(key, tuple) else [entry.value for entry in key.entries]
        return type(key), *(frozenset(map(_types_in, options_of(part))) for part in parts)
    return object() if type(key) is Table or is_record(type(key)) else terms.kind_of(key)


def find(run: Run, table: Table, key: Value) -> Value:
    """The value at a key, or `ABSENT`."""
    if not (pairs := run.memory.read(table.by_agent)).entries:
        return _at(run, table, key, lambda slot: containers.get(run, table, slot))
    agents = run.unknowns.agents
    value: Value = ABSENT
    if type(key) is not Term or key not in agents or containers.occupied(run, table):
        run.decline(BY_AGENT)
    for entry in pairs.entries:
        pair: Any = copies.item(run, entry)
        if agents[pair[0]] == agents[key]:
            # If only some agents of this ranking have a key, this one may be among them or not.
            there = terms.equal(entry.weight, run.problem.counts[agents[key]])
            if copies.marks_in(entry.weight) & terms.ORDER:
                there = terms.either(there, run.fresh(BY_ORDER))
            value = merge(both(entry.present, there), pair[1], value)
    return value


def has(run: Run, table: Table, key: Value) -> Truth:
    if table.kind not in DICTS:
        key = run.each(key, lambda case: of_members(run, case, frozenset) if is_keyed(case, [set]) else case)
    return negation(containers.lacking(find(run, table, key)))


def item(run: Run, table: Table, key: Value) -> Value:
    def missing() -> Value:
        if table.factory is None:
            return 0 if table.kind is collections.Counter else run.fail(KeyError)
        store(run, table, key, value := run.call(table.factory))
        return value

    if type(key) is Choice:
        return run.each(key, lambda case: item(run, table, case))
    return run.each(find(run, table, key), lambda value: missing() if value is ABSENT else value)


def store(run: Run, table: Table, key: Value, value: Value) -> None:
    memory = run.memory

    def put(slot: Slot) -> None:
        younger_loops = memory.loop_marks() & ~memory.loop_marks(
            sum(start < table.born for start in memory.loops)
        )
        if younger_loops and copies.marks_in(slot.key) & younger_loops:
            run.decline("uses a key that differs from one round of a loop over the agents to the next")
        if not is_plain(slot.key):
            # Whoever looked up a plain key read that slot alone, and must learn that this key may equal it.
            for other in [other.value for other in table.slots.values() if is_plain(other.key)]:
                memory.write(other, memory.peek(other))
        containers.put(run, table, slot, value)

    if (
        type(key) is Term
        and memory.loops
        and run.unknowns.own_agents.get(key) == memory.loops[-1] > table.born
    ):
        # Each agent has a round of their own, so their key is new unless that round has stored it.
        is_used = containers.occupied(run, table) or memory.peek(table.by_agent).entries
        if is_used or any(start > table.born for start in memory.loops[:-1]):
            run.decline(BY_AGENT)
        containers.before_writing(run, table)
        memory.write(table.by_agent, Series.of([(key, value)]))
    elif memory.read(table.by_agent).entries:
        run.decline(BY_AGENT)
    else:
        _at(run, table, key, put)


def discard(run: Run, table: Table, key: Value) -> None:
    def remove(slot: Slot) -> None:
        is_held = negation(containers.lacking(containers.get(run, table, slot)))
        run.when(is_held, lambda: containers.remove(run, table, slot))

    run.decline_if(bool(run.memory.read(table.by_agent).entries), BY_AGENT)
    _at(run, table, key, remove)


def of_members(run: Run, values: Value, kind: type) -> Table:
    """A set or a frozenset."""
    table = containers.new_table(run, kind)
    if is_keyed(values, SETS) and (agents := run.memory.read(values.by_agent)).entries:
        run.decline_if(bool(containers.occupied(run, values)), BY_AGENT)
        run.memory.write(table.by_agent, agents)
        return table
    series = containers.members(run, values) if is_keyed(values, SETS) else sequences.series_of(run, values)
    if series.varied:
        sequences.over(run, series, lambda member: store(run, table, member, True))
    else:
        for weight, member in grouped(run, ((entry.weight, entry.value) for entry in series.entries)):
            run.when(Entry(weight, None).present, lambda: store(run, table, member, True))
    return table


def as_frozenset(run: Run, table: Table) -> Value:
    """A frozenset with few cases becomes a choice among plain ones."""
    return table if (cases := _few_cases(run, table, 1024)) is None else run.split(cases, lambda plain: plain)


def contains(run: Run, container: Value, item: Value) -> Truth:
    if type(container) is Choice:
        if type(item) is int and all(type(case) is frozenset for _, case in container.cases):
            return any_of(test for test, case in container.cases if type(case) is frozenset and item in case)
        return run.each(container, lambda case: contains(run, case, item))
    if method := special_method(container, "__contains__"):
        return truth(run, run.call(method, container, item))
    if type(item) is Choice and is_plain(container):
        return run.each(item, lambda case: contains(run, container, case))
    if (
        is_plain((container, item))
        or container is OPAQUE
        or container is TEXT
        or type(container) in (str, bytes)
    ):
        return truth(run, library_call(run, operator.contains, container, item))
    if type(container) is range and is_whole(item):
        offset = (
            terms.minus(item, container.start) if container.step > 0 else terms.minus(container.start, item)
        )
        place = terms.floor(offset, step := abs(container.step))
        within = terms.at_least(offset, 0), terms.less(place, len(container))
        return all_of([*within, terms.equal(terms.times(place, step), offset)])
    if type(container) is frozenset:
        container = of_members(run, container, frozenset)
    if is_keyed(
        table := container.table if type(container) is View and container.part == "keys" else container
    ):
        return has(run, table, item)
    if type(container) is Stream or special_method(container, "__iter__"):
        return truth(run, run.call(definitions.is_among, item, container))
    if type(container) is View and container.part == "items":
        run.each(
            item, lambda pair: check_hashable(run, pair[0] if isinstance(pair, tuple) and pair else pair)
        )
    return any_of(matches(run, sequences.series_of(run, container), item))


def matches(run: Run, series: Series, item: Value) -> list[Truth]:
    """For each entry, whether it has a copy that equals the item."""
    return [
        run.branch(entry.present, lambda: same_item(run, copies.item(run, entry), item), lambda: False)
        for entry in series.entries
    ]
