"""Functions and statements. A statement that is not named here is declined."""

import ast
import contextlib
import importlib.util
import itertools
import operator
import sys
import types
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from auditor.plugins.trust.library import is_known_module

from . import (
    calls,
    comparisons,
    concrete,
    objects,
    operators,
    prelude,
    sequences,
    source,
    subscripts,
    tables,
    terms,
)
from .containers import Consumer, Stream, Table, borrowed
from .expressions import BINARY, Variables
from .machine import (
    DeadEnd,
    Raised,
    block,
    branch,
    decline,
    each,
    escape,
    fail,
    outcomes,
    reachable,
    run,
    split,
)
from .terms import Symbolic, Truth, both, negation
from .values import ABSENT, Choice, Series, is_plain

_DEEPEST = 120
_MOST_ROUNDS = 50_000
_MOST_TESTED_ROUNDS = 520
_TERMS_FOR_A_LOOP = 20_000


@dataclass(eq=False)
class Closure(Symbolic):
    node: source.Definition
    scope: Variables
    defaults: dict[str, Any]
    born: int = field(default_factory=lambda: run.now())

    def __get__(self, _instance: object, _owner: object = None) -> "Closure":
        """In a class, CPython must take it for a method and not for data, as `enum` would."""
        return self

    def __call__(self, *_arguments: object, **_options: object) -> NoReturn:
        raise concrete.NotConcrete

    def call(self, arguments: Sequence[Any], options: dict[str, Any]) -> Any:
        frame = Frame(self.scope, source.local_names(self.node), self._bound(list(arguments), dict(options)))
        if not source.is_generator(self.node):
            return self._run(frame)

        def produce(consumer: Consumer) -> None:
            frame.consumer, frame.handlers = consumer, run.handlers
            self._run(frame)

        return Stream(produce)

    def _run(self, frame: "Frame") -> Any:
        node, place = self.node, run.place
        if len(run.calls) > _DEEPEST:
            decline("calls itself more deeply than the prover follows. Use a loop")
        # A recursion that depends on the profile ends where no profile goes on.
        earlier = [guard for other, guard in run.calls if other is node]
        if (
            len(earlier) > 1
            and earlier[-1] != run.guard
            and frame.file != prelude.__file__
            and not reachable()
        ):
            raise DeadEnd
        run.calls.append((node, run.guard))
        try:
            return (
                frame.value(node.body)
                if isinstance(node, ast.Lambda)
                else block(lambda end: frame.function_body(node.body, end))
            )
        finally:
            run.calls.pop()
            run.place = place

    def _bound(self, arguments: list[Any], options: dict[str, Any]) -> dict[str, Any]:
        spec = self.node.args
        names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
        if (
            arguments
            and type(arguments[-1]) is calls.Spread
            and not (spec.vararg and len(arguments) > len(names))
        ):
            decline("passes a number of arguments that depends on the profile")
        bound, rest = dict(zip(names, arguments, strict=False)), arguments[len(names) :]
        if spec.vararg:
            spread = rest.pop().series if rest and type(rest[-1]) is calls.Spread else Series()
            bound[spec.vararg.arg], rest = Series.of(rest).followed_by(spread).as_tuple(), []
        for name in (one.arg for one in (*spec.args, *spec.kwonlyargs) if one.arg in options):
            bound[name] = fail(TypeError) if name in bound else options.pop(name)
        if spec.kwarg:
            bound[spec.kwarg.arg], options = table_of(options.items()), {}
        bound = {**bound, **{name: value for name, value in self.defaults.items() if name not in bound}}
        if (
            rest
            or options
            or any(each.arg not in bound for each in (*spec.posonlyargs, *spec.args, *spec.kwonlyargs))
        ):
            fail(TypeError)
        return bound


def table_of(items: Iterable[tuple[Any, Any]]) -> Table:
    table = Table(dict)
    for key, value in items:
        tables.store(table, key, value)
    return table


