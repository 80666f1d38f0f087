"""The library functions that the prover follows on values with too many cases to hand to CPython.

A model that gives `NotImplemented` leaves the call to `calls.library_call`.
"""

import bisect
import collections
import copy
import dataclasses
import functools
import heapq
import itertools
import logging
import math
import operator
import pprint
import random
import statistics
import sys
import time
import typing
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

from . import calls, concrete, floats, operators, ordering, prelude, sequences, shapes, tables, terms
from .calls import ALWAYS_MODELLED, MODELS, Function, Spread, call
from .containers import DICTS, HALF_READ, SETS, Consumer, List, Mutable, Stream, Table, View
from .machine import (
    block,
    branch,
    decline,
    each,
    escape,
    fail,
    fail_if,
    fresh,
    named,
    out_of_turn,
    run,
    span_of,
    split,
)
from .operators import as_index, truth
from .terms import (
    ORDER,
    PER_ITEM,
    Term,
    Whole,
    all_of,
    as_whole,
    at_least,
    both,
    choose,
    kind_of,
    minus,
    negation,
)
from .values import (
    ABSENT,
    OPAQUE,
    TEXT,
    Choice,
    Entry,
    Range,
    Series,
    Varied,
    as_term,
    cases_of,
    identity,
    is_number,
    is_plain,
    scaled,
)

_function: Any
F = TypeVar("F", bound=Callable[..., Any])


def models(*functions: Any, always: bool = False) -> Callable[[F], F]:
    def register(model: F) -> F:
        MODELS.update(dict.fromkeys(functions, model))
        ALWAYS_MODELLED.update(functions if always else ())
        return model

    return register


def by_cases(model: F) -> F:
    """Let a model see one case of its first argument at a time."""

    @functools.wraps(model)
    def wrapper(first: Any, /, *rest: Any, **options: Any) -> Any:
        return each(first, lambda case: model(case, *rest, **options))

    return wrapper  # type: ignore[return-value]


def _or_natively(function: Any, model: Callable[..., Any]) -> Callable[..., Any]:
    """A model of a function of one number, which leaves any other argument to CPython."""

    def one(value: Any, /, *rest: Any) -> Any:
        return (
            model(as_whole(value), *rest)
            if type(value) is Term
            else calls.library_call(function, value, *rest)
        )

    return models(function)(by_cases(one))


for _module, _names in (
    (
        itertools,
        "chain count repeat filterfalse starmap takewhile dropwhile compress accumulate islice groupby",
    ),
    (heapq, "nlargest nsmallest"),
    (bisect, "bisect_left bisect_right"),
    (statistics, "median median_low median_high"),
    (functools, "reduce"),
    (math, "isclose"),
):
    MODELS.update({getattr(_module, name): getattr(prelude, name) for name in _names.split()})
MODELS.update(
    {any: prelude.any_, all: prelude.all_, map: prelude.map_, filter: prelude.filter_, dict: prelude.dict_}
)
MODELS.update(
    {collections.Counter: prelude.counter, itertools.chain.from_iterable: prelude.chain_from_iterable}
)
ALWAYS_MODELLED.update((itertools.count, itertools.repeat, itertools.groupby))

for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "and_",
    "or_",
    "xor",
    "lshift",
    "rshift",
):
    models(getattr(operator, _name))(functools.partial(operators.binary, getattr(operator, _name)))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    models(getattr(operator, _name))(functools.partial(operators.comparison, getattr(operator, _name)))
for _function in (operator.neg, operator.pos, operator.invert, abs):
    models(_function)(functools.partial(operators.unary, _function))
models(divmod)(functools.partial(operators.binary, divmod))
models(pow)(
    lambda base, exponent, *more: NotImplemented if more else operators.binary(operator.pow, base, exponent)
)
models(bool, operator.truth)(lambda value: truth(value))
models(operator.not_)(lambda value: negation(truth(value)))
models(operator.getitem)(operators.subscript)
models(operator.contains)(operators.contains)
models(operator.index)(as_index)
models(typing.cast)(lambda _kind, value: value)
models(object, always=True)(lambda: object())

# Numbers

for _function in (math.floor, math.ceil, math.trunc, round):
    _or_natively(
        _function,
        functools.partial(
            lambda f, x, digits=None: (
                x
                if x.kind is int and (digits is None or (type(digits) is int and digits >= 0))
                else floats.rounded(f, x, digits)
            ),
            _function,
        ),
    )
_or_natively(int, lambda number: number if number.kind is int else floats.rounded(math.trunc, number))
_or_natively(float, floats.as_float)
_or_natively(math.fabs, lambda number: floats.absolute(floats.as_float(number)))
for _function in floats.INCREASING:
    _or_natively(_function, functools.partial(floats.increasing, _function))
