"""Handing values to CPython: a value with few cases becomes one real object for each.

This is how the prover follows any pure function that it has no model of, and it is exact.
"""

import collections
import dataclasses
import itertools
import operator
import random
import types
import typing
from collections.abc import Callable, Iterator, MappingView
from fractions import Fraction
from typing import Any

from auditor.plugins.trust.library import MUTATORS, is_array, is_pure

from .. import terms
from ..machine.control import UNFOLLOWED_CALL, DeadEnd
from ..machine.observations import functions_run
from ..machine.run import Run
from ..terms import Term, Truth, both, given, negation
from ..values.classes import is_immutable, is_record, is_small, is_users_class
from ..values.kinds import (
    Choice,
    Code,
    Entry,
    InPassing,
    List,
    Modelled,
    Range,
    Series,
    Stream,
    Table,
    Value,
    View,
)
from ..values.markers import ABSENT, DICTS, OPAQUE, SETS, Marker, NotConcrete
from ..values.questions import as_plain, is_plain
from . import containers, copies, positions, sequences
from .unseen import lose_sight_of, unseen_call

MOST_CASES = 4096
MOST_VALUES = 256
"""How far an integer may range if each of its values needs a case."""
_VALUE_TYPES = (bool, int, float, Fraction, str, bytes, range, tuple, list, collections.deque, *SETS, *DICTS)

RealCases = list[tuple[Truth, Any]]


@dataclasses.dataclass(eq=False)
class _Items:
    """Stands for an iterator. It starts anew for each case that it is part of."""

    items: tuple[object, ...]

    def __iter__(self) -> Iterator[object]:
        return iter(self.items)


def is_ready(run: Run, value: Value) -> bool:
    """Whether CPython can be given a value as it stands."""
    return is_immutable(value) and _is_in_order(run, value)


def _is_in_order(run: Run, value: Any) -> bool:
    """Whether each set in a value has the order that it would have however it had been built."""
    if isinstance(value, SETS):
        ascends = run.heap.sets_ascend and all(map(is_small, value))
        return ascends or (len(value) < 2 and _is_in_order(run, tuple(value)))
    if isinstance(value, tuple | list | collections.deque | MappingView):
        return all(type(each) is int or _is_in_order(run, each) for each in value)  # type: ignore[union-attr]
    if type(value) is _Items or is_record(type(value)):
        return _is_in_order(run, tuple(getattr(value, "__dict__", {}).values()))
    return not isinstance(value, DICTS) or _is_in_order(run, tuple(value.items()))


