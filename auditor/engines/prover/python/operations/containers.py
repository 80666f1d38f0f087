"""Making, reading and changing lists, the slots of tables, and iterators."""

import collections
import io
import itertools
import math
import types
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

from .. import terms
from ..machine.memory import new_cell
from ..machine.observations import Contents, Observed
from ..machine.run import Run
from ..terms import ORDER, Term, Truth, any_of
from ..values.classes import is_small
from ..values.kinds import (
    Cell,
    Choice,
    Closure,
    Entry,
    List,
    Mutable,
    Series,
    Slot,
    Stream,
    Table,
    Value,
    Write,
)
from ..values.markers import ABSENT, DICTS, SETS
from ..values.merging import as_term, identity, interleaved, one_of, spent, timed
from ..values.questions import cases_of, is_keyed, is_plain

LOOP_TICKS = 10**6
"""The time that a loop sets aside for the keys that it adds to dicts, whose order is not known."""
_MOST_OBSERVED_KEYS = 32
_EMPTY = Series()


def new_list(run: Run, content: Series = _EMPTY, kind: type = list, born: int | None = None) -> List:
    """With `born`, it is made as if it had been there since that time, for every profile."""
    born, guard = (run.memory.now(), run.guard) if born is None else (born, frozenset())
    return List(
        kind, born, guard, Cell(Write(frozenset(), content, None, born), born, interleaved, guard, True)
    )


def new_table(run: Run, kind: type, factory: Value = None, born: int | None = None) -> Table:
    born, guard = (run.memory.now(), run.guard) if born is None else (born, frozenset())
    by_agent = Cell(Write(frozenset(), _EMPTY, None, born), born, interleaved, gathers=True)
    table = Table(kind, born, guard, factory, new_cell(None, born), by_agent)
    table.keys_changed.gathers = True
    return table


def new_stream(run: Run, state: Value, check: Callable[[], None] = lambda: None) -> Stream:
    cell = new_cell(state, run.memory.now())
    cell.combine = spent
    return Stream(cell, cell.born, check)


def new_slot(
    table: Table, key: Value, value: Value = ABSENT, since: Value = 0, *, used: bool = False
) -> Slot:
    slot = Slot(key, new_cell(value, table.born, table.guard), new_cell(since, table.born, table.guard), used)
    slot.since.combine = timed
    return slot


def cells_of(owner: Mutable) -> list[Cell[Any]]:
    if type(owner) is Table:
        return [owner.keys_changed, owner.by_agent, *(slot.value for slot in owner.slots.values())]
    return [owner.cell] if type(owner) is List else []


def share(owner: Mutable) -> None:
    owner.shared = owner.shared or object()
    for cell in cells_of(owner):
        cell.shared_kind = owner.kind


def writer(run: Run, kind: type) -> Cell[Any]:
    return run.heap.writers.setdefault(kind, new_cell(None, 0))


def is_stale(run: Run, owner: Mutable) -> Truth:
    """Whether an object may have been changed under another name."""
    if owner.retired or owner.shared is None:
        return owner.retired
    writers = cases_of(run.memory.read(writer(run, owner.kind)))
    return any_of(test for test, last in writers if last not in (None, owner.shared))


def before_reading(run: Run, owner: Mutable) -> None:
    if owner.retired:
        run.decline("uses an object that may have changed in a way that the prover has not followed")
    if (stale := is_stale(run, owner)) is not False:
        run.decline_if(
            stale, "changes an object that a loop over the agents may have given two names. Copy it"
        )


def before_writing(run: Run, owner: Mutable) -> None:
    if owner.fixed:
        run.decline(owner.fixed)
    before_reading(run, owner)
    if owner.shared is not None:
        run.memory.write(writer(run, owner.kind), owner.shared)
    if type(owner) is List and owner.heap:
        run.memory.write(owner.heap, False)


