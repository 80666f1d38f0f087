"""The record of one call: each question that it asked about the profile, with the answer."""

import math
import sys
from types import FrameType
from typing import ClassVar

from auditor.engines.tiling.tiles import ONE, Atom, Form, Gap, Sum, combined, opposite
from auditor.model.problem import Problem
from auditor.model.usercode import is_library, is_ours

LARGEST_PINNED = 64
MOST_CONDITIONS = 500
LOWEST_LIMIT = 10**6
"""A proof that would have to stop at a smaller n than this is not made."""
_T, _U = Atom("t"), Atom("u")


class Cut(BaseException):
    """Ends a call whose tile has a gap. The gap is noted first, so it is harmless to swallow this."""


class Trace:
    """Every case that meets `conditions` takes the same path through the mechanism as `problem` does.

    The questions are a function of the answers so far, so the traces of all cases form one tree.
    """

    current: ClassVar["Trace | None"] = None

    def __init__(self, problem: Problem, *, may_pin: bool, truth: type) -> None:
        self.problem, self.may_pin = problem, may_pin
        self.truth = truth
        """The type of the outcome when the user's code compares a number that may be numpy's."""
        self.conditions: dict[Form, None] = {}
        self.gap: Gap | None = None
        self.pinned_in_vain = False
        self.in_numpy = False
        """Whether a count has met numpy. In a plain call, any number may then be one of its 64-bit ones,
        since an array of objects gives no sign when another number is stored in it."""
        self.largest, self.atoms = 0.0, set[Atom]()
        """The greatest size of any stand-in so far, and the atoms of them all."""
        self.limit, self.limited = math.inf, set[str]()
        self.under_floors: Sum = {}
        """The atoms that a floor hides, and which any later sum may therefore hold."""
        self._values: dict[Atom, int] = {}

    def value(self, number: Sum) -> int:
        for atom in number.keys() - self._values.keys():
            self._values[atom] = atom.at(self.problem)
        return sum(factor * self._values[atom] for atom, factor in number.items())

    def ask(self, number: Sum) -> bool:
        """Whether a sum is at least 0."""
        floors = [atom for atom in number if atom.kind == "floor"]
        if len(floors) == 1 and abs(sign := number[floors[0]]) == 1:
            # For integers, x + y // k >= 0 is kx + y >= 0, and x - y // k >= 0 is kx - y + k - 1 >= 0.
            _, k, above = floors[0]
            rest = combined(number, k, [(floors[0], -sign * k), (ONE, k - 1 if sign < 0 else 0)])
            return self.ask(combined(rest, 1, above, sign))
        answer = self.value(number) >= 0
        if (step := step_of(number)) and not self.gap:
            # Only the constant may leave a remainder, and no integer lies in what is rounded away.
            condition = tuple(sorted((atom, k // step) for atom, k in number.items() if k // step))
            self.conditions[condition if answer else opposite(condition)] = None
            if len(self.conditions) > MOST_CONDITIONS:
                self.give_up(f"makes more than {MOST_CONDITIONS} different comparisons in one call")
        return answer

    def sign(self, number: Sum) -> int:
        return -1 if not self.ask(number) else 0 if self.ask(combined(number, -1)) else 1

    def pin(self, number: Sum, text: str) -> None:
        """Ask about a sum until only one value is left, so that the mechanism may do anything with it."""
        step = step_of(number)
        low, high = -LARGEST_PINNED, LARGEST_PINNED

        def reaches(steps: int) -> bool:
            return self.ask(combined(number, 1, [(ONE, -steps * step)]))

        if step and (not self.may_pin or reaches(high) or not reaches(low)):
            self.pinned_in_vain |= self.may_pin and not self.gap
            self.give_up(text)
        while step and low + 1 < high:
            middle = (low + high) // 2
            low, high = (middle, high) if reaches(middle) else (low, middle)

    def stay_below(self, limit: float, *sums: Sum) -> None:
        """What follows is right only while n, and t and u if they are in these sums, are within a limit."""
        if not limit >= LOWEST_LIMIT:
            self.give_up("computes with floats or numpy's integers, which may round or wrap here")
        elif limit < self.limit:
            self.limit = limit
        self.limited.add("n")
        for each in (*sums, self.under_floors):
            if _T in each or _U in each:
                self.limited.update(atom.kind for atom in (_T, _U) if atom in each)

    def give_up(self, text: str) -> None:
        """Nothing is claimed of the cases that meet the conditions so far. That is always sound."""
        if (trace := Trace.current) and not trace.gap:  # This trace may be an earlier call's.
            trace.gap = Gap(place_of(sys._getframe()), text)
            raise Cut


def step_of(number: Sum) -> int:
    """The values of a sum differ by multiples of this. It is 0 for a constant."""
    return math.gcd(*(factor for atom, factor in number.items() if atom != ONE))


def place_of(frame: FrameType) -> tuple[str, int]:
    """The innermost line of the user's in the running call, or else the outermost line of a library."""
    place = "", 0
    while frame.f_back and frame.f_code.co_name != "answer":
        if not is_ours(file := frame.f_code.co_filename):
            place = file, frame.f_lineno
            if not is_library(file):
                break
        frame = frame.f_back
    return place
