"""Which statements of a user's modules may bind or change each global, when the modules are imported."""

import ast
import builtins
import inspect
import logging
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from auditor.model.usercode import is_library, is_ours
from auditor.plugins.trust import library
from auditor.plugins.trust.flow import Unit
from auditor.plugins.trust.source import MISSING, imported_by, name_of, source_module, tree_of

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)

Variable = tuple["Module", str]
Aliases = dict[Variable, set[Variable]]
"""The other variables whose objects, or parts of them, a variable may stand for."""


class Module(Unit):
    """The statements of one file that run at import."""

    def __init__(self, namespace: dict[str, Any], file: str, tree: ast.Module) -> None:
        nodes: list[ast.stmt] = []
        for each in tree.body:
            if isinstance(each, ast.If) and ast.unparse(each.test) == "__name__ == '__main__'":
                nodes += each.body if namespace.get("__name__") == "__main__" else each.orelse
            else:
                nodes.append(each)
        super().__init__(file, nodes, {**vars(builtins), **namespace})
        self.namespace, self.package = namespace, namespace.get("__package__")
        self.functions = [each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef)]

    def root(self, node: ast.AST) -> ast.AST:
        """The variable that an expression starts from. Of `config.ROWS[0].pop` it is `config.ROWS`."""
        while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred | ast.Call):
            if isinstance(node, ast.Attribute) and inspect.ismodule(self.resolve(node.value)):
                break
            node = node.func if isinstance(node, ast.Call) else node.value
        return node

    def changed_by(self, node: ast.AST) -> list[ast.AST]:
        """The expressions whose objects this node may change in place."""
        match node:
            case ast.AugAssign(target):
                return [target]
            case ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del()):
                return [node]
            case ast.Call(ast.Name("setattr"), [owner, *_]):
                return [owner]
            case ast.Call(callee, arguments, keywords):
                target, mutates = self.resolve(callee), name_of(callee) in library.MUTATORS
                passed = [*arguments, *(each.value for each in keywords)]
                suspects = [callee, *passed] if mutates or not library.is_pure(target) else []
                return [*filter(self.is_data, suspects), *([callee] if mutates and target is MISSING else [])]
        return []

    def is_data(self, node: ast.AST, *, itself: bool = True) -> bool:
        """Whether an expression may give something changeable, as any attribute of a class may be."""
        value = self.resolve(root := self.root(node))
        if isinstance(value, type):
            is_part = node is not root and not any(isinstance(each, ast.Call) for each in ast.walk(node))
            return is_part and not library.is_pure(value)
        return _is_changeable(value, itself=itself) or (
            isinstance(node, ast.Call) and not library.is_pure(value)
        )


class Effects:
    """An index of statements by the globals that they affect, in their own module or in another."""

    def __init__(self) -> None:
        self.affecting: dict[Variable, list[tuple[Module, ast.AST]]] = defaultdict(list)
        self.aliases: Aliases = defaultdict(set)
        self._modules: dict[int, Module | None] = {}
        self._indexed: set[Module] = set()

    def module(self, namespace: dict[str, Any]) -> Module | None:
        """The module with these globals, unless it is ours or a library that is judged by its names."""
        if id(namespace) not in self._modules:
            file, name = namespace.get("__file__") or "", str(namespace.get("__name__"))
            known = (library.is_standard(name) and is_library(file)) or library.is_scientific(name)
            tree = None if known or is_ours(file) else tree_of(file)
            self._modules[id(namespace)] = Module(namespace, file, tree) if tree else None
        return self._modules[id(namespace)]

    def home(self, value: object) -> Module | None:
        """The module that defines a function or a class, or the class of any other object."""
        return self.module(vars(sys.modules.get(getattr(value, "__module__", None) or "", builtins)))

    def origin(self, module: Module, node: ast.ImportFrom) -> Module | None:
        return self.module(vars(source_module(node, module.package) or builtins))

    def index(self, module: Module) -> None:
        """Add a module, after the user's modules that it imports: they may change one another's globals."""
        if module in self._indexed:
            return
        self._indexed.add(module)
        for statement in module.nodes:
            for node in evaluated(statement, bodies=False):
                homes = [self.origin(module, node)] if isinstance(node, ast.ImportFrom) else []
                homes += [
                    self.module(vars(m))
                    for m in imported_by(node, module.package).values()
                    if inspect.ismodule(m)
                ]
                for home in homes:
                    if home and not is_library(home.file):
                        self.index(home)
            bound, changed = self._effects(module, statement, self.aliases, set())
            for variable in bound | _with_aliases(changed, self.aliases):
                self.affecting[variable].append((module, statement))

    def _effects(
        self, module: Module, top: ast.AST, aliases: Aliases, entered: set[ast.AST]
    ) -> tuple[set[Variable], set[Variable]]:
        """The variables that a statement may bind, and those that it may change. It adds to `aliases`."""
        bound: set[Variable] = set()
        changed: set[Variable] = set()
        for node in evaluated(top, bodies=False):
            if isinstance(node, DEFINITIONS) or (
                isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            ):
                bound.add((module, name_of(node)))
            bound |= {(module, name) for name in imported_by(node, module.package)}
            changed |= self._variables(module, module.changed_by(node))
            for name, sources in self._sources(module, node).items():
                aliases[module, name] |= sources
            for home, function in self._callees(module, node):
                if function not in entered:
                    entered.add(function)
                    inner: Aliases = defaultdict(set)
                    binds, changes = self._effects(home, ast.Module(function.body, []), inner, entered)
                    local = {(home, name) for name in _locals(function)}
                    bound |= binds - local
                    changed |= _with_aliases(changes, inner) - local
        return bound, changed

    def _variables(self, module: Module, nodes: Iterable[ast.AST]) -> set[Variable]:
        found = set()
        for root in map(module.root, nodes):
            home = (
                self.module(vars(module.resolve(root.value))) if isinstance(root, ast.Attribute) else module
            )
            if home and name_of(root) and not library.is_pure(module.resolve(root)):
                found.add((home, name_of(root)))
        return found

    def _sources(self, module: Module, node: ast.AST) -> dict[str, set[Variable]]:
        """The names that a node binds, each with the variables whose objects it may share."""
        match node:
            case ast.ImportFrom() if origin := self.origin(module, node):
                renamed = {each.asname: each.name for each in node.names}
                return {
                    name: {(origin, renamed.get(name, name))} for name in imported_by(node, module.package)
                }
            case (
                ast.Assign(value=value)
                | ast.AnnAssign(value=ast.expr() as value)
                | ast.NamedExpr(value=value)
                | ast.For(iter=value)
                | ast.comprehension(iter=value)
            ):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                names = {name for each in targets for name in _locals(each) or {name_of(module.root(each))}}
                loops = isinstance(node, ast.For | ast.comprehension) and not isinstance(
                    value, ast.List | ast.Tuple
                )
                return dict.fromkeys(names, self._shared(module, value, copies=loops))
            case ast.FunctionDef(name):  # A call of a function counts as the variable with its name.
                returns = (each.value for each in ast.walk(node) if isinstance(each, ast.Return))
                local = {(module, each) for each in _locals(node)}
                return {name: {v for each in returns if each for v in self._shared(module, each)} - local}
        return {}

    def _shared(self, module: Module, value: ast.expr, *, copies: bool = False) -> set[Variable]:
        """The variables that a value may share with. A copy, or a loop, shares only what is nested."""
        copies |= isinstance(value, ast.ListComp | ast.SetComp | ast.DictComp | ast.BinOp) or (
            isinstance(value, ast.Call) and library.is_transparent(module.resolve(value.func))
        )
        parts = (each for each in ast.walk(value) if isinstance(each, ast.Name | ast.Attribute | ast.Call))
        return self._variables(module, (each for each in parts if module.is_data(each, itself=not copies)))

    def _callees(self, module: Module, node: ast.AST) -> Iterator[tuple[Module, ast.FunctionDef]]:
        """The user's functions and methods that a call or a decorator may run, to judge by their names."""
        for callee in [node.func] if isinstance(node, ast.Call) else getattr(node, "decorator_list", ()):
            if not library.is_pure(target := module.resolve(callee)):
                name = "__init__" if isinstance(target, type) else module.name(callee)
                home = self.home(module.resolve(module.root(callee)))
                for each in [module, home] if home and not is_library(home.file) else [module]:
                    yield from ((each, function) for function in each.functions if function.name == name)


def _is_changeable(value: Any, *, itself: bool = True) -> bool:
    """Whether this is data that a call could change. Without `itself`, only what it holds counts."""
    if type(value) in (tuple, frozenset) or (not itself and type(value) in (list, set, dict)):
        return any(map(_is_changeable, value.values() if isinstance(value, dict) else value))
    is_code = callable(value) or inspect.ismodule(value) or isinstance(value, logging.Logger)
    return not is_code and not library.is_value(value)


def _with_aliases(variables: set[Variable], aliases: Aliases) -> set[Variable]:
    more = variables.union(*(aliases[each] for each in variables))
    return variables if more == variables else _with_aliases(more, aliases)


def _locals(top: ast.AST) -> set[str]:
    nodes = list(ast.walk(top))
    bound = {each.id for each in nodes if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)}
    bound |= {each.arg for each in nodes if isinstance(each, ast.arg)}
    bound |= {each.name for each in nodes[1:] if isinstance(each, DEFINITIONS)}
    return bound - {name for each in nodes if isinstance(each, ast.Global) for name in each.names}


def header(node: ast.AST) -> list[ast.AST]:
    """The parts of a definition that run when it is made."""
    parts: list[ast.AST] = list(getattr(node, "decorator_list", ()))
    if isinstance(node, ast.ClassDef):
        for each in node.body:
            parts += header(each) if isinstance(each, DEFINITIONS) else [each]
        return [*parts, *node.bases]
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        parts += [*node.args.defaults, *filter(None, node.args.kw_defaults)]
    return parts


def evaluated(top: ast.AST, *, bodies: bool) -> Iterator[ast.AST]:
    """The nodes of a statement, without annotations, and without the bodies of functions unless asked."""
    waiting = [top]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, DEFINITIONS) and not bodies:
            waiting += header(node)
        else:
            notes = (getattr(node, "annotation", None), getattr(node, "returns", None))
            waiting += [each for each in ast.iter_child_nodes(node) if each not in notes]
