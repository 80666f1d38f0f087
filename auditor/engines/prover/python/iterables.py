"""The library functions that read and make sequences and iterators."""

import collections
import functools
import itertools
from collections.abc import Callable
from typing import Any

from . import (
    calls,
    concrete,
    numeric,
    operators,
    ordering,
    prelude,
    sequences,
    shapes,
    tables,
    terms,
)
from .calls import Spread, call
from .containers import DICTS, HALF_READ, SETS, Consumer, List, Stream, Table, View
from .machine import (
    block,
    branch,
    decline,
    each,
    escape,
    fail,
    fail_if,
    named,
    out_of_turn,
    run,
    span_of,
    split,
)
from .operators import own_length, truth
from .registry import by_cases, models
from .subscripts import as_index
from .terms import (
    PER_ITEM,
    Term,
    Whole,
    all_of,
    at_least,
    both,
    choose,
    minus,
    negation,
)
from .values import (
    ABSENT,
    OPAQUE,
    Choice,
    Entry,
    Range,
    Series,
    Varied,
    cases_of,
    identity,
    is_plain,
    scaled,
)

_function: Any


@models(len)
@by_cases
def _len(value: Any) -> Any:
    if method := calls.user_method(value, "__len__"):
        return own_length(method)
    if isinstance(value, tuple):
        return len(value)
    if type(value) is View or (type(value) is Table and value.kind in (*DICTS, *SETS)):
        return run.problem.simplified(tables.members(value).length)
    if type(value) in (List, Series, Range):
        return run.problem.simplified(sequences.series_of(value).length)
    return fail(TypeError) if type(value) in (Term, Stream, Table) else calls.library_call(len, value)


def _extreme(function: Any) -> None:
    @models(function)
    def model(first: Any, /, *more: Any, key: Any = None, default: Any = ABSENT) -> Any:
        if first is OPAQUE and not more and key is None:
            return NotImplemented
        if more and default is not ABSENT:
            fail(TypeError)
        if numeric.plain_cases(first) and not more and key is None:
            return each(first, lambda case: model(case, default=default))
        values = (first, *more) if more else first
        return ordering.extreme(
            values, key, lambda: fail(ValueError) if default is ABSENT else default, largest=function is max
        )


_extreme(min)
_extreme(max)


