"""What the prover asks about CPython's own functions, classes and objects."""

import dataclasses
import decimal
import enum
import operator
import sys
import types
from fractions import Fraction
from typing import Any

from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust.library import is_pure, is_scientific

from ..terms import Symbolic
from .kinds import Closure, Table, Value
from .markers import ABSENT

DESCRIPTORS = (types.MethodDescriptorType, types.WrapperDescriptorType)
_BASES = (tuple, frozenset, str, bytes, int, float, complex, Fraction)
_IMMUTABLE = (
    *(type(None), int, float, complex, str, bytes, range, Fraction, decimal.Decimal, enum.Enum),
    *(operator.itemgetter, operator.attrgetter, types.GenericAlias, types.UnionType, types.ModuleType),
)


def is_users(function: object) -> bool:
    """Whether this is Python code that is to be read, and not a library's that is known by name."""
    if type(function) is not types.FunctionType or is_pure(function):
        return type(function) is Closure
    file = function.__code__.co_filename
    standard = is_library(file) and not is_ours(file) and "site-packages" not in file
    return not (standard or is_generated(function))


def is_prelude(function: object) -> bool:
    """Whether this is plain Python of the prover's own. It is interpreted, but has no lines to blame."""
    return "PRELUDE" in getattr(function, "__globals__", ()) and is_ours(function.__code__.co_filename)  # type: ignore[attr-defined]


def is_users_class(kind: type) -> bool:
    module = str(kind.__module__)
    return module.partition(".")[0] not in sys.stdlib_module_names and not is_scientific(module)


def is_generated(function: Any) -> bool:
    """Whether Python wrote this method, as it does for dataclasses and named tuples."""
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    if code is None or code.co_filename != "<string>":
        return False
    return "__create_fn__" in code.co_qualname or function.__globals__.get("__name__", "").startswith(
        "namedtuple_"
    )


def is_derived(function: object) -> bool:
    """Whether `functools.total_ordering` made this method from one of the user's."""
    names = ("_from_lt", "_from_le", "_from_gt", "_from_ge")
    return type(function) is types.FunctionType and function.__code__.co_name.endswith(names)


def class_member(kinds: tuple[type, ...], name: str) -> Any:
    return next((vars(kind)[name] for kind in kinds if name in vars(kind)), ABSENT)


def special_method(value: Value, name: str) -> Value:
    """The function that the user wrote for a special method of a value's class, or None."""
    kind = value.kind if type(value) is Table else type(value)
    if kind.__module__ in ("builtins", "collections") or issubclass(kind, Symbolic):
        return None
    found = class_member(kind.__mro__, name)
    return found if is_users(found) or is_derived(found) else None


def is_record(kind: type) -> bool:
    """Whether this is a frozen dataclass, whose instances are equal if their fields are."""
    parameters = vars(kind).get("__dataclass_params__")
    return bool(parameters and parameters.frozen and is_generated(vars(kind).get("__eq__")))


def is_immutable(value: object) -> bool:
    """Whether a value never changes, and any equal one of its type would do as well."""
    if isinstance(value, _BASES) and hasattr(value, "__dict__") and not isinstance(value, enum.Enum):
        return False  # An instance of such a subclass can be given attributes.
    if isinstance(value, tuple | frozenset):
        return all(type(each) is int or is_immutable(each) for each in value)
    if isinstance(value, type):
        return not is_users_class(value)  # A helper may define a new one in each call.
    if dataclasses.is_dataclass(value):
        has_fields = is_record(type(value)) and hasattr(value, "__dict__")
        return has_fields and is_immutable(tuple(vars(value).values()))
    is_numpy_number = type(value).__module__ == "numpy" and hasattr(value, "is_integer")
    return isinstance(value, _IMMUTABLE) or is_numpy_number


def is_small(member: object) -> bool:
    """Each of the integers 0 to 7 has a bucket of its own, so CPython reads a set of them in ascending order.

    One can land in another's bucket if it is added again after its removal, or if a larger member, which may
    be removed later, has taken its own. Copies keep such a layout, so after either no set's order is known.
    """
    return type(member) is int and 0 <= member < 8