def read(run: Run, values: List) -> Series:
    before_reading(run, values)
    return run.memory.read(values.cell)


def write(run: Run, values: List, content: Series) -> None:
    before_writing(run, values)
    run.memory.read(values.cell)  # Only `extend` may pass for a write that does not look at the list.
    run.memory.write(values.cell, content)


def extend(run: Run, values: List, more: Series) -> None:
    before_writing(run, values)
    run.memory.write(values.cell, run.memory.peek(values.cell).followed_by(more))


def append(run: Run, values: List, value: Value) -> None:
    extend(run, values, Series.of([value]))


def slot_for(table: Table, key: Value) -> Slot:
    name = key if is_plain(key) else (Slot, identity(key))
    slot = table.slots.get(name) or table.slots.setdefault(name, new_slot(table, key))
    table.mixed_keys |= slot.key is not key and identity(slot.key) != identity(key)
    return slot


def get(run: Run, table: Table, slot: Slot) -> Value:
    before_reading(run, table)
    return run.memory.read(slot.value)


def held(run: Run, table: Table, slot: Slot) -> Value:
    """The value of a slot that is known to be filled."""
    return one_of(
        [case for case in cases_of(get(run, table, slot)) if case[1] is not ABSENT] or [(True, None)]
    )


def lacking(value: Value) -> Truth:
    return any_of(test for test, case in cases_of(value) if case is ABSENT)


def put(run: Run, table: Table, slot: Slot, value: Value) -> None:
    before_writing(run, table)
    slot.used = True
    table.symbolic_keys |= not is_plain(slot.key)
    if (new := terms.given(lacking(run.memory.peek(slot.value)), run.guard)) is not False:
        value = _as_spare(run, table, slot, value) if new is True else value
        run.when(new, lambda: _add(run, table, slot))
    run.memory.write(slot.value, value)


def _add(run: Run, table: Table, slot: Slot) -> None:
    memory = run.memory
    memory.write(table.keys_changed, None)
    if table.kind in SETS and (table.deletes or table.shared):
        # What was removed leaves a mark in its place, and that displaces the next to want the place.
        others = (x.used and not is_small(x.key) for x in table.slots.values())
        if slot.key in run.heap.removed or (table.deletes and is_small(slot.key) and any(others)):
            run.heap.forget_set_order()
    if table.kind not in DICTS:
        return
    if (depth := next((i for i, start in enumerate(memory.loops) if start > table.born), None)) is None:
        memory.write(slot.since, memory.now())
        return
    # Unless keys are deleted, a key is added once, so every round that adds it means the same time.
    start, why = memory.loops[depth], "depends on the order of a dict that a loop over the agents filled"
    name, marks = (
        (object(), run.marks) if table.deletes else ((slot, start), ORDER | memory.loop_marks(depth))
    )
    memory.write(slot.since, run.named(name, marks, why, int, start, start + LOOP_TICKS))


def _as_spare(run: Run, table: Table, slot: Slot, value: Value) -> Value:
    """Make the empty container that any round of a loop puts under a new key one and the same object.

    A key is new only once, so at most one of those rounds really happens. The spare object is as old
    as the dict, which lets the loop follow it from round to round, as in `groups[key].append(agent)`.
    """
    loop = run.memory.loops[-1] if run.memory.loops else 0
    if (
        table.born >= loop
        or table.deletes
        or not (isinstance(value, List | Table) and _is_blank(value, loop))
    ):
        return value
    run.memory.read(slot.value)  # A later round must find that the key is new no more.
    if slot.spare is None and type(value) is Table:
        slot.spare = new_table(run, value.kind, value.factory, table.born)
    slot.spare = slot.spare or new_list(run, _EMPTY, value.kind, table.born)
    if slot.spare.kind is not value.kind or _factory_code(slot.spare) != _factory_code(value):
        return value
    for cell in cells_of(value):
        run.memory.write(cell, run.memory.peek(cell))  # So any iterator that watches the old cells declines.
    if value.guard == run.guard:
        value.__dict__ = slot.spare.__dict__
    else:
        value.retired = True  # As in `setdefault`, it is the spare for some profiles only.
    return slot.spare


