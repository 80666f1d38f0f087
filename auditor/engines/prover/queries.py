"""Each kind of spec as a query whose models are its witnesses.

A query says of each path: if a profile takes it, it gets that path's menu. That is true of the real
mechanism, so a query without a model leaves no witness on the paths that were followed.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import z3

from auditor.engines.prover.trace import Path, Trace
from auditor.engines.prover.view import T, U, View
from auditor.model.menus import NOTHING, Menu
from auditor.model.profile import Profile
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Deviation, Witness
from auditor.symbolic.population import Agent, Population, valid_in_order
from auditor.symbolic.solver import all_of, any_of
from auditor.symbolic.solving import Model, Solving


class Query:
    """As it stands, the query of anonymity. It has no model, since no path reads the order of agents."""

    def __init__(self, trace: Trace, population: Population) -> None:
        self.trace, self.population = trace, population
        self.view = View(trace.scope.g, population)
        self.goods = range(1, trace.scope.g + 1)
        self._assertions: list[Any] = []
        self._stated = 0
        self.solving = Solving()

    def assertions(self) -> list[Any]:
        """The query, for the paths that are known by now. The list only ever grows."""
        if not self._assertions:
            self._assertions = [
                self.population.valid,
                self.view.in_scope(self.trace.scope),
                *self._frame(),
            ]
        for path in self.trace.paths[self._stated :]:
            self._assertions += list(self._clauses(path))
            self._stated += 1
        return self._assertions

    def witness(self, model: Model) -> Witness:
        """The witness in a model, without its menus."""
        profile = Profile(self.population.runs(model))
        return Witness(g=self.trace.scope.g, t=model.number(T), u=model.number(U), profile=profile)

    def _frame(self) -> list[Any]:
        return [z3.BoolVal(False)]

    def _clauses(self, path: Path) -> Iterator[Any]:
        yield from ()


class Outcome:
    """The menu of one view, as a Boolean for each good."""

    def __init__(self, name: str, view: View, goods: range) -> None:
        self._view = view
        self.offers = {j: z3.Bool(f"{name}_offers_{j}") for j in goods}
        self._menus: dict[Menu, Any] = {}

    def clause(self, path: Path) -> Any:
        if not path.followed:
            return self._view.unless(path.decisions)
        menu = path.menu or NOTHING
        if menu not in self._menus:
            self._menus[menu] = all_of(
                [is_in if j in menu else z3.Not(is_in) for j, is_in in self.offers.items()]
            )
        return self._view.unless(path.decisions, self._menus[menu])


class MenuQuery(Query):
    def __init__(self, trace: Trace, population: Population, spec: MenuSpec) -> None:
        super().__init__(trace, population)
        self._spec = spec
        self._broken: dict[Menu | None, Any] = {}

    def _frame(self) -> list[Any]:
        return []

    def _clauses(self, path: Path) -> Iterator[Any]:
        if not path.followed:
            yield self.view.unless(path.decisions)
            return
        if path.menu not in self._broken:
            self._broken[path.menu] = z3.Not(
                self.view.formula(self._spec.formula(len(self.goods), path.menu))
            )
        yield self.view.unless(path.decisions, self._broken[path.menu])


class IncentiveQuery(Query):
    """The population is everybody else. The members of the coalition come last, and all must gain."""

    def __init__(self, trace: Trace, population: Population, spec: IncentiveSpec) -> None:
        super().__init__(trace, population)
        g, preferences = trace.scope.g, trace.scope.preferences
        members = range(1, min(spec.coalition, trace.scope.n.high or spec.coalition) + 1)
        present = [z3.Bool(f"member{i}") if i > 1 else z3.BoolVal(True) for i in members]
        self._truths = [Agent(f"truth{i}", g, preferences, present[i - 1]) for i in members]
        lying = members if spec.deviation == "misreport" else ()
        self._reports = [Agent(f"report{i}", g, preferences, present[i - 1]) for i in lying]
        self.view = View(g, population, self._truths)
        self._second = View(g, population, self._reports)
        self._before = Outcome("before", self.view, self.goods)
        self._after = Outcome("after", self._second, self.goods)

    def _frame(self) -> list[Any]:
        gains = [z3.Implies(agent.present, self._gains(agent)) for agent in self._truths]
        return [self._second.n >= 1, valid_in_order(self._truths), valid_in_order(self._reports), *gains]

    def _gains(self, agent: Agent) -> Any:
        """Some good is new, and ranked above all that was offered before."""
        before, after = self._before.offers, self._after.offers
        options = []
        for j in self.goods:
            beats = [z3.Implies(before[k], agent.chooses(j, [k])) for k in self.goods if k != j]
            options.append(all_of([after[j], z3.Not(before[j]), agent.chooses(j, ()), *beats]))
        return any_of(options)

    def _clauses(self, path: Path) -> Iterator[Any]:
        yield self._before.clause(path)
        yield self._after.clause(path)

    def witness(self, model: Model) -> Witness:
        others = self.population.runs(model)
        truths = [agent.ranking(model) for agent in self._truths if model.is_true(agent.present)]
        first = sum(count for _, count in others) + 1
        deviations = tuple(
            Deviation(first + i, self._reports[i].ranking(model) if self._reports else None)
            for i in range(len(truths))
        )
        profile = Profile([*others, *((ranking, 1) for ranking in truths)])
        return Witness(
            g=len(self.goods), t=model.number(T), u=model.number(U), profile=profile, deviations=deviations
        )


class NeutralityQuery(Query):
    """One swap and one rotation generate every renaming, and the scope is closed under renaming.

    So if any renaming has a witness, one of these two has a witness with the same n, t and u.
    """

    def __init__(self, trace: Trace, population: Population) -> None:
        super().__init__(trace, population)
        goods = tuple(self.goods)
        self._plain = Outcome("plain", self.view, self.goods)
        self._renamed = {
            names: Outcome(f"renamed{i}", View(len(goods), population, (), names), self.goods)
            for i, names in enumerate(dict.fromkeys([goods[1::-1] + goods[2:], goods[1:] + goods[:1]]))
        }

    def _differs(self, names: tuple[int, ...]) -> Any:
        offers = self._renamed[names].offers
        return any_of([z3.Xor(self._plain.offers[j], offers[names[j - 1]]) for j in self.goods])

    def _frame(self) -> list[Any]:
        return [any_of([self._differs(names) for names in self._renamed])]

    def _clauses(self, path: Path) -> Iterator[Any]:
        for outcome in (self._plain, *self._renamed.values()):
            yield outcome.clause(path)

    def witness(self, model: Model) -> Witness:
        names = next(names for names in self._renamed if model.is_true(self._differs(names)))
        return replace(super().witness(model), relabelling=names)


def query_for(spec: Spec, trace: Trace, population: Population) -> Query:
    if isinstance(spec, MenuSpec):
        return MenuQuery(trace, population, spec)
    if isinstance(spec, IncentiveSpec):
        return IncentiveQuery(trace, population, spec)
    return NeutralityQuery(trace, population) if spec.renames == "goods" else Query(trace, population)
