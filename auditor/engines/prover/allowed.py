"""The library code that a proof trusts. Whatever is not listed here is declined.

Each entry computes its result from its arguments, and reaches a number only through the methods
that a traced number overrides. This module must stay free of z3.
"""

import builtins
import collections
import enum
import fractions
import functools
import importlib
import operator
import types
from abc import ABCMeta

from specs.problem import Problem

LOGGING = frozenset({"debug", "info", "warning", "error", "critical"})

_NAMES = {
    "builtins": (
        "abs all any bin bool bytes callable chr classmethod dict divmod enumerate filter float format "
        "frozenset hex int isinstance iter len list map max min next object oct ord pow print property range "
        "repr reversed round set slice sorted staticmethod str sum super tuple zip NotImplemented Ellipsis"
    ),
    "abc": "ABC abstractmethod",
    "bisect": "*",
    "collections": "Counter OrderedDict defaultdict deque namedtuple",
    "collections.abc": "*",
    "contextlib": "nullcontext suppress",
    "copy": "copy deepcopy",
    "dataclasses": "asdict astuple dataclass field replace",
    "enum": "Enum IntEnum StrEnum ReprEnum auto",
    "fractions": "Fraction",
    "functools": "cache cached_property cmp_to_key lru_cache partial reduce total_ordering wraps",
    "heapq": "*",
    "itertools": "*",
    "logging": "getLogger " + " ".join(LOGGING),
    "math": "*",
    "numbers": "Integral Number Rational Real",
    "operator": (
        "abs add and_ concat contains countOf eq floordiv ge getitem gt index indexOf inv invert itemgetter "
        "le lshift lt mod mul ne neg not_ or_ pos pow rshift sub truediv truth xor"
    ),
    "statistics": "median median_high median_low",
    "sys": "exit",
    "types": "MappingProxyType SimpleNamespace",
    "typing": "Any Generic NamedTuple cast",
}

VALUES = (type(None), bool, int, float, str, bytes, range, fractions.Fraction)
"""Types whose instances hold nothing else and never change."""

FROZEN = (
    tuple,
    frozenset,
    types.MappingProxyType,
    types.MethodType,
    types.GenericAlias,
    types.UnionType,
    operator.itemgetter,
    property,
)
"""Types whose instances only hold other objects."""

MUTABLE = (
    list,
    dict,
    set,
    collections.Counter,
    collections.OrderedDict,
    collections.defaultdict,
    collections.deque,
    types.SimpleNamespace,
)

METACLASSES = (type, ABCMeta, enum.EnumType)

CLASS_RECORDS = frozenset(
    {
        *("__dict__", "__weakref__", "__annotations__", "__annotate_func__", "__annotations_cache__"),
        *("__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__parameters__", "_abc_impl"),
    }
)
"""Entries that Python keeps in a class for its own use."""

SPECIAL_ATTRIBUTES = frozenset(
    {"__init__", "__post_init__", "__getitem__", "__contains__", "__len__", "__name__"}
)
INTERNAL_PREFIXES = ("__", "_traced", "gi_", "cr_", "ag_", "tb_", "co_", "cache_info", "keywords")
"""Attributes that lead into the interpreter or into the tracer."""

PRIVATE_TO_PROBLEM = frozenset(name for name in vars(Problem) if name.startswith("_"))

MUTATORS = frozenset(
    {
        *("add", "append", "appendleft", "clear", "discard", "extend", "extendleft", "insert", "move_to_end"),
        *("pop", "popitem", "popleft", "remove", "reverse", "rotate", "setdefault", "sort", "subtract"),
        *("update", "difference_update", "intersection_update", "symmetric_difference_update", "__init__"),
        *("heapify", "heappop", "heappush", "heappushpop", "heapreplace"),
        *("insort", "insort_left", "insort_right"),
    }
)


def is_trusted(value: object) -> bool:
    return id(value) in _trusted()


def is_trusted_module(name: str) -> bool:
    return name in _NAMES


@functools.cache
def _trusted() -> dict[int, object]:
    found: list[object] = [Problem, *VALUES]
    found += [v for v in vars(builtins).values() if isinstance(v, type) and issubclass(v, BaseException)]
    for name, members in _NAMES.items():
        module = vars(importlib.import_module(name))
        public = [key for key in module if not key.startswith("_")] if members == "*" else members.split()
        found += [module[key] for key in public]
    return {id(value): value for value in found}


def has_steady_hash(value: object) -> bool:
    """Whether the place of `value` in a set is the same in every run of Python."""
    kind = type(value)
    if issubclass(kind, tuple | frozenset):
        return all(map(has_steady_hash, value))  # type: ignore[call-overload]
    if hasattr(kind, "__dataclass_fields__") and kind.__hash__ is not object.__hash__:
        return all(has_steady_hash(getattr(value, name)) for name in kind.__dataclass_fields__)
    return isinstance(value, int | float | fractions.Fraction)
