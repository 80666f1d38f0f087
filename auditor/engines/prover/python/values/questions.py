"""Which kind a value is of."""

import types
from collections.abc import Sequence
from typing import Any, TypeGuard

from .. import terms
from ..terms import Number, Symbolic, Term, Truth, Whole
from .kinds import Cases, Choice, Closure, Function, List, Method, Plain, Series, Table, Value, View
from .markers import DICTS, NUMBERS, SETS


def as_plain(value: Plain) -> Any:
    """An object for CPython. mypy refuses the call unless every other kind has been ruled out."""
    return value


def is_plain(value: Value) -> bool:
    """Whether a value is the same object of CPython's on every profile."""
    if isinstance(value, tuple):
        return all(type(each) is int or is_plain(each) for each in value)
    if type(value) is slice:
        return is_plain((value.start, value.stop, value.step))
    return not isinstance(value, Symbolic)


def is_number(value: Value) -> TypeGuard[Number]:
    return type(value) is Term or type(value) in NUMBERS


def is_whole(value: Value) -> TypeGuard[Whole]:
    """Whether this is an integer, and no truth value."""
    return terms.kind_of(value) is int


def is_truth(value: Value) -> TypeGuard[Truth]:
    return terms.kind_of(value) is bool


def is_function(value: Value) -> bool:
    return type(value) in (Function, Method, Closure, types.FunctionType)


def is_keyed(value: Value, kinds: Sequence[type] = (*DICTS, *SETS)) -> TypeGuard[Table]:
    """Whether this is a dict or a set, and no instance."""
    return type(value) is Table and value.kind in kinds


def is_set(value: Value) -> bool:
    return type(value) is frozenset or is_keyed(value, SETS) or (type(value) is View and value.part == "keys")


def family(value: Value) -> type | None:
    """Which sequences a value can be joined to and compared with."""
    return tuple if isinstance(value, tuple | Series) else value.kind if type(value) is List else None


def cases_of(value: Value) -> Cases:
    return value.cases if type(value) is Choice else [(True, value)]


def options_of(*values: Value) -> list[Value]:
    """All that some values may be."""
    return [case for value in values for _, case in cases_of(value)]
