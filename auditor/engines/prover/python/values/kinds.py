"""Every kind of value that a mechanism can hold while it runs on all profiles at once.

A value is used only under the guard that it was computed under, or a narrower one. There it must stand for
the real value on each profile, for some choice of the unknowns. Elsewhere it may be anything.

`Value` lists the kinds. A function that must handle each of them ends by passing what is left to
`questions.as_plain`, so that mypy reports a kind which it forgot.
"""

import ast
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, NamedTuple, NoReturn, TypeAlias, TypeVar, final

from .. import terms
from ..terms import Guard, Symbolic, Term, Truth, Whole
from .markers import Foreign, Marker, NotConcrete

T = TypeVar("T")


@final
@dataclass(frozen=True, eq=False)
class Choice(Symbolic):
    """One of several values, none of them a choice. Wherever it is in use, exactly one test is true."""

    cases: "Cases"


@final
@dataclass(frozen=True, eq=False)
class Varied(Symbolic):
    """The value of an entry whose copies differ: each has its own values for the `PER_ITEM` unknowns.

    It stands only in an `Entry`, and `copies.item` turns it into the value of one copy.
    """

    value: "Value"


class Entry(NamedTuple):
    """`weight` copies of a value. The weight is never negative, and is a truth value for at most one copy."""

    weight: Whole
    value: "Value"
    key: "tuple[Value, ...]" = ()

    @property
    def single(self) -> bool:
        return terms.kind_of(self.weight) is bool

    @property
    def present(self) -> Truth:
        return self.weight if self.single else terms.at_least(self.weight, 1)  # type: ignore[return-value]


@final
class Series(Symbolic):
    """A sequence whose length or order depends on the profile. As a value, it is a tuple.

    Without keys, the entries stand in the order listed. With keys, which are tuples of numbers that
    start with a plain one, they stand in the order of the keys, and then as listed. A key places only
    the first copy of an entry: the others may stand anywhere after it.
    """

    __slots__ = ("entries",)

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = tuple(entry for entry in entries if type(entry.weight) is Term or entry.weight)

    @classmethod
    def of(cls, values: "Iterable[Value]") -> "Series":
        return cls(Entry(True, value) for value in values)

    @property
    def keyed(self) -> bool:
        return bool(self.entries and self.entries[0].key)

    @property
    def single(self) -> bool:
        return all(entry.single for entry in self.entries)

    @property
    def varied(self) -> bool:
        return any(type(entry.value) is Varied for entry in self.entries)

    @property
    def items(self) -> "tuple[Value, ...] | None":
        """The values, if their number and order are the same for every profile."""
        if self.keyed or any(entry.weight is not True for entry in self.entries):
            return None
        return tuple(entry.value for entry in self.entries)

    @property
    def length(self) -> Whole:
        return terms.total(terms.as_whole(entry.weight) for entry in self.entries)

    @property
    def nonempty(self) -> Truth:
        return terms.any_of(entry.present for entry in self.entries)

    def as_tuple(self) -> "Value":
        return self if (items := self.items) is None else items

    def followed_by(self, other: "Series") -> "Series":
        if not (self.entries and other.entries and (self.keyed or other.keyed)):
            joined = Series()
            joined.entries = self.entries + other.entries
            return joined
        # The plain first part of each key is moved, so that all of the second series comes later.
        ours: Any = self.with_keys()
        theirs: Any = other.with_keys()
        shift = 1 + max(entry.key[0] for entry in ours) - min(entry.key[0] for entry in theirs)
        return Series([*ours, *(e._replace(key=(e.key[0] + shift, *e.key[1:])) for e in theirs)])

    def with_keys(self) -> Sequence[Entry]:
        return self.entries if self.keyed else [e._replace(key=(i,)) for i, e in enumerate(self.entries)]


@final
@dataclass(frozen=True, eq=False)
class Range(Symbolic):
    """A range whose ends depend on the profile."""

    series: Series


@dataclass(eq=False, slots=True)
class Write(Generic[T]):
    """A value under a guard. Writes form a list that only grows, so an old head is a snapshot."""

    guard: Guard
    value: T
    older: "Write[T] | None"
    time: int
    summary: bool = False
    """Whether it only repeats the writes before it, already merged."""
    later: Callable[[], tuple[Truth, T]] | None = None
    """Works out a further test and the value, which most variables of a loop are never asked for."""


@dataclass(eq=False, slots=True)
class Cell(Generic[T]):
    """A variable, or a part of a mutable object. It holds its latest write whose guard is true."""

    head: Write[T]
    born: int
    combine: Callable[[Truth, T, T], T]
    exists: Guard = frozenset()
    """The guard under which its object was made. It holds wherever that is used, so writes omit it."""
    gathers: bool = False
    """Whether a write adds to what was there, so that a later read still sees what came before it."""
    shared_kind: type | None = None
    """The type of its object, if that is shared, and so may change without a write to this cell."""


