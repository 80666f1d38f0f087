"""What a solver can know exactly about floats, from the fractions that they stand for.

A float is within `steps * 2**-52 * bulk / below` of the fraction `above / below`, by the usual forward
error analysis: `bulk` is `above` computed from magnitudes, without cancellation. Two fractions that
differ do so by at least 1 over their common denominator. So while `steps * bulk` stays under 2**50,
floats and fractions are ordered alike, unless the fractions tie. At a tie, `Accuracy` says whether the
floats are equal too.
"""

import math
import operator
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

from auditor.engines.prover.python import terms
from auditor.engines.prover.python.terms import (
    Term,
    Truth,
    Whole,
    at_least,
    both,
    either,
    kind_of,
    minus,
    negation,
    times,
)

_ROOM = 2**50
_MAX_DENOMINATOR = 10**9
_MAX_STEPS = 200


class Accuracy(IntEnum):
    APPROXIMATE = 0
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
            unsure = ratio.accuracy == Accuracy.APPROXIMATE and terms.equal(
                times(whole, ratio.below), ratio.above
            )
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
        if Fraction in map(kind_of, term.parts):
            ties_too = worse == Accuracy.EXACT  # No float need be able to hold the fraction.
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
            # Such a divisor has a small relative error, and no divisor is 0.
            plain_two = (
                type(operands[1]) is not Term and b.accuracy == Accuracy.EXACT and _is_power_of_two(b.above)
            )
            nearest = Accuracy.NEAREST if a.accuracy == b.accuracy == Accuracy.EXACT else Accuracy.APPROXIMATE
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
        accuracy = Accuracy.EXACT if a.accuracy == b.accuracy == Accuracy.EXACT else Accuracy.APPROXIMATE
        return Ratio(above, below, bulk, accuracy, max(a.steps, b.steps) + 1, _larger(a.room, b.room))


def _constant(number: Any) -> Size:
    return Size(float(min(abs(number), terms.HUGE)))


def _larger(one: Size, other: Size) -> Size:
    return Size(max(one.factor, other.factor), max(one.degree, other.degree))


def _is_power_of_two(number: Whole) -> bool:
    return type(number) is int and abs(number).bit_count() == 1


def _accuracy_of_product(a: Ratio, b: Ratio) -> Accuracy:
    exact, other = (a, b) if a.accuracy == Accuracy.EXACT else (b, a)
    if exact.accuracy != Accuracy.EXACT:
        return Accuracy.APPROXIMATE
    if other.accuracy == Accuracy.EXACT or (_is_power_of_two(exact.above) and type(exact.below) is int):
        return other.accuracy
    if type(other.above) is not int or type(other.below) is not int or other.steps > 1:
        return Accuracy.APPROXIMATE
    # A constant that is off by at most 2**-54 of itself, as 0.1, 0.6 and 2/3 are and 0.7 is not, leaves
    # the product within half a gap of the true one, so it rounds to that if that is a float. The only
    # tie is just below a power of two, which is even and so wins.
    meant = Fraction(other.above, other.below)
    return (
        Accuracy.FAITHFUL
        if abs(Fraction(float(meant)) - meant) * 2**54 <= abs(meant)
        else Accuracy.APPROXIMATE
    )
