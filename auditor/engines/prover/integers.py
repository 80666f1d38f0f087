"""An integer that has both a value, in the case being run, and a term, for every case on its path.

Each operation is either followed exactly or pins its operands to their values. Comparisons decide
at once and give plain booleans, so no other kind of traced value can reach a truth test.
"""

import numbers
import operator
import sys
from collections.abc import Callable
from typing import Any

from auditor.engines.prover.output import is_only_shown
from auditor.engines.prover.recorder import AS_TEXT, Recorder
from auditor.engines.prover.terms import Condition, Term, applied

MAX_DEPTH = 10
MAX_POWER = 4

AS_PLAIN = (
    "needs a count as a plain number, as range(), indexing, a new Problem and most of math do. Use "
    "arithmetic and comparisons on it, or cap it as in min(count, len(problem.goods))"
)
AS_KEY = "puts a count in a set or looks it up in a set, dict or cache. Use a list or tuple instead"

UNSUPPORTED = "applies an operation to a count that the prover cannot state. Use + - * / // % and comparisons"

_NOT_OPERATORS = {"__doc__", "__getattribute__", "__new__", "__hash__"}

Binary = Callable[[Any, Any], Any]


class TracedNumber:
    """What traced integers and floats share. It has no public attribute, since `int` would lack it."""

    __slots__ = ("_traced_by", "_traced_value")
    _traced_by: Recorder
    _traced_value: Any

    def _traced_pin(self, use: str) -> Any:
        raise NotImplementedError

    def _traced_text(self, spec: str | None) -> str:
        shown = is_only_shown(sys._getframe(2))
        value = self._traced_value if shown else self._traced_pin(AS_TEXT)
        return repr(value) if spec is None else format(value, spec)

    def __repr__(self) -> str:
        return self._traced_text(None)

    def __format__(self, spec: str) -> str:
        return self._traced_text(spec)

    def __hash__(self) -> int:
        return hash(self._traced_pin(AS_KEY))

    def __int__(self) -> int:
        return int(self._traced_pin(AS_PLAIN))

    def __float__(self) -> float:
        return float(self._traced_pin(AS_PLAIN))

    def __bool__(self) -> bool:
        return bool(operator.ne(self, 0))

    def __pos__(self) -> Any:
        return self

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, _: object) -> Any:
        return self

    def __getattr__(self, name: str) -> Any:
        if type(self._traced_value) is int and name in ("numerator", "denominator"):
            return self if name == "numerator" else 1
        getattr(self._traced_value, name)
        return getattr(self._traced_pin(UNSUPPORTED), name)


def plain(value: Any, use: str = UNSUPPORTED) -> Any:
    return value._traced_pin(use) if issubclass(type(value), TracedNumber) else value


def value_of(number: Any) -> Any:
    return number._traced_value if issubclass(type(number), TracedNumber) else number


def term_in(number: Any) -> Term:
    return number._traced_term if type(number) is TracedInt else Term((), int(number))


def is_integer(value: object) -> bool:
    return type(value) in (TracedInt, int, bool)


def _acts_as_int(kind: type) -> bool:
    """Whether this is a subclass of int, such as an IntEnum, that leaves all its operators alone."""
    if kind in (int, bool) or not issubclass(kind, int):
        return False
    names = {name for name in vars(int) if hasattr(operator, name.replace("__r", "__", 1))}
    names |= {"__int__", "__rshift__", "__divmod__", "__rdivmod__"}
    return all(getattr(kind, name) is getattr(int, name) for name in names - _NOT_OPERATORS)


def _method(operation: Binary, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: TracedNumber, other: Any) -> Any:
        from auditor.engines.prover.floats import combine, is_float

        other = int(other) if _acts_as_int(type(other)) else other
        left, right = (other, self) if reflected else (self, other)
        if is_integer(left) and is_integer(right) and operation is not operator.truediv:
            result = _combine(self._traced_by, operation, left, right)
        elif is_integer(other) or is_float(other):
            result = combine(self._traced_by, operation, left, right)
        elif issubclass(type(other), numbers.Number):
            result = None
        else:
            return NotImplemented
        return operation(plain(left), plain(right)) if result is None else result

    return method