def _is_blank(value: List | Table, loop: int) -> bool:
    """Whether an object is new in this round and empty, and just like the one that another round makes."""
    if value.born < loop or value.shared or value.fixed:
        return False
    if type(value) is List:
        return not value.cell.head.older and not value.cell.head.value.entries
    is_lasting = is_plain(value.factory) or (type(value.factory) is Closure and value.factory.settled < loop)
    return not value.slots and not value.by_agent.head.older and is_lasting


def _factory_code(value: List | Table) -> Hashable:
    factory = value.factory if type(value) is Table else None
    return (factory.node, factory.settled) if type(factory) is Closure else identity(factory)


def remove(run: Run, table: Table, slot: Slot) -> None:
    before_writing(run, table)
    if slot.spare and any(start > table.born for start in run.memory.loops):
        run.decline("both adds and removes lists in a dict, in a loop over the agents")
    table.deletes = True
    if table.kind in SETS:
        if len({is_small(other.key) for other in table.slots.values() if other.used}) > 1:
            run.heap.forget_set_order()
        if is_small(slot.key) and slot.key not in run.heap.removed:
            run.heap.removed.add(slot.key)
            run.heap.discoveries.append(0)
    run.memory.read(slot.value)
    run.memory.write(table.keys_changed, None)
    run.memory.write(slot.value, ABSENT)


def occupied(run: Run, table: Table) -> list[tuple[Truth, Slot]]:
    before_reading(run, table)
    run.memory.read(table.keys_changed)
    if table.mixed_keys:
        run.decline("uses keys that are equal but of different types, such as 1 and 1.0")
    found = ((terms.negation(lacking(get(run, table, slot))), slot) for slot in list(table.slots.values()))
    return [(test, slot) for test, slot in found if test is not False]


def members(run: Run, table: Table) -> Series:
    """The keys in any order. None stands for the index of an agent."""
    keys = [Entry(test, slot.key) for test, slot in occupied(run, table)]
    return Series(keys + [Entry(entry.weight, None) for entry in run.memory.read(table.by_agent).entries])


def slots_in_order(run: Run, table: Table) -> Series:
    found = occupied(run, table)
    if table.kind in SETS:
        ever_held = [slot.key for slot in table.slots.values() if slot.used]
        return set_order(run, [Entry(test, slot) for test, slot in found], ever_held)
    entries = []
    for test, slot in found:
        # The initial 0 shows only where the key is missing.
        times = [case for case in cases_of(run.memory.read(slot.since)) if identity(case[1]) != 0]
        entries.append(Entry(test, slot, (0, as_term(one_of(times or [(True, 0)])))))
    return settled(entries)


def set_order(run: Run, entries: list[Entry], ever_held: Iterable[Value]) -> Series:
    """A set's entries in their order, if that is known. `is_small` says when it is."""
    if run.heap.sets_ascend and all(map(is_small, ever_held)):
        return Series(sorted(entries, key=lambda entry: int(getattr(entry.value, "key", entry.value))))  # type: ignore[arg-type]
    return Series(entries) if len(entries) < 2 else shuffled(run, entries, "depends on the order of a set")


def shuffled(run: Run, entries: Iterable[Entry], why: str) -> Series:
    """The entries in an order of which nothing is known."""
    return Series(entry._replace(key=(0, run.fresh(why, int))) for entry in entries)


def note_set_order(run: Run, value: Any) -> None:
    """Look at the sets that CPython has made."""
    if type(value) in SETS and all(map(is_small, value)):
        if list(value) != sorted(value):
            run.heap.forget_set_order()
    elif type(value) in SETS or isinstance(value, tuple):
        for part in value:
            note_set_order(run, part)


