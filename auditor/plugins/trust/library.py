"""The library code that is known to compute its result from its arguments. Nothing else is trusted.

`is_pure` is the whole list. `is_transparent` is the part of it that reaches a number only through the
number's own methods, so that an engine may pass it a stand-in.

The standard library is listed name by name, so that what a later Python adds is not trusted until
someone has looked at it. A name that this Python lacks is skipped.
"""

import builtins
import collections
import contextlib
import enum
import fractions
import functools
import importlib
import inspect
import numbers
import operator
import pickle
import random
import re
import sys
import types
from abc import ABCMeta
from typing import Any

from auditor.model.problem import Problem
from auditor.model.usercode import is_library
from auditor.plugins.registry import MECHANISMS
from auditor.plugins.trust.source import blocks

LOGGING = frozenset({"debug", "info", "warning", "error", "critical"})
_HEAP_MUTATORS = [
    f"heap{action}{order}"
    for action in ("ify", "pop", "push", "pushpop", "replace")
    for order in ("", "_max")
]
_ANALYSIS = (
    "acos acosh asin asinh atan atanh cos cosh exp isclose isfinite isinf isnan "
    "log log10 sin sinh sqrt tan tanh"
)

_NAMES = {
    "builtins": (
        "abs all any bin bool bytes callable chr classmethod dict divmod enumerate filter float format "
        "frozenset hex int isinstance iter len list map max min next object oct ord pow print property range "
        "repr reversed round set slice sorted staticmethod str sum super tuple zip NotImplemented Ellipsis"
    ),
    "abc": "ABC abstractmethod",
    "bisect": "bisect bisect_left bisect_right insort insort_left insort_right",
    "collections": "Counter OrderedDict defaultdict deque namedtuple",
    "collections.abc": (
        "Callable Collection Container Generator Hashable ItemsView Iterable Iterator KeysView Mapping "
        "MappingView MutableMapping MutableSequence MutableSet Reversible Sequence Set Sized ValuesView"
    ),
    "contextlib": "nullcontext suppress",
    "copy": "copy deepcopy",
    "dataclasses": "asdict astuple dataclass field replace",
    "enum": "Enum IntEnum StrEnum ReprEnum auto",
    "fractions": "Fraction",
    "functools": "cache cached_property cmp_to_key lru_cache partial reduce total_ordering wraps",
    "heapq": "merge nlargest nsmallest " + " ".join(_HEAP_MUTATORS),
    "itertools": (
        "accumulate batched chain combinations combinations_with_replacement compress count cycle dropwhile "
        "filterfalse groupby islice pairwise permutations product repeat starmap takewhile tee zip_longest"
    ),
    "logging": "getLogger " + " ".join(LOGGING),
    "math": (
        f"{_ANALYSIS} atan2 cbrt ceil comb copysign degrees dist erf erfc exp2 expm1 fabs factorial floor "
        "fma fmod frexp fsum gamma gcd hypot isqrt lcm ldexp lgamma log1p log2 modf nextafter perm pow prod "
        "radians remainder sumprod trunc ulp"
    ),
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

_MORE_NAMES = {
    "builtins": "ascii bytearray complex getattr hasattr issubclass type",
    "cmath": f"{_ANALYSIS} phase polar rect",
    "collections": "ChainMap",
    "dataclasses": "fields is_dataclass",
    "decimal": "Decimal Context localcontext DecimalException InvalidOperation DivisionByZero",
    "enum": "Flag IntFlag unique",
    "graphlib": "CycleError TopologicalSorter",
    "hashlib": "blake2b blake2s md5 sha1 sha256 sha512",
    "json": "dumps loads",
    "logging": "exception log",
    "operator": "attrgetter is_ is_not matmul",
    "pickle": "dumps loads",
    "pprint": "pformat pprint",
    "re": "compile escape findall fullmatch match search split sub Pattern RegexFlag",
    "statistics": (
        "StatisticsError correlation covariance fmean geometric_mean harmonic_mean mean median_grouped "
        "mode multimode pstdev pvariance quantiles stdev variance"
    ),
    "string": "capwords",
    "time": "sleep",
    "typing": "Protocol TypeVar",
    "warnings": "warn",
    "zlib": "adler32 crc32",
}

_NUMERICAL = ("numpy", "scipy", "sympy")
_IMPURE_NUMERICAL = re.compile(
    r"(^|\.)_*(random|rand\w*|mtrand|io|npyio\w*|datasets|testing|ctypeslib|f2py|distutils|qmc|sampling"
    r"|resampling|arpack|eigen|vq|empty(_like)?|ndarray|memmap|load\w*|save\w*|from(file|regex)|genfromtxt"
    r"|datetime64|(set|get)_?(err\w*|printoptions|bufsize|state)|as_strided|DataSource|Dummy"
    r"|differential_?evolution|dual_annealing|basinhopping|quadratic_assignment)(\.|$)"
)
"""The parts of those libraries that draw numbers, read files or clocks, or hand out unset memory."""

TABLES_AND_GRAPHS = ("pandas", "networkx")
_PANDAS = frozenset(
    (  # noqa: SIM905
        "Categorical DataFrame Index MultiIndex RangeIndex Series concat crosstab cut factorize get_dummies "
        "isna isnull melt merge notna notnull pivot pivot_table qcut to_numeric unique"
    ).split()
)
IMPURE_IN_PANDAS = frozenset({"eval", "query"})
"""These read variables that are named in text, which the survey does not see."""
_IMPURE_NETWORKX = re.compile(
    r"readwrite|drawing|random|config|backend|linalg|eigen|hits|spectr|atlas|_numpy$|flatten"
)
"""The parts that read files or settings, draw numbers, start an eigensolver by lot, or fill a list."""
ADDS_NODES = re.compile(r"add_(weighted_)?(node|edge)s?(_from)?")

IMPURE_METHODS = frozenset({"rvs", "tofile", "ctypes", "cache_clear", "random_state"})
"""Members of pure objects that are not pure themselves."""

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
        "__classdictcell__",
    }
)
"""Entries that Python keeps in a class for its own use."""

