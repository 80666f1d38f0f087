"""Whatever depends on the order of a series: the first item, `min` and `max`, sorting, indices and slices."""

import itertools
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from . import calls, comparisons, concrete, operators, sequences, subscripts, terms
from .containers import List, Mutable, settled
from .machine import branch, decline, fail_if, fresh, named, out_of_turn, run
from .terms import (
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
from .values import (
    NUMBERS,
    Entry,
    Series,
    Varied,
    as_term,
    cases_of,
    identity,
    is_number,
    is_plain,
    merge,
    one_of,
)

BY_ORDER = "depends on the order of the agents"
_MOST_PLACES = 32


def _scan(
    candidates: Sequence[tuple[Truth, Any]], beats: Callable[[Any, Any], Truth]
) -> tuple[list[Truth], Any]:
    """Keep the best key so far, as `min` does. Gives whether each candidate wins, and the best key."""
    seen: Truth = False
    best, takes = None, []
    for present, key in candidates:
        run.tick()
        take = present
        if seen is not False:
            wins = branch(both(present, seen), lambda: beats(key, best), lambda: False)
            take = both(present, either(negation(seen), terms.given(wins, _known(present, seen))))
        best = key if seen is False else merge(take, key, best)
        seen = either(seen, present)
        takes.append(take)
    winners, later = [], True
    for take in reversed(takes):
        winners.append(both(take, later))
        later = both(later, negation(take))  # type: ignore[assignment]
    return winners[::-1], best


def _known(*truths: Truth) -> frozenset[Term]:
    return frozenset(part for truth in truths if type(truth) is Term for part in terms.conjuncts(truth))


def firsts(entries: Sequence[Entry], among: Sequence[Truth] | None = None) -> list[Truth]:
    """For each entry, whether it comes first of those that are there, or of those `among` picks."""
    among = among or [entry.present for entry in entries]
    if not any(entry.key for entry in entries):
        none_before = itertools.accumulate([True, *map(negation, among)], both)
        return list(map(both, among, none_before))
    width = max(len(entry.key) for entry in entries)
    places = [place for place, test in enumerate(among) if test is not False]
    keys = [
        (among[place], (*entries[place].key, *[0] * (width - len(entries[place].key)))) for place in places
    ]
    winners = dict(
        zip(places, _scan(keys, lambda a, b: comparisons.compare(operator.lt, a, b))[0], strict=True)
    )
    return [winners.get(place, False) for place in range(len(entries))]


def picked(tests: Sequence[Truth], entries: Sequence[Entry]) -> Any:
    cases = [
        (test, sequences.item(entry)) for test, entry in zip(tests, entries, strict=True) if test is not False
    ]
    # If no test can be true, the value is never used, but it had better be of the right kind.
    return one_of(cases or [(True, sequences.item(entries[0]) if entries else None)])


def without_first(series: Series) -> tuple[Any, Series]:
    """The first item of a series that has one, and the rest."""
    tests = firsts(series.entries)
    first = picked(tests, series.entries)
    if not series.single:
        return first, sliced(series, 1, None)
    return first, Series(
        e._replace(weight=both(e.present, negation(test)))
        for test, e in zip(tests, series.entries, strict=True)
    )


def listed(series: Series, most: int | None = None) -> Series:
    """The first items of a series of single copies, with an entry for each place."""
    if not series.keyed:
        return series
    places = len(series.entries) if most is None else min(most, len(series.entries))
    if places > _MOST_PLACES:
        decline("needs the place of each of very many items whose order depends on the profile")
    length, entries = series.length, list[Entry]()
    while len(entries) < places and series.entries:
        first, series = without_first(series)
        entries.append(Entry(at_least(length, len(entries) + 1), first))
    return Series(entries)


def by_place(series: Series) -> list[Entry]:
    """An entry for each place that a series of single copies may have."""
    series, length = listed(series), series.length
    places = range(len(series.entries))
    return [
        Entry(terms.less(place, length), picked(holding(series, place), series.entries)) for place in places
    ]


def starts(series: Series) -> list[Whole]:
    """The index of each entry's first copy, in a series without keys."""
    return list(itertools.accumulate([0, *(terms.as_whole(entry.weight) for entry in series.entries)], plus))


def _name(series: Series, *more: Any) -> tuple[Hashable, int]:
    """A name and marks for an unknown that the arrangement of a series fixes, with some further numbers."""
    parts = [part for entry in series.entries for part in (entry.weight, *entry.key)]
    marks = terms.marks_of(each for part in (*parts, *more) for case in cases_of(part) for each in case)
    return run.names.setdefault((series.outline(), identity(more)), object()), ORDER | marks


def anyone(name: Hashable, marks: int, why: str, among: Sequence[Truth]) -> list[Truth]:
    """Tests of which exactly one is true, at a place where `among` is, if there is any."""
    if sum(test is not False for test in among) < 2:
        return list(among)
    choice = named(name, marks, why, int, -1, len(among))
    tests = [both(terms.equal(choice, place), test) for place, test in enumerate(among)]
    choice.fact = either(negation(any_of(among)), any_of(tests))
    return tests


def item_at(series: Series, index: Whole) -> Any:
    length = series.length
    if type(index) is Term and index in run.agents and run.problem.has_agents_at(series):
        return sequences.item(series.entries[run.agents[index]])
    fail_if(either(at_least(index, length), negation(at_least(index, minus(0, length)))), IndexError)
    if type(index) is int and index < 0:
        series, index = backwards(series), -1 - index
    index = choose(at_least(index, 0), index, plus(index, length))
    if type(index) is int and index == 0:
        return picked(firsts(series.entries), series.entries)
    if series.keyed and not series.single:
        name, marks = _name(series, index)
        return picked(
            anyone(("at", name), marks, BY_ORDER, [entry.present for entry in series.entries]), series.entries
        )
    series = listed(series, index + 1 if type(index) is int else None)
    return picked(holding(series, index), series.entries)


def holding(series: Series, index: Whole) -> list[Truth]:
    """For each entry of a series without keys, whether it has the item at an index that is not negative."""
    places = starts(series)
    return [
        both(entry.present, terms.equal(index, start))
        if entry.single
        else both(at_least(index, start), terms.less(index, end))
        for entry, start, end in zip(series.entries, places, places[1:], strict=False)
    ]


def backwards(series: Series) -> Series:
    if not series.keyed:
        return Series(reversed(series.entries))
    if series.single:
        return Series(entry._replace(key=tuple(map(_minus, entry.key))) for entry in reversed(series.entries))
    return _rekeyed(series, *_name(series, "last"))


def _rekeyed(series: Series, name: Hashable, marks: int) -> Series:
    return Series(
        e._replace(key=(0, named((name, i), marks, BY_ORDER, int))) for i, e in enumerate(series.entries)
    )


def shuffled(entries: Iterable[Entry], why: str) -> Series:
    """The entries in an order of which nothing is known."""
    return Series(entry._replace(key=(0, fresh(why, int))) for entry in entries)


def _minus(number: Any) -> Any:
    return operators.unary(operator.neg, number)


def _clamped(number: Whole, low: Whole, high: Whole) -> Whole:
    return choose(terms.less(number, low), low, choose(terms.less(high, number), high, number))


def sliced(series: Series, start: Whole | None, stop: Whole | None) -> Series:
    length = series.length
    if stop is None and (start is None or identity(start) == 0):
        return series
    if series.keyed and series.single:
        forwards = all(end is None or (type(end) is int and end >= 0) for end in (start, stop))
        if forwards and stop is None and start < sequences.FEW:  # type: ignore[operator]
            return sliced(without_first(series)[1], start - 1, None)  # type: ignore[operator]
        series = listed(series, stop if forwards else None)  # type: ignore[arg-type]
    begin, end = (
        whole if given is None else choose(at_least(given, 0), given, plus(given, length))
        for given, whole in ((start, 0), (stop, length))
    )
    if not series.keyed:
        places = starts(series)
        return Series(
            entry._replace(
                weight=all_of([entry.present, at_least(low, begin), stop is None or terms.less(low, end)])
                if entry.single
                else _clamped(minus(_clamped(end, low, high), _clamped(begin, low, high)), 0, entry.weight)
            )
            for entry, low, high in zip(series.entries, places, places[1:], strict=False)
        )
    # Any agents may be the ones that are kept, as long as there are just as many.
    name, marks = _name(series, begin, end)
    kept = _clamped(minus(_clamped(end, 0, length), _clamped(begin, 0, length)), 0, length)
    parts = [
        named((name, i), marks, BY_ORDER, int, 0, size=terms.size_of(length))
        for i in range(len(series.entries))
    ]
    weights = [terms.as_whole(entry.weight) for entry in series.entries]
    fact = all_of([terms.equal(terms.total(parts), kept), *map(at_least, weights, parts)])
    for part in parts:
        part.fact = fact
    is_all = terms.equal(kept, length)
    cut = Series(
        e._replace(weight=choose(is_all, w, part))
        for e, w, part in zip(series.entries, weights, parts, strict=True)
    )
    if identity(begin) != 0:
        return _rekeyed(cut, ("keys", name), marks)
    if run.problem.has_agents_at(series) and marks < terms.FIRST_LOOP:
        run.prefixes.append(tuple(entry.weight for entry in cut.entries))
    return cut


def _with_keys(value: Any, key: Any) -> tuple[Sequence[Entry], list[Any]]:
    """The entries of an iterable, and the sort key of each."""
    if key is None and not sequences.is_varied(series := sequences.series_of(value)):
        return series.entries, [entry.value for entry in series.entries]
    if key is None:
        pairs = sequences.collect(series, lambda one: (one, one))
    else:
        pairs = sequences.collect(value, lambda one: (one, calls.call(key, one)))
    entries, keys = [], []
    for entry in pairs.entries:
        pair = sequences.item(entry)
        first, last = (subscripts.subscript(pair, place) for place in (0, 1))
        if type(entry.value) is Varied:
            first = Varied(subscripts.subscript(entry.value.value, 0))
        entries.append(entry._replace(value=first))
        keys.append(last)
    # The best copy of a varied entry need not be its first.
    return shuffled(entries, BY_ORDER).entries if sequences.is_varied(pairs) else entries, keys


def extreme(value: Any, key: Any, default: Callable[[], Any], *, largest: bool) -> Any:
    """`min` or `max`."""
    entries, keys = _with_keys(value, key)
    kinds = {terms.kind_of(case) for each in keys for _, case in cases_of(each)}
    if key is None and kinds <= {int} and not any(type(entry.value) is Varied for entry in entries):
        # Equal integers cannot be told apart, so their order does not matter.
        distinct = sequences.grouped((entry.weight, entry.value) for entry in entries)
        entries = [Entry(Entry(weight, None).present, number) for weight, number in distinct]
        keys = [entry.value for entry in entries]
    series = Series(entries)

    def best() -> Any:
        if series.keyed:
            ordered = _sorted(entries, keys, reverse=largest, by=operator.gt if largest else operator.lt)
            return picked(firsts(ordered.entries), ordered.entries)
        operation = operator.gt if largest else operator.lt
        # Numbers merge into one term, where objects would have to be compared pair by pair.
        columns = None if kinds <= set(NUMBERS) and series.single else _columns(keys)
        if not series.single and columns is None:
            decline("compares items that repeat, by an order that may not be total")
        candidates = [(entry.present, each) for entry, each in zip(entries, columns or keys, strict=True)]
        winners, best_key = _scan(candidates, lambda a, b: comparisons.compare(operation, a, b))
        return best_key if key is None and columns is None else picked(winners, entries)

    return branch(series.nonempty, best, default)


def sort(value: Any, key: Any, *, reverse: bool) -> Series:
    entries, keys = _with_keys(sequences.series_of(value), key)
    if (
        key is None
        and not all(entry.single for entry in entries)
        and all(type(c) is int for k in keys for _, c in cases_of(k))
    ):
        runs = [
            (terms.times(terms.as_whole(e.weight), terms.as_whole(test)), c)
            for e, k in zip(entries, keys, strict=True)
            for test, c in cases_of(k)
        ]
        if not any(type(entry.value) is Varied for entry in entries):
            return Series(
                Entry(*run)
                for run in sorted(sequences.grouped(runs), key=lambda run: run[1], reverse=reverse)
            )
    return _sorted(entries, keys, reverse=reverse)


def _sorted(entries: Sequence[Entry], keys: list[Any], *, reverse: bool, by: Any = operator.lt) -> Series:
    """Sorting only gives the entries new keys. Most code goes on to ask for little more than the first."""
    if (items := Series(entries).items) is not None and is_plain(tuple(keys)):
        order = concrete.natively(
            lambda: tuple(sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse))
        )
        return Series.of(items[place] for place in order)
    columns, total = _ranks(keys)
    if not total:
        # The rest of the order is left open, but no comparison may raise.
        with out_of_turn():
            for (one, a), (other, b) in itertools.product(zip(entries, keys, strict=True), repeat=2):
                if one is not other or not one.single:
                    branch(
                        both(one.present, other.present),
                        lambda: comparisons.compare(by, a, b) is None,
                    )
    why = "sorts by keys whose order the prover does not follow"
    return settled(
        [
            entry._replace(
                key=(
                    0,
                    *(map(_minus, column) if reverse else column),
                    *(entry.key if total else [fresh(why, int)]),
                )
            )
            for entry, column in zip(entries, columns, strict=True)
        ]
    )


