"""Preference domains: the rankings that agents may hold and report.

A domain goes by its name, which is plain text and says nothing of g. `ranking_set` gives the rankings
that it stands for. Code that takes a shortcut asks that set whether the shortcut's premise holds, and
never compares names: `top-5` over three goods is the same set as `truncated`.
"""

import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from pathlib import Path
from random import Random
from typing import Any

from auditor.model.errors import InputError, unknown_name

Ranking = tuple[int, ...]
Preferences = str
"""complete, truncated, top-K, single-peaked, or a `Listed`."""

_NAMES = ("complete", "truncated", "single-peaked")
_TOP = re.compile(r"top-(-?[0-9]{1,9})")


@dataclass(frozen=True)
class RankingSet(ABC):
    """The rankings of a domain over the goods 1..g."""

    g: int

    @abstractmethod
    def __iter__(self) -> Iterator[Ranking]:
        """The longest first, then in lexicographic order. Stored tables and checkpoints rely on that."""

    @abstractmethod
    def __contains__(self, ranking: Ranking) -> bool:
        """Whether this list of distinct goods is allowed."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of rankings, which may be too large for `len`."""

    @abstractmethod
    def sample(self, chance: Random) -> Ranking:
        """A ranking for a search. Each can come up, but they need not be equally likely."""

    @property
    def shortest(self) -> int:
        return self.g

    @property
    def longest(self) -> int:
        return self.g

    @property
    def complete(self) -> bool:
        """Whether every agent ranks every good."""
        return self.shortest == self.g

    @property
    def unrestricted(self) -> bool:
        """Whether it has every complete ranking, and so every profile of the theory of voting."""
        return ByLength(self.g, self.g, self.g) <= self

    @property
    def neutral(self) -> bool:
        """Whether no renaming of the goods leads out of it. A swap and a rotation generate them all."""
        goods = tuple(range(1, self.g + 1))
        return all(map(self.is_closed_under, [(*goods[1::-1], *goods[2:]), (*goods[1:], 1)]))

    def is_closed_under(self, renaming: Sequence[int]) -> bool:
        """Whether each ranking stays inside when each good j becomes `renaming[j - 1]`."""
        return all(tuple(renaming[j - 1] for j in ranking) in self for ranking in self)

    def __le__(self, other: "RankingSet") -> bool:
        return self == other or (self.size <= other.size and all(ranking in other for ranking in self))


class Stepwise(RankingSet):
    """A set in which what may come next depends on which goods are ranked so far, and not on their order.

    Then the top of one ranking may be joined to the rest of another. That is the premise of describing
    a profile by flows, which forget who went which way.
    """

    @abstractmethod
    def may_follow(self, top: Collection[int], good: int) -> bool:
        """Whether some ranking starts with these goods, in any order, and goes on with this other one."""


@dataclass(frozen=True)
class ByLength(Stepwise):
    """Every list of `fewest` to `most` goods, where `fewest` is 0 or g."""

    fewest: int
    most: int

    def __iter__(self) -> Iterator[Ranking]:
        for length in range(self.most, self.fewest - 1, -1):
            yield from permutations(range(1, self.g + 1), length)

    def __contains__(self, ranking: Ranking) -> bool:
        return self.fewest <= len(ranking) <= self.most

    @property
    def size(self) -> int:
        return sum(math.perm(self.g, length) for length in range(self.fewest, self.most + 1))

    @property
    def shortest(self) -> int:
        return self.fewest

    @property
    def longest(self) -> int:
        return self.most

    def sample(self, chance: Random) -> Ranking:
        length = self.g if self.complete else chance.randint(self.fewest, self.most)
        return tuple(chance.sample(range(1, self.g + 1), length))

    def is_closed_under(self, renaming: Sequence[int]) -> bool:
        return True

    def may_follow(self, top: Collection[int], good: int) -> bool:
        return len(top) < self.most

    def __le__(self, other: RankingSet) -> bool:
        if isinstance(other, ByLength):
            return other.fewest <= self.fewest and self.most <= other.most
        return super().__le__(other)