SPECIAL_ATTRIBUTES = frozenset(
    {"__init__", "__post_init__", "__getitem__", "__contains__", "__len__", "__name__"}
)
INTERNAL_PREFIXES = ("__", "_traced", "gi_", "cr_", "ag_", "tb_", "co_", "cache_info", "keywords")
"""Attributes that lead into the interpreter, or into an engine's stand-in for a number."""

PRIVATE_TO_PROBLEM = frozenset(name for name in vars(Problem) if name.startswith("_"))

_READING_METHODS = frozenset(
    {
        *(
            "copy",
            "count",
            "index",
            "get",
            "items",
            "keys",
            "values",
            "fromkeys",
            "maxlen",
            "default_factory",
        ),
        *("difference", "intersection", "symmetric_difference", "union", "isdisjoint", "issubset"),
        *("issuperset", "elements", "most_common", "total"),
    }
)
"""The members of the types in `MUTABLE` that change nothing. Any other is taken to change its owner."""

MUTATORS = frozenset(
    {
        *(name for kind in MUTABLE for name in dir(kind) if name[0] != "_" and name not in _READING_METHODS),
        *_HEAP_MUTATORS,
        *("__init__", "insort", "insort_left", "insort_right", "shuffle", "get_ready", "static_order"),
        *("fill", "fill_diagonal", "copyto", "itemset", "partition", "place", "put", "put_along_axis"),
        *("putmask", "resize", "setfield", "setflags", "byteswap", "at"),
    }
)

LOADERS = (
    *("auditor.", "typing.", "dataclasses.", "functools.", "enum.", "abc."),
    *("json.", "csv.", "_csv.", "tomllib.", "yaml.", "configparser.", "pickle.", "_pickle.", "gzip."),
    *("pathlib.", "io.", "_io.", "importlib.resources.", "logging.", "contextlib.", "decimal.", "operator."),
    *("posixpath.", "ntpath.", "genericpath.", "ast.literal_eval", "pandas.", "pytest.", "_pytest."),
    *("numpy.load", "numpy.genfromtxt", "numpy.fromfile", "numpy.lib.npyio.", "numpy.ndarray"),
    *("pref_voting.voting_method.", "builtins.open", "builtins.setattr", "tqdm."),
)
"""What may run at import besides pure code. What it reads from a file ends up in the fingerprint."""
SURROUNDINGS = frozenset(
    {"cwd", "home", "stat", "glob", "rglob", "iterdir", "expandvars", "getmtime", "now", "today", "rvs"}
)
"""The members of those libraries that ask about the machine or the time."""

_OUTPUT = (
    *("auditor.", "matplotlib.", "seaborn.", "pandas.", "tabulate.", "tqdm.", "rich.", "timeit."),
    *("json.", "yaml.", "pickle.", "_pickle.", "logging.", "_pytest.", "numpy.save"),
)
"""Functions that show, save or audit their arguments, and leave them as they are."""
DRAWS_FROM = frozenset({"choice", "choices", "sample", "permutation"})
_OUTPUT_METHODS = frozenset(
    {
        *LOGGING,
        *("write", "writelines", "writerow", "writerows", "write_text", "add_argument", "add_row", "print"),
        *("plot", "bar", "barh", "scatter", "hist", "imshow", "legend", "set_xticks", "set_xticklabels"),
        *("set_yticks", "set_yticklabels", "set_title", "to_csv", "to_string", "join", "format"),
    }
)
"""The same for methods, whose owner is often not known. They may change a figure or a log, which is
no data of a plugin's."""


