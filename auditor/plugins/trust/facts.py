"""What may be true of a value, or of something inside it. `reader` passes these facts through code."""

import enum
import sys
import types
from collections.abc import Iterable
from typing import Any, NamedTuple

from auditor.plugins.trust import library


class Kind(enum.Enum):
    SHARED = "it can be changed, and it outlives the call"
    ARRAY = "the same, for a numpy array, whose slices share its memory"
    TEXT = "its hash differs from run to run, as that of text and of most objects does"
    UNORDERED = "it is a set of such values, so its order differs from run to run"
    KEYS = "it is a view of a dict, which an operator such as `-` turns into a set"
    ADDRESS = "its text shows where it lies in memory"
    ITERATOR = "using it changes it, and its text shows an address too"
    NONE = "it is None, which as a seed means no seed"


UNSTEADY = {Kind.TEXT, Kind.ADDRESS} | ({Kind.NONE} if sys.version_info < (3, 12) else set())
"""The kinds whose hash differs from run to run. Before Python 3.12, None is hashed by its address."""

Step = str | int
"""A way into a container: a place in a tuple, or one of the following."""
ITEM, KEY, VALUE = "item", "key", "value"
_DEEPEST = 4


class Fact(NamedTuple):
    kind: Kind
    path: tuple[Step, ...] | None = ()
    """The steps from the value to the part that the fact is about. None stands for any part, or the whole."""
    name: str = ""
    """What the user calls the shared object."""


Facts = frozenset[Fact]
NOTHING: Facts = frozenset()
NONE: Facts = frozenset({Fact(Kind.NONE)})
TEXT: Facts = frozenset({Fact(Kind.TEXT)})
ADDRESS: Facts = frozenset({Fact(Kind.ADDRESS)})
ITERATOR: Facts = frozenset({Fact(Kind.ITERATOR)})


def union(many: Iterable[Facts]) -> Facts:
    return NOTHING.union(*many)


def at_top(facts: Facts, *kinds: Kind) -> Facts:
    """The facts of these kinds that may be about the value itself."""
    return frozenset(fact for fact in facts if fact.kind in kinds and not fact.path)


def wrapped(facts: Facts, step: Step = ITEM) -> Facts:
    """The facts about a new container that holds such a value."""

    def deeper(path: tuple[Step, ...] | None) -> tuple[Step, ...] | None:
        if path is None or len(path) >= _DEEPEST:
            return None
        return (step, *path)

    found = {fact._replace(path=deeper(fact.path)) for fact in facts if fact.path is not None}
    # The container itself is new. A fact about any part is spelled out for the levels beneath it.
    for fact in (each for each in facts if each.path is None):
        found |= {fact._replace(path=(step, *[ITEM] * depth)) for depth in range(_DEEPEST)}
    return frozenset(found)


def inside(facts: Facts, step: Step = ITEM) -> Facts:
    """The facts about a part: KEY is what a loop gives, VALUE what a subscript gives, ITEM either."""

    def fits(first: Step) -> bool:
        if isinstance(first, int) and isinstance(step, int):
            return first == step
        return {first, VALUE if isinstance(step, int) else step} != {KEY, VALUE}

    parts = {fact._replace(path=fact.path[1:]) for fact in facts if fact.path and fits(fact.path[0])}
    return frozenset(parts | {f for f in facts if f.path is None} | at_top(facts, Kind.ARRAY, Kind.TEXT))


def copied(facts: Facts) -> Facts:
    """The facts about a shallow copy."""
    kept = {f for f in facts if f.path or (f.path == () and f.kind in (Kind.TEXT, Kind.UNORDERED))}
    vague = frozenset(fact for fact in facts if fact.path is None)
    arrays = {fact for fact in vague if fact.kind == Kind.ARRAY}
    return frozenset(kept) | wrapped(vague - arrays) | at_top(vague, Kind.TEXT, Kind.UNORDERED)


def anywhere(facts: Facts) -> Facts:
    """The facts about a result that may hold these values, or their parts, in any arrangement."""
    # A bare None is an option, as in `axis=None`. One inside a container is data, and is kept.
    kept = (fact for fact in facts - ADDRESS - NONE if fact.kind not in (Kind.KEYS, Kind.ITERATOR))
    return frozenset(fact._replace(path=None) for fact in kept)


def as_set(members: Facts) -> Facts:
    """The facts about a new set with such members."""
    unsteady = any(fact.kind in UNSTEADY for fact in members)
    return wrapped(members) | ({Fact(Kind.UNORDERED)} if unsteady else NOTHING)


def of_object(value: Any, name: str, depth: int = 0) -> Facts:
    """The facts about an object that exists before the call. Its attributes are kept by their names."""
    if value is None:
        return NONE
    if library.is_value(value):
        return TEXT if isinstance(value, str | bytes) else NOTHING
    if library.is_array(value):
        return frozenset({Fact(Kind.ARRAY, (), name)}) | (TEXT if value.dtype.kind in "SU" else NOTHING)
    if depth > _DEEPEST:
        return frozenset({Fact(Kind.SHARED, None, name), Fact(Kind.TEXT, None)})
    found: set[Fact] = set()
    if not isinstance(value, tuple | frozenset | types.MappingProxyType):
        found.add(Fact(Kind.SHARED, (), name))

    def parts(values: Iterable[Any], step: Step) -> Facts:
        distinct = {type(each) if type(each) in library.VALUES else id(each): each for each in values}
        return wrapped(union(of_object(each, name, depth + 1) for each in distinct.values()), step)

    if isinstance(value, dict | types.MappingProxyType):
        found |= parts(value, KEY) | parts(value.values(), VALUE)
    elif isinstance(value, tuple) and len(value) <= _DEEPEST:
        found |= union(parts([each], place) for place, each in enumerate(value))
    elif isinstance(value, (tuple, frozenset, *library.MUTABLE)) and isinstance(value, Iterable):
        found |= parts(value, ITEM)
        if isinstance(value, set | frozenset) and not all(map(library.has_steady_hash, value)):
            found |= {Fact(Kind.UNORDERED)} if len(value) > 1 or depth else set()
    elif type(value).__name__ in ("dict_keys", "dict_values", "dict_items"):
        found |= parts(list(value), ITEM) | {Fact(Kind.KEYS)}
    elif type(value).__hash__ is not None and not library.has_steady_hash(value):
        found |= TEXT
    if library.shows_address(type(value)):
        found |= ADDRESS
    return frozenset(found)
