"""The simplest linear conditions on t and u that take in some points and leave out others."""

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

Point = tuple[int, int]
"""(t, u)."""

EVERYWHERE = "t >= 1"
MOST_CONDITIONS = 3
PRICE = 0.02
"""In a fit that is not exact, the share of the points that one unit of cost must be worth."""
STEEPEST = 16
MOST_U = 3
"""The largest coefficient of u, and so the largest denominator of a slope."""


@dataclass(frozen=True)
class HalfPlane:
    """The points with `of_t * t + of_u * u >= bound`."""

    of_t: int
    of_u: int
    bound: int

    @property
    def cost(self) -> float:
        """How hard it is to read. A boundary that passes near t = u = 1 is the more natural one."""
        return 3 + abs(self.of_t) + 2 * abs(self.of_u) + min(abs(self.of_t + self.of_u - self.bound), 20) / 4

    def __str__(self) -> str:
        side = 1 if (self.of_u or self.of_t) > 0 else -1
        sign, slope, constant = ">=" if side > 0 else "<=", -side * self.of_t, side * self.bound
        if not self.of_u:
            return "t == 1" if (sign, constant) == ("<=", 1) else f"t {sign} {constant}"
        left = _times(abs(self.of_u), "u")
        if slope <= 0:
            return f"{_times(-slope, 't') + ' + ' if slope else ''}{left} {sign} {constant}"
        offset = f" {'+' if constant > 0 else '-'} {abs(constant)}" if constant else ""
        return f"{left} {sign} {_times(slope, 't')}{offset}"


def _times(factor: int, name: str) -> str:
    return name if factor == 1 else f"{factor}*{name}"


def fit(inside: Iterable[Point], outside: Iterable[Point], *, snug: bool = False) -> str | None:
    """A region with none of `outside`, and as much of `inside` as a few linear conditions can hold.

    Each boundary lies as far out as `outside` allows, or with `snug` as far in as `inside` allows.
    """
    good, bad = sorted(set(inside)), sorted(set(outside))
    if not good or not bad:
        return EVERYWHERE if good else None
    # A set of points is a bit mask, in which the good points have the low bits.
    points, wanted = good + bad, (1 << len(good)) - 1
    unwanted = (1 << len(points)) - 1 - wanted
    planes: dict[int, HalfPlane] = {}
    for plane in sorted(_half_planes(good, bad, snug), key=lambda each: each.cost):
        inner = (plane.of_t * t + plane.of_u * u >= plane.bound for t, u in points)
        planes.setdefault(sum(bit << place for place, bit in enumerate(inner)), plane)
    alternatives, left = [], wanted
    while left and (found := _best_conjunction(planes, left, unwanted)):
        alternatives.append([planes[mask] for mask in found])
        left &= ~reduce(operator.and_, found)
    if left or sum(map(len, alternatives)) > MOST_CONDITIONS:
        # The boundary is not made of a few lines, so following its steps would only fit the noise.
        found = _best_conjunction(planes, wanted, unwanted, price=PRICE * len(good))
        alternatives = [[planes[mask] for mask in found]]
    texts = [" and ".join(map(str, conditions)) for conditions in alternatives]
    return " or ".join(f"({text})" if len(texts) > 1 and "and" in text else text for text in texts) or None


def _half_planes(good: Sequence[Point], bad: Sequence[Point], snug: bool) -> Iterator[HalfPlane]:
    steepest = min(STEEPEST, max(u for _, u in (*good, *bad)))
    for of_u in range(MOST_U, -MOST_U - 1, -1):
        reach = max(1, steepest * abs(of_u))
        for of_t in range(-reach, reach + 1):
            # A boundary that falls as t grows cuts off a corner, which one slope does well enough.
            if math.gcd(of_t, of_u) != 1 or of_t * of_u > 1:
                continue
            levels = sorted({of_t * t + of_u * u for t, u in good})
            for bound in sorted({of_t * t + of_u * u + 1 for t, u in bad}):
                if bound <= levels[-1]:
                    yield HalfPlane(of_t, of_u, next(x for x in levels if x >= bound) if snug else bound)


def _best_conjunction(
    planes: dict[int, HalfPlane], wanted: int, unwanted: int, price: float = 1e-6
) -> tuple[int, ...]:
    """Half-planes that share no unwanted point, and the most wanted ones after paying for their cost."""
    useful = [mask for mask in planes if mask & wanted]
    # A third condition only bounds t or u, which keeps the search quick.
    bounds = [m for m in useful if m & wanted == wanted and 0 in (planes[m].of_t, planes[m].of_u)]

    def candidates() -> Iterator[tuple[int, tuple[int, ...]]]:
        yield from ((mask, (mask,)) for mask in useful if not mask & unwanted)
        for one, two in combinations([mask for mask in useful if mask & unwanted], 2):
            if not (both := one & two) & unwanted:
                yield both, (one, two)
            elif both & wanted == wanted:
                yield from ((both, (one, two, third)) for third in bounds if not both & third & unwanted)

    best, score = tuple[int, ...](), -math.inf
    for shared, masks in candidates():
        if len(masks) > 1 and len(best) == 1 and best[0] & wanted == wanted:
            break
        if (count := (shared & wanted).bit_count()) > max(0, score):
            rival = count - price * sum(planes[mask].cost for mask in masks)
            if rival > score:
                best, score = masks, rival
    return best
