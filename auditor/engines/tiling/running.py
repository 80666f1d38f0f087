"""One call of a mechanism on stand-ins. Do this inside a sandbox."""

import contextlib
import gc
import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from types import FunctionType
from typing import Any

from auditor.engines.tiling.arithmetic import EXACT, Number
from auditor.engines.tiling.numbers import Traced, calculate
from auditor.engines.tiling.tiles import Atom, Gap
from auditor.engines.tiling.trace import Cut, Trace
from auditor.model.menus import Menu, Ranking
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case
from auditor.model.scope import Scope
from auditor.model.usercode import describe, raised_at
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.trust.survey import Survey
from auditor.runtime.calling import as_answer

Patch = tuple[object, str, object]
_N, _T, _U = Atom("n"), Atom("t"), Atom("u")


class TracedProblem(Problem):
    """`Problem`'s own methods do the rest, by way of these."""

    __slots__ = ("_traced_by", "_traced_numbers", "_traced_scope")

    def __init__(self, scope: Scope, trace: Trace) -> None:
        self._goods, self._demands = trace.problem.goods, {}
        self._traced_scope, self._traced_by = scope, trace
        self._traced_numbers: dict[Atom, Any] = {}

    def _number(self, atom: Atom) -> Any:
        if (number := self._traced_numbers.get(atom)) is None:
            number = self._traced_by.value({atom: 1})
            if not (atom in (_N, _T, _U) and getattr(self._traced_scope, atom.kind).single):
                number = Traced(Number(number, {atom: 1}), self._traced_by)
            self._traced_numbers[atom] = number
        return number

    n = property(lambda self: self._number(_N))
    t = property(lambda self: self._number(_T))
    u = property(lambda self: self._number(_U))

    @property
    def rankings(self) -> tuple[Ranking, ...]:
        self._traced_by.give_up("reads `rankings`, and tiling follows only counts and demands")
        return self._traced_by.problem.rankings

    def __getattr__(self, name: str) -> Any:
        """The slots with plain numbers stay empty, so `Problem.count(problem, ...)` comes here."""
        if name in Problem.__slots__:
            self._traced_by.give_up("calls a method of Problem through the class. Call it on the problem")
        raise AttributeError(f"'Problem' object has no attribute {name!r}")

    def __copy__(self, _memo: object = None) -> "TracedProblem":
        return self

    __deepcopy__ = __copy__

    def __reduce_ex__(self, _protocol: object) -> Any:
        self._traced_by.give_up("pickles the problem")

    def count(self, ranking: Iterable[int]) -> Any:
        goods = self._ranking(ranking)
        return self._number(Atom("count", 0, goods)) if goods in self._traced_scope.rankings else 0

    def _demands_at(self, menu: Menu) -> list[Any]:
        if menu not in self._demands:
            atoms = (Atom("demand", j, tuple(sorted(menu - {j}))) for j in self.goods)
            complete = self._traced_scope.rankings.complete
            self._demands[menu] = [0, *(self._number(_N if complete and not x.parts else x) for x in atoms)]
        return self._demands[menu]


class Runner:
    def __init__(self, mechanism: LoadedMechanism, scope: Scope) -> None:
        self.mechanism, self.scope = mechanism, scope
        self.may_pin = True
        self._patches = [(Fraction, "__new__", staticmethod(_fraction)), *_for_pref_voting()]
        self.survey = Survey(mechanism.function, mechanism.trusted)
        self._caches = [each for each, _, _ in self.survey.caches]

    def traced_call(
        self, case: Case, watch: Callable[..., Any] | None = None, truth: type = bool
    ) -> tuple[Trace, Menu | None]:
        """The trace of a call, and its menu unless the trace has a gap."""
        trace, menu = Trace(problem_of(case), may_pin=self.may_pin, truth=truth), None
        problem = TracedProblem(self.scope, trace)
        try:
            with _patched([*self._patches, (Trace, "current", trace)]):
                menu = self.answer(problem, watch)
                if trace.in_numpy:  # Any number of the call may have been stored in an array.
                    trace.stay_below(EXACT / (1 + trace.largest), dict.fromkeys(trace.atoms, 1))
        except (Cut, Exception, SystemExit) as error:
            where, text = raised_at(error), f"cannot be run on stand-ins for the counts ({describe(error)})"
            trace.gap = trace.gap or Gap((where.file, where.line) if where else ("", 0), text)
        return trace, None if trace.gap else menu

    def answer(self, problem: Problem, watch: Callable[..., Any] | None) -> Menu | None:
        """No call finds anything in a cache, or leaves a stand-in there. `watch` is for `sys.settrace`."""
        for cache in self._caches:
            cache.cache_clear()
        previous, collects = sys.gettrace(), gc.isenabled()
        gc.disable()  # A collection runs other code, which `watch` would take for the mechanism's.
        sys.settrace(watch or previous)
        try:
            return as_answer(self.mechanism.function(problem), self.scope.g)
        finally:
            sys.settrace(previous)
            if collects:
                gc.enable()
            for cache in self._caches:
                cache.cache_clear()


@contextlib.contextmanager
def _patched(patches: list[Patch]) -> Iterator[None]:
    """The changes last for one call on stand-ins, so every plain call has the libraries as they are."""
    originals = [(owner, name, vars(owner)[name]) for owner, name, _ in patches]
    try:
        for patch in patches:
            setattr(*patch)
        yield
    finally:
        for patch in originals:
            setattr(*patch)


_new_fraction: Any = Fraction.__new__


def _fraction(kind: type, numerator: Any = 0, denominator: Any = None, **options: Any) -> Any:
    """`Fraction(x, n)` is the exact quotient."""
    parts = [numerator, 1 if denominator is None else denominator]
    if Traced in map(type, parts):
        kinds = {type(x._traced.value if type(x) is Traced else x) for x in parts}
        if kind is Fraction and kinds <= {int, Fraction}:
            above = calculate(operator.mul, numerator, Fraction(1)) if type(numerator) is Traced else None
            return (Fraction(numerator) if above is None else above) / parts[1]
        trace = next(x._traced_by for x in parts if type(x) is Traced)
        trace.give_up("makes a Fraction of a count and a float, or a number of numpy's")
    return _new_fraction(kind, numerator, denominator, **options)


def _for_pref_voting() -> Iterator[Patch]:
    """Run the Python source of what numba would compile, and keep counts out of `int` and `float`."""
    for name, module in list(sys.modules.items()):
        for key, member in vars(module).items() if name.startswith("pref_voting.") else ():
            if type(member).__name__ == "CPUDispatcher":
                yield module, key, member.py_func
            elif key == "_scores_equal":
                names = {**member.__globals__, "float": lambda number: number * 1.0}
                yield module, key, FunctionType(member.__code__, names, argdefs=member.__defaults__)
            elif isinstance(member, type) and member.__module__ == name and "strict_maj_size" in vars(member):
                # The library gets the same by way of floats, which is exact within numpy's limit.
                yield member, "strict_maj_size", lambda profile: profile.num_voters // 2 + 1
