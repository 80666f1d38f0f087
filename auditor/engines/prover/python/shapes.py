"""Values that outlast a round of a loop, in a form that covers every round.

A shape turns each such value into a row of terms, its leaves, and builds a value from any row. So
unknown leaves stand for whatever any number of rounds has left.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from . import terms
from .containers import DICTS, LOOP_TICKS, List, Mutable, Slot, Table, View
from .machine import Cell, fresh, run
from .terms import PER_ITEM, Substitution, Symbolic, Term, Truth, any_of, both, kind_of, negation
from .values import (
    ABSENT,
    LOST,
    NUMBERS,
    Choice,
    Entry,
    Marker,
    Range,
    Series,
    Varied,
    cases_of,
    folded,
    identity,
    is_plain,
    one_of,
    scaled,
)

_INTEGER_BOUNDS = (-math.inf, -1, 0, 1, math.inf)
# Adding a small float to one of these bounds does not change it, so a running total stays within them.
_FLOAT_BOUNDS = (-math.inf, -1e100, -1e40, 0.0, 1e40, 1e100, math.inf)


class Shapeless(Exception):
    """No shape covers the values."""


@dataclass(frozen=True, eq=False)
class Copy(Symbolic):
    """A list, table or instance as it stood. `content` is a series, or a tuple of values for `keys`."""

    kind: type
    content: Any
    keys: tuple[Any, ...] | None = None
    factory: Any = None
    order: tuple[Any, ...] | None = None
    """When each key was added, if that is known."""


def frozen(value: Any, since: int, also: Callable[[Mutable], bool] = lambda _: False) -> Any:
    """A value with a `Copy` of each object that was made after some time, or that `also` picks."""

    def copy(part: Any) -> Any:
        if isinstance(part, Mutable):
            if part.born <= since and not also(part):
                return part
            if part.is_stale() is not False:
                return LOST
            if type(part) is List:
                return Copy(part.kind, frozen(part.cell.peek(), since))
            assert type(part) is Table
            slots = [slot for slot in part.slots.values() if slot.used]
            if (
                part.symbolic_keys
                or part.by_agent.peek().entries
                or part.mixed_keys
                or frozen(part.factory, since) is LOST
            ):
                return LOST
            content = tuple(frozen(slot.value.peek(), since) for slot in slots)
            order = tuple(slot.since.peek() for slot in slots)
            return Copy(part.kind, content, tuple(slot.key for slot in slots), part.factory, order)
        if type(part) is View:
            return part if part.table.born <= since else LOST
        return (
            part if type(part) in (Term, Marker, Copy) or getattr(part, "born", math.inf) <= since else LOST
        )

    return mapped(value, copy)


def mapped(value: Any, change: Callable[[Any], Any], *, into_varied: bool = True) -> Any:
    """A value with `change` applied to each term, and to each object of the prover's, that it holds."""

    def walk(part: Any) -> Any:
        kind = type(part)
        if isinstance(part, tuple):
            return part if is_plain(part) else tuple.__new__(kind, map(walk, part))
        if kind is Choice:
            cases = [(walk(test), walk(each)) for test, each in part.cases]
            return one_of([case for case in cases if case[0] is not False] or cases[:1])
        if kind is Series:
            return Series(map(walk, part.entries))
        if kind is Range:
            return Range(walk(part.series))
        if kind is Varied:
            return Varied(walk(part.value)) if into_varied else part
        if kind is Copy:
            part = Copy(part.kind, walk(part.content), part.keys, part.factory, walk(part.order))
        return change(part) if isinstance(part, Symbolic) else part

    return walk(value)


def marks_in(value: Any) -> int:
    found = [0]

    def look(part: Any) -> Any:
        found[0] |= part.marks if type(part) is Term else 0
        return part

    mapped(value, look)
    return found[0]


def parts_of(value: Any) -> list[Any]:
    """The terms and the objects of the prover's that a value holds."""
    found: list[Any] = []
    mapped(value, lambda part: found.append(part) or part)  # type: ignore[func-returns-value]
    return found


def has_copies(value: Any) -> bool:
    return Copy in map(type, parts_of(value))


def thawed(value: Any, born: int, name: Hashable, fixed: str = "") -> Any:
    """A value with a shared object for each copy. Those made under one name are the same from round to round."""
    made: list[Mutable] = []

    def make(part: Any) -> Any:
        if type(part) is not Copy:
            return part
        made.append(_object(part, born))
        made[-1].fixed, made[-1].shared = fixed, (name, len(made))
        return made[-1]

    return mapped(value, make, into_varied=False)


MANY = "changes an object that stands for one of each of many agents. Build a new one"


def _object(copy: Copy, born: int) -> Mutable:
    if copy.keys is None:
        return List(copy.content, copy.kind, born)
    table = Table(copy.kind, copy.factory, born)
    why = "depends on the order of a dict that a loop over the agents made"
    order = copy.order or [fresh(why, int, -LOOP_TICKS, -1) if copy.kind in DICTS else 0 for _ in copy.keys]
    for key, value, since in zip(copy.keys, copy.content, order, strict=True):
        table.slots[key] = Slot(key, Cell(value, born), Cell(since, born), True)
    return table


