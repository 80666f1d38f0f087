"""When a worker may be forked, although the process has other threads.

A forked child has only the thread that forked it. Whatever another thread had locked at that moment stays
locked for ever, such as a module that it was importing.
"""

import _imp
import contextlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

_COMMANDS = str(Path(__file__).parents[1] / "commands") + os.sep
_LOCKING = ("<frozen importlib._bootstrap>", "<frozen importlib._bootstrap_external>")
_MOST_SECONDS = 5.0


def has_the_library_alone() -> bool:
    """Whether this is the main thread, and no other is running a command.

    Idle threads do no harm, and a notebook always has some. A call from any other thread is taken to be one
    of many, as in a web server, whose open connections a forked worker would inherit as well.
    """
    main = threading.current_thread() is threading.main_thread()
    return main and not any(file.startswith(_COMMANDS) for file in _files_of_other_threads())


@contextlib.contextmanager
def between_imports() -> Iterator[None]:
    """Hold off imports, at a moment when no other thread is inside one.

    The wait has an end, because the import may itself be waiting for this thread.
    """
    end = time.monotonic() + _MOST_SECONDS
    while True:
        _imp.acquire_lock()  # No import can begin without it.
        if time.monotonic() > end or not any(file in _LOCKING for file in _files_of_other_threads()):
            break
        _imp.release_lock()
        time.sleep(0.01)
    try:
        yield
    finally:
        _imp.release_lock()


def _files_of_other_threads() -> Iterator[str]:
    for thread, top in sys._current_frames().items():
        if thread != threading.get_ident():
            yield from (frame.f_code.co_filename for frame, _ in traceback.walk_stack(top))
