"""Catching `~` on a Python bool while a spec is stated.

`~True` is -2 and `~False` is -1. A formula refuses either as a condition, but `if ~(1 in menu)` and
`terms.n * ~(1 in menu)` leave no trace in the formula, so the operation itself has to be seen.
"""

import contextlib
import dis
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FrameType
from typing import Any

from auditor.model.errors import InputError
from auditor.model.usercode import is_library, is_ours

ADVICE = "`~` on a Python bool gives -1 or -2: write `not x`, or `j not in menu`"


@contextlib.contextmanager
def refusing_inverted_bools(statement: object) -> Iterator[None]:
    """Raise `InputError` where the statement, or the user's code that it calls, inverts a bool."""
    home = getattr(getattr(statement, "__code__", None), "co_filename", "")
    if is_ours(home):
        yield
    elif sys.version_info >= (3, 12):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Bitwise inversion", DeprecationWarning)
            try:
                yield
            except DeprecationWarning as warning:
                raise InputError(ADVICE).with_traceback(warning.__traceback__) from None
    else:
        previous = sys.gettrace()
        sys.settrace(_Watcher(home).on_call)
        try:
            yield
        finally:
            sys.settrace(previous)


class _Watcher:
    """Python 3.11 gives no warning. There, `~` on a term calls `__invert__`, and `~` on a bool does not."""

    def __init__(self, home: str) -> None:
        self._home = home
        self._inverting = False

    def on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._inverting = False
        file = frame.f_code.co_filename
        if (file != self._home and (is_ours(file) or is_library(file))) or not _inversions(frame.f_code):
            return None
        frame.f_trace_opcodes = True
        return self._on_step

    def _on_step(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self._inverting and event == "opcode":
            raise InputError(ADVICE)
        if event == "exception":
            self._inverting = False
        elif event == "opcode" and (operand := _inversions(frame.f_code).get(frame.f_lasti)):
            self._inverting = _may_be_bool(operand, frame)
        return self._on_step


@lru_cache(maxsize=256)
def _inversions(code: CodeType) -> dict[int, dis.Instruction]:
    """For the offset of each `~`, the instruction before it, which computes its operand."""
    steps = pairwise(dis.get_instructions(code))
    return {step.offset: before for before, step in steps if step.opname == "UNARY_INVERT"}


def _may_be_bool(operand: dis.Instruction, frame: FrameType) -> bool:
    """A tracer cannot see the stack. This spares the usual uses of `~` on integers: `~j` and `~(1 << j)`."""
    if operand.opname in ("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL"):
        return isinstance(frame.f_locals.get(operand.argval, frame.f_globals.get(operand.argval)), bool)
    return operand.opname != "BINARY_OP" or operand.argrepr in ("&", "|", "^")