def renaming(marks: int, replace: Callable[[Term], Term]) -> Substitution:
    def rename(old: Term) -> Term:
        new = replace(old)
        if type(new) is Term and new.op == "unknown":
            if old.data in run.origins:
                run.origins.setdefault(new.data, run.origins[old.data])
            if old in run.agents:
                run.agents[new] = run.agents[old]
        return new

    return Substitution(rename, marks)


def renamed(value: Any, substitution: Substitution, *, into_varied: bool = True) -> Any:
    return mapped(
        value, lambda part: substitution(part) if type(part) is Term else part, into_varied=into_varied
    )


def apart(value: Any, *, keep_agents: bool) -> Any:
    """A varied value whose copies have nothing to do with those of any other."""

    def new(old: Term) -> Term:
        return old if keep_agents and _is_own_index(old) else terms.like(old, object(), old.marks)

    return Varied(renamed(value.value, renaming(PER_ITEM, new))) if type(value) is Varied else value


def _is_own_index(term: Term) -> bool:
    return term in run.agents and term.data == ("agent", run.agents[term])


def one_copy(varied: Varied, loop: int | None = None) -> Any:
    """`loop` is the start of a loop over all the agents, if this is the item of one of its rounds."""

    def new(old: Term) -> Term:
        term = terms.like(old, object(), terms.ORDER | run.loop_marks())
        if loop is not None and _is_own_index(old):
            run.own_agents[term] = loop
        return term

    anew = renaming(PER_ITEM, new)
    return thawed(renamed(varied.value, anew, into_varied=False), run.now(), object(), MANY)


class Form(Protocol):
    """One way for a value to look. `leaves(_FILLER)` fills in for a value of another form."""

    def accepts(self, value: Any) -> bool: ...
    def leaves(self, value: Any) -> list[Any]: ...
    def build(self, leaf: Callable[..., Any]) -> Any: ...


@dataclass(frozen=True)
class Shape:
    forms: tuple[Form, ...]

    def leaves(self, value: Any) -> list[Any]:
        """For each form but the last whether the value has it, and then the leaves of each form."""
        groups: list[list[tuple[Truth, Any]]] = [[] for _ in self.forms]
        for test, case in [] if value is _FILLER else cases_of(value):
            if (place := next((i for i, form in enumerate(self.forms) if form.accepts(case)), None)) is None:
                raise Shapeless
            groups[place].append((test, case))
        row = [any_of(test for test, _ in group) for group in groups[:-1]]
        for form, group in zip(self.forms, groups, strict=True):
            rows = [(test, form.leaves(case)) for test, case in group]
            if len(group) < sum(map(len, groups)) or not group:
                rows.append((True, form.leaves(_FILLER)))
            row += folded(
                rows, lambda test, yes, no: [terms.choose(test, a, b) for a, b in zip(yes, no, strict=True)]
            )
        return row

    def build(self, leaf: Callable[..., Any]) -> Any:
        """A value from `leaf(kind, low, high, nan)`, which is asked for each leaf in turn."""
        tests, none = [], True
        for _ in self.forms[:-1]:
            tests.append(both(none, this := leaf(bool)))
            none = both(none, negation(this))  # type: ignore[assignment]
        cases = [(test, form.build(leaf)) for test, form in zip([*tests, none], self.forms, strict=True)]
        return one_of([case for case in cases if case[0] is not False] or cases[:1])


_FILLER = Marker("a value of another form")


@dataclass(frozen=True)
class _Fixed:
    name: Hashable
    value: Any = field(compare=False)

    def accepts(self, value: Any) -> bool:
        return identity(value) == self.name

    def leaves(self, value: Any) -> list[Any]:
        return []

    def build(self, leaf: Callable[..., Any]) -> Any:
        return self.value


@dataclass(frozen=True)
class _Number:
    kind: type
    low: Any
    high: Any
    nan: bool

    def accepts(self, value: Any) -> bool:
        return kind_of(value) is self.kind and _is_finite(value)

    def leaves(self, value: Any) -> list[Any]:
        return [self.kind(max(self.low, min(self.high, 0))) if value is _FILLER else value]

    def build(self, leaf: Callable[..., Any]) -> Any:
        return leaf(self.kind, self.low, self.high, self.nan)


@dataclass(frozen=True)
class _Parts:
    """A tuple, a series of known length, or a copy of a list, table or instance."""

    label: Hashable
    keys: tuple[Any, ...]
    parts: tuple[Shape, ...]
    sample: Any = field(compare=False)

    def accepts(self, value: Any) -> bool:
        return _label(value) == self.label

    def leaves(self, value: Any) -> list[Any]:
        parts = [_FILLER] * len(self.parts) if value is _FILLER else _parts(value, self.keys)
        return [leaf for shape, part in zip(self.parts, parts, strict=True) for leaf in shape.leaves(part)]

    def build(self, leaf: Callable[..., Any]) -> Any:
        parts, sample = [shape.build(leaf) for shape in self.parts], self.sample
        if type(sample) is not Copy:
            return Series.of(parts) if type(sample) is Series else tuple.__new__(type(sample), parts)
        return (
            Copy(sample.kind, parts[0])
            if sample.keys is None
            else Copy(sample.kind, tuple(parts), self.keys, sample.factory)
        )


