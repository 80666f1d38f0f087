"""Linear inequalities between demands, which hold for every profile of a domain."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from auditor.model.menus import NOTHING, Menu, all_menus
from auditor.model.notation import menu_text
from auditor.model.preferences import RankingSet, Stepwise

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

    def holds_for(self, rankings: RankingSet) -> bool:
        """Whether it holds for each ranking alone, and so for every profile of them. This is exact.

        In a `Stepwise` domain, of all the ways to rank a set of goods first only the worst is kept.
        """
        terms = [*self.lobbies, *((-weight, j, menu) for weight, j, menu in self.users)]

        def gain(above: Menu, good: int) -> int:
            return sum(weight for weight, j, menu in terms if j == good and menu.isdisjoint(above))

        if not isinstance(rankings, Stepwise):
            return all(
                sum(gain(frozenset(each[:i]), j) for i, j in enumerate(each)) <= 0 for each in rankings
            )
        worst = {NOTHING: 0}
        for top in all_menus(rankings.g):
            ways = ((top - {j}, j) for j in top if top - {j} in worst)
            if sums := [worst[way[0]] + gain(*way) for way in ways if rankings.may_follow(*way)]:
                worst[top] = max(sums)
        return all(excess <= 0 for top, excess in worst.items() if len(top) >= rankings.shortest)

    def __str__(self) -> str:
        return f"{_sum_text(self.lobbies)} ≤ {_sum_text(self.users)}"


def wider_menus(g: int) -> Iterator[Inequality]:
    """Whoever prefers a good of a set A to all of a menu O, prefers a good of any wider set to all of O.

    There is one for each three sizes, in which A has one or two goods and the wider set has three or more.
    """

    def users(size: int, menu: Menu) -> tuple[Term, ...]:
        goods = frozenset(range(1, size + 1))
        return tuple((1, j, menu | goods - {j}) for j in sorted(goods))

    for narrow, wide in product((1, 2), range(3, g + 1)):
        for others in range(g - wide + 1):
            menu = frozenset(range(wide + 1, wide + others + 1))
            yield Inequality(users(narrow, menu), users(wide, menu))


def demand_text(j: int, menu: Menu) -> str:
    """It has no spaces, so that a long sum breaks only between its terms."""
    return f"d({j},{menu_text(menu).replace(' ', '')})"


def _sum_text(terms: tuple[Term, ...]) -> str:
    return " + ".join(f"{weight}·" * (weight > 1) + demand_text(j, menu) for weight, j, menu in terms) or "0"
