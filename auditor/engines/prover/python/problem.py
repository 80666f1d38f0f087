"""The `Problem` that a mechanism is given, whose answers are terms."""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

from auditor.model.errors import InputError
from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking, all_menus, favourite
from auditor.model.problem import Problem
from auditor.model.scope import Scope

from . import calls, comparisons, concrete, operators, ordering, prelude, sequences, subscripts, tables, terms
from .containers import DICTS, Stream, Table
from .machine import branch, decline, each, fail, fail_if, named, run, split
from .registry import models
from .terms import ORDER, Symbolic, Term, Truth, Whole, all_of, any_of, at_least, negation
from .values import Cases, Choice, Entry, Series, Varied, cases_of, is_plain, scaled

MOST_RANKINGS = 2000
MOST_GOODS_TO_LIST = 12
_METHODS = (
    "demand",
    "first_choices",
    "count",
    "is_feasible",
    "is_uncontestable",
    "is_stable",
    "stable_menus",
)


class SymbolicProblem(Symbolic):
    """A problem whose profile is a series of plain rankings, as when a mechanism makes one of its own."""

    kind = Problem

    def __init__(self, g: int, n: Whole, t: Whole, u: Whole, born: int) -> None:
        self.goods, self.n, self.t, self.u = tuple(range(1, g + 1)), n, t, u
        self.born = born
        self.profile: Series
        self._demands: dict[tuple[int, Menu], Whole] = {}

    def attribute(self, name: str) -> Any:
        if name in ("goods", "n", "t", "u"):
            return getattr(self, name)
        if name == "rankings":
            run.reads_order = run.costly = True
            return self.profile.as_tuple()
        if name in _METHODS:
            return calls.Function(partial(calls.checked_call, getattr(self, name)), self.born)
        if hasattr(Problem, name):
            decline("uses a private part of the Problem. Use its documented methods")
        return fail(AttributeError)

    def _demand(self, j: int, rivals: Menu) -> Whole:
        return sequences.total_of(
            (e.weight, favourite(e.value, rivals | {j}) == j) for e in self.profile.entries
        )

    def plain_demand(self, j: int, menu: Iterable[int]) -> Whole:
        key = j, frozenset(menu) - {j}
        if key not in self._demands:
            self._demands[key] = self._demand(*key)
        return self._demands[key]

    def passes(self, menu: Menu, *, users: bool = True, lobbies: bool = True) -> Truth:
        return all_of(
            at_least(self.plain_demand(j, menu), self.t)
            if j in menu
            else terms.less(self.plain_demand(j, menu), self.u)
            for j in self.goods
            if (users if j in menu else lobbies)
        )

    def _good(self, value: Any, *, integers_only: bool = False) -> Cases:
        """A question may name a good by anything equal to it."""
        if integers_only:
            value = each(
                value,
                lambda case: fail(TypeError) if terms.kind_of(case) is bool else subscripts.as_index(case),
            )
        cases = [(comparisons.compare(operator.eq, value, j), j) for j in self.goods]
        if not all(is_plain(case) and case in self.goods for _, case in cases_of(value)):
            fail_if(negation(any_of(test for test, _ in cases)), InputError)
        return [case for case in cases if case[0] is not False]

    def menus(self, value: Any, work: Callable[[Menu], Any], *, integers_only: bool = False) -> Any:
        """Do some work for each menu that an iterable of goods may be."""
        if isinstance(value, frozenset | tuple) and all(
            type(j) is int and 0 < j <= len(self.goods) for j in value
        ):
            return work(frozenset(value))
        if type(value) is Choice and all(is_plain(case) for _, case in value.cases):
            return each(value, lambda case: self.menus(case, work, integers_only=integers_only))
        offered: dict[int, list[tuple[Any, Truth]]] = {j: [] for j in self.goods}
        unordered = (
            tables.members(value)
            if type(value) is Table and value.kind is set and not value.by_agent.peek().entries
            else sequences.series_of(value)
        )
        for entry in unordered.entries:
            if type(good := sequences.item(entry)) is int and good in offered:
                offered[good].append((entry.weight, True))
                continue
            goods = branch(
                entry.present,
                lambda: dict_of_tests(self._good(good, integers_only=integers_only), self.goods),
                lambda: (False,) * len(self.goods),
            )
            if type(entry.value) is Varied:
                decline("makes a menu of goods that depend on the order of the agents")
            for j, test in zip(self.goods, tests_in(goods), strict=True):
                offered[j].append((entry.weight, test))
        members = Series(Entry(sequences.some_copy(pairs), j) for j, pairs in offered.items())
        try:
            cases = concrete.Handover().cases(members)
        except concrete.NotConcrete:
            decline("asks about a menu that may be any of too many")
        return split(cases, lambda goods: work(frozenset(goods)))

    def demand(self, j: Any, menu: Any = ()) -> Any:
        if type(j) is int and 0 < j <= len(self.goods):
            return self.menus(menu, lambda plain: self.plain_demand(j, plain))
        return self.menus(
            menu, lambda plain: split(self._good(j), lambda good: self.plain_demand(good, plain))
        )

    def first_choices(self, j: Any) -> Any:
        return self.demand(j, self.goods)

    def plain_count(self, ranking: Ranking) -> Whole:
        return sequences.total_of((entry.weight, entry.value == ranking) for entry in self.profile.entries)

    def count(self, ranking: Any) -> Any:
        return split(_rankings(ranking, len(self.goods)), self.plain_count)

    def is_feasible(self, menu: Any) -> Any:
        return self.menus(menu, partial(self.passes, lobbies=False))

    def is_uncontestable(self, menu: Any) -> Any:
        return self.menus(menu, partial(self.passes, users=False))

    def is_stable(self, menu: Any) -> Any:
        return self.menus(menu, self.passes)

    @cached_property
    def stable(self) -> Series:
        return Series(Entry(self.passes(menu), menu) for menu in all_menus(len(self.goods)))

    def stable_menus(self) -> Stream:
        if len(self.goods) > MOST_GOODS_TO_LIST:
            decline(f"lists the stable menus, which the prover follows for up to {MOST_GOODS_TO_LIST} goods")
        return Stream(self.stable)


