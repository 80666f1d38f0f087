"""Running tasks in a process that can be stopped at any moment.

No handler inside a process can stop a plugin that swallows exceptions, hangs in C or calls
`os._exit`, nor a solver that ignores its own time limit. A parent process can. This guards
against accidents; it is no defence against hostile code.
"""

import contextlib
import os
import re
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, Literal, NoReturn, Self, TypeVar

from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.profile import Case
from auditor.model.usercode import user_line
from auditor.model.witness import Failure, Location, MechanismError
from auditor.runtime import overwriting, worker
from auditor.runtime.budget import INTERRUPTED, Budget, Undecided
from auditor.runtime.calling import definition
from auditor.runtime.memory import Gauge
from auditor.runtime.process import Process, start_method
from auditor.runtime.threads import has_the_library_alone
from auditor.runtime.watch import SpecCall, Watch
from auditor.runtime.worker import InternalError as InternalError

T = TypeVar("T")

_POLL_SECONDS = 0.05
_SUSPECT_SECONDS = 0.5
_OUTPUT_BYTES = 2000
_SPOOL_BYTES = 1 << 20


class Sandbox:
    """A process that runs one task at a time, and is started again when it had to be killed.

    Tasks, arguments and results are pickled, except the `shared` objects. The process inherits
    those or is sent them once, by value, so they may be closures.

    A task ends with `OutOfTime` at the deadline, with `MechanismError` if a watched call hangs
    or kills the process, and with whichever `AuditorError` it raised itself. `while_waiting` is
    called many times a second, and may end the task by raising. It ends with `Undecided` at the limit
    on memory.
    """

    def __init__(
        self, *shared: object, while_waiting: Callable[[], None] = lambda: None, prefer_fork: bool = False
    ) -> None:
        self._shared = shared
        # This is settled in the caller's thread, although a thread of a pool may start the process.
        self._prefer_fork = prefer_fork or has_the_library_alone()
        self._while_waiting = while_waiting
        self._process: Process | None = None
        self._cancelled = False
        self._printed = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, budget: Budget, task: Callable[..., T], *arguments: Any) -> T:
        """The value of `task(*arguments)`."""
        values: list[T] = list(self._exchange(budget, task, arguments))
        return values[0]

    def stream(self, budget: Budget, task: Callable[..., Iterator[T]], *arguments: Any) -> Iterator[T]:
        """The values of the generator `task(*arguments)`, each as soon as it is ready."""
        return self._exchange(budget, task, arguments)

    def cancel(self) -> None:
        """From another thread: make the running task, and any later one, raise `Undecided`."""
        self._cancelled = True

    @property
    def printed(self) -> str:
        """The start of what the tasks wrote to standard output and standard error."""
        latest = _contents(self._output, _OUTPUT_BYTES) if self._process else b""
        return (self._printed + latest)[:_OUTPUT_BYTES].decode(errors="replace")

    def hear(self, printed: str) -> None:
        """Add what another process of the same job printed."""
        self._printed = (self._printed + printed.encode())[:_OUTPUT_BYTES]

    def close(self) -> int:
        """Kill the process, if there is one, and give its exit code."""
        if not self._process:
            return 0
        self._printed = self.printed.encode()
        process, self._process = self._process, None
        self._memory.forget(process.pid)
        with self._output, self._stack, self._page:
            return process.kill()

    def _exchange(
        self, budget: Budget, task: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Iterator[Any]:
        overwriting.check()
        budget.check()
        finished = False
        try:
            process = self._process or self._start(budget)
            self._watch.call_seconds = budget.call_seconds
            request = worker.encode((task, arguments), self._shared)
            with contextlib.suppress(OSError):  # If the worker has died, the wait reports it.
                process.pipe.send_bytes(request)
            while True:
                kind, value = self._wait(process, budget)
                if kind == "read":
                    overwriting.note_read(value)
                    overwriting.check()
                    continue
                finished = kind != "value"
                if kind == "error":
                    raise value
                if finished:
                    return
                yield value
        finally:
            if not finished:
                self.close()

    def _wait(self, process: Process, budget: Budget) -> Any:
        """The child's next message. Meanwhile, keep its calls in sight and its output from filling a disk."""
        position, since = None, time.monotonic()
        while True:
            self._memory.check(process.pid)
            if os.fstat(self._output.fileno()).st_size > _SPOOL_BYTES:
                self._printed = self.printed.encode()
                self._output.truncate(0)
            try:
                if process.pipe.poll(_POLL_SECONDS):
                    return worker.decode(process.pipe.recv_bytes(), self._shared)
            except (EOFError, OSError):
                self._report_death()
            if (now := self._watch.position()) != position or now is None:
                position, since = now, time.monotonic()
            elif time.monotonic() - since > budget.call_seconds:
                self._report_hang(process, budget.call_seconds)
            if self._cancelled:
                raise Undecided(INTERRUPTED)
            self._while_waiting()
            if not since + _SUSPECT_SECONDS < time.monotonic() < budget.grace:
                budget.check()

    def _report_hang(self, process: Process, seconds: float) -> NoReturn:
        case = self._watch.case()
        process.ask_for_stack()
        # On Windows the stack may come up to a quarter of the limit late.
        for _ in range(int((1 + seconds / 4) / _POLL_SECONDS)):
            time.sleep(_POLL_SECONDS)
            if frames := self._frames():
                break
        raise self._failure("hung", f"gave no answer within {seconds:g} s", case, frames)

    def _report_death(self) -> NoReturn:
        in_call, case, frames = self._watch.position() is not None, self._watch.case(), self._frames()
        code = self.close()
        how = f"with exit code {code}" if code >= 0 else f"by the signal {signal.strsignal(-code)!r}"
        if in_call:
            raise self._failure("exited", f"ended its process {how}", case, frames)
        raise Undecided(f"the worker process ended {how}; it may have run out of memory")

    def _failure(
        self,
        kind: Literal["hung", "exited"],
        message: str,
        case: Case | SpecCall | None,
        frames: list[tuple[str, int]],
    ) -> MechanismError | InputError:
        if isinstance(case, SpecCall):
            where = user_line(frames) or case.definition
            return InputError(f"{case.subject} {message}" + (f"\n  {where}: {where.code}" if where else ""))
        return MechanismError(Failure(kind, message, case, self._blamed(frames)))

    def _blamed(self, frames: list[tuple[str, int]]) -> Location | None:
        """The user's line in the task. A mechanism that returns an endless iterator has none there."""
        mechanisms = (each for each in self._shared if isinstance(each, Mechanism))
        return user_line(frames) or next(map(definition, mechanisms), None)

    def _frames(self) -> list[tuple[str, int]]:
        """The task's part of the stack that the child's fault handler wrote, outermost first."""
        # Where it wrote the stacks of several threads, that of the main thread comes last.
        text = _contents(self._stack, -1).decode(errors="replace").rpartition("most recent call first")[2]
        found = re.findall(r'File "(.*)", line (\d+)', re.split(r"worker.py\", line \d+ in serve", text)[0])
        return [(_unescaped(file), int(line)) for file, line in reversed(found)]

    def _start(self, budget: Budget) -> Process:
        self._memory, inheritance = Gauge(), self._inheritance()
        # These files have no name, so nothing is left of them however the two processes end.
        files = [tempfile.TemporaryFile("a+b", buffering=0) for _ in range(3)]  # noqa: SIM115
        self._output, self._stack, self._page = files
        self._watch = Watch(self._page.fileno())
        self._watch.call_seconds = budget.call_seconds
        main = partial(worker.serve, load_shared=lambda: self._shared) if inheritance is None else None
        self._process = Process([file.fileno() for file in files], main)
        if inheritance is not None:
            with contextlib.suppress(OSError):
                self._process.pipe.send(inheritance)
        return self._process

    def _inheritance(self) -> tuple[bytes, overwriting.AtRisk] | None:
        """What a spawned worker must be sent, or None if the worker is to be forked."""
        can_fork = start_method() == "fork"
        if can_fork and self._prefer_fork:
            return None
        from auditor.runtime.carrying import pack

        try:
            return pack(self._shared), overwriting.at_risk()
        except InputError:
            if can_fork:  # No other way is left for a plugin that cannot be pickled.
                return None
            raise


def _contents(file: IO[bytes], limit: int) -> bytes:
    file.seek(0)
    return file.read(limit)


def _unescaped(path: str) -> str:
    """faulthandler escapes letters beyond ASCII, but not the backslashes of a Windows path.

    So `\\xe9` may be a letter or the start of a folder's name, and the disk settles which.
    """
    escape = r"\\(x[89a-f][0-9a-f]|u[0-9a-f]{4}|U[0-9a-f]{8})"
    return path if os.path.exists(path) else re.sub(escape, lambda found: chr(int(found[1][1:], 16)), path)


def isolated(budget: Budget, work: Callable[[], T]) -> T:
    """The value of `work()`, computed in a process of its own. `work` may be a closure."""
    with Sandbox(work) as sandbox:
        return sandbox.run(budget, work)


def isolated_stream(budget: Budget, work: Callable[[], Iterator[T]]) -> Iterator[T]:
    """The values of the generator `work()`, computed in a process of its own."""
    with Sandbox(work) as sandbox:
        yield from sandbox.stream(budget, work)


def printed_notice(printed: str) -> tuple[str, ...]:
    """A notice with the first lines that a mechanism printed, if it printed any."""
    lines = [line[:100] for line in printed.splitlines() if line.strip()][:3]
    return (f"The mechanism printed, starting with: {' | '.join(lines)}",) if lines else ()
