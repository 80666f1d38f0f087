"""Finding the syntax tree that a function was compiled from."""

import __future__

import ast
import functools
import importlib.util
import linecache
import sys
import warnings
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
MISSING: Any = object()
"""What a name stands for when that is not known before the call."""


def tree_of(file: str) -> ast.Module | None:
    """A source file or a notebook's cell, as it is now."""
    parsed = _read(file)
    return parsed[0] if parsed else None


def definitions(function: FunctionType) -> list[Definition]:
    """Its definition, or every lambda on its line. Empty if the source is gone or has been edited."""
    code = function.__code__
    parsed = _read(code.co_filename)
    rewritten = any("@pytest_ar" in each.co_names for each in blocks(code))
    if not parsed or not (rewritten or _outline(code) in parsed[1]):
        return []
    return parsed[2].get((code.co_name, code.co_firstlineno), [])


def exact_definition(function: FunctionType) -> ast.FunctionDef | ast.Lambda | None:
    """The one definition that compiles to exactly its code. The prover can do with no less."""
    code, tree = function.__code__, tree_of(function.__code__.co_filename)
    nodes = [node for node in definitions(function) if isinstance(node, ast.FunctionDef | ast.Lambda)]
    if not (tree and nodes):
        return None
    # A notebook compiles each statement of a cell by itself, which gives other bytecode.
    alone = (each for each in tree.body if each.lineno <= nodes[0].lineno <= (each.end_lineno or 0))
    flags = code.co_flags & __future__.annotations.compiler_flag
    if not any(code in _compiled(part, flags) for part in (tree, *alone)):
        return None
    # Of several lambdas on one line, it is the innermost whose body holds every instruction.
    spans = [((line, column), (last, end)) for line, last, column, end in code.co_positions() if end]

    def holds_all(body: Any) -> bool:
        first, last = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
        return bool(spans) and all(first <= start and end <= last for start, end in spans)

    fitting = [x for x in nodes if len(nodes) == 1 or (isinstance(x, ast.Lambda) and holds_all(x.body))]
    return max(fitting, key=lambda node: node.col_offset, default=None)


@functools.lru_cache(maxsize=256)
def _compiled(part: ast.Module | ast.stmt, flags: int) -> set[CodeType]:
    module = part if isinstance(part, ast.Module) else ast.Module([part], [])
    with warnings.catch_warnings(action="ignore"):
        return set(blocks(compile(module, "<plugin>", "exec", flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, True)))


def blocks(code: CodeType) -> Iterator[CodeType]:
    """A block of code and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from blocks(constant)


def name_of(node: ast.AST | None) -> str:
    """The name of a variable, an attribute or a definition. Other nodes have none."""
    written = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "name", None)
    return str(written or ("<lambda>" if isinstance(node, ast.Lambda) else ""))


def imported_by(node: ast.AST, package: str | None) -> dict[str, Any]:
    """The names that an import binds, with their objects if the module has been loaded."""
    if isinstance(node, ast.Import):
        names = {each.asname or each.name.partition(".")[0]: each for each in node.names}
        return {k: sys.modules.get(each.name if each.asname else k, MISSING) for k, each in names.items()}
    if not isinstance(node, ast.ImportFrom):
        return {}
    members = getattr(source_module(node, package), "__dict__", {})
    if node.names[0].name == "*":
        return {key: value for key, value in members.items() if not key.startswith("_")}
    return {each.asname or each.name: members.get(each.name, MISSING) for each in node.names}


def source_module(node: ast.ImportFrom, package: str | None) -> ModuleType | None:
    if node.level and not package:
        return None
    return sys.modules.get(importlib.util.resolve_name("." * node.level + (node.module or ""), package))


_Parsed = tuple[ast.Module, set[object], dict[tuple[str, int], list[Definition]]]


def _read(file: str) -> _Parsed | None:
    linecache.checkcache(file)
    text = "".join(linecache.getlines(file))
    return _parse(text) if text else None


@functools.lru_cache(maxsize=64)
def _parse(text: str) -> _Parsed | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            code = compile(tree, "<plugin>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except (SyntaxError, ValueError):
        return None
    found: dict[tuple[str, int], list[Definition]] = {}
    for node in ast.walk(tree):
        if isinstance(node, Definition):
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            found.setdefault((name_of(node), first), []).append(node)
    return tree, set(map(_outline, blocks(code))), found


def _outline(code: CodeType) -> object:
    """Enough to notice an edit. The bytecode itself varies with how a notebook compiles a cell."""
    return code.co_firstlineno, tuple((each.co_names, each.co_varnames) for each in blocks(code))
