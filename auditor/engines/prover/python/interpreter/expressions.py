"""Expressions. One that is not named here is declined."""

import ast
import contextlib
import operator
import types
from collections.abc import Callable, Sequence
from typing import NoReturn, Self

from auditor.plugins.trust.library import shared_generators

from .. import terms
from ..machine.observations import WATCHED, functions_run
from ..machine.run import Run
from ..operations import comparisons, containers, operators, positions, sequences, subscripts, tables, text
from ..operations.concrete import is_ready
from ..operations.conversions import truth, type_of
from ..terms import Truth, negation
from ..values.classes import is_immutable, special_method
from ..values.kinds import Choice, Consumer, Series, Spread, Stream, Super, Value
from ..values.markers import ABSENT, DICTS, LOST, OPAQUE
from ..values.questions import is_plain, options_of
from . import attributes, syntax
from .variables import Variables

_NODES = "Add Sub Mult Div FloorDiv Mod Pow MatMult LShift RShift BitAnd BitOr BitXor Lt LtE Gt GtE Eq NotEq"
_NAMES = "add sub mul truediv floordiv mod pow matmul lshift rshift and_ or_ xor lt le gt ge eq ne"
OPERATORS = {vars(ast)[a]: vars(operator)[b] for a, b in zip(_NODES.split(), _NAMES.split(), strict=True)}
_UNARY: dict[type, Callable[..., object]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}
SPREAD = "passes a number of arguments that depends on the profile"

Comprehension = ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp


def at_once(run: Run, function: Callable[..., object], /, *arguments: Value, **options: Value) -> Value:
    """What the user's code gives in CPython, which is far quicker, or `ABSENT` if it must be interpreted.

    A pure function that takes and gives immutable values can have done nothing else.
    """
    # CPython cannot run the methods of a class that the run has defined.
    is_allowed = run.traits.pure and run.observations.replaced is None and not run.heap.has_own_classes
    if not (is_allowed and is_ready(run, (arguments, tuple(options.values())))):
        return ABSENT
    run.tick()
    generators, result = shared_generators(), ABSENT
    with contextlib.suppress(Exception, SystemExit), functions_run() as codes:
        result = function(*arguments, **options)  # type: ignore[assignment]
    # What a shared generator draws depends on the calls before, and every branch is run here.
    run.traits.pure = shared_generators() == generators and not any("seed" in code.co_names for code in codes)
    # Equal values have been merged into one object, so CPython's `is` says nothing of the real ones.
    may_tell = bool(arguments or options) and any(map(syntax.tests_identity, codes))
    if may_tell or not (run.traits.pure and is_immutable(result)):
        return ABSENT
    run.observations.left_to_cpython |= codes
    containers.note_set_order(run, result)
    return result


