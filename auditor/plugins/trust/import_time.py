"""Reading the statements that made a plugin's constants, in its own file and its helpers'.

A constant looks the same whether it was written down or drawn by lot. So each global that the plugin
uses is traced to the statements that have bound or changed it. The names in those are traced in turn,
and so is whatever decided that they ran. This is a backward slice of the program. All other statements,
such as a timer in the same loop or a line that the script has not reached, are left alone.
"""

import ast
import builtins
import copy
import inspect
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.relation import Relation
from auditor.model.spec import MenuSpec
from auditor.plugins.importing import FILE_MODULE_PREFIX
from auditor.plugins.trust import library, reader
from auditor.plugins.trust.effects import Binding, Effects
from auditor.plugins.trust.flow import Flow, Unit
from auditor.plugins.trust.source import MISSING, imported_by, name_of, source_module
from auditor.plugins.trust.steps import COMPREHENSIONS, DEFINITIONS, Module, Step, Variable
from auditor.plugins.trust.survey import DRAWS, Fault, Survey

_PLUGINS = (Mechanism, MenuSpec, Relation)
_CONDITIONAL = (ast.IfExp, ast.BoolOp, ast.Lambda, ast.While, ast.Match, ast.Try, *COMPREHENSIONS)
"""The nodes that decide for themselves whether a call in them is made, or how often."""


def check_imports(survey: Survey) -> None:
    """Raise the first reason why loading the plugin again could give it other constants."""
    trace = _Trace(survey.trusted)
    used = [(module, name) for namespace, name in _globals(survey) if (module := trace.module(namespace))]
    used += _names_of_plugin(survey, trace)
    try:
        # One module may change the constants of another, so all are indexed before any is followed.
        for module, _ in used:
            trace.index(module)
        for module, name in used:
            trace.follow(trace.bindings(Variable(module, None, name), module.now[None]))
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


def _names_of_plugin(survey: Survey, effects: Effects) -> Iterator[tuple[Module, str]]:
    """The plugin itself may have been made by a call, as in `rule = make_rule(random.random())`."""
    plugin = survey.start
    files = [vars(each) for key, each in list(sys.modules.items()) if key.startswith(FILE_MODULE_PREFIX)]
    for namespace in (*survey.namespaces.values(), *files):
        names = [name for name, value in list(namespace.items()) if _is_or_wraps(value, plugin)]
        if not names or not (module := effects.module(namespace)):
            continue
        module.read()
        # A file that is loaded promises a name, which must mean the same function next time. A script
        # hands over the function itself, so it matters how that was made, and not how it was picked.
        if module.is_running and inspect.isfunction(plugin):
            if plugin.__name__ in names:
                names = [plugin.__name__]
            elif not (plugin.__closure__ or plugin.__defaults__ or plugin.__kwdefaults__):
                names = []
        yield from ((module, name) for name in names)


def _is_or_wraps(value: object, plugin: object) -> bool:
    held = vars(value).values() if isinstance(value, _PLUGINS) else ()
    return any(each is plugin for each in (value, *held))


