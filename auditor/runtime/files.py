"""Writing the user's files so that a crash never leaves half of one."""

import os
import stat
import uuid
from pathlib import Path

from auditor.model.errors import InputError
from auditor.runtime import overwriting


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file in one step, creating its folder if need be."""
    overwriting.check()
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device cannot be replaced, and a folder is an error.
        else:
            _replace(overwriting.place_of(path), data)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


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
