"""The gate for outputs: no run may replace a file that it reads or imports.

    with protecting_inputs(report, page, emit_smt2=folder):
        ...

Nobody lists a run's inputs. The gate notes which of the outputs exist already, since only those can
be lost, and an audit hook tells it when one of them is opened or run. Files are compared by device
and inode, so every link and every spelling counts. `check` raises the refusal. It is called before
any work goes to another process, and before any file is written.
"""

import ast
import contextlib
import functools
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, ParamSpec, TypeVar

from auditor.model.errors import InputError
from auditor.model.usercode import imports_of, is_library, is_users, short_path

P = ParamSpec("P")
T = TypeVar("T")
PathLike = str | os.PathLike[str]
Identity = tuple[int, int | str]

FOLDER_FILES = {"emit_smt2": ("*.smt2",), "checkpoint": ("checkpoint.json", "shard-*.json")}
"""The options that name a folder, and the names that a run writes in it."""


class WouldOverwrite(InputError):
    """An output has turned out to be an input."""


@dataclass(eq=False)
class _Gate:
    places: dict[Path, Path] = field(default_factory=dict)
    """Where each output file lay when the run began."""
    at_risk: dict[Identity, Path] = field(default_factory=dict)
    resumed: set[str] = field(default_factory=set)
    """The files of a checkpoint, which the run is meant both to read and to write."""
    sources: set[str] = field(default_factory=set)
    refusal: str = ""


_gates: list[_Gate] = []
"""Those of every thread. A read counts whichever thread makes it, since a plugin may start its own."""
_own_gates: ContextVar[tuple[_Gate, ...]] = ContextVar("gates", default=())
"""Those of this run. Only they can refuse it."""

report_read: Callable[[str], None] | None = None
"""Set in a sandbox's process, to tell the parent at once. The process may be killed a moment later."""


@contextlib.contextmanager
def protecting_inputs(*files: PathLike | None, **folders: PathLike | None) -> Iterator[None]:
    """Refuse outputs that cannot be written, that coincide, or that the enclosed run reads.

    `folders` are named as in `FOLDER_FILES`.
    """
    gate = _Gate()
    for path in (Path(each) for each in files if each is not None):
        _check_writable(path)
        if (place := _real(path)) in gate.places.values():
            raise _refusal(path, "another output")
        gate.places[path] = place
    outputs = list(gate.places)
    for option, folder in ((key, Path(each)) for key, each in folders.items() if each is not None):
        outputs += _folder_files(gate, option, folder)
    gate.at_risk = {identity: path for path in outputs if (identity := _identity(_real(path)))}
    with _applying(gate):
        yield


def protecting(*file_options: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Send the outputs of a library function through the gate: these keywords, and any folders."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def protected(*arguments: P.args, **options: P.kwargs) -> T:
            given: dict[str, Any] = options
            folders = {name: given.get(name) for name in FOLDER_FILES}
            with protecting_inputs(*map(given.get, file_options), **folders):
                return function(*arguments, **options)

        return protected

    return decorate


class AtRisk(NamedTuple):
    """What a worker in another process must know of the run's gates."""

    files: list[str]
    """The existing files that the run would replace."""
    resumed: set[str]


def at_risk() -> AtRisk:
    gates = _own_gates.get()
    files = [str(gate.places.get(path) or _real(path)) for gate in gates for path in gate.at_risk.values()]
    return AtRisk(files, {file for gate in gates for file in gate.resumed})


def watching_for(outputs: AtRisk) -> contextlib.AbstractContextManager[None]:
    """The gate on a worker, which may share a file system with the run."""
    files = {found: Path(path) for path in outputs.files if (found := _identity(path))}
    return _applying(_Gate(at_risk=files, resumed=outputs.resumed))


def note_read(file: Any) -> None:
    """Record that the run reads this file."""
    gates = [gate for gate in tuple(_gates) if gate.at_risk]
    if not gates or (identity := _identity(file)) is None:
        return
    for gate in gates:
        if identity not in gate.at_risk or gate.refusal:
            continue
        path = gate.at_risk[identity]
        read = os.path.abspath(path if isinstance(file, int) else os.fsdecode(file))
        if read not in gate.resumed:
            name = str(short_path(Path(read)))
            gate.refusal = str(_refusal(path, f"an input of this run, {name!r}"))
            if report_read:
                report_read(read)


def check() -> None:
    """Raise `WouldOverwrite` if an output is among the files that the run has read or can import."""
    for gate in _own_gates.get():
        if gate.at_risk:
            # These count even if they were imported before the run began.
            modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType]
            waiting = [file for each in modules if isinstance(file := vars(each).get("__file__"), str)]
            while waiting:
                if (file := waiting.pop()) not in gate.sources:
                    gate.sources.add(file)
                    note_read(file)
                    waiting += _importable_from(Path(file)) if is_users(file) else ()
        if gate.refusal:
            raise WouldOverwrite(gate.refusal)


