"""A count that gives away no more than the comparisons made with it."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Protocol

from auditor.engines.one_profile.electorate import Query


class Ledger(Protocol):
    """Where the queries are noted whose exact answer the mechanism has come to depend on."""

    @property
    def slack(self) -> int:
        """How far any answer can be from the truthful one."""

    def pin(self, query: Query) -> None: ...


class IntervalCount:
    """An integer that is a sum of multiples of answers, each of which is known to within the slack.

    A comparison that comes out the same over the whole interval pins nothing. Every other use
    pins the answers behind the number, and then goes on with a plain int.
    """

    __slots__ = ("_traced_centre", "_traced_ledger", "_traced_terms", "_traced_value")

    def __init__(self, ledger: Ledger, value: int, centre: int, terms: dict[Query, int]) -> None:
        """`value` is the number in this run, and `centre` the number when nobody deviates."""
        self._traced_ledger, self._traced_terms = ledger, terms
        self._traced_value, self._traced_centre = value, centre

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return int

    def __getattr__(self, name: str) -> Any:
        return getattr(exact(self), name)

    def __add__(self, other: Any) -> Any:
        return _sum(self, 1, other, 1) if _is_linear(self, other) else exact(self) + exact(other)

    def __radd__(self, other: Any) -> Any:
        return _sum(self, 1, other, 1) if _is_linear(self, other) else exact(other) + exact(self)

    def __sub__(self, other: Any) -> Any:
        return _sum(self, 1, other, -1) if _is_linear(self, other) else exact(self) - exact(other)

    def __rsub__(self, other: Any) -> Any:
        return _sum(self, -1, other, 1) if _is_linear(self, other) else exact(other) - exact(self)

    def __mul__(self, other: Any) -> Any:
        return _sum(self, other, 0, 0) if type(other) is int else exact(self) * exact(other)

    def __rmul__(self, other: Any) -> Any:
        return _sum(self, other, 0, 0) if type(other) is int else exact(other) * exact(self)

    def __neg__(self) -> "IntervalCount":
        return _sum(self, -1, 0, 0)

    def __bool__(self) -> bool:
        return bool(operator.ne(self, 0))

    def __reduce_ex__(self, _: Any) -> Any:
        return int, (exact(self),)


def exact(number: Any) -> Any:
    if type(number) is not IntervalCount:
        return number
    for query in number._traced_terms:
        number._traced_ledger.pin(query)
    return number._traced_value


def _is_linear(number: IntervalCount, other: Any) -> bool:
    return type(other) is int or (
        type(other) is IntervalCount and other._traced_ledger is number._traced_ledger
    )


def _sum(one: IntervalCount, a: int, other: Any, b: int) -> IntervalCount:
    """a·one + b·other."""
    terms = {query: a * factor for query, factor in one._traced_terms.items()}
    value = centre = other
    if type(other) is IntervalCount:
        value, centre = other._traced_value, other._traced_centre
        for query, factor in other._traced_terms.items():
            terms[query] = terms.get(query, 0) + b * factor
    return IntervalCount(
        one._traced_ledger,
        a * one._traced_value + b * value,
        a * one._traced_centre + b * centre,
        {query: factor for query, factor in terms.items() if factor},
    )


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[IntervalCount, Any], Any]:
    def method(self: IntervalCount, other: Any) -> Any:
        if type(other) is IntervalCount and _is_linear(self, other):
            self, other = _sum(self, 1, other, -1), 0
        if type(other) not in (int, bool, float, Fraction):
            return compare(exact(self), exact(other))
        slack = self._traced_ledger.slack * sum(map(abs, self._traced_terms.values()))
        low, high = self._traced_centre - slack, self._traced_centre + slack
        at_ends = compare(low, other), compare(high, other)
        monotone = compare not in (operator.eq, operator.ne)
        if at_ends[0] == at_ends[1] and (monotone or not low <= other <= high):
            return at_ends[0]
        return compare(exact(self), other)

    return method


def _pinning(function: Callable[..., Any], *, reflected: bool = False) -> Callable[..., Any]:
    def method(*arguments: Any) -> Any:
        values = list(map(exact, arguments))
        return function(*(values[::-1] if reflected else values))

    return method


for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(IntervalCount, f"__{_name}__", _comparison(getattr(operator, _name)))
_function: Any
_BINARY = {
    name: getattr(operator, f"__{name}__")
    for name in ("truediv", "floordiv", "mod", "lshift", "rshift", "and", "or", "xor")
}
for _name, _function in (_BINARY | {"pow": pow, "divmod": divmod}).items():
    setattr(IntervalCount, f"__{_name}__", _pinning(_function))
    setattr(IntervalCount, f"__r{_name}__", _pinning(_function, reflected=True))
for _function in (
    *(int, float, str, repr, format, hash, abs, round),
    *(operator.index, operator.pos, operator.invert, math.floor, math.ceil, math.trunc),
):
    setattr(IntervalCount, f"__{_function.__name__}__", _pinning(_function))
