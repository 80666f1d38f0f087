"""A generator that makes rare draws often, for the calls on which CPython checks a translation.

A translation lets a seeded draw be anything within its range. So it must also allow a call whose draws are
rigged, and such a call reaches the lines that an honest generator would reach for one seed in thousands.
"""

import math
import random
from collections.abc import Iterable
from types import BuiltinMethodType, MethodType
from typing import Any

_DRAWS = ("choice", "randint", "random", "randrange", "shuffle")


class Rigged(random.Random):
    """It favours the ends of each range, and the numbers beside the mechanism's constants."""

    def __init__(self, constants: Iterable[object]) -> None:
        super().__init__()
        self._chance, numbers = random.Random(0), [*constants]
        self._whole = sorted({x + step for x in numbers if type(x) is int for step in (-1, 0, 1)})
        shares = (math.nextafter(x, to) for x in numbers if type(x) is float for to in (0, x, 1))
        self._shares = sorted({x for x in shares if 0 < x < 1})

    def in_place_of(self, value: Any) -> Any:
        """Our own method for a generator's. Any other value stays."""
        is_method = type(value) in (MethodType, BuiltinMethodType)
        draws = is_method and isinstance(value.__self__, random.Random) and value.__name__ in _DRAWS
        return getattr(self, value.__name__) if draws else value

    def _randbelow(self, end: int) -> int:
        chance = self._chance
        near = [x for x in self._whole if 0 <= x < end]
        return chance.choice([0, end - 1, chance.randrange(end), *chance.choices(near or [0], k=3)])

    def random(self) -> float:
        chance = self._chance
        return chance.choice(
            [0.0, math.nextafter(1, 0), chance.random(), *chance.choices(self._shares or [0.5])]
        )
