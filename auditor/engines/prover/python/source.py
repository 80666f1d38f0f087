"""Finding the syntax tree of a function, and making sure that it is the code that runs."""

import __future__

import ast
import contextlib
import linecache
import warnings
from collections.abc import Iterator
from functools import cache
from types import CodeType

Definition = ast.FunctionDef | ast.Lambda


@cache
def definition_of(code: CodeType, file: str) -> Definition | None:
    """The definition that compiles to exactly this code, if its source is at hand."""
    text = "".join(linecache.getlines(file))
    flags = code.co_flags & __future__.annotations.compiler_flag
    with contextlib.suppress(SyntaxError, ValueError):
        module = _parsed(text)
        for statement in module.body:
            if _first_line(statement) <= code.co_firstlineno <= (statement.end_lineno or 0):
                # A notebook compiles each statement of a cell by itself, which gives other bytecode.
                whole_then_alone = (
                    _compiled(text, flags, place) for place in (None, module.body.index(statement))
                )
                if any(code in blocks for blocks in whole_then_alone) and (
                    found := _node_for(code, statement)
                ):
                    return found
    return None


@cache
def _parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


@cache
def _compiled(text: str, flags: int, statement: int | None) -> set[CodeType]:
    module = _parsed(text) if statement is None else ast.Module([_parsed(text).body[statement]], [])
    with warnings.catch_warnings(action="ignore"):
        return set(_blocks(compile(module, "<source>", "exec", flags, dont_inherit=True)))


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _node_for(code: CodeType, statement: ast.stmt) -> Definition | None:
    nodes = [
        node
        for node in ast.walk(statement)
        if isinstance(node, Definition)
        and _first_line(node) == code.co_firstlineno
        and getattr(node, "name", "<lambda>") == code.co_name
    ]
    if len(nodes) < 2:
        return nodes[0] if nodes else None
    # Of several lambdas on one line, it is the innermost whose body holds every instruction.
    spans = [((line, column), (end_line, end)) for line, end_line, column, end in code.co_positions() if end]
    lambdas = [
        node
        for node in nodes
        if isinstance(node, ast.Lambda)
        and spans
        and all(
            (node.body.lineno, node.body.col_offset) <= start
            and end <= (node.body.end_lineno, node.body.end_col_offset)
            for start, end in spans
        )
    ]
    return max(lambdas, key=lambda node: node.col_offset, default=None)


@cache
def own_nodes(definition: ast.AST) -> list[ast.AST]:
    """The nodes of a function or class, less inner bodies and the targets of comprehensions."""
    found: list[ast.AST] = []
    body = definition.body  # type: ignore[attr-defined]
    waiting: list[ast.AST] = list(body) if isinstance(body, list) else [body]
    while waiting:
        found.append(node := waiting.pop())
        inner = getattr(node, "body", []) if isinstance(node, Definition | ast.ClassDef) else []
        hidden = [
            *(inner if isinstance(inner, list) else [inner]),
            *([node.target] if isinstance(node, ast.comprehension) else []),
        ]
        waiting += [child for child in ast.iter_child_nodes(node) if child not in hidden]
    return found


@cache
def local_names(definition: ast.AST) -> frozenset[str]:
    names: set[str | None] = set()
    for node in own_nodes(definition):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()):
                names.add(name)
            case ast.alias(name, asname):
                names.add(asname or name.partition(".")[0])
            case ast.FunctionDef() | ast.ClassDef() | ast.ExceptHandler() | ast.MatchAs() | ast.MatchStar():
                names.add(node.name)
    outer = {
        name
        for node in own_nodes(definition)
        if isinstance(node, ast.Nonlocal | ast.Global)
        for name in node.names
    }
    return frozenset(name for name in names - outer if name)


@cache
def names_in(call: ast.Call) -> tuple[str, ...] | None:
    """The names that a call uses, if it holds a comprehension or a lambda and only computes a value."""
    nodes = list(ast.walk(call))
    names = tuple(dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name)))
    words = [*names, *(node.attr for node in nodes if isinstance(node, ast.Attribute))]
    if any(isinstance(node, ast.NamedExpr | ast.Yield | ast.YieldFrom) for node in nodes):
        return None
    loops = any(isinstance(node, ast.comprehension | ast.Lambda) for node in nodes)
    return names if loops and not any(word.startswith("__") or word == "super" for word in words) else None


@cache
def compiled_call(call: ast.Call, parameters: tuple[str, ...], file: str) -> CodeType:
    """The code of a function of some parameters that makes the call."""
    function = ast.parse(f"lambda {', '.join(parameters)}: 0", mode="eval")
    function.body.body = call  # type: ignore[attr-defined]
    return next(each for each in compile(function, file, "eval").co_consts if isinstance(each, CodeType))


@cache
def is_generator(definition: ast.AST) -> bool:
    return any(isinstance(node, ast.Yield | ast.YieldFrom) for node in own_nodes(definition))
