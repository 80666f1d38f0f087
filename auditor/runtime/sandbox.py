"""Running tasks in a forked process that can be stopped at any moment.

No handler inside a process can stop a plugin that swallows exceptions, hangs in C or calls
`os._exit`, nor a solver that ignores its own time limit. A parent process can. This guards
against accidents; it is no defence against hostile code.
"""

import contextlib
import faulthandler
import fcntl
import inspect
import io
import os
import pickle
import re
import select
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, Pipe
from typing import IO, Any, NoReturn, Self, TypeVar

from auditor.model.errors import AuditorError
from auditor.model.usercode import user_line
from auditor.model.witness import Failure, MechanismError
from auditor.runtime import overwriting, watch
from auditor.runtime.budget import INTERRUPTED, Budget, Undecided

T = TypeVar("T")

_POLL_SECONDS = 0.05
_SUSPECT_SECONDS = 0.5
_OUTPUT_BYTES = 2000
_STARTING = threading.Lock()  # So that no child inherits the half-made pipes of another.
_PARENT_ENDS: set[Connection] = set()


class InternalError(AuditorError):
    """A fault of the auditor's own. `details` holds the traceback from the sandbox."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


class Sandbox:
    """A process that runs one task at a time, and is started again when it had to be killed.

    Tasks, arguments and results are pickled, except the `shared` objects. The process inherits
    those, so they may be closures.

    A task ends with `OutOfTime` at the deadline, with `MechanismError` if a watched call hangs
    or kills the process, and with whichever `AuditorError` it raised itself. It ends with
    `Undecided` once `abandoned()` is true.
    """

    def __init__(self, *shared: object, abandoned: Callable[[], bool] = lambda: False) -> None:
        self._shared = shared
        self._abandoned = abandoned
        self._pid = 0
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
        return self._printed.decode(errors="replace")

    def hear(self, printed: str) -> None:
        """Add what another process of the same job printed."""
        self._printed = (self._printed + printed.encode())[:_OUTPUT_BYTES]

    def close(self) -> int:
        """Kill the process, if there is one, and give its exit code."""
        if not self._pid:
            return 0
        pid, self._pid = self._pid, 0
        for kill in (os.killpg, os.kill):
            with contextlib.suppress(OSError):
                kill(pid, signal.SIGKILL)
        status = os.waitpid(pid, 0)[1]
        with _STARTING:
            for end in (self._pipe, self._output, self._lifeline):
                _PARENT_ENDS.discard(end)
                end.close()
        self._stack.close()
        return os.waitstatus_to_exitcode(status)

    def _exchange(
        self, budget: Budget, task: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Iterator[Any]:
        overwriting.check()
        budget.check()
        if not self._pid:
            self._start()
        finished = False
        try:
            self._send(self._pipe, (task, arguments))
            while True:
                kind, value = self._wait(budget)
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

    def _wait(self, budget: Budget) -> Any:
        """The child's next message. Meanwhile, keep its output flowing and its calls in sight."""
        position, since = None, time.monotonic()
        poller = select.poll()
        for end in (self._output, self._pipe):
            poller.register(end, select.POLLIN)
        while True:
            ready = {descriptor for descriptor, _ in poller.poll(1000 * _POLL_SECONDS)}
            if self._output.fileno() in ready:
                chunk = os.read(self._output.fileno(), 1 << 16)
                self._printed += chunk[: _OUTPUT_BYTES - len(self._printed)]
                if not chunk:
                    poller.unregister(self._output)
            if self._pipe.fileno() in ready:
                try:
                    return self._receive(self._pipe)
                except (EOFError, OSError):
                    self._report_death()
            if (now := self._watch.position()) != position or now is None:
                position, since = now, time.monotonic()
            elif time.monotonic() - since > budget.call_seconds:
                self._report_hang(budget.call_seconds)
            if self._cancelled or self._abandoned():
                raise Undecided(INTERRUPTED)
            if not since + _SUSPECT_SECONDS < time.monotonic() < budget.grace:
                budget.check()

    def _report_hang(self, seconds: float) -> NoReturn:
        case = self._watch.case()
        os.kill(self._pid, signal.SIGUSR1)
        for _ in range(20):
            time.sleep(_POLL_SECONDS)
            if frames := self._frames():
                break
        raise MechanismError(Failure("hung", f"gave no answer within {seconds:g} s", case, user_line(frames)))

    def _report_death(self) -> NoReturn:
        in_call, case, frames = self._watch.position() is not None, self._watch.case(), self._frames()
        code = self.close()
        how = f"with exit code {code}" if code >= 0 else f"by the signal {signal.strsignal(-code)!r}"
        if in_call:
            raise MechanismError(Failure("exited", f"ended its process {how}", case, user_line(frames)))
        raise Undecided(f"the worker process ended {how}; it may have run out of memory")

    def _frames(self) -> list[tuple[str, int]]:
        """The stack that the child's fault handler wrote, outermost first."""
        text = os.pread(self._stack.fileno(), 1 << 16, 0).decode(errors="replace")
        found = re.findall(r'File "(.*)", line (\d+)', text)
        return [
            (file.encode().decode("unicode_escape", "replace"), int(line)) for file, line in reversed(found)
        ]

    def _start(self) -> None:
        with _STARTING, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # About forking beside threads.
            self._watch = watch.Watch()
            self._stack = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
            self._pipe, pipe = Pipe()
            self._output, output = Pipe(duplex=False)
            lifeline, self._lifeline = Pipe(duplex=False)
            _PARENT_ENDS.update((self._pipe, self._output, self._lifeline))
            self._pid = os.fork()
            if self._pid:
                for end in (pipe, output, lifeline):
                    end.close()
                return
        leave = os._exit
        try:
            _become_child(output, lifeline, self._stack)
            watch.current = self._watch
            overwriting.report_read = lambda file: self._send(pipe, ("read", file))
            while True:
                self._serve(pipe)
        finally:
            leave(1)

    def _serve(self, pipe: Connection) -> None:
        task, arguments = self._receive(pipe)
        try:
            outcome = task(*arguments)
            for value in outcome if inspect.isgenerator(outcome) else [outcome]:
                self._send(pipe, ("value", value))
        except AuditorError as error:
            # Importing Dask makes pickle take these along, and they may hold anything of the plugin's.
            error.__traceback__ = error.__context__ = error.__cause__ = None
            self._send(pipe, ("error", error))
        except MemoryError:
            self._send(pipe, ("error", Undecided("the memory ran out")))
        except BaseException as error:
            self._send(
                pipe, ("error", InternalError(f"{type(error).__name__}: {error}", traceback.format_exc()))
            )
        else:
            self._send(pipe, ("done", None))

    def _send(self, pipe: Connection, message: object) -> None:
        places = {id(each): place for place, each in enumerate(self._shared)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: object) -> int | None:
                return places.get(id(value))

        buffer = io.BytesIO()
        Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
        pipe.send_bytes(buffer.getbuffer())

    def _receive(self, pipe: Connection) -> Any:
        shared = self._shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                return shared[place]

        return Unpickler(io.BytesIO(pipe.recv_bytes())).load()


