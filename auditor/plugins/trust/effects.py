"""Which statements of a user's modules have run, and which objects each may have changed in place."""

import ast
import builtins
import copy
import dataclasses
import enum
import functools
import inspect
import io
import logging
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust import library
from auditor.plugins.trust.source import MISSING, imported_by, name_of, source_module, tree_of
from auditor.plugins.trust.steps import COMPREHENSIONS, FUNCTIONS, Module, Step, Variable

_NEW_CONTAINERS = (ast.List, ast.Tuple, ast.Set, ast.Dict, ast.BinOp, *COMPREHENSIONS)
_COPIERS = ("list", "tuple", "set", "dict", "sorted", "copy", "DataFrame")
_OPENERS = (
    *_COPIERS,
    *(
        "frozenset",
        "Counter",
        "array",
        "deepcopy",
        "len",
        "sum",
        "enumerate",
        "zip",
        "reversed",
        "iter",
        "map",
    ),
    *("filter", "combinations", "permutations", "product", *library.DRAWS_FROM),
)
"""Library functions whose result holds at most the members of their arguments."""
_RUN_BY_OBJECTS = ("__init__", "__post_init__", "__enter__", "__exit__")


class Binding(NamedTuple):
    """The objects that one statement gives to a variable. Each reuse of a name is another binding."""

    variable: Variable
    step: Step | None
    """None for a name that no statement binds."""


class Link(enum.Enum):
    """How the object of one binding may be related to that of another."""

    SAME = "it is that object"
    PART = "it is that object, or anything inside it"
    HOLDS = "it is a new container, with that object or its parts inside"


class Change(NamedTuple):
    step: Step
    bindings: list[Binding]
    deep: bool
    """Whether something inside their objects may change, and not only the objects themselves."""
    stored: list[Binding]
    """What it may put into them."""