_natural_log = MODELS[math.log]
models(math.log)(
    lambda number, *base: (
        operators.binary(operator.truediv, _natural_log(number), _natural_log(*base))
        if base
        else _natural_log(number)
    )
)
models(math.pow)(
    lambda base, exponent: (
        operators.binary(operator.pow, call(float, base), call(float, exponent))
        if is_number(base)
        and terms.bounds(base)[0] >= 0
        and is_number(exponent)
        and terms.bounds(exponent)[0] >= 0
        else NotImplemented
    )
)
_or_natively(math.isnan, lambda number: negation(terms.equal(number, number)))
_or_natively(math.isinf, lambda number: terms.equal(floats.absolute(floats.as_float(number)), math.inf))


@models(Fraction)
def _fraction(above: Any = 0, below: Any = 1) -> Any:
    def one(a: Any, b: Any) -> Any:
        if Term not in (type(a), type(b)) or not {kind_of(a), kind_of(b)} <= {int, Fraction}:
            return calls.library_call(Fraction, a, *([] if identity(b) == 1 else [b]))
        fail_if(terms.equal(b, 0), ZeroDivisionError)
        return floats.fraction(Fraction, a, b)

    return each(above, lambda a: each(below, lambda b: one(a, b)))


def _numbers_in(series: Series) -> list[tuple[Any, Any]] | None:
    """The weight and the value of each case of each entry, if all are numbers."""
    pairs = [
        (e.weight if test is True else scaled(e.weight, test), case)
        for e in series.entries
        for test, case in cases_of(as_term(e.value))
    ]
    return pairs if all(is_number(number) for _, number in pairs) else None


def _plain_cases(value: Any) -> bool:
    return type(value) is Choice and all(is_plain(case) for _, case in value.cases)


@models(sum)
def _sum(values: Any, /, start: Any = 0) -> Any:
    if values is OPAQUE:
        return NotImplemented
    series = sequences.series_of(values)
    pairs = _numbers_in(Series.of([start]).followed_by(series))
    kinds = {kind_of(number) for _, number in pairs or ()}
    if pairs and kinds <= {int, bool}:
        return sequences.total_of(pairs) if series.entries else start
    if series.items is not None and is_plain((series.items, start)):
        return calls.library_call(sum, series.items, start)
    # From Python 3.12 on, `sum` rounds floats in another way than + does.
    if (
        pairs
        and float in kinds
        and Fraction not in kinds
        and (not series.single or series.keyed or sys.version_info >= (3, 12))
    ):
        any_float = sequences.some_copy((weight, kind_of(number) is float) for weight, number in pairs)
        whole = [pair for pair in pairs if kind_of(pair[1]) is not float]
        return branch(any_float, lambda: _float_total(sum, series, pairs), lambda: sequences.total_of(whole))
    if pairs and kinds <= {int, Fraction} and not series.single:
        products = (
            operators.binary(operator.mul, as_whole(weight), number)
            for weight, number in sequences.grouped(pairs)
            if kind_of(number) is Fraction
        )
        whole_part = sequences.total_of(pair for pair in pairs if kind_of(pair[1]) is int)
        any_fraction = sequences.some_copy((weight, kind_of(number) is Fraction) for weight, number in pairs)
        return branch(
            any_fraction,
            lambda: functools.reduce(functools.partial(operators.binary, operator.add), products, whole_part),
            lambda: whole_part,
        )
    if sys.version_info >= (3, 12) and any(
        kind_of(case) is float for entry in series.entries for _, case in cases_of(sequences.item(entry))
    ):
        decline("adds up floats that differ from agent to agent")
    return call(prelude.add_up, series, start)


def _float_total(function: Any, series: Series, pairs: list[tuple[Any, Any]]) -> Any:
    name = run.names.setdefault((function, identity(series), identity(tuple(pairs))), object())
    return floats.blurred_sum(
        name,
        shapes.marks_in(series),
        [(as_whole(w), as_whole(x) if kind_of(x) is bool else x) for w, x in pairs],
    )


@models(math.fsum)
def _fsum(values: Any, /) -> Any:
    series = sequences.series_of(values)
    if (pairs := _numbers_in(series)) is None or (series.items is not None and is_plain(series.items)):
        return calls.library_call(math.fsum, series)
    total = _float_total(math.fsum, series, pairs)
    floats.must_be_finite(total)
    return total


@models(math.prod)
def _product(values: Any, /, *, start: Any = 1) -> Any:
    series = sequences.series_of(values)
    pairs = _numbers_in(series)
    if (
        series.single
        or not pairs
        or any(kind_of(number) is not int or terms.bounds(number)[0] < 0 for _, number in pairs)
    ):
        return call(prelude.multiply_out, series, start)
    for weight, number in sequences.grouped(pairs):
        if identity(number) != 1:
            power = terms.call(pow, (number, as_whole(weight)), int, min(1, terms.bounds(number)[0]))
            start = operators.binary(operator.mul, start, power)
    return start


