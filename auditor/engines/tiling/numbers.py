"""The stand-in for a number, as Python and numpy see it.

A tile is true only if the mechanism learns nothing about a stand-in except by a recorded question. So it is
no subclass of `int`, whose value compiled code could read unseen. Whatever is not linear *pins* the number,
and goes on with its plain value. Only `type` and `is` see it as it is, and `checking` looks out for those.
"""

import functools
import linecache
import math
import numbers
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from types import FrameType
from typing import Any, cast

import numpy as np

from auditor.engines.tiling import arithmetic
from auditor.engines.tiling.arithmetic import Number, Operation
from auditor.engines.tiling.trace import Trace
from auditor.model.usercode import is_library, is_ours

_WIDE = (np.int64, np.float64, np.bool_, np.object_)
_NARROW = "combines a count with a narrow type of numpy's"
_COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge)
_constant = functools.lru_cache(1024, typed=True)(arithmetic.constant)


class Traced:
    __slots__ = ("_traced", "_traced_by")

    def __init__(self, number: Number, trace: Trace) -> None:
        self._traced, self._traced_by = number, trace
        trace.largest = max(trace.largest, number.size)
        trace.atoms.update(number.above, number.per)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__array"):  # numpy is about to put it in an array.
            _trace_of(self).in_numpy = True
        if name.startswith("__") or not hasattr(self._traced.value, name):
            raise AttributeError(name)
        if type(self._traced.value) is int and name in ("numerator", "denominator"):
            return self if name == "numerator" else 1
        return getattr(plain(self, f"reads `.{name}` of a count"), name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` goes by. A Fraction must take it for a stranger, and so leave the work to it."""
        caller = sys._getframe(1)
        if self._traced_by.in_numpy and not is_library(caller.f_code.co_filename):
            _trace_of(self).give_up("asks for the type of a count that numpy may have held")
        return Traced if _module(caller) == "fractions" else type(self._traced.value)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """A plain number would take on the array's type, and wrap or round as that does."""
        if not _has_narrow(inputs):
            inputs = tuple(np.array(x, object) if type(x) is Traced else x for x in inputs)
        else:
            inputs = tuple(plain(x, _NARROW) for x in inputs)
        return getattr(function, method)(*inputs, **options)

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        """So it would in `where`, `select` and their like."""
        if _has_narrow((*arguments, *options.values())):
            _trace_of(self).give_up(_NARROW)
        return function._implementation(*arguments, **options)

    def __hash__(self) -> int:
        caller = sys._getframe(1)
        line = linecache.getline(caller.f_code.co_filename, caller.f_lineno)
        # There the set holds only margins, of which a plain one is 0, and its order is not used.
        if _module(caller).startswith("pref_voting.") and "sorted(list(set([e[2] for e in" in line:
            return hash(0)
        return hash(plain(self, "uses a count as a key, or puts it in a set"))

    def __floor__(self) -> Any:
        number = arithmetic.floor(trace := _trace_of(self), self._traced)
        return Traced(number, trace) if number else math.floor(plain(self, arithmetic.ROUNDS))

    def __neg__(self) -> Any:
        negated = calculate(operator.mul, self, -1)
        negated._traced.nearest, negated._traced.error = self._traced.nearest, self._traced.error
        return negated

    def __round__(self, digits: Any = None) -> Any:
        is_whole = digits is None and type(self._traced.value) is int
        return self if is_whole else round(plain(self, "rounds a count"), digits)


def _has_narrow(value: Any) -> bool:
    if issubclass(type(value), np.ndarray | np.generic):
        return value.dtype.type not in _WIDE
    return issubclass(type(value), list | tuple) and any(map(_has_narrow, value))


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _trace_of(number: Traced) -> Trace:
    if Trace.current and Trace.current is not number._traced_by:
        Trace.current.give_up("uses a count that was kept from an earlier call")
    return number._traced_by


def plain(number: Any, text: str) -> Any:
    """The plain value of any number. `text` is the reason to give if it has too many values to pin."""
    return arithmetic.pinned(_trace_of(number), number._traced, text) if type(number) is Traced else number


def _operand(trace: Trace, other: Any, *, exactly: bool = False) -> Number | None:
    if type(other) is Traced:
        _trace_of(other)
        return other._traced
    trace.in_numpy |= isinstance(other, np.generic)
    value = other.item() if type(other) in _WIDE else other
    if type(value) not in (int, bool, Fraction) and not (type(value) is float and math.isfinite(value)):
        return None
    if type(value) is Fraction and {type(value.numerator), type(value.denominator)} != {int}:
        trace.give_up("combines a count with a Fraction of numpy's integers")
    return _constant(int(value) if type(value) is bool else value, exactly=exactly)


def _otherwise(operation: Operation, a: Any, b: Any) -> Any:
    """An operation that is not linear, or whose other operand is not a finite number of a known type."""
    ours, other = (a, b) if type(a) is Traced else (b, a)
    if type(other) is not Traced and not isinstance(other, numbers.Number | np.generic):
        return NotImplemented
    is_infinite = type(other) in (float, np.float64) and not math.isfinite(cast(float, other))
    if is_infinite and operation in (*_COMPARISONS, operator.add, operator.sub):
        if operation not in _COMPARISONS:
            calculate(operator.mul, ours, 1.0)  # It is made a float, which sets a limit.
        return operation(0, other) if ours is a else operation(other, 0)
    text = "multiplies, divides or rounds counts in a way that is not linear"
    if type(other) is Traced:
        return operation(a, plain(b, text))
    return operation(plain(a, text), plain(b, text))


def calculate(operation: Operation, a: Any, b: Any) -> Any:
    trace = _trace_of(a if type(a) is Traced else b)
    x, y = _operand(trace, a), _operand(trace, b)
    result = arithmetic.calculate(trace, operation, x, y) if x and y else None
    return Traced(result, trace) if result else _otherwise(operation, a, b)


def compare(test: Operation, a: Traced, b: Any) -> Any:
    trace = _trace_of(a)
    x, y = a._traced, _operand(trace, b, exactly=not a._traced.error)
    if y is None:
        return _otherwise(test, a, b)
    # numpy sorts plain numbers by another method than objects, and may put ties in another order. So each
    # tie gets a tile of its own, which plain calls then check. `pref_voting` does not sort with numpy.
    caller = sys._getframe(2)
    in_numpy = trace.in_numpy and not _module(caller).startswith("pref_voting.")
    answer = arithmetic.compare(trace, test, x, y, find_ties=in_numpy)
    if answer is None:
        return _otherwise(test, a, b)
    is_users = in_numpy and not (is_library(caller.f_code.co_filename) or is_ours(caller.f_code.co_filename))
    return trace.truth(answer) if is_users else answer


def _methods() -> dict[str, Callable[..., Any]]:
    def escape(function: Callable[..., Any], text: str) -> Callable[..., Any]:
        return lambda self, *more: function(plain(self, text), *more)

    methods: dict[str, Callable[..., Any]] = {
        "bool": lambda self: compare(operator.ne, self, 0),
        "abs": lambda self: self if compare(operator.ge, self, 0) else -self,
        "ceil": lambda self: -math.floor(-self),
        "trunc": lambda self: math.floor(self) if self >= 0 else math.ceil(self),
        "divmod": lambda self, other: (self // other, self % other),
        "rdivmod": lambda self, other: (other // self, other % self),
        **dict.fromkeys(("pos", "copy", "deepcopy"), lambda self, *_: self),
        "index": escape(operator.index, "uses a count as an index, a length or the end of a range"),
        "int": escape(int, "converts a count with `int`, or stores it in an array of integers"),
        "float": escape(float, "converts a count to a float, as `math` and an array of floats do"),
        "invert": escape(operator.invert, "uses the bits of a count"),
        "reduce_ex": lambda self, _: _trace_of(self).give_up("pickles a count"),
        **{each.__name__: escape(each, "turns a count into text") for each in (str, repr, format)},
    }
    for name in "add sub mul truediv floordiv mod pow lshift rshift and or xor".split():  # noqa: SIM905
        operation = getattr(operator, f"__{name}__")
        methods[name] = lambda self, other, operation=operation: calculate(operation, self, other)
        methods[f"r{name}"] = lambda self, other, operation=operation: calculate(operation, other, self)
    for test in _COMPARISONS:
        methods[test.__name__] = lambda self, other, test=test: compare(test, self, other)
    return methods


for _name, _method in _methods().items():
    setattr(Traced, f"__{_name}__", _method)
