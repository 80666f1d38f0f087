"""Relations and participation, as truth tables that tie the menus of two or three profiles together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from auditor.commands.synthesize.result import RelationLink
from auditor.engines.relations import forbidden
from auditor.model.menus import Menu, Ranking, prefers
from auditor.model.numbering import Array
from auditor.model.relation import Arguments, Relation
from auditor.model.spec import Spec, compares_sizes


@dataclass(frozen=True, eq=False)
class Rule:
    """One spec's truth table for g goods, filled on demand. It runs the user's code, so use it in a sandbox.

    The change "abstain" is "join" seen from the other side, except that the agent may have any seat.
    """

    name: str
    change: Literal["report", "join", "abstain", "merge"]
    relation: Relation
    g: int
    _known: dict[Arguments, bool] = field(default_factory=dict)

    def forbids(self, calls: Sequence[Arguments]) -> list[bool]:
        if new := [each for each in dict.fromkeys(calls) if each not in self._known]:
            self._known.update(zip(new, forbidden(self.relation, self.g, new), strict=True))
        return [self._known[each] for each in calls]


@lru_cache(maxsize=32)
def rule_of(spec: Spec, g: int) -> Rule | None:
    """None for a spec that synthesis has another way to state."""
    if isinstance(spec, Relation):
        assert spec.change in ("report", "join", "merge")
        return Rule(spec.name, spec.change, spec, g)
    if compares_sizes(spec):
        return Rule(spec.name, "abstain", Relation(spec.name, spec.summary, _does_not_regret, "join"), g)
    return None


def _does_not_regret(before: Menu, after: Menu, new: Ranking) -> bool:
    return not prefers(new, before, after)


@dataclass(frozen=True)
class Changes:
    """Every change of a rule's kind among the profiles of a space. Each has one column."""

    rule: Rule
    ends: Array
    """The profiles whose menus the rule takes, one in each row."""
    kinds: Array
    """A place in `details`."""
    details: list[tuple[int | None, tuple[Ranking, ...]]]
    """The agent who makes a change, if agents have an order, and the rankings that the rule takes."""

    def link(self, ends: Sequence[int], kind: int) -> RelationLink:
        agent, rankings = self.details[kind]
        third = ends[2] if len(ends) > 2 else None
        return RelationLink(
            ends[0],
            ends[1],
            spec=self.rule.name,
            change=self.rule.change,
            third=third,
            agent=agent,
            rankings=rankings,
        )