class Effects:
    """An index of the statements that have run, by the objects that they change in any module."""

    def __init__(self, trusted: tuple[str, ...] = ()) -> None:
        self.trusted = trusted
        self.callers: dict[Step, list[tuple[Step, ast.Call | None]]] = {}
        """The statements that may have called each function, with the call if it is surely to that one."""
        self._links: dict[Binding, set[tuple[Link, Binding]]] = defaultdict(set)
        self._changes: list[Change] = []
        self._changers: dict[Binding, list[Step]] | None = None
        self._modules: dict[int, Module | None] = {}
        self._indexed: set[Module] = set()

    def module(self, namespace: dict[str, Any]) -> Module | None:
        """The module with these globals, unless it is ours or a library that is judged by its names."""
        if id(namespace) not in self._modules:
            file, name = namespace.get("__file__") or "", str(namespace.get("__name__"))
            listed = library.is_standard(name) or f"{name}.".startswith(library.LOADERS)
            known = (
                (listed and is_library(file))
                or library.is_scientific(name)
                or library.lies_in(name, self.trusted)
            )
            tree = None if known or is_ours(file) else tree_of(file)
            self._modules[id(namespace)] = Module(namespace, file, tree) if tree else None
        return self._modules[id(namespace)]

    def home(self, value: object) -> Module | None:
        """The module that defines a function or a class, or the class of any other object."""
        return self.module(vars(sys.modules.get(getattr(value, "__module__", None) or "", builtins)))

    def origin(self, binding: Binding) -> Variable | None:
        """The global that a `from ... import` has copied, if the source of its module is read."""
        if not binding.step or not isinstance(node := binding.step.node, ast.ImportFrom):
            return None
        home = self.module(vars(source_module(node, binding.step.module.package) or builtins))
        name = binding.variable.name
        renamed = {each.asname: each.name for each in node.names}
        return Variable(home, None, renamed.get(name, name)) if home else None

    def bindings(
        self, variable: Variable, use: Step | None = None, node: ast.AST | None = None
    ) -> list[Binding]:
        variable.module.read()
        steps = variable.module.reaching(variable, use, node)
        return [Binding(variable, step) for step in steps] or [Binding(variable, None)]

    def has_run(self, step: Step) -> bool:
        """Whether a statement may have run by now. A function runs only where it is named."""
        if not (now := step.module.now.get(step.function)):
            return step.function in self.callers
        # We are still in this function, and in that loop, and for the first time.
        leaves = isinstance(step.node, ast.Break) and step.loops == now.loops[-1:]
        return step.may_precede(now) and not leaves and not isinstance(step.node, ast.Return)

    def changers(self, binding: Binding) -> list[Step]:
        """The statements that may have changed the objects of a binding, under whatever name."""
        if self._changers is None:
            size = None
            while size != (size := sum(map(len, self._links.values()))):
                for change in self._changes:
                    for each in self._reached(change) if change.stored else ():
                        self._links[each] |= {(Link.HOLDS, held) for held in change.stored}
            self._changers = defaultdict(list)
            for change in self._changes:
                for each in self._reached(change):
                    self._changers[each].append(change.step)
        return self._changers[binding]

    def _reached(self, change: Change) -> set[Binding]:
        waiting = [(each, change.deep) for each in change.bindings]
        seen = set(waiting)
        while waiting:
            binding, deep = waiting.pop()
            links = self._links.get(binding, ())
            found = {(to, deep or link == Link.PART) for link, to in links if deep or link != Link.HOLDS}
            waiting += found - seen
            seen |= found
        return {binding for binding, _ in seen}

    def index(self, module: Module) -> None:
        """Add a module, and the user's modules that it imports: they may change one another's globals."""
        if module not in self._indexed:
            self._indexed.add(module)
            module.read()
            self._index_steps(module, None)

    def _index_steps(self, module: Module, function: Step | None) -> None:
        self._changers = None
        for step in module.steps:
            for part in step.parts if step.function is function and self.has_run(step) else ():
                self._index_imports(step, part)
                self._index_links(step, part)
                self._index_changes(step, part)

    def _index_imports(self, step: Step, part: ast.AST) -> None:
        package = step.module.package
        imported = imported_by(part, package)
        sources = [source_module(part, package)] if isinstance(part, ast.ImportFrom) else []
        for each in filter(inspect.ismodule, (*sources, *imported.values())):
            if (home := self.module(vars(each))) and not is_library(home.file):
                self.index(home)
        for name in imported:
            binding = _binding(step, name)
            if (origin := self.origin(binding)) and origin.module in self._indexed:
                self._links[binding] |= {(Link.SAME, each) for each in self.bindings(origin)}

    def _index_links(self, step: Step, part: ast.AST) -> None:
        """Note which objects the variables that a node binds may share with others."""
        module = step.module
        match part:
            case ast.Assign(targets, value):
                pairs = [(each, value) for each in targets]
            case (
                ast.AnnAssign(target, _, ast.expr() as value)
                | ast.NamedExpr(target, value)
                | ast.withitem(value, ast.expr() as target)
            ):
                pairs = [(target, value)]
            case ast.AugAssign(ast.Name() as target, _, value):
                pairs = [(target, target), (target, ast.List([value]))]
            case ast.For(target, value) | ast.comprehension(target, value):
                pairs = [(ast.Tuple([target]), value)]
            case ast.Match(subject):
                for name in {name_of(each) for each in step.parts if isinstance(each, ast.pattern)}:
                    self._links[_binding(step, name)] |= self._shared(
                        step, ast.Tuple([subject]), unpacked=True
                    )
                return
            case ast.Return(result) | ast.Yield(result) | ast.YieldFrom(result) if step.function:
                # A call of a function counts as the variable with its name.
                self._links[_binding(step.function, name_of(step.function.node))] |= self._shared(
                    step, result
                )
                return
            case _:
                return
        for target, value in pairs:
            links = self._shared(step, value, unpacked=not isinstance(target, ast.Name))
            for each in ast.walk(target):
                if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                    self._links[Binding(module.variables[each], step)] |= links
            if step.parent and isinstance(step.parent.node, ast.ClassDef):
                self._links[_binding(step.parent, step.parent.node.name)] |= links

    def _index_changes(self, step: Step, part: ast.AST) -> None:
        match part:
            case ast.AugAssign(ast.Name() as target, _, value) if _is_data(step.module, target):
                self._change(step, target, stores=[value])
            case ast.Attribute(value, _, context) | ast.Subscript(value, _, context):
                if not isinstance(context, ast.Load):
                    is_global = inspect.ismodule(step.module.resolve(value))
                    self._change(
                        step, part if is_global else value, stores=[getattr(step.node, "value", None)]
                    )
            case ast.For(iter=source) | ast.comprehension(iter=source):
                if isinstance(step.module.resolve(source), Iterator):
                    self._change(step, source, stores=[])
            case ast.Call():
                self._index_call(step, part)
            case ast.Name(_, ast.Load()) if all(getattr(x, "func", None) is not part for x in step.parts):
                # A function that is handed on may be called from anywhere, as through a table.
                for function in self.callees(step.module, part):
                    if any(isinstance(each, ast.Global) for each in ast.walk(function.node)):
                        self._enter(function, step, None)
        for decorator in getattr(part, "decorator_list", ()):
            for function in self.callees(step.module, decorator):
                self._enter(function, step, None)

    def _index_call(self, step: Step, call: ast.Call) -> None:
        module, callee = step.module, call.func
        target, name = module.resolve(callee), module.name(callee)
        passed = [*call.args, *(each.value for each in call.keywords)]
        functions = list(self.callees(module, callee))
        if (exact := _only(functions, target)) and self._pass_arguments(step, call, exact):
            return self._enter(exact, step, call)  # Its own statements say what it changes.
        owner = callee.value if isinstance(callee, ast.Attribute) and target is MISSING else None
        for function in functions:
            self._pass_anyhow(step, function, owner, passed)
            self._enter(function, step, None)
        changed = [each.value for each in call.keywords if each.arg == "out"]
        # A stream that is written to may be read again. An array's method may take `out` by its place.
        changed += [each for each in (owner, *passed) if each and isinstance(module.resolve(each), io.IOBase)]
        if library.is_array(module.resolve(owner)):
            changed += [each for each in call.args[1:] if library.is_array(module.resolve(each))]
        if name == "exec" or (name == "eval" and not _only_reads(call)):
            self._changes.append(Change(step, self.bindings(Variable(module, None, "globals")), False, []))
        elif library.is_ufunc(target):
            changed += call.args[target.nin :]
        elif target is map and passed:  # It is a call of its first argument, with the members of the others.
            members: list[ast.expr] = [ast.Starred(each) for each in passed[1:]]
            self._index_call(step, ast.Call(passed[0], members, []))
        elif isinstance(callee, ast.Name) and _holds_data(target):
            self._change(step, callee, stores=passed, deep=True)
            changed += passed if isinstance(target, functools.partial) else []
        elif name in ("setattr", "next") or name in library.MUTATORS:
            is_method = owner and not module.is_library_function(callee)
            for each in [owner] if owner and is_method else passed[:1]:
                self._change(step, each, stores=passed[not is_method :])
            changed += [owner] if owner and name == "shuffle" else []  # The generator moves on.
        elif owner and library.only_reads(name, module.resolve(owner)):
            changed += [owner] if name in library.DRAWS_FROM else []
        elif not (functions or library.leaves_arguments(target) or _is_record(target)):
            for each in (callee, *passed):
                # A `map`, even that of a pool, hands on the members of a list and not the list.
                is_opened = isinstance(each, ast.Starred) or name == "map"
                if _is_data(module, each, itself=not is_opened):
                    self._change(step, each, stores=[], deep=True)
        for each in changed:
            self._change(step, each, stores=[])
        return None

    def _enter(self, function: Step, caller: Step, call: ast.Call | None) -> None:
        is_new = function not in self.callers
        self.callers.setdefault(function, []).append((caller, call))
        if is_new:
            self._index_steps(function.module, function)

    def _pass_arguments(self, step: Step, call: ast.Call, function: Step) -> bool:
        """Link each parameter to its argument or default, unless it is unclear which that is."""
        assert isinstance(function.node, FUNCTIONS)
        listed = function.node.args
        names = [each.arg for each in (*listed.posonlyargs, *listed.args)]
        given = [*zip(names, call.args, strict=False), *((each.arg, each.value) for each in call.keywords)]
        if listed.vararg or listed.kwarg or any(not key or isinstance(v, ast.Starred) for key, v in given):
            return False
        defaults = [
            *zip(reversed(names), reversed(listed.defaults), strict=False),
            *zip((each.arg for each in listed.kwonlyargs), listed.kw_defaults, strict=True),
        ]
        for at, pairs in ((step, given), (function, defaults)):
            for name, value in pairs:
                parameter = Binding(Variable(function.module, function.node, str(name)), function)
                self._links[parameter] |= self._shared(at, value)
        return True

    def _pass_anyhow(
        self, step: Step, function: Step, owner: ast.expr | None, passed: list[ast.expr]
    ) -> None:
        """Let each parameter be any argument, or a part of one. Only `self` is known to be the owner."""
        for each in (node for node in function.parts if isinstance(node, ast.arg)):
            parameter = Binding(Variable(function.module, function.node, each.arg), function)
            for value in [owner] if each.arg == "self" else [owner, *passed]:
                self._links[parameter] |= {(Link.PART, to) for _, to in self._shared(step, value)}

    def _change(
        self, step: Step, node: ast.AST, *, stores: Iterable[ast.expr | None], deep: bool = False
    ) -> None:
        stored = [each for value in stores for _, each in self._shared(step, value)]
        deep |= node is not _root(step.module, node)
        self._changes.append(Change(step, self.named(step, node), deep, stored))

    def named(self, step: Step, node: ast.AST) -> list[Binding]:
        """The bindings of the variable that an expression starts from."""
        module, root = step.module, _root(step.module, node)
        value = module.resolve(root)
        if value is sys.modules:
            return self.bindings(Variable(module, None, "globals"))
        # Library code holds none of the user's data, so two of its results have nothing in common.
        is_code = inspect.isfunction(value) or value is open or inspect.isclass(value)
        if library.is_pure(value) or (is_code and not self.home(value)):
            return []
        if isinstance(root, ast.Attribute):
            home = self.module(vars(module.resolve(root.value)))
            return self.bindings(Variable(home, None, root.attr)) if home and home in self._indexed else []
        return self.bindings(module.variables[root], step, root) if root in module.variables else []

    def _shared(
        self, step: Step, value: ast.expr | None, *, unpacked: bool = False
    ) -> set[tuple[Link, Binding]]:
        """The bindings that a value, or with `unpacked` a member of it, may share objects with."""
        module = step.module
        called = module.resolve(value.func) if isinstance(value, ast.Call) else MISSING
        is_apart = isinstance(value, ast.JoinedStr | ast.Compare) or called is copy.deepcopy
        if not value or is_apart or library.is_command(called):
            return set()
        is_new = isinstance(value, _NEW_CONTAINERS) or module.name(getattr(value, "func", None)) in _COPIERS
        link = Link.HOLDS if is_new and not unpacked else Link.PART
        # A copy of a flat list, or a member of one, shares nothing with it.
        opened = {part for each in ast.walk(value) for part in _opened_by(module, each)}
        opened |= {value} if unpacked else set()
        found = set()
        for each in ast.walk(value):
            is_named = isinstance(each, ast.Name | ast.Attribute | ast.Call)
            is_root = each is _root(module, each)
            if is_named and _is_data(module, each, itself=is_root and each not in opened):
                is_whole = (
                    each is value and isinstance(getattr(each, "func", each), ast.Name) and not unpacked
                )
                found |= {(Link.SAME if is_whole else link, binding) for binding in self.named(step, each)}
        return found

    def callees(self, module: Module, callee: ast.AST) -> Iterator[Step]:
        """The user's functions and methods that a call or a decorator may run, to judge by their names."""
        if library.is_pure(target := module.resolve(callee)):
            return
        names = _RUN_BY_OBJECTS if isinstance(target, type) else (module.name(callee), name_of(callee))
        home = self.home(module.resolve(_root(module, callee)))
        for each in dict.fromkeys([module, home] if home and not is_library(home.file) else [module]):
            self.index(each)
            yield from (s for s in each.steps if isinstance(s.node, FUNCTIONS) and s.node.name in names)


