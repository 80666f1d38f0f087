"""Where the items of a series stand: the first of them, indices and slices."""

import itertools
import operator
from collections.abc import Callable, Hashable, Sequence

from .. import terms
from ..machine.run import Run
from ..terms import (
    ORDER,
    Term,
    Truth,
    Whole,
    all_of,
    any_of,
    at_least,
    both,
    choose,
    either,
    minus,
    negation,
    plus,
)
from ..values.kinds import Entry, Series, Value
from ..values.merging import identity, merge, one_of, outline
from ..values.questions import cases_of, is_truth
from .copies import item
from .weights import BY_ORDER

FEW = 6
"""So many items in an order that depends on the profile can be taken place by place."""
_MOST_PLACES = 32


def scan(
    run: Run, candidates: Sequence[tuple[Truth, Value]], beats: Callable[[Value, Value], Truth]
) -> tuple[list[Truth], Value]:
    """Keep the best key so far, as `min` does. Gives whether each candidate wins, and the best key."""
    seen: Truth = False
    later: Truth = True
    best, takes, winners = None, [], []
    for present, key in candidates:
        run.tick()
        take = present
        if seen is not False:
            wins = run.branch(both(present, seen), lambda: beats(key, best), lambda: False)
            known = frozenset(
                x for each in (present, seen) if type(each) is Term for x in terms.conjuncts(each)
            )
            take = both(present, either(negation(seen), terms.given(wins, known)))
        best = key if seen is False else merge(take, key, best)
        seen = either(seen, present)
        takes.append(take)
    for take in reversed(takes):
        winners.append(both(take, later))
        later = both(later, negation(take))
    return winners[::-1], best


def firsts(run: Run, entries: Sequence[Entry], among: Sequence[Truth] | None = None) -> list[Truth]:
    """For each entry, whether it comes first of those that are there, or of those `among` picks."""
    among = among or [entry.present for entry in entries]
    if not any(entry.key for entry in entries):
        return list(map(both, among, itertools.accumulate([True, *map(negation, among)], both)))

    def is_before(a: Value, b: Value) -> Truth:
        return before if is_truth(before := run.call(operator.lt, a, b)) else run.decline(BY_ORDER)

    width = max(len(entry.key) for entry in entries)
    places = [place for place, test in enumerate(among) if test is not False]
    keys = [(among[i], (*entries[i].key, *[0] * (width - len(entries[i].key)))) for i in places]
    winners = dict(zip(places, scan(run, keys, is_before)[0], strict=True))
    return [winners.get(place, False) for place in range(len(entries))]


def picked(run: Run, tests: Sequence[Truth], entries: Sequence[Entry]) -> Value:
    cases = [
        (test, item(run, entry)) for test, entry in zip(tests, entries, strict=True) if test is not False
    ]
    # If no test can be true, the value is never used, but it had better be of the right kind.
    return one_of(cases or [(True, item(run, entries[0]) if entries else None)])


def first_of(run: Run, series: Series) -> Value:
    return picked(run, firsts(run, series.entries), series.entries)


def without(series: Series, tests: Sequence[Truth]) -> Series:
    """A series of single copies, less the entry that one of the tests picks."""
    pairs = zip(series.entries, tests, strict=True)
    return Series(entry._replace(weight=both(entry.present, negation(test))) for entry, test in pairs)


def _without_first(run: Run, series: Series) -> tuple[Value, Series]:
    tests = firsts(run, series.entries)
    return picked(run, tests, series.entries), without(series, tests)


def listed(run: Run, series: Series, most: int | None = None) -> Series:
    """The first items of a series of single copies, with no keys."""
    if not series.keyed:
        return series
    places = len(series.entries) if most is None else min(most, len(series.entries))
    if places > _MOST_PLACES:
        run.decline("needs the place of each of very many items whose order depends on the profile")
    length, entries = series.length, list[Entry]()
    while len(entries) < places and series.entries:
        first, series = _without_first(run, series)
        entries.append(Entry(at_least(length, len(entries) + 1), first))
    return Series(entries)


def by_place(run: Run, series: Series) -> list[Entry]:
    """An entry for each place that a series of single copies may have."""
    series, length = listed(run, series), series.length
    places = range(len(series.entries))
    return [Entry(terms.less(i, length), picked(run, holding(series, i), series.entries)) for i in places]


def starts(series: Series) -> list[Whole]:
    """The index of each entry's first copy, in a series without keys."""
    return list(itertools.accumulate([0, *(terms.as_whole(entry.weight) for entry in series.entries)], plus))


def holding(series: Series, index: Whole) -> list[Truth]:
    """For each entry of a series without keys, whether it has the item at an index that is not negative."""
    spans = zip(series.entries, itertools.pairwise(starts(series)), strict=True)
    return [
        both(e.present, terms.equal(index, low))
        if e.single
        else both(at_least(index, low), terms.less(index, end))
        for e, (low, end) in spans
    ]


def _name(run: Run, series: Series, *more: Value) -> tuple[Hashable, int]:
    """A name and marks for an unknown that the arrangement of a series fixes, with some further numbers."""
    parts = [part for entry in series.entries for part in (entry.weight, *entry.key)]
    marks = terms.marks_of(each for part in (*parts, *more) for case in cases_of(part) for each in case)
    return run.unknowns.name_for(outline(series), identity(more)), ORDER | marks


