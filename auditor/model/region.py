"""Regions of parameters, such as `u >= 2*t - 1 and t >= 2`.

The text is parsed with `ast` and translated node by node. It is never evaluated.
"""

import ast
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from auditor.model.errors import InputError

MAX_LENGTH = 1000
MAX_PARTS = 2000
MAX_EXPONENT = 8

_SIGNS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


@dataclass(frozen=True)
class Region:
    """A condition on t and u, and if need be on n and g."""

    text: str

    @classmethod
    def parse(cls, text: str) -> "Region":
        if not isinstance(text, str):
            raise InputError(f"a region is text such as 'u >= 2*t - 1', got {text!r}")
        region = cls(" ".join(text.split()))
        _translate(region.text)
        return region

    @property
    def formula(self) -> Any:
        return _translate(self.text)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(symbol.name for symbol in self.formula.free_symbols)

    def contains(self, *, g: int, n: int, t: int, u: int) -> bool:
        from auditor.model.formula import evaluate

        values = {"g": g, "n": n, "t": t, "u": u}
        return bool(evaluate(self.formula, lambda what: values[what.kind]))


EXISTENCE = "u >= 2*t - 1 or (g <= 2 and u >= t)"
"""Where the paper shows that every profile over at most six goods has a stable menu."""


def default_region(g: int) -> Region:
    """`EXISTENCE` for one number of goods."""
    return Region("u >= t" if g <= 2 else "u >= 2*t - 1")


@lru_cache(maxsize=256)
def _translate(text: str) -> Any:
    from auditor.model.formula import within_limits

    if len(text) > MAX_LENGTH:
        raise InputError(f"a region may have {MAX_LENGTH} characters, and this one has {len(text)}")
    source = text.replace("≥", ">=").replace("≤", "<=").replace("−", "-")
    try:
        return within_limits(_condition(ast.parse(source, mode="eval").body))
    except InputError as error:
        cause = str(error)
    except (SyntaxError, ValueError):
        cause = "write it as in Python, with * for products and == for equality, such as 'u >= 2*t - 1'"
    except (RecursionError, MemoryError):
        cause = "it is nested too deeply"
    raise InputError(f"cannot read the region {text!r}: {cause}")


def _condition(node: ast.expr) -> Any:
    import sympy

    match node:
        case ast.BoolOp(op, values):
            return (sympy.And if isinstance(op, ast.And) else sympy.Or)(*map(_condition, values))
        case ast.UnaryOp(ast.Not(), operand):
            return sympy.Not(_condition(operand))
        case ast.Constant(bool(value)):
            return sympy.true if value else sympy.false
        case ast.Compare(left, ops, others) if all(type(op) in _SIGNS for op in ops):
            sides = [_number(side) for side in (left, *others)]
            return sympy.And(
                *(sympy.Rel(sides[i], sides[i + 1], _SIGNS[type(op)]) for i, op in enumerate(ops))
            )
    raise InputError(f"`{ast.unparse(node)}` is not a comparison")


def _number(node: ast.expr) -> Any:
    from auditor.model.formula import within_limits

    return within_limits(_arithmetic(node), max_parts=MAX_PARTS)


def _arithmetic(node: ast.expr) -> Any:
    import sympy

    from auditor.model.formula import extreme, parameter, quotient

    match node:
        case ast.Name("g" | "n" | "t" | "u" as name):
            return parameter(name)
        case ast.Name(name):
            raise InputError(f"it may use t, u, n and g, but not {name!r}")
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return sympy.Rational(Fraction(repr(value)))
        case ast.UnaryOp(ast.USub(), operand):
            return -_number(operand)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _number(operand)
        case ast.BinOp(left, ast.Add(), right):
            return _number(left) + _number(right)
        case ast.BinOp(left, ast.Sub(), right):
            return _number(left) - _number(right)
        case ast.BinOp(left, ast.Mult(), right):
            return _number(left) * _number(right)
        case ast.BinOp(left, ast.Div() | ast.FloorDiv() | ast.Mod() as op, right):
            symbol: Any = {ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"}[type(op)]
            return quotient(symbol, _number(left), _number(right))
        case ast.BinOp(ast.Name() | ast.Constant() as base, ast.Pow(), ast.Constant(int(power))):
            if power <= MAX_EXPONENT:
                return _number(base) ** power
        case ast.Call(ast.Name("min" | "max" as name), [_, _, *_] as arguments, []):
            return extreme(name, [_number(argument) for argument in arguments])
    raise InputError(
        f"`{ast.unparse(node)}` is not allowed: use numbers, t, u, n, g, + - * / // %, min and max"
    )
