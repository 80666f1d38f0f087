"""Reading the module-level statements that made a plugin's constants, in its own file and its helpers'.

A constant looks the same whether it was written down or drawn by lot. So each global that the plugin
uses is traced to the statements that bind or change it, and the names in those are traced in turn.
Statements that cannot affect the plugin, such as a timer that is only printed, are left alone.
"""

import ast
import builtins
import inspect
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.spec import MenuSpec
from auditor.plugins.importing import FILE_MODULE_PREFIX
from auditor.plugins.trust import library, reader
from auditor.plugins.trust.effects import DEFINITIONS, Effects, Module, evaluated, header
from auditor.plugins.trust.flow import Flow, Unit
from auditor.plugins.trust.source import MISSING, imported_by, name_of
from auditor.plugins.trust.survey import DRAWS, Fault, Survey

_LOADERS = (
    *("auditor.", "typing.", "dataclasses.", "functools.", "enum.", "abc."),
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


def check_imports(survey: Survey) -> None:
    """Raise the first reason why loading the plugin again could give it other constants."""
    trace = _Trace()
    used = [(module, name) for namespace, name in _globals(survey) if (module := trace.module(namespace))]
    try:
        # One module may change the constants of another, so all are indexed before any is followed.
        for module, _ in used:
            trace.index(module)
        for module, name in used:
            trace.follow(module, name)
        reader.check(Flow(trace.units(), importing=True))
    except Fault as fault:
        draws = "draws random numbers without a seed. Use `random.Random(seed)`"
        what, _, advice = (draws if fault.text == DRAWS else fault.text).rpartition(". ")
        raise Fault(fault.place, f"{what}, and does so when it is imported. {advice}") from None


def _globals(survey: Survey) -> Iterator[tuple[dict[str, Any], str]]:
    """The globals that the plugin uses, each as a namespace and a name."""
    for function, outer in survey.functions.items():
        yield from (
            (function.__globals__, name) for name in outer if name not in function.__code__.co_freevars
        )
    for module, _ in survey.modules:
        yield from ((vars(module), name) for name in list(vars(module)) if survey.uses(name))
    # The plugin itself may have been made by a call, as in `rule = make_rule(random.random())`.
    plugins = [vars(each) for key, each in list(sys.modules.items()) if key.startswith(FILE_MODULE_PREFIX)]
    for namespace in (*survey.namespaces.values(), *plugins):
        for name, value in list(namespace.items()):
            held = vars(value).values() if isinstance(value, Mechanism | MenuSpec) else ()
            if any(each is survey.start for each in (value, *held)):
                yield namespace, name


class _Trace(Effects):
    """The statements that matter to a plugin. Each is checked as it is found."""

    def __init__(self) -> None:
        super().__init__()
        self.followed: set[tuple[Module, str, bool]] = set()
        self.chosen: dict[Module, dict[ast.AST, bool]] = defaultdict(dict)
        """For a definition, whether its body may run at import."""

    def units(self) -> Iterator[Unit]:
        """The chosen statements of each module, in the order of its file."""
        for module, chosen in self.chosen.items():
            statements = ([each] if chosen[each] else header(each) for each in module.nodes if each in chosen)
            yield Unit(module.file, [part for parts in statements for part in parts], module.outer)

    def follow(self, module: Module, name: str, *, runs: bool = False) -> None:
        """Check what made a global. With `runs`, it is used at import, so a function's body counts."""
        if (module, name, runs) in self.followed:
            return
        self.followed.add((module, name, runs))
        self.index(module)
        for home, statement in list(self.affecting[module, name]):
            self._choose(home, statement, whole=runs or not isinstance(statement, DEFINITIONS))
        # Whatever changes `globals()` may set any name.
        for home, source in [*self.aliases[module, name], (module, "globals")]:
            self.follow(home, source, runs=runs)

    def _choose(self, module: Module, statement: ast.AST, *, whole: bool) -> None:
        if self.chosen[module].get(statement) in (True, whole):
            return
        self.chosen[module][statement] = whole
        nodes = list(evaluated(statement, bodies=whole))
        parameters = {each.arg for each in nodes if isinstance(each, ast.arg)}
        for node in nodes:
            module.imported |= imported_by(node, module.package)
        for node in nodes:
            is_read = isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)
            if is_read and getattr(module.root(node), "id", "") not in parameters:
                if not self._is_steady(module, node):
                    text = (
                        f"uses `{ast.unparse(node)}`, which may differ from run to run. Write the value down"
                    )
                    raise Fault((module.file, getattr(node, "lineno", 1)), text)
                # A draw from a global generator depends on the seed, though it does not name it.
                for each in module.nodes if library.global_generator(module.resolve(node)) else ():
                    if isinstance(each, ast.Expr) and ".seed(" in f".{ast.unparse(each)}":
                        self._choose(module, each, whole=True)

    def _is_steady(self, module: Module, node: ast.AST) -> bool:
        """Judge a library's name by the lists. A name of the user's is followed to what made it."""
        name, owner, home = name_of(node), None, None
        if isinstance(node, ast.Attribute):
            owner = module.resolve(node.value)
            if name in _SURROUNDINGS or not inspect.ismodule(owner):
                return name not in _SURROUNDINGS
            home = self.module(vars(owner))
        elif not self._is_from_library(module, name):
            home = module
        if home:
            self.follow(home, name, runs=True)
        return bool(home) or self._may_run(module.resolve(node), owner)

    def _is_from_library(self, module: Module, name: str) -> bool:
        """Whether this name is a builtin, or is imported from a library whose source is not traced."""
        statements = [each for _, each in self.affecting[module, name]]
        if name not in module.namespace:
            return name in module.imported or (hasattr(builtins, name) and not statements)
        imports = [each for top in statements for each in ast.walk(top) if isinstance(each, ast.ImportFrom)]
        return any(
            name in imported_by(each, module.package) and not self.origin(module, each) for each in imports
        )

    def _may_run(self, value: Any, owner: Any) -> bool:
        if inspect.ismodule(value) or library.is_pure(value) or isinstance(value, Mechanism | MenuSpec):
            return True
        if library.makes_generator(value) or library.global_generator(value):
            return True  # The reader looks for the seed.
        if value is MISSING:
            return owner is not None and owner.__name__.startswith("auditor")
        if library.is_value(value):
            return owner is not sys or value == sys.maxsize
        if (inspect.isfunction(value) or inspect.isclass(value)) and (home := self.home(value)):
            self.follow(home, value.__name__, runs=True)
            return True
        return value is sys.stdout or value is sys.stderr or library.full_name(value).startswith(_LOADERS)
