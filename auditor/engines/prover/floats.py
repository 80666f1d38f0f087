"""Floats, followed as the fractions that they stand for, wherever rounding cannot change a decision.

A float is within `steps * 2**-52 * bulk / below` of the fraction `above / below`, by the usual
forward error analysis: `bulk` is `above` computed from magnitudes, without cancellation. Two
fractions that differ do so by at least 1 over their common denominator. So while `steps * bulk`
stays under 2**50, floats and fractions are ordered alike, unless the fractions tie. The recorder
keeps each such size, and a proof is narrowed to the n, t and u that respect them all.

At a tie, `Accuracy` says whether the floats are equal too. If it cannot, the operands are pinned.
"""

import math
import operator
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import Any

from auditor.engines.prover.integers import (
    COMPARISONS,
    Binary,
    TracedInt,
    TracedNumber,
    is_integer,
    plain,
    term_in,
    value_of,
)
from auditor.engines.prover.recorder import Recorder
from auditor.engines.prover.terms import Size, size_of

ROOM = 2**50
MAX_DENOMINATOR = 10**9

AT_A_TIE = (
    "compares floats that may tie, so that rounding decides. Multiply out: write 10*x >= 7*n for x >= 0.7*n"
)


class Accuracy(IntEnum):
    ROUGH = 0
    FAITHFUL = 1
    """It equals its fraction whenever a float can."""
    NEAREST = 2
    """It is the float nearest to its fraction."""
    EXACT = 3


@dataclass(frozen=True, eq=False)
class Ratio:
    """The fraction behind a float. Both parts are integers, traced or plain, and `below` is positive."""

    above: Any
    below: Any
    bulk: Size
    accuracy: Accuracy
    steps: int = 1
    sources: tuple[TracedInt, ...] = ()
    """The integers that determine the float."""
    summed: bool = False


class TracedFloat(TracedNumber):
    __slots__ = ("_traced_ratio",)

    def __init__(self, recorder: Recorder, ratio: Ratio, value: float) -> None:
        self._traced_by, self._traced_ratio, self._traced_value = recorder, ratio, value
        recorder.float_sizes.add(ratio.bulk.times(Size(ratio.steps)).plus(_size(ratio.below)))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return float

    def _traced_pin(self, use: str) -> Any:
        if self._traced_ratio.summed and sys.version_info >= (3, 12):
            self._traced_by.decline(use)  # There, sum() rounds plain floats in another way than + does.
        for source in self._traced_ratio.sources:
            plain(source, use)
        return self._traced_value

    def __neg__(self) -> Any:
        ratio = self._traced_ratio
        return TracedFloat(self._traced_by, replace(ratio, above=-ratio.above), -self._traced_value)

    def __abs__(self) -> Any:
        ratio = self._traced_ratio
        return TracedFloat(self._traced_by, replace(ratio, above=abs(ratio.above)), abs(self._traced_value))

    def __floor__(self) -> Any:
        ratio = self._traced_ratio
        if ratio.accuracy == Accuracy.ROUGH and ratio.above % ratio.below == 0:
            return math.floor(plain(self, AT_A_TIE))
        return ratio.above // ratio.below

    def __ceil__(self) -> Any:
        return -math.floor(-self)

    def __trunc__(self) -> Any:
        ratio = self._traced_ratio
        if ratio.accuracy == Accuracy.ROUGH and ratio.above == 0:
            # The float may lie on either side of 0, so the sign of the fraction does not say which
            # way to round. It is far closer to 0 than to 1 or -1, and both sides truncate to 0.
            return 0
        return math.floor(self) if ratio.above >= 0 else math.ceil(self)

    def __round__(self, digits: Any = None) -> Any:
        if digits is not None:
            return round(plain(self), digits)
        ratio = self._traced_ratio
        self._traced_by.float_sizes.add(ratio.bulk.times(Size(2 * ratio.steps)))
        nearest, rest = divmod(2 * ratio.above + ratio.below, 2 * ratio.below)
        if rest != 0:
            return nearest
        return round(plain(self, AT_A_TIE)) if ratio.accuracy == Accuracy.ROUGH else nearest - nearest % 2


def is_float(value: object) -> bool:
    return type(value) in (TracedFloat, float)


def as_float(number: TracedInt) -> TracedFloat:
    return TracedFloat(number._traced_by, _ratio(number), float(value_of(number)))


