"""Questions about a syntax tree or some compiled code, which are asked once for each."""

import ast
import dis
import itertools
from functools import cache
from types import CodeType

from auditor.model.usercode import is_library, is_ours

Definition = ast.FunctionDef | ast.Lambda


@cache
def own_nodes(definition: ast.AST) -> list[ast.AST]:
    """The nodes of a function or class, less inner bodies and the targets of comprehensions."""
    found: list[ast.AST] = []
    body = definition.body  # type: ignore[attr-defined]
    waiting: list[ast.AST] = list(body) if isinstance(body, list) else [body]
    while waiting:
        found.append(node := waiting.pop())
        inner = getattr(node, "body", []) if isinstance(node, Definition | ast.ClassDef) else []
        hidden = (
            [node.target]
            if isinstance(node, ast.comprehension)
            else inner
            if isinstance(inner, list)
            else [inner]
        )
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
    outer = (node.names for node in own_nodes(definition) if isinstance(node, ast.Nonlocal | ast.Global))
    return frozenset(name for name in names.difference(*outer) if name)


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


@cache
def has_global(definition: ast.AST) -> bool:
    """It holds for the whole function, whether or not the statement is reached."""
    return any(isinstance(node, ast.Global) for node in own_nodes(definition))


@cache
def tests_identity(code: CodeType) -> bool:
    """Whether some code of the user's has an `is` with something other than a constant such as None."""
    file = code.co_filename  # A notebook's cell has no .py file, and counts too.
    is_known = file.startswith(("<string>", "<frozen")) or is_library(file) or is_ours(file)
    pairs = () if is_known else itertools.pairwise(dis.get_instructions(code))
    return any(b.opname == "IS_OP" and (b.is_jump_target or "CONST" not in a.opname) for a, b in pairs)
