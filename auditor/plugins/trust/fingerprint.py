"""A digest of a plugin's code and data, so that a checkpoint is never resumed with other code."""

import ast
import contextlib
import gc
import hashlib
import importlib.util
import inspect
import re
import sys
from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.usercode import is_ours, is_users
from auditor.plugins.trust import library, released
from auditor.plugins.trust.source import tree_of
from auditor.plugins.trust.survey import Survey

_OURS = "<ours>"


def fingerprint(function: object) -> str:
    """A digest of the function's source file and of all the user's code and data that it can reach.

    A built-in mechanism counts by its name, and a library by its name and version. Data that was read at
    import is in the constants. Code that reads a file when called is not trusted in the first place.

    Stored checkpoints hold these digests. So whatever is added to one must be added only where the
    digest would otherwise miss something: then a checkpoint resumes exactly if it is known to be current.
    """
    if name := library.built_in_name(function):
        return f"built-in {name}"
    digest = _digest(function)
    late = [_digest(each) for each in _left_out(Survey(function))]
    return _digest([digest, *late]) if late else digest


def released_fingerprints(function: object) -> list[str]:
    """The other fingerprints that a stored checkpoint of this very function may hold."""
    return [digest for digest, name in released.BUILT_IN.items() if name == library.built_in_name(function)]


def _left_out(survey: Survey) -> Iterator[object]:
    """What `_digest` does not see, where the source files that it does see do not spell it out."""
    for module in survey.imported:
        file = getattr(module, "__file__", None)
        if is_users(file) and not _stands_alone(str(file)):
            yield from ((name, each) for name, each in _public(vars(module)).items() if survey.uses(name))
    if patterns := [each.pattern for each in survey.seen.values() if isinstance(each, re.Pattern)]:
        trees = filter(None, {tree_of(each.__code__.co_filename) for each in survey.functions})
        written = {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}
        yield from (each for each in patterns if each not in written)


def _stands_alone(file: str) -> bool:
    """Whether a module reads no file, and imports nothing but pure parts of the standard library."""
    tree = tree_of(file)
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
            if not all(library.is_transparent_module(name or "") for name in names):
                return False
        elif isinstance(node, ast.Name) and node.id == "open":
            return False
    return tree is not None


def _digest(function: object) -> str:
    # The rest of the plugin's own package counts as the user's, even where it is installed.
    home = str(getattr(function, "__module__", ""))
    package = (
        _OURS if is_ours(getattr(sys.modules.get(home), "__file__", None) or "") else home.partition(".")[0]
    )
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
        return sorted(map(_digest, value))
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
    if isinstance(value, MappingProxyType | KeysView | ValuesView | ItemsView) and value:
        return type(value), list(value.items() if isinstance(value, Mapping) else value)
    if type(value).__name__ == "KeyWrapper":  # What `functools.cmp_to_key` makes.
        return type(value), *gc.get_referents(value)
    return (type(value),)


def _function_parts(function: FunctionType, package: str) -> Iterator[object]:
    if name := library.built_in_name(function):
        yield from (name.replace("-", "_"), {})
        return
    yield from (function.__qualname__, _public(vars(function)))
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            yield cell.cell_contents
    code, namespace = function.__code__, function.__globals__
    if package == _OURS and is_ours(code.co_filename) and (former := released.code_of(code)):
        code, source, namespace = former
    elif _is_followed(function.__module__, package):
        source = _source(code.co_filename)
    else:
        return
    yield from (code, source, function.__defaults__, function.__kwdefaults__)
    for name in sorted(set(_names(code))):
        if name in namespace and not _is_special(name):
            yield name, namespace[name]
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
    return {name: value for name, value in namespace.items() if not _is_special(name)}


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _source(file: str | None) -> bytes:
    path = Path(file or "")
    return hashlib.sha256(path.read_bytes()).digest() if path.is_file() else b""