def anyone(
    run: Run, among: Sequence[Truth], why: str, name: tuple[Hashable, int] | None = None
) -> list[Truth]:
    """Tests of which exactly one is true, at a place where `among` is, if there is any."""
    if sum(test is not False for test in among) < 2:
        return list(among)
    choice = run.named(*(name or (object(), run.marks)), why, int, -1, len(among))
    tests = [both(terms.equal(choice, place), test) for place, test in enumerate(among)]
    choice.fact = either(negation(any_of(among)), any_of(tests))
    return tests


def any_item(run: Run, series: Series, why: str, name: tuple[Hashable, int] | None = None) -> Value:
    return picked(run, anyone(run, [entry.present for entry in series.entries], why, name), series.entries)


def parted(run: Run, series: Series) -> tuple[Series, Series]:
    """If the first agents have seats, the single entries that surely come first. Then the rest."""
    entries, size = series.entries, 0
    while run.problem.seats and series.keyed and not series.single and entries[size].single:
        if any(other.key[0] <= entries[size].key[0] for other in entries[size + 1 :]):  # type: ignore[operator]
            break
        size += 1
    return Series(entry._replace(key=()) for entry in entries[:size]), Series(entries[size:])


def item_at(run: Run, series: Series, index: Whole) -> Value:
    length = series.length
    if type(index) is Term and index in run.unknowns.agents and run.problem.has_agents_at(series):
        return item(run, series.entries[run.unknowns.agents[index]])
    run.fail_if(either(at_least(index, length), negation(at_least(index, minus(0, length)))), IndexError)
    if type(index) is int and index < 0:
        series, index = backwards(run, series), -1 - index
    if identity(index := choose(at_least(index, 0), index, plus(index, length))) == 0:
        return first_of(run, series)
    if series.keyed and not series.single:
        front, rest = parted(run, series)
        if front.entries:
            return run.branch(
                terms.less(index, front.length),
                lambda: item_at(run, front, index),
                lambda: item_at(run, rest, minus(index, front.length)),
            )
        name, marks = _name(run, series, index)
        return any_item(run, series, BY_ORDER, (("at", name), marks))
    series = listed(run, series, index + 1 if type(index) is int else None)
    return picked(run, holding(series, index), series.entries)


def negated(run: Run, key: Sequence[Value]) -> tuple[Value, ...]:
    return tuple(run.call(operator.neg, number) for number in key)


def backwards(run: Run, series: Series) -> Series:
    """Keys place only first copies, so where there are more, the order of the last ones is unknown."""
    if series.keyed and not series.single:
        return _rekeyed(run, series, *_name(run, series, "last"))
    return Series(entry._replace(key=negated(run, entry.key)) for entry in reversed(series.entries))


def _rekeyed(run: Run, series: Series, name: Hashable, marks: int) -> Series:
    keys = ((0, run.named((name, place), marks, BY_ORDER, int)) for place in itertools.count())
    return Series(entry._replace(key=key) for entry, key in zip(series.entries, keys, strict=False))


def _clamped(number: Whole, low: Whole, high: Whole) -> Whole:
    return choose(terms.less(number, low), low, choose(terms.less(high, number), high, number))


def sliced(run: Run, series: Series, start: Whole | None, stop: Whole | None) -> Series:
    length = series.length
    if stop is None and identity(start) in (None, 0):
        return series
    if series.keyed and series.single:
        forwards = all(end is None or (type(end) is int and end >= 0) for end in (start, stop))
        if forwards and stop is None and type(start) is int and start < FEW:
            return sliced(run, _without_first(run, series)[1], start - 1, None)
        series = listed(run, series, stop if forwards and type(stop) is int else None)
    begin, end = (
        whole if given is None else choose(at_least(given, 0), given, plus(given, length))
        for given, whole in ((start, 0), (stop, length))
    )
    if series.keyed:
        front, rest = parted(run, series)
        if not front.entries:
            return _any_part(run, series, begin, end)
        ends = [_clamped(each, 0, length) for each in (begin, end)]
        later = (minus(each, front.length) for each in ends)
        return sliced(run, front, *ends).followed_by(_any_part(run, rest, *later))

    def kept(entry: Entry, low: Whole, high: Whole) -> Whole:
        if entry.single:
            return all_of([entry.present, at_least(low, begin), stop is None or terms.less(low, end)])
        return _clamped(minus(_clamped(end, low, high), _clamped(begin, low, high)), 0, entry.weight)

    spans = zip(series.entries, itertools.pairwise(starts(series)), strict=True)
    return Series(entry._replace(weight=kept(entry, *span)) for entry, span in spans)


def _any_part(run: Run, series: Series, begin: Whole, end: Whole) -> Series:
    """Any agents may be the ones that a slice keeps, as long as there are just as many."""
    (name, marks), length = _name(run, series, begin, end), series.length
    kept = _clamped(minus(_clamped(end, 0, length), _clamped(begin, 0, length)), 0, length)
    size = terms.size_of(length)
    parts = [run.named((name, i), marks, BY_ORDER, int, 0, size=size) for i in range(len(series.entries))]
    weights = [terms.as_whole(entry.weight) for entry in series.entries]
    fact = all_of([terms.equal(terms.total(parts), kept), *map(at_least, weights, parts)])
    for part in parts:
        part.fact = fact
    is_all, rows = terms.equal(kept, length), zip(series.entries, weights, parts, strict=True)
    cut = Series(entry._replace(weight=choose(is_all, weight, part)) for entry, weight, part in rows)
    if identity(begin) != 0:
        return _rekeyed(run, cut, ("keys", name), marks)
    # In a first part of the series, the first copies keep their order.
    if run.problem.has_agents_at(series) and marks < terms.FIRST_LOOP:
        run.traits.prefixes.append(tuple(entry.weight for entry in cut.entries))
    return cut
