"""How operators and pure library functions pass facts from their arguments to their results.

The default is that a result may hold any part of any argument. The lists say where less is true.
"""

import ast

from auditor.plugins.trust import library
from auditor.plugins.trust.facts import (
    KEY,
    NONE,
    NOTHING,
    TEXT,
    VALUE,
    Fact,
    Facts,
    Kind,
    anywhere,
    as_set,
    at_top,
    copied,
    inside,
    union,
    wrapped,
)
from auditor.plugins.trust.flow import Flow, Keywords
from auditor.plugins.trust.source import name_of


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NUMBERS = _names(
    "abs all any argmax argmin argsort bisect bisect_left bisect_right bool callable ceil comb count Decimal "
    "demand dot first_choices float floor Fraction fsum hasattr index int is_feasible is_stable "
    "is_uncontestable isdisjoint isinstance issubclass issubset issuperset len mean ones ones_like ord print "
    "range round stable_menus startswith endswith total zeros zeros_like Random default_rng RandomState"
)
"""Their results hold nothing of their arguments."""
_TEXTS = _names("ascii bin bytes chr dumps format hex hexdigest join object oct repr str")
_READERS = _names("open load loads loadtxt read read_text readlines reader DictReader read_csv")
_SEQUENCES = _names("list tuple sorted reversed iter deque filter islice nlargest nsmallest sample tolist")
_TUPLES = _names("combinations combinations_with_replacement pairwise permutations product")
_COPIES = _names("copy array astype flatten MappingProxyType")
_SET_METHODS = _names("union intersection difference symmetric_difference")
_ORDER_FREE = (
    _SET_METHODS
    | library.LOGGING
    | _names(
        "set frozenset len bool any all isinstance type print copy deepcopy isdisjoint issubset issuperset "
        "fsum add discard remove append get setdefault difference_update intersection_update contains "
        "demand is_feasible is_stable is_uncontestable"
    )
)

VALUE_FUNCTIONS = (_NUMBERS | _TEXTS) - _names(
    "zeros ones zeros_like ones_like argsort dot abs stable_menus Random default_rng RandomState"
)
ITERATORS = _names("enumerate filter from_iterable iter map reversed stable_menus zip")
ITERABLES = _names("iterable iterables population data a x")
"""The keywords by which the standard library and numpy take something to go through."""
SHOWS = _names("ascii format pformat repr str")
MESSAGES = library.LOGGING | _names("print warn")
SORTS = _names("sorted min max")
MAPPERS = _names("map starmap reduce accumulate groupby defaultdict")
"""Their results hold what a function that they are given returns."""
CALLERS = _names("partial starmap reduce accumulate filter filterfalse takewhile dropwhile apply_along_axis")
CONTAINER_METHODS = frozenset(
    name for kind in (list, dict, set, str) for name in vars(kind) if name[0] != "_"
)
PLAIN_ATTRIBUTES = _names("shape size ndim dtype")


def ignores_order(name: str, keywords: Keywords, flow: Flow) -> bool:
    """With a key, or a comparison of the user's own, ties go to whichever member comes first."""
    may_tie = "key" in keywords or "__lt__" in flow.named or "__gt__" in flow.named
    return name in _ORDER_FREE or (name in SORTS and not may_tie)


def operation(op: ast.operator, left: Facts, right: Facts) -> Facts:
    """An operator makes a new value, out of the parts of its operands."""
    both = left | right
    made = frozenset(
        fact._replace(path=("item", *fact.path[1:])) if fact.path and isinstance(fact.path[0], int) else fact
        for fact in copied(both)
    )
    if isinstance(op, ast.Sub | ast.BitAnd | ast.BitOr | ast.BitXor):
        # Dicts have these operators too, and keep their order. Their members are under KEY.
        members = inside(frozenset(fact for fact in both if fact.path and fact.path[0] not in (KEY, VALUE)))
        made |= as_set(inside(both, KEY) if at_top(both, Kind.KEYS) else members)
    return made


