"""The further profiles that a query about a relation needs: a second one, a merged one, a raised one."""

from dataclasses import dataclass
from typing import Any

import z3

from auditor.engines.prover.encoding import T, U, View
from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking
from auditor.model.scope import Scope
from auditor.symbolic.solver import all_of, in_scope
from auditor.symbolic.solving import Model


class Twin:
    """A second population in the same encoding as the first, which shares none of its variables."""

    def __init__(self, original: Any) -> None:
        self._original = original
        self.n, self.valid = _renamed(original.n), _renamed(original.valid)

    def demand(self, j: int, rivals: Menu) -> Any:
        return _renamed(self._original.demand(j, rivals))

    def count(self, ranking: Ranking) -> Any:
        return _renamed(self._original.count(ranking))

    def runs(self, model: Model) -> list[tuple[Ranking, int]]:
        return list(self._original.runs(_TwinModel(model)))


@dataclass(frozen=True)
class _TwinModel:
    """Answers a question about the original's variables with the values of the twin's."""

    model: Model

    def number(self, term: Any) -> int:
        return self.model.number(_renamed(term))

    def is_true(self, condition: Any) -> bool:
        return self.model.is_true(_renamed(condition))


def _renamed(term: Any) -> Any:
    """The term with another variable in place of each of its own. z3 knows a variable by its name."""
    pairs, seen, waiting = [], set(), [term]
    while waiting:
        if (part := waiting.pop()).get_id() not in seen:
            seen.add(part.get_id())
            waiting += part.children()
            if part.decl().kind() == z3.Z3_OP_UNINTERPRETED:
                pairs.append((part, z3.Const(f"second_{part.decl().name()}", part.sort())))
    return z3.substitute(term, *pairs)


class Merged:
    """The agents of two populations together. Each demand counts agents, so the two parts add up."""

    def __init__(self, first: Any, second: Any) -> None:
        self._first, self._second, self.n = first, second, first.n + second.n

    def demand(self, j: int, rivals: Menu) -> Any:
        return self._first.demand(j, rivals) + self._second.demand(j, rivals)

    def count(self, ranking: Ranking) -> Any:
        return self._first.count(ranking) + self._second.count(ranking)


class Raised(View):
    """A population at a threshold, "t" or "u", that is one higher than the query's own."""

    def __init__(self, g: int, population: Any, threshold: str) -> None:
        super().__init__(g, population)
        self._thresholds = {"t": T + 1, "u": U} if threshold == "t" else {"t": T, "u": U + 1}

    def in_scope(self, scope: Scope, **_: Any) -> Any:
        rules = in_scope(scope, self.n, self._thresholds["t"], self._thresholds["u"])
        return all_of([z3.BoolSort().cast(rule) for rule in rules])

    def quantity(self, what: Quantity) -> Any:
        return self._thresholds[what.kind] if what.kind in self._thresholds else super().quantity(what)
