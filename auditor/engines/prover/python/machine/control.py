"""Guarded execution: running every branch of a mechanism, one after the other, on one state.

The guard is the set of tests that are true of the profiles which reach the current line. A write takes
effect only under its guard, and a read merges the writes that may have happened. `return`, `break`,
`continue` and a caught `raise` merely narrow the guard until their block ends.

A fault (an uncaught exception, or code that is not followed) is noted with its guard, and narrows
nothing. What the run computes for those profiles afterwards is meaningless, but harmless: no proof
stands unless no profile reaches any fault, and the first fault on a profile's way is always noted truly.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, NoReturn

from .. import terms
from ..terms import Guard, Term, Truth, Whole, all_of, conjuncts, given, negation
from ..values.kinds import Choice, Merged, T, Value
from ..values.markers import NotConcrete
from ..values.merging import one_of

Place = tuple[str, int]
UNFOLLOWED_CALL = "calls a function in a way that the prover cannot follow"
_FAR = 2**24


class DeadEnd(Exception):
    """No profile goes on from here."""


class Trouble(Enum):
    RAISES = auto()
    DECLINED = auto()
    UNSEEN = auto()
    """Code that the prover cannot see into. It is a fault unless the user takes it to return."""


class Fault(NamedTuple):
    trouble: Trouble
    test: Truth
    place: Place
    text: str
    """It continues the words "the mechanism"."""


class Raised(NamedTuple):
    """The target of an exception's jump."""

    kind: type
    place: Place


class Escape(NamedTuple):
    """A jump to the end of the block `target`."""

    target: object
    guard: Guard
    value: Value


@dataclass
class Path:
    """For a run that decides each test about the profile one way, where it could merge both ways."""

    tests: set[Term]
    """Those that are true of this run's profiles."""
    others: list[set[Term]]
    """The ways that were not taken. With this path, they cover every profile."""


