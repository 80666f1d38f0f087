"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import contextlib
import sys
import time
from collections.abc import Iterator
from datetime import timedelta

from auditor.runtime.budget import OnProgress, Progress

QUIET_SECONDS = 0.5
LOG_SECONDS = 5.0


@contextlib.contextmanager
def progress_display() -> Iterator[OnProgress]:
    """A callback that draws progress. It uses no thread, since the engines fork."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    console = Console(file=sys.stderr)
    live = Live(
        console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    )
    due = time.monotonic() + (QUIET_SECONDS if console.is_terminal else LOG_SECONDS)
    first: tuple[float, Progress] | None = None

    def show(progress: Progress) -> None:
        nonlocal due, first
        now = time.monotonic()
        if first is None or first[1].total != progress.total or first[1].done > progress.done:
            first = now, progress
        if now < due and (progress.total or not console.is_terminal):
            return
        due = now + (0.1 if console.is_terminal else LOG_SECONDS)
        words = _words(progress, progress.done - first[1].done, now - first[0])
        if not console.is_terminal:
            console.print(Text(f"{progress.label}{': ' if words else ''}{words}"), soft_wrap=True)
            return
        row = Table.grid(padding=(0, 1))
        bar = ProgressBar(total=progress.total, completed=progress.done, width=16) if progress.total else ""
        row.add_row(Text(progress.label), bar, Text(words))
        live.start()
        live.update(row, refresh=True)

    try:
        yield show
    finally:
        live.stop()


def _words(progress: Progress, gained: int, seconds: float) -> str:
    if not progress.total:
        return f"{progress.done:,}" if progress.done else ""
    words = f"{progress.done:,} of {progress.total:,}"
    if gained <= 0:
        return words
    left = min((progress.total - progress.done) * seconds / gained, progress.seconds_allowed, 1e12)
    return f"{words}, {timedelta(seconds=round(left))} left"
