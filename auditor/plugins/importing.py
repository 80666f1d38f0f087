"""Importing a user's file or module, which may print, exit, hang or raise."""

import contextlib
import hashlib
import importlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType, ModuleType
from typing import NoReturn, TypeVar

from auditor.model.errors import InputError
from auditor.model.usercode import blame
from auditor.plugins.neighbours import check_neighbours

IMPORT_SECONDS = 30.0
FILE_MODULE_PREFIX = "_auditor_plugin_"

T = TypeVar("T")


def _new_lock() -> None:
    """A forked child may have inherited a lock that is held."""
    global _loading
    _loading = threading.RLock()


_loading = threading.RLock()
"""Loading swaps `sys.stdout` and `os._exit`, which all threads share, so one plugin loads at a time."""
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_new_lock)


class ImportTooSlow(BaseException):
    """Not an Exception, so that a plugin's own handlers let it pass."""


def guarded(what: str, load: Callable[[], T]) -> T:
    """Run `load`, which imports foreign code, and turn whatever goes wrong into an `InputError`."""
    try:
        with _loading, contextlib.redirect_stdout(sys.stderr), _time_limit(), _no_hard_exit():
            return load()
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise InputError(f"cannot load {what}: {blame(error)}") from None


def import_file(path: Path) -> ModuleType:
    """Run a file under a private module name, so that it may share a name with any package."""
    if not path.is_file():
        raise InputError(f"there is no file {str(path)!r}")
    full = path.resolve()
    module = ModuleType(FILE_MODULE_PREFIX + hashlib.sha256(os.fsencode(full)).hexdigest()[:12])
    module.__file__ = str(full)
    sys.modules[module.__name__] = module
    _search_last(full.parent)
    check_neighbours(full)
    # Compiling the source ourselves skips the bytecode cache, which can miss a quick edit.
    guarded(
        str(path), lambda: exec(compile(full.read_bytes(), full, "exec", dont_inherit=True), vars(module))
    )
    return module


def import_module(name: str) -> ModuleType:
    """Import an installed module, or one in the working folder."""
    _search_last(Path.cwd())
    return guarded(f"the module {name!r}", lambda: importlib.import_module(name))


def _search_last(folder: Path) -> None:
    """Let a plugin import its neighbours, without letting them shadow anything installed."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


@contextlib.contextmanager
def _time_limit() -> Iterator[None]:
    """Interrupt a slow import as Ctrl-C would. SIGINT is the one signal that ends a sleep on every system."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield  # The signal is not ours to use.
        return
    done, late = threading.Event(), threading.Event()

    def ring() -> None:
        while not done.wait(0.1 if late.is_set() else IMPORT_SECONDS):
            late.set()
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not late.is_set():
            if previous != signal.SIG_IGN:
                (previous if callable(previous) else signal.default_int_handler)(number, frame)
        elif not done.is_set():
            raise ImportTooSlow(f"it was still loading after {IMPORT_SECONDS:g} s")

    signal.signal(signal.SIGINT, interrupt)
    alarm = threading.Thread(target=ring, daemon=True)
    alarm.start()
    try:
        yield
    finally:
        done.set()
        alarm.join()
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def _no_hard_exit() -> Iterator[None]:
    """`os._exit(0)` at the top of a plugin would otherwise look like a passed audit."""
    original, pid = os._exit, os.getpid()

    def leave(status: int) -> NoReturn:
        if os.getpid() != pid or os._exit is not leave:
            original(status)
        raise SystemExit(status)

    os._exit = leave
    try:
        yield
    finally:
        os._exit = original
