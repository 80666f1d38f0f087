"""A `Problem` for the real profile with a few changed reports, which notes what the mechanism learns."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, Self, cast

from auditor.engines.demands import menus_of
from auditor.engines.one_profile.electorate import Count, Demand, Electorate, Move, Query, counts_for
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu, Ranking
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case
from auditor.runtime.calling import as_answer
from auditor.runtime.watch import watching

_SHORT_PROFILE = 200


class Unfollowable(Exception):
    """The mechanism failed on a probe. Only a plain problem can tell whose fault that is."""


class Trace:
    """What one run has learned about the agents who move.

    Each moving agent takes at most one from any answer and adds at most one. So an answer that is
    further than that from its threshold is the same whoever moves and whatever they report.
    """

    def __init__(self, electorate: Electorate, moves: tuple[Move, ...], *, intervals: bool) -> None:
        self.electorate, self.moves, self.intervals = electorate, moves, intervals
        self.slack = len(moves)
        """How far any answer can be from the truthful one."""
        self.pinned: dict[Query, None] = {}
        """The queries whose exact answer the run has come to depend on, in order."""
        self.saw_all = False
        """Whether the mechanism read the rankings, or anything else that tells agents apart."""

    def answer(self, query: Query, truthful: int, *, intervals: bool) -> int:
        value = truthful
        for move in self.moves:
            value -= counts_for(move.ranking, query)
            value += move.report is not None and counts_for(move.report, query)
        if intervals:
            return cast(int, IntervalCount(self, value, truthful, {query: 1}))
        self.pinned[query] = None
        return value

    def passes(self, menu: Menu, goods: Iterable[int]) -> bool:
        """Whether each of these goods has its users if it is offered, and no lobby if not."""
        case, slack, demands = self.electorate.case, self.slack, self.electorate.demands.at(menu)
        close = []
        for j in goods:
            margin = demands[j] - case.t if j in menu else case.u - 1 - demands[j]
            if margin < -slack:
                return False
            if margin < slack:
                close.append(j)
        values = ((j, self.answer(Demand(j, menu - {j}), demands[j], intervals=False)) for j in close)
        return all(value >= case.t if j in menu else value < case.u for j, value in values)

    def run(self, mechanism: Mechanism) -> Menu | None:
        electorate = self.electorate
        # A hang is reported with its profile, where that is cheap enough to write down at every call.
        short = len(electorate.case.profile.runs) <= _SHORT_PROFILE
        with watching(electorate.deferred_case(self.moves) if short else None):
            try:
                return as_answer(mechanism.function(Probe(self)), electorate.case.g)
            except BaseException:
                raise Unfollowable from None


class Probe(Problem):
    __slots__ = ("_traced",)

    def __init__(self, trace: Trace) -> None:
        electorate = trace.electorate
        self._traced = trace
        self._goods, self._t, self._u = electorate.goods, electorate.case.t, electorate.case.u
        self._n = electorate.n - sum(move.report is None for move in trace.moves)

    @property
    def rankings(self) -> tuple[Ranking, ...]:
        self._traced.saw_all = True
        return self._traced.electorate.rankings_after(self._traced.moves)

    def demand(self, j: int, menu: Iterable[int] = ()) -> int:
        trace = self._traced
        offered, good = self._menu(menu), self._good(j)
        truthful = trace.electorate.demands.at(offered)[good]
        return trace.answer(Demand(good, offered - {good}), truthful, intervals=trace.intervals)

    def count(self, ranking: Iterable[int]) -> int:
        trace, query = self._traced, Count(self._ranking(ranking))
        return trace.answer(query, trace.electorate.counts.get(query.ranking, 0), intervals=trace.intervals)

    def is_feasible(self, menu: Iterable[int]) -> bool:
        offered = self._menu(menu)
        return self._traced.passes(offered, sorted(offered))

    def is_uncontestable(self, menu: Iterable[int]) -> bool:
        offered = self._menu(menu)
        return self._traced.passes(offered, (j for j in self._goods if j not in offered))

    def is_stable(self, menu: Iterable[int]) -> bool:
        return self._traced.passes(self._menu(menu), self._goods)

    def stable_menus(self) -> Iterator[Menu]:
        masks = self._traced.electorate.nearly_stable(self._traced.slack)
        if masks is None:
            return super().stable_menus()
        return (menu for menu in menus_of(masks) if self._traced.passes(menu, self._goods))

    def _revealed(self) -> Case:
        self._traced.saw_all = True
        return self._traced.electorate.case_after(self._traced.moves)

    def __getattr__(self, name: str) -> Any:
        """The private parts of a plain problem, which this one leaves unset."""
        if name not in ("_counts", "_demands", "_profile"):
            raise AttributeError(f"'Problem' object has no attribute {name!r}")
        return getattr(problem_of(self._revealed()), name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return problem_of, (self._revealed(),)

    def __copy__(self, _: object = None) -> Self:
        """A copy with a trace of its own would learn things unnoticed."""
        return self

    __deepcopy__ = __copy__


class IntervalCount:
    """An integer that is a sum of multiples of answers, each of which is known to within the slack.

    A comparison that comes out the same over the whole interval pins nothing. Every other use
    pins the answers behind the number, and then goes on with a plain int.
    """

    __slots__ = ("_traced_by", "_traced_centre", "_traced_terms", "_traced_value")

    def __init__(self, trace: Trace, value: int, centre: int, terms: dict[Query, int]) -> None:
        """`value` is the number in this run, and `centre` the number when nobody deviates."""
        self._traced_by, self._traced_terms = trace, terms
        self._traced_value, self._traced_centre = value, centre

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return int

    def __getattr__(self, name: str) -> Any:
        return getattr(exact(self), name)

    def __neg__(self) -> "IntervalCount":
        return _sum(self, -1, 0, 0)

    def __bool__(self) -> bool:
        return bool(operator.ne(self, 0))

    def __reduce_ex__(self, _: Any) -> Any:
        return int, (exact(self),)


def exact(number: Any) -> Any:
    if type(number) is not IntervalCount:
        return number
    number._traced_by.pinned.update(dict.fromkeys(number._traced_terms))
    return number._traced_value


def _is_linear(number: IntervalCount, other: Any) -> bool:
    same_run = type(other) is IntervalCount and other._traced_by is number._traced_by
    return same_run or type(other) is int


def _sum(one: IntervalCount, a: int, other: Any, b: int) -> IntervalCount:
    """a·one + b·other."""
    terms = {query: a * factor for query, factor in one._traced_terms.items()}
    value = centre = other
    if type(other) is IntervalCount:
        value, centre = other._traced_value, other._traced_centre
        for query, factor in other._traced_terms.items():
            terms[query] = terms.get(query, 0) + b * factor
    value, centre = a * one._traced_value + b * value, a * one._traced_centre + b * centre
    return IntervalCount(one._traced_by, value, centre, {query: k for query, k in terms.items() if k})


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[IntervalCount, Any], Any]:
    def method(self: IntervalCount, other: Any) -> Any:
        if type(other) is IntervalCount and _is_linear(self, other):
            self, other = _sum(self, 1, other, -1), 0
        if type(other) not in (int, bool, float, Fraction):
            return compare(exact(self), exact(other))
        slack = self._traced_by.slack * sum(map(abs, self._traced_terms.values()))
        low, high = self._traced_centre - slack, self._traced_centre + slack
        at_ends = compare(low, other), compare(high, other)
        monotone = compare not in (operator.eq, operator.ne)
        if at_ends[0] == at_ends[1] and (monotone or not low <= other <= high):
            return at_ends[0]
        return compare(exact(self), other)

    return method


def _arithmetic(function: Callable[..., Any], *, reflected: bool = False) -> Callable[..., Any]:
    """A method that keeps the interval through a sum or a whole multiple, and otherwise pins its operands."""

    def method(self: IntervalCount, *others: Any) -> Any:
        if function in (operator.add, operator.sub) and _is_linear(self, others[0]):
            sign = 1 if function is operator.add else -1
            return _sum(self, sign, others[0], 1) if reflected else _sum(self, 1, others[0], sign)
        if function is operator.mul and type(others[0]) is int:
            return _sum(self, others[0], 0, 0)
        values = [exact(self), *map(exact, others)]
        return function(*(values[::-1] if reflected else values))

    return method


# Python looks operators up on the class and never through `__getattr__`, so each has to be set.
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(IntervalCount, f"__{_name}__", _comparison(getattr(operator, _name)))
_function: Any
_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "divmod")
for _name in (*_ARITHMETIC, "lshift", "rshift", "and", "or", "xor"):
    _function = {"pow": pow, "divmod": divmod}.get(_name) or getattr(operator, f"__{_name}__")
    setattr(IntervalCount, f"__{_name}__", _arithmetic(_function))
    setattr(IntervalCount, f"__r{_name}__", _arithmetic(_function, reflected=True))
for _function in (
    *(int, float, str, repr, format, hash, abs, round),
    *(operator.index, operator.pos, operator.invert, math.floor, math.ceil, math.trunc),
):
    setattr(IntervalCount, f"__{_function.__name__}__", _arithmetic(_function))
