"""Walking the syntax tree of a function. A statement or an expression that is not named here is declined."""

import ast
import builtins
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

from . import calls, operators, ordering, prelude, sequences, source, tables, terms
from .containers import Consumer, List, Stream, Table, borrowed
from .machine import (
    Cell,
    DeadEnd,
    Raised,
    block,
    branch,
    decline,
    each,
    escape,
    fail,
    fail_if,
    outcomes,
    reachable,
    run,
    split,
)
from .operators import truth
from .terms import Symbolic, Truth, both, negation
from .values import ABSENT, LOST, OPAQUE, Choice, Series, cases_of, is_plain

_DEEPEST = 120
_MOST_ROUNDS = 50_000
_MOST_TESTED_ROUNDS = 520
_TERMS_FOR_A_LOOP = 20_000

_BINARY = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_UNARY: dict[type, Callable[[Any], Any]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}
_COMPARE = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(eq=False)
class Closure(Symbolic):
    node: source.Definition
    scope: "Frame"
    defaults: dict[str, Any]
    born: int = field(default_factory=lambda: run.now())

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


class Frame:
    """The variables of one call, or of a comprehension."""

    def __init__(self, parent: "Frame | None", names: frozenset[str], bound: dict[str, Any]) -> None:
        self.parent, self.names, self.born = parent, names, run.now()
        self.cells = {name: Cell(value, self.born) for name, value in bound.items()}
        self.file: str = parent.file if parent else ""
        self.globals: dict[str, Any] = parent.globals if parent else {}
        self.outer_cells: dict[str, types.CellType] = parent.outer_cells if parent else {}
        self.first_argument = next(iter(bound.values()), ABSENT)
        self.consumer: Consumer | None = None
        self.handlers = 0
        self.end: object = None
        self.jumps: list[tuple[object, object]] = []
        """For each loop in progress, the targets of `break` and `continue`."""
        self.handling: list[tuple[type, Any]] = []

    def _cell(self, name: str) -> Cell | None:
        frame: Frame | None = self
        while frame and name not in frame.cells:
            if name in frame.names:
                frame.cells[name] = Cell(born=frame.born)
            else:
                frame = frame.parent
        return frame.cells[name] if frame else None

    def _at(self, node: ast.stmt | ast.expr) -> None:
        if self.file != prelude.__file__:
            run.place = self.file, node.lineno
            run.lines.append((terms.made(), run.place))

    def _unknown(self, node: ast.AST) -> NoReturn:
        decline(f"uses a construct that the prover does not follow ({type(node).__name__})")

    def load(self, name: str) -> Any:
        if (cell := self._cell(name)) is not None:
            value = cell.read()
            if (
                value is ABSENT
                or value is LOST
                or (type(value) is Choice and any(c is ABSENT or c is LOST for _, c in value.cases))
            ):
                return each(
                    value,
                    lambda case: (
                        fail(UnboundLocalError)
                        if case is ABSENT
                        else decline(f"uses {LOST.name}")
                        if case is LOST
                        else case
                    ),
                )
            return value
        if name in self.outer_cells:
            with contextlib.suppress(ValueError):
                return borrowed(self.outer_cells[name].cell_contents)
        elif name.startswith("__") and not name.endswith("__"):
            decline(f"uses the private name `{name}`. Give it one underscore")
        elif name in self.globals or name in vars(builtins):
            return borrowed(self.globals[name]) if name in self.globals else vars(builtins)[name]
        return fail(NameError)

    def bind(self, name: str, value: Any) -> None:
        if (cell := self._cell(name)) is None:
            decline(f"assigns to `{name}`, which outlives the call. Keep all state in local variables")
        cell.write(value)

    def assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, value)
            case ast.Subscript(owner, key):
                operators.store(self.value(owner), self.value(key), value)
            case ast.Attribute(owner, name):
                calls.set_attribute(self.value(owner), name, value)
            case ast.Tuple(targets) | ast.List(targets):
                for part, item in zip(targets, self._unpacked(targets, value), strict=True):
                    self.assign(part.value if isinstance(part, ast.Starred) else part, item)
            case _:
                self._unknown(target)

    def _unpacked(self, targets: list[ast.expr], value: Any) -> Sequence[Any]:
        star = next((place for place, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
        if isinstance(value, tuple) and star is None:
            return value if len(value) == len(targets) else fail(ValueError)
        series = sequences.series_of(value)
        if value is OPAQUE and star is None:
            return [OPAQUE] * len(targets)
        fail_if(
            negation(
                terms.equal(series.length, len(targets))
                if star is None
                else terms.at_least(series.length, len(targets) - 1)
            ),
            ValueError,
        )
        return [
            List(ordering.sliced(series, star, place + 1 - len(targets) or None))
            if place == star
            else ordering.item_at(series, place if star is None or place < star else place - len(targets))
            for place in range(len(targets))
        ]

    # Statements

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
                self._update(
                    target, lambda old: operators.in_place(_BINARY[type(op)], old, self.value(value))
                )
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
                calls.set_attribute(owner, name, change(calls.attribute(owner, name)))
            case ast.Subscript(owner_node, key_node):
                # Case by case, so that each total is seen to grow from its own old value.
                owner, key = self.value(owner_node), self.value(key_node)
                each(
                    owner,
                    lambda one: each(
                        key, lambda at: operators.store(one, at, change(operators.subscript(one, at)))
                    ),
                )

    def _delete(self, target: ast.expr) -> None:
        match target:
            case ast.Name(name):
                self.load(name)
                self.bind(name, ABSENT)
            case ast.Subscript(owner, key):
                operators.delete(self.value(owner), self.value(key))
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

    def _closure(self, node: source.Definition) -> Closure:
        spec = node.args
        names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
        defaults = [*zip(names[len(names) - len(spec.defaults) :], spec.defaults, strict=True)]
        defaults += [
            (each.arg, value) for each, value in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if value
        ]
        # A method does not see the names of its class.
        return Closure(
            node,
            self.parent if self.end is type and self.parent else self,
            {name: self.value(value) for name, value in defaults},
        )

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
                self.bind(alias.asname or alias.name, calls.attribute(module, alias.name))
            else:
                self.bind(
                    alias.asname or name.partition(".")[0],
                    module if alias.asname else sys.modules[name.partition(".")[0]],
                )

    def _raise(self, error: Any, _cause: Any) -> NoReturn:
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
                return operators.compare(operator.eq, value, self.value(constant))
            case ast.MatchSingleton(constant):
                return operators.identical(value, constant)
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

    # Expressions

    def test(self, node: ast.expr) -> Truth:
        """The truth of an expression, without the values that `and` and `or` would give."""
        if type(node) is not ast.BoolOp:
            return truth(self.value(node))
        result, is_and = self.test(node.values[0]), isinstance(node.op, ast.And)
        for part in node.values[1:]:
            goes_on = result if is_and else negation(result)
            result = branch(goes_on, lambda: self.test(part), lambda: not is_and)
        return result

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return self.load(name)
            case ast.Constant(constant):
                return constant
            case ast.Call():
                return self._call(node)
            case ast.Attribute(owner, name):
                return calls.attribute(self.value(owner), name)
            case ast.Compare(left, ops, rights):
                return self._compare(self.value(left), ops, rights)
            case ast.Subscript(owner, key):
                return operators.subscript(self.value(owner), self.value(key))
            case ast.BinOp(left, op, right):
                return operators.binary(_BINARY[type(op)], self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return negation(self.test(operand))
            case ast.UnaryOp(op, operand):
                return operators.unary(_UNARY[type(op)], self.value(operand))
            case ast.BoolOp(op, [first, *rest]):
                return self._short_circuit(isinstance(op, ast.And), self.value(first), rest)
            case ast.IfExp(test, body, orelse):
                return branch(self.test(test), lambda: self.value(body), lambda: self.value(orelse))
            case ast.Tuple(parts):
                return self._series(parts).as_tuple()
            case ast.List(parts):
                return List(self._series(parts))
            case ast.Set(parts):
                return tables.of_members(self._series(parts), set)
            case ast.Dict(keys, values):
                table = Table(dict)
                for key_node, part in zip(keys, values, strict=True):
                    if key_node:
                        tables.store(table, self.value(key_node), self.value(part))
                    else:
                        sequences.iterate(
                            calls.method(self.value(part), "items"),
                            lambda pair: tables.store(table, *self._unpacked([node, node], pair)),
                        )
                return table
            case ast.GeneratorExp() | ast.ListComp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(node)
            case ast.Lambda():
                return self._closure(node)
            case ast.Slice(start, stop, step):
                return slice(*(part and self.value(part) for part in (start, stop, step)))
            case ast.NamedExpr(ast.Name(name), part):
                self.bind(name, result := self.value(part))
                return result
            case ast.JoinedStr(parts):
                return calls.as_text(lambda *texts: "".join(texts), *map(self.value, parts))
            case ast.FormattedValue(part, conversion, spec):
                shown = "{" + ("" if conversion < 0 else f"!{chr(conversion)}") + ":{}}"
                return calls.as_text(shown.format, self.value(part), self.value(spec) if spec else "")
            case ast.Yield(part):
                self._yield(self.value(part) if part else None)
                return None
            case ast.YieldFrom(part):
                sequences.iterate(self.value(part), self._yield)
                return LOST
        return self._unknown(node)

    def _yield(self, value: Any) -> None:
        """Run the consumer's body here, which is just when Python would."""
        assert self.consumer
        if run.handlers != self.handlers:
            decline("yields from within `try`")
        place = run.place
        self.consumer(value)
        run.place = place

    def _short_circuit(self, is_and: bool, first: Any, rest: list[ast.expr]) -> Any:
        def after(value: Any) -> Any:
            goes_on = truth(value) if is_and else negation(truth(value))
            kept = (not is_and) if terms.kind_of(value) is bool else value
            return branch(
                goes_on, lambda: self._short_circuit(is_and, self.value(rest[0]), rest[1:]), lambda: kept
            )

        if not rest:
            return first
        # Keeping only the cases that end it tells `best or set()` from a `best` that may be None.
        tests = [(truth_test, case) for truth_test, case in cases_of(first)]
        if len(tests) > 1 and all(is_plain(case) for _, case in tests):
            ending = [(test, case) for test, case in tests if truth(case) is not is_and]
            going = negation(terms.any_of(test for test, _ in ending))
            return split(
                [*ending, (going, ABSENT)],
                lambda case: (
                    self._short_circuit(is_and, self.value(rest[0]), rest[1:]) if case is ABSENT else case
                ),
            )
        return after(first)

    def _compare(self, left: Any, ops: list[ast.cmpop], rights: list[ast.expr]) -> Any:
        right, op = self.value(rights[0]), type(ops[0])
        if op in _COMPARE:
            result = operators.comparison(_COMPARE[op], left, right)
        else:
            result = (
                operators.identical(left, right)
                if op in (ast.Is, ast.IsNot)
                else operators.contains(right, left)
            )
            result = negation(result) if op in (ast.IsNot, ast.NotIn) else result
        if len(ops) == 1:
            return result
        return branch(
            truth(result),
            lambda: self._compare(right, ops[1:], rights[1:]),
            lambda: terms.kind_of(result) is not bool and result,
        )

    def _series(self, parts: list[ast.expr]) -> Series:
        if not any(isinstance(part, ast.Starred) for part in parts):
            return Series.of([self.value(part) for part in parts])
        series = Series()
        for part in parts:
            series = series.followed_by(
                sequences.series_of(self.value(part.value))
                if isinstance(part, ast.Starred)
                else Series.of([self.value(part)])
            )
        return series

    def _at_once(self, node: ast.Call) -> Any:
        """Leave a call such as `all(r.index(j) < r.index(k) for k in menu)` to CPython, if all is plain."""
        names = source.names_in(node)
        if not (names and run.pure) or self.file == prelude.__file__ or self.outer_cells.keys() & names:
            return ABSENT
        cells = {name: cell for name in names if (cell := self._cell(name))}
        if not is_plain(tuple(cell.peek() for cell in cells.values())):
            return ABSENT
        function = types.FunctionType(source.compiled_call(node, tuple(cells), self.file), self.globals)
        return calls.at_once(function, *(cell.read() for cell in cells.values()))

    def _call(self, node: ast.Call) -> Any:
        if (result := self._at_once(node)) is not ABSENT:
            return result
        function = self.value(node.func)
        if function is super and not node.args and "__class__" in self.outer_cells:
            return calls.Super(self.outer_cells["__class__"].cell_contents, self.first_argument)
        last_is_starred = bool(node.args) and isinstance(node.args[-1], ast.Starred)
        given = self._series(node.args[:-1] if last_is_starred else node.args).items
        more = self._series(node.args[-1:]) if last_is_starred else Series()
        if given is None:
            decline("passes a number of arguments that depends on the profile")
        options: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self.value(keyword.value)
            pairs = (
                [(keyword.arg, value)]
                if keyword.arg
                else sequences.series_of(calls.method(value, "items")).items
            )
            if pairs is None or not all(type(name) is str and name not in options for name, _ in pairs):
                self._unknown(keyword)
            options.update(pairs)
        self._at(node)
        return calls.call(
            function, *given, *([calls.Spread(more)] if more.items is None else more.items), **options
        )

    def _comprehension(self, node: ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp) -> Any:
        first, place = self.value(node.generators[0].iter), run.place
        unchanged = sequences.watch_keys(first)
        names = frozenset(
            each.id
            for part in node.generators
            for each in ast.walk(part.target)
            if isinstance(each, ast.Name)
        )
        frame = Frame(self, names, {})

        def clauses(level: int, emit: Callable[[], Any]) -> None:
            def tested(tests: list[ast.expr]) -> None:
                if tests:
                    branch(frame.test(tests[0]), lambda: tested(tests[1:]))
                else:
                    emit() if level + 1 == len(node.generators) else clauses(level + 1, emit)

            def one(item: Any) -> None:
                run.place = place
                frame.assign(clause.target, item)
                tested(clause.ifs)

            clause = node.generators[level]
            if clause.is_async:
                self._unknown(clause)
            sequences.iterate(frame.value(clause.iter) if level else first, one)

        if isinstance(node, ast.GeneratorExp):

            def produce(consumer: Consumer) -> None:
                unchanged()
                clauses(0, lambda: consumer(frame.value(node.elt)))

            return Stream(produce)
        if isinstance(node, ast.ListComp):
            made = List()
            clauses(0, lambda: made.append(frame.value(node.elt)))
            return made
        table = Table(set if isinstance(node, ast.SetComp) else dict)
        clauses(
            0,
            lambda: tables.store(
                table,
                *(
                    (frame.value(node.elt), True)
                    if isinstance(node, ast.SetComp)
                    else (frame.value(node.key), frame.value(node.value))
                ),
            ),
        )
        return table
