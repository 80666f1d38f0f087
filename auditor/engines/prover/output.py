"""Telling text that is only printed or logged, and so cannot steer a mechanism, from any other."""

import ast
import dis
import functools
import linecache
import logging
import sys
from types import CodeType, FrameType
from typing import Any

from auditor.plugins.trust.library import LOGGING

_FORMATS = ("FORMAT_VALUE", "FORMAT_SIMPLE", "FORMAT_WITH_SPEC", "CONVERT_VALUE")


def quiet_print(*values: object, **options: Any) -> None:
    """Stands in for `print` in a traced call. The plain call beside it does the printing."""
    if any(options.get("file") is stream for stream in (None, sys.stdout, sys.stderr)):
        _show(values)
    else:
        print(*values, **options)


def _show(values: tuple[object, ...]) -> None:
    for value in values:
        str(value)  # A user's __str__ may take decisions, or raise.


def is_only_shown(frame: FrameType) -> bool:
    """Whether the text that `frame` is making goes straight to `print` or to a logger."""
    if frame.f_code is _show.__code__ or frame.f_globals is vars(logging):
        return True
    callee = _receiver(frame.f_code, frame.f_lasti)
    name, _, method = callee.partition(".")
    if not callee or name in frame.f_locals:
        return False
    target = frame.f_globals.get(name)
    if method:
        return method in LOGGING and (target is logging or type(target) is logging.Logger)
    return target is quiet_print


@functools.cache
def _receiver(code: CodeType, offset: int) -> str:
    """The function that gets the f-string being built, if all f-strings on that line go straight to it."""
    step = next((each for each in dis.get_instructions(code) if each.offset == offset), None)
    line = step.positions.lineno if step and step.positions and step.opname in _FORMATS else None
    try:
        nodes = list(ast.walk(ast.parse("".join(linecache.getlines(code.co_filename))))) if line else []
    except (SyntaxError, ValueError):
        return ""
    receivers = {
        argument: ast.unparse(node.func)
        for node in nodes
        if isinstance(node, ast.Call) and all(_is_harmless(keyword) for keyword in node.keywords)
        for argument in node.args
    }
    specs = {node.format_spec for node in nodes if isinstance(node, ast.FormattedValue)}
    texts: list[ast.expr] = [node for node in nodes if isinstance(node, ast.JoinedStr)]
    texts = [node for node in texts if node not in specs]
    # Python compiles "%s" % (x,) as it does an f-string.
    texts += [node for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.right, ast.Tuple)]
    found = {
        receivers.get(node, "") for node in texts if node.lineno <= (line or 0) <= (node.end_lineno or 0)
    }
    return found.pop() if len(found) == 1 else ""


def _is_harmless(keyword: ast.keyword) -> bool:
    standard = ast.unparse(keyword.value) in ("sys.stdout", "sys.stderr")
    return keyword.arg in ("sep", "end", "flush") or (keyword.arg == "file" and standard)
