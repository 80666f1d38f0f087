"""The inside of a sandbox: the loop that runs its tasks, and the messages between it and its parent."""

import faulthandler
import functools
import inspect
import io
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from auditor.model.errors import AuditorError
from auditor.runtime import overwriting, process, watch
from auditor.runtime.budget import Undecided

_INHERITED: list[object] = []
"""The parent's streams. A child keeps them alive, since collecting one would flush or close it."""


class InternalError(AuditorError):
    """A fault of the auditor's own. `details` holds the traceback from the sandbox."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


def encode(message: object, shared: Sequence[object]) -> bytes:
    """A pickle in which each shared object is only a number, since both sides have it already."""
    places = {id(each): place for place, each in enumerate(shared)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return places.get(id(value))

    buffer = io.BytesIO()
    Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
    return buffer.getvalue()


def decode(data: bytes, shared: Sequence[object]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    return Unpickler(io.BytesIO(data)).load()


def spawned(pipe: Any, files: Sequence[int]) -> NoReturn:
    """Serve in a new interpreter. The first message holds what a forked worker would have inherited."""
    from auditor.runtime.carrying import unpack

    leave = os._exit
    try:
        packed, outputs = pipe.recv()
        with overwriting.watching_for(outputs):
            serve(pipe, files, functools.cache(lambda: unpack(packed)))
    finally:
        leave(1)  # Without waiting for any thread of the plugin's.


def serve(pipe: Any, files: Sequence[int], load_shared: Callable[[], Sequence[object]]) -> NoReturn:
    """Answer each task with its values, and then with "done" or an error."""
    _settle_in(*files)
    shared: Sequence[object] = ()

    def send(kind: str, value: object) -> None:
        pipe.send_bytes(encode((kind, value), shared))

    overwriting.report_read = functools.partial(send, "read")
    while True:
        request = pipe.recv_bytes()
        try:
            shared = load_shared()
            task, arguments = decode(request, shared)
            outcome = task(*arguments)
            for value in outcome if inspect.isgenerator(outcome) else [outcome]:
                send("value", value)
        except AuditorError as error:
            # Importing Dask makes pickle take these along, and they may hold anything of the plugin's.
            error.__traceback__ = error.__context__ = error.__cause__ = None
            send("error", error)
        except MemoryError:
            send("error", Undecided("the memory ran out"))
        except BaseException as error:
            send("error", InternalError(f"{type(error).__name__}: {error}", traceback.format_exc()))
        else:
            send("done", None)


def _settle_in(output: int, stack: int, page: int) -> None:
    """Cut the process off from the terminal, and have it write its stack when it hangs or dies."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # Solvers install handlers of their own, but only the parent may stop a run.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    os.dup2(output, 2)
    _INHERITED.extend((sys.stdin, sys.stdout, sys.stderr))
    sys.stdin = io.StringIO()
    sys.stdout = sys.stderr = io.TextIOWrapper(
        io.FileIO(1, "w", closefd=False), "utf-8", "backslashreplace", write_through=True
    )

    watch.current = watch.Watch(page)
    process.write_stack_on_hang(stack, watch.current)
    faulthandler.enable(stack, all_threads=False)
    hard_exit = os._exit

    def exit_with_stack(status: int) -> NoReturn:
        faulthandler.dump_traceback(stack, all_threads=False)
        hard_exit(status)

    os._exit = exit_with_stack
