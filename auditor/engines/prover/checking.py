"""Checking a translation against plain Python, before anything is said to hold.

Another solver can confirm a proof about the terms, but only CPython can tell whether they are the right
terms. They are evaluated on cases at the thresholds, at ties of the mechanism's own comparisons, and at
huge sizes, and must allow the menu that a plain call gives.
"""

import contextlib
import itertools
import random
import time
from collections.abc import Iterator
from typing import Any

import z3

from auditor.engines.prover.encoding import Encoding, LooseNumbers, Precision, View
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine import Trouble
from auditor.engines.prover.python.terms import LARGEST_COUNT, Term
from auditor.engines.prover.subject import GLANCE_SECONDS, OUR_FAULT, Subject
from auditor.engines.prover.translation import Translation
from auditor.model.formula import Quantity
from auditor.model.menus import Menu
from auditor.model.notation import menu_text, ranking_text
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.calling import call
from auditor.symbolic.scopes import first_parameters
from auditor.symbolic.solving import Solving

FEWEST_CASES = 9
MOST_CASES = 120
SECONDS = 0.15
"""After the fewest cases, checking goes on for this long, and for as long again as those took."""
LARGE = 10**18 + 9
"""Beyond floats and machine words."""
MOST_COSTLY_AGENTS = 20_000


def allows(
    translation: Translation, case: Case, menu: Menu | None, *, raised: bool = False, as_stated: bool = False
) -> bool:
    """Whether the terms, on one case, allow this outcome of a plain call.

    They are evaluated by CPython's own operations or, with `as_stated`, put to z3 as a proof would put them.
    """
    problem = problem_of(case)
    declined, raises = translation.reaches(Trouble.DECLINED), translation.reaches(Trouble.RAISES)
    offers = terms.any_of(test for test, each in translation.menus if each == menu)
    failing = terms.either(raises, translation.reaches(Trouble.UNSEEN))
    outcome = terms.either(declined, failing if raised else terms.both(terms.negation(raises), offers))
    if not as_stated:
        outcome = terms.Substitution(
            lambda leaf: leaf.data.at(problem) if leaf.op == "quantity" else _renewed(leaf)
        )(outcome)
    if type(outcome) is bool:
        return outcome
    facts: list[object] = []
    view = _Known(problem, translation.problem.scope)
    facts.append(
        Encoding(view, Precision.EXACT if as_stated else Precision.PROFILES, "unknown", facts)(outcome)
    )
    try:
        return Solving().model(facts, Budget().within(GLANCE_SECONDS)) is not None
    except Undecided:
        return True


class _Known(View):
    """One problem, whose quantities are numbers."""

    def __init__(self, problem: Problem, scope: Scope) -> None:
        super().__init__(len(problem.goods), LooseNumbers(scope, ()))
        self._problem, self.n = problem, z3.IntVal(problem.n)

    def quantity(self, what: Quantity) -> Any:
        return z3.IntVal(what.at(self._problem))


def _renewed(unknown: Term) -> Term:
    """A copy, so that what is known of it can be about one case."""
    return terms.like(unknown, object(), unknown.marks)


def check(subject: Subject, scope: Scope) -> None:
    """Raises `Undecided` at a mismatch, and `MechanismError` if a plain call fails."""
    translation, start, checked = subject.translation, time.monotonic(), 0
    until = float("inf")
    for case in itertools.islice(_cases(subject, scope), 4 * MOST_CASES):
        if not scope.contains(case) or (
            translation.costly and max(case.profile.n, case.t, case.u) > MOST_COSTLY_AGENTS and checked
        ):
            continue
        menu = call(subject.mechanism, case)
        if not allows(translation, case, menu, as_stated=bool(translation.rounded) and checked % 4 == 1):
            runs = ", ".join(f"{count} × {ranking_text(ranking)}" for ranking, count in case.profile.runs)
            raise Undecided(
                f"the prover misread the mechanism, which offers {menu_text(menu)} "
                f"for t = {case.t}, u = {case.u} and {runs}. {OUR_FAULT}"
            )
        if (checked := checked + 1) == FEWEST_CASES:
            until = 2 * time.monotonic() - start + SECONDS
        if checked == MOST_CASES or time.monotonic() > until:
            break
    if not checked:
        raise Undecided("the scope has no case on which the proof could be checked")


def _cases(subject: Subject, scope: Scope) -> Iterator[Case]:
    """By turns a case with blocs at the thresholds, one at a tie, and a far larger one."""
    chance, translation = random.Random(0), subject.translation
    ties = _ties(subject, chance)
    while True:
        yield (case := _at_thresholds(scope, chance))
        yield (case := next(ties, None) or _at_thresholds(scope, chance))
        ceiling = (
            MOST_COSTLY_AGENTS // 20
            if translation.costly
            else LARGEST_COUNT // 10 ** chance.randrange(10)
            if translation.rounded
            else None
        )
        factor = LARGE if ceiling is None else max(1, ceiling // max(case.profile.n, case.t, case.u))
        yield Case(
            case.g,
            case.t * factor,
            case.u * factor,
            Profile((ranking, count * factor) for ranking, count in case.profile.runs),
        )


def _at_thresholds(scope: Scope, chance: random.Random) -> Case:
    first = first_parameters(scope)
    near = (
        (first[0] + chance.randrange(16), first[1] + chance.randrange(4), first[2] + chance.randrange(9))
        for _ in range(20)
    )
    moved = (
        tuple(
            new if new in span else old
            for new, old, span in zip(point, first, (scope.n, scope.t, scope.u), strict=True)
        )
        for point in near
    )
    n, t, u = next((point for point in moved if scope.admits(*point)), first)
    runs = []
    while n:
        size = min(n, max(1, chance.choice([1, t - 1, t, u - 1, u, u - t, n // 2, n // 3])))
        runs.append((scope.rankings.sample(chance), size))
        n -= size
    return Case(scope.g, t, u, Profile(runs))


def _ties(subject: Subject, chance: random.Random) -> Iterator[Case]:
    """Cases that reach code which was not seen into, and cases at either side of a comparison."""
    translation = subject.translation
    roots = [*(test for test, _ in translation.menus), *(fault.test for fault in translation.faults)]
    tests = [term for term in terms.below(roots, lambda _: False) if term.op in (">=0", "==0", "<", "==")]
    chance.shuffle(tests)
    # A comparison with a large constant is the least likely to be met by chance.
    tests.sort(
        key=lambda test: test.op in ("<", "==") or abs(terms.linear(test.parts[0])[1]) > 1, reverse=True
    )
    sides = (
        [terms.equal(*test.parts)]
        if test.op in ("<", "==")
        else [terms.equal(test.parts[0], side) for side in (0, -1)]
        for test in tests
    )
    for aim in itertools.chain((fault.test for fault in subject.unseen), *sides):
        with contextlib.suppress(Undecided):
            if found := subject.glance(aim, seconds=SECONDS):
                yield next(found[0].candidates(translation, found[1])).case
                continue
        yield None  # type: ignore[misc]
