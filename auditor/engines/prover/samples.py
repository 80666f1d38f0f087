"""The cases on which CPython checks a translation.

First come cases at the thresholds, at ties of the mechanism's own comparisons, and at huge sizes. A value
is compared only where its expression runs, so z3 is then asked for a case that reaches each expression
which none has reached, and that gives each comparison the outcome which it has not had. Last come the
rare ties, alone and in pairs.
"""

import ast
import contextlib
import itertools
import math
import random
import time
from collections.abc import Iterable, Iterator

from auditor.engines.prover.python import terms
from auditor.engines.prover.python.terms import LARGEST_COUNT, ORDER, Term, Truth, Whole, all_of, any_of
from auditor.engines.prover.python.values.kinds import Choice
from auditor.engines.prover.recording import Seen
from auditor.engines.prover.subject import Subject
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import Undecided
from auditor.symbolic.scopes import first_parameters

FEWEST_CASES = 9
MOST_CASES = 120
SECONDS = 0.1
"""After the fewest cases, more are drawn for this long. A question about a tie may take as long."""
AIMING_SECONDS = 0.25
"""Questions that find no case may take this long in all, and a tenth of the proof's own time on top."""
LARGE = 10**30 + 57
"""Beyond floats and machine words."""
MOST_COSTLY_AGENTS = 20_000
"""Where a call may take about n steps, no case has more agents than this."""
LARGE_CONSTANT = 1000
MOST_SHUFFLED = 100
LARGEST_COMMON, MOST_RARE = 8, 6
"""A tie with a larger constant than this is rare. So many of them are tried in pairs."""

Aim = tuple[ast.AST, bool | None]
"""An expression to reach, and the outcome to give it if it is a comparison."""


def _is_rarely_zero(number: Whole) -> bool:
    """Whether it has a large constant, or a remainder, which is a number less a multiple of a floor."""
    factors, constant = terms.linear(number)
    return abs(constant) > LARGEST_COMMON or any(x.op == "floor" and abs(k) > 2 for x, k in factors.items())


def _multiplies(test: Truth) -> bool:
    """Whether it has a product of two terms, or a quotient by one."""
    parts = terms.below([test], lambda _: False)
    return any(x.op in ("times", "floor") and type(x.parts[-1]) is Term for x in parts)


