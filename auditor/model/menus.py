"""Goods, rankings and menus, and what an agent gets from a menu."""

import operator
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import Any

from auditor.model.errors import InputError
from auditor.model.preferences import Ranking as Ranking

Menu = frozenset[int]

NOTHING: Menu = frozenset()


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
