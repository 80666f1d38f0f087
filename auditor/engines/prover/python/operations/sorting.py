"""`min`, `max` and `sorted`, with any key."""

import contextlib
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import as_whole, both
from ..values.classes import is_generated, special_method
from ..values.kinds import Binary, Entry, List, Mutable, Series, Value, Varied
from ..values.markers import NUMBERS
from ..values.merging import as_term, one_of
from ..values.questions import cases_of, family, is_number, is_plain, options_of
from . import containers, copies, positions, sequences
from .comparisons import compare
from .concrete import natively
from .conversions import comparable
from .operators import unary
from .subscripts import subscript
from .weights import BY_ORDER, grouped

Ranks = tuple[list[tuple[Value, ...]], bool]
"""For each key, numbers that are never ordered against the keys; and whether they tie only where keys do."""


def _with_keys(run: Run, value: Value, key: Value) -> tuple[Sequence[Entry], list[Value]]:
    """The entries of an iterable, and the sort key of each."""
    if key is None and not (value := sequences.series_of(run, value)).varied:
        return value.entries, [entry.value for entry in value.entries]
    pairs = sequences.collect(run, value, lambda one: (one, one if key is None else run.call(key, one)))
    entries, keys = [], []
    for entry in pairs.entries:
        pair = copies.item(run, entry)
        first, last = (subscript(run, pair, place) for place in (0, 1))
        if type(entry.value) is Varied:
            first = Varied(subscript(run, entry.value.value, 0))
        entries.append(entry._replace(value=first))
        keys.append(last)
    # The best copy of a varied entry need not be its first.
    return containers.shuffled(run, entries, BY_ORDER).entries if pairs.varied else entries, keys


def extreme(run: Run, value: Value, key: Value, default: Callable[[], Value], *, largest: bool) -> Value:
    # CPython compares as it goes, and a handler could tell that all the keys were made first.
    with run.out_of_turn() if run.handlers else contextlib.nullcontext():
        entries, keys = _with_keys(run, value, key)
    kinds, operation = set(map(terms.kind_of, options_of(*keys))), operator.gt if largest else operator.lt
    if key is None and kinds <= {int} and not Series(entries).varied:
        # Equal integers cannot be told apart, so their order does not matter.
        distinct = grouped(run, ((entry.weight, entry.value) for entry in entries))
        entries = [Entry(Entry(weight, None).present, number) for weight, number in distinct]
        keys = [entry.value for entry in entries]
    series = Series(entries)

    def best() -> Value:
        if series.keyed:
            return positions.first_of(run, _sorted(run, entries, keys, reverse=largest, by=operation))
        # Numbers merge into one term, where objects would have to be compared pair by pair.
        ranks, is_total = ([], False) if kinds <= set(NUMBERS) and series.single else _ranks(run, keys)
        if not (series.single or is_total):
            run.decline("compares items that repeat, by an order that may not be total")
        candidates = [
            (entry.present, x) for entry, x in zip(entries, ranks if is_total else keys, strict=True)
        ]
        winners, best_key = positions.scan(run, candidates, lambda a, b: compare(run, operation, a, b))
        return best_key if key is None and not is_total else positions.picked(run, winners, entries)

    return run.branch(series.nonempty, best, default)


def sort(run: Run, value: Value, key: Value, *, reverse: bool) -> Series:
    entries, keys = _with_keys(run, sequences.series_of(run, value), key)
    series = Series(entries)
    if (
        key is None
        and not (series.single or series.varied)
        and all(type(x) is int for x in options_of(*keys))
    ):
        # Sorted, the copies of each integer stand together.
        cases = ((entry.weight, *case) for entry in entries for case in cases_of(entry.value))
        runs: Any = grouped(
            run, [(terms.times(as_whole(weight), as_whole(test)), x) for weight, test, x in cases]
        )
        return Series(Entry(*each) for each in sorted(runs, key=operator.itemgetter(1), reverse=reverse))
    return _sorted(run, entries, keys, reverse=reverse)


def _sorted(
    run: Run, entries: Sequence[Entry], keys: list[Any], *, reverse: bool, by: Binary = operator.lt
) -> Series:
    """Sorting only gives the entries new keys. Most code goes on to ask for little more than the first."""
    if (items := Series(entries).items) is not None and is_plain(tuple(keys)):
        order: Any = natively(
            run, lambda: tuple(sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse))
        )
        return Series.of(items[place] for place in order)
    ranks, is_total = _ranks(run, keys)
    if not is_total:
        # The rest of the order is left open, but no comparison may raise. A key stands for all its copies.
        run.decline_if(Series(entries).varied, "sorts items that vary, by an order that may not be total")
        with run.out_of_turn():
            for (one, a), (other, b) in itertools.product(zip(entries, keys, strict=True), repeat=2):
                if one is not other or not one.single:
                    run.when(both(one.present, other.present), lambda: compare(run, by, a, b) is None)

    def placed(entry: Entry, rank: tuple[Value, ...]) -> Entry:
        """A sort is stable, so the old key breaks ties."""
        rank = positions.negated(run, rank) if reverse else rank
        ties = (
            entry.key
            if is_total
            else [run.fresh("sorts by keys whose order the prover does not follow", int)]
        )
        return entry._replace(key=(0, *rank, *ties))

    return containers.settled(list(map(placed, entries, ranks)))


def _ranks(run: Run, keys: Sequence[Value]) -> Ranks:
    cases: list[Any] = options_of(*keys)
    unknown: Ranks = [()] * len(keys), False
    if any(special_method(case, name) for case in cases for name in ("__lt__", "__gt__", "__eq__")):
        return unknown
    # Instances of one dataclass go by their fields, if that class made both its order and its equality.
    kinds: set[Any] = {key.kind if isinstance(key, Mutable) else type(key) for key in keys}
    if len(kinds) == 1 and all(is_generated(vars(*kinds).get(name)) for name in ("__lt__", "__eq__")):
        return _ranks(run, [comparable(run, key) for key in keys])
    if all(is_number(case) and not terms.may_be_nan(case) for case in cases):
        return [(as_term(unary(run, operator.pos, key)),) for key in keys], True
    if len(kinds := set(map(_total_kind, cases))) == 1 and None not in kinds:
        try:
            rank: Any = {value: place for place, value in enumerate(sorted(set(cases)))}
        except TypeError:
            return unknown
        return [
            (as_term(one_of([(test, rank[case]) for test, case in cases_of(key)])),) for key in keys
        ], True
    rows: list[Any] = [containers.read(run, case).items if type(case) is List else case for case in cases]
    if len(set(map(family, cases))) > 1 or not all(isinstance(row, tuple) for row in rows):
        return unknown
    if len(set(map(len, rows))) > 1:
        are_lists = family(cases[0]) is list and len(cases) == len(keys) and is_plain(tuple(rows))
        return _ranks(run, rows) if are_lists else unknown
    # Sequences of one length are ordered place by place, as far as each place is.
    ranks, is_total = unknown[0], True
    for place in range(len(rows[0])):
        more, is_total = _ranks(run, [subscript(run, key, place) for key in keys])
        ranks = list(map(operator.add, ranks, more))
        if not is_total:
            break
    return ranks, is_total


def _total_kind(value: object) -> type | None:
    """The type of a plain value that any other of its type is either ordered with, or refuses to be."""
    if type(value) is tuple:
        return tuple if all(map(_total_kind, value)) else None
    is_ordered = type(value) in (str, int, bool) or (type(value) is float and not math.isnan(value))
    return type(value) if is_ordered else None