class Samples:
    def __init__(self, subject: Subject, scope: Scope) -> None:
        self._subject, self._translation, self._scope = subject, subject.translation, scope
        self._chance = random.Random(0)
        self._reached: set[Aim] = set()
        self._too_large: set[Truth] = set()
        """The tests that are true only of cases that are too large to run."""
        self._found: set[Truth] = set()
        """The tests for which z3 found a case."""

    def reached(self, recorded: dict[ast.AST, dict[Seen, None]]) -> bool:
        """Note what a call has reached, and say whether any of it is new."""
        before = len(self._reached)
        for node, values in recorded.items():
            self._reached |= {(node, None), *((node, each.scalar) for each in values if each.kind == "bool")}
        return len(self._reached) > before

    def __iter__(self) -> Iterator[Case]:
        drawn = filter(self._scope.contains, itertools.islice(self._drawn(), 4 * MOST_CASES))
        yield from itertools.islice(drawn, 1)
        drawn = filter(self._can_run, drawn)
        yield from itertools.islice(drawn, FEWEST_CASES - 1)
        until = time.process_time() + SECONDS
        more = itertools.takewhile(lambda _: time.process_time() < until, drawn)
        yield from itertools.islice(more, MOST_CASES - FEWEST_CASES)
        yield from filter(self._scope.contains, self._aimed())

    def _can_run(self, case: Case) -> bool:
        return (
            not self._translation.traits.costly or max(case.profile.n, case.t, case.u) <= MOST_COSTLY_AGENTS
        )

    def _drawn(self) -> Iterator[Case]:
        """All agents alike, and then by turns blocs at the thresholds, a tie, and a far larger case."""
        scope, chance, ties = self._scope, self._chance, self._ties()
        n, t, u = first_parameters(scope)
        yield Case(scope.g, t, u, Profile([(scope.rankings.sample(chance), n)]))
        while True:
            yield self._at_thresholds()
            yield (case := next(ties, None) or self._at_thresholds())
            size = max(case.profile.n, case.t, case.u)
            if self._translation.traits.costly:
                factor = max(1, MOST_COSTLY_AGENTS // 100 // size)
            elif self._translation.rounded:
                factor = max(1, LARGEST_COUNT // 10 ** chance.randrange(10) // size)
            else:
                factor = LARGE
            runs = ((ranking, count * factor) for ranking, count in case.profile.runs)
            yield Case(case.g, case.t * factor, case.u * factor, Profile(runs))

    def _at_thresholds(self) -> Case:
        scope, chance, first = self._scope, self._chance, first_parameters(self._scope)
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

    def _ties(self) -> Iterator[Case | None]:
        """Cases at either side of a comparison."""
        roots = self._roots()
        tests = [term for term in terms.below(roots, lambda _: False) if term.op in (">=0", "==0", "<", "==")]
        self._chance.shuffle(tests)
        # A comparison with a large constant is the least likely to be met by chance.
        tests.sort(
            key=lambda test: test.op in ("<", "==") or abs(terms.linear(test.parts[0])[1]) > 1, reverse=True
        )
        for test in tests:
            for other in test.parts[1:] or (0, -1):
                found = None
                with contextlib.suppress(Undecided):
                    found = next(iter(self._subject.cases(terms.equal(test.parts[0], other), SECONDS)), None)
                yield found

    def _aimed(self) -> Iterator[Case]:
        observations, tried = self._translation.observations, set[tuple[Truth, bool]]()
        allowance = AIMING_SECONDS + self._subject.seconds_so_far / 10
        # Every expression is reached before any outcome is sought, and the smaller questions come first.
        nodes = sorted(observations.values, key=observations.counts.__getitem__)
        compared = [node for node in nodes if isinstance(node, ast.Compare)]
        aims = [*itertools.product(nodes, [None]), *itertools.product(compared, (True, False))]

        def unreached() -> Iterator[Truth]:
            """It is lazy, so it leaves out what the cases before have reached."""
            return (self._test_for(*aim) for aim in aims if aim not in self._reached)

        # At first z3 is told little of products, so its case may miss. Those aims then get an exact question.
        products = ((x, True) for x in unreached() if x in self._found and _multiplies(x))
        quick = ((x, False) for x in itertools.chain(unreached(), self._coincidences()))
        for test, exact in itertools.chain(quick, products):
            if allowance <= 0:
                return
            if (test, exact) in tried:
                continue
            tried.add((test, exact))
            start, cases = time.process_time(), list[Case]()
            with contextlib.suppress(Undecided):
                cases = self._cases_to_run(test, max(allowance, SECONDS), exact=exact)
            allowance -= 0 if cases else time.process_time() - start
            self._found.update([test] if cases else ())
            yield from cases

    def _coincidences(self) -> Iterator[Truth]:
        """Rare ties, alone and in pairs. One may be `x == 37`, and another the key 64 of some dict."""
        observed = [pair for values in self._translation.observations.values.values() for pair in values]
        guards = {guard for _, guards in observed for guard in guards}
        cases = (test for value, _ in observed if type(value) is Choice for test, _ in value.cases)
        roots = itertools.chain((value for value, _ in observed), cases, *guards, self._roots())
        tests = (x for x in terms.below(roots, lambda _: False) if x.op in (">=0", "==0"))
        sides = (x.parts[0] for x in tests if not x.marks & ORDER)
        rare = list(dict.fromkeys(terms.equal(side, 0) for side in sides if _is_rarely_zero(side)))
        yield from rare[: MOST_RARE**2]
        yield from map(all_of, itertools.combinations(rare[:MOST_RARE], 2))

    def _roots(self) -> list[Truth]:
        return [*(test for test, _ in self._translation.menus), *(x.test for x in self._translation.faults)]

    def _test_for(self, node: ast.AST, outcome: bool | None) -> Truth:
        def gives(value: object) -> Truth:
            is_truth = type(value) is bool or (type(value) is Term and value.kind is bool)
            return outcome is None or (is_truth and terms.equal(value, outcome))

        observed = self._translation.observations.values[node]
        return any_of(all_of([*guard, gives(value)]) for value, guards in observed for guard in guards)

    def _cases_to_run(self, test: Truth, seconds: float, *, exact: bool) -> list[Case]:
        cases = self._subject.cases(test, seconds, exact=exact)
        if not all(map(self._can_run, cases)):
            cases = self._subject.cases(test, seconds, MOST_COSTLY_AGENTS, exact=exact)
            self._too_large.update(() if cases else [test])
        return cases

    def missed(self, watched: Iterable[ast.AST]) -> ast.AST | None:
        """An expression that z3 reached by its choice of an order or a draw, and that no call has reached.

        z3 is also told little of floats, products and unseen code. What lies behind those is left out, since
        it is often truly out of reach, like the line after a loop over cumulative shares.
        """
        known = self._translation.observations.values
        for node in (x for x in watched if x in known and (x, None) not in self._reached):
            if (test := self._test_for(node, None)) in self._found and not self._subject.unseen:
                parts = terms.below([test], lambda _: False)
                is_vague = any(x.kind is float or x.op in ("call", "times") for x in parts)
                if not is_vague and any(x.op == "unknown" for x in parts):
                    return node
        return None

    def mixed(self, cases: list[Case], most: int) -> Iterator[Case]:
        """By turns one of these cases, from the last, and a new one. A few agents come in a new order."""
        for old in itertools.islice(itertools.cycle(cases[::-1]), most // 2):
            for case in filter(self._scope.contains, filter(self._can_run, (old, self._at_thresholds()))):
                few = self._translation.traits.reads_order and case.profile.n <= MOST_SHUFFLED
                runs = [(each, 1) for each, count in case.profile.runs for _ in range(count)] if few else []
                self._chance.shuffle(runs)
                yield Case(case.g, case.t, case.u, Profile(runs)) if few else case

    def beyond_reach(self) -> ast.AST | None:
        """An expression that only cases which are too large to run can reach."""
        nodes = self._translation.observations.values if self._too_large else ()
        return next((node for node in nodes if self._test_for(node, None) in self._too_large), None)

    def smaller_constants(self) -> dict[ast.AST, float]:
        """Small numbers for the large constants, in the same order, if some lines need too many agents.

        The copy with those numbers is another mechanism. But its translation has the same faults, and its
        rare cases are small.
        """
        observations = self._translation.observations
        if not self._too_large:
            return {}
        large = {
            node: value
            for node, values in observations.values.items()
            for value, _ in values
            if len(values) == 1
            and (type(value) is int or type(value) is float)
            and LARGE_CONSTANT <= value < math.inf
        }
        order = sorted(set(large.values()))
        return {node: type(value)(20 + 5 * order.index(value)) for node, value in large.items()}
