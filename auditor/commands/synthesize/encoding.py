"""The clauses of a cell: one variable for each profile and good, true when the good is offered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from auditor.commands.synthesize.allowed import Bools
from auditor.commands.synthesize.space import Deviations, Ints, Space
from auditor.model.menus import Ranking, from_mask, to_mask

TRUE = 1
"""A variable that a unit clause makes true, so that a settled choice is a literal like any other."""


@dataclass(frozen=True)
class Puzzle:
    """Choose an allowed menu for each profile, subject to the deviations and the renamings."""

    g: int
    space: Space
    allowed: Bools
    deviations: Sequence[Deviations]
    renamings: Sequence[tuple[tuple[int, ...], Ints]]


class Encoding:
    """A formula that has a model exactly when the puzzle has a solution.

    With `among`, only those profiles take part, each while its variable in `switches` is true. A
    profile that is switched off may offer nothing, and then it constrains no other.
    """

    def __init__(self, puzzle: Puzzle, among: Ints | None = None) -> None:
        self.variables = TRUE
        self._blocks: list[Ints] = [np.array([[TRUE]])]
        self._g, size = puzzle.g, puzzle.space.size
        self.switches: Ints
        if among is None:
            self._on, self.switches = np.ones(size, bool), np.full(size, TRUE, np.int32)
        else:
            self._on = np.isin(np.arange(size), among)
            self.switches = self._fresh(self._on)
        allowed = puzzle.allowed & self._on
        self._avoidable = avoidable(allowed)
        self.offers = np.empty((puzzle.g, size), np.int32)
        """`offers[j - 1, p]` is the literal for "the profile p gets the good j"."""
        for bit in range(puzzle.g):
            may = allowed[np.arange(len(allowed)) >> bit & 1 == 1].any(axis=0)
            must = may & ~self._avoidable[1 << bit]
            self.offers[bit] = np.where(must, self.switches, self._fresh(may & ~must))
        self._forbid_menus(allowed)
        for deviations in puzzle.deviations:
            self._forbid_gains(deviations)
        for relabelling, image in puzzle.renamings:
            both = self._on & self._on[image]
            for good, name in enumerate(relabelling):
                here, there = self.offers[good, both], self.offers[name - 1, image[both]]
                self._add(-here, there, -self.switches[image[both]])
                self._add(here, -there, -self.switches[both])

    def clauses(self) -> Iterator[tuple[int, ...]]:
        for block in self._blocks:
            for start in range(0, len(block), 1 << 16):
                yield from zip(*block[start : start + (1 << 16)].T.tolist(), strict=True)

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def menus(self, model: Sequence[int]) -> bytes:
        """The bit mask of each profile's menu in a model. A variable in no clause may be missing."""
        truth = np.zeros(self.variables + 1, bool)
        truth[1 : len(model) + 1] = np.array(model) > 0
        offered = truth[np.abs(self.offers)] == (self.offers > 0)
        return np.packbits(offered, axis=0, bitorder="little").tobytes()

    def _fresh(self, wanted: Bools) -> Ints:
        """A new variable wherever one is wanted, and false elsewhere."""
        numbers = np.where(wanted, self.variables + np.cumsum(wanted), -TRUE).astype(np.int32)
        self.variables += int(wanted.sum())
        return numbers

    def _add(self, *columns: Any) -> None:
        """One clause for each row of these columns of literals, less the constants."""
        rows = np.stack(columns, axis=1)
        rows = rows[(rows != TRUE).all(axis=1)]
        real = rows != -TRUE
        lengths = real.sum(axis=1)
        for length in np.flatnonzero(np.bincount(lengths)):
            chosen = lengths == length
            self._blocks.append(
                rows[chosen][real[chosen]].reshape(-1, length) if length else np.array([[-TRUE]])
            )

    def _forbid_menus(self, allowed: Bools) -> None:
        free = (self.offers != self.switches) & (self.offers != -TRUE)
        must = (self.offers == self.switches) & self._on
        loose, fixed = (np.packbits(rows, axis=0, bitorder="little")[0] for rows in (free, must))
        for mask, row in enumerate(allowed):
            chosen = np.flatnonzero(self._on & ~row & (mask & ~loose == fixed))
            signs = np.array([[-1 if mask >> bit & 1 else 1] for bit in range(self._g)], np.int32)
            literals = np.where(free[:, chosen], signs * self.offers[:, chosen], -TRUE)
            self._add(*literals, -self.switches[chosen])

    def _forbid_gains(self, deviations: Deviations) -> None:
        """No coalition can bring about a set of goods in which each member finds an improvement.

        Each member gains by one good, so sets no larger than the coalition suffice. `reach[q]` is
        true if some joint report gets the whole set offered while the others report q. Then, whatever
        the members' true rankings, one of them must already get something at least as good.
        """
        profiles = deviations.profiles[:, self._on[deviations.profiles].sum(axis=0) > 1]
        for size in range(1, len(deviations.reports[0]) + 1):
            for bits in combinations(range(self._g), size):
                wanted = {bit + 1 for bit in bits}
                masks = [_no_worse(truths, wanted) for truths in deviations.reports]
                tempted = np.array(
                    [
                        self._avoidable[mask][row] & bool(mask)
                        for mask, row in zip(masks, profiles, strict=True)
                    ]
                )
                offering = (self.offers[list(bits)] != -TRUE).all(axis=0)[profiles]
                live = tempted.any(axis=0) & offering.any(axis=0)
                sure = (self.offers[list(bits)] == TRUE).all(axis=0)[profiles].any(axis=0)
                reach = np.where(sure, TRUE, self._fresh(live & ~sure))
                rows, others = np.nonzero(offering & live & ~sure)
                self._add(*(-self.offers[bit, profiles[rows, others]] for bit in bits), reach[others])
                for mask in set(masks) - {0}:
                    alike = np.flatnonzero(np.array(masks) == mask)
                    rows, others = np.nonzero(tempted[alike] & live)
                    here = profiles[alike[rows], others]
                    consolations = (self.offers[j - 1, here] for j in sorted(from_mask(mask)))
                    self._add(-reach[others], *consolations, -self.switches[here])


def avoidable(allowed: Bools) -> Bools:
    """`avoidable[m, p]`: whether the profile p allows a menu that has none of the goods in the mask m."""
    within = allowed.copy()
    for bit in range(len(allowed).bit_length() - 1):
        halves = within.reshape(-1, 2, allowed.shape[1] << bit)
        halves[:, 1] |= halves[:, 0]
    return within[::-1]


def _no_worse(truths: Sequence[Ranking], wanted: set[int]) -> int:
    """The goods that some member likes as much as their best of `wanted`, or 0 if one ranks none of it."""
    mask = 0
    for ranking in truths:
        place = next((place for place, good in enumerate(ranking) if good in wanted), None)
        if place is None:
            return 0
        mask |= to_mask(ranking[: place + 1])
    return mask