class SinglePeaked(Stepwise):
    """The complete rankings whose first k goods are neighbours along 1, 2, ..., g, for every k."""

    def __iter__(self) -> Iterator[Ranking]:
        waiting: list[Ranking] = [()]
        while waiting:
            top = waiting.pop()
            if len(top) == self.g:
                yield top
            ahead = (max(top) + 1, min(top) - 1) if top else range(self.g, 0, -1)
            waiting += [(*top, j) for j in ahead if 1 <= j <= self.g]

    def __contains__(self, ranking: Ranking) -> bool:
        place = {good: index for index, good in enumerate(ranking)}
        valleys = (place[j - 1] < place[j] > place[j + 1] for j in range(2, self.g))
        return len(ranking) == self.g and not any(valleys)

    @property
    def size(self) -> int:
        return 1 << (self.g - 1)

    def sample(self, chance: Random) -> Ranking:
        peak = chance.randint(1, self.g)
        sides = [iter(range(peak - 1, 0, -1))] * (peak - 1) + [iter(range(peak + 1, self.g + 1))] * (
            self.g - peak
        )
        chance.shuffle(sides)
        return (peak, *map(next, sides))

    def is_closed_under(self, renaming: Sequence[int]) -> bool:
        return list(renaming) in (sorted(renaming), sorted(renaming, reverse=True))

    def may_follow(self, top: Collection[int], good: int) -> bool:
        return not top or (max(top) - min(top) < len(top) and good in (min(top) - 1, max(top) + 1))

    def __le__(self, other: RankingSet) -> bool:
        return other.most == self.g if isinstance(other, ByLength) else super().__le__(other)


@dataclass(frozen=True)
class Members(RankingSet):
    """Any rankings at all."""

    members: frozenset[Ranking]

    @cached_property
    def _in_order(self) -> list[Ranking]:
        return sorted(self.members, key=lambda ranking: (-len(ranking), ranking))

    def __iter__(self) -> Iterator[Ranking]:
        return iter(self._in_order)

    def __contains__(self, ranking: Ranking) -> bool:
        return ranking in self.members

    @property
    def size(self) -> int:
        return len(self.members)

    @property
    def shortest(self) -> int:
        return len(self._in_order[-1])

    @property
    def longest(self) -> int:
        return len(self._in_order[0])

    def sample(self, chance: Random) -> Ranking:
        return chance.choice(self._in_order)


class Listed(str):
    """A domain that lists its rankings. As text it is the name of their source, which it no longer needs."""

    rankings: Members
    names: tuple[str, ...]
    """What the source calls the goods, if it does not just number them."""
    notices: tuple[str, ...]
    """What the reader of the source changed, assumed or left out."""

    @classmethod
    def of(
        cls,
        source: str,
        g: int,
        rankings: Iterable[Ranking],
        names: Sequence[str] = (),
        notices: Sequence[str] = (),
    ) -> "Listed":
        listed = cls(f"./{source}" if source in _NAMES or _TOP.fullmatch(source) else source)
        listed.rankings = Members(g, frozenset(rankings))
        listed.names = () if all(name == str(j) for j, name in enumerate(names, 1)) else tuple(names)
        listed.notices = tuple(notices)
        if not listed.rankings.size:
            raise InputError(f"the preference domain is empty: {source} has no rankings")
        return listed

    # Scopes are keys of caches, and a file may change while its name stays.
    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) is True and getattr(other, "rankings", self.rankings) == self.rankings

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def as_preferences(name: str) -> Preferences:
    """A domain's name, once it is known to be one."""
    if isinstance(name, Listed) or name in _NAMES:
        return name
    if not (top := _TOP.fullmatch(str(name))):
        if str(name).lower().startswith("top"):
            raise InputError(f"unknown preferences {name!r}. Write top-K with a number for K, as in top-2")
        raise unknown_name("preferences", str(name), (*_NAMES, "top-K"))
    if int(top[1]) < 1:
        raise InputError(f"{name} lets nobody rank a good: in top-K, K must be at least 1")
    return f"top-{int(top[1])}"


def name_or_file(value: Any, folder: Path | None = None) -> Preferences | Path:
    """A domain's name, or else the ballots file that is meant. It is looked for in `folder` first."""
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and not (isinstance(value, Listed) or value in _NAMES or _TOP.fullmatch(value))
    ):
        path = Path(value)
        if folder and os.path.isfile(folder / path):
            return folder / path
        if value and (os.path.exists(path) or path.suffix or len(path.parts) > 1):
            return path
    return as_preferences(value)


def ranking_set(g: int, preferences: Preferences) -> RankingSet:
    if isinstance(preferences, Listed):
        if preferences.rankings.g != g:
            raise InputError(
                f"the rankings of {preferences} are over g = {preferences.rankings.g} goods, not {g}"
            )
        return preferences.rankings
    if preferences == "single-peaked":
        return SinglePeaked(g)
    if preferences == "complete":
        return ByLength(g, g, g)
    return ByLength(g, 0, g if preferences == "truncated" else min(g, int(preferences.removeprefix("top-"))))


def all_rankings(g: int, preferences: Preferences) -> Iterator[Ranking]:
    """Every report an agent can make: the longest first, then in lexicographic order."""
    return iter(ranking_set(g, preferences))


def count_rankings(g: int, preferences: Preferences) -> int:
    return ranking_set(g, preferences).size
