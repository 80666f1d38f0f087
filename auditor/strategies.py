"""Hypothesis strategies for your own property tests, aimed at the thresholds t and u."""

from typing import Any

from hypothesis.strategies import SearchStrategy

from auditor.ballots.preferences import read_preferences
from auditor.engines.sampling import cases
from auditor.model.errors import whole_number
from auditor.model.menus import Ranking
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Profile
from auditor.model.scope import SpanLike
from auditor.symbolic.scopes import open_scope

__all__ = ["problems", "profiles", "rankings"]


def rankings(g: int, *, preferences: Any = "complete") -> SearchStrategy[Ranking]:
    """Rankings of the goods 1..g, as tuples. `preferences` names a domain or a ballots file."""
    return cases.rankings(whole_number("g", g), read_preferences(preferences))


def profiles(g: int, *, n: SpanLike = None, preferences: Any = "complete") -> SearchStrategy[Profile]:
    """Profiles made of a few blocs of agents."""
    return cases.cases(open_scope(g, n=n, preferences=preferences)).map(lambda case: case.profile)


def problems(
    g: int,
    *,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: Any = "complete",
) -> SearchStrategy[Problem]:
    """Problems of a scope that is given as for `audit`, with demands close to t and u."""
    return cases.cases(open_scope(g, n=n, t=t, u=u, region=region, preferences=preferences)).map(problem_of)
