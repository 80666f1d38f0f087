"""Running a mechanism in CPython, and noting the value of each watched expression.

The functions that the prover interpreted are compiled again, with a recording call around each such
expression. That changes no value and no order of evaluation, and works on every version of Python.
"""

import __future__

import ast
import builtins
import contextlib
import copy
import warnings
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from auditor.engines.prover.python.machine.observations import WATCHED, Observations
from auditor.engines.prover.rigging import Rigged

MOST_VALUES = 12
"""How many different values of one expression are kept."""
MOST_ITEMS = 32
"""Of a longer collection, only the length is kept."""
MOST_STEPS = 10**6

_RECORD, _PAUSE = "<record>", "<pause>"
_SCALARS = (bool, int, float, Fraction, str, bytes)
_DICTS = (dict, defaultdict, Counter, OrderedDict)
_UNEVALUATED = ("annotation", "returns", "pattern", "context_expr", "type_params")


class Seen(NamedTuple):
    """A value as it stood. A class that a mechanism defines is new in each call, so types go by name."""

    kind: str
    scalar: Any = None
    length: int | None = None
    items: "tuple[Seen, ...] | None" = None


def seen(value: Any, depth: int = 3) -> Seen:
    kind = type(value)
    if kind in _SCALARS:
        return Seen(kind.__name__, value if value == value else "nan")
    if depth and (isinstance(value, tuple) or kind in (list, deque, set, frozenset, *_DICTS)):
        # A named tuple may have special methods of the user's, which must not run here.
        items: Any = tuple.__getitem__(value, slice(None)) if isinstance(value, tuple) else value
        items = items.items() if kind in _DICTS else items
        few = len(items) <= MOST_ITEMS
        return Seen(
            kind.__name__, None, len(items), tuple(seen(x, depth - 1) for x in items) if few else None
        )
    return Seen(kind.__name__)


class TooLong(BaseException):
    """Ends a recorded call. What was recorded until then is still true."""


class Recorder:
    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self.nodes: list[ast.AST] = []
        self._codes = {
            function: self._compiled(function.__code__, definition)
            for function, definition in observations.interpreted.items()
            if function.__code__ not in observations.left_to_cpython
        }
        self.rigged = Rigged(value for values in observations.values.values() for value, _ in values)

    def _compiled(self, code: CodeType, definition: ast.FunctionDef | ast.Lambda) -> CodeType:
        """An outer function supplies the free variables, so that the new code fits the old closure."""
        inner = self._watched(definition)
        outer = ast.parse(f"def outer({', '.join(code.co_freevars)}): pass")
        if isinstance(inner, ast.FunctionDef):
            inner.name, inner.decorator_list = f"<{inner.name}>", []
        inner.args.defaults, inner.args.kw_defaults = [], [None] * len(inner.args.kwonlyargs)
        outer.body[0].body = [ast.Expr(inner) if isinstance(inner, ast.Lambda) else inner]  # type: ignore[attr-defined]
        flags = code.co_flags & __future__.annotations.compiler_flag
        with warnings.catch_warnings(action="ignore"):
            made: CodeType = compile(ast.fix_missing_locations(outer), code.co_filename, "exec", flags, True)
        while made.co_name != getattr(inner, "name", "<lambda>"):
            made = [each for each in made.co_consts if isinstance(each, CodeType)][-1]
        return made

    def _watched(self, node: Any) -> Any:
        """A copy of a syntax tree, with the recording calls."""
        if isinstance(node, list):
            return list(map(self._watched, node))
        if not isinstance(node, ast.AST):
            return node
        if isinstance(node, ast.stmt) and node in self._observations.skipped:
            pause = ast.withitem(ast.Call(ast.Name(_PAUSE, ast.Load()), [], []))
            return ast.With([pause], [copy.deepcopy(node)])
        made = copy.copy(node)
        for name, part in () if node in self._observations.left_to_cpython else ast.iter_fields(node):
            setattr(made, name, part if name in _UNEVALUATED else self._watched(part))
        if (
            type(node) not in WATCHED
            or isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)
            or (isinstance(node, ast.Constant) and type(node.value) not in (int, float))
            or node in self._observations.too_frequent
        ):
            return made
        self.nodes.append(node)
        arguments = [ast.Constant(len(self.nodes) - 1), made]
        return ast.copy_location(ast.Call(ast.Name(_RECORD, ast.Load()), arguments, []), node)  # type: ignore[arg-type]

    @contextlib.contextmanager
    def recording(self, *, rigged: bool = False) -> Iterator[dict[ast.AST, dict[Seen, None]]]:
        """The values of each expression that runs within the block, in the order of their first coming."""
        values: dict[ast.AST, dict[Seen, None]] = {}
        nodes, replaced, steps = self.nodes, self._observations.replaced or {}, iter(range(MOST_STEPS))
        last: list[Any] = [object()] * len(nodes)

        pauses: list[None] = []

        @contextlib.contextmanager
        def pause() -> Iterator[None]:
            pauses.append(None)
            try:
                yield
            finally:
                pauses.pop()

        def record(place: int, value: Any) -> Any:
            if next(steps, None) is None:
                raise TooLong
            node = nodes[place]
            value = replaced.get(node, value)
            value = self.rigged.in_place_of(value) if rigged and not pauses else value
            # In a loop, one object may be met again and again. Its first state is enough.
            if (
                not pauses
                and value is not last[place]
                and len(so_far := values.setdefault(node, {})) < MOST_VALUES
            ):
                so_far[seen(value)], last[place] = None, value
            return value

        originals: dict[FunctionType, CodeType] = {function: function.__code__ for function in self._codes}
        vars(builtins).update({_RECORD: record, _PAUSE: pause})
        try:
            for function, code in self._codes.items():
                function.__code__ = code
            yield values
        finally:
            for function, code in originals.items():
                function.__code__ = code
            del vars(builtins)[_RECORD], vars(builtins)[_PAUSE]
