"""Plain calls check a tile, since some code can tell a stand-in from a number without asking it.

numpy is the main case: an array of stand-ins has objects where a plain call has 64-bit numbers. Such a
difference may show in few menus, but it shows at once in the path or the values, so those are compared too.
"""

import dis
import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType
from typing import Any

import numpy as np

from auditor.engines.tiling.numbers import Traced
from auditor.engines.tiling.running import Runner
from auditor.engines.tiling.tiles import Gap, Tile
from auditor.engines.tiling.trace import place_of
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.witness import MechanismError
from auditor.plugins.trust import library
from auditor.plugins.trust.survey import compares_with_singleton

MOST_STEPS = 20_000
MOST_NUMBERS = 200
_DIFFERS = "treats stand-ins for the counts otherwise than plain numbers"
_IDENTITY = "uses `type` or `is`, which can tell a stand-in from a number"
Step = tuple[tuple[str, int], list[Any]]
_NO_STEP: Step = ("", 0), []


def check(runner: Runner, tile: Tile, cases: Iterable[Case], in_step: Iterable[Case]) -> Gap | None:
    """Compare the menu on all these cases of a tile, and on those of `in_step` the whole call."""
    if runner.may_test_identity:
        return Gap(("", 0), _IDENTITY)
    for case in cases:
        try:
            if runner.mechanism.call(case) != tile.menu:
                return Gap(("", 0), f"{_DIFFERS}, as for n = {case.profile.n:,}")
        except MechanismError as error:
            return Gap(("", 0), f"{error.failure.message} for n = {case.profile.n:,}")
    for case in in_step:
        real, ours = _Steps(), _Steps()
        runner.answer(problem_of(case), real.enter)
        if not real.steps:
            break
        trace, _ = runner.traced_call(case, ours.enter)
        if real.gap:
            return real.gap
        if trace.limited:
            # A plain call may have numpy's truth values, for which `a + b` and `~a` mean something else.
            other, menu = runner.traced_call(case, truth=np.bool_)
            if (other.conditions, other.gap, menu) != (trace.conditions, None, tile.menu):
                return Gap(real.steps[0][0], "computes with truth values that may be numpy's. Use `bool`")
        for one, two in itertools.zip_longest(real.steps, ours.steps, fillvalue=_NO_STEP):
            if one[0] != two[0] or len(one[1]) != len(two[1]) or not all(map(_same, one[1], two[1])):
                return Gap(one[0], _DIFFERS)
    return None


class _Steps:
    """A call's lines outside the known libraries, and the numbers that its functions end with."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.gap: Gap | None = None

    def enter(self, frame: FrameType, _event: str, _value: object) -> Any:
        code, module = frame.f_code, str(frame.f_globals.get("__name__"))
        if module.startswith("pandas."):
            self.gap = self.gap or Gap(place_of(frame), "uses pandas, which treats stand-ins unlike numbers")
        is_known = module.startswith(("auditor.", "namedtuple_", "numba."))
        if is_known or library.is_scientific(module) or library.is_standard(module):
            return None
        scope = {**frame.f_builtins, **frame.f_globals}
        for index, step in enumerate(steps := _instructions(code)):
            is_type = step.opname == "LOAD_GLOBAL" and scope.get(step.argval) is type
            if is_type or (step.opname == "IS_OP" and not compares_with_singleton(steps, index, scope)):
                place = code.co_filename, (step.positions and step.positions.lineno) or code.co_firstlineno
                self.gap = Gap(place, _IDENTITY)
        return self._step

    def _step(self, frame: FrameType, event: str, value: object) -> Any:
        if len(self.steps) < MOST_STEPS:
            held = [value, *frame.f_locals.values()] if event == "return" else []
            found = [x for each in held for x in itertools.islice(_numbers_in(each, 4), MOST_NUMBERS)]
            self.steps.append(((frame.f_code.co_filename, frame.f_lineno), found))
        return self._step


@functools.cache
def _instructions(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def _numbers_in(value: Any, depth: int) -> Iterator[Any]:
    if type(value) is Traced:
        yield value._traced.value
    elif isinstance(value, numbers.Real | np.bool_):
        yield value.item() if isinstance(value, np.generic) else value
    elif depth:
        if isinstance(value, np.ndarray) or type(value).__name__ in ("DataFrame", "Series"):
            value = list(np.asarray(value).flat)
        parts = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
        )
        for part in parts:
            yield from _numbers_in(part, depth - 1)


def _same(one: Any, other: Any) -> bool:
    """Sums of floats may differ by the order in which they were added."""
    if one == other or (one != one and other != other):
        return True
    return type(one) is type(other) is float and math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-9)