def _binding(step: Step, name: str) -> Binding:
    return Binding(Variable(step.module, step.owners.get(name), name), step)


def _opened_by(module: Module, node: ast.AST) -> list[ast.expr]:
    """The operands of which a node takes the members, and not the container itself."""
    match node:
        case ast.BinOp(left, _, right):
            return [left, right]
        case ast.comprehension(iter=value) | ast.Starred(value) | ast.Subscript(value):
            return [value]
        case ast.Call(callee, arguments):
            name, owner = module.name(callee), getattr(callee, "value", None)
            is_library = name in library.DRAWS_FROM or library.leaves_arguments(module.resolve(callee))
            opens = name in _OPENERS or (name in ("min", "max") and len(arguments) == 1)
            return [*([owner] if owner else []), *(arguments if opens and is_library else [])]
    return []


def _only_reads(evaluation: ast.Call) -> bool:
    """Whether `eval` is given written text with no call and no assignment in it, and so changes nothing."""
    text = getattr(evaluation.args[0], "value", None) if evaluation.args else None
    return isinstance(text, str) and "(" not in text and ":=" not in text


def _is_record(value: Any) -> bool:
    """Whether this is a class that only stores its arguments, unless it has methods that say otherwise."""
    return isinstance(value, type) and (dataclasses.is_dataclass(value) or hasattr(value, "_fields"))


