"""Writing the user's files so that a crash never leaves half of one."""

import os
import stat
import uuid
from collections.abc import Iterable
from pathlib import Path

from specs.errors import InputError


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file in one step, creating its folder if need be."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device cannot be replaced, and a folder is an error.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def check_writable(path: Path | None) -> None:
    """Refuse, before a long run, a file that could not be written after it."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"cannot write {str(path)!r}: it is a folder")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"cannot write {str(path)!r}: {str(nearest)!r} is not a writable place")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Like `check_writable`, and refuse an output that would replace an input or another output."""
    taken = {path.resolve(): "an input" for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        check_writable(path)
        if (place := path.resolve()) in taken:
            raise InputError(f"cannot write {str(path)!r}: that would overwrite {taken[place]}")
        taken[place] = "another output"


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
