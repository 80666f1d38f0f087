"""Values on their way out of a loop over the agents: copies of its objects, new names for its unknowns."""

import math
from collections.abc import Callable, Container
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import PER_ITEM, Substitution, Term
from ..values.kinds import (
    Choice,
    Copy,
    Entry,
    List,
    Mutable,
    Range,
    Series,
    Stream,
    Table,
    Value,
    Varied,
    View,
)
from ..values.markers import DICTS, LOST, Marker
from ..values.merging import any_one_of
from ..values.questions import is_function, is_plain
from . import containers

Picks = Callable[[Mutable], bool]
MANY = "changes an object that stands for one of each of many agents. Build a new one"


def mapped(value: Value, change: Callable[[Value], Value], *, into_varied: bool = True) -> Value:
    """A value with `change` applied to each term, and to each object of the prover's, that it holds."""

    def walk(part: Any) -> Any:
        kind = type(part)
        if isinstance(part, tuple):
            return part if is_plain(part) else tuple.__new__(kind, map(walk, part))
        if kind is Choice:
            return any_one_of([(walk(test), walk(each)) for test, each in part.cases])
        if kind is Series:
            return Series(map(walk, part.entries))
        if kind is slice:
            return slice(*walk((part.start, part.stop, part.step)))
        if kind is Range:
            return Range(walk(part.series))
        if kind is Varied:
            return Varied(walk(part.value)) if into_varied else part
        if kind is Copy:
            part = Copy(part.kind, walk(part.content), part.keys, part.factory, walk(part.order))
        return part if is_plain(part) else change(part)

    return walk(value)


def parts_of(value: Value) -> list[Value]:
    """The terms and the objects of the prover's that a value holds."""
    found: list[Value] = []
    mapped(value, lambda part: found.append(part) or part)  # type: ignore[func-returns-value]
    return found


def marks_in(value: Value) -> int:
    return terms.marks_of(parts_of(value))


def has_copies(value: Value) -> bool:
    return Copy in map(type, parts_of(value))


def frozen(
    run: Run, value: Value, since: int, changed: Container[object], also: Picks = lambda _: False
) -> Value:
    """A value with a `Copy` of each object that was made after some time, or that `also` picks.

    Older objects are the same in every round. Whatever else a round made and cannot be copied is `LOST`.
    So is a shared object, if the cell that tells which of its type was changed is among the `changed`.
    """
    peek = run.memory.peek

    def copy(part: Value) -> Value:
        if not isinstance(part, List | Table):
            born = part.table.born if type(part) is View else getattr(part, "born", math.inf)
            return part if type(part) in (Term, Marker, Copy) or born <= since else LOST
        if part.born <= since and not also(part):
            return part
        may_be_stale = part.shared and containers.writer(run, part.kind) in changed
        if may_be_stale or containers.is_stale(run, part) is not False:
            return LOST
        if type(part) is List:
            return Copy(part.kind, frozen(run, peek(part.cell), since, changed))
        is_simple = not (part.symbolic_keys or peek(part.by_agent).entries or part.mixed_keys)
        if not is_simple or frozen(run, part.factory, since, changed) is LOST:
            return LOST
        slots = [slot for slot in part.slots.values() if slot.used]
        content = tuple(frozen(run, peek(slot.value), since, changed) for slot in slots)
        order = tuple(peek(slot.since) for slot in slots)
        return Copy(part.kind, content, tuple(slot.key for slot in slots), part.factory, order)

    return mapped(value, copy)


def thawed(run: Run, value: Value, born: int, fixed: str = "") -> Value:
    """A value with a new shared object for each copy."""

    def make(part: Value) -> Value:
        if type(part) is Copy:
            containers.share(part := _object(run, part, born))
            part.fixed = fixed
        return part

    return mapped(value, make, into_varied=False)


def _object(run: Run, copy: Copy, born: int) -> List | Table:
    if copy.keys is None:
        return containers.new_list(run, copy.content, copy.kind, born)
    table = containers.new_table(run, copy.kind, copy.factory, born)
    why, earliest = "depends on the order of a dict that a loop over the agents made", -containers.LOOP_TICKS
    order = copy.order or [run.fresh(why, int, earliest, -1) if copy.kind in DICTS else 0 for _ in copy.keys]
    for key, value, since in zip(copy.keys, copy.content, order, strict=True):
        table.slots[key] = containers.new_slot(table, key, value, since, used=True)
    return table


def renaming(run: Run, marks: int, replace: Callable[[Term], Value]) -> Substitution:
    """Replaces the unknowns that have some marks, and keeps what is known about them."""
    origins, agents = run.unknowns.origins, run.unknowns.agents

    def rename(old: Term) -> Value:
        if type(new := replace(old)) is Term and new.op == "unknown":
            if old.data in origins:
                origins.setdefault(new.data, origins[old.data])
            if old in agents:
                agents[new] = agents[old]
        return new

    return Substitution(rename, marks)


def renamed(value: Value, substitution: Substitution, *, into_varied: bool = True) -> Value:
    return mapped(value, substitution, into_varied=into_varied)


def apart(run: Run, value: Value, *, keep_agents: bool) -> Value:
    """A varied value whose copies have nothing to do with those of any other."""

    def new(old: Term) -> Term:
        return old if keep_agents and _is_own_index(run, old) else terms.like(old, object(), old.marks)

    return Varied(renamed(value.value, renaming(run, PER_ITEM, new))) if type(value) is Varied else value


def _is_own_index(run: Run, term: Term) -> bool:
    return term in run.unknowns.agents and term.data == ("agent", run.unknowns.agents[term])


def item(run: Run, entry: Entry, loop: int | None = None) -> Value:
    """The value of any one copy of an entry. `loop` is the start of a loop over all agents, in its rounds."""
    if type(entry.value) is not Varied:
        return entry.value

    def new(old: Term) -> Term:
        term = terms.like(old, object(), run.marks | (old.marks & (terms.USES_T | terms.USES_U)))
        if loop is not None and _is_own_index(run, old):
            run.unknowns.own_agents[term] = loop
        return term

    value = renamed(entry.value.value, renaming(run, PER_ITEM, new), into_varied=False)
    return thawed(run, value, run.memory.now(), MANY)


def objects_in(run: Run, value: Value) -> list[Value]:
    """The objects of the prover's that a value holds, at any depth."""
    found: dict[int, Value] = {}
    waiting = parts_of(value)
    while waiting:
        if type(part := waiting.pop()) is not Term and id(part) not in found:
            found[id(part)] = part
            cells = containers.cells_of(part) if isinstance(part, Mutable) else ()
            waiting += parts_of(tuple(map(run.memory.peek, cells)))
            if type(part) is Table:
                waiting += parts_of((part.factory, *(slot.key for slot in part.slots.values())))
    return list(found.values())


def forbid_changes(run: Run, value: Value, why: str, *, shared: bool = False) -> list[Mutable]:
    """Fix every object in a value, and give those that were free. With `shared`, forget which they are."""
    parts = objects_in(run, value)
    if any(type(part) in (Stream, View) or (shared and is_function(part)) for part in parts):
        run.decline("keeps an iterator, a view or a function in a cache, a heap or what a generator gives")
    free = [part for part in parts if isinstance(part, Mutable) and not part.fixed]
    for part in free:
        part.fixed = why
        if shared:
            containers.share(part)
    return list(free)
