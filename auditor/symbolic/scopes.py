"""From a user's options to the scope of an audit."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from auditor.ballots.preferences import read_preferences
from auditor.model.errors import InputError, whole_number
from auditor.model.mechanism import Mechanism
from auditor.model.notation import preferences_text, scope_text
from auditor.model.preferences import Listed, Preferences, ranking_set
from auditor.model.region import EXISTENCE, Region, default_region
from auditor.model.scope import Scope, Span, SpanLike
from auditor.model.shrinking import least
from auditor.model.spec import Spec, SymmetrySpec
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.sandbox import isolated

DEFAULT_GOODS = 3
MAX_GOODS = 64
REGION_SECONDS = 10
"""How long z3 may look for a point of a scope when the caller sets no time limit."""

_first_points: dict[Scope, tuple[int, int, int]] = {}
"""What z3 has found, so that the engines do not ask again after `open_scope`."""


def open_scope(
    g: int,
    *,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: Any = "complete",
    usual_region: Region | None = None,
    timeout: float | None = None,
) -> Scope:
    """A scope that is not empty. Without `region` the usual one applies, unless t and u are both given."""
    g = whole_number("g", g)
    if g > MAX_GOODS:
        raise InputError(f"g must be at most {MAX_GOODS} in an audit over many profiles, got {g}")
    if usual_region is None or usual_region.text == EXISTENCE:
        usual_region = default_region(g)
    condition = None if t is not None and u is not None else usual_region
    if region is not None:
        condition = Region.parse(region)
    domain = read_preferences(preferences)
    scope = Scope(g, Span.of("n", n), Span.of("t", t), Span.of("u", u), condition, domain)
    first_parameters(scope, timeout)
    return scope


def audit_scope(
    mechanisms: Sequence[Mechanism],
    *,
    g: int | None,
    n: SpanLike,
    t: SpanLike,
    u: SpanLike,
    region: str | None,
    preferences: Any,
    timeout: float | None = None,
) -> Scope:
    """What the options leave open comes from the declarations that the mechanisms share, or the defaults."""
    if cell := next((each.cell for each in mechanisms if each.cell), None):
        n, t, u = (own if given is None else given for given, own in ((n, cell.n), (t, cell.t), (u, cell.u)))
    regions = {each.region for each in mechanisms}
    domain = (
        (declared_preferences(mechanisms) or "complete")
        if preferences is None
        else read_preferences(preferences)
    )
    if g is None and isinstance(domain, Listed):
        g = domain.rankings.g
    scope = open_scope(
        g if g is not None else cell.g if cell else min(map(_default_goods, mechanisms)),
        n=n,
        t=t,
        u=u,
        region=region,
        preferences=domain,
        usual_region=regions.pop() if len(regions) == 1 else None,
        timeout=timeout,
    )
    for mechanism in mechanisms:
        check_within_cell(mechanism, scope)
    return scope


def declared_preferences(mechanisms: Sequence[Mechanism]) -> Preferences | None:
    """The domain of a saved table among the mechanisms, or else the one that they all declare."""
    tables = [each for each in mechanisms if each.cell]
    declared = {each.preferences for each in tables[:1] or mechanisms}
    return read_preferences(declared.pop()) if len(declared) == 1 and None not in declared else None


def check_specs(scope: Scope, specs: Iterable[Spec]) -> None:
    """Refuse a spec that makes no sense on the scope's domain."""
    for spec in specs:
        if isinstance(spec, SymmetrySpec) and spec.renames == "goods" and not scope.rankings.neutral:
            raise InputError(
                f"{spec.name} makes no sense on {preferences_text(scope.preferences)}, because renaming "
                "the goods leads to rankings outside that domain"
            )


