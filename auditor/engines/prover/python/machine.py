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
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, NoReturn

from . import terms
from .observations import Observations
from .terms import FIRST_LOOP, ORDER, Term, Truth, Whole, all_of, any_of, conjuncts, given, negation
from .values import ABSENT, Cases, Choice, merge, one_of

Guard = frozenset[Term]
Place = tuple[str, int]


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


class Escape(NamedTuple):
    """A jump to the end of the block `target`."""

    target: object
    guard: Guard
    value: Any


@dataclass
class Journal:
    """What some code did to the cells that are older than it."""

    start: int
    heads: "dict[Cell, Write]" = field(default_factory=dict)
    """For each cell that was written, its last write before."""
    reads: "dict[Cell, int]" = field(default_factory=dict)
    """For each cell that was read, the time of the oldest write that could be seen."""

    def undo(self) -> None:
        for cell, head in self.heads.items():
            cell.head = head
        self.heads = {}


class Run:
    """The state of one translation. A process makes one at a time."""

    problem: Any
    possible: Callable[[Truth], bool]
    """False only if no case makes a test true."""

    def start(self, *, pure: bool) -> None:
        self.pure = pure
        """Whether the mechanism has passed the gate of trust, so that CPython may run parts of it."""
        self.other_paths: list[set[Term]] = []
        self.clock = 0
        self.borrowed: dict[Hashable, tuple[Any, Any]] = {}
        """The mechanism's own module-level objects, by id, each with the value that stands for it."""
        self.origins: dict[Hashable, tuple[Place, str]] = {}
        """Why each unknown is one."""
        self.names: dict[Hashable, object] = {}
        """Short names for long ones."""
        self.agents: dict[Term, int] = {}
        """Unknowns that are the index of an agent, with the place of that agent's ranking."""
        self.own_agents: dict[Term, int] = {}
        """Those of them that a loop gives each agent's value in turn, with the time at which it began."""
        self.lines: list[tuple[int, Place]] = []
        """The line that was reached when each of some terms was made."""
        self.prefixes: list[tuple[Any, ...]] = []
        """How many agents of each ranking come before a point at which `rankings` is cut."""
        self.float_marks: int | None = None
        self.reads_order = False
        self.costly = False
        """Whether a plain call may take about n steps."""

    def restart(
        self,
        path: set[Term] | None,
        tick: Callable[[], None],
        possible: Callable[[Truth], bool],
        observations: Observations,
    ) -> None:
        """Begin a call of the mechanism. `tick` is called often, and may raise."""
        self.tick, self.possible, self.borrowed = tick, possible, {}
        self.observations = observations
        self.guard: Guard = frozenset()
        self.place: Place = self.lines[0][1]
        self.path = path
        """When tests are decided one way and not merged: those that are true of this run's profiles."""
        self.escapes: list[Escape] = []
        self.faults: list[Fault] = []
        self.journals: list[Journal] = []
        self.loops: list[int] = []
        """When each loop in progress began, of those that stand for any number of rounds."""
        self.handlers = 0
        """How many `try` blocks could catch an exception now."""
        self.calls: list[tuple[object, Guard]] = []
        self.leaked = False
        """Whether code that cannot be seen into has been handed an object that it may give back."""
        self.writers: dict[type, Cell] = {}
        """For each type, which of its shared objects has been changed, if one has."""
        self.removed: set[int] = set()
        """The small integers that have been taken out of some set."""
        self.sets_ascend = True
        """Whether every set of the integers 0 to 7 is still known to be read in ascending order."""
        self.discoveries: list[int] = []
        """When the objects were made that something has since been learnt about. Younger loops start again."""

    def now(self) -> int:
        self.clock += 1
        return self.clock

    def loop_marks(self, depth: int | None = None) -> int:
        return (FIRST_LOOP << (len(self.loops) if depth is None else depth)) - FIRST_LOOP


run = Run()