@models(sorted)
def _sorted(values: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    series = sequences.series_of(values) if type(truth(reverse)) is Term else values
    return List(
        sequences.series_of(
            branch(
                truth(reverse),
                *(functools.partial(ordering.sort, series, key, reverse=way) for way in (True, False)),
            )
        )
    )


models(list)(lambda values=(), /: List(sequences.series_of(values)))
models(collections.deque)(lambda values=(), /: List(sequences.series_of(values), collections.deque))
models(set)(lambda values=(), /: tables.of_members(values, set))


@models(tuple)
def _tuple(values: Any = (), /) -> Any:
    return each(values, _tuple) if numeric.plain_cases(values) else sequences.series_of(values).as_tuple()


@models(frozenset)
def _frozenset(values: Any = (), /) -> Any:
    if numeric.plain_cases(values):
        return each(values, lambda case: call(frozenset, case))
    return tables.as_frozenset(tables.of_members(values, frozenset))


@models(collections.defaultdict)
def _defaultdict(factory: Any = None, source: Any = (), /) -> Any:
    call(prelude.dict_update, table := Table(collections.defaultdict, factory), source)
    return table


@models(range)
def _range(*ends: Any) -> Any:
    if not 0 < len(ends) < 4 or (len(ends) == 3 and (type(ends[2]) is not int or ends[2] == 0)):
        return NotImplemented
    return Range(_counting(*ends))


def _counting(*ends: Any) -> Series:
    """A range up to n stands for the agents. Its other values come one by one where they are few."""
    start, stop = map(as_index, ends[:2] if len(ends) > 1 else (0, *ends))
    if len(ends) == 3 and (step := ends[2]) != 1:
        distance = minus(stop, start) if step > 0 else minus(start, stop)
        steps = sequences.series_of(call(range, terms.floor(terms.plus(distance, abs(step) - 1), abs(step))))
        return sequences.collect(steps, lambda k: terms.plus(start, terms.times(as_index(k), step)))
    spans = [span_of(end, concrete.MOST_VALUES) for end in (start, stop)]
    if (
        identity(start) == 0
        and stop is run.problem.n
        and type(stop) is Term
        and (run.reads_order or not spans[1])
    ):
        run.costly = True
        return run.problem.for_each_agent(lambda place: Varied(sequences.agent_index(place)))
    if spans[0] and spans[1] and spans[1].stop - spans[0].start < 4 * concrete.MOST_VALUES:
        return Series(
            Entry(both(at_least(k, start), terms.less(k, stop)), k)
            for k in range(spans[0].start, spans[1].stop - 1)
        )
    run.costly = True
    return Series(
        [Entry(choose(terms.less(start, stop), minus(stop, start), 0), Varied(_within(start, stop)))]
    )


def _within(start: Whole, stop: Whole) -> Term:
    size = max(map(terms.size_of, (start, stop)))
    marks = PER_ITEM | terms.marks_of((start, stop))
    number = named(
        object(),
        marks,
        "goes through a range whose length depends on the profile",
        int,
        terms.bounds(start)[0],
        size=size,
    )
    number.fact = terms.either(at_least(start, stop), both(at_least(number, start), terms.less(number, stop)))
    return number


def _lazily(values: tuple[Any, ...], combine: Callable[..., Series]) -> Stream:
    """An iterator over what `combine` makes of some iterables, which are all read when it first is."""

    unchanged = list(map(sequences.watch_keys, values))

    def produce(consumer: Consumer) -> None:
        for watched in unchanged:
            watched()
        with out_of_turn() as effects:
            series = combine(*map(sequences.read_ahead, values))
        check = sequences.watch(cell for cell in effects.reads)
        sequences.over(series, lambda one: (check(), consumer(one)))
        check()

    return Stream(produce)


def _pair(entry: Entry, *values: Any) -> Entry:
    parts = tuple(value.value if type(value) is Varied else value for value in values)
    return entry._replace(value=Varied(parts) if Varied in map(type, values) else parts)


@models(enumerate)
def _enumerate(values: Any, start: Any = 0) -> Any:
    first = as_index(start)

    def numbered(series: Series) -> Series:
        if run.problem.has_agents_at(series):
            return Series(
                _pair(e, Varied(terms.plus(sequences.agent_index(place), first)), e.value)
                for place, e in enumerate(series.entries)
            )
        if not series.single:
            return Series(
                _pair(e, Varied(_within(first, terms.plus(first, series.length))), e.value)
                for e in series.entries
            )
        series = ordering.listed(series)
        return Series(
            _pair(e, terms.plus(first, place), e.value)
            for e, place in zip(series.entries, ordering.starts(series), strict=False)
        )

    def is_simple(case: Any) -> bool:
        return (
            is_plain(case)
            or (type(case) is Stream and type(case.state.peek()) is not Series)
            or (type(case) is List and case.read().items is not None)
        )

    if type(values) is not Choice and is_simple(values):
        return call(prelude.numbered, values, first)
    if numeric.plain_cases(values):
        return Stream(
            lambda consumer: each(values, lambda case: sequences.iterate(_enumerate(case, first), consumer))
        )
    return _lazily((values,), numbered)


@models(zip)
def _zip(*values: Any, strict: Any = False) -> Any:
    if values and type(values[-1]) is Spread:
        return (
            _columns(values[-1].series)
            if len(values) == 1
            else decline("zips a number of lists that depends on the profile")
        )

    def rows(*columns: Series) -> Series:
        if len({column.outline() for column in columns}) == 1:
            apart = functools.partial(shapes.apart, keep_agents=run.problem.has_agents_at(columns[0]))
            across = zip(*(column.entries for column in columns), strict=True)
            return Series(_pair(row[0], *(apart(entry.value) for entry in row)) for row in across)
        if not all(column.single for column in columns):
            decline("zips a list that has an item for each agent with one of another order or length")
        if strict is not False:
            fail_if(negation(all_of(terms.equal(c.length, columns[0].length) for c in columns)), ValueError)
        places = zip(*map(ordering.by_place, columns), strict=False)
        return Series(Entry(all_of(e.present for e in row), tuple(e.value for e in row)) for row in places)

    return _lazily(values, rows)


def _columns(rows: Series) -> Stream:
    """`zip(*rows)`, for rows whose items stand at the same places."""
    inner: list[Series] = []
    if not all(operators.family(case) for entry in rows.entries for _, case in cases_of(entry.value)):
        decline("zips rows that are not lists or tuples, and whose number depends on the profile")
    for entry in () if sequences.is_varied(rows) else rows.entries:
        branch(entry.present, lambda: inner.append(sequences.series_of(entry.value)))
    if (
        len(inner) < len(rows.entries)
        or len({row.outline() for row in inner}) != 1
        or any(map(sequences.is_varied, inner))
    ):
        decline("zips rows whose lengths or orders differ")

    def column(cells: tuple[Entry, ...]) -> Entry:
        values = Series(row._replace(value=cell.value) for row, cell in zip(rows.entries, cells, strict=True))
        return Entry(scaled(cells[0].weight, rows.nonempty), values.as_tuple(), cells[0].key)

    cells = sequences.watch(cell for entry in rows.entries for cell in sequences.structure(entry.value))
    return Stream(Series(map(column, zip(*(row.entries for row in inner), strict=True))), cells)


@models(reversed)
@by_cases
def _reversed(values: Any) -> Any:
    if not (
        isinstance(values, tuple | Series | Range)
        or type(values) in (List, View)
        or calls.type_of(values) in DICTS
    ):
        return calls.library_call(reversed, values)
    with out_of_turn() as effects:
        series = sequences.series_of(values)
    return Stream(ordering.backwards(series), sequences.watch(effects.reads))


def _selections(function: Any) -> None:
    @models(function)
    def model(*arguments: Any, **options: Any) -> Any:
        """Select from all the entries, and keep each selection where its entries are there."""
        pools, rest = (arguments, ()) if function is itertools.product else (arguments[:1], arguments[1:])
        if not is_plain(rest) or not is_plain(tuple(options.values())):
            if (
                len(rest) != 1
                or type(size := as_index(rest[0])) is not Term
                or (sizes := span_of(size, 64)) is None
            ):
                return NotImplemented
            series = sequences.series_of(pools[0])
            return split([(terms.equal(size, k), k) for k in sizes], lambda k: model(series, k))
        if function is itertools.permutations and all(each is None for each in (*rest, *options.values())):
            return NotImplemented
        entries = [
            ordering.listed(series).entries
            if series.single
            else decline("combines the items of a list that has one for each agent")
            for series in map(sequences.series_of, pools)
        ]
        places = concrete.natively(
            lambda: tuple(
                itertools.islice(
                    function(*(range(len(each)) for each in entries), *rest, **options), sequences.MOST_ITEMS
                )
            )
        )
        if len(places) == sequences.MOST_ITEMS:
            decline("makes an iterator that is endless or very long")
        rows = ([entries[i % len(entries)][place] for i, place in enumerate(row)] for row in places)
        return Stream(
            Series(Entry(all_of(e.present for e in row), tuple(e.value for e in row)) for row in rows)
        )


for _function in (
    itertools.product,
    itertools.combinations,
    itertools.permutations,
    itertools.combinations_with_replacement,
):
    _selections(_function)


@models(iter)
@by_cases
def _iter(values: Any) -> Any:
    if type(values) is Stream:
        return values
    if method := calls.user_method(values, "__iter__"):
        return sequences.own_iterator(method)
    with out_of_turn() as effects:
        series = sequences.series_of(values)
    return Stream(series, sequences.watch(effects.reads))


@models(next)
@by_cases
def _next(stream: Any, default: Any = ABSENT, /) -> Any:
    if type(stream) is not Stream:
        decline("calls `next` on something that the prover cannot follow")

    def at_the_end() -> Any:
        return fail(StopIteration) if default is ABSENT else default

    def search(found: object) -> Any:
        sequences.iterate(stream, lambda one: escape(found, one))
        return at_the_end()

    def take(state: Any) -> Any:
        if type(state) is not Series:
            return block(search)
        stream.check()
        first = branch(
            state.nonempty, lambda: ordering.picked(ordering.firsts(state.entries), state.entries), at_the_end
        )
        # Few read an iterator again, so what is left is worked out only for those that do.
        stream.state.write_later(
            lambda: (True, ordering.sliced(state, 1, None) if state.single and not state.keyed else HALF_READ)
        )
        return first

    return each(stream.state.read(), take)
