"""The statements of a user's module: which of them have run, in what order, and what each name means."""

import ast
import builtins
import inspect
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from auditor.plugins.trust.flow import Unit
from auditor.plugins.trust.source import MISSING, imported_by, name_of

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.ClassDef)
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_ASSIGNMENTS = (ast.Assign, ast.AugAssign, ast.Import, ast.ImportFrom, ast.With, ast.For, *DEFINITIONS)

_Owners = dict[str, ast.AST | None]
"""The function or comprehension that each name is local to. A global has none."""


class Variable(NamedTuple):
    module: "Module"
    owner: ast.AST | None
    name: str


@dataclass(eq=False)
class Step:
    """One statement without those nested in it. Of a loop it is the first line, and of a `def` too."""

    module: "Module"
    node: ast.stmt
    parent: "Step | None"
    block: list[ast.stmt]
    """The statement and its siblings."""
    place: int
    """Its number, in the order of the file."""
    owners: _Owners
    parts: list[ast.AST] = field(default_factory=list)
    """The nodes that it evaluates itself. Annotations are left out."""
    children: list["Step"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.function: Step | None = None
        self.loops: list[Step] = []
        """The loops that repeat it in one call of its function, from the innermost."""
        if (parent := self.parent) and isinstance(parent.node, FUNCTIONS):
            self.function = parent
        elif parent:
            is_else = parent in parent.loops and not self.is_in_body()
            self.function, self.loops = parent.function, parent.loops[is_else:]
        if isinstance(self.node, ast.For | ast.AsyncFor | ast.While):
            self.loops = [self, *self.loops]

    def is_in_body(self) -> bool:
        """Whether it is in the first block of its parent, and not in an `else` or a handler."""
        return self.parent is not None and self.block is getattr(self.parent.node, "body", None)

    def outwards(self) -> Iterator["Step"]:
        """Itself and the statements around it, within its function."""
        yield self
        if self.parent and self.parent is not self.function:
            yield from self.parent.outwards()

    def inwards(self, *, bodies: bool = False) -> Iterator["Step"]:
        """Itself and the statements in it. Those in the bodies of functions come only if asked for."""
        yield self
        for child in self.children if bodies or not isinstance(self.node, FUNCTIONS) else ():
            yield from child.inwards(bodies=bodies)

    def may_precede(self, other: "Step", *, since: "Step | None" = None) -> bool:
        """Whether it may run before the other ends. With `since`, that statement must not run in between."""
        start = since.place if since else -1
        if self.function is not other.function or start <= self.place <= other.place:
            return True
        return any(loop in other.loops and loop.place > start for loop in self.loops)

    def always_binds_before(self, other: "Step") -> bool:
        """Whether every way to the other statement goes through all the bindings of this one."""
        node = self.node
        assigns = isinstance(node, _ASSIGNMENTS) or (isinstance(node, ast.AnnAssign) and node.value)
        in_class = any(isinstance(each.node, ast.ClassDef) for each in self.outwards() if each is not self)
        if not assigns or in_class or any(isinstance(each, ast.NamedExpr) for each in self.parts):
            return False
        return any(
            (each.parent is self and each.is_in_body())
            # A loop over nothing binds nothing.
            or (each.block is self.block and self.place < each.place and not isinstance(node, ast.For))
            for each in other.outwards()
        )


class Module(Unit):
    """A source file, with the values that its globals have now."""

    def __init__(self, namespace: dict[str, Any], file: str, tree: ast.Module) -> None:
        self.body: list[ast.stmt] = []
        super().__init__(file, self.body, {**vars(builtins), **namespace})
        self.namespace, self.package, self._tree = namespace, namespace.get("__package__"), tree
        self.steps: list[Step] = []
        self.variables: dict[ast.AST, Variable] = {}
        self.binders: dict[Variable, list[Step]] = defaultdict(list)
        self.now: dict[Step | None, Step] = {}
        """How far the module (under None) has got, and each function that is in its only call."""
        self.is_running = False
        self._late: set[ast.AST] = set()
        """The nodes in lambdas and generators, which may run long after their statement."""
        self._imports: dict[Variable, Any] = {}

    def read(self) -> None:
        """Fill the tables. It is not done sooner, because most modules that are met do not matter."""
        if self.steps:
            return
        for each in self._tree.body:
            if isinstance(each, ast.If) and ast.unparse(each.test) == "__name__ == '__main__'":
                self.body += each.body if self.namespace.get("__name__") == "__main__" else each.orelse
            else:
                self.body.append(each)
        self.body.append(ast.Pass())
        for each in self.body:
            self.now[None] = self._add(each, None, self.body, {})
        self._find_present()

    def resolve(self, node: ast.AST | None) -> Any:
        if not (variable := self.variables.get(node) if node else None):
            return super().resolve(node)
        imported = self._imports.get(variable, MISSING)
        if variable.owner or inspect.ismodule(imported):
            return imported
        return self.outer.get(variable.name, imported)

    def reaching(self, variable: Variable, use: Step | None, node: ast.AST | None = None) -> list[Step]:
        """The statements whose binding of a variable may be in force at `use`, or without it at any time."""
        binders = self.binders[variable]
        if not use or node in self._late or variable.owner is not (use.function and use.function.node):
            return binders
        certain = [
            each for each in binders if each.function is use.function and each.always_binds_before(use)
        ]
        return [each for each in binders if each.may_precede(use, since=certain[-1] if certain else None)]

    def _add(self, node: ast.stmt, parent: Step | None, block: list[ast.stmt], owners: _Owners) -> Step:
        step = Step(self, node, parent, block, len(self.steps), owners)
        self.steps.append(step)
        nested: list[tuple[ast.stmt, list[ast.stmt], _Owners]] = []
        waiting: list[tuple[ast.AST, _Owners, bool]] = [(node, owners, False)]
        first_sources: dict[ast.AST, tuple[_Owners, bool]] = {}
        while waiting:
            part, outer, late = waiting.pop()
            outer, late = first_sources.get(part, (outer, late))
            inner = self._note(step, part, outer)
            self._late.update([part] if late else ())
            if isinstance(part, COMPREHENSIONS):  # Its first source is evaluated outside it, and at once.
                first_sources[part.generators[0].iter] = outer, late
            late |= isinstance(part, ast.Lambda | ast.GeneratorExp)
            for key, value in ast.iter_fields(part):
                scope = inner if key == "body" or isinstance(part, COMPREHENSIONS) else outer
                for child in value if isinstance(value, list) else [value]:
                    if isinstance(child, ast.stmt):
                        nested.append((child, value, scope))
                    elif isinstance(child, ast.AST) and key not in ("annotation", "returns"):
                        waiting.append((child, scope, late))
        nested.sort(key=lambda each: (each[0].lineno, each[0].col_offset))
        step.children = [self._add(child, step, siblings, scope) for child, siblings, scope in nested]
        return step

    def _note(self, step: Step, part: ast.AST, owners: _Owners) -> _Owners:
        """Record one node of a statement, and give the owners of the names inside it."""
        step.parts.append(part)
        if isinstance(part, ast.Name):
            self.variables[part] = Variable(self, owners.get(part.id), part.id)
        for name in _bound_by(part, self.package):
            self.binders[Variable(self, owners.get(name), name)].append(step)
        for name, value in imported_by(part, self.package).items():
            self._imports[Variable(self, owners.get(name), name)] = value
        if isinstance(part, COMPREHENSIONS):
            targets = (each for loop in part.generators for each in ast.walk(loop.target))
            return owners | {name: part for each in targets for name in _bound_by(each, None)}
        if isinstance(part, (*FUNCTIONS, ast.Lambda)):
            parameters = [each.arg for each in ast.iter_child_nodes(part.args) if isinstance(each, ast.arg)]
            for name in parameters:
                self.binders[Variable(self, part, name)].append(step)
            return owners | dict.fromkeys(parameters, part) | _locals(part, self.package)
        return owners

    def _find_present(self) -> None:
        """Find the calls that have led from this module to the audit. What follows them has not run.

        Only our own thread is looked at: a module that runs in another may move on during the audit.
        """
        frames = list(_frames())
        starts = (i for i, each in enumerate(frames) if each.f_globals is self.namespace)
        function = None
        for frame in frames[next(starts, len(frames)) :]:
            expected = name_of(function.node) if function else "<module>"
            if frame.f_globals is not self.namespace or frame.f_code.co_name != expected:
                return
            # The call must end in the very column, which it will not if the file has been edited.
            _, line, _, column = next(itertools.islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
            found = [
                (step, call)
                for step in self.steps
                for call in step.parts
                if isinstance(call, ast.Call) and (call.end_lineno, call.end_col_offset) == (line, column)
            ]
            if not found or found[0][0].function is not function or found[0][1] in self._late:
                return
            step, call = found[0]
            self.now[function], self.is_running = step, True
            # Go on into the function if this is its first call, and no other line could have made one.
            callee = self.variables.get(call.func)
            repeats = step.loops or any(isinstance(each, COMPREHENSIONS) for each in step.parts)
            if not callee or repeats or list(self.variables.values()).count(callee) > 1:
                return
            function = next(iter(self.binders[callee]), None)
            if (
                not function
                or len(self.binders[callee]) > 1
                or getattr(function.node, "decorator_list", True)
            ):
                return


def _frames() -> Iterator[FrameType]:
    """The calls in progress in this thread, from the outermost."""
    frames, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        frames.append(frame)
    return reversed(frames)


def _bound_by(node: ast.AST, package: str | None) -> list[str]:
    match node:
        case ast.Name(name, ast.Store() | ast.Del()) | ast.MatchMapping(rest=str(name)):
            return [name]
        case ast.Import() | ast.ImportFrom():
            return list(imported_by(node, package))
    named = isinstance(node, (*DEFINITIONS, ast.ExceptHandler, ast.MatchAs, ast.MatchStar))
    return [name_of(node)] if named and name_of(node) else []


def _locals(function: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda, package: str | None) -> _Owners:
    """The names that a function's body binds, and those that it declares global."""
    waiting: list[ast.AST] = list(function.body) if isinstance(function.body, list) else [function.body]
    nodes = []
    while waiting:
        nodes.append(node := waiting.pop())
        if isinstance(node, ast.comprehension):
            waiting += [node.iter, *node.ifs]
        elif not isinstance(node, (*DEFINITIONS, ast.Lambda)):
            waiting += ast.iter_child_nodes(node)
    shared = {name for each in nodes if isinstance(each, ast.Nonlocal) for name in each.names}
    found: _Owners = {name: function for n in nodes for name in _bound_by(n, package) if name not in shared}
    return found | {name: None for each in nodes if isinstance(each, ast.Global) for name in each.names}