def _become_child(output: Connection, lifeline: Connection, stack: IO[bytes]) -> None:
    """Cut the process off from the terminal, tie its life to the parent's, and arm the stack dumps."""
    os.setpgid(0, 0)
    while _PARENT_ENDS:
        _PARENT_ENDS.pop().close()
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # When the parent dies, even by kill -9, this pipe closes and SIGIO ends the process.
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(lifeline.fileno(), fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline.fileno(), fcntl.F_SETFL, os.O_ASYNC)

    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output.fileno(), 1)
    os.dup2(output.fileno(), 2)
    _INHERITED.extend((sys.stdin, sys.stdout, sys.stderr))
    sys.stdin = io.StringIO()
    sys.stdout = sys.stderr = io.TextIOWrapper(
        io.FileIO(1, "w", closefd=False), "utf-8", "backslashreplace", write_through=True
    )

    faulthandler.enable(stack, all_threads=False)
    faulthandler.register(signal.SIGUSR1, stack, all_threads=False)
    hard_exit = os._exit

    def exit_with_stack(status: int) -> NoReturn:
        faulthandler.dump_traceback(stack, all_threads=False)
        hard_exit(status)

    os._exit = exit_with_stack


_INHERITED: list[object] = []
"""The parent's streams. A child keeps them alive, since collecting one would flush or close it."""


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