def _columns(keys: list[Any]) -> list[tuple[Any, ...]] | None:
    columns, total = _ranks(keys)
    return columns if total else None


def _ranks(keys: list[Any]) -> tuple[list[tuple[Any, ...]], bool]:
    """Tuples of numbers that are ordered as the keys are, and whether they tie only where the keys do."""
    cases = [case for key in keys for _, case in cases_of(key)]
    if any(calls.user_method(case, name) for case in cases for name in ("__lt__", "__gt__", "__eq__")):
        return [()] * len(keys), False
    # Instances of one dataclass go by their fields, if that class made both its order and its equality.
    kinds: set[Any] = {key.kind if isinstance(key, Mutable) else type(key) for key in keys}
    if len(kinds) == 1 and all(calls.is_generated(vars(*kinds).get(name)) for name in ("__lt__", "__eq__")):
        return _ranks([calls.comparable(key) for key in keys])
    if all(is_number(case) and not terms.may_be_nan(case) for case in cases):
        return [(as_term(operators.unary(operator.pos, key)),) for key in keys], True
    if (kinds := {_total_kind(case) for case in cases}) and len(kinds) == 1 and None not in kinds:
        try:
            rank = {value: place for place, value in enumerate(sorted(set(cases)))}
        except TypeError:
            return [()] * len(keys), False
        return [
            (as_term(one_of([(test, rank[case]) for test, case in cases_of(key)])),) for key in keys
        ], True
    rows: list[Any] = [case.read().items if type(case) is List else case for case in cases]
    if (
        len(set(map(operators.family, cases))) == 1
        and all(isinstance(row, tuple) for row in rows)
        and len(set(map(len, rows))) == 1
    ):
        columns: list[tuple[Any, ...]] = [()] * len(keys)
        for place in range(len(rows[0])):
            more, total = _ranks([subscripts.subscript(key, place) for key in keys])
            columns = [a + b for a, b in zip(columns, more, strict=True)]
            if not total:
                return columns, False
        return columns, True
    if (
        all(operators.family(case) is list for case in cases)
        and len(cases) == len(keys)
        and all(row is not None and is_plain(row) for row in rows)
    ):
        return _ranks(rows)
    return [()] * len(keys), False


def _total_kind(value: Any) -> type | None:
    """The type of a plain value that any other of its type is either ordered with, or refuses to be."""
    if type(value) is tuple:
        return tuple if all(_total_kind(part) for part in value) else None
    return (
        type(value)
        if type(value) in (str, int, bool) or (type(value) is float and not math.isnan(value))
        else None
    )
