"""A `Problem` that answers from tables, so that mechanisms run on real ballots in good time."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from auditor.engines.demands import tables
from auditor.engines.demands.flat import Flat, Walker
from auditor.engines.demands.tables import Tables, menus_of
from auditor.model.menus import NOTHING, Menu, to_mask
from auditor.model.problem import Problem
from auditor.model.profile import Case, Profile

_REMEMBERED = 1 << 22


class Demands:
    """Every demand of one profile: from a table for few goods, and else by stepping between menus."""

    def __init__(self, g: int, profile: Profile) -> None:
        self.flat = Flat.of(g, profile.runs)
        self.tables = Tables(self.flat) if g <= tables.MAX_GOODS else None
        self._walker = Walker(self.flat)
        self.at = lru_cache(_REMEMBERED // (g + 20))(self._compute)
        """The demand for each good against a menu, indexed by good. Do not change the list."""
        if self.tables:
            _ = self.tables.demands  # Made now, so that it does not count as a slow call of the mechanism.

    def _compute(self, menu: Menu) -> list[int]:
        if self.tables:
            return [0, *self.tables.demands[:, to_mask(menu)].tolist()]
        return [0, *self._walker.move_to(self.flat.flags(menu)).tolist()]


class FastProblem(Problem):
    __slots__ = ("_last", "_source")

    def __init__(self, case: Case, demands: Demands | None = None) -> None:
        self._start(case)
        self._source = demands or Demands(case.g, case.profile)
        self._last: tuple[object, Menu] = (NOTHING, NOTHING)

    def _menu(self, menu: Iterable[object]) -> Menu:
        # Mechanisms ask about one menu good by good, and checking hundreds of goods each time adds up.
        if menu is not self._last[0]:
            self._last = (menu if type(menu) is frozenset else object(), super()._menu(menu))
        return self._last[1]

    def _demands_at(self, menu: Menu) -> list[int]:
        return self._source.at(menu)

    def stable_menus(self) -> Iterator[Menu]:
        if self._source.tables:
            return menus_of(self._source.tables.stable(self.t, self.u))
        return super().stable_menus()

    def __reduce__(self) -> tuple[type["FastProblem"], tuple[Case]]:
        return FastProblem, (Case(len(self._goods), self._t, self._u, self._profile),)
