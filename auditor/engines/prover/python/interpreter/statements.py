"""Functions and statements. A statement that is not named here is declined."""

import __future__

import ast
import contextlib
import importlib.util
import itertools
import math
import operator
import sys
import types
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from auditor.plugins.trust.library import is_known_module
from auditor.plugins.trust.source import exact_definition

from .. import terms
from ..machine.control import DeadEnd, Escape, Raised
from ..machine.run import Run
from ..operations import comparisons, containers, operators, sequences, subscripts, tables
from ..operations.conversions import each_pair, type_of
from ..terms import Truth, negation
from ..values.classes import is_prelude
from ..values.kinds import Choice, Closure, Consumer, Series, Spread, Table, Value
from ..values.markers import ABSENT, OPAQUE
from ..values.questions import is_plain
from . import attributes, forgetting, syntax
from .expressions import OPERATORS, SPREAD, Expressions
from .variables import Home, Variables

_DEEPEST = 120
_MOST_ROUNDS = 50_000
_MOST_TESTED_ROUNDS = 520
_TERMS_FOR_A_LOOP = 20_000
_SELF_MATCHING = (bool, int, float, str, tuple, list, frozenset, set)

Body = list[ast.stmt]


def closure_of(run: Run, function: types.FunctionType) -> Value:
    """A function that was defined before the call, ready to be interpreted."""
    if (key := (id(function), Closure)) not in run.heap.borrowed:
        code = function.__code__
        if (node := exact_definition(function)) is None:
            run.place, why = (
                (code.co_filename, code.co_firstlineno),
                "is missing or is not the code that runs",
            )
            run.decline(f"uses `{function.__name__}`, whose source {why}. Save it in a file")
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        home = Home(code.co_filename, function.__globals__, cells, is_prelude(function))
        run.observations.interpreted |= {} if home.is_prelude else {function: node}
        names = [each.arg for each in (*node.args.posonlyargs, *node.args.args)]
        given = dict(zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False)) | (
            function.__kwdefaults__ or {}
        )
        defaults = {name: containers.borrowed(run, value) for name, value in given.items()}
        work = partial(_invoke, Variables(run, home, frozenset(), {}), node, defaults)
        run.heap.borrowed[key] = function, Closure(work, 0, node, 0)
    return run.heap.borrowed[key][1]


def _invoke(
    scope: Variables, node: syntax.Definition, defaults: dict[str, Value], /, *given: Value, **options: Value
) -> Value:
    run = scope.run
    frame = Frame(
        run, scope, syntax.local_names(node), bound := _bound(run, node.args, defaults, list(given), options)
    )
    frame.first_parameter = next(iter(bound), "")

    def produce(consumer: Consumer) -> None:
        frame.consumer, frame.handlers = consumer, run.handlers
        frame.function_body(node)

    return containers.new_stream(run, produce) if syntax.is_generator(node) else frame.function_body(node)


def _bound(
    run: Run, spec: ast.arguments, defaults: dict[str, Value], given: list[Value], options: dict[str, Value]
) -> dict[str, Value]:
    names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
    bound, rest = dict(zip(names, given, strict=False)), given[len(names) :]
    run.decline_if(bool(given) and type(given[-1]) is Spread and not (spec.vararg and rest), SPREAD)
    if spec.vararg:
        spread = last.series if rest and type(last := rest[-1]) is Spread and rest.pop() else Series()
        bound[spec.vararg.arg], rest = Series.of(rest).followed_by(spread).as_tuple(), []
    for name in (one.arg for one in (*spec.args, *spec.kwonlyargs) if one.arg in options):
        bound[name] = run.fail(TypeError) if name in bound else options.pop(name)
    if spec.kwarg:
        bound[spec.kwarg.arg] = table = containers.new_table(run, dict)
        for name in list(options):
            tables.store(run, table, name, options.pop(name))
    bound |= {name: value for name, value in defaults.items() if name not in bound}
    is_short = any(name not in bound for name in (*names, *(each.arg for each in spec.kwonlyargs)))
    return run.fail(TypeError) if rest or options or is_short else bound


