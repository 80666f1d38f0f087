"""The mutable objects of a run: lists, dicts and sets, instances of the user's classes, and iterators."""

import collections
import io
import itertools
import math
import types
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from . import terms
from .machine import Cell, branch, decline, decline_if, fresh, named, run, spent
from .observations import Contents
from .terms import ORDER, Symbolic, Term, Truth, any_of
from .values import ABSENT, Entry, Series, as_term, cases_of, identity, interleaved, is_plain, merge, one_of

DICTS = (dict, collections.defaultdict, collections.Counter, collections.OrderedDict, types.MappingProxyType)
SETS = (set, frozenset)
LOOP_TICKS = 10**6
"""The time that a loop sets aside for the keys that it adds to dicts, whose order is not known."""
_MOST_OBSERVED_KEYS = 32


class Mutable(Symbolic):
    """Two of these are the same object if they share their `__dict__`."""

    def __init__(self, kind: type, born: int | None = None) -> None:
        self.kind = kind
        self.born = run.now() if born is None else born
        self.guard = run.guard if born is None else frozenset()
        self.fixed = ""
        """Why it may not be changed, if it may not."""
        self.shared: Hashable = None
        """Set if it may be another name for some other shared object, or stand for several objects.

        A loop over the agents copies objects, and a cache is taken to make them anew, so which are the same is
        lost. That cannot be noticed while nobody asks with `is` or by a key, and while no shared object is read
        after another of its type has been changed.
        """
        self.retired = False
        """Whether another object has taken its place, for some profiles only."""

    @property
    def _writer(self) -> Cell:
        return run.writers.setdefault(self.kind, Cell(None, 0))

    def is_stale(self) -> Truth:
        """Whether it may have been changed under another name."""
        if self.retired or self.shared is None:
            return self.retired
        return any_of(test for test, last in cases_of(self._writer.read()) if last not in (None, self.shared))

    def before_reading(self) -> None:
        decline_if(
            self.is_stale(), "changes an object that a loop over the agents may have given two names. Copy it"
        )

    def before_writing(self) -> None:
        if self.fixed:
            decline(self.fixed)
        self.before_reading()
        if self.shared is not None:
            self._writer.write(self.shared)


class List(Mutable):
    """A list or a deque."""

    def __init__(self, content: Series | None = None, kind: type = list, born: int | None = None) -> None:
        super().__init__(kind, born)
        self.cell = Cell(content or Series(), self.born, self.guard)
        self.cell.combine, self.cell.gathers = interleaved, True
        self.heap: Cell | None = None
        """Whether the last change was one of `heapq`'s, once there has been any."""

    def before_writing(self) -> None:
        super().before_writing()
        if self.heap:
            self.heap.write(False)

    def read(self) -> Series:
        self.before_reading()
        return self.cell.read()

    def write(self, content: Series) -> None:
        self.before_writing()
        self.cell.read()  # Only `extend` may pass for a write that does not look at the list.
        self.cell.write(content)

    def extend(self, more: Series) -> None:
        self.before_writing()
        self.cell.write(self.cell.peek().followed_by(more))

    def append(self, value: Any) -> None:
        self.extend(Series.of([value]))


@dataclass(eq=False)
class Slot:
    key: Any
    value: Cell
    since: Cell
    """When the key was added, which gives a dict its order."""
    used: bool = False
    """Whether it was ever filled. A look-up makes a slot too, so that a loop can tell what was read."""
    spare: Mutable | None = None

    def __post_init__(self) -> None:
        self.since.combine = timed


def timed(test: Truth, yes: Any, no: Any) -> Any:
    """Merges the times at which a key was added, and so marks the cells that hold a dict's order."""
    return merge(test, yes, no)


