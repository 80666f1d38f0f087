"""Plain calls check a tile, since some code can tell a stand-in from a number without asking it.

numpy is the main case: an array of stand-ins has objects where a plain call has 64-bit numbers. Such a
difference may show in few menus, but it shows at once in the path or the values, so those are compared too.
"""

import dis
import functools
import itertools
import math
import numbers
import operator
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from auditor.engines.tiling.numbers import Traced
from auditor.engines.tiling.running import Runner
from auditor.engines.tiling.tiles import Gap, Tile
from auditor.engines.tiling.trace import place_of
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case
from auditor.model.witness import MechanismError
from auditor.plugins.trust import library
from auditor.plugins.trust.call_time import attributes_of
from auditor.plugins.trust.survey import Survey, compares_with_singleton

MOST_STEPS = 20_000
MOST_NUMBERS = 200
_DIFFERS = "treats stand-ins for the counts otherwise than plain numbers"
_IDENTITY = "uses `type` or `is`, which can tell a stand-in from a number"
_BY_VALUE = frozenset(
    """T all amax amin any append arange argmax argmin argsort argwhere array array_equal asarray
    astype average bincount clip column_stack concatenate copy count_nonzero cumsum delete diag
    diagonal diff dot einsum eye fill_diagonal flatnonzero flatten flip full hstack identity isin
    item ix_ lexsort max mean median min ndim nonzero ones ones_like outer prod ravel repeat reshape
    roll searchsorted select shape size sort squeeze stack sum take tile tolist trace transpose tril
    triu unique vstack where zeros zeros_like""".split()  # noqa: SIM905
)
"""What numpy does by the operators of the items, or by converting them, and not by an array's own type."""
_NO_DATA = (type, ModuleType, FunctionType, dict, list, tuple, Problem)
Step = tuple[tuple[str, int], list[Any]]
_NO_STEP: Step = ("", 0), []


def check(runner: Runner, tile: Tile, cases: Iterable[Case], in_step: Iterable[Case]) -> Gap | None:
    """Compare the menu on all these cases of a tile, and on those of `in_step` the whole call."""
    for case in cases:
        try:
            if runner.mechanism.call(case) != tile.menu:
                return Gap(("", 0), f"{_DIFFERS}, as for n = {case.profile.n:,}")
        except MechanismError as error:
            return Gap(("", 0), f"{error.failure.message} for n = {case.profile.n:,}")
    survey = runner.survey
    for place, case in enumerate(in_step):
        # A test of a type may decide a branch within one line. It shows on any case, so one is enough.
        real, ours = (_Steps(by_instruction=bool(survey.objection) and not place) for _ in range(2))
        runner.answer(problem_of(case), real.enter)
        if not real.steps:
            break
        trace, _ = runner.traced_call(case, ours.enter)
        if gap := real.gap or _unfit_name(survey, in_numpy=trace.in_numpy):
            return gap
        if trace.limited:
            # A plain call may have numpy's truth values, for which `a + b` and `~a` mean something else.
            other, menu = runner.traced_call(case, truth=np.bool_)
            if (other.conditions, other.gap, menu) != (trace.conditions, None, tile.menu):
                return Gap(real.steps[0][0], "computes with truth values that may be numpy's. Use `bool`")
        for one, two in itertools.zip_longest(real.steps, ours.steps, fillvalue=_NO_STEP):
            if one[0] != two[0] or len(one[1]) != len(two[1]) or not all(map(_same, one[1], two[1])):
                return Gap(one[0], _DIFFERS)
    return None


def _unfit_name(survey: Survey, *, in_numpy: bool) -> Gap | None:
    """Something that the code names, and that could learn of a stand-in what no check is likely to show."""
    if any(id(each) in survey.seen for each in (type, operator.is_, operator.is_not)):
        return Gap(("", 0), _IDENTITY)
    if in_numpy:
        names = [name for name in survey.attributes if hasattr(np.ndarray, name)]
        functions = (x for x in survey.seen.values() if callable(x) and not isinstance(x, type | np.ufunc))
        names += [getattr(x, "__name__", "") for x in functions if library.home_of(x).startswith("numpy")]
        for name in (name for name in names if name not in _BY_VALUE and not name.startswith("__")):
            where = survey.attributes.get(name) or ("", 0)
            return Gap(
                where, f"uses `{name}` beside counts in numpy, and that may depend on how they are stored"
            )
    return None


class _Steps:
    """A call's lines outside the known libraries, and the numbers that its functions end with."""

    def __init__(self, *, by_instruction: bool) -> None:
        self._by_instruction = by_instruction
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
        frame.f_trace, frame.f_trace_opcodes = self._step, self._by_instruction
        return self._step

    def _step(self, frame: FrameType, event: str, value: object) -> Any:
        if len(self.steps) < MOST_STEPS:
            held = [value, *frame.f_locals.values()] if event == "return" else []
            found = [x for each in held for x in itertools.islice(_numbers_in(each, 4), MOST_NUMBERS)]
            self.steps.append(((frame.f_code.co_filename, frame.f_lineno), [frame.f_lasti, *found]))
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
        if isinstance(value, np.ndarray):
            value = list(value.flat)
        elif hasattr(value, "__dict__") and not isinstance(value, _NO_DATA):
            value = attributes_of(value)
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