class Frame(Expressions):
    """A call in progress, or the body of a class."""

    consumer: Consumer
    handlers = 0
    """For a generator, what takes its items, and how many `try` blocks are around that."""
    end: object = None
    """The target of `return`."""
    jumps: tuple[tuple[object, object], ...] = ()
    """For each loop in progress, the targets of `break` and `continue`."""
    handling: tuple[tuple[type, Value], ...] = ()

    def closure(self, node: syntax.Definition) -> Value:
        spec = node.args
        self._look_up(
            [
                getattr(node, "returns", None),
                *(x.annotation for x in ast.walk(spec) if isinstance(x, ast.arg)),
            ]
        )
        names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
        pairs = [*zip(names[len(names) - len(spec.defaults) :], spec.defaults, strict=True)]
        pairs += [
            (each.arg, part) for each, part in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if part
        ]
        work = partial(_invoke, self.scope, node, {name: self.value(part) for name, part in pairs})
        return Closure(work, self.run.memory.now(), node, math.inf if pairs else self.scope.born)

    def _look_up(self, annotations: list[ast.expr | None]) -> None:
        """Before Python 3.14 annotations are evaluated, which raises if a name is missing."""
        if sys.version_info < (3, 14) and self.home.globals.get("annotations") is not __future__.annotations:
            for node in (
                x for each in annotations if each for x in ast.walk(each) if isinstance(x, ast.Name)
            ):
                self.load(node.id)

    def give(self, value: Value) -> None:
        """Run the consumer's body here, which is just when Python would."""
        self.run.decline_if(self.run.handlers != self.handlers, "yields from within `try`")
        place = self.run.place
        self.consumer(value)
        self.run.place = place

    def function_body(self, node: syntax.Definition) -> Value:
        run, place = self.run, self.run.place
        run.decline_if(
            len(run.stack) > _DEEPEST, "calls itself more deeply than the prover follows. Use a loop"
        )
        run.decline_if(syntax.has_global(node), "uses `global`. Keep all state in local variables")
        # A recursion that depends on the profile ends where no profile goes on.
        earlier = [guard for other, guard in run.stack if other is node]
        if len(earlier) > 1 and earlier[-1] != run.guard and not self.home.is_prelude and not run.reachable():
            raise DeadEnd
        run.stack.append((node, run.guard))
        try:
            return (
                self.value(node.body)
                if isinstance(node, ast.Lambda)
                else run.block(partial(self._until, node.body))
            )
        finally:
            run.stack.pop()
            run.place = place

    def _until(self, body: Body, end: object) -> None:
        self.end = end
        self.execute(body)

    def execute(self, body: Body) -> None:
        run = self.run
        for statement in body:
            self.at(statement)
            if why := (run.traits.forgotten or {}).get(statement):
                forgetting.skip(self, statement, why)
                run.when(isinstance(statement, ast.Return), lambda: run.escape(self.end, OPAQUE))
                continue
            faults = len(run.faults)
            try:
                self._statement(statement)
            finally:
                if len(run.faults) > faults and sys.exc_info()[0] in (None, DeadEnd):
                    forgetting.forget_if_declined(self, statement, faults)

    def _statement(self, node: ast.stmt) -> None:
        run = self.run
        match node:
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                result = self.value(value)
                for target in targets:
                    self.assign(target, result)
            case ast.If(test, body, orelse):
                run.branch(self.test(test), lambda: self.execute(body), lambda: self.execute(orelse))
            case ast.AugAssign(target, op, value):
                self._update(
                    target, lambda old: operators.in_place(run, OPERATORS[type(op)], old, self.value(value))
                )
            case ast.Return():
                run.escape(self.end, self.value(node.value) if node.value else None)
            case ast.For():
                run.block(partial(self._for, node))
            case ast.While():
                run.block(partial(self._while, node))
            case ast.Break() | ast.Continue():
                run.escape(self.jumps[-1][isinstance(node, ast.Continue)])
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.assign(target, self.value(value))
            case ast.Pass() | ast.Nonlocal() | ast.AnnAssign(ast.Name() | ast.Attribute(ast.Name("self"))):
                pass
            case ast.FunctionDef():
                self._define(node, lambda: self.closure(node))
            case ast.ClassDef(_, _, []):
                self._define(node, lambda: self._class(node))
            case ast.Raise(error, cause):
                self._raise(self.value(error) if error else ABSENT, self.value(cause) if cause else None)
            case ast.Assert(test, message):
                run.when(
                    negation(self.test(test)),
                    lambda: (message and self.value(message), run.fail(AssertionError)),
                )
            case ast.Try(body, handlers, orelse, finalbody):
                work = partial(self._try, body, handlers, orelse) if handlers else partial(self.execute, body)
                self._finally(work, partial(self.execute, finalbody)) if finalbody else work()
            case ast.With([ast.withitem(ast.Call(function, kinds, []), None)], body) if (
                self.value(function) is contextlib.suppress
            ):
                # Unlike those of `except`, the kinds are evaluated before the body.
                caught: Any = self.value(ast.Tuple(kinds, ast.Load()))
                self._try(body, [ast.ExceptHandler(ast.Constant(caught), None, [])], [])
            case ast.Delete(targets):
                for target in targets:
                    self._delete(target)
            case ast.Import() | ast.ImportFrom():
                for alias in node.names:
                    self._import(node, alias)
            case ast.Match(subject, cases):
                self._match(self.value(subject), cases)
            case _:
                self.unknown(node)

    def _update(self, target: ast.expr, change: Callable[[Value], Value]) -> None:
        run = self.run
        match target:
            case ast.Name(name):
                self.bind(name, change(self.load(name)))
            case ast.Attribute(part, name):
                owner = self.value(part)
                attributes.set_attribute(run, owner, name, change(attributes.attribute(run, owner, name)))
            case ast.Subscript(part, key):
                # Case by case, so that each total is seen to grow from its own old value.
                def one(owner: Value, at: Value) -> None:
                    subscripts.store(run, owner, at, change(subscripts.subscript(run, owner, at)))

                each_pair(run, self.value(part), self.value(key), one)

    def _delete(self, target: ast.expr) -> None:
        match target:
            case ast.Name(name):
                self.load(name)
                self.bind(name, ABSENT)
            case ast.Subscript(owner, key):
                subscripts.delete(self.run, self.value(owner), self.value(key))
            case _:
                self.unknown(target)

    def _round(self, body: Body, end: object) -> None:
        def work(next_round: object) -> None:
            self.jumps += ((end, next_round),)
            try:
                self.execute(body)
            finally:
                self.jumps = self.jumps[:-1]

        self.run.block(work)

    def _for(self, node: ast.For, end: object) -> None:
        def one(item: Value) -> None:
            self.assign(node.target, item)
            self._round(node.body, end)

        sequences.iterate(self.run, self.value(node.iter), one)
        self.execute(node.orelse)

    def _while(self, node: ast.While, end: object) -> None:
        def rounds(done: object) -> None:
            run, checked, tested, first_term = self.run, self.run.guard, 0, terms.made()
            faults = len(run.faults)
            for count in itertools.count():
                forgetting.stop_if_declined(run, faults)
                self.at(node)
                run.tick()
                run.when(negation(self.test(node.test)), lambda: run.escape(done))
                # The loop has ended for every profile once the solver finds none that goes on.
                if run.guard != checked:
                    checked, tested = run.guard, tested + 1
                    if not run.reachable():
                        raise DeadEnd
                heavy = (
                    tested > 2 ** len(run.problem.goods) + 2 and terms.made() - first_term > _TERMS_FOR_A_LOOP
                )
                if heavy or tested > _MOST_TESTED_ROUNDS or count > _MOST_ROUNDS:
                    run.traits.costly = True
                    run.decline(
                        "has a loop that may not end, or that takes more rounds the more agents there are"
                    )
                self._round(node.body, end)

        self.run.while_loops += 1
        try:
            self.run.block(rounds)
        finally:
            self.run.while_loops -= 1
        self.execute(node.orelse)

    def _define(self, node: ast.FunctionDef | ast.ClassDef, make: Callable[[], Value]) -> None:
        decorators, made = [self.value(each) for each in node.decorator_list], make()
        for decorator in reversed(decorators):
            made = self.run.call(decorator, made)
        self.bind(node.name, made)

    def _class(self, node: ast.ClassDef) -> type:
        """CPython makes the class, from plain members and closures. It is one class, so never one of many."""
        run, bases = self.run, tuple(map(self.value, node.bases))
        run.decline_if(
            bool(run.memory.journals), "defines a class in a loop over the agents or in a cached function"
        )
        if not all(
            isinstance(x, ast.FunctionDef | ast.AnnAssign | ast.Assign | ast.Expr | ast.Pass)
            for x in node.body
        ):
            self.unknown(node)
        body = Frame(run, self, syntax.local_names(node), {})
        body.is_class = run.heap.has_own_classes = True
        body.execute(node.body)
        members = {name: x for name, cell in body.cells.items() if (x := run.memory.read(cell)) is not ABSENT}
        annotated = [x for x in node.body if isinstance(x, ast.AnnAssign) and isinstance(x.target, ast.Name)]
        body._look_up([each.annotation for each in annotated])
        notes = {ast.unparse(each.target): ast.unparse(each.annotation) for each in annotated}
        are_plain = is_plain(bases) and all(is_plain(x) or type(x) is Closure for x in members.values())
        if are_plain and not any("Var" in note for note in notes.values()):
            space = {**members, "__annotations__": notes, "__module__": self.home.globals.get("__name__")}
            with contextlib.suppress(Exception):
                return types.new_class(node.name, bases, exec_body=lambda empty: empty.update(space))
        return self.unknown(node)

    def _import(self, node: ast.Import | ast.ImportFrom, alias: ast.alias) -> None:
        name, package = alias.name, alias.name.partition(".")[0]
        if isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            name = importlib.util.resolve_name(name, self.home.globals.get("__package__"))
        try:
            may_run = self.run.traits.pure or is_known_module(name)
            module: Any = importlib.import_module(name) if may_run else sys.modules[name]
        except Exception:
            self.run.decline(f"imports `{name}`, which the prover cannot follow")
        if isinstance(node, ast.ImportFrom):
            module = attributes.attribute(self.run, module, alias.name)
        elif not alias.asname:
            module = sys.modules[package]
        self.bind(alias.asname or package, module)

    def _raise(self, error: Value, cause: Value) -> NoReturn:
        def as_error(case: Value) -> Table:
            if type(case) is not Table or not issubclass(case.kind, BaseException):
                self.run.decline("raises something that the prover cannot follow")
            return case

        def one(case: Value) -> None:
            made = as_error(self.run.call(case) if isinstance(case, type) else case)
            self.run.fail(made.kind, made)

        if cause is not None:
            as_error(cause)
        if error is ABSENT and self.handling:
            self.run.fail(*self.handling[-1])
        self.run.each(error, one)
        raise DeadEnd

    def _guarded(
        self, work: Callable[[], None], catches: Callable[[object], bool]
    ) -> list[tuple[Truth, Escape]]:
        self.run.handlers += 1
        try:
            return self.run.outcomes(work, catches)
        finally:
            self.run.handlers -= 1

    def _try(self, body: Body, handlers: list[ast.ExceptHandler], orelse: Body) -> None:
        def after(end: Escape) -> None:
            if type(end.target) is not Raised:
                self.execute(orelse)
                return
            for handler in handlers:
                caught: Any = self.value(handler.type) if handler.type else BaseException
                kinds = caught if type(caught) is tuple else [caught]
                if not all(isinstance(one, type) and issubclass(one, BaseException) for one in kinds):
                    self.unknown(handler)
                if issubclass(kind := end.target.kind, caught):
                    self._handle(handler, kind, end.value or containers.new_table(self.run, kind))
                    return
            self.run.place = end.target.place
            self.run.fail(end.target.kind, end.value)

        self.run.split(
            self._guarded(partial(self.execute, body), lambda target: type(target) is Raised), after
        )

    def _handle(self, handler: ast.ExceptHandler, kind: type, error: Value) -> None:
        self.handling += ((kind, error),)
        try:
            if handler.name:
                self.bind(handler.name, error)
                self._finally(partial(self.execute, handler.body), partial(self.bind, handler.name, ABSENT))
            else:
                self.execute(handler.body)
        finally:
            self.handling = self.handling[:-1]

    def _finally(self, work: Callable[[], None], last: Callable[[], None]) -> None:
        """However the work ends, do the last part, and then go on ending that way."""

        def after(end: Escape) -> None:
            # A bare `raise` in there means the exception that is on its way.
            outer = self.handling
            self.handling += ((end.target.kind, end.value),) if type(end.target) is Raised else ()
            try:
                last()
            finally:
                self.handling = outer
            if type(end.target) is Raised:
                self.run.fail(end.target.kind, end.value)
            if end.target is not None:
                self.run.escape(end.target, end.value)

        self.run.split(self._guarded(work, lambda _: True), after)

    def _match(self, subject: Value, cases: list[ast.match_case]) -> None:
        if cases:
            run, (first, *rest) = self.run, cases
            # A pattern binds its names only once all of it has matched.
            names = frozenset(filter(None, (getattr(node, "name", None) for node in ast.walk(first.pattern))))
            trial = Frame(run, self, names, {})
            fits = trial._fits(first.pattern, subject)
            for name, cell in trial.cells.items():
                run.when(fits, lambda: self.bind(name, run.memory.read(cell)))
            fits = run.branch(fits, lambda: not first.guard or self.test(first.guard), lambda: False)
            run.branch(fits, lambda: self.execute(first.body), lambda: self._match(subject, rest))

    def _all_fit(self, patterns: Sequence[ast.pattern], values: Sequence[Value]) -> Truth:
        fits = not patterns or self._fits(patterns[0], values[0])
        return not patterns or self.run.branch(
            fits, lambda: self._all_fit(patterns[1:], values[1:]), lambda: False
        )

    def _fits(self, pattern: ast.pattern, value: Value) -> Truth:
        run = self.run
        if type(value) is Choice:
            return run.each(value, lambda case: self._fits(pattern, case))
        match pattern:
            case ast.MatchValue(part):
                return comparisons.compare(run, operator.eq, value, self.value(part))
            case ast.MatchSingleton(constant):
                return comparisons.identical(run, value, constant)
            case ast.MatchAs() | ast.MatchStar():
                fits = (inner := getattr(pattern, "pattern", None)) is None or self._fits(inner, value)
                run.when(bool(pattern.name) and fits, lambda: self.bind(pattern.name or "", value))
                return fits
            case ast.MatchOr([first, *rest]):
                fits = self._fits(first, value)
                return run.branch(
                    fits, lambda: True, lambda: bool(rest) and self._fits(ast.MatchOr(rest), value)
                )
            case ast.MatchSequence(parts) if issubclass(type_of(run, value), tuple | list):
                stars = [isinstance(part, ast.MatchStar) for part in parts]
                fits = self.fills(sequences.series_of(run, value), stars)
                return run.branch(
                    fits, lambda: self._all_fit(parts, self.unpacked(value, stars)), lambda: False
                )
            case ast.MatchClass(part, [] | [_] as parts, [], []) if (
                kind := self.value(part)
            ) in _SELF_MATCHING:
                return issubclass(type_of(run, value), kind) and self._all_fit(parts, [value])  # type: ignore[arg-type]
        return self.unknown(pattern)
