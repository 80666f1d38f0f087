"""Variables and expressions. An expression that is not named here is declined."""

import ast
import builtins
import contextlib
import operator
import types
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from . import (
    calls,
    comparisons,
    interpreter,
    objects,
    operators,
    ordering,
    prelude,
    sequences,
    source,
    subscripts,
    tables,
    terms,
    text,
)
from .containers import Consumer, List, Stream, Table, as_it_stands, borrowed
from .machine import (
    Cell,
    branch,
    decline,
    each,
    fail,
    fail_if,
    run,
    split,
)
from .observations import WATCHED
from .operators import truth
from .terms import Truth, negation
from .values import ABSENT, LOST, OPAQUE, Choice, Series, cases_of, is_plain

BINARY = {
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


class Variables:
    """The variables of one call, or of a comprehension, and the value of an expression among them."""

    def __init__(self, parent: "Variables | None", names: frozenset[str], bound: dict[str, Any]) -> None:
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
        frame: Variables | None = self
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
                subscripts.store(self.value(owner), self.value(key), value)
            case ast.Attribute(owner, name):
                objects.set_attribute(self.value(owner), name, value)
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

    def _closure(self, node: source.Definition) -> "interpreter.Closure":
        spec = node.args
        names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
        defaults = [*zip(names[len(names) - len(spec.defaults) :], spec.defaults, strict=True)]
        defaults += [
            (each.arg, value) for each, value in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if value
        ]
        # A method does not see the names of its class.
        return interpreter.Closure(
            node,
            self.parent if self.end is type and self.parent else self,
            {name: self.value(value) for name, value in defaults},
        )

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
        value, observations = self._value(node), run.observations
        if type(node) in WATCHED and self.file != prelude.__file__:
            value = observations.replaced.get(node, value)
            if node not in observations.too_frequent:
                observations.add(node, run.guard, as_it_stands(value))
        return value

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return self.load(name)
            case ast.Constant(constant):
                return constant
            case ast.Call():
                return self._call(node)
            case ast.Attribute(owner, name):
                return objects.attribute(self.value(owner), name)
            case ast.Compare(left, ops, rights):
                return self._compare(self.value(left), ops, rights)
            case ast.Subscript(owner, key):
                return subscripts.subscript(self.value(owner), self.value(key))
            case ast.BinOp(left, op, right):
                return operators.binary(BINARY[type(op)], self.value(left), self.value(right))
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
                return text.as_text(str.format, "{}" * len(parts), *map(self.value, parts))
            case ast.FormattedValue(part, conversion, spec):
                shown = self.value(part)
                if conversion >= 0:
                    shown = text.as_text(str.format, f"{{!{chr(conversion)}}}", shown)
                return each(self.value(spec) if spec else "", lambda form: text.as_text(format, shown, form))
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
            result = comparisons.comparison(_COMPARE[op], left, right)
        else:
            result = (
                comparisons.identical(left, right)
                if op in (ast.Is, ast.IsNot)
                else comparisons.contains(right, left)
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
        if (result := calls.at_once(function, *(cell.read() for cell in cells.values()))) is not ABSENT:
            run.observations.left_to_cpython.add(node)
        return result

    def _call(self, node: ast.Call) -> Any:
        if (result := self._at_once(node)) is not ABSENT:
            return result
        function = self.value(node.func)
        if function is super:
            if node.args or "__class__" not in self.outer_cells or (self.parent and self.parent.parent):
                decline(
                    "uses `super` with arguments, or in a class or function that it defines during the call"
                )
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

        def clauses(frame: Variables, level: int, emit: Callable[[], Any]) -> None:
            def tested(tests: list[ast.expr]) -> None:
                if tests:
                    branch(frame.test(tests[0]), lambda: tested(tests[1:]))
                else:
                    emit() if level + 1 == len(node.generators) else clauses(frame, level + 1, emit)

            def one(item: Any) -> None:
                run.place = place
                frame.assign(clause.target, item)
                tested(clause.ifs)

            clause = node.generators[level]
            if clause.is_async:
                self._unknown(clause)
            sequences.iterate(frame.value(clause.iter) if level else first, one)

        if isinstance(node, ast.GeneratorExp):
            each(first, sequences.check_iterable)

            def produce(consumer: Consumer) -> None:
                unchanged()
                own = Variables(self, names, {})
                clauses(own, 0, lambda: consumer(own.value(node.elt)))

            return Stream(produce)
        frame = Variables(self, names, {})
        if isinstance(node, ast.ListComp):
            made = List()
            clauses(frame, 0, lambda: made.append(frame.value(node.elt)))
            return made
        table = Table(set if isinstance(node, ast.SetComp) else dict)
        clauses(
            frame,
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
