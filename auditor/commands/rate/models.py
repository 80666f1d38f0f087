"""The models that random profiles are drawn from."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from prefsampling.core.urn import urn_scheme
from prefsampling.ordinal import mallows, single_peaked_walsh
from prefsampling.point import cube

from auditor.ballots.api import read_ballots
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError
from auditor.model.menus import Ranking
from auditor.model.notation import preferences_text, ranking_text
from auditor.model.preferences import ByLength, RankingSet, SinglePeaked, ranking_set
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope

MAX_DIMENSIONS = 1000
_FORMS = {
    "impartial": "impartial",
    "mallows": "mallows:PHI",
    "urn": "urn:ALPHA",
    "euclidean": "euclidean:DIMENSIONS",
}

Random = np.random.Generator


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    scope: Scope
    rankings: Callable[[int, Random], Iterable[Iterable[int]]]
    """Draws the rankings of this many agents."""

    def draw(self, seed: int, n: int, index: int) -> Case:
        """Each sample has its own random stream, so it is the same in whichever process it is drawn."""
        rankings = self.rankings(n, np.random.default_rng([seed, n, index]))
        profile = Profile.of([tuple(map(int, ranking)) for ranking in rankings])
        return Case(self.scope.g, self.scope.t.low, self.scope.u.low, profile)


def read_model(model: Any, **reading: Any) -> str | Ballots:
    """The name of a statistical model as it is, and anything else as ballots."""
    if isinstance(model, str) and not Path(model).is_file():
        if model.partition(":")[0] in _FORMS:
            return model
        forms = ", ".join(_FORMS.values())
        raise InputError(f"unknown model {model!r}: choose from {forms}, or name a file of ballots")
    return read_ballots(model, **reading)


def open_model(model: str | Ballots, scope: Scope) -> Model:
    """The model for a scope. One that could draw a ranking outside the scope's domain is refused."""
    allowed, domain = scope.rankings, preferences_text(scope.preferences)
    if isinstance(model, Ballots):
        counts = model.profile.counts()
        for ranking in (each for each in counts if each not in allowed):
            shown = ranking_text(ranking, model.names)
            raise InputError(f"the ballots hold {shown}, which is outside the domain: {domain}")
        return Model(model.source or "the given ballots", scope, partial(_resampled, counts))
    kind, g = model.partition(":")[0], scope.g
    if kind == "impartial":
        if model != kind:
            raise InputError(f"the model impartial takes no parameter, got {model!r}")
        return Model(model, scope, partial(_urn, _uniform(allowed), 0))
    if kind == "urn":
        alpha = _parameter(model, float, 0, math.inf)
        return Model(model, scope, partial(_urn, _uniform(allowed), alpha))
    if kind == "mallows":
        rankings, drawn = partial(_mallows, g, _parameter(model, float, 0, 1)), "complete"
    else:
        dimensions = _parameter(model, int, 1, MAX_DIMENSIONS)
        rankings, drawn = (
            partial(_euclidean, g, dimensions),
            "complete" if dimensions > 1 else "single-peaked",
        )
    if not ranking_set(g, drawn) <= allowed:
        raise InputError(
            f"the model {model} draws from all {drawn} rankings, and some lie outside the domain: {domain}. "
            "The models impartial and urn:ALPHA stay inside any domain"
        )
    return Model(model, scope, rankings)


def _parameter(model: str, number: Callable[[str], Any], low: float, high: float) -> Any:
    kind, _, text = model.partition(":")
    try:
        value = number(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high or value == math.inf:
        what = "a whole number" if number is int else "a number"
        limits = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"the model {_FORMS[kind]} needs {what} {limits}, got {model!r}")
    return value


def _uniform(allowed: RankingSet) -> Callable[[Random], Iterable[int]]:
    """A function that draws one ranking of the domain, each with the same chance."""
    g = allowed.g
    if isinstance(allowed, SinglePeaked):
        return lambda random: np.array(single_peaked_walsh(1, g, seed=_seed(random))[0]) + 1
    if not isinstance(allowed, ByLength):
        rankings = list(allowed)
        return lambda random: rankings[random.integers(len(rankings))]
    lengths = range(allowed.shortest, allowed.longest + 1)
    sizes = [math.perm(g, length) for length in lengths]
    ends = [size / sum(sizes) for size in accumulate(sizes)]
    return lambda random: random.permutation(g)[: lengths[bisect(ends, random.random())]] + 1


def _urn(uniform: Callable[[Random], Iterable[int]], alpha: float, n: int, random: Random) -> Any:
    """With alpha = 0 no ranking is ever copied, so the agents draw independently."""
    return urn_scheme(n, alpha, uniform, random)


def _mallows(g: int, phi: float, n: int, random: Random) -> Any:
    return np.array(mallows(n, g, phi, seed=_seed(random))) + 1


def _euclidean(g: int, dimensions: int, n: int, random: Random) -> Any:
    # prefsampling's `euclidean` is not used. In version 0.1.24 it gives one seed to agents and goods,
    # which puts agent j exactly on good j, and it measures with the p-norm where p is the dimension.
    points = cube(g + n, dimensions, seed=_seed(random))
    goods, agents = points[:g], points[g:]
    if dimensions == 1:
        goods = np.sort(goods, axis=0)  # Then every ranking is single-peaked along 1, 2, ..., g.
    return np.argsort([np.linalg.norm(agents - good, axis=1) for good in goods], axis=0).T + 1


def _resampled(counts: dict[Ranking, int], n: int, random: Random) -> list[Ranking]:
    rankings, weights = list(counts), np.array(list(counts.values()), float)
    return [rankings[place] for place in random.choice(len(rankings), n, p=weights / weights.sum())]


def _seed(random: Random) -> int:
    return int(random.integers(1 << 63))
