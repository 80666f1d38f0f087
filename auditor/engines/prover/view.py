"""One profile of a query, and the solver's form of any term or condition about it."""

from collections.abc import Iterable, Sequence
from typing import Any

import z3

from auditor.engines.prover.terms import Atom, Condition, Decision, Term
from auditor.model.formula import Formula, Quantity, evaluate
from auditor.model.scope import Scope
from auditor.symbolic.population import Agent, Population, Roster, total
from auditor.symbolic.solver import Z3, all_of, any_of, in_scope

T, U = z3.Ints("t u")


class View:
    """A population and some further agents. A `relabelling` renames each good j to its j-th entry."""

    def __init__(
        self, g: int, population: Population, agents: Sequence[Agent] = (), relabelling: Sequence[int] = ()
    ) -> None:
        self._goods = range(1, g + 1)
        self._population, self._agents = population, agents
        self._old_name = dict(zip(relabelling or self._goods, self._goods, strict=True))
        self._atoms: dict[Atom, Any] = {}
        self._at_least: dict[Atom, list[Any]] = {}
        self._decisions: dict[Decision, Any] = {}
        self.n = self._with_agents(population.n, [agent.present for agent in agents])

    def in_scope(self, scope: Scope, *, absent: int = 0) -> Any:
        """That the case lies in the scope, or would with `absent` more agents."""
        n = self.n + absent if absent else self.n
        return all_of([_boolean(rule) for rule in in_scope(scope, n, T, U)])

    def formula(self, formula: Formula) -> Any:
        def value(what: Quantity) -> Any:
            return (
                len(self._goods) if what.kind == "g" else self._atom(Atom(what.kind, what.good, what.goods))
            )

        return _boolean(evaluate(formula, value, Z3))

    def unless(self, decisions: Iterable[Decision], *conclusions: Any) -> Any:
        """The clause: one of the decisions goes the other way, or one of the conclusions is true."""
        parts = [*(self.decision((condition, not truth)) for condition, truth in decisions), *conclusions]
        if len(parts) < 2:
            return parts[0] if parts else z3.BoolVal(False)
        # z3.Or checks the sort of each argument, which would take most of the time of a long trace.
        array = (z3.Ast * len(parts))(*(part.ast for part in parts))
        return z3.BoolRef(z3.Z3_mk_or(z3.main_ctx().ref(), len(parts), array))

    def decision(self, decision: Decision) -> Any:
        if decision not in self._decisions:
            condition, truth = decision
            self._decisions[decision] = (
                self._condition(condition) if truth else z3.Not(self.decision((condition, True)))
            )
        return self._decisions[decision]

    def term(self, term: Term) -> Any:
        parts = [
            self._atom(atom) if weight == 1 else weight * self._atom(atom) for atom, weight in term.parts
        ]
        return total([*parts, z3.IntVal(term.constant)] if term.constant else parts)

    def _condition(self, condition: Condition) -> Any:
        kind, term, menu = condition
        if kind in (">=", "=="):
            left = self.term(Term(term.parts))
            return left >= -term.constant if kind == ">=" else left == -term.constant
        tests = []
        for j in self._goods:
            if kind == "stable" or (j in menu) == (kind == "feasible"):
                demand = Atom("demand", j, tuple(k for k in menu if k != j))
                tests.append(self._reaches(demand, T) if j in menu else z3.Not(self._reaches(demand, U)))
        return all_of(tests)

    def _reaches(self, demand: Atom, threshold: Any) -> Any:
        """That a demand is at least t or u. A roster is counted in unary, which needs no simplex."""
        if not isinstance(self._population, Roster):
            return self._atom(demand) >= threshold
        if demand not in self._at_least:
            j, rivals = self._old_name[demand.good], [self._old_name[k] for k in demand.goods]
            levels: list[Any] = []
            for agent in (*self._population.agents, *self._agents):
                chooses = agent.chooses(j, rivals)
                raised = [chooses, *(z3.And(chooses, level) for level in levels)]
                levels = [*map(z3.Or, levels, raised), raised[-1]]
            self._at_least[demand] = levels
        return any_of([z3.And(level, threshold <= k) for k, level in enumerate(self._at_least[demand], 1)])

    def _atom(self, atom: Atom) -> Any:
        if atom not in self._atoms:
            self._atoms[atom] = self._build(atom)
        return self._atoms[atom]

    def _build(self, atom: Atom) -> Any:
        goods = tuple(self._old_name[j] for j in atom.goods)
        if atom.kind == "demand":
            j, rivals = self._old_name[atom.good], frozenset(goods)
            chosen = [agent.chooses(j, rivals) for agent in self._agents]
            return self._with_agents(self._population.demand(j, rivals), chosen)
        if atom.kind == "count":
            return self._with_agents(self._population.count(goods), [a.reports(goods) for a in self._agents])
        if not atom.operands:
            return {"n": self.n, "t": T, "u": U}[atom.kind]
        first, last = self.term(atom.operands[0]), self.term(atom.operands[-1])
        if atom.kind == "abs":
            return z3.If(first >= 0, first, -first)
        # SMT-LIB's div is floor division for a positive divisor, which the path has decided it to be.
        return first * last if atom.kind == "times" else first / last

    @staticmethod
    def _with_agents(number: Any, conditions: list[Any]) -> Any:
        return total([number, *(z3.If(condition, 1, 0) for condition in conditions)])


def _boolean(value: Any) -> Any:
    return z3.BoolVal(value) if isinstance(value, bool) else value