@dataclass(frozen=True)
class _Tally:
    """A series of fixed values, with a weight for each."""

    names: tuple[Hashable, ...]
    repeats: bool
    shuffled: bool
    values: tuple[Any, ...] = field(compare=False)

    def accepts(self, value: Any) -> bool:
        return type(value) is Series

    def leaves(self, value: Any) -> list[Any]:
        weights: dict[Hashable, list[Any]] = {name: [] for name in self.names}
        for weight, each in () if value is _FILLER else _spread(value):
            weights[identity(each)].append(weight)
        return [
            terms.total(map(terms.as_whole, each)) if self.repeats else any_of(each)
            for each in weights.values()
        ]

    def build(self, leaf: Callable[..., Any]) -> Any:
        why = "depends on the order of a list that a loop over the agents changed"
        return Series(
            Entry(
                leaf(int, 0) if self.repeats else leaf(bool),
                value,
                (0, fresh(why, int)) if self.shuffled else (),
            )
            for value in self.values
        )


def _spread(series: Series) -> Iterator[tuple[Any, Any]]:
    return ((scaled(e.weight, test), case) for e in series.entries for test, case in cases_of(e.value))


def _is_finite(value: Any) -> bool:
    return type(value) is not float or math.isfinite(value)


def _label(value: Any) -> Hashable:
    if type(value) in (Range, Varied):
        raise Shapeless
    if type(value) is Copy:
        return Copy, value.kind, value.keys is None, identity(value.factory)
    if type(value) is Series:
        return Series
    if isinstance(value, tuple) and not is_plain(value):
        return type(value), len(value)
    return kind_of(value) if kind_of(value) in NUMBERS and _is_finite(value) else None


def _parts(value: Any, keys: tuple[Any, ...]) -> list[Any]:
    if type(value) is not Copy:
        return [entry.value for entry in value.entries] if type(value) is Series else list(value)
    if value.keys is None:
        return [value.content]
    content = dict(zip(value.keys, value.content, strict=True))
    return [content.get(key, ABSENT) for key in keys]


def shape_of(values: list[Any], varying: int) -> Shape:
    """A shape that covers some values. `varying` marks the terms that differ from round to round."""
    groups: dict[Hashable, dict[Hashable, Any]] = {}
    for value in values:
        for _, case in cases_of(value):
            groups.setdefault(_label(case), {}).setdefault(identity(case), case)
    forms: list[Form] = []
    for label, group in groups.items():
        cases = list(group.values())
        if label is None or (label in NUMBERS and len(cases) == 1 and not marks_in(cases[0]) & varying):
            forms += [_Fixed(name, case) for name, case in group.items()]
        elif label in NUMBERS:
            forms.append(_number(label, [*cases, *[0] * (len(groups) > 1)]))
        elif label is Series and any(
            each.items is None or len(each.entries) != len(cases[0].entries) for each in cases
        ):
            forms.append(_tally(cases, varying))
        else:
            keys = tuple(dict.fromkeys(key for case in cases for key in getattr(case, "keys", None) or ()))
            columns = zip(*(_parts(case, keys) for case in cases), strict=True)
            forms.append(
                _Parts(label, keys, tuple(shape_of(list(column), varying) for column in columns), cases[0])
            )
    return Shape(tuple(forms))


def _number(kind: type, numbers: list[Any]) -> _Number:
    if kind is bool:
        return _Number(bool, 0, 1, False)
    ladder = _FLOAT_BOUNDS if kind is float else _INTEGER_BOUNDS
    low, high = min(terms.bounds(each)[0] for each in numbers), max(terms.bounds(each)[1] for each in numbers)
    ends = max(end for end in ladder if end <= low), min(end for end in ladder if end >= high)
    return _Number(kind, *ends, any(map(terms.may_be_nan, numbers)))


def _tally(cases: list[Series], varying: int) -> _Tally:
    values = {identity(each): each for series in cases for _, each in _spread(series)}
    if any(type(each) in (Copy, Varied) or marks_in(each) & varying for each in values.values()):
        raise Shapeless
    place = {name: index for index, name in enumerate(values)}
    rows = [[place[identity(each)] for _, each in _spread(series)] for series in cases]
    repeats = any(
        not series.single or len(set(row)) < len(row) for series, row in zip(cases, rows, strict=True)
    )
    shuffled = any(series.keyed or row != sorted(row) for series, row in zip(cases, rows, strict=True))
    return _Tally(tuple(values), repeats, shuffled, tuple(values.values()))
