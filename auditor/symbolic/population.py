"""Solver variables whose models are the profiles over g goods, in one of three encodings."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import z3

from auditor.model.menus import (
    NOTHING,
    Menu,
    Preferences,
    Ranking,
    all_menus,
    all_rankings,
    count_rankings,
    favourite,
)
from auditor.model.scope import Scope
from auditor.runtime.budget import Undecided
from auditor.symbolic.solver import all_of
from auditor.symbolic.solving import Model

MAX_VARIABLES = 6000
MAX_ROSTER = 4


class NeedsCounts(Exception):
    """A query asks for the count of one ranking, which flows do not determine."""


def total(terms: Sequence[Any]) -> Any:
    return z3.Sum(terms) if len(terms) > 1 else terms[0] if terms else z3.IntVal(0)


def _label(goods: Iterable[int]) -> str:
    return ".".join(map(str, goods)) or "none"


class Counts:
    """One variable for each ranking: the number of agents who report it."""

    def __init__(self, g: int, preferences: Preferences) -> None:
        if (size := count_rankings(g, preferences)) > MAX_VARIABLES:
            raise Undecided(
                f"`count` needs a variable for each of {size:,} rankings, and the prover takes "
                f"{MAX_VARIABLES:,}. Ask for demands instead"
            )
        self._counts = {
            ranking: z3.Int(f"count_{_label(ranking)}") for ranking in all_rankings(g, preferences)
        }
        self.n = total(list(self._counts.values()))
        self.valid = all_of([count >= 0 for count in self._counts.values()])

    def demand(self, j: int, rivals: Menu) -> Any:
        menu = rivals | {j}
        return total([count for ranking, count in self._counts.items() if favourite(ranking, menu) == j])

    def count(self, ranking: Ranking) -> Any:
        return self._counts.get(ranking, z3.IntVal(0))

    def runs(self, model: Model) -> list[tuple[Ranking, int]]:
        return [(ranking, model.number(count)) for ranking, count in self._counts.items()]


class Flows:
    """One variable for each set S and good j: the agents whose ranking starts with S, in any order, then j.

    Each agent is a unit of flow up the lattice of sets, and any integer flow splits into such units.
    So the models are exactly the profiles, as far as demands can tell, in g * 2**(g - 1) variables.
    """

    def __init__(self, g: int, preferences: Preferences) -> None:
        if g << (g - 1) > MAX_VARIABLES:
            raise Undecided(f"{g} goods need more than the {MAX_VARIABLES:,} variables that the prover takes")
        self._goods = range(1, g + 1)
        self._flows = {
            (top, j): z3.Int(f"flow_{_label(sorted(top))}_{j}")
            for top in all_menus(g)
            for j in self._goods
            if j not in top
        }
        self.n = z3.Int("agents")
        rules = [flow >= 0 for flow in self._flows.values()]
        for top in all_menus(g):
            if len(top) < g:
                arriving = total([self._flows[top - {j}, j] for j in sorted(top)]) if top else self.n
                leaving = total([self._flows[top, j] for j in self._goods if j not in top])
                rules.append(leaving == arriving if preferences == "complete" else leaving <= arriving)
        self.valid = all_of(rules)

    def demand(self, j: int, rivals: Menu) -> Any:
        return total([flow for (top, good), flow in self._flows.items() if good == j and not top & rivals])

    def count(self, ranking: Ranking) -> Any:
        raise NeedsCounts

    def runs(self, model: Model) -> list[tuple[Ranking, int]]:
        left = {edge: model.number(flow) for edge, flow in self._flows.items()}
        agents, runs = model.number(self.n), []
        while agents:
            top, edges = NOTHING, []
            while j := next((j for j in self._goods if left.get((top, j))), 0):
                edges.append((top, j))
                top |= {j}
            size = min([agents, *(left[edge] for edge in edges)])
            for edge in edges:
                left[edge] -= size
            agents -= size
            runs.append((tuple(j for _, j in edges), size))
        return runs


class Agent:
    """One agent's ranking as Boolean variables: which goods are ranked, and which of two comes first."""

    def __init__(self, name: str, g: int, preferences: Preferences, present: Any) -> None:
        self.present = present
        self._goods = goods = range(1, g + 1)
        self._ranked = {
            j: present if preferences == "complete" else z3.Bool(f"{name}_ranks_{j}") for j in goods
        }
        self._before = {(j, k): z3.Bool(f"{name}_{j}_before_{k}") for j in goods for k in goods if j < k}
        self._before |= {(k, j): z3.Not(before) for (j, k), before in self._before.items()}
        rules = [z3.Implies(ranked, present) for ranked in self._ranked.values()]
        for (j, k), before in self._before.items():
            rules.append(z3.Implies(z3.And(before, self._ranked[k]), self._ranked[j]))
            rules += [
                z3.Not(z3.And(before, self._before[k, i], self._before[i, j]))
                for i in goods
                if j < i != k > j
            ]
        self.valid = all_of(rules)

    def chooses(self, j: int, rivals: Iterable[int]) -> Any:
        return all_of([self._ranked[j], *(self._before[j, k] for k in sorted(rivals))])

    def reports(self, ranking: Ranking) -> Any:
        ranked = [self._ranked[j] if j in ranking else z3.Not(self._ranked[j]) for j in self._goods]
        order = [self._before[pair] for pair in pairwise(ranking)]
        return all_of([self.present, *ranked, *order])

    def ranking(self, model: Model) -> Ranking:
        ranked = [j for j in self._goods if model.is_true(self._ranked[j])]
        return tuple(
            sorted(ranked, key=lambda j: sum(model.is_true(self._before[k, j]) for k in ranked if k != j))
        )


class Roster:
    """Up to `most` agents, each with variables of their own. While they are few, it is the quickest."""

    def __init__(self, g: int, preferences: Preferences, most: int) -> None:
        self.agents = [Agent(f"agent{i}", g, preferences, z3.Bool(f"agent{i}")) for i in range(1, most + 1)]
        self.n = self._how_many(agent.present for agent in self.agents)
        self.valid = valid_in_order(self.agents)

    def demand(self, j: int, rivals: Menu) -> Any:
        return self._how_many(agent.chooses(j, rivals) for agent in self.agents)

    def count(self, ranking: Ranking) -> Any:
        return self._how_many(agent.reports(ranking) for agent in self.agents)

    def runs(self, model: Model) -> list[tuple[Ranking, int]]:
        return sorted((agent.ranking(model), 1) for agent in self.agents if model.is_true(agent.present))

    @staticmethod
    def _how_many(conditions: Iterable[Any]) -> Any:
        return total([z3.If(condition, 1, 0) for condition in conditions])


def valid_in_order(agents: Sequence[Agent]) -> Any:
    """That each agent has a ranking, and those who are present come first."""
    order = [z3.Implies(later.present, earlier.present) for earlier, later in pairwise(agents)]
    return all_of([*(agent.valid for agent in agents), *order])


Population = Counts | Flows | Roster


def population_for(scope: Scope, *, with_counts: bool) -> Population:
    """The smallest encoding of a whole scope."""
    g, preferences = scope.g, scope.preferences
    if scope.n.high and scope.n.high <= MAX_ROSTER < g:
        return Roster(g, preferences, scope.n.high)
    smaller = count_rankings(g, preferences) <= g << (g - 1)
    return Counts(g, preferences) if with_counts or smaller else Flows(g, preferences)
