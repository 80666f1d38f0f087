"""Goods, rankings and menus, and what an agent gets from a menu."""

import math
import operator
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, permutations
from typing import Any, Literal, get_args

from auditor.model.errors import InputError, unknown_name

Ranking = tuple[int, ...]
Menu = frozenset[int]
Preferences = Literal["complete", "truncated"]

NOTHING: Menu = frozenset()


def as_preferences(name: str) -> Preferences:
    known: tuple[Preferences, ...] = get_args(Preferences)
    for preferences in known:
        if name == preferences:
            return preferences
    raise unknown_name("preferences", str(name), known)


def as_good(value: Any, g: int) -> int:
    """`value` as a good of 1..g. True and 1.0 equal 1 in Python, but they are not goods."""
    if type(value) is int and 1 <= value <= g:
        return value
    if not isinstance(value, bool) and hasattr(type(value), "__index__") and 1 <= operator.index(value) <= g:
        return int(operator.index(value))
    raise InputError(f"{value!r} is not a good: the goods are the integers 1..{g}")


def as_menu(goods: Iterable[Any], g: int) -> Menu:
    return frozenset([as_good(good, g) for good in goods])


def as_ranking(goods: Iterable[Any], g: int) -> Ranking:
    ranking = tuple([as_good(good, g) for good in goods])
    if len(set(ranking)) < len(ranking):
        raise InputError(f"the ranking {ranking} names a good twice")
    return ranking


def all_menus(g: int) -> Iterator[Menu]:
    """Every menu: by size, then in lexicographic order."""
    for size in range(g + 1):
        yield from map(frozenset, combinations(range(1, g + 1), size))


def all_rankings(g: int, preferences: Preferences) -> Iterator[Ranking]:
    """Every report an agent can make: the longest first, then in lexicographic order."""
    for length in _lengths(g, preferences):
        yield from permutations(range(1, g + 1), length)


def count_rankings(g: int, preferences: Preferences) -> int:
    return sum(math.perm(g, length) for length in _lengths(g, preferences))


def _lengths(g: int, preferences: Preferences) -> Iterable[int]:
    return (g,) if preferences == "complete" else range(g, -1, -1)


def favourite(ranking: Ranking, menu: Collection[int]) -> int | None:
    """The good that an agent uses, or None if they rank nothing on the menu."""
    return next((good for good in ranking if good in menu), None)


def prefers(ranking: Ranking, menu: Collection[int], other: Collection[int]) -> bool:
    """Whether an agent with this true ranking is strictly better off with `menu` than with `other`."""
    for good in ranking:
        if good in other:
            return False
        if good in menu:
            return True
    return False


def to_mask(menu: Iterable[int]) -> int:
    """A menu as a bit mask: good j is bit j - 1."""
    mask = 0
    for good in menu:
        mask |= 1 << (good - 1)
    return mask


def from_mask(mask: int) -> Menu:
    return frozenset(bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1)