class Expressions(Variables):
    """Gives the value of an expression among its variables. `Frame` adds what needs statements."""

    first_parameter = ""
    is_class = False

    @property
    def scope(self) -> Variables:
        """What a function or a comprehension in here sees. That is never the names of a class."""
        return self.parent if self.is_class and self.parent else self

    def closure(self, node: syntax.Definition) -> Value:
        raise NotImplementedError

    def give(self, value: Value) -> None:
        """`yield`."""
        raise NotImplementedError

    def at(self, node: ast.stmt | ast.expr) -> None:
        if not self.home.is_prelude:
            self.run.place = self.home.file, node.lineno
            self.run.unknowns.lines.append((terms.made(), self.run.place))

    def unknown(self, node: ast.AST) -> NoReturn:
        self.run.decline(f"uses a construct that the prover does not follow ({type(node).__name__})")

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, value)
            case ast.Subscript(owner, key):
                subscripts.store(self.run, self.value(owner), self.value(key), value)
            case ast.Attribute(owner, name):
                attributes.set_attribute(self.run, self.value(owner), name, value)
            case ast.Tuple(targets) | ast.List(targets):
                stars = [isinstance(each, ast.Starred) for each in targets]
                for part, item in zip(targets, self.unpacked(value, stars), strict=True):
                    self.assign(part.value if isinstance(part, ast.Starred) else part, item)
            case _:
                self.unknown(target)

    def unpacked(self, value: Value, stars: Sequence[bool]) -> Sequence[Value]:
        """A value for each target. `stars` says which of them takes the rest."""
        run, count, star = self.run, len(stars), stars.index(True) if any(stars) else None
        if isinstance(value, tuple) and star is None:
            return value if len(value) == count else run.fail(ValueError)
        if run.handlers and Stream in map(type, options_of(value)):
            with run.out_of_turn():  # Python stops at one item too many, and a handler may read on.
                value = sequences.read_ahead(run, value)
        series = sequences.series_of(run, value)
        if value is OPAQUE and star is None:
            return [OPAQUE] * count
        run.fail_if(negation(self.fills(series, stars)), ValueError)
        return [
            containers.new_list(run, positions.sliced(run, series, star, place + 1 - count or None))
            if place == star
            else positions.item_at(run, series, place if star is None or place < star else place - count)
            for place in range(count)
        ]

    @staticmethod
    def fills(series: Series, stars: Sequence[bool]) -> Truth:
        return (
            terms.at_least(series.length, len(stars) - 1)
            if any(stars)
            else terms.equal(series.length, len(stars))
        )

    def test(self, node: ast.expr) -> Truth:
        """The truth of an expression, without the values that `and` and `or` would give."""
        if type(node) is not ast.BoolOp:
            return truth(self.run, self.value(node))
        result, is_and = self.test(node.values[0]), isinstance(node.op, ast.And)
        for part in node.values[1:]:
            result = self.run.branch(
                result if is_and else negation(result), lambda: self.test(part), lambda: not is_and
            )
        return result

    def value(self, node: ast.expr) -> Value:
        """The value of an expression, which is also noted for CPython to check."""
        value, observations = self._value(node), self.run.observations
        if type(node) in WATCHED and not self.home.is_prelude:
            value = observations.replaced.get(node, value) if observations.replaced else value
            if node not in observations.too_frequent:
                observations.add(node, self.run.guard, containers.as_it_stands(self.run, value))
        return value

    def _value(self, node: ast.expr) -> Value:
        run = self.run
        match node:
            case ast.Name(name):
                return self.load(name)
            case ast.Constant():
                return node.value  # type: ignore[return-value]
            case ast.Call():
                return self._call(node) if (result := self._at_once(node)) is ABSENT else result
            case ast.Attribute(owner, name):
                return attributes.attribute(run, self.value(owner), name)
            case ast.Compare(left, ops, rights):
                return self._compare(self.value(left), ops, rights)
            case ast.Subscript(owner, key):
                return subscripts.subscript(run, self.value(owner), self.value(key))
            case ast.BinOp(left, op, right):
                return operators.binary(run, OPERATORS[type(op)], self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return negation(self.test(operand))
            case ast.UnaryOp(sign, operand):
                return operators.unary(run, _UNARY[type(sign)], self.value(operand))
            case ast.BoolOp(word, [first, *rest]):
                return self._short_circuit(isinstance(word, ast.And), self.value(first), rest)
            case ast.IfExp(test, body, orelse):
                return run.branch(self.test(test), lambda: self.value(body), lambda: self.value(orelse))
            case ast.Tuple(parts):
                return self._series(parts).as_tuple()
            case ast.List(parts):
                return containers.new_list(run, self._series(parts))
            case ast.Set(parts):
                return tables.of_members(run, self._series(parts), set)
            case ast.Dict():
                return self._dict(node)
            case ast.GeneratorExp() | ast.ListComp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(node)
            case ast.Lambda():
                return self.closure(node)
            case ast.Slice(start, stop, step):
                return slice(*(part and self.value(part) for part in (start, stop, step)))
            case ast.NamedExpr(ast.Name(name), part):
                self.bind(name, result := self.value(part))
                return result
            case ast.JoinedStr(parts):
                return text.as_text(run, str.format, "{}" * len(parts), *map(self.value, parts))
            case ast.FormattedValue(part, conversion, spec):
                shown = self.value(part)
                shown = (
                    text.as_text(run, str.format, f"{{!{chr(conversion)}}}", shown)
                    if conversion > 0
                    else shown
                )
                return run.each(
                    self.value(spec) if spec else "", lambda form: text.as_text(run, format, shown, form)
                )
            case ast.Yield(given):
                self.give(self.value(given) if given else None)
                return None
            case ast.YieldFrom(part):
                sequences.iterate(run, self.value(part), self.give)
                return LOST
        return self.unknown(node)

    def _dict(self, node: ast.Dict) -> Value:
        run, table = self.run, containers.new_table(self.run, dict)
        for key, part in zip(node.keys, node.values, strict=True):
            if key:
                tables.store(run, table, self.value(key), self.value(part))
            else:
                pairs = self._pairs(self.value(part))
                sequences.iterate(
                    run, pairs, lambda pair: tables.store(run, table, *self.unpacked(pair, [False] * 2))
                )
        return table

    def _pairs(self, mapping: Value) -> Value:
        """What `**` takes from a dict. It asks any other object in another way than by `items`."""
        is_dict = all(type_of(self.run, case) in DICTS for case in options_of(mapping))
        self.run.decline_if(not is_dict, "uses `**` on something other than a dict")
        return self.run.method(mapping, "items")

    def _short_circuit(self, is_and: bool, first: Value, rest: list[ast.expr]) -> Value:
        def go_on() -> Value:
            return self._short_circuit(is_and, self.value(rest[0]), rest[1:])

        if not rest:
            return first
        # Keeping only the cases that end it tells `best or set()` from a `best` that may be None.
        if type(first) is Choice and all(is_plain(case) for _, case in first.cases):
            ending = [(test, case) for test, case in first.cases if truth(self.run, case) is not is_and]
            going = negation(terms.any_of(test for test, _ in ending))
            return self.run.split(
                [*ending, (going, ABSENT)], lambda case: go_on() if case is ABSENT else case
            )
        is_true, kept = truth(self.run, first), (not is_and) if terms.kind_of(first) is bool else first
        return self.run.branch(is_true if is_and else negation(is_true), go_on, lambda: kept)

    def _compare(self, left: Value, ops: list[ast.cmpop], rights: list[ast.expr]) -> Value:
        run, right, op = self.run, self.value(rights[0]), type(ops[0])
        if op in OPERATORS:
            result = comparisons.comparison(run, OPERATORS[op], left, right)
        else:
            test = (
                comparisons.identical(run, left, right)
                if op in (ast.Is, ast.IsNot)
                else tables.contains(run, right, left)
            )
            result = negation(test) if op in (ast.IsNot, ast.NotIn) else test
        if len(ops) == 1:
            return result
        kept = terms.kind_of(result) is not bool and result
        return run.branch(truth(run, result), lambda: self._compare(right, ops[1:], rights[1:]), lambda: kept)

    def _series(self, parts: list[ast.expr]) -> Series:
        if not any(isinstance(part, ast.Starred) for part in parts):
            return Series.of([self.value(part) for part in parts])
        series = Series()
        for part in parts:
            values = self.value(part.value) if isinstance(part, ast.Starred) else (self.value(part),)
            series = series.followed_by(sequences.series_of(self.run, values))
        return series

    def _at_once(self, node: ast.Call) -> Value:
        """Leave a call such as `all(r.index(j) < r.index(k) for k in menu)` to CPython, if all is plain."""
        run, home, names = self.run, self.home, syntax.names_in(node)
        if not (names and run.traits.pure) or home.is_prelude or home.cells.keys() & names:
            return ABSENT
        cells = {name: cell for name in names if (cell := self.cell(name))}
        if not is_plain(tuple(map(run.memory.peek, cells.values()))):
            return ABSENT
        function = types.FunctionType(syntax.compiled_call(node, tuple(cells), home.file), home.globals)
        if (result := at_once(run, function, *map(run.memory.read, cells.values()))) is not ABSENT:
            run.observations.left_to_cpython.add(node)
        return result

    def _call(self, node: ast.Call) -> Value:
        run, function = self.run, self.value(node.func)
        if function is super:
            if node.args or "__class__" not in self.home.cells or (self.parent and self.parent.parent):
                run.decline(
                    "uses `super` with arguments, or in a class or function that it defines during the call"
                )
            return Super(self.home.cells["__class__"].cell_contents, self.load(self.first_parameter))
        cut = len(node.args) - (bool(node.args) and isinstance(node.args[-1], ast.Starred))
        given, more, options = (
            self._series(node.args[:cut]).items,
            self._series(node.args[cut:]),
            dict[str, Value](),
        )
        if given is None:
            run.decline(SPREAD)
        for keyword in node.keywords:
            # Some versions of Python read a lone `*values` only after the keywords.
            with run.out_of_turn() if node.args and not cut else contextlib.nullcontext():
                value = self.value(keyword.value)
            pairs = (
                ((keyword.arg, value),) if keyword.arg else sequences.series_of(run, self._pairs(value)).items
            )
            for pair in (None,) if pairs is None else pairs:
                if not isinstance(pair, tuple) or type(pair[0]) is not str or pair[0] in options:
                    self.unknown(keyword)
                options[pair[0]] = pair[1]
        self.at(node)
        return run.call(function, *given, *([Spread(more)] if more.items is None else more.items), **options)

    def _comprehension(self, node: Comprehension) -> Value:
        run, first, place = self.run, self.value(node.generators[0].iter), self.run.place
        names = frozenset(
            x.id
            for each in node.generators
            for x in ast.walk(each.target)
            if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)
        )

        def clauses(frame: Self, level: int, emit: Callable[[Self], object]) -> None:
            def tested(tests: list[ast.expr]) -> None:
                if tests:
                    run.when(frame.test(tests[0]), lambda: tested(tests[1:]))
                else:
                    emit(frame) if level + 1 == len(node.generators) else clauses(frame, level + 1, emit)

            def one(item: Value) -> None:
                run.place = place
                frame.assign(clause.target, item)
                tested(clause.ifs)

            if (clause := node.generators[level]).is_async:
                self.unknown(clause)
            sequences.iterate(run, frame.value(clause.iter) if level else first, one)

        if isinstance(node, ast.GeneratorExp):

            def produce(consumer: Consumer) -> None:
                clauses(
                    type(self)(run, self.scope, names, {}), 0, lambda frame: consumer(frame.value(node.elt))
                )

            # It asks for its first iterator at once, though it reads it later.
            if any(special_method(case, "__iter__") for case in options_of(first)):
                first = run.call(iter, first)
            run.each(
                first, lambda x: x is OPAQUE or hasattr(type_of(run, x), "__iter__") or run.fail(TypeError)
            )
            return sequences.after_checks(run, [first], produce)
        inner = type(self)(run, self.scope, names, {})
        if isinstance(node, ast.ListComp):
            made = containers.new_list(run)
            clauses(inner, 0, lambda frame: containers.append(run, made, frame.value(node.elt)))
            return made
        table = containers.new_table(run, set if isinstance(node, ast.SetComp) else dict)
        if isinstance(node, ast.SetComp):
            clauses(inner, 0, lambda frame: tables.store(run, table, frame.value(node.elt), True))
        else:
            clauses(
                inner,
                0,
                lambda frame: tables.store(run, table, frame.value(node.key), frame.value(node.value)),
            )
        return table
