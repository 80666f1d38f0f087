"""A page of shared memory on which a sandbox says which call of the mechanism it is in.

The parent reads it to notice a hang, and to name the profile after the child has died.
"""

import contextlib
import mmap
import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from auditor.model.profile import Case
from auditor.model.witness import Location

_SIZE = 1 << 26  # Pages that are never written cost nothing.
_HEADER = 32
_INDEX, _SERIAL, _LENGTH, _CALL_MILLISECONDS = range(4)
_IDLE = -1


class Cases(Protocol):
    """Numbered cases, such as a list. They must be picklable, and quick to pickle."""

    def __getitem__(self, index: int, /) -> "Case | SpecCall | None": ...


@dataclass(frozen=True)
class SpecCall:
    """Stands for the cases while it is a spec's code that runs, so that the mechanism is not blamed."""

    subject: str
    """Such as "the relation 'mine'"."""
    definition: Location | None

    def __getitem__(self, _: int) -> "SpecCall":
        return self


class Watch:
    def __init__(self, descriptor: int) -> None:
        """Map a file that both processes have open. The parent comes first, and finds it empty."""
        new = not os.fstat(descriptor).st_size
        if sys.platform != "win32":  # There mmap grows the file itself, without writing zeros.
            os.ftruncate(descriptor, _SIZE)
        self._memory = mmap.mmap(descriptor, _SIZE)
        self._cells = memoryview(self._memory)[:_HEADER].cast("q")
        if new:
            self._cells[_INDEX] = _IDLE

    @property
    def call_seconds(self) -> float:
        """How long one call may take."""
        return max(1, self._cells[_CALL_MILLISECONDS]) / 1000

    @call_seconds.setter
    def call_seconds(self, seconds: float) -> None:
        self._cells[_CALL_MILLISECONDS] = int(1000 * min(seconds, 1e6))

    def position(self) -> tuple[int, int] | None:
        """A value that changes with every call, or None while no call is running."""
        index = self._cells[_INDEX]
        return None if index == _IDLE else (self._cells[_SERIAL], index)

    def case(self) -> Case | SpecCall | None:
        position, length = self.position(), self._cells[_LENGTH]
        if position is None or not length:
            return None
        cases: Cases = pickle.loads(self._memory[_HEADER : _HEADER + length])
        return cases[position[1]]

    def begin(self, cases: Cases | None) -> memoryview:
        data = b"" if cases is None else pickle.dumps(cases)
        data = data if len(data) <= _SIZE - _HEADER else b""
        self._memory[_HEADER : _HEADER + len(data)] = data
        self._cells[_LENGTH] = len(data)
        self._cells[_SERIAL] += 1
        self._cells[_INDEX] = 0
        return self._cells

    def end(self) -> None:
        self._cells[_INDEX] = _IDLE


current: Watch | None = None
"""Set in a sandbox's process, and nowhere else."""


@contextlib.contextmanager
def watching(cases: Cases | None) -> Iterator[memoryview]:
    """Mark a stretch of calls to a mechanism. Before the call for `cases[i]`, do `cursor[0] = i`.

    A cursor that stands still for longer than the call limit means a hang.
    """
    if current is None:
        yield memoryview(bytearray(8)).cast("q")
        return
    try:
        yield current.begin(cases)
    finally:
        current.end()
