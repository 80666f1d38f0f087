"""What the prover cannot follow, it may forget.

A statement that is declined need not end a proof, if the user takes it on trust to return. The translation
starts again and skips it. Whatever it may assign becomes opaque, and any object that it may change is
retired, so that a statement which uses that is forgotten in turn. This is sound whatever the statement does,
since the gate of trust has shown that the code changes nothing that it cannot reach from its own variables.
"""

import ast
from functools import cache

from ..machine.control import Fault, Trouble
from ..machine.run import Run
from ..operations import containers, copies, weights
from ..values.kinds import Copy, Modelled, Mutable, Stream, Super, Value, View
from ..values.markers import LOST, OPAQUE
from ..values.questions import is_function
from .variables import Variables

_READERS = frozenset(["all", "any", "len", "list", "max", "min", "next", "set", "sorted", "sum", "tuple"])
"""Built-in functions that change no argument, and keep neither it nor a function after they return."""
_JUMPS = (ast.Return, ast.Yield, ast.YieldFrom)
_OTHER_BINDINGS = (
    ast.FunctionDef,
    ast.ClassDef,
    ast.Nonlocal,
    ast.Global,
    ast.alias,
    ast.Match,
    ast.Try,
    ast.Del,
)


class StartAgain(BaseException):
    """Ends a run, once one more statement is to be forgotten."""


def _used_up(frame: Variables, statement: ast.stmt) -> set[ast.AST]:
    """The iterables and the keys that are given to one of those functions."""
    found: set[ast.AST] = set()
    own = {x.id for x in ast.walk(statement) if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    own |= {x.arg for x in ast.walk(statement) if isinstance(x, ast.arg)}
    for call in (node for node in ast.walk(statement) if isinstance(node, ast.Call)):
        name, home = getattr(call.func, "id", ""), frame.home
        if name in _READERS - own and not (frame.cell(name) or name in home.cells or name in home.globals):
            # Of several arguments, `min` and `max` give one back.
            found.update(call.args[: len(call.args) == 1 or name not in ("min", "max")])
            found.update(each.value for each in call.keywords if each.arg == "key")
    return found


@cache
def _stands_alone(node: ast.AST, in_loop: bool = False) -> bool:
    """Whether some code ends only by reaching its end, and defines nothing."""
    if isinstance(node, (*_JUMPS, *_OTHER_BINDINGS)) or (
        isinstance(node, ast.Break | ast.Continue) and not in_loop
    ):
        return False
    body = node.body if isinstance(node, ast.For | ast.While) else ()
    return all(_stands_alone(child, in_loop or child in body) for child in ast.iter_child_nodes(node))


def _can_forget(frame: Variables, statement: ast.stmt) -> bool:
    """No code may outlive the statement, or come into it, that could reach the variables later or unseen."""
    nodes = list(ast.walk(statement))
    used_up = _used_up(frame, statement)
    parts = ast.iter_child_nodes(statement) if isinstance(statement, ast.Return) else [statement]
    return (
        not frame.run.heap.has_own_classes
        and all(map(_stands_alone, parts))
        and all(node in used_up for node in nodes if isinstance(node, ast.Lambda | ast.GeneratorExp))
        and not any(isinstance(node, ast.Name) and node.id == "super" for node in nodes)
    )


def _first_declined(run: Run, faults_before: int) -> Fault | None:
    faults = run.faults[faults_before:] if run.traits.forgotten is not None else ()
    return next((x for x in faults if x.trouble is Trouble.DECLINED and run.possible(x.test)), None)


def stop_if_declined(run: Run, faults_before: int) -> None:
    """Further rounds of a `while` loop are wasted, if it is going to be forgotten."""
    if fault := _first_declined(run, faults_before):
        run.decline(fault.text)


def forget_if_declined(frame: Variables, statement: ast.stmt, faults_before: int) -> None:
    """Within a loop that need not be short, it is the loop that is forgotten: its rounds would never end."""
    run, forgotten = frame.run, frame.run.traits.forgotten
    if forgotten is None or run.handlers or run.memory.loops or run.while_loops or frame.home.is_prelude:
        return
    fault = _first_declined(run, faults_before)
    if fault and statement not in forgotten and _can_forget(frame, statement):
        forgotten[statement] = fault.text
        raise StartAgain


def skip(frame: Variables, statement: ast.stmt, why: str) -> None:
    run, names = frame.run, [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    run.decline_if(not _can_forget(frame, statement), why)
    only_read = _used_up(frame, statement)
    for node in ast.walk(statement):
        is_look_up = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
        only_read |= {node.iter} if isinstance(node, ast.For | ast.comprehension) else set()
        only_read |= {node.value} if is_look_up else set()  # type: ignore[attr-defined]
    lost = set()
    for name in names:
        if cell := frame.cell(name.id):
            is_lost = _lose(run, run.memory.read(cell), why, only_read=name in only_read)
            # If the function has a variable with the name of a comprehension's own, it is lost too.
            if is_lost or not isinstance(name.ctx, ast.Load):
                lost.add(name.id)
    run.unseen(why)
    run.heap.has_forgotten = True
    run.observations.skipped.add(statement)
    for name_lost in sorted(lost):
        frame.bind(name_lost, OPAQUE)


def _lose(run: Run, value: Value, why: str, *, only_read: bool) -> bool:
    """Retire every object that can be reached from a value, unless it is a flat list that is only read."""
    parts = copies.objects_in(run, value)
    run.decline_if(any(is_function(x) or x is LOST or type(x) in (Stream, View, Super) for x in parts), why)
    # The arguments of an exception are not kept.
    run.decline_if(any(isinstance(x, Mutable) and issubclass(x.kind, BaseException) for x in parts), why)
    # An opaque value may hold an object that is still in use, if unseen code was ever handed one.
    run.decline_if(run.heap.leaked and any(part is OPAQUE for part in parts), why)
    if any(type(part) is Modelled for part in parts):
        run.traits.reads_order = True
        weights.for_each_agent(run)
    # The gate of trust has shown that no object which outlives the call is changed.
    objects = [x for x in parts if type(x) is Copy or (isinstance(x, Mutable) and x.born and not x.retired)]
    if only_read and objects == [value] and objects[0].kind in (list, dict, set):
        return False
    for each in objects:
        if type(each) is Copy or each.shared:
            run.memory.write(containers.writer(run, each.kind), object())
        if isinstance(each, Mutable):
            run.decline_if(bool(each.fixed and not each.shared), why)
            for cell in containers.cells_of(each):
                run.memory.write(cell, run.memory.read(cell))  # That tells any iterator over it.
            each.retired = True
            run.heap.discoveries.append(each.born)
    return any(isinstance(part, Mutable | Copy) for part in parts)