def closure_of(function: types.FunctionType) -> Closure:
    if (id(function), Closure) not in run.borrowed:
        code = function.__code__
        if (node := source.definition_of(code, code.co_filename)) is None:
            run.place = code.co_filename, code.co_firstlineno
            decline(
                f"uses `{function.__name__}`, whose source is missing or is not the code that runs. "
                "Save it in a file"
            )
        if code.co_filename != prelude.__file__:
            run.observations.interpreted[function] = node
        scope = Frame(None, frozenset(), {})
        scope.file, scope.globals, scope.born = code.co_filename, function.__globals__, 0
        scope.outer_cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        names = [each.arg for each in (*node.args.posonlyargs, *node.args.args)]
        defaults = dict(zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False)) | (
            function.__kwdefaults__ or {}
        )
        closure = Closure(node, scope, {name: borrowed(value) for name, value in defaults.items()}, 0)
        run.borrowed[id(function), Closure] = function, closure
    return run.borrowed[id(function), Closure][1]


class Frame(Variables):
    """A call in progress, which runs statements."""

    def function_body(self, body: list[ast.stmt], end: object) -> None:
        self.end = end
        self.run(body)

    def run(self, body: list[ast.stmt]) -> None:
        for statement in body:
            self._at(statement)
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                result = self.value(value)
                for target in targets:
                    self.assign(target, result)
            case ast.If(test, body, orelse):
                branch(self.test(test), lambda: self.run(body), lambda: self.run(orelse))
            case ast.AugAssign(target, op, value):
                self._update(target, lambda old: operators.in_place(BINARY[type(op)], old, self.value(value)))
            case ast.Return():
                escape(self.end, node.value and self.value(node.value))
            case ast.For():
                block(lambda end: self._for(node, end))
            case ast.While():
                block(lambda end: self._while(node, end))
            case ast.Break() | ast.Continue():
                escape(self.jumps[-1][isinstance(node, ast.Continue)])
            case ast.AnnAssign():
                if node.value:
                    self.assign(node.target, self.value(node.value))
            case ast.Pass() | ast.Nonlocal():
                pass
            case ast.FunctionDef():
                self._define(node, lambda: self._closure(node))
            case ast.ClassDef(_, _, []):
                self._define(node, lambda: self._class(node))
            case ast.Raise(error, cause):
                self._raise(error and self.value(error), cause and self.value(cause))
            case ast.Assert(test, message):
                branch(
                    negation(self.test(test)), lambda: (message and self.value(message), fail(AssertionError))
                )
            case ast.Try(body, handlers, orelse, finalbody):
                self._finally(lambda: self._try(body, handlers, orelse), finalbody)
            case ast.With([ast.withitem(ast.Call(function, kinds, []), None)], body) if (
                self.value(function) is contextlib.suppress
            ):
                self._try(body, [ast.ExceptHandler(ast.Tuple(kinds, ast.Load()), None, [])], [])
            case ast.Delete(targets):
                for target in targets:
                    self._delete(target)
            case ast.Import() | ast.ImportFrom():
                self._import(node)
            case ast.Match(subject, cases):
                self._match(self.value(subject), cases)
            case _:
                self._unknown(node)

    def _update(self, target: ast.expr, change: Callable[[Any], Any]) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, change(self.load(name)))
            case ast.Attribute(owner_node, name):
                owner = self.value(owner_node)
                objects.set_attribute(owner, name, change(objects.attribute(owner, name)))
            case ast.Subscript(owner_node, key_node):
                # Case by case, so that each total is seen to grow from its own old value.
                owner, key = self.value(owner_node), self.value(key_node)
                each(
                    owner,
                    lambda one: each(
                        key, lambda at: subscripts.store(one, at, change(subscripts.subscript(one, at)))
                    ),
                )

    def _delete(self, target: ast.expr) -> None:
        match target:
            case ast.Name(name):
                self.load(name)
                self.bind(name, ABSENT)
            case ast.Subscript(owner, key):
                subscripts.delete(self.value(owner), self.value(key))
            case _:
                self._unknown(target)

    def _round(self, body: list[ast.stmt], end: object) -> None:
        def work(next_round: object) -> None:
            self.jumps.append((end, next_round))
            try:
                self.run(body)
            finally:
                self.jumps.pop()

        block(work)

    def _for(self, node: ast.For, end: object) -> None:
        def one(item: Any) -> None:
            self.assign(node.target, item)
            self._round(node.body, end)

        sequences.iterate(self.value(node.iter), one)
        self.run(node.orelse)

    def _while(self, node: ast.While, end: object) -> None:
        def rounds(done: object) -> None:
            checked, tested, first_term = run.guard, 0, terms.made()
            for count in itertools.count():
                self._at(node)
                run.tick()
                branch(negation(self.test(node.test)), lambda: escape(done))
                # The loop has ended for every profile once the solver finds none that goes on.
                if run.guard != checked:
                    checked, tested = run.guard, tested + 1
                    if not reachable():
                        raise DeadEnd
                heavy = (
                    tested > 2 ** len(run.problem.goods) + 2 and terms.made() - first_term > _TERMS_FOR_A_LOOP
                )
                if heavy or tested > _MOST_TESTED_ROUNDS or count > _MOST_ROUNDS:
                    run.costly = True
                    decline(
                        "has a loop that may not end, or that takes more rounds the more agents there are"
                    )
                self._round(node.body, end)

        block(rounds)
        self.run(node.orelse)

    def _define(self, node: ast.FunctionDef | ast.ClassDef, make: Callable[[], Any]) -> None:
        decorators, made = [self.value(each) for each in node.decorator_list], make()
        for decorator in reversed(decorators):
            made = calls.call(decorator, made)
        self.bind(node.name, made)

    def _class(self, node: ast.ClassDef) -> type:
        bases, body = (
            tuple(self.value(base) for base in node.bases),
            Frame(self, source.local_names(node), {}),
        )
        body.end = type
        if run.journals:
            decline("defines a class in a loop over the agents or in a cached function")
        if not all(
            isinstance(each, ast.FunctionDef | ast.AnnAssign | ast.Assign | ast.Expr | ast.Pass)
            for each in node.body
        ):
            self._unknown(node)
        body.run(node.body)
        members = {name: cell.read() for name, cell in body.cells.items() if cell.read() is not ABSENT}
        notes = [
            each
            for each in node.body
            if isinstance(each, ast.AnnAssign) and isinstance(each.target, ast.Name)
        ]
        members["__annotations__"] = {
            ast.unparse(each.target): ast.unparse(each.annotation) for each in notes
        }
        if (
            not is_plain(bases)
            or not all(is_plain(each) or type(each) is Closure for each in members.values())
            or any("Var" in note for note in members["__annotations__"].values())
        ):
            self._unknown(node)
        try:
            return types.new_class(
                node.name,
                bases,
                exec_body=lambda space: space.update(members, __module__=self.globals.get("__name__")),
            )
        except Exception:
            self._unknown(node)

    def _import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            name = alias.name
            if isinstance(node, ast.ImportFrom):
                name = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), self.globals.get("__package__")
                )
            try:
                module = (
                    importlib.import_module(name) if run.pure or is_known_module(name) else sys.modules[name]
                )
            except Exception:
                decline(f"imports `{name}`, which the prover cannot follow")
            if isinstance(node, ast.ImportFrom):
                self.bind(alias.asname or alias.name, objects.attribute(module, alias.name))
            else:
                self.bind(
                    alias.asname or name.partition(".")[0],
                    module if alias.asname else sys.modules[name.partition(".")[0]],
                )

    def _raise(self, error: Any, cause: Any) -> NoReturn:
        if not (cause is None or (type(cause) is Table and issubclass(cause.kind, BaseException))):
            decline("raises from something that the prover cannot follow")

        def one(case: Any) -> NoReturn:
            case = calls.call(case) if isinstance(case, type) and issubclass(case, BaseException) else case
            if type(case) is not Table or not issubclass(case.kind, BaseException):
                decline("raises something that the prover cannot follow")
            fail(case.kind, case)

        if error is None and self.handling:
            fail(*self.handling[-1])
        each(error, one)
        raise DeadEnd

    def _guarded(self, work: Callable[[], Any], catches: Callable[[object], bool]) -> Any:
        run.handlers += 1
        try:
            return outcomes(work, catches)
        finally:
            run.handlers -= 1

    def _try(self, body: list[ast.stmt], handlers: list[ast.ExceptHandler], orelse: list[ast.stmt]) -> None:
        def after(end: Any) -> None:
            if end.target is None:
                self.run(orelse)
                return
            kind = end.target.kind
            for handler in handlers:
                caught = self.value(handler.type) if handler.type else BaseException
                if not all(
                    isinstance(one, type) and issubclass(one, BaseException)
                    for one in (caught if type(caught) is tuple else [caught])
                ):
                    self._unknown(handler)
                if issubclass(kind, caught):
                    self._handle(handler, kind, end.value or Table(kind))
                    return
            run.place = end.target.place
            fail(kind, end.value)

        split(
            self._guarded(lambda: self.run(body), lambda target: type(target) is Raised), after
        ) if handlers else self.run(body)

    def _handle(self, handler: ast.ExceptHandler, kind: type, error: Any) -> None:
        self.handling.append((kind, error))
        try:
            if handler.name:
                self.bind(handler.name, error)
                self._finally(
                    lambda: self.run(handler.body), [], lambda: self.bind(handler.name or "", ABSENT)
                )
            else:
                self.run(handler.body)
        finally:
            self.handling.pop()

    def _finally(
        self, work: Callable[[], None], body: list[ast.stmt], also: Callable[[], None] | None = None
    ) -> None:
        def after(end: Any) -> None:
            also() if also else self.run(body)
            if type(end.target) is Raised:
                fail(end.target.kind, end.value)
            if end.target is not None:
                escape(end.target, end.value)

        split(self._guarded(work, lambda _: True), after) if body or also else work()

    def _match(self, subject: Any, cases: list[ast.match_case]) -> None:
        if cases:
            first, *rest = cases
            fits = branch(
                self._fits(first.pattern, subject),
                lambda: not first.guard or self.test(first.guard),
                lambda: False,
            )
            branch(fits, lambda: self.run(first.body), lambda: self._match(subject, rest))

    def _fits(self, pattern: ast.pattern, value: Any) -> Truth:
        def all_fit(pairs: list[tuple[ast.pattern, Any]]) -> Truth:
            return not pairs or branch(self._fits(*pairs[0]), lambda: all_fit(pairs[1:]), lambda: False)

        if type(value) is Choice:
            return each(value, lambda case: self._fits(pattern, case))
        match pattern:
            case ast.MatchValue(constant):
                return comparisons.compare(operator.eq, value, self.value(constant))
            case ast.MatchSingleton(constant):
                return comparisons.identical(value, constant)
            case ast.MatchAs(inner, name):
                fits = inner is None or self._fits(inner, value)
                branch(both(fits, bool(name)), lambda: self.bind(name or "", value))
                return fits
            case ast.MatchOr([first, *rest]):
                return branch(
                    self._fits(first, value),
                    lambda: True,
                    lambda: bool(rest) and self._fits(ast.MatchOr(rest), value),
                )
            case ast.MatchSequence(parts) if issubclass(calls.type_of(value), tuple | list):
                stars = [isinstance(part, ast.MatchStar) for part in parts]
                targets: list[ast.expr] = [
                    ast.Starred(ast.Name("")) if star else ast.Name("") for star in stars
                ]
                length, plain = (
                    sequences.series_of(value).length,
                    [ast.MatchAs(None, p.name) if isinstance(p, ast.MatchStar) else p for p in parts],
                )
                fits = (
                    terms.at_least(length, len(parts) - 1) if any(stars) else terms.equal(length, len(parts))
                )
                return branch(
                    fits,
                    lambda: all_fit(list(zip(plain, self._unpacked(targets, value), strict=True))),
                    lambda: False,
                )
            case ast.MatchClass(kind_node, parts, [], []) if (kind := self.value(kind_node)) in (
                bool,
                int,
                float,
                str,
                tuple,
                list,
                frozenset,
                set,
            ) and len(parts) < 2:
                return issubclass(calls.type_of(value), kind) and all_fit([(part, value) for part in parts])
        return self._unknown(pattern)
