"""Linear arithmetic on numbers that depend on the profile, with a bound on what rounding can do."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from auditor.engines.tiling.tiles import ONE, Atom, Sum, combined
from auditor.engines.tiling.trace import Trace, step_of

EXACT = 2**53
"""Up to here an integer is a float exactly, and is far from wrapping in 64 bits."""
ROUNDING = 2.0**-46
"""The relative error of one operation, with room for a library that adds in another order."""
ROUNDS = "computes with floats, where rounding may decide. Multiply out: write 10*x >= 7*n for x >= 0.7*n"
Operation = Callable[[Any, Any], Any]


@dataclass(slots=True)
class Number:
    """Stands for `value`, an int, a Fraction or a float, which without rounding is `above / (below * per)`.

    `below` and `per` are positive, and an empty `per` is 1. Let L bound n, t and u. Then `above / below` is
    at most `size * L` in magnitude, and `value` is off by at most `error * L / per`.
    """

    value: Any
    above: Sum
    below: int = 1
    size: float = 1.0
    error: float = 0.0
    nearest: bool = True
    """Whether `value` is an int, or else the float that is nearest to the exact number."""
    per: Sum = field(default_factory=dict)

    @property
    def is_constant(self) -> bool:
        return not self.per and len(self.above) == (ONE in self.above) and (self.nearest or not self.error)


def constant(value: int | Fraction | float, *, exactly: bool = False) -> Number:
    """A float such as 0.1 is taken for the simple fraction that rounds to it, unless `exactly`."""
    exact = meant = value if type(value) is int else Fraction(value)
    if type(value) is float and exact.denominator > 2**20 and not exactly:
        meant = (
            simple if float(simple := Fraction(value).limit_denominator()) == value else Fraction(repr(value))
        )
    size = _size(value)
    error = 0.0 if meant == exact else ROUNDING * size
    above = {ONE: meant.numerator} if value else {}
    return Number(value, above, meant.denominator, size, error, nearest=type(value) is not Fraction)


def _size(number: Any) -> float:
    """A bound on the magnitude, far from where floats overflow or vanish."""
    return max(float(abs(number)), 1e-100) if abs(number) < 1e100 else math.inf


def calculate(trace: Trace, operation: Operation, a: Number, b: Number) -> Number | None:
    """The result of +, -, *, /, // or %, or None if it is not linear."""
    _in_numpy(trace, a, b)
    sign = trace.sign(b.above) if operation is operator.truediv and not b.error else 0
    if operation in (operator.floordiv, operator.mod):
        if not b.is_constant or a.error or b.error or a.per:
            return None
        value, top = operation(a.value, b.value), b.above[ONE]
        if type(value) is float and not (a.nearest and b.nearest):
            return None  # A Fraction is rounded first, and the floor can make much of that.
        quotient = _floor(trace, combined(a.above, b.below if top > 0 else -b.below), a.below * abs(top))
        result = Number(value, quotient, size=a.size * _size(Fraction(b.below, top)) + 1)
        if operation is operator.mod:
            multiple = _times(value, result, top, b.below, b)
            result = _sum(value, a, multiple, -1)
    elif operation is operator.truediv:
        if b.is_constant:
            value, top = a.value / b.value, b.above[ONE]
            size = _size(Fraction(b.below, top))
            inverse = Number(None, {}, size=size, error=b.error and 2 * b.error * size * size)
            result = _times(value, a, b.below if top > 0 else -b.below, abs(top), inverse)
        elif a.per or b.per or b.error:
            return None
        else:
            # The divisor's sign is part of the path. If it is 0, the division raises as a plain one does.
            result = _times(a.value / b.value, a, sign * b.below, 1, constant(b.below))
            result.per = combined(b.above, sign)
    elif operation is operator.mul:
        a, b = (a, b) if b.is_constant else (b, a)
        if not b.is_constant:
            return None
        result = _times(a.value * b.value, a, b.above.get(ONE, 0), b.below, b)
    elif operation in (operator.add, operator.sub) and (pair := _over_one_divisor(a, b)):
        result = _sum(operation(a.value, b.value), *pair, operation(0, 1))
    else:
        return None
    return _rounded(trace, result, a, b)