def dict_of_tests(cases: Cases, goods: tuple[int, ...]) -> tuple[Truth, ...]:
    found = {good: test for test, good in cases}
    return tuple(found.get(j, False) for j in goods)


def tests_in(row: Any) -> list[Truth]:
    return [operators.truth(subscripts.subscript(row, place)) for place in range(len(cases_of(row)[0][1]))]


def _rankings(value: Any, g: int) -> Cases:
    """The plain rankings that a value may be."""
    try:
        cases = concrete.Handover().cases(calls.call(tuple, value))
    except concrete.NotConcrete:
        decline("makes a ranking that the prover cannot follow")
    if any(type(good) is not int for _, ranking in cases for good in ranking):
        decline("makes a ranking of things other than integers")
    valid = [
        len(set(ranking)) == len(ranking) and all(1 <= good <= g for good in ranking) for _, ranking in cases
    ]
    fail_if(any_of(test for (test, _), ok in zip(cases, valid, strict=True) if not ok), InputError)
    return [case for case, ok in zip(cases, valid, strict=True) if ok]


@models(Problem, always=True)
def _new_problem(rankings: Any, *, g: Any, t: Any, u: Any) -> SymbolicProblem:
    if type(g) is not int or any(
        terms.kind_of(case) is not int for each in (t, u) for _, case in cases_of(each)
    ):
        decline("makes a Problem whose g, t or u the prover cannot follow")
    if any(calls.type_of(case) in DICTS for _, case in cases_of(rankings)):
        rankings = calls.call(prelude.repeated_keys, rankings)
    entries = []
    for entry in sequences.series_of(rankings).entries:
        if type(entry.value) is Varied:
            decline("makes a ranking that the prover cannot follow")
        cases: list[tuple[Truth, Ranking]] = []
        branch(entry.present, lambda: cases.extend(_rankings(entry.value, g)))
        entries += [Entry(scaled(entry.weight, test), ranking, entry.key) for test, ranking in cases]
    profile = Series(entries)
    made = SymbolicProblem(
        g, run.problem.simplified(profile.length), subscripts.as_index(t), subscripts.as_index(u), run.now()
    )
    made.profile = profile
    fail_if(negation(all_of(at_least(number, 1) for number in (g, made.n, made.t, made.u))), InputError)
    return made