for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "lshift",
    "rshift",
    "and",
    "or",
    "xor",
):
    setattr(TracedNumber, f"__{_name}__", _method(getattr(operator, f"__{_name}__")))
    setattr(TracedNumber, f"__r{_name}__", _method(getattr(operator, f"__{_name}__"), reflected=True))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(TracedNumber, f"__{_name}__", _method(getattr(operator, _name)))
for _name, _reflected in (("__divmod__", False), ("__rdivmod__", True)):
    setattr(TracedNumber, _name, _method(divmod, reflected=_reflected))

COMPARISONS = (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)


class TracedInt(TracedNumber):
    __slots__ = ("_traced_term",)

    def __init__(self, recorder: Recorder, term: Term, value: int) -> None:
        self._traced_by, self._traced_term, self._traced_value = recorder, term, value

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` and `match` go by."""
        return int

    def _traced_pin(self, use: str) -> Any:
        self._traced_by.pin(self._traced_term, self._traced_value, use)
        return self._traced_value

    def __index__(self) -> int:
        return int(self._traced_pin(AS_PLAIN))

    def __neg__(self) -> Any:
        return TracedInt(self._traced_by, self._traced_term.scaled(-1), -self._traced_value)

    def __invert__(self) -> Any:
        return -self - 1

    def __abs__(self) -> Any:
        if self._traced_term.depth >= MAX_DEPTH:
            return -self if self < 0 else self  # type: ignore[operator]
        return TracedInt(self._traced_by, applied("abs", self._traced_term), abs(self._traced_value))

    def __round__(self, digits: Any = None) -> Any:
        return self if digits is None or digits >= 0 else round(plain(self), digits)

    __floor__ = __ceil__ = __trunc__ = TracedNumber.__pos__


def _combine(recorder: Recorder, operation: Binary, left: Any, right: Any) -> Any:
    """The result of an operation on integers, or None if it cannot be stated."""
    a, b = term_in(left), term_in(right)
    if operation in COMPARISONS:
        return _compare(recorder, operation, a.plus(b.scaled(-1)), value_of(left) - value_of(right))
    if operation in (operator.add, operator.sub):
        term = a.plus(b if operation is operator.add else b.scaled(-1))
    elif operation is operator.mul and not (a.parts and b.parts):
        term = a.scaled(b.constant) if a.parts else b.scaled(a.constant)
    elif max(a.depth, b.depth) >= MAX_DEPTH:
        return None
    elif operation is operator.mul:
        term = applied("times", *sorted((a, b)))
    elif operation is operator.floordiv:
        if right <= 0:
            return value_of(left) // 0 if right == 0 else -left // -right
        term = a if b == Term((), 1) else applied("floor", a, b)
    else:
        return _derived(operation, left, right)
    value = operation(value_of(left), value_of(right))
    return TracedInt(recorder, term, value) if term.parts else value


def _derived(operation: Binary, left: Any, right: Any) -> Any:
    """Operations that Python defines by simpler ones."""
    if operation in (operator.mod, divmod):
        if right == 0:
            return operation(value_of(left), 0)
        whole = left // right
        return left - whole * right if operation is operator.mod else (whole, left - whole * right)
    if type(right) is not int or right < 0:
        return None
    if operation is operator.pow and right <= MAX_POWER:
        return left ** (right - 1) * left if right else 1
    if operation in (operator.lshift, operator.rshift):
        return left * 2**right if operation is operator.lshift else left // 2**right
    return left % (right + 1) if operation is operator.and_ and not right & (right + 1) else None


def _compare(recorder: Recorder, operation: Binary, difference: Term, value: int) -> bool:
    """Decide `difference` against 0, in one normal form, so that a repeated test is the same condition."""
    if difference.parts:
        sign = 1 if difference.parts[0][1] > 0 else -1
        difference, signed = difference.scaled(sign), value * sign
        if operation in (operator.eq, operator.ne):
            recorder.decide(Condition("==", difference), signed == 0)
        elif (operation in (operator.ge, operator.lt)) == (sign > 0):
            recorder.decide(Condition(">=", difference), signed >= 0)
        else:
            recorder.decide(Condition(">=", difference.plus(Term((), -1))), signed >= 1)
    return bool(operation(value, 0))
