"""Finding the syntax tree that a function was compiled from."""

import ast
import functools
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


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


def blocks(code: CodeType) -> Iterator[CodeType]:
    """A block of code and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from blocks(constant)


def name_of(node: Definition) -> str:
    return "<lambda>" if isinstance(node, ast.Lambda) else node.name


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
