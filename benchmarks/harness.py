"""What every benchmark shares: a row of the table, and ways to measure."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

AUDITOR = shutil.which("auditor", path=Path(sys.executable).parent) or "auditor"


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


def command(*arguments: object, **environment: str) -> Finished:
    """Run `auditor` as a user would, start-up included."""
    return _run([AUDITOR, *map(str, arguments)], environment)


def _run(words: list[str], environment: dict[str, str]) -> Finished:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start = time.perf_counter()
        process = psutil.Popen(
            words,
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        code, peak = _wait(process)
        seconds = time.perf_counter() - start
        output.seek(0)
        return Finished(seconds, peak / (1 << 20), code, output.read())


def _wait(process: psutil.Popen) -> tuple[int, int]:
    """The exit code, and the peak bytes of the largest process. Windows tells that only while it lives."""
    if sys.platform != "win32":
        _, status, usage = os.wait4(process.pid, 0)
        return os.waitstatus_to_exitcode(status), usage.ru_maxrss << (0 if sys.platform == "darwin" else 10)
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, *(each.memory_info().peak_wset for each in (process, *process.children(True))))
        time.sleep(0.02)
    return process.returncode, peak


def checked_by_lean(what: str, limit: float, *arguments: object, megabytes: float | None = None) -> Row:
    """A row for the time, and perhaps the memory, that Lean takes on the certificate of this command."""
    if not (lean := shutil.which("lean")):
        return Row(what, "not measured: Lean is not installed", f"< {limit:g} s")
    with tempfile.TemporaryDirectory() as folder:
        command(*arguments, "--emit-lean", file := Path(folder, "certificate.lean"))
        done = _run([lean, "-j1", str(file)], {})
    row = under(what, done.seconds, limit, right=done.code == 0 and "sorry" not in done.output)
    if megabytes is None:
        return row
    measured, target = f"{row.measured}, {done.megabytes:.0f} MB", f"{row.target}, {megabytes:g} MB"
    return Row(what, measured, target, row.met and done.megabytes < megabytes)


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