def _sum(value: Any, a: Number, b: Number, sign: int) -> Number:
    below = math.lcm(a.below, b.below)
    above = combined(a.above, below // a.below, b.above.items(), sign * below // b.below)
    return Number(value, above, below, a.size + b.size, a.error + b.error, per=a.per)


def _times(value: Any, a: Number, top: int, bottom: int, factor: Number) -> Number:
    error = (a.error and a.error * (factor.size + factor.error)) + (factor.error and a.size * factor.error)
    return Number(
        value, combined(a.above, top), a.below * bottom, _size(a.size * factor.size), error, per=a.per
    )


def _floor(trace: Trace, above: Sum, below: int) -> Sum:
    if all(k % below == 0 for atom, k in above.items() if atom != ONE):
        return {atom: k // below for atom, k in above.items() if k // below}
    trace.under_floors |= above
    return {Atom("floor", below, tuple(sorted(above.items()))): 1}


def _weight(number: Sum) -> int:
    """A sum is at most so many times L in magnitude."""
    return sum(abs(k) * (_weight(dict(x.parts)) if x.kind == "floor" else 1) for x, k in number.items())


def _over_one_divisor(a: Number, b: Number) -> tuple[Number, Number] | None:
    def widened(c: Number, per: Sum) -> Number:
        above, weight = combined(per, c.above.get(ONE, 0)), _weight(per)
        return replace(c, above=above, per=per, size=c.size * weight, error=c.error * weight)

    if a.per == b.per:
        return a, b
    return (a, widened(b, a.per)) if b.is_constant else (widened(a, b.per), b) if a.is_constant else None


def _in_numpy(trace: Trace, a: Number, b: Number) -> bool:
    """With a Fraction, one of numpy's numbers may wrap in a cross product, or have become a float."""
    if trace.in_numpy and Fraction in (type(a.value), type(b.value)):
        trace.give_up("combines a Fraction with a number that may be numpy's")
    return trace.in_numpy


def _rounded(trace: Trace, result: Number, a: Number, b: Number) -> Number:
    """Account for the type in which an operation is really done."""
    is_float = type(result.value) is float
    result.nearest = type(result.value) is int
    if is_float:
        # IEEE 754 rounds the exact result of an operation once. If that is a float, nothing is lost.
        result.nearest = all(each.nearest and not each.error for each in (a, b))
        if not result.nearest or result.per or result.below.bit_count() > 1:
            result.error += ROUNDING * (result.size + result.error) + 1e-200
    if is_float or trace.in_numpy:
        # Within the limit, the operands and an exact result fit in a float, and so in 64 bits too.
        sizes = [x.size if x.error or x.below == 1 else x.size * _size(x.below) for x in (a, b, result)]
        trace.stay_below(EXACT / (1 + sum(sizes)), a.above, b.above, a.per, b.per)
    return result


def floor(trace: Trace, a: Number) -> Number | None:
    """Rounding leaves an integer as it is, and within the limit it takes no other number to one."""
    if a.per or (a.error and not a.nearest):
        return None
    if a.error:
        trace.stay_below(1 / a.error / _size(a.below), a.above)
    return Number(math.floor(a.value), _floor(trace, a.above, a.below), size=a.size + 1)


def compare(trace: Trace, test: Operation, a: Number, b: Number, *, find_ties: bool) -> bool | None:
    """The outcome of a comparison, or None if it is not linear."""
    if not (pair := _over_one_divisor(a, b)):
        return None
    gap = _sum(None, *pair, -1)
    if _in_numpy(trace, a, b):
        trace.stay_below(EXACT / (1 + sum(x.size for x in (a, b) if not x.is_constant)), gap.above)
    if gap.error:
        # The gap moves in steps, so it is 0 or has a least distance from 0. Keep the error below that.
        step, offset = step_of(gap.above), gap.above.get(ONE, 0)
        distance = (min(offset % step, -offset % step) or step) if step else abs(offset) or 1
        trace.stay_below(min(distance, 2**99 * gap.below) / gap.below / (2 * gap.error), gap.above, gap.per)
        # At a tie, two nearest floats are one float. Of any others nothing is known.
        if not (a.nearest and b.nearest) and a is not b and not trace.sign(gap.above):
            trace.give_up(ROUNDS)
    if find_ties or test in (operator.eq, operator.ne):
        return bool(test(trace.sign(gap.above), 0))
    sign = 1 if test in (operator.ge, operator.lt) else -1
    return trace.ask(combined(gap.above, sign)) == (test in (operator.ge, operator.le))


def pinned(trace: Trace, a: Number, text: str) -> Any:
    """The plain value, which from here on is the same in the whole tile."""
    if a.error and not a.nearest:
        trace.give_up(text)
    trace.pin(a.above, text)
    trace.pin(a.per, text)
    return a.value
