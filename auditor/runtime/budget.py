"""Time limits, progress reports, and the ways in which work can stop early."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from auditor.model.errors import AuditorError, InputError

CALL_SECONDS = 10.0


class Undecided(AuditorError):
    """A question was left open. The message is the reason that an inconclusive verdict gives."""


class OutOfTime(Undecided):
    """The time limit was reached."""


OUT_OF_TIME = "the time limit was reached"
INTERRUPTED = "stopped by Ctrl-C"


def check_seconds(name: str, seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"{name} must be a positive number of seconds, got {seconds!r}")


class CommandLimit(float):
    """A `timeout` whose clock is already running, so that every budget made from it ends at one moment.

    The command line passes this to the library in place of a plain number of seconds.
    """

    deadline: float

    @classmethod
    def starting_now(cls, seconds: float) -> "CommandLimit":
        limit = cls(seconds)
        limit.deadline = time.monotonic() + seconds
        return limit


def share_of(timeout: float | None, parts: int) -> float | None:
    """The limit for the next of `parts` jobs. They share what is left of a `CommandLimit` equally."""
    if not isinstance(timeout, CommandLimit):
        return timeout
    share = CommandLimit(timeout)
    share.deadline = time.monotonic() + Budget.of(timeout).left / parts
    return share


work_began = threading.Event()
"""Set once some work heeds the command's limit, and so will end by itself with a report."""


@dataclass(frozen=True)
class Budget:
    """When work must end, on the monotonic clock, and how long one call of a mechanism may take."""

    deadline: float = math.inf
    call_seconds: float = CALL_SECONDS
    grace: float = -math.inf
    """For a part of a budget, the deadline of the whole. A call that looks hung may run on until then."""
    of_command: bool = False

    @classmethod
    def of(cls, timeout: float | None, call_timeout: float | None = None) -> "Budget":
        """A budget from the user's options. A short time limit still leaves room to catch a hang."""
        check_seconds("timeout", timeout)
        check_seconds("call_timeout", call_timeout)
        limit = math.inf if timeout is None else timeout
        call_seconds = call_timeout or min(CALL_SECONDS, max(1.0, limit / 2))
        if isinstance(timeout, CommandLimit):
            return cls(timeout.deadline, call_seconds, of_command=True)
        return cls(time.monotonic() + limit, call_seconds)

    @property
    def left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def within(self, seconds: float) -> "Budget":
        """A part of this budget that starts now."""
        deadline = min(self.deadline, time.monotonic() + seconds)
        return replace(self, deadline=deadline, grace=max(self.grace, self.deadline))

    def check(self) -> None:
        if self.of_command and not work_began.is_set():
            work_began.set()
        if not self.left:
            raise OutOfTime(OUT_OF_TIME)


@dataclass(frozen=True)
class Progress:
    """How far a long command has come. `total` is None when it is not known."""

    label: str
    done: int = 0
    total: int | None = None
    seconds_allowed: float = math.inf


OnProgress = Callable[[Progress], None]


def ignore_progress(_: Progress) -> None:
    """The default of every `progress` option."""
