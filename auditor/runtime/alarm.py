"""Interrupting a call into C at a deadline. One thread serves all alarms, so that setting one is cheap."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

_TICK = 0.01


@dataclass(eq=False)
class Alarm:
    """While its `with` block runs past the deadline, another thread keeps calling `ring`.

    One call would be lost if it came before the work had begun to listen. None comes after the block.
    """

    deadline: float
    ring: Callable[[], object]
    rang: bool = False

    def __enter__(self) -> None:
        if math.isfinite(self.deadline):
            _clock.add(self)

    def __exit__(self, *_: object) -> None:
        with _clock.changed:
            _clock.alarms.discard(self)


class _Clock:
    def __init__(self) -> None:
        self.alarms: set[Alarm] = set()
        self.changed = threading.Condition()
        self._wakes_at = math.inf
        self._started = False

    def add(self, alarm: Alarm) -> None:
        with self.changed:
            if not self._started:
                threading.Thread(target=self._run, name="alarms", daemon=True).start()
                self._started = True
            self.alarms.add(alarm)
            if alarm.deadline < self._wakes_at:
                self._wakes_at = alarm.deadline
                self.changed.notify()

    def _run(self) -> None:
        with self.changed:
            while True:
                now = time.monotonic()
                # The deadline of an alarm that has gone is kept, since the next one is often the same.
                if self._wakes_at <= now:
                    for alarm in self.alarms:
                        if alarm.deadline <= now:
                            alarm.rang = True
                            alarm.ring()
                    soonest = min((alarm.deadline for alarm in self.alarms), default=math.inf)
                    self._wakes_at = max(soonest, now + _TICK)
                self.changed.wait(min(self._wakes_at - now, 3600))


def _new_clock() -> None:
    """A forked child has no thread, and may have inherited a lock that is held."""
    global _clock
    _clock = _Clock()


_clock = _Clock()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_new_clock)
