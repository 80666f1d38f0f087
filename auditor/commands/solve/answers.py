"""The work of `solve`, which runs in a sandbox. Each answer is sent early, and again as it grows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from auditor.commands.solve.constraints import Constraints
from auditor.commands.solve.listing import Found
from auditor.commands.solve.outcomes import Judge
from auditor.commands.solve.planner import Planner
from auditor.commands.solve.result import Answer, Change
from auditor.engines.demands import FastProblem, PackedProfile
from auditor.model.ballots import Ballots
from auditor.model.greedy import greedy_walk
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.runtime.budget import Budget
from auditor.runtime.calling import steady_call
from auditor.runtime.sandbox import InternalError

_LONGEST_CYCLE = 12
_MAX_GOODS_TO_WALK = 20

Cell = tuple[int, int | None]
"""A t and a u. Without a u, the search finds the smallest one."""


@dataclass(frozen=True)
class Question:
    ballots: Ballots
    constraints: Constraints
    limit: int
    """The most menus to list."""
    best: bool
    mechanism: Mechanism | None = None
    proposal: Menu | None = None


def updates(question: Question, cells: list[Cell], budget: Budget) -> Iterator[tuple[Answer, bool]]:
    """The answers for these cells in order, each with whether it is final."""
    work = _Work(question, budget, with_cycle=len(cells) == 1)
    for t, u in cells:
        for answer in work.with_smallest_u(t) if u is None else work.at(t, u):
            yield answer, False
        yield answer, True


class _Work:
    def __init__(self, question: Question, budget: Budget, *, with_cycle: bool) -> None:
        ballots = question.ballots
        self._question, self._with_cycle = question, with_cycle and not question.constraints
        self._planner = Planner(
            PackedProfile.of(ballots.g, ballots.profile.runs), question.constraints, budget
        )
        self._judge = Judge(ballots, question.constraints)

    def with_smallest_u(self, t: int) -> Iterator[Answer]:
        question, start = self._question, None
        for u, start, bound in self._planner.smaller_us(t, t):
            if question.mechanism is None and question.proposal is None:
                found = Found((start,), None, "local search")
                yield replace(self._answer(t, u, found), u_bound=bound)
        if start is None:
            yield from self._clashing(Answer(t=t, u=None, verdict="none", total=0))
        else:
            yield from (replace(answer, u_bound=u) for answer in self.at(t, u, start))

    def at(self, t: int, u: int, start: Menu | None = None) -> Iterator[Answer]:
        if mechanism := self._question.mechanism:
            case = Case(self._question.ballots.g, t, u, self._judge.profile)
            menu = steady_call(mechanism, case, 2, partial(FastProblem, demands=self._planner.demands))
            return self._judged(t, u, menu)
        proposal = self._question.proposal
        return self._searched(t, u, start) if proposal is None else self._judged(t, u, proposal)

    def _answer(self, t: int, u: int, found: Found) -> Answer:
        outcome = self._judge.confirmed(found.menus[0], t, u) if found.menus else None
        if outcome and outcome.total_rank < (found.rank_bound or 0):
            raise InternalError("the search found a menu that beats its own bound")
        return Answer(
            t=t,
            u=u,
            verdict="stable" if outcome else "none",
            menus=found.menus,
            total=found.total,
            outcome=outcome,
            rank_bound=found.rank_bound,
            safe_u=self._planner.safe_u(t),
            method=found.method,
        )

    def _searched(self, t: int, u: int, start: Menu | None) -> Iterator[Answer]:
        limit, best = self._question.limit, None
        if self._question.best:
            for best in self._planner.best(t, u, start):
                # A count would say that the list is complete.
                yield (answer := self._answer(t, u, replace(best, total=None) if limit > 1 else best))
        if best is None or limit > 1:
            for found in self._planner.find(t, u, limit):
                if best:
                    menus = tuple(dict.fromkeys(best.menus + found.menus))[:limit]
                    found = replace(found, menus=menus, rank_bound=best.rank_bound)
                yield (answer := self._answer(t, u, found))
        if not answer.menus:
            yield from self._explained(answer, u)

    def _judged(self, t: int, u: int, menu: Menu | None) -> Iterator[Answer]:
        outcome = None if menu is None else self._judge.outcome(menu, t, u)
        answer = Answer(t=t, u=u, verdict="unstable", outcome=outcome)
        if outcome and outcome.stable:
            yield (answer := replace(answer, verdict="stable", menus=(outcome.menu,)))
            if self._planner.demands.tables:
                yield replace(answer, rank_bound=next(self._planner.find(t, u, 1)).rank_bound)
            return
        yield answer
        found = next(self._planner.find(t, u, 1))
        answer = replace(answer, total=found.total, method=found.method)
        if found.menus:
            yield replace(answer, alternative=self._judge.confirmed(found.menus[0], t, u).menu)
        else:
            yield (answer := replace(answer, safe_u=self._planner.safe_u(t)))
            yield from self._explained(answer, u)

    def _explained(self, answer: Answer, u: int) -> Iterator[Answer]:
        """An answer without a stable menu, with more and more of the reason."""
        t, g = answer.t, self._question.ballots.g
        if smallest := self._planner.smallest_u(t, u):
            self._judge.confirmed(smallest[1], t, smallest[0])
            answer = replace(answer, smallest_u=smallest[0], closest=self._judge.outcome(smallest[1], t, u))
            yield answer
        if self._question.constraints:
            yield from self._clashing(answer)
        if self._with_cycle and g <= _MAX_GOODS_TO_WALK:
            cycle = greedy_walk(problem_of(Case(g, t, u, self._judge.profile)))[1]
            if not cycle:
                raise InternalError("the greedy walk found a stable menu that the search missed")
            yield replace(answer, cycle=tuple(cycle) if len(cycle) <= _LONGEST_CYCLE else ())

    def _clashing(self, answer: Answer) -> Iterator[Answer]:
        t, u, constraints = answer.t, answer.u, self._question.constraints
        yield answer
        yield (answer := replace(answer, clash=self._planner.clash(t, u).each))
        for each in answer.clash:
            for value in self._planner.changes(each, t, u):
                yield (answer := replace(answer, changes=(*answer.changes, Change(each, value))))
        if u and not answer.changes and not answer.smallest_u:
            # No u helps, so the required goods cannot all be offered. Once they can, some u does.
            for each in self._planner.clash(t, None).each:
                for value in self._planner.changes(each, t, None):
                    *_, (raised, _, _) = self._planner.under(constraints.changed(each, value)).smaller_us(
                        t, u
                    )
                    change = Change(each, value, raised if raised > u else None)
                    yield (answer := replace(answer, changes=(*answer.changes, change)))
