"""The record of one traced call: each decision that depended on the profile."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from types import FrameType
from typing import NoReturn

from auditor.engines.prover.terms import Atom, Condition, Decision, Size, Term
from auditor.model.usercode import user_line
from auditor.plugins.trust.survey import reason_at

MOST_VALUES = 256
"""How far a number may range if each of its values needs a path."""
MOST_TESTS = 40
"""How often one path may test a number that ranges further."""

READS_ORDER = "the mechanism reads `rankings`, so it can tell agents apart, and the prover only counts them"

AS_TEXT = "turns a count into text, other than by print(x) or print(f'{x}'). Use the number itself"

IsNarrow = Callable[[Iterable[Decision], Term, int], bool]


class Stop(BaseException):
    """Ends a traced call. It does no harm if the mechanism swallows it, as the recorder has the reason."""


@dataclass(frozen=True)
class Gap:
    """Why a call was not followed to its end. `costly` warns that a plain call may take about n steps."""

    reason: str
    costly: bool = False


class Recorder:
    """After a gap it records nothing more, so the decisions describe all the cases that reach the gap."""

    def __init__(self, is_narrow: IsNarrow) -> None:
        self.decisions: dict[Condition, bool] = {}
        self.gap: Gap | None = None
        self.float_sizes: set[Size] = set()
        """Magnitudes that must stay well below 2**53 for floats to compare as fractions would."""
        self._is_narrow = is_narrow
        self._tests: Counter[tuple[Atom, ...]] = Counter()

    def decide(self, condition: Condition, truth: bool) -> bool:
        if self.gap:
            raise Stop
        if condition not in self.decisions:
            if atoms := tuple(atom for atom, _ in condition.term.parts):
                self._tests[atoms] += 1
                tests = self._tests[atoms]
                if tests > 2 * MOST_VALUES or (
                    tests == MOST_TESTS and not self._is_narrow(self.decisions.items(), condition.term, 0)
                ):
                    self.decline(
                        "tests one number again and again, as in a loop that counts up to it. "
                        "Compute the result with //, min or max, or give -n, -t and -u short ranges",
                        costly=True,
                    )
            self.decisions[condition] = truth
        return truth

    def pin(self, term: Term, value: int, use: str) -> None:
        """Narrow the path to the cases where `term` has this value, so that a plain int can stand for it."""
        condition = Condition("==", term.plus(Term((), -value)))
        if not self.decisions.get(condition):
            if not self.gap and not self._is_narrow(self.decisions.items(), term, value):
                self.decline(f"{use}, or give -n, -t and -u short ranges", costly=use != AS_TEXT)
            self.decide(condition, True)

    def note_gap(self, text: str, *, costly: bool = False) -> None:
        """Give up on this path. `text` continues the words "the mechanism"."""
        if not self.gap:
            line = user_line(reversed(list(_stack(inspect.currentframe()))))
            self.gap = Gap(reason_at((line.file, line.line) if line else None, text), costly)

    def decline(self, text: str, *, costly: bool = False) -> NoReturn:
        self.note_gap(text, costly=costly)
        raise Stop


def _stack(frame: FrameType | None) -> Iterator[tuple[str, int]]:
    """The frames of the traced call, innermost first."""
    while frame and frame.f_globals.get("__name__") != f"{__package__}.trace":
        yield frame.f_code.co_filename, frame.f_lineno or 0
        frame = frame.f_back
