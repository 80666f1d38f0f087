"""Handing values to CPython: a value with few cases becomes one real object for each.

This is how the prover follows any pure function that it has no model of, and it is exact.
"""

import collections
import dataclasses
import decimal
import enum
import functools
import itertools
import operator
import types
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from auditor.plugins.trust.library import is_array

from . import calls, sequences, terms
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View, converted, is_small, note_set_order
from .machine import DeadEnd, decline, fail, out_of_turn, run, span_of, split
from .observations import functions_run
from .terms import Term, Truth, both, given, negation
from .values import ABSENT, OPAQUE, Cases, Choice, Entry, Series, Varied, is_plain

MOST_CASES = 4096
MOST_VALUES = 256
"""How far an integer may range if each of its values needs a case."""
MOST_ITEMS = 200_000

_IMMUTABLE = (
    *(type(None), int, float, complex, str, bytes, range, Fraction, decimal.Decimal, enum.Enum),
    *(operator.itemgetter, operator.attrgetter, types.GenericAlias, types.UnionType, types.ModuleType),
)


class NotConcrete(Exception):
    """A value has too many cases, or is one that CPython cannot be given."""


def is_immutable(value: Any) -> bool:
    """Whether a value never changes, and any equal one of its type would do as well."""
    if isinstance(value, tuple | frozenset):
        return all(type(each) is int or is_immutable(each) for each in value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return (
            is_record(type(value))
            and hasattr(value, "__dict__")
            and is_immutable(tuple(vars(value).values()))
        )
    if isinstance(value, type):
        return not calls.is_users_class(value)  # A helper may define a new one in each call.
    return isinstance(value, _IMMUTABLE) or (
        type(value).__module__ == "numpy" and hasattr(value, "is_integer")
    )


def is_record(kind: type) -> bool:
    """Whether this is a frozen dataclass, whose instances are equal if their fields are."""
    parameters = vars(kind).get("__dataclass_params__")
    return bool(parameters and parameters.frozen and calls.is_generated(vars(kind).get("__eq__")))


def is_ready(value: Any) -> bool:
    """Whether CPython can be given a value as it stands."""
    return is_immutable(value) and _is_in_order(value)


def _is_in_order(value: Any) -> bool:
    """Whether each set in a value has the order that it would have however it had been built."""
    if isinstance(value, SETS):
        return (run.sets_ascend and all(map(is_small, value))) or (
            len(value) < 2 and _is_in_order(tuple(value))
        )
    if isinstance(value, (*DICTS, _Items)):
        return _is_in_order(value.items if isinstance(value, _Items) else tuple(value.items()))
    if is_record(type(value)):
        return _is_in_order(tuple(getattr(value, "__dict__", {}).values()))
    return not isinstance(value, tuple | list) or all(
        type(each) is int or _is_in_order(each) for each in value
    )


def _minds_order(function: Any) -> bool:
    owner = getattr(function, "__objclass__", None)
    return not (
        getattr(function, "__module__", None) == "_operator" or owner in SETS or function in (len, bool)
    )


@dataclasses.dataclass(frozen=True)
class _Items:
    """Stands for an iterator. It starts anew for each case that it is part of."""

    items: tuple[Any, ...]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)


