"""Telling the user's lines of a traceback from ours and from those of libraries."""

import ast
import functools
import importlib.util
import inspect
import linecache
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FrameType
from typing import Any

from auditor.model.errors import InputError
from auditor.model.installed import own_entries
from auditor.model.witness import Location

MADE_AT = "__made_at__"


def _folder(group: str) -> str:
    """Where the built-in plugins of an entry-point group lie. They are not imported."""
    found = importlib.util.find_spec(own_entries(group)[0].module.partition(".")[0])
    assert found and found.origin
    return os.path.dirname(found.origin) + os.sep


# A built-in mechanism is audited like a user's, so a fault in it is blamed on its own line.
_BUILT_IN = _folder("auditor.mechanisms")
_CORE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_OURS = (_CORE, _folder("auditor.reports"), _folder("auditor.specs"), _BUILT_IN)
_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
# On Windows `site` also lists the root of the environment, which may be the user's own project.
_LIBRARIES = (*(os.path.normcase(each + os.sep) for each in _INSTALLED if each != sys.prefix), "<frozen")


def is_ours(file: str) -> bool:
    return file.startswith(_OURS) and not file.startswith(_BUILT_IN)


def is_library(file: str) -> bool:
    return os.path.normcase(file).startswith(_LIBRARIES)


def is_users(file: str | None) -> bool:
    """Whether this is a Python source file that is neither installed nor part of the auditor."""
    return isinstance(file, str) and file.endswith(".py") and not (file.startswith(_OURS) or is_library(file))


@functools.lru_cache(maxsize=1024)
def _imports_in(text: bytes) -> list[ast.Import | ast.ImportFrom]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Import | ast.ImportFrom)]


def imports_of(source: Path) -> list[ast.Import | ast.ImportFrom]:
    """The import statements of a file, inside its functions too. It has none if it cannot be parsed."""
    try:
        return _imports_in(source.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        return []


def short_path(path: Path) -> Path:
    """The path relative to the working folder, where it lies inside it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def location(file: str, line: int) -> Location:
    return Location(str(short_path(Path(file))), line, linecache.getline(file, line).strip())


def stand_for(wrapper: Callable[..., Any], caller: FrameType, wrapped: Callable[..., Any]) -> None:
    """Let reports name a line of the user's for a function of ours: the one that asked for it, if any did."""
    place = caller.f_code.co_filename, caller.f_lineno
    vars(wrapper)[MADE_AT] = first_line(inspect.unwrap(wrapped)) if is_ours(place[0]) else place


def first_line(function: object) -> tuple[str, int]:
    """The line to name for a function as a whole. The file is "" if it has none."""
    code = getattr(function, "__code__", None)
    return getattr(function, MADE_AT, (code.co_filename, code.co_firstlineno) if code else ("", 0))


def user_line(frames: Iterable[tuple[str, int]]) -> Location | None:
    """The innermost line that the user wrote, from (file, line) pairs that run outermost first."""
    foreign = [frame for frame in frames if not is_ours(frame[0]) and not frame[0].startswith("<frozen")]
    # A plugin that was installed as a package lies among the libraries, and is the first frame there.
    chosen = [frame for frame in foreign if not is_library(frame[0])][-1:] or foreign[:1]
    return location(*chosen[0]) if chosen else None


def raised_at(error: BaseException) -> Location | None:
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return location(error.filename, error.lineno)
    frames = ((frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__))
    # Nobody wrote the `__init__` of a dataclass, and it has no file.
    return user_line(
        (code.co_filename, line)
        for code, line in frames
        if (code.co_filename, code.co_name) != ("<string>", "__init__")
    )


def describe(error: BaseException) -> str:
    """An exception on one line."""
    if isinstance(error, InputError):
        return str(error)
    try:
        text = str(error.msg if isinstance(error, SyntaxError) else error)
    except Exception:
        text = ""
    text = " ".join(text.split())
    return type(error).__name__ + (f": {text[:300]}" if text else "")


def blame(error: BaseException) -> str:
    """An exception and the user's line that led to it."""
    where = raised_at(error)
    return describe(error) + (f"\n  {where}: {where.code}".rstrip(": ") if where else "")
