"""Starting and ending a worker process. All that differs between operating systems is here.

`multiprocessing` cannot start our workers: it runs the user's script again in each of them, and it
refuses to start any inside a daemon, such as a Dask worker.
"""

import contextlib
import ctypes
import faulthandler
import gc
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from multiprocessing import connection
from typing import Any, NoReturn

from auditor.model.errors import unknown_name
from auditor.runtime.threads import between_imports
from auditor.runtime.watch import Watch

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

Main = Callable[[Any, Sequence[int]], NoReturn]
"""What a worker runs. It is given its end of the pipe and the descriptors of the files that it shares."""

_STARTING = threading.Lock()  # So that no forked child inherits the half-made pipes of another.
_PARENT_ENDS: set[Any] = set()
_BOOT = (
    "import sys; numbers, *sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from auditor.runtime import process, worker; worker.spawned(*process.inherited(numbers))"
)


def start_method() -> str:
    """`fork` is far quicker, but Windows lacks it, and the system libraries of macOS do not survive it."""
    methods = ("fork", "spawn") if sys.platform == "linux" else ("spawn",)
    chosen = os.environ.get("AUDITOR_START_METHOD") or methods[0]
    if chosen not in methods:
        raise unknown_name("AUDITOR_START_METHOD", chosen, methods)
    return chosen


class Process:
    """A worker that cannot outlive this process. It is forked to run `main`, or spawned if that is None."""

    def __init__(self, files: Sequence[int], main: Main | None) -> None:
        self._spawned: subprocess.Popen[bytes] | None = None
        with _STARTING:
            self.pipe, pipe = connection.Pipe()
            self._lifeline, lifeline = connection.Pipe()
            _PARENT_ENDS.update((self.pipe, self._lifeline))
            self.pid = _fork() if main else self._spawn([pipe.fileno(), lifeline.fileno()], files)
            if self.pid:
                pipe.close()
                lifeline.close()
                return
        leave = os._exit
        try:
            gc.freeze()  # Collecting would copy all the parent's memory, a pause that can pass for a hang.
            while _PARENT_ENDS:
                _PARENT_ENDS.pop().close()
            os.setpgid(0, 0)
            _die_with_parent(lifeline)
            assert main
            main(pipe, files)
        finally:
            leave(1)

    def _spawn(self, pipes: list[int], files: Sequence[int]) -> int:
        options: dict[str, Any]
        if sys.platform == "win32":
            numbers = [*pipes, *map(msvcrt.get_osfhandle, files)]
            for handle in numbers:
                os.set_handle_inheritable(handle, True)
            options = {
                "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": numbers}),
                "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
            }
        else:
            numbers = [*pipes, *files]
            options = {"pass_fds": numbers, "process_group": 0}  # Ctrl-C is for the parent alone.
        flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
        command = [sys.executable, *flags, "-c", _BOOT, ",".join(map(str, numbers)), *map(str, sys.path)]
        null = subprocess.DEVNULL
        self._spawned = subprocess.Popen(command, stdin=null, stdout=null, stderr=files[0], **options)
        if sys.platform == "win32":
            self._job = _job_for(self._spawned._handle)
        return self._spawned.pid

    def ask_for_stack(self) -> None:
        """Have a hung worker write its stack. On Windows it does so unasked: see `write_stack_on_hang`."""
        if sys.platform != "win32":
            os.kill(self.pid, signal.SIGUSR1)

    def kill(self) -> int:
        """End the worker and every process that it started, and give its exit code."""
        import psutil

        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self.pid)
            for member in (root, *root.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    member.kill()
        # A process whose parent has died is no longer in the tree, but it is still in the job or group.
        if sys.platform == "win32":
            self._job.Close()
        else:
            with contextlib.suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        with _STARTING:
            for end in (self.pipe, self._lifeline):
                _PARENT_ENDS.discard(end)
                end.close()
        if self._spawned:
            return self._spawned.wait()
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def _fork() -> int:
    with between_imports(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # About forking beside threads.
        return os.fork()


def inherited(numbers: str) -> tuple[Any, Sequence[int]]:
    """In a spawned worker: the arguments of a `Main`, from the numbers on the command line."""
    pipe, lifeline, *files = map(int, numbers.split(","))
    if sys.platform == "win32":
        os.set_handle_inheritable(pipe, False)
        return connection.PipeConnection(pipe), [msvcrt.open_osfhandle(each, os.O_APPEND) for each in files]
    os.set_inheritable(pipe, False)  # A plugin's subprocess would keep it open, and hide the worker's death.
    _die_with_parent(connection.Connection(lifeline))
    return connection.Connection(pipe), files


if sys.platform == "win32":

    def _job_for(process: int) -> Any:
        """A job object. Windows ends its processes when the handle closes, as it does when we are killed."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = pointer = ctypes.c_void_p
        job = kernel.CreateJobObjectW(None, None)
        # This is JOBOBJECT_EXTENDED_LIMIT_INFORMATION, class 9, with only the flag KILL_ON_JOB_CLOSE set.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))(0, 0, 0, 0, 0x2000)
        if not (
            kernel.SetInformationJobObject(pointer(job), 9, limits, ctypes.sizeof(limits))
            and kernel.AssignProcessToJobObject(pointer(job), pointer(process))
        ):
            raise ctypes.WinError(ctypes.get_last_error())
        return subprocess.Handle(job)

    def write_stack_on_hang(stack: int, watch: Watch) -> None:
        """Keep putting off faulthandler's timer while the calls move on. It fires even during a hang in C."""

        def put_off() -> None:
            last = None
            while True:
                if (position := watch.position()) is None or position != last:
                    faulthandler.dump_traceback_later(watch.call_seconds, file=stack)
                last = position
                time.sleep(watch.call_seconds / 4)  # Setting the timer starts a thread, which is costly.

        threading.Thread(target=put_off, daemon=True).start()

else:
    _LIFELINES: list[Any] = []

    def _die_with_parent(lifeline: Any) -> None:
        """When the parent dies, even by kill -9, the lifeline closes and our process group gets SIGIO.

        A thread that watched the parent could not act while a plugin hangs in C.
        """
        _LIFELINES.append(lifeline)
        # macOS ignores SIGIO by default, and a handler in Python might never run, so C's `_exit` handles it.
        libc = ctypes.CDLL(None)
        libc.signal(signal.SIGIO, libc._exit)
        fcntl.fcntl(lifeline.fileno(), fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline.fileno(), fcntl.F_SETFL, os.O_ASYNC)
        if lifeline.poll():  # The parent died before the signal was armed.
            os._exit(1)

    def write_stack_on_hang(stack: int, watch: Watch) -> None:
        faulthandler.register(signal.SIGUSR1, stack, all_threads=False)