class AnyProblem(SymbolicProblem):
    """Every problem of a scope, and those with up to `absent` agents fewer."""

    def __init__(self, scope: Scope, absent: int) -> None:
        self.scope = scope
        n = terms.quantity(Quantity("n"), max(1, scope.n.low - absent), scope.n.high)
        t = terms.quantity(Quantity("t"), scope.t.low, scope.t.high)
        u = terms.quantity(Quantity("u"), scope.u.low, scope.u.high)
        super().__init__(scope.g, n, t, u, 0)

    def _demand(self, j: int, rivals: Menu) -> Whole:
        if not rivals and self.scope.rankings.complete:
            return self.n
        return terms.quantity(Quantity("demand", j, tuple(sorted(rivals))), 0, self.scope.n.high)

    def plain_count(self, ranking: Ranking) -> Whole:
        if ranking not in self.scope.rankings:
            return 0
        return terms.quantity(Quantity("count", 0, ranking), 0, self.scope.n.high)

    @cached_property
    def rankings(self) -> list[Ranking]:
        if (size := self.scope.rankings.size) > MOST_RANKINGS:
            decline(
                f"goes through the agents, who may have {size:,} rankings. The prover takes {MOST_RANKINGS:,}"
            )
        return list(self.scope.rankings)

    @cached_property
    def counts(self) -> list[Whole]:
        return list(map(self.plain_count, self.rankings))

    @cached_property
    def positions(self) -> list[Term]:
        """For each ranking, a number that is lower the earlier its first agent comes."""
        return [
            named(("position", place), ORDER, ordering.BY_ORDER, int) for place in range(len(self.rankings))
        ]

    def for_each_agent(self, value: Callable[[int], Any]) -> Series:
        return Series(
            Entry(count, value(place), (0, self.positions[place])) for place, count in enumerate(self.counts)
        )

    @cached_property
    def profile(self) -> Series:  # type: ignore[override]
        return self.for_each_agent(self.rankings.__getitem__)

    def has_agents_at(self, series: Series) -> bool:
        """Whether a series has an item for each agent, in their order."""
        return (
            "positions" in vars(self)
            and len(series.entries) == len(self.counts)
            and series.outline() == self.profile.outline()
        )

    @cached_property
    def _demand_of(self) -> dict[frozenset[Ranking], Whole]:
        found: dict[frozenset[Ranking], Whole] = {frozenset(self.rankings): self.n}
        for menu in all_menus(self.scope.g):
            users: dict[int | None, list[Ranking]] = {}
            for ranking in self.rankings:
                users.setdefault(favourite(ranking, menu), []).append(ranking)
            found |= {frozenset(users[j]): self.plain_demand(j, menu) for j in menu}
            if None in users:
                found.setdefault(
                    frozenset(users[None]),
                    terms.minus(self.n, terms.total(self.plain_demand(j, menu) for j in menu)),
                )
        return found

    def simplified(self, number: Whole) -> Whole:
        """A sum in which counts that add up to a demand, or to n, are replaced by it."""
        parts, _ = terms.linear(number)
        groups: dict[int, list[Term]] = {}
        for part, factor in parts.items():
            if part.op == "quantity" and part.data.kind == "count":
                groups.setdefault(factor, []).append(part)
        pairs: list[tuple[int, Whole]] = []
        for factor, group in groups.items() if "rankings" in vars(self) else ():
            if (demand := self._demand_of.get(frozenset(part.data.goods for part in group))) is not None:
                pairs += [(factor, demand), *((-factor, part) for part in group)]
        return terms.weighted([(1, number), *pairs]) if pairs else number
