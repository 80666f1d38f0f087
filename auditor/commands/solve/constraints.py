"""What a user may demand of the menu besides stability, and its plain meaning."""

from dataclasses import dataclass, replace
from typing import Literal

from auditor.model.menus import NOTHING, Menu
from auditor.model.profile import Profile


@dataclass(frozen=True)
class Constraint:
    """One option for one good. `max-goods` has no good, and only it and `minimum` have a value."""

    option: Literal["require", "exclude", "minimum", "max-goods"]
    good: int = 0
    value: int = 0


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
