"""The library functions that read and make sequences and iterators."""

import collections
import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from .. import terms
from ..interpreter.registry import by_cases, models
from ..machine.run import Run
from ..operations import containers, copies, positions, sequences, sorting, tables, weights
from ..operations.concrete import MOST_VALUES, library_call, natively
from ..operations.containers import new_list, new_stream
from ..operations.conversions import as_index, own_length, truth, type_of
from ..operations.sequences import MOST_ITEMS, series_of
from ..terms import PER_ITEM, Term, Whole, all_of, at_least, both, choose, minus, negation
from ..values.classes import special_method
from ..values.kinds import (
    Choice,
    Consumer,
    Entry,
    List,
    Range,
    Series,
    Spread,
    Stream,
    Table,
    Value,
    Varied,
    View,
)
from ..values.markers import ABSENT, DICTS, HALF_READ, OPAQUE
from ..values.merging import identity, outline, scaled
from ..values.questions import family, is_keyed, is_plain, is_truth, options_of
from . import prelude

models(list)(lambda run, values=(), /: new_list(run, series_of(run, values)))
models(collections.deque)(lambda run, values=(), /: new_list(run, series_of(run, values), collections.deque))
models(set)(lambda run, values=(), /: tables.of_members(run, values, set))


def _has_plain_cases(value: Value) -> bool:
    return type(value) is Choice and all(is_plain(case) for _, case in value.cases)


@models(len)
@by_cases
def _len(run: Run, value: Value, /) -> Value:
    if special_method(value, "__len__"):
        return own_length(run, value)
    if is_keyed(table := value.table if type(value) is View else value):
        return run.problem.simplified(containers.members(run, table).length)
    if type(value) in (List, Series, Range):
        return run.problem.simplified(series_of(run, value).length)
    run.fail_if(type(value) in (Term, Stream, Table), TypeError)
    return len(value) if isinstance(value, tuple) else library_call(run, len, value)


def _extreme(
    largest: bool, run: Run, first: Value, /, *more: Value, key: Value = None, default: Value = ABSENT
) -> Value:
    if first is OPAQUE and not more and key is None:
        return NotImplemented
    run.fail_if(bool(more) and default is not ABSENT, TypeError)
    if _has_plain_cases(first) and not more and key is None:
        return run.each(first, lambda case: _extreme(largest, run, case, default=default))
    if_empty = partial(run.fail, ValueError) if default is ABSENT else lambda: default
    return sorting.extreme(run, (first, *more) if more else first, key, if_empty, largest=largest)


models(min)(partial(_extreme, False))
models(max)(partial(_extreme, True))


@models(sorted)
def _sorted(run: Run, values: Value, /, *, key: Value = None, reverse: Value = False) -> Value:
    if not all(is_truth(case) or identity(case) in (0, 1) for case in options_of(reverse)):
        run.decline("sorts with a `reverse` that is not True or False")
    is_reversed, series = truth(run, reverse), series_of(run, values)
    ways = (partial(sorting.sort, run, series, key, reverse=way) for way in (True, False))
    return new_list(run, series_of(run, run.branch(is_reversed, *ways)))


@models(tuple)
def _tuple(run: Run, values: Value = (), /) -> Value:
    return (
        run.each(values, partial(_tuple, run))
        if _has_plain_cases(values)
        else series_of(run, values).as_tuple()
    )


@models(frozenset)
def _frozenset(run: Run, values: Value = (), /) -> Value:
    if _has_plain_cases(values):
        return run.each(values, partial(run.call, frozenset))
    return tables.as_frozenset(run, tables.of_members(run, values, frozenset))


@models(collections.defaultdict)
def _defaultdict(run: Run, factory: Value = None, source: Value = (), /) -> Value:
    run.each(factory, lambda case: case is None or run.call(callable, case) or run.fail(TypeError))
    run.call(
        prelude.dict_update, table := containers.new_table(run, collections.defaultdict, factory), source
    )
    return table


@models(range)
def _range(run: Run, first: Value, second: Value = ABSENT, step: Value = 1, /) -> Value:
    if type(step) is not int or step == 0:
        return NotImplemented
    start, stop = (as_index(run, end) for end in ((0, first) if second is ABSENT else (first, second)))
    if step == 1:
        return Range(_counting(run, start, stop))
    distance = minus(stop, start) if step > 0 else minus(start, stop)
    steps = series_of(run, run.call(range, terms.floor(terms.plus(distance, abs(step) - 1), abs(step))))
    return Range(
        sequences.collect(run, steps, lambda k: terms.plus(start, terms.times(as_index(run, k), step)))
    )


