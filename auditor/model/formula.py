"""The symbols that formulas are made of, and the one compiler that every engine uses."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias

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