def named(name: Hashable, marks: int, why: str, *form: Any, **more: Any) -> Term:
    """An unknown. `why` continues the words "the mechanism", for the reader of an open verdict."""
    run.origins.setdefault(name, (run.place, why))
    return terms.unknown(name, marks, *form, **more)


def fresh(why: str, *form: Any, **more: Any) -> Term:
    """An unknown that equals no other, and may differ from one round of a loop to the next."""
    return named(object(), ORDER | run.loop_marks(), why, *form, **more)


class Write:
    """A value under a guard. A `summary` repeats the writes before it, already merged."""

    __slots__ = ("guard", "later", "older", "summary", "time", "value")

    def __init__(
        self, guard: Guard, value: Any, older: "Write | None", time: int, summary: bool = False
    ) -> None:
        self.guard, self.value, self.older, self.time, self.summary = guard, value, older, time, summary
        self.later: Callable[[], tuple[Truth, Any]] | None = None
        """Works out a further test and the value, which most variables of a loop are never asked for."""


class Cell:
    """A variable, or a part of a mutable object. `combine` merges two of its values."""

    __slots__ = ("born", "combine", "exists", "gathers", "head")

    def __init__(self, value: Any = ABSENT, born: int | None = None, exists: Guard = frozenset()) -> None:
        self.exists = exists
        """The guard under which its object was made. It holds wherever that is used, so writes omit it."""
        self.born = run.now() if born is None else born
        self.head = Write(frozenset(), value, None, self.born)
        self.combine: Callable[[Truth, Any, Any], Any] = merge
        self.gathers = False
        """Whether a write adds to what was there, so that a later read still sees what came before it."""

    def read(self) -> Any:
        value, time = self._look()
        time = self.born if self.gathers else time
        if run.journals and time < (journal := run.journals[-1]).start:
            journal.reads[self] = min(time, journal.reads.get(self, time))
        return value

    def peek(self) -> Any:
        """The value, for a write whose effect does not depend on it."""
        return self._look()[0]

    def _look(self) -> tuple[Any, int]:
        head = self.head
        if head.later is None and head.guard <= run.guard:
            return head.value, head.time
        writes, base, used = history(head, run.guard)
        assert base is not None
        value = base.value
        for test, other in reversed(writes):
            value = self.combine(test, other, value)
        if writes:
            self.head = Write(used, value, head, base.time, summary=True)
        return value, base.time

    def write(self, value: Any) -> None:
        older, guard = self.head, run.guard - self.exists if self.exists else run.guard
        start = run.journals[-1].start if run.journals else -1
        if self.born < start:
            run.journals[-1].heads.setdefault(self, older)
        # The two arms of an `if` make one write, which hides what came before.
        while older.older and older.time > start and not older.summary and older.later is None:
            differing = list(guard ^ older.guard)
            if len(differing) != 2 or differing[0].opposite is not differing[1]:
                break
            test = differing[0] if differing[0] in guard else differing[1]
            if test.opposite in guard or test in older.guard:
                break
            guard, value, older = guard - {test}, self.combine(test, value, older.value), older.older
        self.head = Write(guard, value, older, run.now())

    def write_later(self, work: Callable[[], tuple[Truth, Any]]) -> None:
        if run.journals and self.born < run.journals[-1].start:
            run.journals[-1].heads.setdefault(self, self.head)
        self.head = Write(run.guard, None, self.head, run.now())
        self.head.later = work

    def written_since(self, time: int) -> Truth:
        self.read()
        writes, base, _ = history(self.head, run.guard, time)
        return base is not None or any_of(test for test, _ in writes)


