"""What Python takes a value for: its type, its truth, an index."""

import dataclasses
import operator
import types
from collections.abc import Callable

from .. import terms
from ..machine.run import Run
from ..terms import Term, Truth, Whole, as_whole, negation
from ..values.classes import class_member, is_generated, special_method
from ..values.kinds import (
    Binary,
    Choice,
    Closure,
    Function,
    InPassing,
    List,
    Merged,
    Method,
    Modelled,
    Range,
    Series,
    Stream,
    Super,
    Table,
    Value,
    View,
)
from ..values.markers import OPAQUE, TEXT, Marker
from ..values.merging import as_term
from ..values.questions import (
    as_plain,
    cases_of,
    is_function,
    is_keyed,
    is_number,
    is_truth,
    is_whole,
    options_of,
)
from . import containers, sequences
from .concrete import library_call

UNKNOWN_TYPE = "needs the type of something that the prover does not follow"
MIXED_OPERANDS = "applies an operator to objects of two related classes, of which Python may ask either first"
_MOST_PAIRS = 64
_INTEGER_OPERATORS = (
    "add sub mul truediv floordiv mod divmod pow lshift rshift and or xor lt le gt ge eq ne index"
)
_INTEGER_METHODS = vars(int).keys() & {
    f"__{r}{name}__" for name in _INTEGER_OPERATORS.split() for r in ("", "r")
}


def type_of(run: Run, value: Value) -> type:
    """For an iterator or a function, this is only one of the types that it may have."""
    if isinstance(value, Term | List | Table | Modelled):
        return value.kind
    if isinstance(value, Series | Range):
        return tuple if type(value) is Series else range
    if isinstance(value, Stream | Function | Closure | Method):
        return types.GeneratorType if type(value) is Stream else types.FunctionType
    if type(value) is View:
        return type(getattr({}, value.part)())
    if isinstance(value, Marker | Choice | Super | InPassing):
        return str if value is TEXT else run.decline(UNKNOWN_TYPE)
    return type(value if isinstance(value, tuple | slice) else as_plain(value))


def truth(run: Run, value: Value) -> Truth:
    if type(value) is bool:
        return value
    if type(value) is Term:
        return value if value.kind is bool else negation(terms.equal(value, 0))
    if type(value) is Choice:
        return run.each(value, lambda case: truth(run, case))
    if method := special_method(value, "__bool__"):
        return run.each(run.call(method, value), lambda case: case if is_truth(case) else run.fail(TypeError))
    if special_method(value, "__len__"):
        return truth(run, own_length(run, value))
    if isinstance(value, tuple):
        return bool(value)
    if type(value) is View or is_keyed(value):
        return containers.members(run, value.table if type(value) is View else value).nonempty
    if isinstance(value, List | Series | Range):
        return sequences.series_of(run, value).nonempty
    if type(value) is Marker and value in (OPAQUE, TEXT):
        if value is OPAQUE:
            run.unseen(f"tests {OPAQUE.name}")
        return run.fresh(f"tests {value.name}")
    return (
        isinstance(value, Table | Stream) or is_function(value) or truth(run, library_call(run, bool, value))
    )


def own_length(run: Run, value: Value) -> Whole:
    """What `len` makes of the user's `__len__`."""
    length = as_index(run, run.call(special_method(value, "__len__"), value))
    run.fail_if(terms.less(length, 0), ValueError)
    return length


def as_index(run: Run, value: Value) -> Whole:
    value = as_term(without_subclass(value))
    if is_whole(value) or is_truth(value):
        return as_whole(value)
    if value is OPAQUE:
        run.unseen(f"takes {OPAQUE.name} for an integer")
        return run.fresh(f"uses {OPAQUE.name}", int)
    if type(value) is Choice:
        return as_index(run, run.each(value, lambda case: as_index(run, case)))
    return (
        run.fail(TypeError)
        if type(value) is Term
        else as_index(run, library_call(run, operator.index, value))
    )


def without_subclass(value: Value) -> Value:
    """An `IntEnum` member, say, as its number, if its class leaves the operators alone."""
    if not isinstance(value, int) or type(value) in (int, bool):
        return value
    return int(value) if all(getattr(type(value), x) is getattr(int, x) for x in _INTEGER_METHODS) else value


def comparable(run: Run, value: Value, operation: Binary = operator.lt) -> Value:
    """The tuple of fields by which a dataclass is compared. Any other value stands for itself."""
    kind, name = value.kind if type(value) is Table else type(value), f"__{operation.__name__}__"
    if not dataclasses.is_dataclass(kind) or not is_generated(class_member(kind.__mro__, name)):
        return value
    # A subclass that inherits the method is compared by the fields of its base.
    fields = dataclasses.fields(next(base for base in kind.__mro__ if name in vars(base)))
    return tuple(run.attribute(value, each.name) for each in fields if each.compare)


def asks_second(run: Run, a: Value, b: Value) -> bool:
    """Whether Python turns to the special method of `b` only when `a` has none that fits."""
    if a is OPAQUE or issubclass(type_of(run, b), type_of(run, a)):
        return False
    return is_number(a) or a is None or type(a) in (List, Table, Series, tuple, frozenset)


def implemented(run: Run, result: Value) -> Value:
    why = "returns NotImplemented from an operator"
    return run.each(result, lambda case: run.decline(why) if case is NotImplemented else case)


def pairwise(run: Run, a: Value, b: Value, work: Callable[[Value, Value], Merged]) -> Merged:
    """Apply an operation to each pair of cases. Integers with many cases go as terms."""
    many = Term in (type(a), type(b)) or len(cases_of(a)) * len(cases_of(b)) > _MOST_PAIRS
    if many and all(map(is_number, options_of(a, b))):
        a, b = as_term(a), as_term(b)
    return each_pair(run, a, b, work)


def each_pair(run: Run, a: Value, b: Value, work: Callable[[Value, Value], Merged]) -> Merged:
    return run.each(a, lambda one: run.each(b, lambda other: work(one, other)))