class Table(Mutable):
    """A dict, a set (whose values are all True), or the attributes of an instance."""

    def __init__(self, kind: type, factory: Any = None, born: int | None = None) -> None:
        super().__init__(kind, born)
        self.factory = factory
        self.slots: dict[Hashable, Slot] = {}
        self.keys_changed = Cell(None, self.born)
        self.by_agent = Cell(Series(), self.born)
        """The pairs of key and value, where the keys are the indices of agents."""
        self.by_agent.combine = interleaved
        self.by_agent.gathers = self.keys_changed.gathers = True
        self.deletes = False
        self.symbolic_keys = False
        self.mixed_keys = False
        """Whether equal keys of different types, such as 1 and 1.0, have met, so that either may be held."""

    def slot(self, key: Any) -> Slot:
        name = key if is_plain(key) else (Slot, identity(key))
        if name not in self.slots:
            self.slots[name] = Slot(key, Cell(ABSENT, self.born, self.guard), Cell(0, self.born, self.guard))
        slot = self.slots[name]
        if slot.key is not key and identity(slot.key) != identity(key):
            self.mixed_keys = True
        return slot

    def get(self, slot: Slot) -> Any:
        self.before_reading()
        return slot.value.read()

    def held(self, slot: Slot) -> Any:
        """The value of a slot that is known to be filled."""
        return one_of([case for case in cases_of(self.get(slot)) if case[1] is not ABSENT] or [(True, None)])

    def put(self, slot: Slot, value: Any) -> None:
        self.before_writing()
        slot.used = True
        self.symbolic_keys |= not is_plain(slot.key)
        if (new := terms.given(lacking(slot.value.peek()), run.guard)) is not False:
            value = self._as_spare(slot, value) if new is True else value
            branch(new, lambda: self._add(slot))
        slot.value.write(value)

    def _add(self, slot: Slot) -> None:
        self.keys_changed.write(None)
        if (
            self.kind in SETS
            and (self.deletes or self.shared)
            and is_small(slot.key)
            and slot.key in run.removed
        ):
            forget_set_order()
        if self.kind not in DICTS:
            return
        depth = next((depth for depth, start in enumerate(run.loops) if start > self.born), None)
        if depth is None:
            slot.since.write(run.now())
            return
        start, why = run.loops[depth], "depends on the order of a dict that a loop over the agents filled"
        form = int, start, start + LOOP_TICKS
        slot.since.write(
            fresh(why, *form)
            if self.deletes
            else named((slot, start), ORDER | run.loop_marks(depth), why, *form)
        )

    def _as_spare(self, slot: Slot, value: Any) -> Any:
        """Make the empty container that any round of a loop puts under a new key one and the same object.

        A key is new only once, so at most one of those rounds really happens. The shared object is as old
        as the dict, which lets the loop follow it from round to round, as in `groups[key].append(agent)`.
        """
        if not (run.loops and self.born < run.loops[-1] and not self.deletes and _is_new_and_empty(value)):
            return value
        slot.value.read()  # A later round must find that the key is new no more.
        factory = getattr(value, "factory", None)
        slot.spare = slot.spare or (
            Table(value.kind, factory, self.born)
            if type(value) is Table
            else List(None, value.kind, self.born)
        )
        if slot.spare.kind is not value.kind or _code(getattr(slot.spare, "factory", None)) != _code(factory):
            return value
        if value.guard == run.guard:
            value.__dict__ = slot.spare.__dict__
        else:
            # As in `setdefault`, it is the spare for some profiles only, so its old names are of no more use.
            value.retired = True
        return slot.spare

    def remove(self, slot: Slot) -> None:
        self.before_writing()
        if slot.spare and any(start > self.born for start in run.loops):
            decline("both adds and removes lists in a dict, in a loop over the agents")
        self.deletes = True
        if self.kind in SETS:
            small = [is_small(other.key) for other in self.slots.values() if other.used]
            if any(small) and not all(small):
                forget_set_order()
            if is_small(slot.key) and slot.key not in run.removed:
                run.removed.add(slot.key)
                run.discoveries.append(0)
        slot.value.read()
        self.keys_changed.write(None)
        slot.value.write(ABSENT)

    def occupied(self) -> list[tuple[Truth, Slot]]:
        self.keys_changed.read()
        if self.mixed_keys:
            decline("uses keys that are equal but of different types, such as 1 and 1.0")
        found = ((terms.negation(lacking(self.get(slot))), slot) for slot in list(self.slots.values()))
        return [(test, slot) for test, slot in found if test is not False]

    def in_order(self) -> Series:
        """The slots, in the order of iteration."""
        found = self.occupied()
        if self.kind in SETS:
            return set_order(
                [Entry(test, slot) for test, slot in found],
                [slot.key for slot in self.slots.values() if slot.used],
            )
        entries = []
        for test, slot in found:
            # The initial 0 shows only where the key is missing.
            times = [case for case in cases_of(slot.since.read()) if type(case[1]) is Term or case[1]] or [
                (True, 0)
            ]
            entries.append(Entry(test, slot, (0, as_term(one_of(times)))))
        return settled(entries)


def _is_new_and_empty(value: Any) -> bool:
    if type(value) not in (List, Table) or value.born < run.loops[-1] or value.shared or value.fixed:
        return False
    if type(value) is List:
        return not value.cell.head.older and not value.cell.head.value.entries
    return not value.slots and not value.by_agent.head.older and _is_lasting(value.factory)


def _code(factory: Any) -> Hashable:
    return getattr(factory, "node", None) or identity(factory)


def _is_lasting(factory: Any) -> bool:
    """Whether a defaultdict's factory does the same whichever round of a loop made it."""
    return is_plain(factory) or (
        getattr(factory, "scope", None) is not None
        and factory.scope.born < run.loops[-1]
        and not factory.defaults
    )


def lacking(value: Any) -> Truth:
    return any_of(test for test, case in cases_of(value) if case is ABSENT)


def is_small(member: Any) -> bool:
    """Each of the integers 0 to 7 has a bucket of its own, so CPython reads a set of them in ascending order.

    One can land in another's bucket if it is added again after its removal, or if a larger member, which may
    be removed later, has taken its own. Copies keep such a layout, so after either no set's order is known.
    """
    return type(member) is int and 0 <= member < 8


