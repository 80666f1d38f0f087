"""A user's spec in Lean. The compiler that the engines use writes it, so it means what it does to them."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from auditor.lean.text import WIDTH, NoCertificate, lean_list
from auditor.model.formula import Algebra, Quantity, evaluate
from auditor.model.menus import all_menus
from auditor.model.spec import MenuSpec

MAX_CHARACTERS = 20_000


def _operator(sign: str, *, reflected: bool = False) -> Callable[["_Term", Any], "_Term"]:
    def combine(left: "_Term", right: Any) -> "_Term":
        one, other = (right, left) if reflected else (left, right)
        return _Term(f"({_written(one)} {sign} {_written(other)})")

    return combine


class _Term:
    """The text of an integer or a truth value, in brackets unless it is a name."""

    def __init__(self, text: str) -> None:
        self.text = text

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __floordiv__ = _operator("/")  # By a positive divisor, Lean rounds down too.
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("≤"), _operator(">"), _operator("≥")
    __eq__, __ne__ = _operator("="), _operator("≠")  # type: ignore[assignment]
    __hash__ = None  # type: ignore[assignment]


def _written(value: Any) -> str:
    """The compiler leaves constants as Python's own numbers and truth values."""
    if isinstance(value, _Term):
        return value.text
    return f"({value})" if value < 0 else str(value).lower()


def _joined(sign: str, empty: bool) -> Callable[[Sequence[Any]], Any]:
    return lambda parts: _Term(f"({f' {sign} '.join(map(_written, parts))})") if parts else empty


def _choose(condition: Any, yes: Any, no: Any) -> _Term:
    """The compiler chooses only between two numbers that it compares. An `if` would write each twice."""
    name = {_written(yes < no): "min", _written(yes > no): "max"}[_written(condition)]
    return _Term(f"({name} {_written(yes)} {_written(no)} : Int)")


_LEAN = Algebra(
    _joined("&&", True), _joined("||", False), lambda each: _Term(f"(!{_written(each)})"), _choose
)


def condition_text(formula: Any, g: int) -> str:
    """A `Bool` about the integers n, t and u, and the profile P."""

    def value(what: Quantity) -> Any:
        if what.kind == "demand":
            return _Term(f"(demand P {what.good} {lean_list(what.goods)} : Int)")
        if what.kind == "count":
            return _Term(f"(P.count {lean_list(what.goods)} : Int)")
        return g if what.kind == "g" else _Term(what.kind)

    return _written(evaluate(formula, value, _LEAN))


def formula_definition(name: str, spec: MenuSpec, g: int) -> str:
    """A function of n, t, u, a profile and a menu. Its numbers are integers, so they may be negative."""
    text = (
        "set_option linter.unusedVariables false in\n"
        f"def {name} (n t u : Int) (P : Profile) (O : Menu) : Bool :="
    )
    for menu in all_menus(g):
        condition = condition_text(spec.formula(g, menu), g)
        if condition != "false":
            case = f"  if O = {lean_list(sorted(menu))} then {condition} else"
            text += "\n" + textwrap.fill(
                case, WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
            )
        if len(text) > MAX_CHARACTERS:
            raise NoCertificate(
                f"the spec {spec.name} takes over {MAX_CHARACTERS:,} characters to state, "
                "which is too long for a reader to check"
            )
    return f"{text}\n  false"
