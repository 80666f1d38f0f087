"""The values of a mechanism that runs on every profile at once, and how two of them merge.

A value is plain (any immutable Python object), a `Term`, a tuple of values, or one of the classes here.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from . import terms
from .terms import Symbolic, Term, Truth, Whole, any_of, both, kind_of, negation

NUMBERS = (bool, int, float, Fraction)
MOST_PLAIN_NUMBERS = 64
"""Goods, places and bit masks stay plain cases. With more values than this, a number becomes a term."""

Cases = Sequence[tuple[Truth, Any]]
Binary = Callable[[Any, Any], Any]


@dataclass(frozen=True, eq=False)
class Marker(Symbolic):
    name: str


ABSENT = Marker("nothing")
"""What an unbound variable or a missing key holds."""
OPAQUE = Marker("the result of code that the prover cannot see into")
TEXT = Marker("text that is made from counts")
LOST = Marker("a function or iterator that was made in a loop over the agents")


@dataclass(frozen=True, eq=False)
class Choice(Symbolic):
    """One of several values. Wherever the choice is in use, exactly one of the tests is true."""

    cases: Cases


@dataclass(frozen=True, eq=False)
class Varied(Symbolic):
    """The value of an entry whose copies differ: each has its own values for the `PER_ITEM` unknowns."""

    value: Any


class Entry(NamedTuple):
    """`weight` copies of a value. The weight is a truth value where there is at most one."""

    weight: Truth | Whole
    value: Any
    key: tuple[Any, ...] = ()

    @property
    def single(self) -> bool:
        return kind_of(self.weight) is bool

    @property
    def present(self) -> Truth:
        return self.weight if self.single else terms.at_least(self.weight, 1)  # type: ignore[return-value]


class Series(Symbolic):
    """A sequence whose length or order depends on the profile. As a value, it is a tuple.

    Without keys, the entries stand in the order listed. With keys, which are tuples of numbers that
    start with a plain one, they stand in the order of the keys, and then as listed. A key places only
    the first copy of an entry: the others may stand anywhere after it.
    """

    __slots__ = ("entries",)

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = tuple(entry for entry in entries if type(entry.weight) is Term or entry.weight)

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Series":
        return cls(Entry(True, value) for value in values)

    @property
    def keyed(self) -> bool:
        return bool(self.entries and self.entries[0].key)

    @property
    def single(self) -> bool:
        return all(entry.single for entry in self.entries)

    @property
    def items(self) -> tuple[Any, ...] | None:
        """The values, if their number and order are the same for every profile."""
        if self.keyed or any(entry.weight is not True for entry in self.entries):
            return None
        return tuple(entry.value for entry in self.entries)

    @property
    def length(self) -> Whole:
        return terms.total(terms.as_whole(entry.weight) for entry in self.entries)

    @property
    def nonempty(self) -> Truth:
        return any_of(entry.present for entry in self.entries)

    def as_tuple(self) -> Any:
        return self if (items := self.items) is None else items

    def followed_by(self, other: "Series") -> "Series":
        joined = Series()
        if not (self.entries and other.entries and (self.keyed or other.keyed)):
            joined.entries = self.entries + other.entries
            return joined
        ours, theirs = self.with_keys(), other.with_keys()
        shift = 1 + max(entry.key[0] for entry in ours) - min(entry.key[0] for entry in theirs)
        return Series(
            [*ours, *(entry._replace(key=(entry.key[0] + shift, *entry.key[1:])) for entry in theirs)]
        )

    def with_keys(self) -> Sequence[Entry]:
        return self.entries if self.keyed else [e._replace(key=(i,)) for i, e in enumerate(self.entries)]

    def outline(self) -> Hashable:
        """Two series with one outline have their copies at the same places."""
        return tuple((identity(entry.weight), identity(entry.key)) for entry in self.entries)


@dataclass(frozen=True, eq=False)
class Range(Symbolic):
    """A range whose ends depend on the profile."""

    series: Series


def scaled(weight: Truth | Whole, factor: Truth | Whole) -> Truth | Whole:
    if kind_of(weight) is bool and kind_of(factor) is bool:
        return both(weight, factor)  # type: ignore[arg-type]
    return terms.times(terms.as_whole(weight), terms.as_whole(factor))


def is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(type(each) is int or is_plain(each) for each in value)
    if type(value) is slice:
        return is_plain((value.start, value.stop, value.step))
    return not isinstance(value, Symbolic)


def is_number(value: Any) -> bool:
    return type(value) is Term or type(value) in NUMBERS


def cases_of(value: Any) -> Cases:
    return value.cases if type(value) is Choice else [(True, value)]


def identity(value: Any) -> Hashable:
    """A key that two values share only if no code can tell them apart, short of `is`."""
    kind: Any = type(value)
    if kind is int or kind is Term or kind is str or value is None:
        return value
    if isinstance(value, tuple | frozenset):
        return kind, (frozenset if isinstance(value, frozenset) else tuple)(map(identity, value))
    if kind in (bool, float, Fraction, range):
        return kind, repr(value)
    if kind is Choice:
        return kind, tuple((test, identity(each)) for test, each in value.cases)
    if kind is Series:
        return kind, tuple(map(identity, value.entries))
    if isinstance(value, Symbolic):
        return kind, id(getattr(value, "__dict__", value))  # Two containers may share one state.
    frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False) and hasattr(
        value, "__dict__"
    )
    return kind, identity(tuple(vars(value).items())) if frozen and kind.__eq__ is not object.__eq__ else id(
        value
    )


def merge(test: Truth, yes: Any, no: Any) -> Any:
    if yes is no or type(test) is not Term:
        return yes if test is not False else no
    return one_of([(test, yes), (negation(test), no)])


def one_of(cases: Cases) -> Any:
    """One value for several, of whose tests exactly one is true. Values of one form merge part by part."""
    if len(cases) == 1:
        return cases[0][1]
    groups: dict[Hashable, list[tuple[Truth, Any]]] = {}
    for test, value in cases:
        groups.setdefault(_form(value), []).append((test, value))
    if Choice in groups:
        # A choice's tests may all be false, or several true, where that choice is not in use.
        flat = [(both(test, inner), each) for test, value in cases for inner, each in cases_of(value)]
        return one_of([case for case in flat if case[0] is not False] or flat[:1])
    merged: list[tuple[Truth, Any]] = []
    for form, group in groups.items():
        merged += _merged(form, group)
    return merged[0][1] if len(merged) == 1 else Choice(tuple(merged))


def _form(value: Any) -> Hashable:
    kind = kind_of(value)
    if kind in NUMBERS and not (type(value) is float and not math.isfinite(value)):
        return kind
    if isinstance(value, tuple):
        return None if is_plain(value) else (kind, len(value))
    return kind if kind in (Choice, Series) else None


def _merged(form: Hashable, group: list[tuple[Truth, Any]]) -> Cases:
    alike: dict[Hashable, tuple[list[Truth], Any]] = {}
    for test, value in group:
        name = id(value) if form is Series else identity(value)
        alike.setdefault(name, ([], value))[0].append(test)
    cases = [(any_of(tests), value) for tests, value in alike.values()]
    if form is None or len(cases) == 1:
        return cases
    test = any_of(test for test, _ in cases)
    if isinstance(form, tuple):
        parts = (one_of([(test, value[place]) for test, value in cases]) for place in range(form[1]))
        return [(test, tuple.__new__(form[0], parts))]
    if form is Series:
        apart = [case for case in cases if not case[1].single and case[1].outline() != cases[0][1].outline()]
        return cases if apart else [(test, joined(cases))]
    if form is not bool and len(cases) <= MOST_PLAIN_NUMBERS and all(type(v) is not Term for _, v in cases):
        return cases
    return [(test, folded(cases, terms.choose))]


def folded(cases: Cases, combine: Callable[[Truth, Any, Any], Any]) -> Any:
    value = cases[-1][1]
    for test, other in reversed(cases[:-1]):
        value = combine(test, other, value)
    return value


def as_term(value: Any) -> Any:
    """A choice among integers as one term. Any other value is left as it is."""
    if type(value) is Choice and all(kind_of(each) is int for _, each in value.cases):
        return folded(value.cases, terms.choose)
    return value


def interleaved(test: Truth, yes: Series, no: Series) -> Series:
    """One series for two. It shares the entries that they share, so that it stays short."""
    if yes is no:
        return yes
    ours, theirs = list(yes.entries), list(no.entries)
    if yes.keyed != no.keyed:
        ours, theirs = list(yes.with_keys()), list(no.with_keys())
    shared = 0
    while shared < min(len(ours), len(theirs)) and ours[shared] is theirs[shared]:
        shared += 1
    merged, ours, theirs = ours[:shared], ours[shared:], theirs[shared:]

    def join(one: Entry, other: Entry) -> Entry:
        weights = (one.weight, other.weight)
        weight = terms.choose(
            test, *(weights if one.single and other.single else map(terms.as_whole, weights))
        )
        return Entry(weight, merge(test, one.value, other.value), one.key)

    def name(entry: Entry) -> Hashable:
        return identity(entry.value), identity(entry.key)

    if len(ours) == len(theirs) and all(
        identity((one.weight, one.key)) == identity((other.weight, other.key))
        and Varied not in (type(one.value), type(other.value))
        for one, other in zip(ours, theirs, strict=True)
    ):
        return Series([*merged, *map(join, ours, theirs)])
    names, start = list(map(name, theirs)), 0
    for entry in ours:
        if (wanted := name(entry)) in names[start:]:
            place = names.index(wanted, start)
            merged += [*only_if(negation(test), theirs[start:place]), join(entry, theirs[place])]
            start = place + 1
        else:
            merged += only_if(test, [entry])
    merged += only_if(negation(test), theirs[start:])
    return Series(merged)


def joined(cases: Cases) -> Series:
    """One series for several. The longest is the base, since the others are often parts of it."""
    return folded(sorted(cases, key=lambda case: len(case[1].entries)), interleaved)


def only_if(test: Truth, entries: Iterable[Entry]) -> list[Entry]:
    return [entry._replace(weight=scaled(entry.weight, test)) for entry in entries]