def settled(entries: list[Entry]) -> Series:
    """Entries with keys as a series, which has no keys if their bounds alone fix the order."""
    keys = [[as_term(part) for part in entry.key] for entry in entries]
    if all(e.single for e in entries) and all(
        type(x) in (Term, int, float, bool) for key in keys for x in key
    ):
        spans = [list(map(terms.bounds, key)) for key in keys]
        order = sorted(range(len(entries)), key=spans.__getitem__)
        if all(_surely_before(spans[a], spans[b]) for a, b in itertools.pairwise(order)):
            return Series(entries[place]._replace(key=()) for place in order)
    return Series(entries)


def _surely_before(one: list[tuple[float, float]], other: list[tuple[float, float]]) -> bool:
    for (low, high), (least, most) in zip(one, other, strict=False):
        if high < least:
            return True
        if not low == high == least == most or math.isnan(low):
            return False
    return True


def as_it_stands(run: Run, value: Value) -> Observed:
    """What is claimed of a value that may change later.

    A round of a loop over the agents does not see what the other rounds add, and a stale object has been
    changed under another name. Reading either is checked, but of their content nothing is claimed.
    """
    if type(value) is Choice and isinstance(value.cases[0][1], Mutable) and not run.memory.loops:
        return Choice([(test, as_it_stands(run, case)) for test, case in value.cases])  # type: ignore[misc]
    if not isinstance(value, Mutable) or run.memory.loops or is_stale(run, value) is not False:
        return value
    if type(value) is List:
        return Contents(value.kind, run.memory.peek(value.cell))
    is_simple = not (value.symbolic_keys or value.mixed_keys or run.memory.peek(value.by_agent).entries)
    if not (is_simple and is_keyed(value) and len(value.slots) <= _MOST_OBSERVED_KEYS):
        return value
    pairs = ((slot.key, run.memory.peek(slot.value)) for slot in value.slots.values() if slot.used)
    entries = (Entry(terms.negation(lacking(x)), key if value.kind in SETS else (key, x)) for key, x in pairs)
    return Contents(value.kind, Series(entries))


def borrowed(run: Run, value: Any) -> Value:
    """The value for an object that outlives the call, such as a module-level table. It cannot be changed."""
    if type(value) in (int, str, bool, float) or value is None:
        return value
    if id(value) not in run.heap.borrowed:
        note_set_order(run, value)
        made = converted(run, value, lambda part: borrowed(run, part), born=0)
        run.heap.borrowed[id(value)] = value, made
        if isinstance(made, Mutable):
            made.fixed = "changes an object that outlives the call. Keep all state in local variables"
    return run.heap.borrowed[id(value)][1]


def converted(run: Run, value: Any, inner: Callable[[Any], Value], born: int | None = None) -> Value:
    """A real list, dict or set as one of ours. Any other object stands for itself."""
    kind: Any = type(value)
    if isinstance(value, tuple):
        parts = list(map(inner, value))
        return value if all(a is b for a, b in zip(parts, value, strict=True)) else tuple.__new__(kind, parts)
    if kind is list or (kind is collections.deque and value.maxlen is None):
        return new_list(run, Series.of(map(inner, value)), kind, born)
    # A proxy hides the type of what it shows, which might make up missing keys.
    if kind is set or (kind in DICTS and (kind is not types.MappingProxyType or type(value.copy()) is dict)):
        table = new_table(run, kind, getattr(value, "default_factory", None), born)
        for place, key in enumerate(value, -len(value)):
            table.slots[key] = new_slot(table, key, kind is set or inner(value[key]), place, used=True)
        return table
    changing = (Iterator, list, set, bytearray, collections.deque, *DICTS)
    if isinstance(value, changing) and not isinstance(value, io.IOBase):
        run.decline(f"uses a {kind.__name__} that the prover cannot follow. Use a plain list, dict or set")
    return value
