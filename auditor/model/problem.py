"""`Problem`: all that a mechanism may ask, answered from the plain definitions."""

from collections.abc import Iterable, Iterator

from auditor.model.errors import whole_number
from auditor.model.menus import NOTHING, Menu, Ranking, as_good, as_ranking
from auditor.model.profile import Case, Profile, Reports


class Problem:
    """A menu selection problem: a profile over the goods 1..g, and the thresholds t and u.

    `Problem([(1, 2), (2, 1)], g=2, t=1, u=1)` takes one ranking per agent, and
    `Problem({(1, 2): 10**6}, g=2, t=1, u=1)` takes counts.
    """

    # The engines subclass this class. Only `rankings` may depend on the order of the agents:
    # every proof of anonymity rests on that.
    __slots__ = ("__weakref__", "_counts", "_demands", "_goods", "_n", "_profile", "_t", "_u")

    def __init__(self, rankings: Reports, *, g: int, t: int, u: int) -> None:
        g = whole_number("g", g)
        self._start(Case(g, whole_number("t", t), whole_number("u", u), Profile.of(rankings).validated(g)))

    def _start(self, case: Case) -> None:
        self._goods = tuple(range(1, case.g + 1))
        self._profile = case.profile
        self._counts = case.profile.counts()
        self._n, self._t, self._u = case.profile.n, case.t, case.u
        self._demands: dict[Menu, list[int]] = {}

    @property
    def goods(self) -> tuple[int, ...]:
        """The tuple (1, ..., g)."""
        return self._goods

    @property
    def n(self) -> int:
        """The number of agents."""
        return self._n

    @property
    def t(self) -> int:
        """The fewest users that an offered good may have."""
        return self._t

    @property
    def u(self) -> int:
        """The smallest lobby that may not be ignored."""
        return self._u

    @property
    def rankings(self) -> tuple[Ranking, ...]:
        """The reports in agent order: the only way to tell agents apart."""
        return self._profile.rankings()

    def demand(self, j: int, menu: Iterable[int] = ()) -> int:
        """Agents who rank j, and above every other good of `menu`: its users if offered, else its lobby."""
        return self._demands_at(self._menu(menu))[self._good(j)]

    def first_choices(self, j: int) -> int:
        """Agents whose favourite good is j."""
        return self.demand(j, self.goods)

    def count(self, ranking: Iterable[int]) -> int:
        """Agents who report exactly this ranking."""
        return self._counts.get(self._ranking(ranking), 0)

    def is_feasible(self, menu: Iterable[int]) -> bool:
        """Whether each offered good has at least t users."""
        offered = self._menu(menu)
        demands = self._demands_at(offered)
        return all(demands[j] >= self.t for j in offered)

    def is_uncontestable(self, menu: Iterable[int]) -> bool:
        """Whether no other good has a lobby of u."""
        offered = self._menu(menu)
        demands = self._demands_at(offered)
        return all(demands[j] < self.u for j in self.goods if j not in offered)

    def is_stable(self, menu: Iterable[int]) -> bool:
        """Whether the menu is feasible and uncontestable."""
        offered = self._menu(menu)
        return self.is_feasible(offered) and self.is_uncontestable(offered)

    def stable_menus(self) -> Iterator[Menu]:
        """Every stable menu: by size, then in lexicographic order."""
        # Subsets of a feasible menu are feasible, so each size grows out of the one before.
        level = [NOTHING]
        while level:
            yield from (menu for menu in level if self.is_uncontestable(menu))
            larger = (menu | {j} for menu in level for j in self.goods[max(menu, default=0) :])
            level = [menu for menu in larger if self.is_feasible(menu)]

    def _good(self, j: object) -> int:
        # A question may name a good by anything equal to it, as a lookup in a set or a dict would.
        if type(j) is not int and j in self.goods:
            return self.goods.index(j) + 1
        return as_good(j, len(self.goods))

    def _menu(self, menu: Iterable[object]) -> Menu:
        return frozenset(map(self._good, menu))

    def _ranking(self, ranking: Iterable[object]) -> Ranking:
        return as_ranking(map(self._good, ranking), len(self.goods))

    def _demands_at(self, menu: Menu) -> list[int]:
        """The demand for every good against one menu, indexed by good."""
        if menu not in self._demands:
            demands = [0] * (len(self._goods) + 1)
            for ranking, count in self._counts.items():
                for good in ranking:
                    demands[good] += count
                    if good in menu:
                        break
            self._demands[menu] = demands
        return self._demands[menu]

    def __repr__(self) -> str:
        return f"<Problem g={len(self.goods)} n={self.n} t={self.t} u={self.u}>"


def problem_of(case: Case) -> Problem:
    """The problem of a case that is known to be valid."""
    problem = Problem.__new__(Problem)
    problem._start(case)
    return problem