def _statistic(function: Any, least: int, spread: bool) -> None:
    """A mean lies among the data, and a variance is not negative. That is all that is known of them."""

    @models(function)
    def model(values: Any, /) -> Any:
        series = sequences.series_of(values)
        numbers = [case for entry in series.entries for _, case in cases_of(sequences.item(entry))]
        if not all(kind_of(each) in (int, float) for each in numbers) or (
            series.items is not None and is_plain(series.items)
        ):
            return calls.library_call(function, series)
        fail_if(terms.less(series.length, least), statistics.StatisticsError)
        name = (
            object()
            if sequences.is_varied(series)
            else run.names.setdefault((function, identity(series)), object())
        )
        marks = shapes.marks_in(tuple((e.weight, e.value) for e in series.entries)) | (
            ORDER | run.loop_marks() if sequences.is_varied(series) else 0
        )
        # Of integers, these give an integer where they can.
        return floats.statistic(
            name,
            marks,
            numbers,
            spread,
            function in (statistics.mean, statistics.variance, statistics.pvariance),
        )


for _function, _least, _spread in (
    *((statistics.mean, 1, False), (statistics.fmean, 1, False)),
    *(
        (statistics.pvariance, 1, True),
        (statistics.pstdev, 1, True),
        (statistics.variance, 2, True),
        (statistics.stdev, 2, True),
    ),
):
    _statistic(_function, _least, _spread)

# Sequences


@models(len)
@by_cases
def _len(value: Any) -> Any:
    if method := calls.user_method(value, "__len__"):
        return call(method)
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
        if _plain_cases(first) and not more and key is None:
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
    return each(values, _tuple) if _plain_cases(values) else sequences.series_of(values).as_tuple()


@models(frozenset)
def _frozenset(values: Any = (), /) -> Any:
    if _plain_cases(values):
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
    if _plain_cases(values):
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
    if type(values) is Stream or calls.user_method(values, "__iter__"):
        return values if type(values) is Stream else calls.method(values, "__iter__")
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


# Objects and functions


@models(isinstance)
@by_cases
def _isinstance(value: Any, kinds: Any) -> Any:
    if value is OPAQUE:
        return fresh(f"tests {OPAQUE.name}")
    return concrete.natively(issubclass, calls.type_of(value), kinds)


@models(type)
@by_cases
def _type(value: Any) -> Any:
    kind = calls.type_of(value)
    # A range that depends on the profile is a series, as a tuple is.
    vague = type(value) in (Series, Stream) or calls.is_function(value) or value is run.problem
    return decline("needs the type of something that the prover does not follow") if vague else kind


models(callable)(by_cases(lambda value: any("__call__" in vars(kind) for kind in calls.type_of(value).__mro__)))
models(getattr)(
    lambda owner, name: (
        calls.attribute(owner, name)
        if type(name) is str
        else decline("looks up an attribute by a name that it computes")
    )
)
models(object.__setattr__)(functools.partial(calls.set_attribute, even_frozen=True))
models(functools.cache, always=True)(lambda function: calls.cached(function))
models(functools.wraps, always=True)(lambda _wrapped: Function(lambda wrapper: wrapper))
for _function in (property, staticmethod, classmethod):
    models(_function, always=True)(functools.partial(lambda kind, function: kind(function), _function))


@models(functools.lru_cache, always=True)
def _lru_cache(maxsize: Any = 128, typed: Any = False) -> Any:
    return calls.cached(maxsize) if calls.is_function(maxsize) else Function(calls.cached)


@models(functools.partial, always=True)
def _partial(function: Any, /, *first: Any, **fixed: Any) -> Any:
    return Function(lambda *rest, **options: call(function, *first, *rest, **fixed | options))


@models(functools.cmp_to_key, always=True)
def _cmp_to_key(function: Any) -> Any:
    return Function(lambda value: call(prelude.Compared, function, value))


@models(dataclasses.dataclass, always=True)
def _dataclass(kind: Any = None, /, **options: Any) -> Any:
    if kind is None:
        return Function(lambda kind: _dataclass(kind, **options))
    return concrete.natively(dataclasses.dataclass, kind, **options)


@models(dataclasses.field, always=True)
def _field(**options: Any) -> Any:
    return (
        dataclasses.field(**options)
        if is_plain(tuple(options.values()))
        else decline("gives a field a default that the prover cannot follow")
    )