def forget_set_order() -> None:
    if run.sets_ascend:
        run.sets_ascend = False
        run.discoveries.append(0)


def note_set_order(value: Any) -> None:
    """Look at the sets that CPython has made."""
    if type(value) in SETS and all(map(is_small, value)):
        if list(value) != sorted(value):
            forget_set_order()
    elif type(value) in SETS or isinstance(value, tuple):
        for part in value:
            note_set_order(part)


def set_order(entries: list[Entry], ever_held: Iterable[Any]) -> Series:
    """A set's entries in their order, if that is known."""
    if run.sets_ascend and all(map(is_small, ever_held)):
        return Series(sorted(entries, key=lambda entry: getattr(entry.value, "key", entry.value)))
    if len(entries) < 2:
        return Series(entries)
    return Series(entry._replace(key=(0, fresh("depends on the order of a set", int))) for entry in entries)


def settled(entries: list[Entry]) -> Series:
    """Entries with keys as a series, which has no keys if their bounds alone fix the order."""
    spans = (
        [[terms.bounds(as_term(part)) for part in entry.key] for entry in entries]
        if all(type(as_term(part)) in (Term, int, float, bool) for entry in entries for part in entry.key)
        else None
    )
    if spans is not None and all(entry.single for entry in entries):
        order = sorted(range(len(entries)), key=spans.__getitem__)
        if all(_surely_before(spans[a], spans[b]) for a, b in itertools.pairwise(order)):
            return Series(entries[place]._replace(key=()) for place in order)
    return Series(entries)


def _surely_before(one: list[tuple[Any, Any]], other: list[tuple[Any, Any]]) -> bool:
    for (low, high), (least, most) in zip(one, other, strict=False):
        if high < least:
            return True
        if not low == high == least == most or math.isnan(low):
            return False
    return True


@dataclass(frozen=True, eq=False)
class View(Symbolic):
    """What `keys()`, `values()` or `items()` gives."""

    table: Table
    part: str


Consumer = Callable[[Any], Any]
HALF_READ = object()


class Stream(Symbolic):
    """An iterator. Its state is the series that is left, or a function that hands each item to a consumer."""

    def __init__(
        self, state: Series | Callable[[Consumer], Any], check: Callable[[], None] = lambda: None
    ) -> None:
        self.state = Cell(state)
        self.born = self.state.born
        self.state.combine = spent
        self.check = check
        """Declines if what the series was read from has changed since."""


def as_it_stands(value: Any) -> Any:
    """What is claimed of a value that may change later.

    A round of a loop over the agents does not see what the other rounds add, and a shared object may
    have been changed under another name. Reading either is checked, but of their content nothing is claimed.
    """
    if not isinstance(value, Mutable) or run.loops or value.shared or value.retired:
        return value
    if isinstance(value, List):
        return Contents(value.kind, value.cell.peek())
    assert isinstance(value, Table)
    is_simple = not (value.symbolic_keys or value.mixed_keys or value.by_agent.peek().entries)
    if not (is_simple and value.kind in (*DICTS, *SETS) and len(value.slots) <= _MOST_OBSERVED_KEYS):
        return value
    held = ((slot.key, slot.value.peek()) for slot in value.slots.values() if slot.used)
    entries = (Entry(terms.negation(lacking(x)), key if value.kind in SETS else (key, x)) for key, x in held)
    return Contents(value.kind, Series(entries))


def borrowed(value: Any) -> Any:
    """The value for an object that outlives the call, such as a module-level table. It cannot be changed."""
    if type(value) in (int, str, bool, float) or value is None:
        return value
    if id(value) not in run.borrowed:
        note_set_order(value)
        run.borrowed[id(value)] = value, converted(value, borrowed, born=0)
        if isinstance(made := run.borrowed[id(value)][1], Mutable):
            made.fixed = "changes an object that outlives the call. Keep all state in local variables"
    return run.borrowed[id(value)][1]


def converted(value: Any, inner: Callable[[Any], Any], born: int | None = None) -> Any:
    """A real list, dict or set as one of ours. Any other object stands for itself."""
    kind: Any = type(value)
    if isinstance(value, tuple):
        parts = list(map(inner, value))
        return value if all(a is b for a, b in zip(parts, value, strict=True)) else tuple.__new__(kind, parts)
    if kind is list or (kind is collections.deque and value.maxlen is None):
        return List(Series.of(map(inner, value)), kind, born)
    if kind is set or (kind in DICTS and (kind is not types.MappingProxyType or type(value.copy()) is dict)):
        table = Table(kind, getattr(value, "default_factory", None), born)
        for place, key in enumerate(value, -len(value)):
            table.slots[key] = Slot(
                key, Cell(kind is set or inner(value[key]), table.born), Cell(place, table.born), True
            )
        return table
    if not isinstance(value, io.IOBase) and isinstance(
        value, Iterator | list | dict | set | bytearray | collections.deque | types.MappingProxyType
    ):
        decline(f"uses a {kind.__name__} that the prover cannot follow. Use a plain list, dict or set")
    return value
