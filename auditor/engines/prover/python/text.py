"""Text that is made from values: `str`, formatting and printing.

Where the values have few cases, CPython makes the text. Otherwise the result is `TEXT`, of which nothing is
known, and the work here is only to show that making it does not raise.
"""

import operator
import re
import string
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from . import calls, concrete, floats, sequences, terms
from .containers import DICTS, SETS, List, Mutable, Stream, Table, View
from .machine import branch, decline, each, fail, out_of_turn, split, unseen
from .terms import Symbolic, Term
from .values import OPAQUE, TEXT, Choice, Series, cases_of

_PERCENT_FIELD = re.compile(r"%[^a-zA-Z%]*[a-zA-Z%]")
_PLAIN_FIELD = re.compile(r"[^*({]*[^*({c]|")
"""A field that takes its width from no value, and does not turn a number into a character."""


def as_text(function: Callable[..., str], /, *arguments: Any, **options: Any) -> Any:
    """What `str`, `repr`, `format`, `str.format` or `%` gives."""
    handed = (arguments, tuple(options.values()))

    def make(case: Any) -> Any:
        return concrete.natively(function, *case[0], **dict(zip(options, case[1], strict=True)))

    def try_sample(case: Any) -> None:
        try:
            function(*case[0], **dict(zip(options, case[1], strict=True)))
        except Exception:
            decline("formats values in a way that may raise")

    try:
        if not any(type(case) in (Stream, List, Table) for each in arguments for _, case in cases_of(each)):
            return split(concrete.Handover(concrete.MOST_VALUES, ask_solver=False).cases(handed), make)
    except concrete.NotConcrete:
        pass
    fields = _fields(function, arguments, options)
    if fields is None or not all(map(_PLAIN_FIELD.fullmatch, fields)):
        return calls.unseen_call(function, *arguments, **options)
    # Such fields accept all values of a type or none. So a sample of each type shows whether they raise.
    with out_of_turn():
        samples = _sample(handed, {field[-1:] for field in fields})
        split(concrete.Handover(ask_solver=False).cases(samples), try_sample)
    return TEXT


def _fields(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> list[str] | None:
    """The format of each field, if they are known, and each shows one whole argument."""
    if function in (str, repr):
        return [] if len(arguments) == 1 and not options else None
    if function is format:
        return list(arguments[1:]) if all(type(each) is str for each in arguments[1:]) else None
    if not arguments or type(template := arguments[0]) is not str:
        return None
    if function is operator.mod:
        is_vague = any(type(case) is Series or case is OPAQUE for _, case in cases_of(arguments[1]))
        return None if is_vague else [field for field in _PERCENT_FIELD.findall(template) if field != "%%"]
    try:
        parsed = [(name, form) for _, name, form, _ in string.Formatter().parse(template) if name is not None]
    except ValueError:
        return None
    return None if any(set(name) & set(".[") for name, _ in parsed) else [form or "" for _, form in parsed]


def _sample(value: Any, letters: set[str]) -> Any:
    """A plain value of the same type. `letters` are the last ones of the fields, such as "f" and "d"."""
    if type(value) is Choice:
        return each(value, lambda case: _sample(case, letters))
    if type(value) is Term:
        _check_number(value, letters)
        return value.kind()
    if value is OPAQUE:
        unseen(f"formats {OPAQUE.name}")
        return 0
    if calls.user_method(value, "__format__"):
        decline("formats an object of its own")
    # Which of the two Python calls depends on the field. Out of turn, calling both does no harm.
    for method in filter(None, (calls.user_method(value, name) for name in ("__str__", "__repr__"))):
        each(calls.call(method), lambda text: text is TEXT or type(text) is str or fail(TypeError))
    if type(value) is tuple:
        return tuple(_sample(part, letters) for part in value)
    if isinstance(value, Mutable | Series | View | tuple):
        for entry in _parts(value).entries:
            branch(entry.present, lambda: _sample(sequences.item(entry), set()) is None)
        if isinstance(value, tuple):
            return tuple(_sample(part, letters) for part in value)
    # Like a list or a plain instance, None takes no format but the empty one.
    return "" if value is TEXT else None if isinstance(value, Symbolic | frozenset) else value


def _parts(value: Any) -> Series:
    if type(value) is Table and value.kind not in (*DICTS, *SETS):
        return Series.of(value.held(slot) for _, slot in value.occupied())
    return sequences.series_of(
        View(value, "items") if type(value) is Table and value.kind in DICTS else value
    )


def _check_number(number: Term, letters: set[str]) -> None:
    if number.kind is float:
        if letters & set("diu"):
            floats.must_be_finite(number)
        return
    # CPython refuses an integer of over 4,300 digits, which a power or a long product soon has.
    inside = terms.below([number], lambda _: False) if number.kind is Fraction else [number]
    if any(part.size > floats.HUGE for part in inside):
        unseen("turns a number into text, and the number may have too many digits for that")
    elif number.kind is not bool and letters & set("eEfFgG%"):
        floats.as_float(number)
