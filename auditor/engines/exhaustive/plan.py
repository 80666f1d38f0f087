"""How large an enumeration is, and how it splits into cells and shards."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from auditor.engines.exhaustive.shard import Shard
from auditor.engines.exhaustive.spaces import Space, count_profiles
from auditor.scopes import first_parameters
from specs.arrays import truth_values
from specs.errors import InputError
from specs.model import count_rankings
from specs.scope import Scope, Span

MAX_PROFILES = 10**10
MAX_TABLE = 2 * 10**9
"""The profiles of one cell, whose menus are all in memory at once."""
MAX_GOODS = 9
MAX_GRID = 10**6
SMALLEST_SHARD = 4096
CELL_COST = 1000
"""Setting up a cell takes about as long as this many profiles."""


def with_grid(scope: Scope) -> Scope:
    """Close an open t or u at one more than the most agents, beyond which no count can reach it."""
    _, t, u = first_parameters(scope)
    top = (scope.n.high or scope.n.low) + 1

    def close(span: Span, first: int) -> Span:
        if span.bounded:
            return span
        return Span(span.low, top) if first <= top else Span(first, first + 1)

    return replace(scope, t=close(scope.t, t), u=close(scope.u, u))


def thresholds(scope: Scope, n: int) -> list[tuple[int, int]]:
    """The pairs (t, u) of a finite scope for n agents."""
    return _thresholds(scope, n if _varies_with_n(scope) else scope.n.low)


def _varies_with_n(scope: Scope) -> bool:
    return scope.region is not None and "n" in scope.region.variables


@lru_cache(maxsize=8)
def _thresholds(scope: Scope, n: int) -> list[tuple[int, int]]:
    t, u = (
        axis.ravel()
        for axis in np.meshgrid(*(np.array(list(s), object) for s in (scope.t, scope.u)), indexing="ij")
    )
    if scope.region is not None:
        values = {"g": scope.g, "n": n, "t": t, "u": u}
        inside = truth_values(scope.region.formula, lambda what: values[what.kind], len(t))
        t, u = t[inside], u[inside]
    return list(zip(t.tolist(), u.tolist(), strict=True))


def size(scope: Scope, *, ordered: bool = False, cell_cost: int = 0) -> int | None:
    """The number of profiles in a finite scope, or None if it is too large even to count at once."""
    if not scope.finite or scope.g > 100:
        return None
    m, low, high = count_rankings(scope.g, scope.preferences), scope.n.low, scope.n.high or 0
    grid, levels = math.prod((s.high or 0) - s.low + 1 for s in (scope.t, scope.u)), high - low + 1
    if grid > MAX_GRID or (high if ordered else min(high, m)) > 2000:
        return None
    if not ordered and not _varies_with_n(scope):
        profiles = count_profiles(m + 1, high, ordered=False) - count_profiles(m + 1, low - 1, ordered=False)
        return len(thresholds(scope, low)) * (profiles + cell_cost * levels)
    if _varies_with_n(scope) and (grid + 100) * levels > MAX_GRID:
        return None
    return sum(
        len(thresholds(scope, n)) * (count_profiles(m, n, ordered=ordered) + cell_cost) for n in scope.n
    )


def fits(scope: Scope, limit: int = MAX_PROFILES, *, ordered: bool = False) -> bool:
    """Whether enumerating the scope is no more work than `limit` profiles."""
    work = size(scope, ordered=ordered, cell_cost=CELL_COST) if scope.g <= MAX_GOODS else None
    if work is None or work > limit:
        return False
    m = count_rankings(scope.g, scope.preferences)
    return count_profiles(m, scope.n.high or 0, ordered=ordered) <= MAX_TABLE


def largest_part(scope: Scope, limit: int, *, ordered: bool = False) -> Scope | None:
    """The most of a scope, from its smallest n up and on a grid of t and u, that fits the limit."""
    first = first_parameters(scope)[0]

    def part(high: int) -> Scope | None:
        cut = with_grid(replace(scope, n=Span(first, high)))
        return cut if high in scope.n and fits(cut, limit, ordered=ordered) else None

    best, step = part(first), 1
    while best and step:
        larger = part((best.n.high or 0) + step)
        best, step = (larger, 2 * step) if larger else (best, step // 2)
    return best


def too_large(scope: Scope, *, ordered: bool = False) -> str:
    """Why a scope is out of reach, with its count and what to do instead."""
    if not scope.n.bounded:
        count = "every n means infinitely many profiles"
    else:
        total = size(with_grid(scope), ordered=ordered)
        kind = "ordered profiles" if ordered else "profiles"
        if total is None:
            count = f"the scope has too many {kind} or values of t and u even to count"
        else:
            count = (
                f"the scope has {total:,} {kind}"
                if total < 10**18
                else f"the scope has about 10^{math.log10(total):.0f} {kind}"
            )
    limits = (
        f"at most {MAX_GOODS} goods, {MAX_PROFILES:,} profiles in all and {MAX_TABLE:,} for one n, t and u"
    )
    part = largest_part(scope, 10**7, ordered=ordered)
    smaller = (
        f"-n {part.n}, or " if part else "" if scope.t.single and scope.u.single else "one -t and -u, or "
    )
    engine = "--engine random" if ordered else "--engine auto, which tries a proof and then a random search"
    return f"{count}, and enumeration takes {limits}. Try {smaller}{engine}"


def enumerable(scope: Scope) -> Scope:
    """The scope with its grid, or an error at once if enumeration could never finish it."""
    if not scope.n.bounded or not fits(grid := with_grid(scope)):
        raise InputError(too_large(scope))
    return grid


def shards(space: Space, t: int, u: int) -> Iterator[Shard]:
    """The shards of a cell. They depend on nothing else, so any run can use a checkpoint of any other."""
    largest = 1 << min(16, 21 - space.domain.g)
    step = max(SMALLEST_SHARD, min(largest, space.size // 32))
    return (Shard(space, t, u, start, min(space.size, start + step)) for start in range(0, space.size, step))