@dataclass(eq=False)
class Mutable(Symbolic):
    """One real object, unless it is `shared`. Two of these are the same if they share their `__dict__`."""

    kind: type
    born: int
    guard: Guard
    fixed: str = field(default="", kw_only=True)
    """Why it may not be changed, if it may not."""
    shared: Hashable = field(default=None, kw_only=True)
    """Set if it may be another name for some other shared object, or may stand for several objects.

    A loop over the agents copies objects, and a cache is taken to make them anew, so which are the same is
    lost. That cannot be noticed as long as nobody asks, with `is` or by a key, and no shared object is read
    after another of its type has been changed.
    """
    retired: bool = field(default=False, kw_only=True)
    """Whether its content is no longer known, so that it may not be used."""


@final
@dataclass(eq=False)
class List(Mutable):
    """A list, or a deque with no limit on its length."""

    cell: Cell[Series]
    heap: Cell["Value"] | None = None
    """Whether the last change was one of `heapq`'s, once there has been any."""


@dataclass(eq=False)
class Slot(Foreign):
    key: "Value"
    value: Cell["Value"]
    """`ABSENT` where the table lacks the key."""
    since: Cell["Value"]
    """When the key was added, which gives a dict its order."""
    used: bool = False
    """Whether it was ever filled. A look-up makes a slot too, so that a loop can tell what was read."""
    spare: "List | Table | None" = None


@final
@dataclass(eq=False)
class Table(Mutable):
    """A dict, a set (whose values are all True), or the attributes of an instance.

    On any one profile, no two filled slots have equal keys.
    """

    factory: "Value"
    keys_changed: Cell["Value"]
    by_agent: Cell[Series]
    """The pairs of key and value, where the keys are the indices of agents. Slots may be filled too."""
    slots: dict[object, Slot] = field(default_factory=dict)
    deletes: bool = False
    symbolic_keys: bool = False
    mixed_keys: bool = False
    """Whether equal keys of different types, such as 1 and 1.0, have met, so that either may be held."""


@final
@dataclass(frozen=True, eq=False)
class View(Symbolic):
    """What `keys()`, `values()` or `items()` gives. It shows its table as that is when it is read."""

    table: Table
    part: str


Consumer: TypeAlias = "Callable[[Value], object]"


@final
@dataclass(frozen=True, eq=False)
class Stream(Symbolic):
    """An iterator of any type.

    Its state is the series that is left, or a function that hands each item to a consumer. It is `HALF_READ`
    where the prover does not know how far it has got.
    """

    state: Cell["Value"]
    born: int
    check: Callable[[], None]
    """Declines if what the series was read from has changed since."""


@final
@dataclass(frozen=True, eq=False)
class Function(Symbolic):
    """Something callable that a model made, such as a `partial`. It holds nothing younger than `born`."""

    work: "Callable[..., Value]"
    born: int


@final
@dataclass(frozen=True, eq=False)
class Closure(Symbolic):
    """A function of the user's, which is interpreted. CPython may keep it in a class, but never runs it."""

    work: "Callable[..., Value]"
    born: int
    node: ast.AST
    settled: float
    """When its outer variables were made, if it has no defaults. With the node, that fixes what it does."""

    def __get__(self, _instance: object, _owner: object = None) -> "Closure":
        return self  # So `enum` takes it for a method, and not for a member.

    def __call__(self, *_arguments: object, **_options: object) -> NoReturn:
        raise NotConcrete


@final
@dataclass(frozen=True, eq=False)
class Method(Symbolic):
    function: "Value"
    owner: "Value"
    born: int


@final
@dataclass(frozen=True, eq=False)
class Super(Symbolic):
    after: type
    owner: "Value"


@final
@dataclass(frozen=True, eq=False)
class Modelled(Symbolic):
    """An instance that never changes, and whose attributes a model gives, as for `Problem`."""

    kind: type
    attribute: "Callable[[str], Value]"
    born: int


@final
@dataclass(frozen=True, eq=False)
class Spread(Symbolic):
    """`*values` as the last argument of a call, where their number depends on the profile."""

    series: Series


@final
@dataclass(frozen=True, eq=False)
class Copy(Symbolic):
    """A list, table or instance as it stood, on its way out of a loop. It never reaches the mechanism."""

    kind: type
    content: Any
    """A series, or else a tuple with a value for each of the `keys`."""
    keys: "tuple[Value, ...] | None" = None
    factory: "Value" = None
    order: "tuple[Value, ...] | None" = None
    """When each key was added, if that is known."""


Plain: TypeAlias = (
    "int | float | Fraction | str | bytes | range | frozenset[Any] | Callable[..., object] | Foreign | None"
)
Container: TypeAlias = List | Table | View | Stream | Series | Range
Code: TypeAlias = Function | Closure | Method | Super
InPassing: TypeAlias = Varied | Spread | Copy
Value: TypeAlias = (
    "Plain | tuple[Value, ...] | slice | Term | Marker | Choice | Container | Code | Modelled | InPassing"
)
Cases: TypeAlias = "Sequence[tuple[Truth, Value]]"
Merged = TypeVar("Merged", Truth, "Value")
"""Truth values merge into a truth value. Values of any other one kind may merge into a `Choice`."""
Binary: TypeAlias = Callable[[Any, Any], Any]
