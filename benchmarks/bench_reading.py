"""Reading a large ballot file. It runs in a process of its own, so that the peak memory is the reader's."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import openpyxl

from auditor import read_ballots
from benchmarks.bench_ballots import university, write_survey
from benchmarks.harness import Row, under

STUDENTS, COURSES = 500_000, 600

# ru_maxrss would not do: a new process inherits it from the one that wrote the file.
_READ = """
import sys, auditor
ballots = auditor.read_ballots(sys.argv[1])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(ballots.n, ballots.g, peak.split()[1])
"""


def run(_full: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = write_survey(Path(folder) / "survey.csv", university(COURSES, STUDENTS, 1))
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-c", _READ, path], capture_output=True, check=True)
        seconds = time.perf_counter() - start
    n, g, kilobytes = map(int, done.stdout.split())
    what = f"read_ballots: a CSV file of {STUDENTS:,} ballots, with up to ten of {COURSES} goods each"
    yield under(what, seconds, 8, right=(n, g) == (STUDENTS, COURSES))
    yield Row(f"{what}: memory", f"{kilobytes / 1024:.0f} MB", "< 300 MB", kilobytes < 300 * 1024)
    yield far_column()


def far_column(rows: int = 1000) -> Row:
    """The time must follow the filled cells, and not the 16,384 columns that each row spans."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append({"A": "1st choice", "XFD": "2nd choice"})
    for i in range(rows):
        sheet.append({"A": "AB"[i % 2], "XFD": "BA"[i % 2]})
    with tempfile.TemporaryDirectory() as folder:
        book.save(path := Path(folder) / "far.xlsx")
        start = time.process_time()
        ballots = read_ballots(path)
        seconds = time.process_time() - start
    what = f"read_ballots: a workbook of {rows:,} ballots in columns A and XFD, CPU time"
    return under(what, seconds, 2, right=ballots.profile.counts() == {(1, 2): rows // 2, (2, 1): rows // 2})
