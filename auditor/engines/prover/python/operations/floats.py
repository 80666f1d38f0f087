"""Floats and fractions.

Each operation is a "call" term, which evaluates exactly as CPython does. A solver knows it in two ways.

- By bounds. Rounding is monotonic, so the same operation on the operands' bounds gives bounds.
- By the fraction that it stands for, as `prover/ratios.py` explains.
"""

import math
import operator
import sys
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import (
    HUGE,
    ORDER,
    Number,
    Term,
    Truth,
    Whole,
    both,
    bounds,
    either,
    kind_of,
    may_be_nan,
    minus,
    negation,
    size_of,
    times,
)
from ..values.kinds import Binary

_THRESHOLDS = terms.USES_T | terms.USES_U


def _span(run: Run, number: Number) -> tuple[float, float]:
    """Bounds on a number as a float. The proof is from now on about counts that floats can hold."""
    marks = terms.marks_of([number])
    # The size of an unknown may rest on that of t or u, though its marks do not say so.
    if marks & ~_THRESHOLDS and size_of(number) < max(map(abs, bounds(number))):
        marks |= _THRESHOLDS
    run.traits.float_marks = (run.traits.float_marks or 0) | marks
    low, high = bounds(number)
    if kind_of(number) is float:
        return low, high
    if (size := size_of(number)) > HUGE:
        run.unseen("turns a number into a float, and the number may be too large for one")
        size = sys.float_info.max
    return float(max(low, -size)), float(min(high, size))


def _float(
    function: Callable[..., Any], parts: tuple[Number, ...], ends: list[float], nan: bool = False
) -> Number:
    nan = nan or any(map(may_be_nan, parts)) or any(map(math.isnan, ends))
    low, high = (-math.inf, math.inf) if nan else (min(ends), max(ends))
    return terms.call(function, parts, float, low, high, nan=nan)


def as_float(run: Run, number: Number) -> Number:
    return number if kind_of(number) is float else _float(float, (number,), list(_span(run, number)))


def _only_if(run: Run, valid: Truth, number: Number, error: type) -> Number:
    """An operand, with 1 in its place where the operation raises.

    A term has a value, and its facts are asserted, even for the profiles that never compute it. So every
    operation must be defined for all of them, or those profiles would be ruled out.
    """
    run.fail_if(negation(valid), error)
    return terms.choose(valid, number, kind_of(number)(1))


def divisor(run: Run, number: Number) -> Number:
    return _only_if(run, negation(terms.equal(number, 0)), number, ZeroDivisionError)


def arithmetic(run: Run, operation: Binary, a: Number, b: Number) -> Number:
    """+, -, * or / where one side is a term, and the result is no integer."""
    kinds = {kind_of(a), kind_of(b)}
    if operation is operator.truediv:
        # A quotient of huge integers, or a fraction as a float, may be rounded to 0.
        is_huge = kinds == {int} and max(size_of(a), size_of(b)) > HUGE
        run.decline_if(is_huge, "divides integers that may be too large for floats")
        b = divisor(run, as_float(run, b) if kinds == {float, Fraction} else b)
    if Fraction in kinds and float not in kinds:
        return fraction(operation, a, b)
    if operation is not operator.truediv or float in kinds:
        a, b = as_float(run, a), as_float(run, b)
    ours, (low, high) = list(_span(run, a)), _span(run, b)
    theirs = [low, high]
    if operation is operator.truediv and low <= 0 <= high:
        # The divisor is not 0, but it may be the next number to it.
        is_integer = kind_of(b) is int or (type(b) is Term and b.data is float and kind_of(b.parts[0]) is int)
        least = 1.0 if is_integer else 5e-324
        theirs = [*([low, -least] if low < 0 else []), *([least, high] if high > 0 else [])] or [1.0]
    if operation is operator.mul:
        ours, theirs = ([*ends, 0.0] if ends[0] < 0 < ends[1] else ends for ends in (ours, theirs))
    ends = [operation(x, y) for x in ours for y in theirs]
    if operation is operator.mul and a is b:
        ends = [max(0.0, end) if end == end else end for end in ends]
    if kinds == {int}:
        # CPython rounds only the quotient, and these ends come from rounded operands: four errors of 2**-53.
        ends = [end * (1 + error) for end in ends for error in (-(2**-50), 2**-50)]
    return _float(operation, (a, b), ends)


def fraction(operation: Binary, a: Number, b: Number) -> Number:
    """An exact operation on fractions and integers. `Fraction` itself is a division."""
    (low, high), (least, most), sizes = bounds(a), bounds(b), (size_of(a), size_of(b))
    if operation in (operator.add, operator.sub):
        least, most = (least, most) if operation is operator.add else (-most, -least)
        return terms.call(operation, (a, b), Fraction, low + least, high + most, sum(sizes))
    if operation is operator.mul:
        size = sizes[0] * sizes[1] if all(sizes) else 0
    else:
        size = sizes[0] if kind_of(b) is int else 2 * sizes[0] / least if least > 0 else math.inf
    signed = (low >= 0 and least >= 0) or a is b
    return terms.call(operation, (a, b), Fraction, 0 if signed else -math.inf, math.inf, size)


def negated(x: Term) -> Term:
    return terms.call(operator.neg, (x,), x.kind, -x.high, -x.low, x.size, x.nan)