@dataclass(kw_only=True, eq=False)
class Control:
    """Which profiles reach the current line, and what has become of the others."""

    possible: Callable[[Truth], bool]
    """False only if no case makes a test true."""
    tick: Callable[[], None]
    """Is called often, and may raise to end the run."""
    place: Place
    path: Path | None
    guard: Guard = frozenset()
    escapes: list[Escape] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    handlers: int = 0
    """How many `try` blocks could catch an exception now."""

    def _decided(self, test: Truth) -> Truth:
        """On a path, settle a test about the profile. If it can go both ways, the other is left for later."""
        if self.path is None or type(test) is not Term or test.marks & ~(terms.USES_T | terms.USES_U):
            return test
        if type(known := given(test, frozenset(self.path.tests))) is bool:
            return known
        if (truth := self.possible(test)) and self.possible(negation(test)):
            self.path.others.append(self.path.tests | conjuncts(negation(test)))
        self.path.tests |= {test, *conjuncts(test)} if truth else conjuncts(negation(test))
        return truth

    def narrowed(self, guard: Guard, test: Truth) -> Guard | None:
        test = given(self._decided(test), guard)
        return guard | conjuncts(test) if type(test) is Term else guard if test else None

    def assume(self, test: Truth) -> None:
        if (guard := self.narrowed(self.guard, test)) is None:
            raise DeadEnd
        self.guard = guard

    @contextlib.contextmanager
    def under(self, guard: Guard) -> Iterator[None]:
        outer, self.guard = self.guard, guard
        try:
            yield
        finally:
            self.guard = outer

    def split(self, cases: Sequence[tuple[Truth, T]], work: Callable[[T], Merged]) -> Merged:
        """Do the work for each of some cases, of which exactly one applies, and merge the results."""
        start, results, lost = self.guard, list[tuple[Truth, Value]](), list[Truth]()
        if len(cases) > 2:
            self.tick()
        for test, argument in cases:
            if (guard := self.narrowed(start, test)) is None:
                continue
            self.guard, mark = guard, len(self.escapes)
            try:
                results.append((all_of(guard - start), work(argument)))
                lost += [all_of(escape.guard - start) for escape in self.escapes[mark:]]
            except DeadEnd:
                lost += [all_of(guard - start)] if len(self.escapes) > mark else []
            except NotConcrete:
                # If that left the split, whoever caught it would go on for this one case and lose the rest.
                self.guard = guard
                self.note(Trouble.DECLINED, UNFOLLOWED_CALL)
        self.guard = start
        if not results:
            raise DeadEnd
        for test in lost:
            self.assume(negation(test))
        return one_of(results)  # type: ignore[return-value]

    def branch(self, test: Truth, yes: Callable[[], Merged], no: Callable[[], Merged]) -> Merged:
        if type(test) is not Term:
            return yes() if test else no()
        return self.split([(test, yes), (negation(test), no)], lambda work: work())

    def when(self, test: Truth, work: Callable[[], Any]) -> None:
        self.branch(test, work, lambda: None)

    def each(self, value: Value, work: Callable[[Value], Merged]) -> Merged:
        """Do the work for each case of a value. So it never sees a `Choice`."""
        return self.split(value.cases, work) if type(value) is Choice else work(value)

    def escape(self, target: object, value: Value = None) -> NoReturn:
        self.escapes.append(Escape(target, self.guard, value))
        raise DeadEnd

    def outcomes(
        self, work: Callable[[], Value], catches: Callable[[object], bool]
    ) -> list[tuple[Truth, Escape]]:
        """How the work ends: by the jumps that are caught, or normally, as a jump whose target is None."""
        start, mark, ends = self.guard, len(self.escapes), []
        with contextlib.suppress(DeadEnd):
            value = work()
            ends.append(Escape(None, self.guard, value))
        jumps = self.escapes[mark:]
        if caught := [jump for jump in jumps if catches(jump.target)]:
            ends, self.guard = caught + ends, start
            self.escapes[mark:] = [jump for jump in jumps if not catches(jump.target)]
            for jump in self.escapes[mark:]:
                self.assume(negation(all_of(jump.guard - start)))
        if not ends:
            raise DeadEnd
        return [(True if len(ends) == 1 else all_of(end.guard - self.guard), end) for end in ends]

    def block(self, work: Callable[[object], Value]) -> Value:
        """The value of `work(target)`, or the value with which it escapes to that target."""
        target = object()
        ends = self.outcomes(lambda: work(target), lambda other: other is target)
        return one_of([(test, end.value) for test, end in ends])

    def note(self, trouble: Trouble, text: str, test: Truth = True) -> None:
        if (test := all_of([*self.guard, given(test, self.guard)])) is not False:
            self.faults.append(Fault(trouble, test, self.place, text))

    def decline(self, text: str) -> NoReturn:
        """Give up on the profiles that come here. That is always sound."""
        self.note(Trouble.DECLINED, text)
        raise DeadEnd

    def decline_if(self, test: Truth, text: str) -> None:
        self.when(test, lambda: self.decline(text))

    def fail(self, kind: type, error: Value = None) -> NoReturn:
        """Raise an exception. `error` is the exception itself, if the mechanism or CPython made one.

        A model gives up on an argument of the wrong type with a `TypeError`, where CPython may know better.
        As a fault that is harmless, since only a plain call can confirm one. It must not lead into a handler.
        """
        if self.handlers and error is None and kind in (TypeError, AttributeError):
            self.decline(f"may raise {kind.__name__} within `try`")
        if self.handlers:
            self.escape(Raised(kind, self.place), error)
        self.note(Trouble.RAISES, f"may raise {kind.__name__}")
        raise DeadEnd

    def fail_if(self, test: Truth, kind: type) -> None:
        self.when(test, lambda: self.fail(kind))

    def reachable(self, test: Truth = True) -> bool:
        return self.possible(all_of([*self.guard, test]))

    def span_of(self, number: Whole, widest: int) -> range | None:
        """A range that holds every value which an integer may have here, if a short one does."""
        low, high = terms.bounds(number)
        if high - low > widest:
            ends = []
            for sign, (start, end) in ((1, (low, high)), (-1, (-high, -low))):
                start, end = max(start, -_FAR), min(end, _FAR)
                if end == _FAR and self.reachable(terms.at_least(terms.times(sign, number), _FAR)):
                    return None
                while start < end:
                    middle = (start + end + 1) // 2
                    reaches = self.reachable(terms.at_least(terms.times(sign, number), middle))
                    start, end = (middle, end) if reaches else (start, middle - 1)
                ends.append(sign * end)
            high, low = ends
        return range(low, high + 1) if math.isfinite(high - low) and high - low <= widest else None
