"""The model of `Problem`: the one that a mechanism is given, and any that it makes."""

import operator
from collections.abc import Callable
from functools import partial

from auditor.model.errors import InputError
from auditor.model.menus import Menu, Ranking, favourite
from auditor.model.problem import Problem

from ..interpreter import calls
from ..interpreter.registry import models
from ..machine.problems import Quantities
from ..machine.run import Run
from ..operations import containers, copies, sequences, weights
from ..operations.comparisons import compare
from ..operations.concrete import Handover
from ..operations.conversions import as_index, truth, type_of
from ..operations.subscripts import subscript
from ..terms import Truth, Whole, all_of, any_of, at_least, negation
from ..values.classes import special_method
from ..values.kinds import Choice, Entry, Function, Modelled, Series, Stream, Value, Varied
from ..values.markers import DICTS, NotConcrete
from ..values.merging import scaled
from ..values.questions import is_keyed, is_plain, is_truth, is_whole, options_of
from . import prelude

MOST_GOODS_TO_LIST = 12
_UNFOLLOWED_RANKING = "makes a ranking that the prover cannot follow"


class _MadeProblem(Quantities):
    """A problem that a mechanism makes, whose profile is a series of plain rankings."""

    def __init__(self, run: Run, profile: Series, g: int, t: Value, u: Value) -> None:
        super().__init__(g, run.problem.simplified(profile.length), as_index(run, t), as_index(run, u))
        self._run, self.profile = run, profile

    def _agents_who(self, test: Callable[..., bool]) -> Whole:
        return weights.total_of(
            self._run, ((entry.weight, test(entry.value)) for entry in self.profile.entries)
        )

    def _demand(self, j: int, rivals: Menu) -> Whole:
        return self._agents_who(lambda ranking: favourite(ranking, rivals | {j}) == j)

    def plain_count(self, ranking: Ranking) -> Whole:
        return self._agents_who(lambda other: other == ranking)


def as_value(run: Run, problem: Quantities, born: int = 0) -> Modelled:
    """The problem as a mechanism sees it."""

    def attribute(name: str) -> Value:
        if name in ("goods", "n", "t", "u"):
            return getattr(problem, name)
        if name == "rankings":
            run.traits.reads_order = run.traits.costly = True
            return (
                problem.profile if isinstance(problem, _MadeProblem) else weights.for_each_agent(run)
            ).as_tuple()
        if name in _METHODS:
            return Function(partial(checked_call, _METHODS[name]), born)
        run.decline_if(
            hasattr(Problem, name), "uses a private part of the Problem. Use its documented methods"
        )
        return run.fail(AttributeError)

    def checked_call(method: Callable[..., Value], /, *arguments: Value, **options: Value) -> Value:
        run.fail_if(not calls.fits(method, len(arguments) + 2, tuple(options)), TypeError)
        return method(run, problem, *arguments, **options)

    return Modelled(Problem, attribute, born)


def _goods(
    run: Run, problem: Quantities, value: Value, *, integers_only: bool = False
) -> list[tuple[Truth, int]]:
    """The goods that a value may be. A question may name a good by anything equal to it, an answer not."""
    if integers_only:
        value = run.each(value, lambda case: run.fail(TypeError) if is_truth(case) else as_index(run, case))
    cases = [(compare(run, operator.eq, value, j), j) for j in problem.goods]
    if not all(is_plain(case) and case in problem.goods for case in options_of(value)):
        run.fail_if(negation(any_of(test for test, _ in cases)), InputError)
    return cases


def for_menus(
    run: Run, problem: Quantities, value: Value, work: Callable[[Menu], Value], *, answer: bool = False
) -> Value:
    """Do some work for each menu that an iterable of goods may be."""
    if isinstance(value, frozenset | tuple) and all(type(j) is int and j in problem.goods for j in value):
        return work(frozenset(value))  # type: ignore[arg-type]
    if type(value) is Choice and all(is_plain(case) for _, case in value.cases):
        return run.each(value, lambda case: for_menus(run, problem, case, work, answer=answer))
    _read_to_its_end(run, value)
    offered: dict[int, list[tuple[Whole, Truth]]] = {j: [] for j in problem.goods}
    if is_keyed(value, [set]) and not run.memory.peek(value.by_agent).entries:
        value = containers.members(run, value)  # Their order does not matter.
    for entry in sequences.series_of(run, value).entries:
        if type(good := copies.item(run, entry)) is int and good in offered:
            offered[good].append((entry.weight, True))
            continue
        row = run.branch(
            entry.present,
            lambda: tuple(test for test, _ in _goods(run, problem, good, integers_only=answer)),
            lambda: (False,) * len(offered),
        )
        run.decline_if(
            type(entry.value) is Varied, "makes a menu of goods that depend on the order of the agents"
        )
        for j, pairs in offered.items():
            pairs.append((entry.weight, truth(run, subscript(run, row, j - 1))))
    try:
        cases = Handover(run).cases(
            Series(Entry(weights.some_copy(run, pairs), j) for j, pairs in offered.items())
        )
    except NotConcrete:
        run.decline("asks about a menu that may be any of too many")
    return run.split(cases, lambda goods: work(frozenset(goods)))