def result(name: str, owner: Facts | None, given: list[Facts], keywords: Keywords) -> Facts:
    """The facts about the result of a library function, or of a method of `owner`."""
    extra = union(facts for key, facts in keywords.items() if key not in ("key", "reverse", "dtype"))
    arguments = union(given)
    members = inside(arguments, KEY)
    if name in _NUMBERS:
        return NOTHING
    if name in ("seed", "shuffle"):
        return NONE
    if name in _TEXTS:
        return TEXT
    if name in _READERS:
        return anywhere(TEXT)
    if name == "type":
        return frozenset({Fact(Kind.SHARED, (), "a class")})
    if name == "deepcopy":
        return frozenset(fact for fact in arguments if fact.kind not in (Kind.SHARED, Kind.ARRAY))
    if name in ("set", "frozenset") or name in _SET_METHODS:
        return as_set(members | inside(owner or NOTHING, KEY))
    if name in _COPIES:
        return copied(arguments | (owner or NOTHING))
    if name in _SEQUENCES:
        source = given[-1] if name in ("filter", "nlargest", "nsmallest") and given else arguments
        return wrapped(
            inside(source | (owner or NOTHING), KEY) - at_top(source | (owner or NOTHING), Kind.ARRAY)
        )
    if name in _TUPLES:
        return wrapped(wrapped(members))
    if name in ("min", "max", "next", "choice", "heappop"):
        alternatives = arguments if name in ("min", "max") and len(given) > 1 else union(given[1:])
        return (members - at_top(arguments, Kind.ARRAY)) | alternatives | extra
    if name == "sum":
        return copied(members) | union(given[1:]) | extra
    if name in ("zip", "enumerate"):
        columns = [NOTHING, *given[:1]] if name == "enumerate" else given
        return wrapped(union(wrapped(inside(each, KEY), place) for place, each in enumerate(columns)))
    if name == "map":
        return wrapped(copied(inside(union(given[1:]), KEY)))
    if name in ("dict", "OrderedDict", "Counter", "defaultdict"):
        source = union(given[1:]) if name == "defaultdict" else arguments
        named = wrapped(extra, VALUE) | (wrapped(TEXT, KEY) if keywords else NOTHING)
        return named | _as_mapping(source, counts=name == "Counter")
    if name in ("asdict", "_asdict"):
        return wrapped(TEXT, KEY) | wrapped(anywhere(arguments | (owner or NOTHING)), VALUE)
    if name == "fromkeys" and given:
        return wrapped(inside(given[0], KEY), KEY) | wrapped(union(given[1:] or [NONE]), VALUE)
    if name == "repeat" and owner is None:
        return anywhere(wrapped(arguments | extra))
    if name == "zip_longest":
        return anywhere(arguments) | wrapped(wrapped(keywords.get("fillvalue", NONE)))
    if owner is not None and (found := _method_result(name, owner, given)) is not None:
        return found
    kept = frozenset(f for f in owner or NOTHING if f.path != () or f.kind in (Kind.ARRAY, Kind.TEXT))
    return anywhere(arguments | extra | kept)


def _method_result(name: str, owner: Facts, given: list[Facts]) -> Facts | None:
    keys, values, view = inside(owner, KEY), inside(owner, VALUE), {Fact(Kind.KEYS)}
    if name in ("get", "pop", "popleft", "setdefault", "__getitem__"):
        return (
            values | union(given[1:]) | (NONE if name in ("get", "setdefault") and not given[1:] else NOTHING)
        )
    if name == "keys":
        return wrapped(keys) | view
    if name == "values":
        return wrapped(values)
    if name in ("items", "most_common"):
        return wrapped(wrapped(keys, 0) | wrapped(values, 1)) | view
    return None


def _as_mapping(source: Facts, *, counts: bool) -> Facts:
    entries = frozenset(fact for fact in source if fact.path and fact.path[0] in (KEY, VALUE))
    members = inside(source - entries, KEY)
    if counts:
        return entries | wrapped(members, KEY)
    return entries | wrapped(inside(members, 0), KEY) | wrapped(inside(members, 1), VALUE)


def stored(name: str, given: list[Facts], keywords: Keywords) -> Facts:
    """What a method that changes its owner puts into it."""
    arguments = union([*given, *keywords.values()])
    if name == "add":
        return as_set(arguments)
    if name == "setdefault":
        return wrapped(union(given[:1]), KEY) | wrapped(union(given[1:]), VALUE)
    if name.endswith("update"):
        listed = frozenset(fact for fact in arguments if not fact.path or fact.path[0] not in (KEY, VALUE))
        return copied(arguments) | as_set(inside(listed, KEY)) | wrapped(union(keywords.values()), VALUE)
    if name.startswith("extend"):
        return wrapped(inside(arguments, KEY))
    return wrapped(arguments) if name.startswith(("append", "insert")) else NOTHING


def gives_value(node: ast.AST | None, flow: Flow) -> bool:
    """Whether an expression is known to give a number or text, which nothing can change."""
    called = name_of(node.func) if isinstance(node, ast.Call) else ""
    is_known = called in VALUE_FUNCTIONS and called not in flow.named
    return is_known or isinstance(node, ast.Constant | ast.Compare)


def cached_result(node: ast.AST | None, name: str, flow: Flow, *, numpy: bool) -> Facts:
    """Which parts of a cached result could be changed, to judge by the expression that makes it."""
    shared = frozenset(
        {Fact(Kind.SHARED, None, name), Fact(Kind.ARRAY if numpy else Kind.SHARED, None, name)}
    )
    called = name_of(node.func) if isinstance(node, ast.Call) else ""
    if gives_value(node, flow) or called == "frozenset":
        return NOTHING
    if isinstance(node, ast.List | ast.ListComp | ast.Dict | ast.DictComp | ast.Set | ast.SetComp):
        return frozenset({Fact(Kind.SHARED, (), name)}) | wrapped(shared)
    if isinstance(node, ast.Tuple) or called == "tuple":
        return wrapped(shared)
    return shared
