"""Linear inequalities between demands, which hold for every profile of a domain."""

from dataclasses import dataclass
from fractions import Fraction

from auditor.model.menus import Menu

Term = tuple[int, int, Menu]
"""A weight w ≥ 1, a good j and a menu O without it. It stands for w · demand(j, O)."""


@dataclass(frozen=True)
class Inequality:
    """The sum of `lobbies` is at most the sum of `users`.

    If each demand on the left is at least u, and each on the right at most t − 1, it follows that
    u/(t − 1) ≤ `ratio`. Above that ratio the inequality therefore rules out that combination.
    """

    lobbies: tuple[Term, ...]
    users: tuple[Term, ...]

    @property
    def ratio(self) -> Fraction:
        return Fraction(sum(term[0] for term in self.users), sum(term[0] for term in self.lobbies))