def _counting(run: Run, start: Whole, stop: Whole) -> Series:
    """A range up to n stands for the agents. Its other values come one by one where they are few."""
    low, high = (run.span_of(end, MOST_VALUES) for end in (start, stop))
    if (
        identity(start) == 0
        and stop is run.problem.n
        and type(stop) is Term
        and (run.traits.reads_order or not high)
    ):
        return weights.for_each_agent(run, lambda place: Varied(weights.agent_index(run, place)))
    if low and high and high.stop - low.start < 4 * MOST_VALUES:
        return Series(
            Entry(both(at_least(k, start), terms.less(k, stop)), k) for k in range(low.start, high.stop - 1)
        )
    run.traits.costly = True
    return Series([Entry(choose(terms.less(start, stop), minus(stop, start), 0), _within(run, start, stop))])


def _within(run: Run, start: Whole, stop: Whole) -> Varied:
    size, marks = max(map(terms.size_of, (start, stop))), PER_ITEM | terms.marks_of((start, stop))
    why = "goes through a range whose length depends on the profile"
    number = run.named(object(), marks, why, int, terms.bounds(start)[0], size=size)
    number.fact = terms.either(at_least(start, stop), both(at_least(number, start), terms.less(number, stop)))
    return Varied(number)


def _lazily(run: Run, values: Sequence[Value], combine: Callable[..., Series]) -> Stream:
    """An iterator over what `combine` makes of some iterables, which are all read when it first is.

    That is the same as reading them item by item, as long as nothing that was read changes on the way.
    """

    def produce(consumer: Consumer) -> None:
        with run.out_of_turn() as effects:
            series = combine(*(sequences.read_ahead(run, value) for value in values))
        sequences.watched_over(run, series, sequences.watch(run, effects.reads), consumer)

    return sequences.after_checks(run, values, produce)


def _pair(entry: Entry, *values: Value) -> Entry:
    parts = tuple(value.value if type(value) is Varied else value for value in values)
    return entry._replace(value=Varied(parts) if Varied in map(type, values) else parts)


def _row(entries: Sequence[Entry]) -> Entry:
    return Entry(all_of(entry.present for entry in entries), tuple(entry.value for entry in entries))


@models(enumerate)
def _enumerate(run: Run, values: Value, /, start: Value = 0) -> Value:
    first = as_index(run, start)

    def numbered(series: Series) -> Series:
        numbers: Iterable[Value]
        if run.problem.has_agents_at(series):
            numbers = (
                Varied(terms.plus(weights.agent_index(run, place), first)) for place in itertools.count()
            )
        elif not series.single:
            front, rest = positions.parted(run, series)
            is_short = both(rest.nonempty, terms.less(front.length, len(front.entries)))
            low, end = 0 if run.reachable(is_short) else len(front.entries), series.length
            numbers = itertools.chain(
                (terms.plus(first, place) for place in positions.starts(front)[:-1]),
                (_within(run, terms.plus(first, low), terms.plus(first, end)) for _ in rest.entries),
            )
        else:
            series = positions.listed(run, series)
            numbers = (terms.plus(first, place) for place in positions.starts(series))
        return Series(
            _pair(entry, number, entry.value) for entry, number in zip(series.entries, numbers, strict=False)
        )

    is_generator = type(values) is Stream and type(run.memory.peek(values.state)) is not Series
    if (
        is_plain(values)
        or is_generator
        or (type(values) is List and values.kind is list and containers.read(run, values).items is not None)
    ):
        return run.call(prelude.numbered, values, first)
    if not _has_plain_cases(values):
        return _lazily(run, [values], numbered)
    return new_stream(
        run, lambda to: run.each(values, lambda x: sequences.iterate(run, _enumerate(run, x, first), to))
    )


@models(zip)
def _zip(run: Run, /, *values: Value, strict: Value = False) -> Value:
    if values and type(last := values[-1]) is Spread:
        run.decline_if(len(values) > 1, "zips a number of lists that depends on the profile")
        return _columns(run, last.series)

    def rows(*columns: Series) -> Series:
        if len(set(map(outline, columns))) == 1:
            apart = partial(copies.apart, run, keep_agents=run.problem.has_agents_at(columns[0]))
            across = zip(*(column.entries for column in columns), strict=True)
            return Series(_pair(row[0], *(apart(entry.value) for entry in row)) for row in across)
        if not all(column.single for column in columns):
            run.decline("zips a list that has an item for each agent with one of another order or length")
        if strict is not False:
            run.fail_if(
                negation(all_of(terms.equal(c.length, columns[0].length) for c in columns)), ValueError
            )
        return Series(map(_row, zip(*(positions.by_place(run, column) for column in columns), strict=False)))

    return _lazily(run, values, rows)


