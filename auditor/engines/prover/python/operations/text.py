"""Text that is made from values: `str`, formatting and printing.

Where the values have few cases, CPython makes the text. Otherwise the result is `TEXT`, of which nothing is
known, and the work here is only to show that making it does not raise.
"""

import contextlib
import dataclasses
import operator
import re
import string
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .. import terms
from ..machine.run import Run
from ..terms import Symbolic, Term
from ..values.classes import special_method
from ..values.kinds import Choice, Mutable, Series, Stream, Table, Value, View
from ..values.markers import DICTS, OPAQUE, TEXT, NotConcrete
from ..values.questions import is_keyed, options_of
from . import copies, floats, sequences
from .concrete import MOST_CASES, MOST_VALUES, Handover, natively
from .unseen import unseen_call

_PERCENT_FIELD = re.compile(r"%[^a-zA-Z%]*[hlL]?[a-zA-Z%]")
_PLAIN_FIELD = re.compile(r"[^*({]*[^*({c]|")
"""A field that takes its width from no value, and does not turn a number into a character."""


def as_text(run: Run, function: Callable[..., Any], /, *arguments: Value, **options: Value) -> Value:
    """What `str`, `repr`, `format`, `str.format` or `%` gives."""

    def by_case(work: Callable[..., Value], values: Value, most: int) -> Value:
        cases = Handover(run, most, ask_solver=False).cases(values)
        return run.split(cases, lambda case: work(*case[0], **dict(zip(options, case[1], strict=True))))

    def exactly(*given: Value, **more: Value) -> Value:
        with contextlib.suppress(NotConcrete):
            return natively(run, function, *given, **more)
        return vaguely(*given, **more)

    def vaguely(*given: Value, **more: Value) -> Value:
        if (fields := _fields(function, given, more)) is None or not all(map(_PLAIN_FIELD.fullmatch, fields)):
            return unseen_call(run, function, *given, **more)
        # Such fields accept all values of a type or none. So a sample of each type shows whether they raise.
        with run.out_of_turn():
            samples = _sample(run, (given, tuple(more.values())), {field[-1:] for field in fields})
            return by_case(try_sample, samples, MOST_CASES)

    def try_sample(*given: Value, **more: Value) -> Value:
        with contextlib.suppress(Exception):
            function(*given, **more)
            return TEXT
        return run.decline("formats values in a way that may raise")

    with contextlib.suppress(NotConcrete):
        if not any(
            isinstance(x, Stream | Mutable | View) for x in copies.parts_of((arguments, *options.values()))
        ):
            return by_case(exactly, (arguments, tuple(options.values())), MOST_VALUES)
    return vaguely(*arguments, **options)


def _fields(function: object, arguments: tuple[Any, ...], options: dict[str, Value]) -> list[str] | None:
    """The format of each field, if they are known, and each shows one whole argument."""
    if function in (str, repr):
        return [] if len(arguments) == 1 and not options else None
    if function is format:
        return list(arguments[1:]) if all(type(each) is str for each in arguments[1:]) else None
    if not arguments or type(template := arguments[0]) is not str:
        return None
    if function is operator.mod:
        is_vague = any(type(case) is Series or case is OPAQUE for case in options_of(arguments[1]))
        return None if is_vague else [field for field in _PERCENT_FIELD.findall(template) if field != "%%"]
    try:
        parsed = [(name, form) for _, name, form, _ in string.Formatter().parse(template) if name is not None]
    except ValueError:
        return None
    return None if any(set(name) & set(".[") for name, _ in parsed) else [form or "" for _, form in parsed]


def _sample(run: Run, value: Value, letters: set[str]) -> Value:
    """A plain value of the same type. `letters` are the last ones of the fields, such as "f" and "d"."""
    if type(value) is Choice:
        return run.each(value, lambda case: _sample(run, case, letters))
    if type(value) is Term:
        _check_number(run, value, letters)
        return value.kind()
    if value is OPAQUE:
        run.unseen(f"formats {OPAQUE.name}")
        return 0
    run.decline_if(special_method(value, "__format__") is not None, "formats an object of its own")
    # Which of the two Python calls depends on the field. Out of turn, calling both does no harm.
    for method in filter(None, (special_method(value, name) for name in ("__str__", "__repr__"))):
        check_is_text(run, run.call(method, value))
    if isinstance(value, tuple):
        return tuple(_sample(run, part, letters) for part in value)
    if isinstance(value, Mutable | Series | View):
        for entry in _parts(run, value).entries:
            run.when(entry.present, lambda: _sample(run, copies.item(run, entry), set()) is None)
    # Like a list or a plain instance, None takes no format but the empty one.
    return "" if value is TEXT else None if isinstance(value, Symbolic | frozenset) else value


def check_is_text(run: Run, value: Value) -> None:
    run.each(value, lambda case: case is TEXT or type(case) is str or run.fail(TypeError))


def _parts(run: Run, value: Value) -> Series:
    if type(value) is Table and not is_keyed(value):
        # Of instances, only a dataclass shows its attributes.
        fields = dataclasses.fields(value.kind) if dataclasses.is_dataclass(value.kind) else ()
        return Series.of(run.attribute(value, each.name) for each in fields if each.repr)
    return sequences.series_of(run, View(value, "items") if is_keyed(value, DICTS) else value)


def _check_number(run: Run, number: Term, letters: set[str]) -> None:
    # CPython refuses an integer of over 4,300 digits, which a power or a long product soon has.
    inside = terms.below([number], lambda _: False) if number.kind is Fraction else [number]
    if number.kind is float:
        if letters & set("diu"):
            floats.must_be_finite(run, number)
    elif any(part.size > terms.HUGE for part in inside):
        run.unseen("turns a number into text, and the number may have too many digits for that")
    elif number.kind is not bool and letters & set("eEfFgG%"):
        floats.as_float(run, number)
