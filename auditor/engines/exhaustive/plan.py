"""How large an enumeration is, and how it splits into cells and shards."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from auditor.engines.exhaustive.shard import Shard
from auditor.model.arrays import truth_values
from auditor.model.errors import InputError
from auditor.model.numbering import Space, count_profiles, estimate_profiles
from auditor.model.preferences import count_rankings
from auditor.model.scope import Scope, Span
from auditor.model.spec import Spec, change_of
from auditor.runtime.budget import Budget
from auditor.symbolic.scopes import first_parameters

MAX_PROFILES = 10**10
MAX_TABLE = 2 * 10**9
"""The profiles of one cell, whose menus are all in memory at once."""
MAX_GOODS = 9
MAX_GRID = 10**6
SEARCHED_POINTS = 20_000
"""How many (n, t, u) to test, at least, before giving up on a u for some t of a grid."""
SMALLEST_SHARD = 4096
CELL_COST = 1000
"""Setting up a cell takes about as long as this many profiles."""
LOOK_UPS_IN_A_CALL = 30


def with_grid(scope: Scope) -> Scope:
    """Close an open t or u, so that each end of each span is a value that enumeration will try.

    An open span runs to one more than the most agents, beyond which no count can reach it. Under a
    region that can leave some t without any u, or some n without any t, so the span goes on until
    they have one. Values at the ends that still have none are left out.
    """
    if scope.t.bounded and scope.u.bounded:
        return scope
    _, t, u = first_parameters(scope)
    top = (scope.n.high or scope.n.low) + 1

    def close(span: Span, first: int) -> Span:
        if span.bounded:
            return span
        return Span(span.low, top) if first <= top else Span(first, first + 1)

    grid = replace(scope, t=close(scope.t, t), u=close(scope.u, u))
    if scope.region is None or not scope.n.bounded or _points(grid) > MAX_GRID:
        return grid  # Every pair is a cell, or else the grid is refused as too large.
    return _fitted(grid, open_t=not scope.t.bounded, open_u=not scope.u.bounded)


def _fitted(grid: Scope, *, open_t: bool, open_u: bool) -> Scope:
    """Look for the missing partners in a window that doubles, and cut the grid to what was found."""
    window, most = grid, max(SEARCHED_POINTS, 4 * _points(grid))
    while True:
        inside = _inside(window)
        rows, columns, lacks_t = _length(grid.t), _length(grid.u), False
        if open_t:
            partners = inside.any(axis=2) if open_u else inside.transpose(0, 2, 1)
            rows, lacks_t = max(rows, int(partners.argmax(axis=-1).max()) + 1), not partners.any(-1).all()
        lacks_u = open_u and not inside[:, :rows].any(axis=2).all()
        if open_u:
            columns = max(columns, int(inside[:, :rows].argmax(axis=2).max()) + 1)
        wider = replace(
            window,
            t=_doubled(window.t) if lacks_t else window.t,
            u=_doubled(window.u) if open_u else window.u,
        )
        if not (lacks_t or lacks_u) or _points(wider) > most:
            break
        window = wider
    return _hull(grid, inside[:, :rows, :columns])


def covered_part(scope: Scope, finished: int) -> Scope | None:
    """What a sweep has covered once it has finished every n up to this one.

    Under a region that mentions n, some t and u are first tried at a later n, and are left out.
    """
    if finished < scope.n.low:
        return None
    part = replace(scope, n=scope.n.up_to(finished))
    if not _varies_with_n(scope):
        return part
    inside = _inside(part)
    return _hull(part, inside) if inside.any() else None


def _hull(grid: Scope, inside: NDArray[np.bool_]) -> Scope:
    """The grid with each span cut to the least and the greatest value that `inside` marks."""
    n, t, u = np.nonzero(inside)

    def hull(span: Span, places: NDArray[np.intp]) -> Span:
        return Span(span.low + int(places.min()), span.low + int(places.max()))

    levels = hull(grid.n, n) if _varies_with_n(grid) else grid.n
    return replace(grid, n=levels, t=hull(grid.t, t), u=hull(grid.u, u))


def _length(span: Span) -> int:
    return (span.high or 0) - span.low + 1


def _doubled(span: Span) -> Span:
    return Span(span.low, span.low + 2 * _length(span) - 1)


def _points(scope: Scope) -> int:
    """How many times the region has to be tested in a finite scope."""
    return _length(scope.t) * _length(scope.u) * (_length(scope.n) if _varies_with_n(scope) else 1)


def _inside(scope: Scope) -> NDArray[np.bool_]:
    """Which (n, t, u) of a finite scope lie in its region. One n stands for all if the region ignores n."""
    levels = scope.n if _varies_with_n(scope) else [scope.n.low]
    axes = np.meshgrid(*(np.array(list(span), object) for span in (levels, scope.t, scope.u)), indexing="ij")
    values = {"g": scope.g, **{name: axis.ravel() for name, axis in zip("ntu", axes, strict=True)}}
    if scope.region is None:
        return np.ones(axes[0].shape, np.bool_)
    truth = truth_values(scope.region.formula, lambda what: values[what.kind], axes[0].size)
    return truth.reshape(axes[0].shape)


def thresholds(scope: Scope, n: int) -> list[tuple[int, int]]:
    """The pairs (t, u) of a finite scope for n agents."""
    return _thresholds(scope, n if _varies_with_n(scope) else scope.n.low)


def kind_of(n: int, t: int, u: int) -> tuple[int, int]:
    """No demand exceeds n. So where this is the same, n agents or fewer make the same menus stable."""
    return min(t, n + 1), min(u, n + 1)


def has_every_kind(grid: Scope, scope: Scope, budget: Budget) -> bool:
    """Whether up to its last n, the grid has a cell of every kind that the scope has. Use it in a sandbox."""
    import z3  # It is slow to load, and most enumerations do without it.

    from auditor.symbolic.solver import any_of, in_scope, satisfiable

    t, u = z3.Ints("t u")
    for n in Span(first_parameters(scope)[0], grid.n.high):
        kinds = {kind_of(n, *cell) for cell in thresholds(grid, n) if n in grid.n}
        taken = [z3.And(t > n if a > n else t == a, u > n if b > n else u == b) for a, b in kinds]
        solver = z3.Solver()
        solver.add(*in_scope(scope, z3.IntVal(n), t, u), z3.Not(any_of(taken)))
        if satisfiable(solver, budget):
            return False
    return True


def _varies_with_n(scope: Scope) -> bool:
    return scope.region is not None and "n" in scope.region.variables


@lru_cache(maxsize=8)
def _thresholds(scope: Scope, n: int) -> list[tuple[int, int]]:
    places = np.argwhere(_inside(replace(scope, n=Span(n, n)))[0]).tolist()
    return [(scope.t.low + row, scope.u.low + column) for row, column in places]


def size(scope: Scope, *, ordered: bool = False, cell_cost: int = 0) -> int | None:
    """The number of profiles in a finite scope, or None if it is too large even to count at once."""
    if not scope.finite or scope.g > 100:
        return None
    m, low, high = count_rankings(scope.g, scope.preferences), scope.n.low, scope.n.high or 0
    grid, levels = _length(scope.t) * _length(scope.u), high - low + 1
    if grid > MAX_GRID or (high if ordered else min(high, m)) > 2000:
        return None
    if not ordered and not _varies_with_n(scope):
        # The multisets of at most n agents are those of exactly n, with one more type for "absent".
        profiles = count_profiles(m + 1, high, ordered=False) - count_profiles(m + 1, low - 1, ordered=False)
        return len(thresholds(scope, low)) * (profiles + cell_cost * levels)
    if _varies_with_n(scope) and (grid + 100) * levels > MAX_GRID:
        return None
    return sum(
        len(thresholds(scope, n)) * (count_profiles(m, n, ordered=ordered) + cell_cost) for n in scope.n
    )


def fits(
    scope: Scope, limit: int = MAX_PROFILES, specs: Sequence[Spec] = (), *, ordered: bool = False
) -> bool:
    """Whether enumerating the scope is no more work than `limit` profiles."""
    work = size(scope, ordered=ordered, cell_cost=CELL_COST) if scope.g <= MAX_GOODS else None
    if work is None or work > limit:
        return False
    m = count_rankings(scope.g, scope.preferences)
    most, changes = scope.n.high or 0, set(map(change_of, specs))
    # A relation pairs profiles. One look-up in its truth table costs far less than a call.
    if "report" in changes:
        work += m * m + work * m // LOOK_UPS_IN_A_CALL
    if "merge" in changes:
        # An agent of either part has one of 2m types, and one more type stands for "absent".
        pairs = most * m**most if ordered else estimate_profiles(2 * m + 1, most, ordered=False)
        if pairs > limit * LOOK_UPS_IN_A_CALL:
            return False
        work += len(thresholds(scope, most)) * int(pairs) // LOOK_UPS_IN_A_CALL
    return work <= limit and count_profiles(m, most, ordered=ordered) <= MAX_TABLE


def largest_part(
    scope: Scope, limit: int, specs: Sequence[Spec] = (), *, ordered: bool = False
) -> Scope | None:
    """The most of a scope, from its smallest n up and on a grid of t and u, that fits the limit."""
    first = first_parameters(scope)[0]

    def part(high: int) -> Scope | None:
        cut = with_grid(replace(scope, n=Span(first, high)))
        return cut if high in scope.n and fits(cut, limit, specs, ordered=ordered) else None

    best, high, step = part(first), first, 1
    while best and step:
        if larger := part(high + step):
            best, high, step = larger, high + step, 2 * step
        else:
            step //= 2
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
            number = f"{total:,}" if total < 10**18 else f"about 10^{math.log10(total):.0f}"
            count = f"the scope has {number} {kind}"
    limits = f"{MAX_GOODS} goods, {MAX_PROFILES:,} profiles in all and {MAX_TABLE:,} for one n, t and u"
    part = largest_part(scope, 10**7, ordered=ordered)
    one_cell = scope.t.single and scope.u.single
    smaller = f"-n {part.n}, or " if part else "" if one_cell else "one -t and -u, or "
    engine = "--engine random" if ordered else "--engine auto, which tries a proof and then a random search"
    return f"{count}, and enumeration takes at most {limits}. Try {smaller}{engine}"


def enumerable(scope: Scope, specs: Sequence[Spec] = ()) -> Scope:
    """The scope with its grid, or an error at once if enumeration could never finish it."""
    if not scope.n.bounded or not fits(grid := with_grid(scope)):
        raise InputError(too_large(scope))
    for spec in specs:
        if not fits(grid, specs=[spec]):
            part = largest_part(scope, 10**7, [spec])
            advice = f"-n {part.n}, or " if part else ""
            raise InputError(
                f"{spec.name} compares too many pairs of profiles here. Try {advice}--engine auto"
            )
    return grid


def shards(space: Space, t: int, u: int) -> Iterator[Shard]:
    """The shards of a cell. They depend on nothing else, so any run can use a checkpoint of any other."""
    largest = 1 << min(16, 21 - space.domain.g)
    step = max(SMALLEST_SHARD, min(largest, space.size // 32))
    return (Shard(space, t, u, start, min(space.size, start + step)) for start in range(0, space.size, step))
