"""One value for several, of which a test picks one. That is what keeps a run from branching into paths."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from .. import terms
from ..terms import Symbolic, Term, Truth, Whole, any_of, both, kind_of, negation
from .classes import is_record
from .kinds import Cases, Choice, Entry, Series, T, Value, Varied
from .markers import NUMBERS
from .questions import cases_of, is_plain, is_truth

MOST_PLAIN_NUMBERS = 64
"""Goods, places and bit masks stay plain cases. With more values than this, a number becomes a term."""

A = TypeVar("A")


def identity(value: Any) -> Hashable:
    """A key that two values share only if no code can tell them apart, short of `is`."""
    kind: Any = type(value)
    if kind is int or kind is Term or kind is str or value is None:
        return value
    if isinstance(value, tuple | frozenset) and not getattr(value, "__dict__", None):
        return kind, (frozenset if isinstance(value, frozenset) else tuple)(map(identity, value))
    if kind in (bool, float, Fraction, range) and value == value:  # A container tells two NaNs apart.
        return kind, repr(value)
    if kind is Choice:
        return kind, tuple((test, identity(each)) for test, each in value.cases)
    if kind is Series:
        return kind, tuple(map(identity, value.entries))
    if isinstance(value, Symbolic):
        return kind, id(getattr(value, "__dict__", value))  # Two containers may share one state.
    if is_record(kind) and hasattr(value, "__dict__"):
        return kind, identity(tuple(vars(value).items()))
    return kind, id(value)


def outline(series: Series) -> Hashable:
    """Two series with one outline have their copies at the same places."""
    return tuple((identity(entry.weight), identity(entry.key)) for entry in series.entries)


def by_value(
    pairs: Iterable[tuple[A, T]], name: Callable[[T], Hashable] = identity
) -> list[tuple[list[A], T]]:
    """Each distinct value, with all that it was paired with."""
    groups: dict[Hashable, tuple[list[A], T]] = {}
    for first, value in pairs:
        groups.setdefault(name(value), ([], value))[0].append(first)
    return list(groups.values())


def scaled(weight: Whole, factor: Whole) -> Whole:
    if is_truth(weight) and is_truth(factor):
        return both(weight, factor)
    return terms.times(terms.as_whole(weight), terms.as_whole(factor))


def merge(test: Truth, yes: Value, no: Value) -> Value:
    if yes is no or type(test) is not Term:
        return yes if test is not False else no
    return one_of([(test, yes), (negation(test), no)])


def any_one_of(cases: Cases) -> Value:
    """`one_of` those that can occur. If none can, the value is never used."""
    return one_of([case for case in cases if case[0] is not False] or cases[:1] or [(True, None)])


def one_of(cases: Cases) -> Value:
    """One value for several, of whose tests exactly one is true. Values of one form merge part by part."""
    if len(cases) == 1:
        return cases[0][1]
    groups: dict[Hashable, list[tuple[Truth, Value]]] = {}
    for test, value in cases:
        groups.setdefault(_form(value), []).append((test, value))
    if Choice in groups:
        # A choice's tests may all be false, or several true, where that choice is not in use.
        return any_one_of([(both(test, inner), x) for test, value in cases for inner, x in cases_of(value)])
    merged = [case for form, group in groups.items() for case in _merged(form, group)]
    return merged[0][1] if len(merged) == 1 else Choice(tuple(merged))


def _form(value: Value) -> Hashable:
    kind = kind_of(value)
    if kind in NUMBERS and not (type(value) is float and not math.isfinite(value)):
        return kind
    if isinstance(value, tuple):
        return None if is_plain(value) else (kind, len(value))
    return kind if kind in (Choice, Series) else None


def _merged(form: Hashable, group: list[tuple[Truth, Any]]) -> Cases:
    cases = [(any_of(tests), value) for tests, value in by_value(group, id if form is Series else identity)]
    if form is None or len(cases) == 1:
        return cases
    test = any_of(test for test, _ in cases)
    if isinstance(form, tuple):
        parts = (one_of([(test, value[place]) for test, value in cases]) for place in range(form[1]))
        return [(test, tuple.__new__(form[0], parts))]
    if form is Series:
        # Lists of agents stay apart, so that each keeps the outline by which it is known.
        apart = any(not series.single and outline(series) != outline(cases[0][1]) for _, series in cases)
        return cases if apart else [(test, joined(cases))]
    if form is not bool and len(cases) <= MOST_PLAIN_NUMBERS and all(type(v) is not Term for _, v in cases):
        return cases
    return [(test, folded(cases, terms.choose))]


def folded(cases: Sequence[tuple[Truth, T]], combine: Callable[[Truth, T, T], T]) -> T:
    """The value of the first case whose test is true, or else that of the last."""
    value = cases[-1][1]
    for test, other in reversed(cases[:-1]):
        value = combine(test, other, value)
    return value


def as_term(value: Value) -> Value:
    """A choice among integers as one term. Any other value is left as it is."""
    if type(value) is Choice and all(kind_of(each) is int for _, each in value.cases):
        return folded(value.cases, terms.choose)
    return value


def interleaved(test: Truth, yes: Series, no: Series) -> Series:
    """One series for two. It shares the entries that they share, so that it stays short.

    The entries of each side keep their order, and those of the other side have the weight 0 there.
    """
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
        weights = [
            e.weight if one.single and other.single else terms.as_whole(e.weight) for e in (one, other)
        ]
        return Entry(terms.choose(test, *weights), merge(test, one.value, other.value), one.key)

    def only_if(test: Truth, entries: list[Entry]) -> list[Entry]:
        return [entry._replace(weight=scaled(entry.weight, test)) for entry in entries]

    if len(ours) == len(theirs) and all(
        identity((one.weight, one.key)) == identity((other.weight, other.key))
        and Varied not in (type(one.value), type(other.value))
        for one, other in zip(ours, theirs, strict=True)
    ):
        return Series([*merged, *map(join, ours, theirs)])
    names, start = [identity(entry[1:]) for entry in theirs], 0
    for entry in ours:
        if (wanted := identity(entry[1:])) in names[start:]:
            place = names.index(wanted, start)
            merged += [*only_if(negation(test), theirs[start:place]), join(entry, theirs[place])]
            start = place + 1
        else:
            merged += only_if(test, [entry])
    return Series(merged + only_if(negation(test), theirs[start:]))


def joined(cases: Sequence[tuple[Truth, Any]]) -> Series:
    """One series for several. The longest is the base, since the others are often parts of it."""
    return folded(sorted(cases, key=lambda case: len(case[1].entries)), interleaved)


def spent(test: Truth, yes: Value, no: Value) -> Value:
    """Merges the states of an iterator, and so marks the cells that reading one changes."""
    return merge(test, yes, no)


def timed(test: Truth, yes: Value, no: Value) -> Value:
    """Merges the times at which a key was added, and so marks the cells that hold a dict's order."""
    return merge(test, yes, no)