def combine(recorder: Recorder, operation: Binary, left: Any, right: Any) -> Any:
    """The result of an operation that takes or gives a float, or None if it cannot be stated."""
    constant = next((side for side in (left, right) if type(side) is float), None)
    if constant is not None and not math.isfinite(constant):
        return operation(value_of(left), value_of(right)) if operation in COMPARISONS else None
    if operation in COMPARISONS and constant is not None and (is_integer(left) or is_integer(right)):
        above, below = constant.as_integer_ratio()  # Python compares an int with a float exactly.
        return operation(*(above if side is constant else side * below for side in (left, right)))
    a, b = _ratio(left), _ratio(right)
    if operation in COMPARISONS:
        return _compare(recorder, operation, left, right)
    if operation in (operator.add, operator.sub):
        ratio = _sum(a, b, operation)
    elif operation is operator.mul:
        ratio = _product(a, b)
    elif operation is operator.truediv and (b.accuracy == Accuracy.EXACT or type(right) is float):
        if b.above == 0:
            return value_of(left) / type(value_of(right))()
        ratio = _quotient(a, b)
    else:
        return None
    sources = tuple({source._traced_term: source for source in a.sources + b.sources}.values())
    ratio = replace(ratio, sources=sources, summed=ratio.summed or a.summed or b.summed)
    return TracedFloat(recorder, ratio, operation(value_of(left), value_of(right)))


def largest_safe(sizes: Iterable[Size]) -> int:
    """The largest power of ten that the parameters may reach with every size within `ROOM`, or 0."""
    limits = [10**power for power in range(15, -1, -1)]
    return min(
        (next((m for m in limits if size.factor * m**size.degree <= ROOM), 0) for size in sizes),
        default=limits[0],
    )


def _size(number: Any) -> Size:
    return size_of(term_in(number))


def _ratio(number: Any) -> Ratio:
    if type(number) is TracedFloat:
        return number._traced_ratio
    if type(number) is not float:
        return Ratio(
            number, 1, _size(number), Accuracy.EXACT, 1, (number,) if type(number) is TracedInt else ()
        )
    exact = Fraction(number)
    simple = exact.limit_denominator(MAX_DENOMINATOR)
    meant = simple if float(simple) == number else exact
    accuracy = Accuracy.EXACT if meant == exact else Accuracy.NEAREST
    return Ratio(meant.numerator, meant.denominator, Size(abs(meant.numerator)), accuracy)


def _sum(a: Ratio, b: Ratio, operation: Binary) -> Ratio:
    if type(a.below) is int and type(b.below) is int:
        below = math.lcm(a.below, b.below)
        for_a, for_b = below // a.below, below // b.below
    elif term_in(a.below) == term_in(b.below):
        below, for_a, for_b = a.below, 1, 1
    else:
        below, for_a, for_b = a.below * b.below, b.below, a.below
    bulk = a.bulk.times(_size(for_a)).plus(b.bulk.times(_size(for_b)))
    exact = a.accuracy == b.accuracy == Accuracy.EXACT
    above, steps = operation(a.above * for_a, b.above * for_b), max(a.steps, b.steps) + 1
    return Ratio(above, below, bulk, Accuracy.EXACT if exact else Accuracy.ROUGH, steps, summed=not exact)


def _product(a: Ratio, b: Ratio) -> Ratio:
    exact, other = (a, b) if a.accuracy == Accuracy.EXACT else (b, a)
    if exact.accuracy != Accuracy.EXACT:
        accuracy = Accuracy.ROUGH
    elif other.accuracy == Accuracy.EXACT or (not exact.sources and _is_power_of_two(abs(exact.above))):
        accuracy = other.accuracy
    else:
        accuracy = Accuracy.FAITHFUL if not other.sources and _is_close(other) else Accuracy.ROUGH
    return Ratio(a.above * b.above, a.below * b.below, a.bulk.times(b.bulk), accuracy, a.steps + b.steps + 1)


def _quotient(a: Ratio, b: Ratio) -> Ratio:
    """`b` is exact or a constant, so its relative error is small, and it is not 0."""
    sign = 1 if b.above > 0 else -1
    below = a.below * b.above * sign
    if b.accuracy == Accuracy.EXACT and not b.sources and _is_power_of_two(abs(b.above)):
        accuracy = a.accuracy
    else:
        accuracy = Accuracy.NEAREST if a.accuracy == b.accuracy == Accuracy.EXACT else Accuracy.ROUGH
    return Ratio(
        a.above * b.below * sign, below, a.bulk.times(_size(b.below)), accuracy, a.steps + b.steps + 1
    )


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _is_close(constant: Ratio) -> bool:
    """Whether a constant is off by at most 2**-54 of itself, as 0.1, 0.6 and 2/3 are, and 0.7 is not.

    A product with it is then within half a gap of the true one, on either side, and rounds to it if
    that is a float. The only tie is just below a power of two, which is even and so wins.
    """
    meant = Fraction(constant.above, constant.below)
    return abs(Fraction(float(meant)) - meant) * 2**54 <= abs(meant)


def _compare(recorder: Recorder, operation: Binary, left: Any, right: Any) -> Any:
    a, b = _ratio(left), _ratio(right)
    difference = _sum(a, b, operator.sub)
    recorder.float_sizes.add(difference.bulk.times(Size(difference.steps)))
    worse, better = sorted((a.accuracy, b.accuracy))
    ties_too = worse >= Accuracy.NEAREST or (worse == Accuracy.FAITHFUL and better == Accuracy.EXACT)
    if not ties_too and difference.above == 0:
        return operation(plain(left, AT_A_TIE), plain(right, AT_A_TIE))
    return operation(difference.above, 0)
