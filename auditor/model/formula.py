"""The symbols that formulas are made of, and the one compiler that every engine uses."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import sympy

from auditor.model.errors import InputError
from auditor.model.menus import Ranking
from auditor.model.problem import Problem

Formula: TypeAlias = Any
"""A sympy expression. sympy ships no type information."""


@dataclass(frozen=True)
class Quantity:
    """What a symbol stands for: g, n, t, u, `demand(good, goods)` or `count(goods)`."""

    kind: Literal["g", "n", "t", "u", "demand", "count"]
    good: int = 0
    goods: tuple[int, ...] = ()

    def at(self, problem: Problem) -> int:
        if self.kind == "demand":
            return problem.demand(self.good, self.goods)
        if self.kind == "count":
            return problem.count(self.goods)
        return len(problem.goods) if self.kind == "g" else int(getattr(problem, self.kind))


def parameter(name: str) -> Formula:
    return sympy.Symbol(name)


def demand(j: int, menu: Iterable[int]) -> Formula:
    return sympy.Symbol(f"demand({j},{{{','.join(map(str, sorted(set(menu) - {j})))}}})")


def count(ranking: Ranking) -> Formula:
    return sympy.Symbol(f"count({'>'.join(map(str, ranking))})")


@cache
def quantity(symbol: Formula) -> Quantity:
    """The meaning of a symbol. It is read from the name, so formulas can travel between processes."""
    kind, _, rest = symbol.name.partition("(")
    numbers = tuple(map(int, "".join(c if c.isdigit() else " " for c in rest).split()))
    if kind == "demand" and numbers:
        return Quantity("demand", numbers[0], numbers[1:])
    if kind == "count" or symbol.name in ("g", "n", "t", "u"):
        return Quantity(kind, goods=numbers)
    raise InputError(f"a formula may use n, t, u, demands and counts, but not the symbol {symbol.name!r}")


@dataclass(frozen=True)
class Algebra:
    """The operations that Python's operators do not give alike on ints, arrays and solver terms."""

    all: Callable[[Sequence[Any]], Any]
    any: Callable[[Sequence[Any]], Any]
    negate: Callable[[Any], Any]
    choose: Callable[[Any, Any, Any], Any]
    floor_divide: Callable[[Any, int], Any] = operator.floordiv
    """The divisor is always a positive constant."""


PLAIN = Algebra(all, any, operator.not_, lambda condition, yes, no: yes if condition else no)

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def evaluate(formula: Formula, value: Callable[[Quantity], Any], algebra: Algebra = PLAIN) -> Any:
    """The truth of `formula` in `algebra`, given the value of each quantity. Fractions are exact."""

    def truth(node: Formula) -> Any:
        if node is sympy.true or node is sympy.false:
            return algebra.all([]) if node is sympy.true else algebra.any([])
        if isinstance(node, sympy.And):
            return algebra.all([truth(part) for part in node.args])
        if isinstance(node, sympy.Or):
            return algebra.any([truth(part) for part in node.args])
        if isinstance(node, sympy.Not):
            return algebra.negate(truth(node.args[0]))
        if isinstance(node, sympy.Rel):
            (left, right), _ = common(node.args)
            return _COMPARISONS[node.rel_op](left, right)
        if isinstance(node, sympy.Implies | sympy.Xor | sympy.Equivalent | sympy.ITE):
            return truth(node.to_nnf(simplify=False))
        raise InputError(f"{node} is not a condition")

    def common(nodes: Iterable[Formula]) -> tuple[list[Any], int]:
        fractions = [number(node) for node in nodes]
        scale = math.lcm(*(below for _, below in fractions))
        return [above if below == scale else above * (scale // below) for above, below in fractions], scale

    def number(node: Formula) -> tuple[Any, int]:
        """A numerator in the algebra, over a positive constant."""
        if node.is_Symbol:
            return value(quantity(node)), 1
        if node.is_Rational:
            return int(node.p), int(node.q)
        if node.is_Add:
            terms, scale = common(node.args)
            return sum(terms[1:], terms[0]), scale
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            above, below = zip(
                *map(number, node.args if node.is_Mul else [node.base] * node.exp), strict=True
            )
            return math.prod(above[1:], start=above[0]), math.prod(below)
        if isinstance(node, sympy.floor):
            whole, scale = number(node.args[0])
            return algebra.floor_divide(whole, scale), 1
        if isinstance(node, sympy.Min | sympy.Max):
            (best, *others), scale = common(node.args)
            for other in others:
                best = algebra.choose(
                    other < best if isinstance(node, sympy.Min) else other > best, other, best
                )
            return best, scale
        raise InputError(
            f"cannot compute {node} exactly: use +, -, *, min, max, and /, // or % by a constant"
        )

    return truth(formula)


def holds_at(formula: Formula, problem: Problem) -> bool:
    return bool(evaluate(formula, lambda what: what.at(problem)))


def quotient(symbol: Literal["/", "//", "%"], left: Formula, right: Formula) -> Formula:
    """Python's three divisions, by a constant other than 0."""
    if not right.is_Rational or right == 0:
        raise InputError(
            f"cannot divide by {right}: a divisor must be a constant other than 0. "
            "Multiply out: write u - 1 >= 2*(t - 1) for (u - 1)/(t - 1) >= 2"
        )
    if symbol == "/":
        return left / right
    whole = sympy.floor(left / right)
    return whole if symbol == "//" else left - right * whole


def extreme(name: str, numbers: Iterable[Formula]) -> Formula:
    """The "min" or "max" of some numbers. A running minimum or maximum stays one level deep."""
    kind = sympy.Min if name == "min" else sympy.Max
    # Left to evaluate, sympy would try to compare every pair.
    return kind(*(part for each in numbers for part in kind.make_args(each)), evaluate=False)


# The limits on a formula, so that a few lines cannot state one that no engine could finish. sympy shares
# equal parts, but every printer and compiler walks them as a tree. `abs(x)` and `x % 3` mention x twice and
# `x * x` doubles its degree, so each step can double the work. Whoever builds a formula checks the operands
# of each step, and so stops within one step of a limit.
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