def _holds_data(function: Any) -> bool:
    """Whether this is a ready-made callable, such as `ROWS.append`, that changes an object which it holds."""
    owner = getattr(function, "__self__", None) if callable(function) else None
    if isinstance(function, functools.partial):
        return getattr(function.func, "__name__", "") in library.MUTATORS
    return type(owner) in library.MUTABLE and function.__name__ in library.MUTATORS


def _only(functions: list[Step], target: Any) -> Step | None:
    """The definition of a plain function, if no other could be meant."""
    if len(functions) != 1 or not inspect.isfunction(target):
        return None
    step, code = functions[0], target.__code__
    # The code of a decorated function starts on the line of its decorator, or somewhere else.
    return step if (step.module.file, step.node.lineno) == (code.co_filename, code.co_firstlineno) else None


def _root(module: Module, node: ast.AST) -> ast.AST:
    """The variable that an expression starts from. Of `config.ROWS[0].pop` it is `config.ROWS`."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred | ast.Call):
        if isinstance(node, ast.Attribute) and inspect.ismodule(module.resolve(node.value)):
            break
        node = node.func if isinstance(node, ast.Call) else node.value
    return node


def _is_data(module: Module, node: ast.AST, *, itself: bool = True) -> bool:
    """Whether an expression may give something changeable, as any attribute of a class may be."""
    value = module.resolve(root := _root(module, node))
    if isinstance(value, type):
        is_part = node is not root and not any(isinstance(each, ast.Call) for each in ast.walk(node))
        return is_part and not library.is_pure(value)
    is_result = isinstance(node, ast.Call) and callable(value) and not library.is_pure(value)
    return is_result or _is_changeable(value, itself=itself)


def _is_changeable(value: Any, *, itself: bool = True) -> bool:
    """Whether this is data that a call could change. Without `itself`, only what it holds counts."""
    if type(value) in (tuple, frozenset) or (not itself and type(value) in (list, set, dict)):
        return any(map(_is_changeable, value.values() if isinstance(value, dict) else value))
    is_code = callable(value) or inspect.ismodule(value) or isinstance(value, logging.Logger)
    return _holds_data(value) or not (is_code or library.is_value(value) or isinstance(value, os.PathLike))