def _read_to_its_end(run: Run, value: Value) -> None:
    """CPython stops at the first item that is no good, which a handler could tell."""
    may_be_iterator = any(type(x) is Stream or special_method(x, "__iter__") for x in options_of(value))
    run.decline_if(bool(run.handlers and may_be_iterator), "asks about an iterator within `try`. Use a list")


def _demand(run: Run, problem: Quantities, /, j: Value, menu: Value = ()) -> Value:
    def against(plain: Menu) -> Value:
        if type(j) is int and j in problem.goods:
            return problem.plain_demand(j, plain)
        cases = [case for case in _goods(run, problem, j) if case[0] is not False]
        return run.split(cases, lambda good: problem.plain_demand(good, plain))

    return for_menus(run, problem, menu, against)


def _passes(parts: dict[str, bool], run: Run, problem: Quantities, /, menu: Value) -> Value:
    return for_menus(run, problem, menu, lambda plain: problem.passes(plain, **parts))


def _stable_menus(run: Run, problem: Quantities, /) -> Value:
    why = f"lists the stable menus, which the prover follows for up to {MOST_GOODS_TO_LIST} goods"
    return (
        run.decline(why)
        if len(problem.goods) > MOST_GOODS_TO_LIST
        else containers.new_stream(run, problem.stable)
    )


_METHODS: dict[str, Callable[..., Value]] = {
    "demand": _demand,
    "first_choices": lambda run, problem, /, j: _demand(run, problem, j, problem.goods),
    "count": lambda run, problem, /, ranking: run.split(
        _rankings(run, ranking, len(problem.goods)), problem.plain_count
    ),
    "is_feasible": partial(_passes, {"lobbies": False}),
    "is_uncontestable": partial(_passes, {"users": False}),
    "is_stable": partial(_passes, {}),
    "stable_menus": _stable_menus,
}


def _rankings(run: Run, value: Value, g: int) -> list[tuple[Truth, Ranking]]:
    """The plain rankings that a value may be."""
    _read_to_its_end(run, value)
    try:
        cases = Handover(run).cases(run.call(tuple, value))
    except NotConcrete:
        run.decline(_UNFOLLOWED_RANKING)
    if any(type(good) is not int for _, ranking in cases for good in ranking):
        run.decline("makes a ranking of things other than integers")
    invalid = {ranking for _, ranking in cases if len(set(ranking) & set(range(1, g + 1))) < len(ranking)}
    run.fail_if(any_of(test for test, ranking in cases if ranking in invalid), InputError)
    return [case for case in cases if case[1] not in invalid]


@models(Problem, always=True)
def _new_problem(run: Run, /, rankings: Value, *, g: Value, t: Value, u: Value) -> Value:
    if type(g) is not int or not all(map(is_whole, options_of(t, u))):
        run.decline("makes a Problem whose g, t or u the prover cannot follow")
    if any(type_of(run, case) in DICTS for case in options_of(rankings)):
        rankings = run.call(prelude.repeated_keys, rankings)
    entries = []
    for entry in sequences.series_of(run, rankings).entries:
        run.decline_if(type(entry.value) is Varied, _UNFOLLOWED_RANKING)
        cases: list[tuple[Truth, Ranking]] = []
        run.when(entry.present, lambda: cases.extend(_rankings(run, entry.value, g)))
        entries += [Entry(scaled(entry.weight, test), ranking, entry.key) for test, ranking in cases]
    made = _MadeProblem(run, Series(entries), g, t, u)
    run.fail_if(negation(all_of(at_least(number, 1) for number in (g, made.n, made.t, made.u))), InputError)
    return as_value(run, made, run.memory.now())
