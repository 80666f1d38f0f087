"""The limit on the memory of the workers. Their parent enforces it, since a solver would not heed one.

`RLIMIT_AS` is no substitute: Windows and macOS lack it, and it counts address space that is never used.
"""

import contextlib
import functools
import os
import time
from pathlib import Path

from auditor.model.errors import InputError
from auditor.runtime.budget import Undecided

VARIABLE = "AUDITOR_MEMORY_GB"
_GB = 1 << 30
_SECONDS_BETWEEN_LOOKS = 0.2
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_held: dict[int, int] = {}
"""By its pid, the bytes that each living worker had when it was last looked at. They share one limit."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_held.clear)


class Gauge:
    """The memory of one worker, with that of the processes which it has started."""

    def __init__(self) -> None:
        self._chosen = _chosen_limit()
        self._due = time.monotonic() + _SECONDS_BETWEEN_LOOKS

    def check(self, pid: int) -> None:
        """Raise `Undecided` if the workers are past the limit, and this one has more than an equal share."""
        if (started := time.monotonic()) < self._due:
            return
        limit = self._chosen or _machine_bytes() / 2
        _held[pid] = _bytes_of(pid, own=False)
        sizes = _held.copy()
        if sum(sizes.values()) > limit and sizes[pid] > limit / len(sizes):
            # The quick figures include what a forked worker merely shares with its parent.
            sizes = {each: _bytes_of(each, own=True) for each in sizes}
            if sum(sizes.values()) > limit and sizes[pid] > limit / len(sizes):
                raise Undecided(f"the memory limit of {limit / _GB:.3g} GB was reached; {VARIABLE} sets it")
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_LOOKS, min(1, 10 * (now - started)))

    def forget(self, pid: int) -> None:
        _held.pop(pid, None)


def _chosen_limit() -> float | None:
    if not (text := os.environ.get(VARIABLE)):
        return None
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text) * _GB
    raise InputError(f"{VARIABLE} must be a positive number of gigabytes, got {text!r}")


@functools.cache
def _machine_bytes() -> float:
    import psutil

    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_bytes()))
    return float(min(sizes))


def _bytes_of(pid: int, *, own: bool) -> int:
    import psutil

    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for member in (root, *root.children(recursive=True)):
            size = 0
            with contextlib.suppress(
                psutil.Error
            ):  # It may have ended, or the system may refuse the details.
                size = member.memory_info().rss
                size = member.memory_full_info().uss if own else size
            total += size
    return total
