"""The library functions of numbers."""

import functools
import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from . import calls, floats, operators, prelude, sequences, shapes, terms
from .calls import call
from .machine import (
    branch,
    decline,
    each,
    run,
)
from .registry import MODELS, by_cases, models
from .terms import (
    Term,
    as_whole,
    kind_of,
    negation,
)
from .values import (
    ABSENT,
    OPAQUE,
    TEXT,
    Choice,
    Series,
    as_term,
    cases_of,
    identity,
    is_number,
    is_plain,
    scaled,
)

_function: Any


def _or_natively(function: Any, model: Callable[..., Any]) -> Callable[..., Any]:
    """A model of a function of one number, which leaves any other argument to CPython."""

    def one(value: Any, /, *rest: Any) -> Any:
        return (
            model(as_whole(value), *rest)
            if type(value) is Term and len(rest) <= (function is round)
            else calls.library_call(function, value, *rest)
        )

    return models(function)(by_cases(one))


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
    lambda number, base=ABSENT, /: (
        operators.binary(operator.truediv, _natural_log(number), _natural_log(base))
        if base is not ABSENT
        else _natural_log(number)
    )
)
_or_natively(math.isnan, lambda number: negation(terms.equal(number, number)))
_or_natively(math.isinf, lambda number: terms.equal(floats.absolute(floats.as_float(number)), math.inf))


@models(Fraction)
def _fraction(above: Any = 0, below: Any = 1) -> Any:
    def one(a: Any, b: Any) -> Any:
        if Term not in (type(a), type(b)) or not {kind_of(a), kind_of(b)} <= {int, Fraction}:
            return calls.library_call(Fraction, a, *([] if identity(b) == 1 else [b]))
        return floats.fraction(Fraction, a, floats.divisor(b))

    return each(above, lambda a: each(below, lambda b: one(a, b)))


def _numbers_in(series: Series) -> list[tuple[Any, Any]] | None:
    """The weight and the value of each case of each entry, if all are numbers."""
    pairs = [
        (e.weight if test is True else scaled(e.weight, test), case)
        for e in series.entries
        for test, case in cases_of(as_term(e.value))
    ]
    return pairs if all(is_number(number) for _, number in pairs) else None


def plain_cases(value: Any) -> bool:
    return type(value) is Choice and all(is_plain(case) for _, case in value.cases)


@models(sum)
def _sum(values: Any, /, start: Any = 0) -> Any:
    if values is OPAQUE:
        return NotImplemented
    if not all(is_number(case) for _, case in cases_of(start)):
        if any(case is TEXT or type(case) in (str, bytes) for _, case in cases_of(start)):
            return NotImplemented
        return call(prelude.add_up, values, start)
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