def is_pure(value: object) -> bool:
    """Whether this library callable or class is known to be a function of its arguments.

    It may still change an argument, as `heappush` does: those are named in `MUTATORS`.
    """
    if is_transparent(value) or id(value) in _more():
        return True
    if not callable(value):
        return False
    owner = getattr(value, "__self__", None)
    if isinstance(value, types.BuiltinMethodType | types.MethodType) and not (
        isinstance(owner, types.ModuleType | None) or is_ufunc(owner)
    ):
        return isinstance(owner, type) and is_pure(owner)
    name = full_name(value)
    if name.startswith("numpy.vectorize") and not isinstance(value, type):
        return False  # It holds a function of the user's.
    if name.startswith("pref_voting."):
        return _is_deterministic_voting(value)
    if name.startswith("pandas."):
        return any(value is vars(sys.modules["pandas"]).get(each) for each in _PANDAS)
    if name.startswith("networkx."):
        return hasattr(value, "__name__") and not _IMPURE_NETWORKX.search(name) and not _takes_seed(value)
    known = name.partition(".")[0] in _NUMERICAL and (hasattr(value, "__name__") or ".stats." in name)
    return known and not _IMPURE_NUMERICAL.search(name)


def _takes_seed(function: Any) -> bool:
    try:
        return not {"seed", "random_state"}.isdisjoint(inspect.signature(function).parameters)
    except ValueError:
        return not isinstance(function, type)


def leaves_arguments(function: object) -> bool:
    """Whether a library function that is not among the `MUTATORS` is known to change no argument."""
    if is_pure(function) or global_generator(function):
        return True
    return callable(function) and full_name(function).startswith(_OUTPUT)


def only_reads(method: str, owner: object) -> bool:
    """Whether a library's method that is not among the `MUTATORS` changes no data of a plugin's."""
    is_plain = type(owner) in (tuple, frozenset, *MUTABLE) or is_value(owner) or is_array(owner)
    is_output = full_name(type(owner)).startswith(
        ("matplotlib.", "argparse.", "rich.", "logging.", "_pytest.")
    )
    return (
        (is_plain and method[0] != "_")
        or is_output
        or method in _READING_METHODS | _OUTPUT_METHODS | DRAWS_FROM
    )


def is_command(value: object) -> bool:
    """Whether this is a function such as `audit`, whose result shares no list or dict with its arguments."""
    return isinstance(value, types.FunctionType) and full_name(value).startswith("auditor.commands.")


def is_transparent(value: object) -> bool:
    return id(value) in _transparent()


def is_transparent_module(name: str) -> bool:
    return name in _NAMES


def is_known_module(name: str) -> bool:
    """Whether some members of this module are trusted. Each is then judged by itself."""
    return name in _NAMES or name in _MORE_NAMES or name == "random" or is_scientific(name)


def is_standard(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


def is_scientific(name: str) -> bool:
    """Whether a dotted name lies in a library that is judged by its names, and whose code is not read."""
    return name.partition(".")[0] in (*_NUMERICAL, *TABLES_AND_GRAPHS, "pref_voting")


def lies_in(module: str, packages: tuple[str, ...]) -> bool:
    return f"{module}.".startswith(tuple(f"{each}." for each in packages))


def home_of(value: Any) -> str:
    """The module that defines an object. A decorator's wrapper belongs to it, whatever name that copies."""
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.FunctionType):
        return str(value.__globals__.get("__name__"))
    return str((value if isinstance(value, type | types.BuiltinFunctionType) else type(value)).__module__)


def full_name(value: object) -> str:
    module = getattr(value, "__module__", None) or type(value).__module__
    return f"{module}.{getattr(value, '__name__', type(value).__name__)}"


def is_array(value: object) -> bool:
    """Whether this is a numpy array of plain numbers or text."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and type(value) is numpy.ndarray and not value.dtype.hasobject  # type: ignore[attr-defined]


def is_numerical(value: object) -> bool:
    """Whether this is an array, or a module or function that may make one."""
    return is_scientific(value.__name__ if isinstance(value, types.ModuleType) else full_name(value))


def is_ufunc(value: object) -> bool:
    return type(value).__name__ == "ufunc"


@functools.cache
def _place_of_out(function: Any) -> int:
    with contextlib.suppress(TypeError, ValueError):
        return list(inspect.signature(function).parameters).index("out")
    return 2 if function.__name__ in ("dot", "concatenate") else 0  # Older versions give these no signature.


def place_of_out(name: str) -> int:
    """Where numpy's function of this name takes an array for its result, or 0 if it takes none."""
    function = vars(sys.modules.get("numpy", sys)).get(name)
    is_plain = callable(function) and is_numerical(function) and not is_ufunc(function)
    return _place_of_out(function) if is_plain else 0