def absolute(x: Term) -> Term:
    return terms.call(abs, (x,), x.kind, max(0, x.low), max(-x.low, x.high), x.size, x.nan)


def power(run: Run, base: Number, exponent: Number) -> Number:
    """`**` with a float result. A negative base could give a complex number, unless the exponent is whole."""
    base = as_float(run, base) if kind_of(base) is Fraction else base
    whole = kind_of(exponent) is int or (type(exponent) is float and exponent.is_integer())
    if not whole:
        run.decline_if(terms.less(base, 0), "raises a number that may be negative to a fractional power")
    run.fail_if(both(terms.equal(base, 0), terms.less(exponent, 0)), ZeroDivisionError)
    (low, high), (least, most) = _span(run, base), _span(run, exponent)
    smallest = low if low > 0 else 1.0 if kind_of(base) is int else 5e-324
    growth = math.log10(max(1.0, -low, high)) * max(0.0, most)
    digits = max(growth, math.log10(min(1.0, smallest)) * min(0.0, least))
    if not digits < 299:
        run.unseen("takes a power that may be too large for a float")
        digits = math.inf
    top = 2 * 10**digits if digits < math.inf else digits
    signed = low < 0 and whole and (type(exponent) is Term or exponent % 2)
    return _float(operator.pow, (base, exponent), [-top if signed else 0.0, top])


_DOMAINS: dict[Callable[..., Any], tuple[float, bool]] = {
    **dict.fromkeys((math.log, math.log2, math.log10), (0.0, False)),
    math.log1p: (-1.0, False),
    math.sqrt: (0.0, True),
    math.exp: (-math.inf, True),
}
"""Increasing functions, each with the start of its domain and whether that belongs to it."""
INCREASING = tuple(_DOMAINS)


def increasing(run: Run, function: Callable[[Any], float], number: Number) -> Number:
    start, closed = _DOMAINS[function]
    number = as_float(run, number) if kind_of(number) is Fraction else number
    outside = either(terms.less(number, start), not closed and terms.equal(number, start))
    number = _only_if(run, negation(outside), number, ValueError)
    if kind_of(number) is int and function in (math.log, math.log2, math.log10):
        # These take integers of any size, and one that fits in memory has far fewer digits than this.
        run.traits.float_marks = run.traits.float_marks or 0
        return _float(function, (number,), [0.0, 1e20])
    low, high = _span(run, number)
    low = max(low, start if closed else math.nextafter(start, math.inf))
    if function is math.exp and high > 700:
        run.unseen("takes an exponential that may be too large for a float", terms.less(700, number))
        ends = [function(min(low, 700)), math.inf]
    else:
        ends = [function(max(low, x)) for x in (low, high)]
    # The C library does not promise to round monotonically, so leave room.
    return _float(function, (number,), [end * factor for end in ends for factor in (0.5, 2)])


def must_be_finite(run: Run, number: Number) -> None:
    if kind_of(number) is float and (may_be_nan(number) or size_of(number) == math.inf):
        run.unseen("computes with a float that may be infinite or not a number")


def rounded(run: Run, function: Callable[..., Any], number: Term, digits: object = None) -> Any:
    """`floor`, `ceil`, `trunc` and `round`, each by way of `floor` and exact comparisons."""
    if digits is not None:
        if type(digits) is not int or digits < 0 or number.kind is not float:
            run.decline("rounds to a number of digits in a way that the prover cannot state")
        return _float(round, (number, digits), [round(end, digits) for end in bounds(number)])
    must_be_finite(run, number)
    if function is math.ceil:
        return minus(0, rounded(run, math.floor, negated(number)))
    low, high = (math.floor(end) if math.isfinite(end) else end for end in bounds(number))
    down = terms.call(math.floor, (number,), int, low, high, number.size + 1)
    if function is math.trunc:
        return terms.choose(terms.less(number, 0), rounded(run, math.ceil, number), down)
    if function is math.floor:
        return down
    # Doubling is exact, and so is comparing with an integer. A tie goes to the even number.
    twice, middle = arithmetic(run, operator.mul, number, 2), terms.plus(times(2, down), 1)
    odd = terms.equal(minus(down, times(2, terms.floor(down, 2))), 1)
    up = either(terms.less(middle, twice), both(terms.equal(middle, twice), odd))
    return terms.plus(down, terms.as_whole(up))


def blurred_sum(run: Run, name: Hashable, marks: int, pairs: list[tuple[Whole, Number]]) -> Term:
    """A float total of so many copies of each number, which depends on the order in which they are added."""
    spans = [(size_of(weight), _span(run, number)) for weight, number in pairs]
    # Rounding at most doubles a total: adding x to a float moves it by at most 2x.
    low, high = (
        2 * sum(copies * side(0.0, ends[i]) for copies, ends in spans if side(0.0, ends[i]))
        for i, side in enumerate((min, max))
    )
    nan = any(may_be_nan(number) for _, number in pairs) or (low, high) == (-math.inf, math.inf)
    marks |= ORDER | terms.marks_of(part for pair in pairs for part in pair)
    why = "adds up floats, which the prover does not follow exactly"
    return run.named(name, marks, why, float, float(low), float(high), nan=nan)
