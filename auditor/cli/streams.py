"""Standard streams that may be closed, full or broken without harm to the run."""

import contextlib
import errno
import io
import os
import sys
from typing import IO, Any


class _Forgiving(io.FileIO):
    """Drops what cannot be written, since no remark is worth a failed run."""

    def write(self, data: Any, /) -> int:
        with contextlib.suppress(OSError):
            if written := super().write(data):
                return written
        return len(data)


def make_safe() -> None:
    """Give each closed stream the null device, and let no write to standard error fail."""
    # A new descriptor takes the lowest free number, which would otherwise go to some file or pipe of ours.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    sys.stdout = sys.stdout or os.fdopen(1, "w", encoding="utf-8", closefd=False)
    if sys.platform == "win32":
        for stream in (sys.stdout, sys.stderr):
            # A pipe or a file would get the legacy code page, which lacks most of the world's letters.
            if isinstance(stream, io.TextIOWrapper) and "PYTHONIOENCODING" not in os.environ:
                stream.reconfigure(encoding="utf-8")
        if sys.stderr and sys.stderr.isatty():
            return  # A console takes text only through Python's own stream.
    sys.stderr = io.TextIOWrapper(
        io.BufferedWriter(_Forgiving(2, "w", closefd=False)),
        sys.stderr.encoding if sys.stderr else "utf-8",
        "backslashreplace",
        line_buffering=True,
    )


def reserve_stdout() -> IO[str]:
    """Keep standard output for the report. Any other printing, even at exit, goes to standard error."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return reserved


def write(stdout: IO[str], text: str) -> str | None:
    """Write to the reserved stream, and give the error message if the text was lost."""
    try:
        stdout.write(text)
        stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())  # So that closing it does not fail too.
        # A reader that has left, such as `head`, has all that it wants. Windows reports that as EINVAL.
        if not (isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)):
            return f"cannot write to standard output: {error.strerror}"
    return None