class _Trace(Effects):
    """The statements that matter to a plugin. Each is checked as it is found."""

    def __init__(self, trusted: tuple[str, ...]) -> None:
        super().__init__(trusted)
        self._followed: set[tuple[Binding, bool]] = set()
        self._chosen: set[Step] = set()
        self._calls: dict[Step, list[ast.Call]] = defaultdict(list)
        """The calls that matter for their effects, in statements that otherwise need not."""
        self._explained: set[Step] = set()
        """The functions whose callers have been chosen."""

    def units(self) -> Iterator[Unit]:
        """What was chosen of each module, as a program of its own."""
        for module in sorted({each.module for each in (*self._chosen, *self._calls)}, key=lambda it: it.file):
            kept = [node for step in module.steps if not step.parent for node in self._pruned(step)]
            yield Unit(module.file, kept, module.outer)

    def _pruned(self, step: Step) -> list[ast.AST]:
        children = {each.node: self._pruned(each) for each in step.children}
        if step not in self._chosen:
            return [*self._calls.get(step, ()), *(node for nodes in children.values() for node in nodes)]

        def rebuilt(node: Any) -> list[Any]:
            if node in children:
                return children[node]
            if node is not step.node and not isinstance(node, ast.ExceptHandler | ast.match_case):
                return [node]
            node = copy.copy(node)
            for key in ("body", "orelse", "finalbody", "handlers", "cases"):
                if hasattr(node, key):
                    setattr(node, key, [new for old in getattr(node, key) for new in rebuilt(old)])
            return [node]

        return [
            *getattr(step.node, "decorator_list", ()),
            *getattr(step.node, "bases", ()),
            *rebuilt(step.node),
        ]

    def follow(self, bindings: Iterable[Binding], *, runs: bool = False) -> None:
        """Check what made these objects. With `runs` they are used, so a function's body counts."""
        for binding in bindings:
            if (binding, runs) in self._followed:
                continue
            self._followed.add((binding, runs))
            variable, binder = binding
            self.index(variable.module)
            steps = list(self.changers(binding))
            # A parameter gets its value from the call, which is chosen for a reason of its own.
            if binder and binder.node is not variable.owner and (variable.owner or self.has_run(binder)):
                steps.insert(0, binder)
                for step in binder.inwards(bodies=runs) if isinstance(binder.node, DEFINITIONS) else ():
                    self._choose(step)
            for step in steps:
                self._choose(step)
                if step.function and step.function.node is not variable.owner:
                    self._choose_callers(step.function)
            if origin := self.origin(binding):
                self.follow(self.bindings(origin), runs=runs)
            # Whatever changes `globals()` may set any name.
            self.follow(self.bindings(Variable(variable.module, None, "globals")))

    def _choose(self, step: Step) -> None:
        if step not in self._chosen:
            self._chosen.add(step)
            self._check(step, step.parts)
            self._choose_control(step)

    def _choose_callers(self, function: Step) -> None:
        """A function has changed something outside itself, so it matters how it was called."""
        if function in self._explained:
            return
        self._explained.add(function)
        for step, call in list(self.callers.get(function, ())):
            if call and not any(isinstance(each, _CONDITIONAL) for each in step.parts):
                self._calls[step].append(call)
                self._check(step, [part for each in (*call.args, *call.keywords) for part in ast.walk(each)])
                self.follow(self.named(step, call.func))
                self._choose_control(step)
            else:
                self._choose(step)
            if step.function:
                self._choose_callers(step.function)

    def _choose_control(self, step: Step) -> None:
        """Choose all that decides whether a statement runs, and how often."""
        around = [each.parent for each in step.outwards() if each.parent]
        # A `break` also decides what a loop leaves in its own variable.
        for outer in [step, *around] if step in step.loops else around:
            if (catches := self._catches(outer)) or not isinstance(outer.node, ast.With | ast.Try):
                self._choose(outer)
            for other in (each for child in outer.children for each in child.inwards()):
                match other.node:
                    case ast.Break():
                        decides = other.loops[0] is outer
                    case ast.Continue():
                        decides = other.loops[0] is outer and other.may_precede(step, since=outer)
                    case ast.Return():
                        decides = other.function is outer and other.may_precede(step)
                    case _:
                        decides = False
                # Any statement may raise, and so skip the rest of the block or start a handler.
                decides |= catches and other.may_precede(step, since=outer)
                if decides and self.has_run(other):
                    self._choose(other)

    def _catches(self, step: Step) -> bool:
        """Whether this statement may have caught an exception, so that the program went on."""
        now = step.module.now.get(step.function)
        if (
            now
            and not step.loops
            and any(each.parent is step and each.is_in_body() for each in now.outwards())
        ):
            return False
        if not isinstance(step.node, ast.With):
            return bool(getattr(step.node, "handlers", None))
        # A context manager of the user's can catch only by a handler, or by a result of `__exit__`.
        module, makers = (
            step.module,
            [getattr(e.context_expr, "func", e.context_expr) for e in step.node.items],
        )
        own = [each for maker in makers for each in self.callees(module, maker)]
        own += [each for each in module.steps if name_of(each.node) == "__exit__"]
        return any(
            isinstance(node, ast.ExceptHandler)
            or module.name(node) in ("suppress", "raises")
            or (isinstance(node, ast.Return) and name_of(top) == "__exit__" and _may_be_true(node.value))
            for top in (*makers, *(each.node for each in own))
            for node in ast.walk(top)
        )

    def _check(self, step: Step, parts: list[ast.AST]) -> None:
        for node in parts:
            if isinstance(node, ast.AugAssign):
                self.follow(self.named(step, node.target))
            if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
                if not self._is_steady(step, node):
                    text = f"uses `{ast.unparse(node)}`, which may differ from run to run"
                    raise Fault((step.module.file, node.lineno), f"{text}. Write the value down")
                if generator := library.global_generator(step.module.resolve(node)):
                    self._choose_draws(step, generator)

    def _choose_draws(self, step: Step, generator: str) -> None:
        """A draw from a global generator depends on its seed, and on the draws since, without naming them."""
        module, seeded = step.module, False
        for other in module.steps:
            if self.has_run(other) and other.may_precede(step):
                uses = [n for n in other.parts if library.global_generator(module.resolve(n)) == generator]
                seeded |= any(module.name(each) == "seed" for each in uses)
                if uses and seeded:
                    self._choose(other)
                    if other.function and other.function is not step.function:
                        self._choose_callers(other.function)

    def _is_steady(self, step: Step, node: ast.Name | ast.Attribute) -> bool:
        """Judge a library's name by the lists. A name of the user's is followed to what made it."""
        module = step.module
        if isinstance(node, ast.Attribute):
            owner = module.resolve(node.value)
            if node.attr in library.SURROUNDINGS or not inspect.ismodule(owner):
                return node.attr not in library.SURROUNDINGS
            if not (home := self.module(vars(owner))):
                return self._may_run(module.resolve(node), owner)
            self.follow(self.bindings(Variable(home, None, node.attr)), runs=True)
            return True
        bindings = self.bindings(module.variables[node], step, node)
        self.follow(bindings, runs=True)
        for each in bindings:
            if each.step and isinstance(line := each.step.node, ast.ImportFrom) and not self.origin(each):
                value = imported_by(line, module.package)[node.id]
                if not self._may_run(value, source_module(line, module.package)):
                    return False
        # A builtin is hidden only once a statement has bound its name for certain.
        binders = [each.step for each in bindings if each.step]
        is_hidden = module.variables[node].owner or any(
            each.function is not step.function or each.always_binds_before(step) for each in binders
        )
        may_be_builtin = node.id in vars(builtins) and not node.id.startswith("__") and not is_hidden
        return not may_be_builtin or self._may_run(vars(builtins)[node.id], None)

    def _may_run(self, value: Any, owner: Any) -> bool:
        if inspect.ismodule(value) or library.is_pure(value) or isinstance(value, _PLUGINS):
            return True
        if library.makes_generator(value) or library.global_generator(value):
            return True  # The reader looks for the seed.
        if library.lies_in(library.home_of(value if owner is None else owner), self.trusted):
            return True
        if value is MISSING:
            return owner is not None and owner.__name__.startswith("auditor")
        if library.is_value(value):
            return owner is not sys or value == sys.maxsize
        if (inspect.isfunction(value) or inspect.isclass(value)) and (home := self.home(value)):
            self.follow(self.bindings(Variable(home, None, value.__name__)), runs=True)
            return True
        is_stream = value is sys.stdout or value is sys.stderr
        return is_stream or library.full_name(value).startswith(library.LOADERS)


def _may_be_true(value: ast.expr | None) -> bool:
    return value is not None and (not isinstance(value, ast.Constant) or bool(value.value))
