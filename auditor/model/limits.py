"""The limits on a formula, so that a few lines cannot state one that no engine could finish.

sympy shares equal parts, but every printer and compiler walks them as a tree. `abs(x)` and `x % 3`
mention x twice and `x * x` doubles its degree, so each step can double the work. Whoever builds a
formula checks the operands of each step, and so stops within one step of a limit.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import sympy

from auditor.model.errors import InputError
from auditor.model.formula import Formula

MAX_PARTS = 100_000
MAX_DEPTH = 100
MAX_NESTED_CALLS = 20
MAX_DEGREE = 64
MAX_DIGITS = 1000


class _Measure(NamedTuple):
    parts: int = 1
    depth: int = 0
    nested_calls: int = 0
    degree: int = 0
    digits: float = 0
    """Of the largest constant that multiplying out would give, roughly."""
    denominator: int = 1
    """The one that `evaluate` puts the number over."""


def within_limits(formula: Formula, *, max_parts: int = MAX_PARTS) -> Formula:
    """The formula itself, or an error that names the limit which it passes."""
    measure = _measure(formula)
    for found, limit, what in (
        (measure.nested_calls, MAX_NESTED_CALLS, "levels of min, max, abs, // and % inside one another"),
        (measure.depth, MAX_DEPTH, "levels of operations inside one another"),
        (measure.degree, MAX_DEGREE, "variable factors in one product"),
        (max(measure.digits, math.log10(measure.denominator)), MAX_DIGITS, "digits in a constant"),
        (measure.parts, max_parts, "parts when written out, where abs and % repeat their operand"),
    ):
        if found > limit:
            raise InputError(f"a formula may have at most {limit:,} {what}")
    return formula


@lru_cache(maxsize=2**16)
def _measure(node: Formula) -> _Measure:
    if node.is_Rational:
        return _Measure(digits=math.log10(abs(node.p) or 1), denominator=node.q)
    if not node.args:
        return _Measure(degree=1)
    inner = list(map(_measure, node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        inner = inner[:1] * min(int(node.exp), MAX_DEGREE + 1)
    parts, depths, calls, degrees, digits, denominators = zip(*inner, strict=True)
    is_call = isinstance(node, sympy.Min | sympy.Max | sympy.floor)
    shape = 1 + sum(parts), 1 + max(depths), is_call + max(calls)
    if node.is_Mul or node.is_Pow:
        return _Measure(*shape, sum(degrees), sum(digits), math.prod(denominators))
    is_whole = isinstance(node, sympy.floor | sympy.logic.boolalg.Boolean)
    return _Measure(*shape, max(degrees), max(digits), 1 if is_whole else math.lcm(*denominators))
