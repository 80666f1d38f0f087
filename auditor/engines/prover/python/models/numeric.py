"""The library functions of numbers."""

import functools
import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .. import terms
from ..interpreter.registry import MODELS, Model, by_cases, models
from ..machine.run import Run
from ..operations import copies, floats, sequences
from ..operations.concrete import library_call
from ..operations.conversions import each_pair
from ..operations.operators import binary
from ..operations.weights import grouped, some_copy, total_of
from ..terms import Term, Whole, as_whole, kind_of
from ..values.kinds import Binary, Series, Value
from ..values.markers import ABSENT, OPAQUE, TEXT
from ..values.merging import as_term, identity, scaled
from ..values.questions import cases_of, is_number, is_plain, is_whole, options_of
from . import prelude


def _of_a_number(function: Callable[..., object], model: Model) -> None:
    """Register a model for a term, which leaves any other argument to CPython."""

    @models(function)
    @by_cases
    def one(run: Run, value: Value, /, *rest: Value) -> Value:
        if type(value) is Term and len(rest) <= (function is round):
            return model(run, as_whole(value), *rest)
        return library_call(run, function, value, *rest)


def _rounded(function: Callable[..., int], run: Run, number: Term, digits: Value = None) -> Value:
    is_same = number.kind is int and (digits is None or (type(digits) is int and digits >= 0))
    return number if is_same else floats.rounded(run, function, number, digits)


for _rounding in (math.floor, math.ceil, math.trunc, round):
    _of_a_number(_rounding, functools.partial(_rounded, _rounding))
for _function in floats.INCREASING:
    _of_a_number(
        _function, functools.partial(lambda f, run, number: floats.increasing(run, f, number), _function)
    )
_of_a_number(int, functools.partial(_rounded, math.trunc))
_of_a_number(float, floats.as_float)
_of_a_number(math.fabs, lambda run, number: run.call(abs, floats.as_float(run, number)))
_of_a_number(math.isnan, lambda run, number: run.call(operator.ne, *[floats.as_float(run, number)] * 2))
_of_a_number(math.isinf, lambda run, number: terms.equal(run.call(math.fabs, number), math.inf))
_natural_log = MODELS[math.log]


@models(math.log)
def _log(run: Run, number: Value, base: Value = ABSENT, /) -> Value:
    above = _natural_log(run, number)
    return above if base is ABSENT else binary(run, operator.truediv, above, _natural_log(run, base))


@models(Fraction)
def _fraction(run: Run, above: Value = 0, below: Value = ABSENT, /) -> Value:
    def one(a: Any, b: Any) -> Value:
        if Term not in (type(a), type(b)) or not {kind_of(a), kind_of(b)} <= {int, Fraction}:
            return library_call(run, Fraction, a, *([] if below is ABSENT else [b]))
        return floats.fraction(Fraction, a, floats.divisor(run, b))

    return each_pair(run, above, 1 if below is ABSENT else below, one)


def _numbers_in(series: Series) -> list[tuple[Whole, Any]]:
    """The weight and the value of each case of each entry, if all are numbers, and else nothing."""
    cases = ((e.weight, test, case) for e in series.entries for test, case in cases_of(as_term(e.value)))
    pairs = [(weight if test is True else scaled(weight, test), case) for weight, test, case in cases]
    return pairs if all(is_number(number) for _, number in pairs) else []


@models(sum)
def _sum(run: Run, values: Value, /, start: Value = 0) -> Value:
    if values is OPAQUE or any(case is TEXT or type(case) in (str, bytes) for case in options_of(start)):
        return NotImplemented
    if not all(is_number(case) and kind_of(case) is not bool for case in options_of(start)):
        return run.call(prelude.add_up, values, start)
    series = sequences.series_of(run, values)
    pairs = _numbers_in(Series.of([start]).followed_by(series))
    kinds = {kind_of(number) for _, number in pairs}
    if pairs and kinds <= {int, bool}:
        return total_of(run, pairs) if series.entries else start
    if series.items is not None and is_plain((series.items, start)):
        return library_call(run, sum, series.items, start)
    # The total is an integer unless some other number is among them.
    whole = functools.partial(total_of, run, [pair for pair in pairs if kind_of(pair[1]) in (int, bool)])
    others = [(weight, kind_of(number) not in (int, bool)) for weight, number in pairs]
    # From Python 3.12 on, `sum` rounds floats in another way than + does.
    if (
        float in kinds
        and Fraction not in kinds
        and (not series.single or series.keyed or sys.version_info >= (3, 12))
    ):
        return run.branch(some_copy(run, others), lambda: _float_total(run, series, pairs), whole)
    if pairs and kinds <= {int, Fraction} and (series.keyed or not series.single):
        # Fractions add exactly, so their order does not matter.
        fractions = ((as_whole(weight), x) for weight, x in grouped(run, pairs) if kind_of(x) is Fraction)
        products, total = (binary(run, operator.mul, *pair) for pair in fractions), whole()
        add: Binary = functools.partial(binary, run, operator.add)
        return run.branch(
            some_copy(run, others), lambda: functools.reduce(add, products, total), lambda: total
        )
    if sys.version_info >= (3, 12):
        kinds = set(map(kind_of, options_of(*(copies.item(run, entry) for entry in series.entries))))
        run.decline_if(float in kinds, "adds up floats that differ from agent to agent")
    return run.call(prelude.add_up, series, start)


def _float_total(run: Run, series: Series, pairs: list[tuple[Whole, Any]]) -> Value:
    name = run.unknowns.name_for(sum, identity(series), identity(tuple(pairs)))
    numbers = [(as_whole(weight), as_whole(x) if kind_of(x) is bool else x) for weight, x in pairs]
    return floats.blurred_sum(run, name, copies.marks_in(series), numbers)


@models(math.prod)
def _product(run: Run, values: Value, /, *, start: Value = 1) -> Value:
    pairs = _numbers_in(series := sequences.series_of(run, values))
    is_exact = is_whole(start) and pairs and all(is_whole(x) and terms.bounds(x)[0] >= 0 for _, x in pairs)
    if series.single or not pairs or not is_exact:
        return run.call(prelude.multiply_out, series, start)
    for weight, number in (pair for pair in grouped(run, pairs) if identity(pair[1]) != 1):
        power = terms.call(pow, (number, as_whole(weight)), int, min(1, terms.bounds(number)[0]))
        start = binary(run, operator.mul, start, power)
    return start