def history(
    head: Write, guard: Guard, since: int = -1
) -> tuple[list[tuple[Truth, Any]], Write | None, Guard]:
    """The writes that may have happened, last first, down to one that surely did, if it is after `since`.

    The answer holds wherever the third part does, which is what was used of the guard.
    """
    writes: list[tuple[Truth, Any]] = []
    used: set[Term] = set()
    write: Write | None = head
    while write is not None:
        if write.summary:
            if since < 0 and write.guard <= guard:
                return writes, write, write.guard | used
        elif write.time <= since:
            break
        else:
            if write.later is not None:
                (test, write.value), write.later = write.later(), None
                write.guard |= conjuncts(test) if type(test) is Term else set() if test else _NEVER
            if write.guard <= guard:
                return writes, write, write.guard | used
            used |= write.guard & guard
            test = all_of(write.guard - guard)
            if type(test) is Term:
                clash = [each for part in (test, *conjuncts(test)) if (each := part.opposite) in guard]
                used.update(clash[:1])
                writes += [] if clash else [(test, write.value)]
        write = write.older
    return writes, None, frozenset(used)


_SOMETHING = terms.unknown("never", 0)
_NEVER: Any = {_SOMETHING, negation(_SOMETHING)}


@contextlib.contextmanager
def journal() -> Iterator[Journal]:
    run.journals.append(inner := Journal(run.now()))
    try:
        yield inner
    finally:
        run.journals.pop()
        for outer in run.journals[-1:]:
            for cell, head in inner.heads.items():
                if cell.born < outer.start:
                    outer.heads.setdefault(cell, head)
            for cell, time in inner.reads.items():
                if time < outer.start:
                    outer.reads[cell] = min(time, outer.reads.get(cell, time))


def decided(test: Truth) -> Truth:
    """On a path, settle a test about the profile. If it can go both ways, the other way is left for later."""
    if run.path is None or type(test) is not Term or test.marks & ~(terms.USES_T | terms.USES_U):
        return test
    if type(known := given(test, frozenset(run.path))) is bool:
        return known
    truth = run.possible(test)
    if truth and run.possible(negation(test)):
        run.other_paths.append(run.path | conjuncts(negation(test)))  # type: ignore[arg-type]
    run.path |= {test, *conjuncts(test)} if truth else conjuncts(negation(test))  # type: ignore[arg-type]
    return truth


def narrowed(guard: Guard, test: Truth) -> Guard | None:
    test = given(decided(test), guard)
    return guard | conjuncts(test) if type(test) is Term else guard if test else None


def assume(test: Truth) -> None:
    if (guard := narrowed(run.guard, test)) is None:
        raise DeadEnd
    run.guard = guard


def split(cases: Cases, work: Callable[[Any], Any]) -> Any:
    """Do the work for each of some cases, of which exactly one applies, and merge the results."""
    start, results, lost = run.guard, [], []
    if len(cases) > 2:
        run.tick()
    for test, argument in cases:
        if (guard := narrowed(start, test)) is None:
            continue
        run.guard, mark = guard, len(run.escapes)
        try:
            results.append((all_of(guard - start), work(argument)))
            lost += [all_of(escape.guard - start) for escape in run.escapes[mark:]]
        except DeadEnd:
            lost += [all_of(guard - start)] if len(run.escapes) > mark else []
    run.guard = start
    if not results:
        raise DeadEnd
    for test in lost:
        assume(negation(test))
    return one_of(results)


def branch(test: Truth, yes: Callable[[], Any], no: Callable[[], Any] = lambda: None) -> Any:
    if type(test) is not Term:
        return yes() if test else no()
    return split([(test, yes), (negation(test), no)], lambda work: work())


def each(value: Any, work: Callable[[Any], Any]) -> Any:
    return split(value.cases, work) if type(value) is Choice else work(value)


def escape(target: object, value: Any = None) -> NoReturn:
    run.escapes.append(Escape(target, run.guard, value))
    raise DeadEnd