class Handover:
    """Makes real objects, and remembers which of ours each stands for."""

    def __init__(self, run: Run, most: int = MOST_CASES, *, ask_solver: bool = True) -> None:
        self._run, self._most, self._ask_solver = run, most, ask_solver
        self._originals: dict[int, tuple[Any, Any, Value]] = {}
        self.gave_holder = False
        """Whether CPython gave back an object that may hold what it was handed."""
        self.check: sequences.Check = lambda: None

    def cases(self, value: Value) -> RealCases:
        """Raises `NotConcrete` if there are too many."""
        if isinstance(value, tuple | slice) and is_plain(value):
            return [(True, value)]
        if isinstance(value, slice):
            return [(test, slice(*ends)) for test, ends in self.cases((value.start, value.stop, value.step))]
        if isinstance(value, tuple):
            return [
                (test, tuple.__new__(type(value), row))
                for test, row in self._rows(list(map(self.cases, value)))
            ]
        if type(value) is Term:
            return self._numbers(value)
        if type(value) is Choice:
            return self._checked(
                [(both(a, b), each) for a, case in value.cases for b, each in self.cases(case)]
            )
        if type(value) is Series:
            return self._series(value)
        if type(value) is List:
            rows = self._series(containers.read(self._run, value))
            return [(test, self._made(value, value.kind(row))) for test, row in rows]
        if type(value) is Table:
            return self._tables(value)
        if type(value) is View:
            return [(test, getattr(real, value.part)()) for test, real in self._tables(value.table)]
        if type(value) is Stream:
            return [(test, _Items(row)) for test, row in self._series(sequences.read_ahead(self._run, value))]
        if isinstance(value, Marker | Range | Code | Modelled | InPassing):
            raise NotConcrete
        return [(True, as_plain(value))]

    def _numbers(self, term: Term) -> RealCases:
        if term.kind is bool:
            return self._checked([(term, True), (negation(term), False)])
        most = min(self._most, MOST_VALUES)
        may_be_few = term.kind is int and (self._ask_solver or term.high - term.low <= most)
        if not may_be_few or (span := self._run.span_of(term, most)) is None:
            raise NotConcrete
        return self._checked([(terms.equal(term, value), value) for value in span])

    def _checked(self, cases: RealCases) -> RealCases:
        kept = [(test, value) for test, value in cases if given(test, self._run.guard) is not False]
        if len(kept) > self._most:
            raise NotConcrete
        return kept

    def _rows(self, columns: list[RealCases]) -> RealCases:
        if all(len(column) == 1 and column[0][1] is not ABSENT for column in columns):
            return [(True, tuple(column[0][1] for column in columns))]
        rows: RealCases = [(True, ())]
        for column in columns:
            if len(rows) * len(column) > 16 * self._most:
                raise NotConcrete
            pairs = itertools.product(rows, column)
            rows = self._checked(
                [(both(a, b), row if x is ABSENT else (*row, x)) for (a, row), (b, x) in pairs]
            )
        return rows

    def _series(self, series: Series) -> RealCases:
        if not series.single or (series.keyed and len(series.entries) > positions.FEW):
            raise NotConcrete
        columns = []
        for entry in positions.listed(self._run, series).entries:
            column = [(both(entry.present, test), each) for test, each in self.cases(entry.value)]
            columns.append(self._checked([*column, (negation(entry.present), ABSENT)]))
        return self._rows(columns)

    def _tables(self, table: Table) -> RealCases:
        run, kind = self._run, typing.cast(Any, table.kind)
        # Of instances, only one that never changes can be copied without anybody noticing.
        if run.memory.read(table.by_agent).entries or not (kind in (*SETS, *DICTS) or is_record(kind)):
            raise NotConcrete
        if kind in SETS:
            return [
                (test, self._made(table, kind(row)))
                for test, row in self._series(containers.members(run, table))
            ]
        if kind in DICTS:
            # A factory must not run unnoticed, and a plain dict is the same to all that only reads.
            factory, items = [_refuse] * (kind is collections.defaultdict), View(table, "items")
            rows = self._series(sequences.series_of(run, items))
            return [(test, self._made(table, kind(*factory, dict(row)))) for test, row in rows]
        slots = containers.occupied(run, table)
        rows = self._series(Series(Entry(test, (x.key, containers.held(run, table, x))) for test, x in slots))
        if not is_immutable(tuple(row for _, row in rows)):
            raise NotConcrete
        return [(test, _instance(kind, row)) for test, row in rows]

    def _made(self, ours: Value, real: Any) -> Any:
        self._originals[id(real)] = real, real.copy(), ours
        return real

    def back(self, value: Any) -> Value:
        """What CPython gave, as a value of ours."""
        run = self._run
        if id(value) in self._originals:
            return self._originals[id(value)][2]
        containers.note_set_order(run, value)
        if is_immutable(value) or isinstance(value, type) or (type(value) is slice and is_plain(value)):
            return value
        if isinstance(value, Iterator):
            if len(items := list(itertools.islice(value, sequences.MOST_ITEMS))) == sequences.MOST_ITEMS:
                run.decline("makes an iterator that is endless or very long")
            if any(isinstance(part, Iterator) for item in items if type(item) is tuple for part in item):
                run.decline("makes an iterator of iterators")
            return containers.new_stream(run, Series.of(map(self.back, items)), self.check)
        run.decline_if(getattr(value, "default_factory", None) is _refuse, UNFOLLOWED_CALL)
        if isinstance(value, tuple | dict) or type(value) in (list, set, collections.deque):
            # Two places in one result may hold one list.
            self._originals[id(value)] = value, None, containers.converted(run, value, self.back)
            return self._originals[id(value)][2]
        if is_users_class(type(value)) or callable(value):
            run.decline("gets a function, or an object of its own class, back from a library function")
        self.gave_holder |= not is_array(value)
        return OPAQUE

    def take_changes(self, handed: Any, *, surely: bool = False) -> None:
        """Carry back what a function such as `insort` did to the lists among its arguments."""
        if isinstance(handed, tuple | list | dict):
            for part in handed.values() if isinstance(handed, dict) else handed:
                self.take_changes(part)
        real, before, ours = self._originals.get(id(handed), (None, None, None))
        if before is None:
            return
        if not surely and len(real) == len(before) and all(map(operator.is_, _parts(real), _parts(before))):
            return
        if type(ours) is not List:
            self._run.decline("lets a library function change a dict or a set")
        containers.write(self._run, ours, Series.of(map(self.back, real)))
        real.clear()
        real.extend(before)


