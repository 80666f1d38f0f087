"""Operators of containers in plain Python, which the prover interprets as it does a mechanism."""

import collections
from collections.abc import Iterable
from typing import Any

PRELUDE = True


def is_among(item: object, values: Iterable[object]) -> bool:
    return any(item in (value,) for value in values)


def is_subset(members: Iterable[object], others: set[object]) -> bool:
    return all(member in others for member in members)


def has_same_items(table: dict[object, object], other: dict[object, object]) -> bool:
    return len(table) == len(other) and all(key in other and other[key] in (table[key],) for key in table)


def replace_items(table: dict[object, object], source: dict[object, object]) -> None:
    table.clear()
    for key, value in list(source.items()):
        table[key] = value


def combined_counters(one: Any, other: Any, sign: int, in_place: bool = False) -> dict[object, int]:
    made: Any = collections.Counter()
    for key in [*one, *(key for key in other if key not in one)]:
        amount = one[key] + sign * other[key]
        if (key not in other) if in_place else (sign > 0 and key not in one):
            amount = (one if in_place else other)[key]  # CPython adds nothing to it, so True stays True.
        if amount > 0:
            made[key] = amount
    return made
