"""Strategies for the cases of a scope.

One agent matters only where a demand stands next to t or u, which uniform profiles almost never
do. So a profile is a few large blocs whose sizes sit at the thresholds, and a few single agents.
"""

from hypothesis import reject
from hypothesis import strategies as st

from auditor.model.menus import Ranking
from auditor.model.preferences import ByLength, Members, Preferences, ranking_set
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope, Span
from auditor.symbolic.scopes import first_parameters

OPEN_T = 120
OPEN_BLOC = 500


def rankings(g: int, preferences: Preferences) -> st.SearchStrategy[Ranking]:
    allowed = ranking_set(g, preferences)
    if isinstance(allowed, Members):
        return st.sampled_from(list(allowed))
    if not isinstance(allowed, ByLength):
        return st.randoms(use_true_random=False).map(allowed.sample)
    complete, most = st.permutations(range(1, g + 1)).map(tuple), allowed.longest
    if allowed.complete:
        return complete
    return st.builds(lambda ranking, dropped: ranking[: most - dropped], complete, st.integers(0, most))


@st.composite
def cases(draw: st.DrawFn, scope: Scope) -> Case:
    first_n, first_t, first_u = first_parameters(scope)
    thresholds = _values(Span(first_t if first_t > OPEN_T else scope.t.low, scope.t.high), OPEN_T)
    if scope.n.low > 2 * scope.g:
        # Among many agents a small t is met by every good, so also try a t that only a few goods can reach.
        shares = st.builds(
            lambda n, goods: n // goods + 1, _values(scope.n, OPEN_BLOC), st.integers(1, scope.g)
        )
        thresholds = shares.map(lambda t: scope.t.up_to(t).high or t) | thresholds
    t = draw(thresholds)
    u = _choose_u(draw, scope, first_n, t)
    if u is None:
        t, u = first_t, first_u
    runs = draw(_runs(scope, t, u))
    total = sum(count for _, count in runs)
    aim = total if draw(st.booleans()) else draw(st.sampled_from([total, u, 2 * t - 1, 2 * t, t + u - 1]))
    for n in (aim, draw(_values(scope.n, OPEN_BLOC)), u, u + 1, u - 1, t, 2 * t, first_n):
        if scope.admits(n, t, u):
            return Case(scope.g, t, u, _resized(runs, n, draw(st.booleans())))
    return reject()


def _values(span: Span, reach: int) -> st.SearchStrategy[int]:
    """Values of the span, the first few as often as all the rest."""
    high = span.high or span.low + reach
    return st.integers(span.low, min(high, span.low + 4)) | st.integers(span.low, high)


def _choose_u(draw: st.DrawFn, scope: Scope, n: int, t: int) -> int | None:
    """A value of u that goes with t, most often the least of them."""
    ratios = range(1, 2 * scope.g + 1)
    landmarks = {scope.u.low, scope.u.high or 1, *(r * (t - 1) + d for r in ratios for d in (1, 2))}
    allowed = [u for u in sorted(landmarks) if any(scope.admits(size, t, u) for size in (n, u))]
    if not allowed:
        return None
    u = allowed[0] + draw(
        st.just(0) | st.integers(0, 2) | st.integers(0, max(2 * t, allowed[-1] - allowed[0]))
    )
    return u if any(scope.admits(size, t, u) for size in (n, u)) else allowed[0]


@st.composite
def _runs(draw: st.DrawFn, scope: Scope, t: int, u: int) -> list[tuple[Ranking, int]]:
    landmarks = [1, t - 1, t, u - 1, u, u - t, u - t + 1, t // 2, (t + 1) // 2, u // 2, (u + 1) // 2]
    sizes = (
        st.sampled_from([size for size in landmarks if size > 0])
        | st.integers(1, t)
        | st.integers(1, max(2 * u, scope.n.high or OPEN_BLOC))
    )
    reports = rankings(scope.g, scope.preferences)
    runs = draw(st.lists(st.tuples(reports, sizes), min_size=1, max_size=2 * scope.g + 2))
    if draw(st.booleans()):
        # Rotations of one ranking, each just short of t, make the paper's cycles of lobbies.
        (ranking, size), turns = runs[0], draw(st.integers(1, scope.g))
        top, rest = ranking[:turns], ranking[turns:]
        size = draw(st.sampled_from([max(1, t - 1), size]))
        cycle = [((*top[k:], *top[:k], *rest), size) for k in range(max(1, len(top)))]
        cycle = [run for run in cycle if run[0] in scope.rankings]
        return cycle + runs[1 : 1 + draw(st.just(0) | st.integers(0, 3))]
    return runs


def _resized(runs: list[tuple[Ranking, int]], n: int, in_proportion: bool) -> Profile:
    """The runs with exactly n agents: scaled, or cut short. The last run takes up the slack."""
    total = sum(count for _, count in runs)
    kept, left = [], n
    for ranking, count in runs[:-1]:
        size = min(left, count * n // total if in_proportion else count)
        kept.append((ranking, size))
        left -= size
    return Profile([*kept, (runs[-1][0], left)])