def _columns(run: Run, rows: Series) -> Stream:
    """`zip(*rows)`, for rows whose items stand at the same places. Copies of an iterator would take turns."""
    inner: list[Series] = []
    if not all(map(family, options_of(*(entry.value for entry in rows.entries)))):
        run.decline("zips rows that are not lists or tuples, and whose number depends on the profile")
    for entry in rows.entries:
        run.when(entry.present, lambda: inner.append(series_of(run, entry.value)))
    if (
        len(inner) < len(rows.entries)
        or len(set(map(outline, inner))) != 1
        or any(row.varied for row in inner)
    ):
        run.decline("zips rows whose lengths or orders differ")

    def column(cells: tuple[Entry, ...]) -> Entry:
        values = Series(row._replace(value=cell.value) for row, cell in zip(rows.entries, cells, strict=True))
        return Entry(scaled(cells[0].weight, rows.nonempty), values.as_tuple(), cells[0].key)

    check = sequences.watch(
        run, (cell for entry in rows.entries for cell in sequences.structure(entry.value))
    )
    return new_stream(run, Series(map(column, zip(*(row.entries for row in inner), strict=True))), check)


def _snapshot(run: Run, values: Value, change: Callable[[Series], Series] = lambda series: series) -> Stream:
    with run.out_of_turn() as effects:
        series = series_of(run, values)
    return new_stream(run, change(series), sequences.watch(run, effects.reads))


@models(reversed)
@by_cases
def _reversed(run: Run, values: Value, /) -> Value:
    if isinstance(values, tuple | Series | Range | List | View) or type_of(run, values) in DICTS:
        return _snapshot(run, values, partial(positions.backwards, run))
    return library_call(run, reversed, values)


@models(iter)
@by_cases
def _iter(run: Run, values: Value, /) -> Value:
    if special_method(values, "__iter__"):
        return sequences.own_iterator(run, values)
    return values if type(values) is Stream else _snapshot(run, values)


def _selections(function: Any, run: Run, /, *arguments: Value, **options: Value) -> Value:
    """Select from all the entries, and keep each selection where its entries are there."""
    pools, rest = (arguments, ()) if function is itertools.product else (arguments[:1], arguments[1:])
    if not is_plain((rest, tuple(options.values()))):
        size = as_index(run, rest[0]) if len(rest) == 1 else None
        if type(size) is not Term or (sizes := run.span_of(size, 64)) is None:
            return NotImplemented
        pool = series_of(run, pools[0])
        return run.split(
            [(terms.equal(size, k), k) for k in sizes], partial(_selections, function, run, pool)
        )
    if function is itertools.permutations and all(each is None for each in (*rest, *options.values())):
        return NotImplemented  # The length of a permutation would depend on the profile.
    entries = []
    for series in (series_of(run, each) for each in pools):
        run.decline_if(not series.single, "combines the items of a list that has one for each agent")
        entries.append(positions.listed(run, series).entries)
    indices = [range(len(each)) for each in entries]
    places: Any = natively(
        run, lambda: tuple(itertools.islice(function(*indices, *rest, **options), MOST_ITEMS))
    )
    run.decline_if(len(places) == MOST_ITEMS, "makes an iterator that is endless or very long")
    return new_stream(
        run, Series(_row([entries[i % len(entries)][k] for i, k in enumerate(row)]) for row in places)
    )


for _name in ("product", "combinations", "permutations", "combinations_with_replacement"):
    models(vars(itertools)[_name])(partial(_selections, vars(itertools)[_name]))


@models(next)
@by_cases
def _next(run: Run, stream: Value, default: Value = ABSENT, /) -> Value:
    if type(stream) is not Stream:
        run.decline("calls `next` on something that the prover cannot follow")

    def at_the_end() -> Value:
        return run.fail(StopIteration) if default is ABSENT else default

    def search(found: object) -> Value:
        sequences.iterate(run, stream, partial(run.escape, found))
        return at_the_end()

    def take(state: Value) -> Value:
        if type(state) is not Series:
            return run.block(search)
        stream.check()
        first = run.branch(state.nonempty, lambda: positions.first_of(run, state), at_the_end)
        # Few read an iterator again, so what is left is worked out only for those that do.
        is_listed = state.single and not state.keyed
        run.memory.write_later(
            stream.state, lambda: (True, positions.sliced(run, state, 1, None) if is_listed else HALF_READ)
        )
        return first

    return run.each(run.memory.read(stream.state), take)
