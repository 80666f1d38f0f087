"""Looking up and storing the keys of dicts and sets."""

import collections
import operator
from collections.abc import Callable
from typing import Any

from . import calls, comparisons, concrete, ordering, sequences, shapes, terms
from .containers import DICTS, Mutable, Slot, Stream, Table, View, lacking
from .machine import branch, decline, each, fail, fresh, run, split
from .terms import Term, Truth, any_of, both, negation
from .values import ABSENT, OPAQUE, TEXT, Choice, Entry, Series, Varied, is_plain, merge

_BY_AGENT = (
    "keeps a dict or set by the index of an agent, other than by filling it in one loop over all of them"
)


def check_hashable(key: Any) -> None:
    if type(key) is Choice:
        each(key, check_hashable)
    elif isinstance(key, tuple | Series):
        sequences.iterate(key, check_hashable)
    elif (
        key is OPAQUE
        or key is TEXT
        or type(key) in (Stream, View)
        or calls.user_method(key, "__hash__")
        or (calls.is_function(key) and not is_plain(key))
    ):
        decline("uses a key whose hash the prover cannot follow")
    elif calls.type_of(key).__hash__ is None:
        fail(TypeError)
    elif (fields := calls.comparable(key, operator.eq)) is not key:
        check_hashable(fields)


def _at(table: Table, key: Any, work: Callable[[Slot], Any]) -> Any:
    """Do some work at the slot that has the key, or that would have it."""
    if type(key) is not int or table.symbolic_keys:
        if type(key) is Choice:
            return each(key, lambda case: _at(table, case, work))
        if not (is_plain(key) and concrete.is_immutable(key)):
            check_hashable(key)
        if not is_plain(key):
            try:
                cases = concrete.Handover(ask_solver=False).cases(key)
            except concrete.NotConcrete:
                pass
            else:
                return split(cases, lambda case: _at(table, case, work))
            if any(isinstance(x, Mutable) and (x.shared or run.loops) for x in shapes.parts_of(key)):
                decline(
                    "uses an object as a key, in or after a loop over the agents. Use a number or a tuple"
                )
        if table.symbolic_keys or not is_plain(key):
            held = table.occupied()
            hits = [
                (branch(test, lambda: comparisons.same_item(slot.key, key), lambda: False), slot)
                for test, slot in held
            ]
            return split([*hits, (negation(any_of(test for test, _ in hits)), table.slot(key))], work)
    return work(table.slot(key))


def _agents(table: Table) -> Series:
    """The pairs of an agent's index and its value."""
    return table.by_agent.read()


def members(owner: Table | View) -> Series:
    """The keys in any order."""
    table = owner.table if isinstance(owner, View) else owner
    return Series(
        [
            *(Entry(test, slot.key) for test, slot in table.occupied()),
            *(Entry(e.weight, None) for e in _agents(table).entries),
        ]
    )


def find(table: Table, key: Any) -> Any:
    """The value at a key, or `ABSENT`."""
    if not (agents := _agents(table)).entries:
        return _at(table, key, table.get)
    if type(key) is not Term or key not in run.agents or table.occupied():
        decline(_BY_AGENT)
    value: Any = ABSENT
    for entry in agents.entries:
        index, held = sequences.item(entry)
        if run.agents[index] == run.agents[key]:
            everyone = terms.equal(entry.weight, run.problem.counts[run.agents[key]])
            there = both(entry.present, everyone)
            if shapes.marks_in(entry.weight) & terms.ORDER:
                there = both(entry.present, terms.either(everyone, fresh(ordering.BY_ORDER)))
            value = merge(there, held, value)
    return value


def has(table: Table, key: Any) -> Truth:
    if table.kind not in DICTS:
        key = each(
            key,
            lambda case: of_members(case, frozenset) if type(case) is Table and case.kind is set else case,
        )
    return negation(lacking(find(table, key)))


def item(table: Table, key: Any) -> Any:
    def missing() -> Any:
        if table.factory is None:
            return 0 if table.kind is collections.Counter else fail(KeyError)
        store(table, key, value := calls.call(table.factory))
        return value

    if type(key) is Choice:
        return each(key, lambda case: item(table, case))
    return each(find(table, key), lambda value: missing() if value is ABSENT else value)


def store(table: Table, key: Any, value: Any) -> None:
    def put(slot: Slot) -> None:
        if (
            shapes.marks_in(slot.key)
            & run.loop_marks()
            & ~run.loop_marks(sum(start < table.born for start in run.loops))
        ):
            decline("uses a key that differs from one round of a loop over the agents to the next")
        table.put(slot, value)

    if type(key) is Term and key in run.own_agents and run.own_agents[key] == run.loops[-1] > table.born:
        # Each agent has a round of their own, so their key is new unless that round has stored it.
        if (
            table.occupied()
            or table.by_agent.peek().entries
            or any(start > table.born for start in run.loops[:-1])
        ):
            decline(_BY_AGENT)
        table.before_writing()
        table.by_agent.write(Series.of([(key, value)]))
    elif _agents(table).entries:
        decline(_BY_AGENT)
    else:
        _at(table, key, put)


def discard(table: Table, key: Any) -> None:
    if _agents(table).entries:
        decline(_BY_AGENT)
    _at(table, key, lambda slot: branch(negation(lacking(table.get(slot))), lambda: table.remove(slot)))


def of_members(values: Any, kind: type) -> Any:
    """A set or a frozenset. A frozenset with few cases becomes a choice among plain ones."""
    table = Table(kind)
    if type(values) is Table and values.kind in (set, frozenset) and (agents := _agents(values)).entries:
        table.by_agent.write(agents)
        return table
    series = (
        members(values)
        if type(values) is Table and values.kind in (set, frozenset)
        else sequences.series_of(values)
    )
    if sequences.is_varied(series):
        sequences.over(series, lambda member: store(table, member, True))
    else:
        for weight, member in sequences.grouped((entry.weight, entry.value) for entry in series.entries):
            branch(Entry(weight, None).present, lambda: store(table, member, True))
    return table


def as_frozenset(table: Table) -> Any:
    try:
        return split(concrete.Handover(1024, ask_solver=False).cases(table), lambda members: members)
    except concrete.NotConcrete:
        return table


def view_of_agents(view: View) -> Series:
    def part(pair: Any) -> Any:
        return pair if view.part == "items" else pair[view.part == "values"]

    pairs = _agents(view.table).entries
    if any(type(entry.value) is not Varied for entry in pairs):
        decline("reads a dict or set of agents' indices in the loop that fills it")
    entries = [entry._replace(value=Varied(part(entry.value.value))) for entry in pairs]
    entries = [
        e
        if shapes.marks_in(e.value) & terms.PER_ITEM or shapes.has_copies(e.value)
        else e._replace(value=e.value.value)
        for e in entries
    ]
    if view.table.kind not in DICTS:
        entries = [entry._replace(key=(0, fresh("depends on the order of a set", int))) for entry in entries]
    if view.table.occupied():
        decline(_BY_AGENT)
    return Series(entries)
