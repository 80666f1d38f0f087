"""Values that outlast a round of a loop, in a form that covers every round.

A shape turns each such value into a row of terms, its leaves, and builds a value from any row. So
unknown leaves stand for whatever any number of rounds has left.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from .. import terms
from ..machine.run import Run
from ..terms import Number, Truth, Whole, any_of, both, kind_of, negation
from ..values.kinds import Copy, Entry, Range, Series, Value, Varied
from ..values.markers import ABSENT, NUMBERS, Marker
from ..values.merging import any_one_of, folded, identity, scaled
from ..values.questions import cases_of, is_plain
from .copies import marks_in

# Bounds widen along a short ladder, so that the search for a shape ends.
_INTEGER_BOUNDS = (-math.inf, -1, 0, 1, math.inf)
# Adding a small float to one of these bounds does not change it, so a running total stays within them.
_FLOAT_BOUNDS = (-math.inf, -1e100, -1e40, 0.0, 1e40, 1e100, math.inf)

Leaf = Callable[..., Any]
"""`leaf(kind, low, high, nan)` gives the next leaf of a row."""


class Shapeless(Exception):
    """No shape covers the values."""


class Form(Protocol):
    """One way for a value to look. `leaves(_FILLER)` fills in for a value of another form."""

    def accepts(self, value: Value) -> bool: ...
    def leaves(self, value: Value) -> list[Number]: ...
    def build(self, run: Run, leaf: Leaf) -> Value: ...


@dataclass(frozen=True)
class Shape:
    forms: tuple[Form, ...]

    def leaves(self, value: Value) -> list[Number]:
        """For each form but the last whether the value has it, and then the leaves of each form."""
        groups: list[list[tuple[Truth, Any]]] = [[] for _ in self.forms]
        for test, case in [] if value is _FILLER else cases_of(value):
            if (place := next((i for i, form in enumerate(self.forms) if form.accepts(case)), None)) is None:
                raise Shapeless
            groups[place].append((test, case))
        row: list[Number] = [any_of(test for test, _ in group) for group in groups[:-1]]
        for form, group in zip(self.forms, groups, strict=True):
            rows = [(test, form.leaves(case)) for test, case in group]
            if len(group) < sum(map(len, groups)) or not group:
                rows.append((True, form.leaves(_FILLER)))
            row += folded(rows, lambda test, yes, no: list(map(partial(terms.choose, test), yes, no)))
        return row

    def build(self, run: Run, leaf: Leaf) -> Value:
        tests: list[Truth] = []
        none: Truth = True
        for _ in self.forms[:-1]:
            tests.append(both(none, this := leaf(bool)))
            none = both(none, negation(this))
        forms = zip([*tests, none], self.forms, strict=True)
        return any_one_of([(test, form.build(run, leaf)) for test, form in forms])


_FILLER = Marker("a value of another form")


@dataclass(frozen=True)
class _Fixed:
    name: Hashable
    value: Value = field(compare=False)

    def accepts(self, value: Value) -> bool:
        return identity(value) == self.name

    def leaves(self, value: Value) -> list[Number]:
        return []

    def build(self, run: Run, leaf: Leaf) -> Value:
        return self.value


@dataclass(frozen=True)
class _Number:
    kind: type
    low: float
    high: float
    nan: bool

    def accepts(self, value: Value) -> bool:
        return kind_of(value) is self.kind and _is_finite(value)

    def leaves(self, value: Any) -> list[Number]:
        return [self.kind(max(self.low, min(self.high, 0))) if value is _FILLER else value]

    def build(self, run: Run, leaf: Leaf) -> Value:
        return leaf(self.kind, self.low, self.high, self.nan)


@dataclass(frozen=True)
class _Parts:
    """A tuple, a series of known length, or a copy of a list, table or instance."""

    label: Hashable
    keys: tuple[Value, ...]
    parts: tuple[Shape, ...]
    sample: Any = field(compare=False)

    def accepts(self, value: Value) -> bool:
        return _label(value) == self.label

    def leaves(self, value: Value) -> list[Number]:
        parts = [_FILLER] * len(self.parts) if value is _FILLER else _parts(value, self.keys)
        return [leaf for shape, part in zip(self.parts, parts, strict=True) for leaf in shape.leaves(part)]

    def build(self, run: Run, leaf: Leaf) -> Value:
        parts, sample = [shape.build(run, leaf) for shape in self.parts], self.sample
        if type(sample) is not Copy:
            return Series.of(parts) if type(sample) is Series else tuple.__new__(type(sample), parts)
        if sample.keys is None:
            return Copy(sample.kind, parts[0])
        return Copy(sample.kind, tuple(parts), self.keys, sample.factory)


@dataclass(frozen=True)
class _Tally:
    """A series of fixed values, with a weight for each."""

    names: tuple[Hashable, ...]
    repeats: bool
    shuffled: bool
    values: tuple[Value, ...] = field(compare=False)

    def accepts(self, value: Value) -> bool:
        return type(value) is Series

    def leaves(self, value: Value) -> list[Number]:
        weights: dict[Hashable, list[Any]] = {name: [] for name in self.names}
        for weight, each in _spread(value) if type(value) is Series else ():
            weights[identity(each)].append(weight)
        return [terms.total(map(terms.as_whole, x)) if self.repeats else any_of(x) for x in weights.values()]

    def build(self, run: Run, leaf: Leaf) -> Value:
        why = "depends on the order of a list that a loop over the agents changed"
        form = (int, 0) if self.repeats else (bool,)
        return Series(
            Entry(leaf(*form), x, (0, run.fresh(why, int)) if self.shuffled else ()) for x in self.values
        )


def _spread(series: Series) -> Iterator[tuple[Whole, Value]]:
    return ((scaled(e.weight, test), case) for e in series.entries for test, case in cases_of(e.value))


def _is_finite(value: Value) -> bool:
    return type(value) is not float or math.isfinite(value)


def _label(value: Value) -> Hashable:
    if type(value) in (Range, Varied, slice) and not is_plain(value):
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


def shape_of(values: list[Value], varying: int) -> Shape:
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
            x.items is None or len(x.entries) != len(cases[0].entries) for x in cases
        ):
            forms.append(_tally(cases, varying))
        else:
            every_key = [key for case in cases for key in getattr(case, "keys", None) or ()]
            if len(keys := tuple(dict.fromkeys(every_key))) < len(set(map(identity, every_key))):
                raise Shapeless  # Equal keys differ, as 1 and 1.0 do.
            columns = zip(*(_parts(case, keys) for case in cases), strict=True)
            forms.append(_Parts(label, keys, tuple(shape_of(list(x), varying) for x in columns), cases[0]))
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
    repeats = not all(series.single for series in cases) or any(len(set(row)) < len(row) for row in rows)
    shuffled = any(series.keyed for series in cases) or any(row != sorted(row) for row in rows)
    return _Tally(tuple(values), repeats, shuffled, tuple(values.values()))
