"""Floats and fractions.

Each operation is a "call" term, which evaluates exactly as CPython does. A solver knows it in two ways.

- By bounds. Rounding is monotonic, so the same operation on the operands' bounds gives bounds.
- By the fraction that it stands for. A float is within `steps * 2**-52 * bulk / below` of the fraction
  `above / below`, by the usual forward error analysis: `bulk` is `above` computed from magnitudes,
  without cancellation. Two fractions that differ do so by at least 1 over their common denominator. So
  while `steps * bulk` stays under 2**50, floats and fractions are ordered alike, unless the fractions
  tie. At a tie, `Accuracy` says whether the floats are equal too.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

from . import terms
from .machine import decline, fail_if, named, run, unseen
from .terms import (
    ORDER,
    Term,
    Truth,
    Whole,
    at_least,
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
from .values import OPAQUE, merge

HUGE = 1e300
_ROOM = 2**50
_MAX_DENOMINATOR = 10**9
_MAX_STEPS = 200


def _span(number: Any) -> tuple[float, float]:
    """Bounds on a number as a float. The proof is from now on about counts that floats can hold."""
    run.float_marks = (run.float_marks or 0) | terms.marks_of([number])
    low, high = bounds(number)
    if kind_of(number) is float:
        return low, high
    if (size := size_of(number)) > HUGE:
        unseen("turns a number into a float, and the number may be too large for one")
        size = HUGE
    return float(max(low, -size)), float(min(high, size))


def _float(function: Callable[..., Any], parts: tuple[Any, ...], ends: list[float], nan: bool = False) -> Any:
    nan = nan or any(map(may_be_nan, parts)) or any(map(math.isnan, ends))
    low, high = (-math.inf, math.inf) if nan else (min(ends), max(ends))
    return terms.call(function, parts, float, low, high, nan=nan)


def as_float(number: Any) -> Any:
    return number if kind_of(number) is float else _float(float, (number,), list(_span(number)))


def arithmetic(operation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """+, -, * or / where one side is a term, and the result is no integer."""
    kinds = {kind_of(a), kind_of(b)}
    if operation is operator.truediv:
        fail_if(terms.equal(b, 0), ZeroDivisionError)
    if Fraction in kinds and float not in kinds:
        return fraction(operation, a, b)
    if operation is not operator.truediv or float in kinds:
        a, b = as_float(a), as_float(b)
    ours, (low, high) = _span(a), _span(b)
    theirs = [low, high]
    if operation is operator.truediv and low <= 0 <= high:
        # The divisor is not 0, but it may be the next number to it.
        least = (
            1.0
            if kind_of(b) is int or (type(b) is Term and b.data is float and kind_of(b.parts[0]) is int)
            else 5e-324
        )
        theirs = [*([low, -least] if low < 0 else []), *([least, high] if high > 0 else [])] or [1.0]
    if operation is operator.mul:
        ours, theirs = ([*ends, 0.0] if ends[0] < 0 < ends[1] else ends for ends in (ours, theirs))  # type: ignore[assignment]
    ends = [operation(x, y) for x in ours for y in theirs]
    if operation is operator.mul and a is b:
        ends = [max(0.0, end) if end == end else end for end in ends]
    if kinds == {int}:
        ends = [math.nextafter(end, side) if end else end for end in ends for side in (-math.inf, math.inf)]
    return _float(operation, (a, b), ends)


def fraction(operation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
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


def negated(number: Term) -> Any:
    return terms.call(
        operator.neg, (number,), number.kind, -number.high, -number.low, number.size, number.nan
    )


def absolute(number: Term) -> Any:
    return terms.call(
        abs,
        (number,),
        number.kind,
        max(0, number.low),
        max(-number.low, number.high),
        number.size,
        number.nan,
    )


def power(base: Any, exponent: Any) -> Any:
    """`**` with a float result. A negative base could give a complex number, unless the exponent is whole."""
    whole = kind_of(exponent) is int or (type(exponent) is float and exponent.is_integer())
    if not whole:
        unseen("raises a number that may be negative to a fractional power", terms.less(base, 0))
    fail_if(both(terms.equal(base, 0), terms.less(exponent, 0)), ZeroDivisionError)
    (low, high), (least, most) = _span(base), _span(exponent)
    smallest = low if low > 0 else 1.0 if kind_of(base) is int else 5e-324
    digits = max(
        math.log10(max(1.0, -low, high)) * max(0.0, most), math.log10(min(1.0, smallest)) * min(0.0, least)
    )
    if not digits < 299:
        unseen("takes a power that may be too large for a float")
        digits = math.inf
    top = 2 * 10**digits if digits < math.inf else digits
    signed = low < 0 and whole and (type(exponent) is Term or exponent % 2)
    return _float(operator.pow, (base, exponent), [-top if signed else 0.0, top])


_DOMAINS: dict[Callable[..., Any], tuple[float, bool]] = {
    **dict.fromkeys((math.log, math.log2, math.log10), (0.0, False)),
    math.log1p: (-1.0, False),
    math.sqrt: (0.0, True),
    **dict.fromkeys((math.exp, math.expm1, math.tanh, math.atan, math.erf, math.cbrt), (-math.inf, True)),
}
"""Increasing functions, each with the start of its domain and whether that belongs to it."""
INCREASING = tuple(_DOMAINS)


def increasing(function: Callable[[Any], float], number: Any) -> Any:
    start, closed = _DOMAINS[function]
    fail_if(either(terms.less(number, start), not closed and terms.equal(number, start)), ValueError)
    if kind_of(number) is int and function in (math.log, math.log2, math.log10):
        # These take integers of any size, and one that fits in memory has far fewer digits than this.
        run.float_marks = run.float_marks or 0
        return _float(function, (number,), [0.0, 1e20])
    low, high = _span(number)
    if function in (math.exp, math.expm1) and high > 700:
        unseen("takes an exponential that may be too large for a float", terms.less(700, number))
    low = max(low, start if closed else math.nextafter(start, math.inf))
    ends = [
        math.inf if function in (math.exp, math.expm1) and end > 700 else function(max(low, end))
        for end in (low, high)
    ]
    # The C library does not promise to round monotonically, so leave room.
    return _float(function, (number,), [end * factor for end in ends for factor in (0.5, 2)])


def must_be_finite(number: Any) -> None:
    if kind_of(number) is float and (may_be_nan(number) or size_of(number) == math.inf):
        unseen("computes with a float that may be infinite or not a number")


def rounded(function: Callable[..., Any], number: Term, digits: Any = None) -> Any:
    """`floor`, `ceil`, `trunc` and `round`, each by way of `floor` and exact comparisons."""
    if digits is not None:
        if type(digits) is not int or digits < 0 or number.kind is not float:
            decline("rounds to a number of digits in a way that the prover cannot state")
        return _float(round, (number, digits), [round(end, digits) for end in bounds(number)])
    must_be_finite(number)
    if function is math.ceil:
        return minus(0, rounded(math.floor, negated(number)))
    low, high = (math.floor(end) if math.isfinite(end) else end for end in bounds(number))
    down = terms.call(math.floor, (number,), int, low, high, number.size + 1)
    if function is math.trunc:
        return terms.choose(terms.less(number, 0), rounded(math.ceil, number), down)
    if function is math.floor:
        return down
    # Doubling is exact, and so is comparing with an integer. A tie goes to the even number.
    twice, middle = arithmetic(operator.mul, number, 2), terms.plus(times(2, down), 1)
    odd = terms.equal(minus(down, times(2, terms.floor(down, 2))), 1)
    up = either(terms.less(middle, twice), both(terms.equal(middle, twice), odd))
    return terms.plus(down, terms.as_whole(up))


def blurred_sum(name: Any, marks: int, pairs: list[tuple[Whole, Any]]) -> Term:
    """A float total of so many copies of each number, which depends on the order in which they are added."""
    spans = [(size_of(weight), _span(number)) for weight, number in pairs]
    low, high = (
        2 * sum(copies * side(0.0, ends[i]) for copies, ends in spans if side(0.0, ends[i]))
        for i, side in enumerate((min, max))
    )
    nan = any(may_be_nan(number) for _, number in pairs) or (low, high) == (-math.inf, math.inf)
    marks |= ORDER | terms.marks_of(part for pair in pairs for part in pair)
    return named(
        name,
        marks,
        "adds up floats, which the prover does not follow exactly",
        float,
        float(low),
        float(high),
        nan=nan,
    )


def statistic(name: Any, marks: int, numbers: list[Any], spread: bool, may_be_whole: bool) -> Any:
    """A mean of some numbers, or with `spread` their variance or its root."""
    spans = [_span(number) for number in numbers]
    low, high = min(low for low, _ in spans), max(high for _, high in spans)
    if any(map(may_be_nan, numbers)) or max(-low, high) > 1e100:
        unseen("takes a statistic of numbers that may be too large")
        return OPAQUE
    low, high = (
        (0.0, 2 * max(1.0, high - low) ** 2) if spread else (min(low / 2, 2 * low), max(high / 2, 2 * high))
    )
    why = "takes a mean or a variance, which the prover does not follow exactly"
    value = named((name, float), marks, why, float, low, high)
    whole = named((name, int), marks, why, int, math.floor(low), math.ceil(high))
    return merge(may_be_whole and named((name, bool), marks, why), whole, value)


class Accuracy(IntEnum):
    ROUGH = 0
    FAITHFUL = 1
    """It equals its fraction whenever a float can."""
    NEAREST = 2
    """It is the float nearest to its fraction."""
    EXACT = 3


class Size(NamedTuple):
    """The bound `factor * m ** degree` on a magnitude, where m is the largest of n, t and u."""

    factor: float
    degree: int = 0

    def plus(self, other: "Size") -> "Size":
        return Size(self.factor + other.factor, max(self.degree, other.degree))

    def times(self, other: "Size") -> "Size":
        return Size(self.factor * other.factor, self.degree + other.degree)

    @property
    def limit(self) -> int:
        """The largest power of ten that m may reach while this stays within the room that floats have."""
        return next((10**k for k in range(15, -1, -1) if self.factor <= _ROOM / 10 ** (k * self.degree)), 0)


@dataclass(frozen=True)
class Ratio:
    """The fraction behind a number. `below` is positive, and `room` bounds every size met on the way."""

    above: Whole
    below: Whole
    bulk: Size
    accuracy: Accuracy
    steps: int = 1
    room: Size = Size(0)  # noqa: RUF009 - it is a tuple


class Fractions:
    """States exactly what comparisons and `floor` give, as far as the numbers are small enough."""

    def __init__(self) -> None:
        self._ratios: dict[Term, Ratio | None] = {}
        self._sizes: dict[Term, Size] = {}

    def learn(self, term: Term) -> tuple[Truth, int] | None:
        """A fact about a term whose parts have been learnt, and the n, t and u up to which it is true."""
        if term.kind is int:
            self._sizes[term] = self._integer_size(term)
        if term.kind in (float, Fraction):
            ratio = self._ratios[term] = self._combined(term)
            if ratio:
                size = ratio.bulk.times(Size(ratio.steps)).plus(self._size(ratio.below))
                room = ratio.room if term.kind is Fraction else _larger(ratio.room, size)
                self._ratios[term] = replace(ratio, room=room) if ratio.steps < _MAX_STEPS else None
        elif term.op in ("<", "==") and all(sides := [self._ratio(part) for part in term.parts]):
            return self._comparison(term, *sides)  # type: ignore[arg-type]
        elif term.data is math.floor and (ratio := self._ratio(term.parts[0])):
            whole = terms.floor(ratio.above, ratio.below)
            unsure = ratio.accuracy == Accuracy.ROUGH and terms.equal(times(whole, ratio.below), ratio.above)
            return either(
                terms.equal(term, whole), both(unsure, terms.equal(term, minus(whole, 1)))
            ), ratio.room.limit
        return None

    def _comparison(self, term: Term, a: Ratio, b: Ratio) -> tuple[Truth, int]:
        gap = self._sum(a, b, -1)
        room = (
            _larger(gap.room, gap.bulk.times(Size(gap.steps)))
            if float in map(kind_of, term.parts)
            else gap.room
        )
        worse, better = sorted((a.accuracy, b.accuracy))
        ties_too = worse >= Accuracy.NEAREST or (worse == Accuracy.FAITHFUL and better == Accuracy.EXACT)
        tie = terms.equal(gap.above, 0)
        exactly = terms.equal(term, tie if term.op == "==" else negation(at_least(gap.above, 0)))
        return either(not ties_too and tie, exactly), room.limit

    def _size(self, number: Whole) -> Size:
        if type(number) is not Term:
            return _constant(number)
        for term in terms.below([number], lambda term: term in self._sizes or term.kind is not int):
            self._sizes[term] = self._integer_size(term)
        return self._sizes[number]

    def _integer_size(self, term: Term) -> Size:
        if max(-term.low, term.high) < 1000:
            return Size(term.size)
        if term.op == "sum":
            size = _constant(term.data[1])
            for factor, part in zip(term.data[0], term.parts, strict=True):
                size = size.plus(self._size(part).times(_constant(factor)))
            return size
        if term.op in ("if", "times"):
            one, other = map(self._size, term.parts[-2:])
            return _larger(one, other) if term.op == "if" else one.times(other)
        if term.data is math.floor and (ratio := self._ratio(term.parts[0])):
            return ratio.bulk.plus(Size(1))
        return (
            Size(1, 1)
            if term.op == "quantity"
            else self._size(term.parts[0])
            if term.op == "floor"
            else _constant(term.size)
        )

    def _ratio(self, number: Any) -> Ratio | None:
        if kind_of(number) is int:
            return Ratio(number, 1, self._size(number), Accuracy.EXACT)
        if type(number) is Term or not math.isfinite(number):
            return self._ratios.get(number)
        exact = Fraction(number)
        simple = exact.limit_denominator(_MAX_DENOMINATOR)
        meant = simple if type(number) is float and float(simple) == number else exact
        # Beside a float, a plain Fraction is rounded before it gets here, or else compared exactly.
        accuracy = Accuracy.EXACT if meant == exact else Accuracy.NEAREST
        return Ratio(meant.numerator, meant.denominator, _constant(meant.numerator), accuracy)

    def _combined(self, term: Term) -> Ratio | None:
        operands = term.parts[1:] if term.op == "if" else term.parts
        ratios = [ratio for part in operands if (ratio := self._ratio(part))]
        if not ratios or len(ratios) < len(operands):
            return None
        a, b = ratios[0], ratios[-1]
        exact = term.kind is Fraction
        if term.op == "if":
            above, below = (
                terms.choose(term.parts[0], getattr(a, name), getattr(b, name)) for name in ("above", "below")
            )
            return Ratio(
                above,
                below,
                _larger(a.bulk, b.bulk),
                min(a.accuracy, b.accuracy),
                max(a.steps, b.steps),
                _larger(a.room, b.room),
            )
        if term.data in (operator.neg, abs):
            flipped = minus(0, a.above)
            return replace(a, above=terms.choose(term.data is abs and at_least(a.above, 0), a.above, flipped))
        if term.data is float:
            return (
                a if kind_of(operands[0]) is int else replace(a, accuracy=Accuracy.NEAREST, steps=a.steps + 1)
            )
        if term.data in (operator.add, operator.sub):
            return self._sum(a, b, 1 if term.data is operator.add else -1)
        if term.data is operator.mul:
            accuracy = Accuracy.EXACT if exact else _accuracy_of_product(a, b)
        elif term.data in (operator.truediv, Fraction) and (
            b.accuracy == Accuracy.EXACT or type(operands[1]) is float
        ):
            # Such a divisor has a small relative error. Where it is 0 the call raises, and any ratio will do.
            plain_two = (
                type(operands[1]) is not Term and b.accuracy == Accuracy.EXACT and _is_power_of_two(b.above)
            )
            nearest = Accuracy.NEAREST if a.accuracy == b.accuracy == Accuracy.EXACT else Accuracy.ROUGH
            accuracy = Accuracy.EXACT if exact else a.accuracy if plain_two else nearest
            sign = terms.choose(at_least(b.above, 0), 1, -1)
            below = terms.choose(terms.equal(b.above, 0), 1, times(sign, b.above))
            b = replace(b, above=times(sign, b.below), below=below, bulk=self._size(b.below))
        else:
            return None
        return Ratio(
            times(a.above, b.above),
            times(a.below, b.below),
            a.bulk.times(b.bulk),
            accuracy,
            a.steps + b.steps + 1,
            _larger(a.room, b.room),
        )

    def _sum(self, a: Ratio, b: Ratio, sign: int) -> Ratio:
        below: Whole
        for_a: Whole
        for_b: Whole
        if type(a.below) is int and type(b.below) is int:
            below = math.lcm(a.below, b.below)
            for_a, for_b = below // a.below, below // b.below
        elif a.below is b.below:
            below, for_a, for_b = a.below, 1, 1
        else:
            below, for_a, for_b = times(a.below, b.below), b.below, a.below
        above = terms.weighted([(1, times(a.above, for_a)), (sign, times(b.above, for_b))])
        bulk = a.bulk.times(self._size(for_a)).plus(b.bulk.times(self._size(for_b)))
        accuracy = Accuracy.EXACT if a.accuracy == b.accuracy == Accuracy.EXACT else Accuracy.ROUGH
        return Ratio(above, below, bulk, accuracy, max(a.steps, b.steps) + 1, _larger(a.room, b.room))


def _constant(number: Any) -> Size:
    return Size(float(min(abs(number), HUGE)))


def _larger(one: Size, other: Size) -> Size:
    return Size(max(one.factor, other.factor), max(one.degree, other.degree))


def _is_power_of_two(number: Whole) -> bool:
    return type(number) is int and abs(number).bit_count() == 1


def _accuracy_of_product(a: Ratio, b: Ratio) -> Accuracy:
    exact, other = (a, b) if a.accuracy == Accuracy.EXACT else (b, a)
    if exact.accuracy != Accuracy.EXACT:
        return Accuracy.ROUGH
    if other.accuracy == Accuracy.EXACT or (_is_power_of_two(exact.above) and type(exact.below) is int):
        return other.accuracy
    if type(other.above) is not int or type(other.below) is not int or other.steps > 1:
        return Accuracy.ROUGH
    # A constant that is off by at most 2**-54 of itself, as 0.1, 0.6 and 2/3 are and 0.7 is not, leaves
    # the product within half a gap of the true one, so it rounds to that if that is a float. The only
    # tie is just below a power of two, which is even and so wins.
    meant = Fraction(other.above, other.below)
    return Accuracy.FAITHFUL if abs(Fraction(float(meant)) - meant) * 2**54 <= abs(meant) else Accuracy.ROUGH