def outcomes(work: Callable[[], Any], catches: Callable[[object], bool]) -> list[tuple[Truth, Escape]]:
    """How the work ends: by the jumps that are caught, or normally, as a jump whose target is None."""
    start, mark = run.guard, len(run.escapes)
    ends = []
    with contextlib.suppress(DeadEnd):
        value = work()
        ends.append(Escape(None, run.guard, value))
    if len(run.escapes) > mark:
        jumps = run.escapes[mark:]
        if caught := [jump for jump in jumps if catches(jump.target)]:
            ends, run.guard = caught + ends, start
            run.escapes[mark:] = [jump for jump in jumps if not catches(jump.target)]
            for jump in run.escapes[mark:]:
                assume(negation(all_of(jump.guard - start)))
    if not ends:
        raise DeadEnd
    return [(True if len(ends) == 1 else all_of(end.guard - run.guard), end) for end in ends]


def block(work: Callable[[object], Any]) -> Any:
    """The value of `work(target)`, or the value with which it escapes to that target."""
    target = object()
    ends = outcomes(lambda: work(target), lambda other: other is target)
    return one_of([(test, end.value) for test, end in ends])


def note(trouble: Trouble, text: str, test: Truth = True) -> None:
    if (test := all_of([*run.guard, given(test, run.guard)])) is not False:
        run.faults.append(Fault(trouble, test, run.place, text))


def decline(text: str) -> NoReturn:
    note(Trouble.DECLINED, text)
    raise DeadEnd


def decline_if(test: Truth, text: str) -> None:
    if test is not False:
        branch(test, lambda: decline(text))


def unseen(text: str, test: Truth = True) -> None:
    """Go on as if some code returns. Within `try`, its author may well expect it not to."""
    run.costly = True
    note(Trouble.DECLINED if run.handlers else Trouble.UNSEEN, text, test)


class Raised(NamedTuple):
    """The target of an exception's jump."""

    kind: type
    place: Place


def fail(kind: type, error: Any = None) -> NoReturn:
    """`error` is the exception, if the mechanism or CPython made one.

    A model gives up on an argument of the wrong type with a `TypeError`, where CPython may know better. As a
    fault that is harmless, since only a plain call can confirm one. But it must not lead into a handler.
    """
    if run.handlers and error is None and kind in (TypeError, AttributeError):
        decline(f"may raise {kind.__name__} within `try`")
    if run.handlers:
        escape(Raised(kind, run.place), error)
    note(Trouble.RAISES, f"may raise {kind.__name__}")
    raise DeadEnd


def fail_if(test: Truth, kind: type) -> None:
    if test is not False:
        branch(test, lambda: fail(kind))


@contextlib.contextmanager
def out_of_turn() -> Iterator[Journal]:
    """Run code that Python would run later, less often or not at all. So it may have no effects."""
    handlers, run.handlers = run.handlers, 0
    try:
        with journal() as effects:
            yield effects
    finally:
        run.handlers = handlers
        if any(cell.combine is not spent for cell in effects.heads):
            note(
                Trouble.DECLINED,
                "changes variables from within a generator, a comparison or a cached function",
            )


def spent(test: Truth, yes: Any, no: Any) -> Any:
    """Merges the states of an iterator, and so marks the cells that reading one changes."""
    return merge(test, yes, no)


def reachable() -> bool:
    return run.possible(all_of(run.guard))


def span_of(number: Whole, widest: int) -> range | None:
    """The values that an integer may have here, if they are few."""
    low, high = terms.bounds(number)

    def reaches(value: int, sign: int) -> bool:
        return run.possible(all_of([*run.guard, terms.at_least(terms.times(sign, number), value)]))

    if high - low > widest:
        ends = []
        for sign, (start, end) in ((1, (low, high)), (-1, (-high, -low))):
            start, end = max(start, -_FAR), min(end, _FAR)
            if end == _FAR and reaches(_FAR, sign):
                return None
            while start < end:
                middle = (start + end + 1) // 2
                start, end = (middle, end) if reaches(middle, sign) else (start, middle - 1)
            ends.append(sign * end)
        high, low = ends
    return range(low, high + 1) if math.isfinite(high - low) and high - low <= widest else None


_FAR = 2**24
