"""What a user may demand of the menu besides stability, and its plain meaning."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Literal

from auditor.model.menus import NOTHING, Menu
from auditor.model.profile import Profile


@dataclass(frozen=True)
class Constraint:
    """One option for one `good`, for several `goods` (`not-both`), or for none (`max-goods`).

    Only `minimum` and `max-goods` have a value.
    """

    option: Literal["require", "exclude", "minimum", "max-goods", "not-both"]
    good: int = 0
    value: int = 0
    goods: Menu = NOTHING


@dataclass(frozen=True)
class Constraints:
    each: tuple[Constraint, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.each)

    @property
    def required(self) -> Menu:
        return frozenset(each.good for each in self.each if each.option == "require")

    @property
    def excluded(self) -> Menu:
        return frozenset(each.good for each in self.each if each.option == "exclude")

    @property
    def minimums(self) -> dict[int, int]:
        """The minimums that apply. A good that is required or excluded has no use for one."""
        settled = self.required | self.excluded
        return {e.good: e.value for e in self.each if e.option == "minimum" and e.good not in settled}

    @property
    def max_goods(self) -> int | None:
        return next((each.value for each in self.each if each.option == "max-goods"), None)

    @property
    def rivals(self) -> list[tuple[int, int]]:
        """The pairs of goods that may not both be offered, each in both orders."""
        return sorted({pair for each in self.each for pair in permutations(each.goods, 2)})

    def shut_out(self, menu: Menu) -> dict[int, int]:
        """The goods that have a rival on the menu, each with its first such rival."""
        return {good: rival for good, rival in reversed(self.rivals) if rival in menu}

    @property
    def contradictory(self) -> bool:
        """Whether the required goods cannot all be offered. If they can, they are stable at a large u."""
        required, most = self.required, self.max_goods
        return (most is not None and len(required) > most) or not required.isdisjoint(self.shut_out(required))

    def changed(self, old: Constraint, value: int | None = None) -> "Constraints":
        """The constraints with another value for one of them, or without it."""
        new = () if value is None else (replace(old, value=value),)
        return Constraints((*(each for each in self.each if each != old), *new))

    def thresholds(self, g: int, t: int, u: int) -> list[tuple[int, int]]:
        """For each good, the users that it needs, and the lobby that it must stay below if it is left out."""
        own = {j: (k, k + u - t) for j, k in self.minimums.items()} | dict.fromkeys(self.required, (0, 0))
        return [own.get(j, (t, u)) for j in range(1, g + 1)]

    def struck(self, profile: Profile) -> Profile:
        """The ballots without the excluded goods."""
        if (excluded := self.excluded) == NOTHING:
            return profile
        return Profile((tuple(j for j in ranking if j not in excluded), n) for ranking, n in profile.runs)