def shows_address(kind: type) -> bool:
    """Whether the text of such an object says where it lies in memory."""
    return kind.__repr__ is vars(object)["__repr__"] or kind in (types.FunctionType, types.MethodType)


def is_value(value: object) -> bool:
    """Whether this object holds nothing else and never changes."""
    kind = type(value)
    if kind in VALUES or kind in (complex, re.Pattern, re.RegexFlag):
        return True
    if kind.__module__.startswith("numpy"):
        numpy = sys.modules["numpy"]
        return isinstance(value, numpy.number | numpy.bool_ | numpy.str_ | numpy.dtype)
    return (kind.__module__, kind.__name__) == ("decimal", "Decimal")


def makes_generator(value: object) -> bool:
    """Whether calling this gives a random generator, which is pure if it is given a seed."""
    name = full_name(value) if callable(value) else ""
    makers = ("default_rng", "RandomState", "Generator", "PCG64", "MT19937", "SeedSequence")
    return name == "random.Random" or (name.startswith("numpy.random") and name.endswith(makers))


def global_generator(value: object) -> str | None:
    """The module whose shared generator this function seeds or draws from, if it does."""
    owner = getattr(value, "__self__", None) if callable(value) else None
    for name, attribute in (("random", "_inst"), ("numpy.random.mtrand", "_rand")):
        if (module := sys.modules.get(name)) and (
            owner is getattr(module, attribute) or value is getattr(module, "seed")  # noqa: B009
        ):
            return name
    return None


def shared_generators() -> object:
    """A value that changes with each draw from those generators."""
    module = sys.modules.get("numpy.random.mtrand")
    return random.getstate(), module and pickle.dumps(module._rand.get_state(legacy=False))


def built_in_name(function: object) -> str | None:
    """The name of the built-in mechanism whose rule this is."""
    return _built_in().get(id(function))


@functools.cache
def _built_in() -> dict[int, str]:
    return {id(each.function): name for name, each in MECHANISMS.built_in().items()}


@functools.cache
def _transparent() -> dict[int, object]:
    errors = [v for v in vars(builtins).values() if isinstance(v, type) and issubclass(v, BaseException)]
    return {id(value): value for value in (Problem, *VALUES, *errors)} | _members(_NAMES)


@functools.cache
def _more() -> dict[int, object]:
    return _members(_MORE_NAMES)


def _members(names: dict[str, str]) -> dict[int, object]:
    found: list[object] = []
    for name, members in names.items():
        module = vars(importlib.import_module(name))
        found += [module[key] for key in members.split() if key in module]
    return {id(value): value for value in found}


def _is_deterministic_voting(start: object) -> bool:
    """Whether this is a profile class of `pref_voting`, or a method of its own that draws no lots."""
    if isinstance(start, type):
        return start.__name__ in ("Profile", "ProfileWithTies", "Ranking", "MarginGraph", "MajorityGraph")
    waiting: list[Any] = [start]
    seen: set[int] = set()
    while waiting:
        value = waiting.pop()
        function = getattr(value, "vm", value)
        if id(function) in seen:
            continue
        seen.add(id(function))
        if not isinstance(function, types.FunctionType):
            if value is start or global_generator(value):
                return False
        elif function.__globals__.get("__name__", "").startswith("pref_voting."):
            names = {name for block in blocks(function.__code__) for name in block.co_names}
            if names & {"random", "secrets", "time", "rvs"}:
                return False
            held = [cell.cell_contents for cell in function.__closure__ or ()]
            used = [function.__globals__.get(name) for name in names]
            waiting += filter(callable, (*held, *used, *(function.__defaults__ or ())))
        elif value is start or not is_library(function.__code__.co_filename):
            return False  # The user's own code, wrapped by the library.
    return True


def has_steady_hash(value: object) -> bool:
    """Whether the place of `value` in a set is the same in every run of Python."""
    kind = type(value)
    if issubclass(kind, tuple | frozenset):
        return all(map(has_steady_hash, value))  # type: ignore[call-overload]
    if hasattr(kind, "__dataclass_fields__") and kind.__hash__ is not object.__hash__:
        return all(has_steady_hash(getattr(value, name)) for name in kind.__dataclass_fields__)
    return isinstance(value, numbers.Number)
