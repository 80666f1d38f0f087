"""A local search for a profile with a (k, k+1)-gap and a large ratio u/(t − 1).

It proves nothing and needs no trust: floats only choose a profile, and its t and u are then read
off the plain definitions.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import softmax

from auditor.model.menus import all_menus
from auditor.model.preferences import Preferences
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.symbolic.lattice import Lattice, Row, renamed

Array = Any

_BATCH = 32
_STEPS = 400
_LAST_SHARPNESS = 150
_MOMENTUM = 0.95
_POLISHED = 2
_MAX_SCALE = 10**7


def local_search(lattice: Lattice, preferences: Preferences, gap: int, starts: int) -> Case | None:
    """The best case from this many seeded random starts."""
    landscape, random = _Landscape(lattice, preferences, gap), np.random.default_rng(0)
    peaks = []
    for done in range(0, starts, _BATCH):
        demands = landscape.anneal(random, min(_BATCH, starts - done))
        best = np.argsort(-landscape.ratios(demands))[:_POLISHED]
        peaks += [landscape.polish(demands[:, start]) for start in best]
    _, flow = max(peaks, key=lambda peak: round(peak[0], 7))
    return _case(lattice, preferences, gap, flow)


class _Landscape:
    """Arrays have a row for each edge, or each demand at the gap, and a column for each start."""

    def __init__(self, lattice: Lattice, preferences: Preferences, gap: int) -> None:
        self._may_stop = preferences != "complete"
        self._orbit_sizes = np.bincount(list(lattice.number.values()))[:, None]
        level = [edge for edge, (menu, _) in enumerate(lattice.edges) if len(menu) == gap]
        self._demands = self._matrix(map(lattice.demand, level))
        entering, leaving = zip(*lattice.junctions(), strict=True)
        self._growth = self._matrix(leaving) - self._matrix(entering)

        sized = [[menu for menu in lattice.menus if len(menu) == size] for size in range(lattice.g + 1)]
        self._into = [np.array([[lattice.edge_of(j, m) for j in m] for m in menus]) for menus in sized]
        self._out_of = [
            np.array([[lattice.edge_of(j, m) for j in lattice.outside(m)] for m in menus])
            for menus in sized[:-1]
        ]
        # Edges are numbered by size, so those of the level are consecutive.
        self._lobbies, self._users = self._out_of[gap] - level[0], self._into[gap + 1] - level[0]
        place = {
            renamed(menu, renaming): index
            for menus in sized
            for index, menu in enumerate(menus)
            for renaming in lattice.symmetry.elements
        }
        self._head = np.array([place[menu | {j}] for menu, j in lattice.edges])

    def _matrix(self, rows: Iterable[Row]) -> Array:
        cells = [(times, index, edge) for index, row in enumerate(rows) for edge, times in row.items()]
        values, indices, edges = zip(*cells, strict=True)
        shape = indices[-1] + 1, len(self._orbit_sizes)
        return sparse.csr_array((values, (indices, edges)), shape, dtype=float)

    def _flow(self, scores: Array) -> Array:
        """The flow of one agent who picks a ranking in proportion to exp(the sum of its edges' scores)."""
        shares, flow = np.empty_like(scores), np.empty_like(scores)
        log_totals = np.zeros((1, scores.shape[1]))
        for size, edges in reversed(list(enumerate(self._out_of))):
            onward = scores[edges] + log_totals[self._head[edges]]
            stop = 0.0 if self._may_stop and size else -np.inf
            top = np.maximum(onward.max(axis=1), stop)
            weights = np.exp(onward - top[:, None])
            totals = weights.sum(axis=1) + np.exp(stop - top)
            shares[edges], log_totals = weights / totals[:, None], top + np.log(totals)
        for size, edges in enumerate(self._out_of):
            flow[edges] = shares[edges] * (flow[self._into[size]].sum(axis=1, keepdims=True) if size else 1)
        return flow

    def anneal(self, random: np.random.Generator, starts: int) -> Array:
        """The demands after mirror ascent on the log of the ratio, with each max and min softened."""
        scores = random.normal(size=(len(self._orbit_sizes), starts)) * random.uniform(0.1, 1, starts)
        first_sharpness, pace = random.uniform(20, 80, starts), np.zeros_like(scores)
        for step in range(_STEPS):
            sharpness = first_sharpness * (_LAST_SHARPNESS / first_sharpness) ** (step / _STEPS)
            demands = self._demands @ self._flow(scores) + 1e-3
            logs, slope = np.log(demands), np.zeros_like(demands)
            for sign, choices in ((1, self._lobbies), (-1, self._users)):
                values = sign * logs[choices]
                in_menu = softmax(sharpness * values, axis=1)
                among_menus = softmax(-sharpness * (in_menu * values).sum(axis=1), axis=0)
                np.add.at(slope, choices, sign * in_menu * among_menus[:, None])
            gain = self._demands.T @ (slope / demands) / self._orbit_sizes
            pace = _MOMENTUM * pace + gain / (np.abs(gain).max(axis=0) + 1e-12)
            scores += pace * 3 / sharpness
        return demands

    def ratios(self, demands: Array) -> Array:
        return demands[self._lobbies].max(axis=1).min(axis=0) / demands[self._users].min(axis=1).max(axis=0)

    def polish(self, demands: Array) -> tuple[float, Array]:
        """Give each menu its best reason to fail, maximise the ratio for those, and repeat while it grows."""
        ratio, flow = 0.0, np.zeros(len(self._orbit_sizes))
        while True:
            lobbies = self._lobbies[range(len(self._lobbies)), demands[self._lobbies].argmax(axis=1)]
            users = self._users[range(len(self._users)), demands[self._users].argmin(axis=1)]
            growth = [self._growth] if self._may_stop else [self._growth, -self._growth]
            rows = sparse.vstack([-self._demands[lobbies], self._demands[users], *growth])
            place = np.arange(rows.shape[0]) - len(lobbies)
            times_ratio, limits = 1.0 * (place < 0), 1.0 * ((place >= 0) & (place < len(users)))
            goal = np.append(np.zeros_like(flow), -1)
            optimum = linprog(goal, sparse.hstack([rows, sparse.csr_array(times_ratio[:, None])]), limits)
            if not optimum.success or optimum.x[-1] < ratio + 1e-9:
                return ratio, flow
            ratio, flow = optimum.x[-1], optimum.x[:-1]
            demands = self._demands @ flow


def _case(lattice: Lattice, preferences: Preferences, gap: int, flow: Array) -> Case | None:
    """The nearest integer profile, with the largest u and the least t that give it the gap."""
    scale = 1
    for amount in flow[flow > 0]:
        scale = min(_MAX_SCALE, scale * Fraction(scale * amount).limit_denominator(10**4).denominator)
    runs = lattice.profile([max(0, round(scale * amount)) for amount in flow]).runs
    if preferences == "complete":  # Rounding may have cut a ranking short.
        runs = tuple(((*ranking, *lattice.outside(frozenset(ranking))), count) for ranking, count in runs)
    profile = Profile(runs)
    demand = problem_of(Case(lattice.g, 1, 1, profile)).demand
    small, large = ([menu for menu in all_menus(lattice.g) if len(menu) == k] for k in (gap, gap + 1))
    u = min(max(demand(j, menu) for j in lattice.outside(menu)) for menu in small)
    t = 1 + max(min(demand(j, menu) for j in menu) for menu in large)
    return Case(lattice.g, t, u, profile) if u else None