def domain_notices(scope: Scope) -> list[str]:
    """What a reader should know about the file that the domain came from."""
    if not isinstance(domain := scope.preferences, Listed):
        return []
    goods = ", ".join(f"{j} = {name}" for j, name in enumerate(domain.names, 1))
    notices = [f"In {domain}: {notice}" for notice in domain.notices]
    return [*notices, f"The goods of {domain} are {goods}."] if goods and not scope.ballots else notices


def _default_goods(mechanism: Mechanism) -> int:
    goods = mechanism.goods
    candidates = goods if isinstance(goods, tuple) else (goods.low, goods.up_to(DEFAULT_GOODS).high or 0)
    return min(candidates, key=lambda g: abs(g - DEFAULT_GOODS))


def check_within_cell(mechanism: Mechanism, scope: Scope) -> None:
    """Refuse a scope that a saved table has no answers for."""
    if (cell := mechanism.cell) is None:
        return
    spans = ((scope.n, cell.n), (scope.t, cell.t), (scope.u, cell.u))
    inside = all(part.high is not None and part.low in whole and part.high in whole for part, whole in spans)
    if not inside or scope.g != cell.g or not scope.rankings <= cell.rankings:
        asked = scope_text(replace(scope, ballots=None))
        raise InputError(
            f"{mechanism.reference} is a table for {scope_text(cell)}. It has no answers for {asked}"
        )


def declaration_notices(mechanism: Mechanism, scope: Scope) -> list[str]:
    """A notice for each way in which the scope plainly leaves where the mechanism is meant to work."""
    departures = []
    if scope.g not in mechanism.goods:
        departures.append(f"g = {mechanism.declared_goods}")
    with contextlib.suppress(InputError):  # A declared file that does not fit is no reason to lose a verdict.
        meant = declared_preferences([mechanism])
        if meant and not scope.rankings <= ranking_set(scope.g, meant):
            departures.append(preferences_text(meant))
    if (declared := mechanism.region) and declared != scope.region:
        near = replace(scope, t=scope.t.up_to(scope.t.low + 5), u=scope.u.up_to(scope.u.low + 15))
        n = first_parameters(scope)[0]
        if not all(declared.contains(g=scope.g, n=n, t=t, u=u) for t, u in near.thresholds(n)):
            departures.append(declared.text)
    return [
        f"{mechanism.name} is meant for {each}, and this question goes outside that." for each in departures
    ]


def first_parameters(scope: Scope, timeout: float | None = None) -> tuple[int, int, int]:
    """The (n, t, u) of the scope that comes first in lexicographic order. An empty scope is an error."""
    n, t = scope.n.low, scope.t.low
    for u in islice(scope.u, 20):
        if scope.admits(n, t, u):
            return n, t, u
    if scope not in _first_points:
        # At least a second, so that a very short limit ends in a report and not in an error about the scope.
        budget = Budget.of(REGION_SECONDS if timeout is None else max(1.0, Budget.of(timeout).left))
        try:
            _first_points[scope] = isolated(budget, lambda: _solve_parameters(scope, budget))
        except Undecided:
            cause = f"cannot tell whether any n, t and u lie in the scope: {scope_text(scope)}"
            raise InputError(cause) from None
    return _first_points[scope]


def _solve_parameters(scope: Scope, budget: Budget) -> tuple[int, int, int]:
    import z3  # It is slow to load, and most scopes never get here.

    from auditor.symbolic.solver import in_scope, satisfiable
    from auditor.symbolic.solving import Model

    n, t, u = z3.Ints("n t u")
    solver = z3.Solver()
    solver.add(*in_scope(scope, n, t, u))

    def fix_lowest(term: z3.ArithRef) -> int:
        if not satisfiable(solver, budget):
            raise InputError(
                f"the scope is empty: {scope_text(scope)}. Give both -t and -u, or another --region"
            )
        value = least(1, Model(solver).number(term), lambda bound: satisfiable(solver, budget, term <= bound))
        solver.add(term == value)
        return value

    return fix_lowest(n), fix_lowest(t), fix_lowest(u)