class Handover:
    """Makes real objects, and remembers which of ours each stands for."""

    def __init__(self, most: int = MOST_CASES, *, ask_solver: bool = True) -> None:
        self._most, self._ask_solver = most, ask_solver
        self._originals: dict[int, tuple[Any, Any, Any]] = {}
        self.gave_holder = False
        self.check: Callable[[], None] = lambda: None

    def cases(self, value: Any) -> Cases:
        kind = type(value)
        if is_plain(value):
            return [(True, value)]
        if kind is slice:
            return [(test, slice(*ends)) for test, ends in self.cases((value.start, value.stop, value.step))]
        if kind is Term:
            return self._numbers(value)
        if kind is Choice:
            return self._checked(
                [(both(test, inner), each) for test, case in value.cases for inner, each in self.cases(case)]
            )
        if isinstance(value, tuple):
            rows = self._rows([self.cases(part) for part in value])
            return [(test, tuple.__new__(kind, row)) for test, row in rows]
        if kind is Series:
            return self._series(value)
        if kind is List:
            return [(test, self._made(value, value.kind(row))) for test, row in self._series(value.read())]
        if kind is Table:
            return self._tables(value)
        if kind is View:
            return [(test, getattr(real, value.part)()) for test, real in self._tables(value.table)]
        if kind is Stream:
            return [(test, _Items(row)) for test, row in self._series(sequences.read_ahead(value))]
        raise NotConcrete

    def _numbers(self, term: Term) -> Cases:
        if term.kind is bool:
            return self._checked([(term, True), (negation(term), False)])
        most = min(self._most, MOST_VALUES)
        if term.kind is not int or not (self._ask_solver or term.high - term.low <= most):
            raise NotConcrete
        if (span := span_of(term, most)) is None:
            raise NotConcrete
        return self._checked([(terms.equal(term, value), value) for value in span])

    def _checked(self, cases: Cases) -> Cases:
        kept = [(test, value) for test, value in cases if given(test, run.guard) is not False]
        if len(kept) > self._most:
            raise NotConcrete
        return kept

    def _rows(self, columns: list[Cases]) -> Cases:
        if all(len(column) == 1 and column[0][1] is not ABSENT for column in columns):
            return [(True, tuple(column[0][1] for column in columns))]
        rows: Cases = [(True, ())]
        for column in columns:
            if len(rows) * len(column) > 16 * self._most:
                raise NotConcrete
            rows = self._checked(
                [
                    (both(a, b), row if each is ABSENT else (*row, each))
                    for a, row in rows
                    for b, each in column
                ]
            )
        return rows

    def _series(self, series: Series) -> Cases:
        if not series.single or (series.keyed and len(series.entries) > sequences.FEW):
            raise NotConcrete
        columns = []
        for weight, value, _ in sequences.listed(series).entries:
            assert type(value) is not Varied
            present: Truth = weight  # type: ignore[assignment]
            column = [(both(present, test), each) for test, each in self.cases(value)]
            columns.append(self._checked([*column, (negation(present), ABSENT)]))
        return self._rows(columns)

    def _tables(self, table: Table) -> Cases:
        if table.by_agent.read().entries:
            raise NotConcrete
        if table.kind in SETS:
            members = Series(Entry(test, slot.key) for test, slot in table.occupied())
            return [(test, self._made(table, table.kind(row))) for test, row in self._series(members)]
        rows = self._series(
            sequences.series_of(View(table, "items")) if table.kind in DICTS else _attributes(table)
        )
        if table.kind is collections.defaultdict:
            # Its factory must not run unnoticed, and a plain dict is the same to all that only reads.
            return [(test, self._made(table, collections.defaultdict(_refuse, row))) for test, row in rows]
        if table.kind in DICTS:
            return [(test, self._made(table, table.kind(dict(row)))) for test, row in rows]
        made = [(test, object.__new__(table.kind), row) for test, row in rows]
        for _, instance, row in made:
            for name, value in row:
                object.__setattr__(instance, name, value)
        return [(test, instance) for test, instance, _ in made]

    def _made(self, ours: Mutable, real: Any) -> Any:
        self._originals[id(real)] = real, real.copy(), ours
        return real

    def back(self, value: Any) -> Any:
        """What CPython gave, as a value of ours."""
        if id(value) in self._originals:
            return self._originals[id(value)][2]
        note_set_order(value)
        if is_immutable(value) or isinstance(value, type):
            return value
        if isinstance(value, Iterator):
            items = list(itertools.islice(value, MOST_ITEMS))
            if len(items) == MOST_ITEMS:
                decline("makes an iterator that is endless or very long")
            if any(isinstance(part, Iterator) for item in items if type(item) is tuple for part in item):
                decline("makes an iterator of iterators")
            return Stream(Series.of(map(self.back, items)), self.check)
        if (
            isinstance(value, tuple)
            or type(value) in (list, set, collections.deque)
            or isinstance(value, dict)
        ):
            # Two places in one result may hold one list.
            self._originals[id(value)] = value, None, converted(value, self.back)
            return self._originals[id(value)][2]
        if calls.is_users_class(type(value)) or callable(value):
            decline("gets a function, or an object of its own class, back from a library function")
        # Unless it is an array of numbers, it may hold whatever was handed over.
        self.gave_holder |= not is_array(value)
        return OPAQUE

    def take_changes(self, handed: Any) -> None:
        """Carry back what a function such as `heappush` did to the lists among its arguments."""
        if isinstance(handed, tuple | list | dict):
            for part in handed.values() if isinstance(handed, dict) else handed:
                self.take_changes(part)
        real, before, ours = self._originals.get(id(handed), (None, None, None))
        if before is None or (
            len(real) == len(before) and all(map(operator.is_, _flat(real), _flat(before)))
        ):
            return
        if type(ours) is not List:
            decline("lets a library function change a dict or a set")
        ours.write(Series.of(map(self.back, real)))
        real.clear()
        real.extend(before)


def _flat(container: Any) -> Any:
    return (
        itertools.chain(*container.items())
        if isinstance(container, DICTS)
        else sorted(container, key=id)
        if isinstance(container, SETS)
        else container
    )


def _refuse() -> None:
    raise NotConcrete


def _attributes(instance: Table) -> Series:
    """Only an instance that never changes can be copied without anybody noticing."""
    if not is_record(instance.kind):
        raise NotConcrete
    return Series(Entry(test, (slot.key, instance.held(slot))) for test, slot in instance.occupied())


def natively(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a pure function in CPython, once for each case, or else raise `NotConcrete`."""
    handover = Handover()

    def once(handed: tuple[Any, Any]) -> Any:
        work = functools.partial(function, *handed[0], **dict(zip(options, handed[1], strict=True)))
        run.tick()
        try:
            with functions_run() as codes:
                result = work()
        except (NotConcrete, MemoryError, RecursionError):
            decline("calls a function in a way that the prover cannot follow")
        except (Exception, SystemExit) as error:
            kind = type(error)
            run.observations.left_to_cpython |= codes
        else:
            run.observations.left_to_cpython |= codes
            try:
                result = handover.back(result)
            except DeadEnd:
                raise
            except Exception:
                decline("makes an iterator that raises as it is read")
            handover.take_changes(handed)
            if handover.gave_holder:
                calls.lose_sight_of((arguments, tuple(options.values())), read=False)
            return result
        handover.take_changes(handed)
        return fail(kind, Table(kind))

    if is_plain(handed := (arguments, tuple(options.values()))):
        if _minds_order(function) and not _is_in_order(handed):
            raise NotConcrete
        return once(handed)
    with out_of_turn() as effects:
        try:
            cases = handover.cases(handed)
            if _minds_order(function) and not all(_is_in_order(case) for _, case in cases):
                raise NotConcrete
        except NotConcrete:
            effects.undo()  # The iterators are as they were.
            raise
    handover.check = sequences.watch(effects.reads)
    return split(cases, once)
