"""The n, t and u of a scope, as a condition on Lean's integers.

The text comes from the compiler that every engine uses, so it means what the region means to them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from auditor.lean.text import NoCertificate, comment
from auditor.model.formula import Algebra, evaluate
from auditor.model.scope import Scope


@dataclass(frozen=True)
class _Comparison:
    left: "_Number"
    sign: str
    right: "_Number | int"

    def __str__(self) -> str:
        return f"{self.left} {self.sign} {self.right}"


def _comparing(sign: str) -> Callable[["_Number", "_Number | int"], _Comparison]:
    return lambda left, right: _Comparison(left, sign, right)


class _Number:
    """A term that depends on n, t or u. Constants stay Python's integers."""

    def __init__(self, text: str, *, simple: bool = True) -> None:
        self._text = text
        self.factor = text if simple else f"({text})"

    def __str__(self) -> str:
        return self._text

    def __add__(self, other: "_Number | int") -> "_Number":
        text = str(other)
        return _Number(f"{self} - {text[1:]}" if text.startswith("-") else f"{self} + {text}", simple=False)

    def __mul__(self, other: "_Number | int") -> "_Number":
        if isinstance(other, _Number):
            raise NoCertificate(
                f"the region is not linear, since it multiplies {self.factor} by {other.factor}"
            )
        return _Number(f"-{self.factor}" if other == -1 else f"{other} * {self.factor}", simple=False)

    def __floordiv__(self, divisor: int) -> "_Number":
        """Lean's `/` rounds down, as `//` does, when the divisor is positive."""
        return _Number(f"({self.factor} / {divisor})")

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__, __gt__, __ge__ = map(_comparing, "<≤>≥")
    __eq__, __ne__ = map(_comparing, "=≠")  # type: ignore[assignment]


def _extreme(condition: _Comparison | bool, yes: _Number | int, no: _Number | int) -> _Number | int:
    """The compiler chooses only between the two sides of a `<` or a `>`, for a minimum or a maximum."""
    if isinstance(condition, bool):
        return yes if condition else no
    name = "min" if (condition.sign == "<") == (condition.left is yes) else "max"
    first, second = (each.factor if isinstance(each, _Number) else f"({each})" for each in (no, yes))
    return _Number(f"({name} {first} {second})")


def _joining(sign: str, neutral: bool) -> Callable[[Sequence[object]], object]:
    def join(parts: Sequence[object]) -> object:
        if any(part is (not neutral) for part in parts):
            return not neutral
        texts = [str(part) for part in parts if part is not neutral]
        return f"({sign.join(texts)})" if texts else neutral

    return join


def _negation(part: object) -> object:
    return not part if isinstance(part, bool) else f"¬ ({part})"


_LEAN = Algebra(_joining(" ∧ ", True), _joining(" ∨ ", False), _negation, _extreme)


def scope_definition(scope: Scope) -> str:
    """The definition of `InScope n t u`."""
    conditions = []
    for name, span in (("n", scope.n), ("t", scope.t), ("u", scope.u)):
        conditions.append(f"{name} {'=' if span.single else '≥'} {span.low}")
        if span.bounded and not span.single:
            conditions.append(f"{name} ≤ {span.high}")
    about = "The number of agents n, and the thresholds t and u."
    if scope.region:
        about += f" The region is {scope.region.text}."
        region = evaluate(
            scope.region.formula, lambda what: scope.g if what.kind == "g" else _Number(what.kind), _LEAN
        )
        conditions.append(str(region))
        if " / " in conditions[-1]:
            about += " Lean's / rounds down."
    return f"{comment(about)}\nabbrev InScope (n t u : Int) : Prop := {' ∧ '.join(conditions)}"
