"""The files that a plugin imports from its own folder.

A process has one module of each name. So where two plugins each have a helper of one name, as two versions of
a project do, the second would silently get the first one's, and every verdict would be about other code.
"""

import ast
import importlib.util
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from auditor.model.errors import InputError
from auditor.model.usercode import imports_of, is_users, short_path


def check_neighbours(plugin: Path) -> None:
    """Refuse a plugin if one of its imports would give a user's other code than what lies beside it."""
    files, seen = [plugin], set[str]()
    for name in (name for file in files for name in _imported_names(file) if name not in seen):
        seen.add(name)
        own = _sources(PathFinder.find_spec(name, [str(plugin.parent)]))
        try:
            used = _sources(importlib.util.find_spec(name)) if own else []
            if not (used and is_users(str(used[0]))):
                continue
            files += own
            differs = own != used and _contents(own) != _contents(used)
        except (ImportError, ValueError, OSError):
            continue  # Running the file will say what is wrong.
        if differs:
            raise InputError(
                f"cannot load {short_path(plugin)}: `import {name}` would give {short_path(used[0])}, which "
                f"differs from {short_path(own[0])}. Rename one of the two, or audit the plugins in separate "
                "processes"
            )


def _imported_names(file: Path) -> Iterator[str]:
    """The top-level names of a file's absolute imports."""
    for node in imports_of(file):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif node.module and not node.level:
            yield node.module.partition(".")[0]


def _contents(files: list[Path]) -> list[tuple[str, bytes]]:
    return [(file.name, file.read_bytes()) for file in files]


def _sources(spec: ModuleSpec | None) -> list[Path]:
    if folder := next(iter((spec and spec.submodule_search_locations) or ()), None):
        return sorted(Path(folder).rglob("*.py"))
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []
