"""Reading the module-level statements that made a plugin's constants, in its own file and its helpers'.

A constant looks the same whether it was written down or drawn by lot. So each global that the plugin
uses is traced to the statements that bind or change it, and the names in those are traced in turn.
Statements that cannot affect the plugin, such as a timer that is only printed, are left alone.
"""

import ast
import builtins
import logging
import sys
import types
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.spec import MenuSpec
from auditor.model.usercode import is_library, is_ours
from auditor.plugins.importing import FILE_MODULE_PREFIX
from auditor.plugins.trust import library
from auditor.plugins.trust.flow import MISSING, Flow, Unit, imported_by, source_module
from auditor.plugins.trust.source import tree_of
from auditor.plugins.trust.survey import DRAWS, Fault, Survey

_LOADERS = (
    *("auditor.", "mechanisms.", "specs.", "typing.", "dataclasses.", "functools.", "enum.", "abc."),
    *("json.", "csv.", "_csv.", "tomllib.", "yaml.", "configparser.", "pickle.", "_pickle.", "gzip."),
    *("pathlib.", "io.", "_io.", "importlib.resources.", "logging.", "contextlib.", "decimal.", "operator."),
    *("posixpath.", "ntpath.", "genericpath.", "ast.literal_eval", "pandas.", "pytest.", "_pytest."),
    *("numpy.load", "numpy.genfromtxt", "numpy.fromfile", "numpy.lib.npyio.", "numpy.ndarray"),
    *("pref_voting.voting_method.", "builtins.open", "builtins.setattr"),
)
"""What may run at import besides pure code. What it reads from a file ends up in the fingerprint."""
_SURROUNDINGS = frozenset(
    {"cwd", "home", "stat", "glob", "rglob", "iterdir", "expandvars", "getmtime", "now", "today", "rvs"}
)
"""The members of those libraries that ask about the machine or the time."""

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def import_time_fault(survey: Survey) -> Fault | None:
    """The first reason why loading the plugin again could give it other constants."""
    trace = _Trace()
    plugins = [vars(each) for key, each in list(sys.modules.items()) if key.startswith(FILE_MODULE_PREFIX)]
    start = survey.start
    try:
        for function, outer in survey.functions.items():
            for name in outer.keys() - function.__code__.co_freevars:
                trace.follow(function.__globals__, name)
        for module, _ in survey.modules:
            for name in vars(module).keys() & (vars(module) if survey.computes_names else survey.attributes):
                trace.follow(vars(module), name)
        # The plugin itself may have been made by a call, as in `rule = make_rule(random.random())`.
        for namespace in (*survey.namespaces.values(), *plugins):
            for name, value in list(namespace.items()):
                held = vars(value).values() if _is_plugin(value) else ()
                if value is start or any(each is start for each in held):
                    trace.follow(namespace, name)
        fault = Flow([each.unit() for each in trace.modules.values() if each], importing=True).fault()
    except Fault as found:
        fault = found
    if fault is None:
        return None
    text = (
        "draws random numbers without a seed. Use `random.Random(seed)`"
        if fault.text == DRAWS
        else fault.text
    )
    what, _, advice = text.rpartition(". ")
    return Fault(fault.place, f"{what}, and does so when it is imported. {advice}")


def _is_plugin(value: object) -> bool:
    """Whether this is what `@mechanism` or `@spec` made of a function."""
    return isinstance(value, Mechanism | MenuSpec)


class _Module:
    """The statements of one file, by the globals that each may bind or change."""

    def __init__(self, namespace: dict[str, Any], file: str, tree: ast.Module) -> None:
        self.namespace, self.file = namespace, file
        self.statements = list(self._run_at_import(tree.body))
        self.functions = {each.name: each for each in self.statements if isinstance(each, _DEFINITIONS)}
        self.names = Unit(file, (), {**vars(builtins), **namespace})
        self.affecting: dict[str, list[ast.stmt]] = defaultdict(list)
        self.chosen: dict[ast.stmt, bool] = {}
        """The statements that matter, and for a definition whether its body may run at import."""
        self.followed: set[tuple[str, bool]] = set()
        for statement in self.statements:
            for name in set(self._effects(statement, set())):
                self.affecting[name].append(statement)

    def _run_at_import(self, body: list[ast.stmt]) -> Iterator[ast.stmt]:
        for each in body:
            if isinstance(each, ast.If) and ast.unparse(each.test) == "__name__ == '__main__'":
                yield from each.body if self.namespace.get("__name__") == "__main__" else each.orelse
            else:
                yield each

    def _effects(self, top: ast.AST, entered: set[str], local: frozenset[str] = frozenset()) -> Iterator[str]:
        for node in _evaluated(top, bodies=False):
            changed: list[ast.AST] = []
            if isinstance(node, _DEFINITIONS):
                yield from {node.name} - local
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from imported_by(node, self.namespace.get("__package__")).keys() - local
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                changed = [node]
            elif isinstance(node, ast.Call):
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
                changed = (
                    [node.func] if self._is_changeable(node.func) or self._changes_owner(node.func) else []
                )
                if name in library.MUTATORS or not library.is_pure(self.names.resolve(node.func)):
                    arguments = [*node.args, *(each.value for each in node.keywords)]
                    changed += [each for each in arguments if name == "setattr" or self._is_changeable(each)]
                if name in self.functions and name not in entered:
                    yield from self._effects_of_call(self.functions[name], entered | {name})
            yield from {_root(each) for each in changed} - local

    def _effects_of_call(self, function: ast.AST, entered: set[str]) -> Iterator[str]:
        nodes = list(ast.walk(function))
        bound = {each.id for each in nodes if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)}
        bound |= {each.arg for each in nodes if isinstance(each, ast.arg)}
        bound -= {name for each in nodes if isinstance(each, ast.Global) for name in each.names}
        for statement in getattr(function, "body", ()):
            yield from self._effects(statement, entered, frozenset(bound))

    def _changes_owner(self, callee: ast.expr) -> bool:
        """As `config.TABLE.append` does, and `heapq.heappush` does not."""
        return getattr(callee, "attr", "") in library.MUTATORS and self.names.resolve(callee) is MISSING

    def _is_changeable(self, node: ast.AST) -> bool:
        value = self.namespace.get(_root(node))
        fixed = isinstance(value, tuple | frozenset | types.ModuleType | logging.Logger) or library.is_value(
            value
        )
        return not fixed and not callable(value)

    def unit(self) -> Unit:
        """The chosen statements, in the order of the file."""
        nodes: list[ast.AST] = []
        for each in self.statements:
            if self.chosen.get(each):
                nodes.append(each)
            elif each in self.chosen:
                nodes += _header(each)
        return Unit(self.file, nodes, self.names.outer)


class _Trace:
    def __init__(self) -> None:
        self.modules: dict[int, _Module | None] = {}

    def follow(self, namespace: dict[str, Any], name: str, *, runs: bool = False) -> None:
        """Check what made a global. With `runs`, it is used at import, so a function's body counts."""
        module = self._module(namespace)
        if module is None or (name, runs) in module.followed:
            return
        module.followed.add((name, runs))
        for statement in module.affecting.get(name, ()):
            self._check(module, statement, whole=runs or not isinstance(statement, _DEFINITIONS))
            for node in _evaluated(statement, bodies=False):
                if isinstance(node, ast.ImportFrom):
                    origin = source_module(node, namespace.get("__package__"))
                    for each in node.names:
                        if origin and name in (each.asname or each.name, each.name == "*" and name):
                            self.follow(vars(origin), name if each.name == "*" else each.name, runs=runs)

    def _module(self, namespace: dict[str, Any]) -> _Module | None:
        if id(namespace) not in self.modules:
            file, name = namespace.get("__file__"), str(namespace.get("__name__"))
            standard = name.partition(".")[0] in sys.stdlib_module_names and is_library(file or "")
            ours = name.partition(".")[0] == "auditor" and is_ours(file or "")
            tree = tree_of(file) if file and not (standard or ours or library.is_scientific(name)) else None
            self.modules[id(namespace)] = _Module(namespace, str(file), tree) if tree else None
        return self.modules[id(namespace)]

    def _check(self, module: _Module, statement: ast.stmt, *, whole: bool) -> None:
        if module.chosen.get(statement) in (True, whole):
            return
        module.chosen[statement] = whole
        nodes = list(_evaluated(statement, bodies=whole))
        local = {each.arg for each in nodes if isinstance(each, ast.arg)}
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                module.names.imported |= imported_by(node, module.namespace.get("__package__"))
        for node in nodes:
            if isinstance(node, ast.Name | ast.Attribute) and _root(node) not in local:
                self._check_name(module, node)

    def _check_name(self, module: _Module, node: ast.Name | ast.Attribute) -> None:
        if not isinstance(node.ctx, ast.Load):
            return
        value = module.names.resolve(node)
        owner = module.names.resolve(node.value) if isinstance(node, ast.Attribute) else None
        from_library = isinstance(owner, types.ModuleType) and self._module(vars(owner)) is None
        imported = isinstance(node, ast.Name) and self._is_imported(module, node.id)
        if (isinstance(node, ast.Attribute) and node.attr in _SURROUNDINGS) or (
            (from_library or imported) and not self._may_run(value, owner)
        ):
            raise Fault(
                (module.file, node.lineno),
                f"uses `{ast.unparse(node)}`, which may differ from run to run. Write the value down",
            )
        if library.global_generator(value):
            for statement in module.statements:
                if isinstance(statement, ast.Expr) and ".seed(" in f".{ast.unparse(statement)}":
                    self._check(module, statement, whole=True)
        if isinstance(node, ast.Name):
            self.follow(module.namespace, node.id, runs=True)
        elif isinstance(owner, types.ModuleType):
            self.follow(vars(owner), node.attr, runs=True)

    def _is_imported(self, module: _Module, name: str) -> bool:
        """Whether this name is a builtin, or comes from a library whose source is not traced."""
        if name not in module.namespace and name not in module.names.imported:
            return hasattr(builtins, name) and name not in module.affecting
        imports = [each for each in module.affecting.get(name, ()) if isinstance(each, ast.ImportFrom)]
        origins = [source_module(each, module.namespace.get("__package__")) for each in imports]
        return name not in module.namespace or any(
            not each or not self._module(vars(each)) for each in origins
        )

    def _may_run(self, value: Any, owner: Any) -> bool:
        if isinstance(value, types.ModuleType) or library.is_pure(value) or _is_plugin(value):
            return True
        if library.makes_generator(value) or library.global_generator(value):
            return True  # `Flow` looks for the seed.
        if value is MISSING:
            return owner is not None and owner.__name__.startswith("auditor")
        if library.is_value(value):
            return owner is not sys or value == sys.maxsize
        home = sys.modules.get(value.__module__) if isinstance(value, types.FunctionType | type) else None
        if home and self._module(vars(home)):
            self.follow(vars(home), value.__name__, runs=True)
            return True
        return value is sys.stdout or value is sys.stderr or library.full_name(value).startswith(_LOADERS)


def _header(node: ast.AST) -> list[ast.AST]:
    """The parts of a definition that run when it is made."""
    parts: list[ast.AST] = list(getattr(node, "decorator_list", ()))
    if isinstance(node, ast.ClassDef):
        for each in node.body:
            parts += _header(each) if isinstance(each, _DEFINITIONS) else [each]
        return [*parts, *node.bases]
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        parts += [*node.args.defaults, *filter(None, node.args.kw_defaults)]
    return parts


def _evaluated(top: ast.AST, *, bodies: bool) -> Iterator[ast.AST]:
    """The nodes of a statement, without annotations, and without the bodies of functions unless asked."""
    waiting = [top]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, _DEFINITIONS) and not bodies:
            waiting += _header(node)
        else:
            notes = (getattr(node, "annotation", None), getattr(node, "returns", None))
            waiting += [each for each in ast.iter_child_nodes(node) if each not in notes]


def _root(node: ast.AST) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""