@models(dataclasses.replace)
@by_cases
def _replace(old: Any, /, **changes: Any) -> Any:
    kind = calls.type_of(old)
    if not dataclasses.is_dataclass(kind):
        fail(TypeError)
    return call(
        kind,
        **{each.name: calls.attribute(old, each.name) for each in dataclasses.fields(kind) if each.init}
        | changes,
    )


@models(copy.copy)
@by_cases
def shallow_copy(value: Any, /) -> Any:
    if not isinstance(value, Mutable):
        return (
            value
            if type(value) in (Term, Series) or isinstance(value, tuple)
            else calls.library_call(copy.copy, value)
        )
    if type(value) is List:
        return List(value.read(), value.kind)
    if value.kind in SETS:
        return tables.of_members(value, value.kind)
    if value.kind not in DICTS:
        decline("copies an object of its own class")
    call(prelude.dict_update, table := Table(value.kind, value.factory), value)  # type: ignore[attr-defined]
    return table


@models(copy.deepcopy)
def _deep_copy(value: Any, /) -> Any:
    seen: set[Any] = set()

    def copied(part: Any) -> Any:
        if type(part) is Term:
            return part
        if (
            not isinstance(part, Mutable)
            or identity(part) in seen
            or (type(part) is Table and part.kind not in (*DICTS, *SETS))
        ):
            decline("makes a deep copy that the prover cannot follow")
        seen.add(identity(part))
        made = shallow_copy(part)
        for cell in [made.cell] if type(made) is List else [slot.value for slot in made.slots.values()]:
            cell.write(shapes.mapped(cell.peek(), lambda inner: inner if inner is ABSENT else copied(inner)))
        return made

    return shapes.mapped(value, copied)


# Text

for _function in (str, repr, format, str.format):
    models(_function)(functools.partial(calls.as_text, _function))


@models(str.join)
def _join(separator: Any, parts: Any) -> Any:
    series = sequences.series_of(parts)
    try:
        return concrete.natively(str.join, separator, series)
    except concrete.NotConcrete:
        sequences.iterate(
            series, lambda part: each(part, lambda case: case is TEXT or type(case) is str or fail(TypeError))
        )
        return TEXT


@models(
    print,
    pprint.pprint,
    logging.debug,
    logging.info,
    logging.warning,
    logging.error,
    logging.critical,
    always=True,
)
def _show(*values: Any, **options: Any) -> None:
    """Nothing is printed, but making the text may run the user's code."""
    if all(
        options.get("file") is not stream for stream in (None, sys.stdout, sys.stderr)
    ) or options.keys() - {"file", "sep", "end", "flush"}:
        decline("prints to something other than standard output or standard error")
    for value in values:
        calls.as_text(str, value.series if type(value) is Spread else value)


models(time.sleep, always=True)(lambda _seconds: None)

# Seeded generators. That they are seeded is for the gate of trust to check; here any draw is possible.

_DRAWS = "draws a number, which the prover does not follow"


@models(random.Random, (random.Random, "seed"), always=True)
def _seed(seed: Any, /) -> Any:
    each(
        seed,
        lambda case: (
            case is TEXT
            or kind_of(case) in (int, float, str, bytes)
            or decline("seeds a generator with something other than a number or text")
        ),
    )
    return _GENERATOR


_GENERATOR = random.Random(0)


@models((random.Random, "choice"))
def _choice(values: Any) -> Any:
    if operators.family(values) is None and not all(
        operators.family(case) or type(case) in (range, Range) for _, case in cases_of(values)
    ):
        decline("draws from something that is not a list or a tuple")
    series = sequences.series_of(values)
    fail_if(negation(series.nonempty), IndexError)
    return ordering.picked(
        ordering.anyone(object(), ORDER | run.loop_marks(), _DRAWS, [e.present for e in series.entries]),
        series.entries,
    )


@models((random.Random, "shuffle"))
@by_cases
def _shuffle(values: Any) -> None:
    if type(values) is not List:
        fail(TypeError)
    values.write(ordering.shuffled(values.read().entries, _DRAWS))


@models((random.Random, "randrange"))
def _randrange(start: Any, stop: Any = None) -> Any:
    low, high = (0, as_index(start)) if stop is None else (as_index(start), as_index(stop))
    fail_if(at_least(low, high), ValueError)
    draw = fresh(_DRAWS, int, terms.bounds(low)[0], max(terms.bounds(low)[0], terms.bounds(high)[1] - 1))
    return choose(both(at_least(draw, low), terms.less(draw, high)), draw, low)


models((random.Random, "randint"))(lambda low, high: _randrange(low, terms.plus(as_index(high), 1)))
models((random.Random, "random"))(lambda: fresh(_DRAWS, float, 0.0, math.nextafter(1.0, 0.0)))
