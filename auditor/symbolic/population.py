"""Solver variables whose models are the profiles over g goods, in one of three encodings."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import z3

from auditor.model.menus import NOTHING, Menu, Ranking, favourite
from auditor.model.preferences import (
    Members,
    Preferences,
    SinglePeaked,
    Stepwise,
    all_rankings,
    count_rankings,
    ranking_set,
)
from auditor.model.scope import Scope
from auditor.runtime.budget import Undecided
from auditor.symbolic.lattice import Lattice, Row, no_symmetry
from auditor.symbolic.solver import all_of, any_of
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

    def __init__(self, g: int, preferences: Preferences, limit: float = MAX_VARIABLES) -> None:
        if (size := count_rankings(g, preferences)) > limit:
            raise Undecided(
                f"`count` needs a variable for each of {size:,} rankings, and the prover takes "
                f"{limit:,}. Ask for demands instead"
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
    """One variable for each edge of the `Lattice`.

    The models are exactly the profiles, as far as demands can tell, in g * 2**(g - 1) variables.
    The domain must be `Stepwise`, or a flow could split into rankings outside it.
    """

    def __init__(self, g: int, preferences: Preferences) -> None:
        if g << (g - 1) > MAX_VARIABLES:
            raise Undecided(f"{g} goods need more than the {MAX_VARIABLES:,} variables that the prover takes")
        rankings = ranking_set(g, preferences)
        assert isinstance(rankings, Stepwise)
        self._lattice = lattice = Lattice(no_symmetry(g))
        self._flows = [z3.Int(f"flow_{_label(sorted(top))}_{j}") for top, j in lattice.edges]
        self.n = z3.Int("agents")
        edges = zip(self._flows, lattice.edges, strict=True)
        rules = [flow >= 0 if rankings.may_follow(*edge) else flow == 0 for flow, edge in edges]
        nodes = [(self._sum(enters), self._sum(leaves)) for enters, leaves in lattice.junctions()]
        for arriving, leaving in [(self.n, self._sum(lattice.leaving(NOTHING))), *nodes]:
            rules.append(leaving == arriving if rankings.complete else leaving <= arriving)
        self.valid = all_of(rules)

    def demand(self, j: int, rivals: Menu) -> Any:
        return self._sum(self._lattice.demand(self._lattice.edge_of(j, rivals)))

    def count(self, ranking: Ranking) -> Any:
        raise NeedsCounts

    def runs(self, model: Model) -> list[tuple[Ranking, int]]:
        voters = self._lattice.profile([model.number(flow) for flow in self._flows])
        blank = model.number(self.n) - voters.n
        return [*voters.runs, ((), blank)] if blank else list(voters.runs)

    def _sum(self, row: Row) -> Any:
        return total([self._flows[edge] for edge in row.elements()])


class Agent:
    """One agent's ranking as Boolean variables: which goods are ranked, and which of two comes first."""

    def __init__(self, name: str, g: int, preferences: Preferences, present: Any) -> None:
        self.present = present
        self._goods = goods = range(1, g + 1)
        rankings = ranking_set(g, preferences)
        self._ranked = {j: present if rankings.complete else z3.Bool(f"{name}_ranks_{j}") for j in goods}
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
        if isinstance(rankings, Members):
            rules.append(z3.Implies(present, any_of([self.reports(ranking) for ranking in rankings])))
        elif isinstance(rankings, SinglePeaked):  # No good comes after both of its neighbours.
            rules += [z3.Or(self._before[j, j - 1], self._before[j, j + 1]) for j in goods[1:-1]]
        elif rankings.longest < g:
            rules.append(total([z3.If(ranked, 1, 0) for ranked in self._ranked.values()]) <= rankings.longest)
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
    if isinstance(scope.rankings, Members):
        return Counts(g, preferences, limit=math.inf)
    smaller = count_rankings(g, preferences) <= g << (g - 1)
    return Counts(g, preferences) if with_counts or smaller else Flows(g, preferences)