def place_of(path: Path) -> Path:
    """The file that an output names, even if a plugin has since changed the working folder."""
    return next((gate.places[path] for gate in _own_gates.get() if path in gate.places), None) or _real(path)


@contextlib.contextmanager
def _applying(gate: _Gate) -> Iterator[None]:
    if gate.at_risk:
        _install_hook()
    _gates.append(gate)
    token = _own_gates.set((*_own_gates.get(), gate))
    try:
        yield
        check()
    finally:
        _own_gates.reset(token)
        _gates.remove(gate)


@functools.cache
def _install_hook() -> None:
    """A hook cannot be removed and slows Python a little, so it waits until a file is at risk."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            if not arguments[2] & os.O_WRONLY:
                note_read(arguments[0])
        elif event == "exec":  # A module with cached bytecode runs without its source being opened.
            note_read(getattr(arguments[0], "co_filename", None))
        elif event in ("sqlite3.connect", "ctypes.dlopen"):  # These open their file in C.
            note_read(arguments[0])

    sys.addaudithook(hook)


def _importable_from(source: Path) -> Iterator[str]:
    """The user's files that the import statements of a file name, even those that have not run yet."""
    roots = [source.parent, *(Path(each) for each in sys.path if not is_library(os.path.join(each, "")))]
    for node in imports_of(source):
        package, level = (node.module or "", node.level) if isinstance(node, ast.ImportFrom) else ("", 0)
        for alias in node.names:
            for below in map(str, source.parents[level - 1 : level] if level else roots):
                for part in filter(None, f"{package}.{alias.name}".split(".")):
                    below = os.path.join(below, part)
                    candidates = (f"{below}.py", os.path.join(below, "__init__.py"))
                    yield from (os.path.abspath(each) for each in candidates if os.path.isfile(each))


def _folder_files(gate: _Gate, option: str, folder: Path) -> list[Path]:
    """The files in an output folder that the run may replace. A comparison writes in subfolders."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{option} must be a folder, and {str(folder)!r} is a file, not a writable place")
    names = FOLDER_FILES[option]
    for path, place in gate.places.items():
        inside = place.is_relative_to(_real(folder)) and any(map(place.match, names))
        if inside or _real(folder).is_relative_to(place):
            raise _refusal(path, "another output")
    found = [path for name in names for below in ("", "mechanism-*/") for path in folder.glob(below + name)]
    if option == "checkpoint":
        gate.resumed.update(map(os.path.abspath, found))
    else:
        _check_writable(folder / "query.smt2")
    return found


def _check_writable(path: Path) -> None:
    """Refuse, before a long run, a file that could not be written after it."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {str(path)!r}: it is a folder")
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"cannot write {str(path)!r}: {str(nearest)!r} is not a writable place")


def _identity(file: Any) -> Identity | None:
    """None for anything but a regular file: writing to a pipe or a device loses nothing."""
    try:
        status = os.stat(file)
    except (OSError, TypeError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    # Some network drives on Windows give every file the inode 0. There the path has to do.
    return status.st_dev, status.st_ino or (file if isinstance(file, int) else _canonical(file))


def _canonical(file: Any) -> str:
    return os.path.normcase(os.path.realpath(os.fsdecode(file)))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _refusal(path: Path, victim: str) -> InputError:
    return InputError(f"cannot write {str(path)!r}: that would overwrite {victim}")