def _instance(kind: type, attributes: Any) -> object:
    made: object = object.__new__(kind)
    for name, value in attributes:
        object.__setattr__(made, name, value)
    return made


def _parts(container: Any) -> Any:
    if isinstance(container, DICTS):
        return itertools.chain(*container.items())
    return sorted(container, key=id) if isinstance(container, SETS) else container


def _refuse() -> None:
    raise NotConcrete


def natively(run: Run, function: Callable[..., Any], /, *arguments: Value, **options: Value) -> Value:
    """Call a pure function in CPython, once for each case, or else raise `NotConcrete`."""
    handover, ours = Handover(run), (arguments, tuple(options.values()))
    changes = getattr(function, "__name__", "") in MUTATORS

    def once(handed: Any) -> Value:
        run.tick()
        raised = None
        with functions_run() as codes:
            try:
                real = function(*handed[0], **dict(zip(options, handed[1], strict=True)))
            except (Exception, SystemExit) as error:
                raised = type(error)
        run.observations.left_to_cpython |= codes
        run.decline_if(any(code.co_filename == random.__file__ for code in codes), UNFOLLOWED_CALL)
        if handed[0] and changes:
            handover.take_changes(
                handed[0][0], surely=True
            )  # An iterator may fail though all looks the same.
        if raised:
            # A function may refuse the stand-in for an iterator, where it takes a real one.
            is_refused = raised is TypeError and _Items in map(type, handed[0])
            if is_refused or issubclass(raised, NotConcrete | MemoryError | RecursionError):
                run.decline(UNFOLLOWED_CALL)
            handover.take_changes(handed)
            run.fail(raised, containers.new_table(run, raised))
        # A result may keep the layout of a set with small and large members, and an equal set has another.
        if type(real) in SETS and any(type(x) in SETS and len({*map(is_small, x)}) > 1 for x in handed[0]):
            run.heap.forget_set_order()
        try:
            result = handover.back(real)
        except DeadEnd:
            raise
        except Exception:
            run.decline("makes an iterator that raises as it is read")
        handover.take_changes(handed)
        if handover.gave_holder:
            lose_sight_of(run, ours, read=False)
        return result

    def in_order(cases: RealCases) -> RealCases:
        """Operators and the methods of sets give the same in any order. Any other function might not."""
        is_operator = getattr(function, "__module__", None) == "_operator" or function in (len, bool)
        is_operator &= function not in (operator.indexOf, operator.mod, operator.imod)
        if (
            is_operator
            or getattr(function, "__objclass__", None) in SETS
            or all(_is_in_order(run, x) for _, x in cases)
        ):
            return cases
        raise NotConcrete

    # These could tell the stand-in for an iterator from a real one, or change what a real one reads.
    could_tell = changes or getattr(function, "__module__", None) in ("builtins", "_operator", "copy")
    if could_tell and Stream in map(type, copies.parts_of(ours)):
        raise NotConcrete
    if getattr(function, "__module__", None) == "_pickle" and not is_plain(ours):
        raise NotConcrete  # It could tell that one object was handed over as two.
    if is_plain(ours):
        return once(in_order([(True, ours)])[0][1])
    with run.out_of_turn() as effects:
        try:
            cases = in_order(handover.cases(ours))
        except NotConcrete:
            effects.undo()  # The iterators are as they were.
            raise
    handover.check = sequences.watch(run, effects.reads)
    return run.split(cases, once)


def is_known(function: object) -> bool:
    """Whether CPython may be left to run a function: it is pure, or a method of a plain type."""
    owner = getattr(function, "__objclass__", None) or getattr(function, "__self__", None)
    if isinstance(owner, type | types.ModuleType | None):
        is_method = owner in _VALUE_TYPES
    else:
        is_method = isinstance(function, types.BuiltinMethodType) and is_immutable(owner)
    return (
        is_method
        or getattr(function, "__module__", None) in ("fractions", "collections", "enum")
        or is_pure(function)
    )


def library_call(run: Run, function: Callable[..., Any], /, *arguments: Value, **options: Value) -> Value:
    """Call a library function in CPython, case by case, or else take it for code that cannot be seen into."""
    if not is_known(function):
        name = getattr(function, "__name__", function)
        run.decline(f"calls `{name}`, which is not known to depend on values alone")
    try:
        return natively(run, function, *arguments, **options)
    except NotConcrete:
        return unseen_call(run, function, *arguments, **options)
