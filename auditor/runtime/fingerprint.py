"""A digest of a plugin's code and data, so that a checkpoint is never resumed with other code."""

import contextlib
import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mechanisms.plugin import Mechanism
from specs.usercode import is_users


def fingerprint(function: object) -> str:
    """A digest of the function's source file and of all the user's code and data that it can reach.

    Installed libraries count by name and version. Data files that it reads while running do not count.
    """
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, object]] = {}
    stack: list[object] = [function]
    while stack:
        value = stack.pop()
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            digest.update(_atom(value))
        elif id(value) in seen:
            digest.update(b"@%d;" % seen[id(value)][0])
        else:
            if not isinstance(
                value, tuple | frozenset
            ):  # Whether equal tuples are one object is an accident.
                seen[id(value)] = len(seen), value
            parts = list(_parts(value, package))
            digest.update(f"{type(value).__qualname__}:{len(parts)};".encode())
            stack += parts
    return digest.hexdigest()


def _atom(value: object) -> bytes:
    text = hex(value) if type(value) is int else ascii(value)
    return f"{len(text)}:{text}".encode()


def _parts(value: Any, package: str) -> Iterable[object]:
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, FunctionType):
        return _function_parts(value, package)
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        if _is_followed(value.__name__, package):
            return _source(file), _public(vars(value))
        return value.__name__, str(vars(value).get("__version__"))
    if isinstance(value, type):
        followed = _is_followed(value.__module__, package)
        return value.__qualname__, *((value.__bases__, dict(vars(value))) if followed else ())
    if type(value) in (list, tuple):
        return tuple(value)
    if type(value) in (set, frozenset):
        return sorted(map(fingerprint, value))
    if type(value) is dict:
        return [part for item in value.items() for part in item]
    if isinstance(value, property):
        return value.fget, value.fset
    if wrapped := inspect.getattr_static(value, "__wrapped__", None) and value.__wrapped__:
        # Of a `Mechanism`, only the rule decides the answers.
        own = {} if isinstance(value, Mechanism) else _public(getattr(value, "__dict__", {}))
        return wrapped, own
    with contextlib.suppress(Exception):
        recipe = value.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in (*recipe, type(value))]
    return (type(value),)


def _function_parts(function: FunctionType, package: str) -> Iterator[object]:
    yield from (function.__qualname__, _public(vars(function)))
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            yield cell.cell_contents
    if not _is_followed(function.__module__, package):
        return
    code = function.__code__
    yield from (code, _source(code.co_filename), function.__defaults__, function.__kwdefaults__)
    for name in sorted(set(_names(code))):
        if name in function.__globals__ and not name.startswith("__"):
            yield name, function.__globals__[name]
        elif name.isidentifier():
            # It may name a module that is imported inside the function.
            with contextlib.suppress(ImportError, ValueError):
                found = importlib.util.find_spec(name)
                if found and is_users(found.origin):
                    folders = found.submodule_search_locations or ()
                    files = [str(file) for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
                    yield [_source(file) for file in (found.origin, *files)]


def _names(code: CodeType) -> Iterator[str]:
    yield from (name.partition(".")[0] for name in code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_followed(module: str | None, package: str) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return (module or "").partition(".")[0] in (package, "__main__") or is_users(file)


def _public(namespace: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in namespace.items() if not name.startswith("__")}


def _source(file: str | None) -> bytes:
    path = Path(file or "")
    return hashlib.sha256(path.read_bytes()).digest() if path.is_file() else b""
