"""Ending a command whose `--timeout` passes in code that never looks at the clock.

The engines heed their budget, and end with a report. Reading a file, importing a plugin and checking
a scope do not, and there is no result to lose yet, so a thread simply ends the process. Unlike an
exception, that cannot be swallowed, and it also ends a wait for a pipe or a lock.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from os import _exit  # Bound now, since `os._exit` is replaced while a plugin loads.

from auditor.runtime.budget import CommandLimit, work_began

LEAST_SECONDS = 2.0
"""Time to load our own libraries, so that a tiny limit still gives an ordinary report."""
SLACK_SECONDS = 0.5
WIND_UP_SECONDS = 30.0
"""How long past the limit the engines may take to confirm what they have found."""


@contextlib.contextmanager
def bounded(limit: float | None, complain: Callable[[str], None]) -> Iterator[None]:
    """If the enclosed code outlasts the limit, `complain` and exit with code 3."""
    if not isinstance(limit, CommandLimit):
        yield
        return
    done, ending = threading.Event(), threading.Lock()

    def watch() -> None:
        if done.wait(_seconds_left(limit)) or (work_began.is_set() and done.wait(WIND_UP_SECONDS)):
            return
        stage = "the run did not stop" if work_began.is_set() else "the input was still being read or checked"
        with ending:
            if not done.is_set():
                try:
                    complain(f"the time limit was reached, and {stage}; --timeout sets it")
                finally:
                    _exit(3)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        with ending:
            done.set()


def bound_exit(limit: float | None, code: int) -> None:
    """Python waits at exit for a plugin's threads and exit handlers. Do not let it wait past the limit."""
    if isinstance(limit, CommandLimit):
        timer = threading.Timer(_seconds_left(limit), _exit, [code])
        timer.daemon = True
        timer.start()


def _seconds_left(limit: CommandLimit) -> float:
    end = limit.deadline + max(0.0, LEAST_SECONDS - limit)
    return min(max(0.0, end - time.monotonic()) + SLACK_SECONDS, threading.TIMEOUT_MAX)
