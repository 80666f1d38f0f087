"""The language in which a symbolic spec is written."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NoReturn

import sympy

from auditor.model import formula
from auditor.model.errors import InputError
from auditor.model.formula import Formula, within_limits
from auditor.model.inversion import ADVICE
from auditor.model.menus import Menu, as_good, as_menu, as_ranking


def _unwrap(value: Any) -> Formula:
    if isinstance(value, Term):
        return value.formula
    if isinstance(value, bool | int | Fraction | sympy.Basic):
        return sympy.sympify(value, strict=True)
    raise InputError(f"{value!r} cannot stand in a formula: use terms, integers and fractions")


def _is_condition(expression: Formula) -> bool:
    # To sympy a bare symbol is both, and any number will do for a truth value.
    return isinstance(expression, sympy.logic.boolalg.Boolean) and not expression.is_Symbol


def as_condition(value: Any) -> Formula:
    """The formula of a condition or a Python bool. A number is refused."""
    if _is_condition(expression := _unwrap(value)):
        return expression
    advice = (
        ADVICE
        if type(value) is int and value in (-1, -2)
        else "Compare it, as in `x > 0`, and put brackets round each comparison beside & and |"
    )
    raise InputError(f"{within_limits(expression)} is not a condition but a number. {advice}")


def _condition(value: Any) -> Formula:
    return within_limits(as_condition(value))


def _number(value: Any) -> Formula:
    """The formula of a number. A Python bool is 0 or 1, as in Python, and a condition on terms is refused."""
    expression = within_limits(_unwrap(int(value) if isinstance(value, bool) else value))
    if _is_condition(expression):
        raise InputError(
            f"`{expression}` is a condition, and cannot be counted or compared. Combine conditions with "
            "&, |, ~ and the methods implies, all and any of Terms"
        )
    return expression


def _some(name: str, numbers: Iterable[Any]) -> list[Formula]:
    if not (formulas := list(map(_number, numbers))):
        raise InputError(f"{name} of no numbers has no value. Remember that the menu may be empty")
    return formulas


def _operation(
    combine: Callable[[Formula, Formula], Formula], operand: Callable[[Any], Formula] = _number
) -> Callable[["Term", Any], "Term"]:
    return lambda left, right: Term(combine(operand(left), operand(right)))


def _comparison(sign: str) -> Callable[["Term", Any], "Term"]:
    return _operation(lambda left, right: sympy.Rel(left, right, sign, evaluate=False))


class Term:
    """A number or a condition in a spec.

    It wraps a sympy expression, because sympy's own `==` compares structure and would
    silently turn `n == 3` into False.
    """

    def __init__(self, expression: Formula) -> None:
        self.formula = expression

    __add__ = __radd__ = _operation(lambda a, b: a + b)
    __mul__ = __rmul__ = _operation(lambda a, b: a * b)
    __sub__ = _operation(lambda a, b: a - b)
    __rsub__ = _operation(lambda a, b: b - a)
    __truediv__ = _operation(lambda a, b: formula.quotient("/", a, b))
    __floordiv__ = _operation(lambda a, b: formula.quotient("//", a, b))
    __mod__ = _operation(lambda a, b: formula.quotient("%", a, b))
    __and__ = __rand__ = _operation(sympy.And, _condition)
    __or__ = __ror__ = _operation(sympy.Or, _condition)
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")  # type: ignore[assignment]
    __ne__ = _comparison("!=")  # type: ignore[assignment]
    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> "Term":
        return Term(-_number(self))

    def __abs__(self) -> "Term":
        return Term(sympy.Max(_number(self), -self.formula, evaluate=False))

    def __invert__(self) -> "Term":
        return Term(sympy.Not(_condition(self)))

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"the truth of `{self.formula}` is not known while a spec is stated. In place of and, or, not, "
            "if, all, any, min and max, use &, |, ~ and the methods implies, all, any, min and max of Terms"
        )

    def __repr__(self) -> str:
        return str(self.formula)


class Terms:
    """The symbolic twin of `Problem`: each answer is a term rather than a number."""

    def __init__(self, g: int) -> None:
        self.goods = tuple(range(1, g + 1))
        self.n, self.t, self.u = (Term(formula.parameter(name)) for name in "ntu")

    def demand(self, j: int, menu: Iterable[int] = ()) -> Term:
        return Term(formula.demand(as_good(j, len(self.goods)), as_menu(menu, len(self.goods))))

    def first_choices(self, j: int) -> Term:
        return self.demand(j, self.goods)

    def count(self, ranking: Iterable[int]) -> Term:
        return Term(formula.count(as_ranking(ranking, len(self.goods))))

    def is_feasible(self, menu: Iterable[int]) -> Term:
        return self.all(self._users(as_menu(menu, len(self.goods))))

    def is_uncontestable(self, menu: Iterable[int]) -> Term:
        return self.all(self._lobbies(as_menu(menu, len(self.goods))))

    def is_stable(self, menu: Iterable[int]) -> Term:
        offered = as_menu(menu, len(self.goods))
        return self.all(self._users(offered) + self._lobbies(offered))

    def _users(self, menu: Menu) -> list[Term]:
        return [self.demand(j, menu) >= self.t for j in menu]

    def _lobbies(self, menu: Menu) -> list[Term]:
        return [self.demand(j, menu) < self.u for j in self.goods if j not in menu]

    def all(self, conditions: Iterable[Term | bool]) -> Term:
        return Term(sympy.And(*map(_condition, conditions)))

    def any(self, conditions: Iterable[Term | bool]) -> Term:
        return Term(sympy.Or(*map(_condition, conditions)))

    def implies(self, premise: Term | bool, conclusion: Term | bool) -> Term:
        return Term(sympy.Or(sympy.Not(_condition(premise)), _condition(conclusion)))

    def min(self, numbers: Iterable[Term | int]) -> Term:
        return Term(formula.extreme("min", _some("min", numbers)))

    def max(self, numbers: Iterable[Term | int]) -> Term:
        return Term(formula.extreme("max", _some("max", numbers)))
