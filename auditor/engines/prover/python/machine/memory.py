"""Reading and writing cells under the guard, and keeping track of what some code did to them."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from .. import terms
from ..terms import FIRST_LOOP, Guard, Term, Truth, all_of, any_of, conjuncts, negation
from ..values.kinds import Cell, T, Value, Write
from ..values.merging import merge
from .control import Control

_SOMETHING = terms.unknown("never", 0)
_NEVER = conjuncts(_SOMETHING) | conjuncts(negation(_SOMETHING))


@dataclass
class Journal:
    """What some code did to the cells that are older than it."""

    start: int
    heads: dict[Cell[Any], Write[Any]] = field(default_factory=dict)
    """For each cell that was written, its last write before."""
    reads: dict[Cell[Any], int] = field(default_factory=dict)
    """For each cell that was read, the time of the oldest write that could be seen."""

    def undo(self) -> None:
        for cell, head in self.heads.items():
            cell.head = head
        self.heads = {}


def new_cell(value: Value, born: int, exists: Guard = frozenset()) -> Cell[Value]:
    return Cell(Write(frozenset(), value, None, born), born, merge, exists)


@dataclass
class Memory:
    """Time orders the making of objects, their writes, and the starts of loops and journals."""

    control: Control
    clock: int = 0
    journals: list[Journal] = field(default_factory=list)
    loops: list[int] = field(default_factory=list)
    """When each loop in progress began, of those that stand for any number of rounds."""

    def now(self) -> int:
        self.clock += 1
        return self.clock

    def loop_marks(self, depth: int | None = None) -> int:
        """The marks of the outermost so many loops in progress."""
        return (FIRST_LOOP << (len(self.loops) if depth is None else depth)) - FIRST_LOOP

    def read(self, cell: Cell[T]) -> T:
        value, time = self._look(cell)
        time = cell.born if cell.gathers else time
        if self.journals and time < (journal := self.journals[-1]).start:
            journal.reads[cell] = min(time, journal.reads.get(cell, time))
        return value

    def peek(self, cell: Cell[T]) -> T:
        """The value, for a write whose effect does not depend on it. No loop learns of this."""
        return self._look(cell)[0]

    def _look(self, cell: Cell[T]) -> tuple[T, int]:
        head = cell.head
        if head.later is None and head.guard <= self.control.guard:
            return head.value, head.time
        writes, base, used = history(head, self.control.guard)
        assert base is not None
        value = base.value
        for test, other in reversed(writes):
            value = cell.combine(test, other, value)
        if writes:
            cell.head = Write(used, value, head, base.time, summary=True)
        return value, base.time

    def write(self, cell: Cell[T], value: T) -> None:
        older, guard = cell.head, self.control.guard - cell.exists if cell.exists else self.control.guard
        start = self._note_write(cell)
        # The two arms of an `if` make one write, which hides what came before.
        while older.older and older.time > start and not older.summary and older.later is None:
            differing = list(guard ^ older.guard)
            if len(differing) != 2 or differing[0].opposite is not differing[1]:
                break
            test = differing[0] if differing[0] in guard else differing[1]
            if test.opposite in guard or test in older.guard:
                break
            guard, value, older = guard - {test}, cell.combine(test, value, older.value), older.older
        cell.head = Write(guard, value, older, self.now())

    def write_later(self, cell: Cell[T], work: Callable[[], tuple[Truth, T]]) -> None:
        self._note_write(cell)
        cell.head = Write(self.control.guard, cell.head.value, cell.head, self.now(), later=work)

    def _note_write(self, cell: Cell[T]) -> int:
        start = self.journals[-1].start if self.journals else -1
        if cell.born < start:
            self.journals[-1].heads.setdefault(cell, cell.head)
        return start

    def written_since(self, cell: Cell[T], time: int) -> Truth:
        self.read(cell)
        writes, base, _ = history(cell.head, self.control.guard, time)
        return base is not None or any_of(test for test, _ in writes)

    @contextlib.contextmanager
    def journal(self) -> Iterator[Journal]:
        self.journals.append(inner := Journal(self.now()))
        try:
            yield inner
        finally:
            self.journals.pop()
            for outer in self.journals[-1:]:
                for cell, head in inner.heads.items():
                    if cell.born < outer.start:
                        outer.heads.setdefault(cell, head)
                for cell, time in inner.reads.items():
                    if time < outer.start:
                        outer.reads[cell] = min(time, outer.reads.get(cell, time))


def history(
    head: Write[T], guard: Guard, since: int = -1
) -> tuple[list[tuple[Truth, T]], Write[T] | None, Guard]:
    """The writes that may have happened, last first, down to one that surely did, if it is after `since`.

    The answer holds wherever the third part does, which is what was used of the guard.
    """
    writes: list[tuple[Truth, T]] = []
    used: set[Term] = set()
    write: Write[T] | None = head
    while write is not None:
        if write.summary:
            if since < 0 and write.guard <= guard:
                return writes, write, write.guard | used
        elif write.time <= since:
            break
        else:
            if write.later is not None:
                (test, write.value), write.later = write.later(), None
                write.guard |= conjuncts(test) if type(test) is Term else set() if test else _NEVER
            if write.guard <= guard:
                return writes, write, write.guard | used
            used |= write.guard & guard
            if type(test := all_of(write.guard - guard)) is Term:
                # A write whose guard contradicts the present one cannot have happened.
                clash = [
                    each
                    for part in (test, *conjuncts(test))
                    if (each := part.opposite) is not None and each in guard
                ]
                used.update(clash[:1])
                writes += [] if clash else [(test, write.value)]
        write = write.older
    return writes, None, frozenset(used)
