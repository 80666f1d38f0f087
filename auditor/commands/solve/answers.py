"""The work of `solve`, which runs in a sandbox. Each answer is sent early, and again as it grows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from auditor.commands.solve.result import Answer, Outcome
from auditor.commands.solve.search import Search
from auditor.engines.demands import Demands, FastProblem
from auditor.model.ballots import Ballots
from auditor.model.greedy import greedy_walk
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu, favourite
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.witness import standings
from auditor.runtime.budget import Budget
from auditor.runtime.calling import steady_call
from auditor.runtime.sandbox import InternalError

_LONGEST_CYCLE = 12
_MAX_GOODS_TO_WALK = 20


@dataclass(frozen=True)
class Question:
    ballots: Ballots
    limit: int
    """The most menus to list."""
    mechanism: Mechanism | None = None
    proposal: Menu | None = None


def updates(
    question: Question, cells: list[tuple[int, int]], budget: Budget
) -> Iterator[tuple[Answer, bool]]:
    """The answers for these (t, u) in order, each with whether it is final."""
    work = _Work(question, budget, with_cycle=len(cells) == 1)
    for t, u in cells:
        for answer in work.answers(Case(question.ballots.g, t, u, question.ballots.profile)):
            yield answer, False
        yield answer, True


class _Work:
    def __init__(self, question: Question, budget: Budget, *, with_cycle: bool) -> None:
        ballots = question.ballots
        self._question, self._with_cycle = question, with_cycle
        self._demands = Demands.of(ballots.g, ballots.profile)
        self._search = Search(self._demands, budget)
        self._outcomes: dict[Menu, Outcome] = {}

    def answers(self, case: Case) -> Iterator[Answer]:
        if mechanism := self._question.mechanism:
            menu = steady_call(mechanism, case, 2, partial(FastProblem, demands=self._demands))
            return self._judged(case, menu)
        proposal = self._question.proposal
        return self._searched(case) if proposal is None else self._judged(case, proposal)

    def _outcome(self, case: Case, menu: Menu) -> Outcome:
        """The numbers do not depend on t and u, so a range computes them once for each menu."""
        if menu not in self._outcomes:
            self._outcomes[menu] = _plain_outcome(case, menu)
        known = self._outcomes[menu]
        judged = (replace(each, threshold=case.t if each.offered else case.u) for each in known.standings)
        return replace(known, standings=tuple(judged))

    def _confirmed(self, case: Case, menu: Menu) -> Outcome:
        outcome = self._outcome(case, menu)
        if not outcome.stable:
            raise InternalError("the search found a menu that the definition of stability rejects")
        return outcome

    def _searched(self, case: Case) -> Iterator[Answer]:
        for found in self._search.find(case.t, case.u, self._question.limit):
            answer = Answer(t=case.t, u=case.u, verdict="none", total=found.total, method=found.method)
            if found.menus:
                outcome = self._confirmed(case, found.menus[0])
                yield replace(answer, verdict="stable", menus=found.menus, outcome=outcome)
            else:
                yield from self._explained(case, answer)

    def _judged(self, case: Case, menu: Menu | None) -> Iterator[Answer]:
        outcome = None if menu is None else self._outcome(case, menu)
        answer = Answer(t=case.t, u=case.u, verdict="unstable", outcome=outcome)
        if outcome and outcome.stable:
            yield replace(answer, verdict="stable", menus=(outcome.menu,))
            return
        yield answer
        found = next(self._search.find(case.t, case.u, 1))
        answer = replace(answer, total=found.total, method=found.method)
        if found.menus:
            yield replace(answer, alternative=self._confirmed(case, found.menus[0]).menu)
        else:
            yield from self._explained(case, answer)

    def _explained(self, case: Case, answer: Answer) -> Iterator[Answer]:
        """An answer without a stable menu, and then with the reason."""
        yield answer
        u, menu = self._search.smallest_u(case.t, case.u)
        self._confirmed(replace(case, u=u), menu)
        answer = replace(answer, smallest_u=u, closest=self._outcome(case, menu))
        yield answer
        if self._with_cycle and case.g <= _MAX_GOODS_TO_WALK:
            cycle = greedy_walk(problem_of(case))[1]
            if not cycle:
                raise InternalError("the greedy walk found a stable menu that the search missed")
            yield replace(answer, cycle=tuple(cycle) if len(cycle) <= _LONGEST_CYCLE else ())


def _plain_outcome(case: Case, menu: Menu) -> Outcome:
    """From the plain definitions, so that it also checks what the fast paths found."""
    places: Counter[int] = Counter()
    for ranking, count in case.profile.runs:
        good = favourite(ranking, menu)
        places[0 if good is None else ranking.index(good) + 1] += count
    return Outcome(
        menu=menu,
        standings=standings(problem_of(case), menu),
        choices=tuple(places[place] for place in range(1, max(places) + 1)),
        unserved=places[0],
    )
