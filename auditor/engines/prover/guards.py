"""What must be watched while a mechanism runs, since its code alone does not show it."""

import contextlib
import gc
import math
import operator
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from auditor.engines.prover.floats import TracedFloat, as_float
from auditor.engines.prover.integers import TracedInt
from auditor.engines.prover.output import quiet_print
from auditor.engines.prover.recorder import Recorder
from auditor.model.errors import InputError
from auditor.model.problem import Problem
from auditor.plugins.trust.library import VALUES, has_steady_hash
from auditor.plugins.trust.survey import KEEPS_STATE, SET_ORDER, Survey, contents, reason_at

_SUSPECT = (TypeError, AttributeError, RecursionError, MemoryError, OverflowError, InputError)
"""Errors that a traced number could cause where a plain one would not, or the reverse."""


class StateGuard:
    """Notices a call that changes anything the mechanism can reach.

    If no path changes it, every call starts from the same state, and a lookup table is a constant.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._before = [contents(value) for value, _, _ in survey.state]

    def empty_caches(self) -> None:
        for cache, _, _ in self._survey.caches:
            cache.cache_clear()

    def change(self) -> str | None:
        for (value, name, place), before in zip(self._survey.state, self._before, strict=True):
            now = contents(value)
            if len(now) != len(before) or not all(map(operator.is_, now, before)):
                return reason_at(place, f"changes `{name}`, {KEEPS_STATE}")
        for cache, name, place in self._survey.caches:
            if not all(map(_is_frozen, _entries(cache))):
                return reason_at(
                    place, f"caches values in `{name}` that could change. Use tuples and frozensets"
                )
        return None


def _entries(cache: Any) -> Iterator[object]:
    """The keys and results in a `functools` cache. It shows them to the garbage collector alone."""
    held = [each for each in gc.get_referents(cache) if each is not vars(cache)]
    table = next(each for each in reversed(held) if type(each) is dict)
    yield from table
    if cache.cache_parameters()["maxsize"] is None:
        yield from table.values()
    for each in held:
        if each is not table and each is not cache.__wrapped__ and not isinstance(each, type):
            yield each


def _is_frozen(value: Any) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(_is_frozen, value))
    return type(value) in (*VALUES, TracedInt, TracedFloat, object) or isinstance(value, Problem)


def _stand_in(kind: type, make: Callable[..., Any]) -> type:
    """A class that passes for `kind`, but whose call is `make`."""

    class Passing(type):
        def __call__(cls, *arguments: Any, **options: Any) -> Any:
            return make(*arguments, **options)

        def __instancecheck__(cls, value: object) -> bool:
            return isinstance(value, kind)

        def __eq__(cls, other: object) -> bool:
            return other is cls or other is kind

        def __hash__(cls) -> int:
            return hash(kind)

    def refuse(_: type) -> None:
        raise TypeError("a stand-in has no subclasses")

    return Passing(kind.__name__, (kind,), {"__init_subclass__": classmethod(refuse)})


def _int(*arguments: Any, **options: Any) -> Any:
    traced = len(arguments) == 1 and not options and type(arguments[0]) in (TracedInt, TracedFloat)
    return math.trunc(arguments[0]) if traced else int(*arguments, **options)


def _float(value: Any = 0.0, /) -> Any:
    if type(value) is TracedInt:
        return as_float(value)
    return value if type(value) is TracedFloat else float(value)


class CallGuard:
    """Surrounds each traced call, in the sandbox alone, since it changes the mechanism's globals."""

    def __init__(self, survey: Survey) -> None:
        self._namespaces = survey.namespaces
        # Python insists that int() and float() give plain numbers, which would lose their terms.
        self._stand_ins = {
            "int": _stand_in(int, _int),
            "float": _stand_in(float, _float),
            "set": _stand_in(set, lambda *items: self._steady(set(*items))),
            "frozenset": _stand_in(frozenset, lambda *items: self._steady(frozenset(*items))),
            "print": quiet_print,
        }

    @contextlib.contextmanager
    def around(self, recorder: Recorder) -> Iterator[None]:
        self._recorder = recorder
        added = [
            (space, name)
            for space in self._namespaces.values()
            for name in self._stand_ins
            if name not in space
        ]
        for space, name in added:
            space[name] = self._stand_ins[name]
        previous = sys.gettrace()
        sys.settrace(self._enter)
        try:
            yield
        finally:
            if sys.gettrace() is None:
                recorder.note_gap("recursed too deeply to be followed. Use a loop")
            sys.settrace(previous)
            for space, name in added:
                space.pop(name, None)

    def _steady(self, value: Any) -> Any:
        if type(value) in (set, frozenset) and len(value) > 1 and not all(map(has_steady_hash, value)):
            self._recorder.note_gap(SET_ORDER)
        return value

    def _enter(self, frame: FrameType, _event: str, _argument: object) -> Any:
        if id(frame.f_globals) not in self._namespaces:
            return None
        frame.f_trace_lines = False
        return self._observe

    def _observe(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "exception" and issubclass(argument[0], _SUSPECT):
            self._recorder.note_gap(
                f"catches {argument[0].__name__}, which the prover may have caused. Test with `if` instead"
            )
        elif event == "return":
            for value in (argument, *frame.f_locals.values()):
                self._steady(value)
        return self._observe
