"""Which statements of a user's modules have run, and which objects each may have changed in place."""

import ast
import builtins
import enum
import inspect
import logging
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust import library
from auditor.plugins.trust.source import MISSING, imported_by, name_of, source_module, tree_of
from auditor.plugins.trust.steps import COMPREHENSIONS, FUNCTIONS, Module, Step, Variable

_NEW_CONTAINERS = (ast.List, ast.Tuple, ast.Set, ast.Dict, ast.BinOp, *COMPREHENSIONS)
_COPIERS = ("list", "tuple", "set", "dict", "sorted", "DataFrame")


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

    def __init__(self) -> None:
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
            known = (listed and is_library(file)) or library.is_scientific(name)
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
        """Whether a statement may have run by now. A function runs only where it is called by name."""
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
            binding = Binding(Variable(step.module, step.owners.get(name), name), step)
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
            case ast.Return(ast.expr() as value) | ast.Yield(ast.expr() as value) if (
                function := step.function
            ):
                # A call of a function counts as the variable with its name.
                name = name_of(function.node)
                own = Binding(Variable(module, function.owners.get(name), name), function)
                self._links[own] |= self._shared(step, value)
                return
            case _:
                return
        for target, value in pairs:
            links = self._shared(step, value, unpacked=not isinstance(target, ast.Name))
            for each in ast.walk(target):
                if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                    self._links[Binding(module.variables[each], step)] |= links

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
            case ast.Call():
                self._index_call(step, part)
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
        for function in functions:
            self._enter(function, step, None)
        owner = callee.value if isinstance(callee, ast.Attribute) and target is MISSING else None
        changed = [each.value for each in call.keywords if each.arg == "out"]
        if name in ("exec", "eval"):
            self._changes.append(Change(step, self.bindings(Variable(module, None, "globals")), False, []))
        elif library.is_ufunc(target):
            changed += call.args[target.nin :]
        elif name in ("setattr", "next") or (name in library.MUTATORS and not functions):
            is_method = owner and not module.is_library_function(callee)
            for each in [owner] if owner and is_method else passed[:1]:
                self._change(step, each, stores=passed[not is_method :])
            changed += [owner] if owner and name == "shuffle" else []  # The generator moves on.
        elif owner and not functions and library.only_reads(name, module.resolve(owner)):
            changed += [owner] if name in library.DRAWS_FROM else []
        elif functions or not library.leaves_arguments(target):
            for each in (callee, *passed):
                # The `map` of a pool hands on the members of a list, and not the list.
                if _is_data(module, each, itself=bool(functions) or name != "map"):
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
        if not value or isinstance(value, ast.JoinedStr | ast.Compare) or library.is_command(called):
            return set()
        # A copy of a flat list, or a member of one, shares nothing with it.
        copies = isinstance(value, (ast.BinOp, *COMPREHENSIONS)) or library.is_transparent(called)
        copies |= unpacked and not isinstance(value, ast.List | ast.Tuple | ast.Call)
        is_new = isinstance(value, _NEW_CONTAINERS) or getattr(called, "__name__", "") in _COPIERS
        found = set()
        for each in ast.walk(value):
            if isinstance(each, ast.Name | ast.Attribute | ast.Call) and _is_data(
                module, each, itself=not copies
            ):
                is_whole = each is value and isinstance(getattr(each, "func", each), ast.Name)
                link = (
                    Link.PART if unpacked else Link.HOLDS if is_new else Link.SAME if is_whole else Link.PART
                )
                found |= {(link, binding) for binding in self.named(step, each)}
        return found

    def callees(self, module: Module, callee: ast.AST) -> Iterator[Step]:
        """The user's functions and methods that a call or a decorator may run, to judge by their names."""
        if library.is_pure(target := module.resolve(callee)):
            return
        name = "__init__" if isinstance(target, type) else module.name(callee)
        home = self.home(module.resolve(_root(module, callee)))
        for each in dict.fromkeys([module, home] if home and not is_library(home.file) else [module]):
            self.index(each)
            yield from (s for s in each.steps if isinstance(s.node, FUNCTIONS) and s.node.name == name)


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
    return _is_changeable(value, itself=itself) or (isinstance(node, ast.Call) and not library.is_pure(value))


def _is_changeable(value: Any, *, itself: bool = True) -> bool:
    """Whether this is data that a call could change. Without `itself`, only what it holds counts."""
    if type(value) in (tuple, frozenset) or (not itself and type(value) in (list, set, dict)):
        return any(map(_is_changeable, value.values() if isinstance(value, dict) else value))
    is_code = callable(value) or inspect.ismodule(value) or isinstance(value, logging.Logger)
    return not is_code and not library.is_value(value)
