"""What every benchmark shares: a row of the table, and ways to measure."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

AUDITOR = str(Path(sys.executable).with_name("auditor"))


@dataclass(frozen=True)
class Row:
    """One measurement. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Finished:
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""
    code: int
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def command(*arguments: object) -> Finished:
    """Run `auditor` as a user would, start-up included."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([AUDITOR, *map(str, arguments)], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
        return Finished(seconds, megabytes, process.returncode, output.read())


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds: the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def under(what: str, seconds: float, limit: float, *, right: bool = True) -> Row:
    """A row for a time limit. A quick wrong answer does not meet it."""
    return Row(
        what,
        f"{seconds:.2f} s" + ("" if right else ", WRONG ANSWER"),
        f"< {limit:g} s",
        right and seconds < limit,
    )
