"""A mechanism's menus on every profile of one cell, and the checks that compare those profiles.

The checks read the table alone, and make no further call of the mechanism.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from auditor.engines.exhaustive.shard import decode
from auditor.model.menus import Menu, Ranking, from_mask, prefers, to_mask
from auditor.model.numbering import Array, Sequences, Space, count_profiles, profile_at
from auditor.model.profile import Profile
from auditor.model.spec import IncentiveSpec, SymmetrySpec
from auditor.model.witness import Deviation, Witness
from auditor.runtime.budget import Budget

CHUNK = 1 << 17
"""Numbers handled at a time: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Table:
    space: Space
    t: int
    u: int
    codes: Array

    def menu(self, index: int) -> Menu | None:
        return decode(self.codes[index], self.space.domain.g)

    def masks(self, indices: Array) -> Array:
        """The menus of these profiles, with "no menu" as the empty one."""
        return np.asarray(self.codes.take(indices) & (self.space.domain.no_menu - 1))

    def witness(self, index: int, **change: Any) -> Witness:
        profile = profile_at(self.space, index)
        g = self.space.domain.g
        return Witness(g=g, t=self.t, u=self.u, profile=profile, menu=self.menu(index), **change)


@dataclass(frozen=True)
class Violations:
    """The first witness in a table and, if they were counted, how many profiles have one."""

    witness: Witness
    count: int = 0


def chunks(size: int, weight: int, budget: Budget) -> Iterator[Array]:
    """The numbers below `size`, a few at a time. Each stands for `weight` numbers of work."""
    step = max(1, CHUNK // weight)
    for start in range(0, size, step):
        budget.check()
        yield np.arange(start, min(size, start + step))


@dataclass(frozen=True)
class Options:
    """Each joint report of some agents (down), against each profile of the others (across)."""

    seats: tuple[int, ...]
    types: Array
    """One row for each of the agents, and one column for each joint report."""
    others: Array
    profiles: Array


def check_incentives(
    spec: IncentiveSpec, table: Table, smaller: Table | None, budget: Budget, *, count: bool
) -> Violations | None:
    """Find the deviations that pay. A spec about staying away needs `smaller`, the table for n - 1.

    Fix the reports of all the other agents. Each report that a deviator could make leads to a profile
    of the same table, so the menus within reach can be read off it. One agent gains exactly when the
    union of those menus has a good that they prefer to their own.
    """
    if spec.deviation == "abstain" and smaller is None:
        return None
    smaller = smaller if spec.deviation == "abstain" else None
    domain = table.space.domain
    better = np.zeros((domain.no_menu, domain.size), domain.mask_type)
    present = _distinct(table, budget)
    for mask in present:
        better[mask] = domain.better(mask)
    witness, marked = None, np.zeros(table.space.size if count else 0, np.bool_)
    for options in all_options(table.space, spec.coalition, budget):
        masks = table.masks(options.profiles)
        rows = masks.astype(np.intp) * domain.size
        gains = [better.take(rows + types[:, None]) for types in options.types]
        if smaller is not None:
            bad = gains[0] & smaller.masks(options.others)
        elif len(gains) == 1:
            bad = gains[0] & np.bitwise_or.reduce(masks, axis=0)
        else:
            bad = np.zeros(masks.shape, np.bool_)
            for target in present:
                bad |= (masks == target).any(axis=0) & np.all([gain & target for gain in gains], axis=0)
        if bad.any():
            witness = witness or _gain_witness(table, smaller, options, bad)
            if not count:
                break
            marked[options.profiles[bad != 0]] = True
    return Violations(witness, int(marked.sum())) if witness else None


def _distinct(table: Table, budget: Budget) -> list[int]:
    seen = np.zeros(table.space.domain.no_menu + 1, np.bool_)
    for indices in chunks(table.space.size, 1, budget):
        seen |= np.bincount(table.codes[indices[0] : indices[-1] + 1], minlength=len(seen)) > 0
    seen[0] |= seen[-1]
    return list(np.flatnonzero(seen[:-1]).tolist())


def all_options(space: Space, coalition: int, budget: Budget) -> Iterator[Options]:
    """Smaller coalitions come first."""
    m = space.domain.size
    for size in range(1, min(coalition, space.n) + 1):
        rest = replace(space, n=space.n - size)
        for seats in space.seats(size):
            for others in chunks(rest.size, count_profiles(m, size, ordered=space.ordered), budget):
                types, profiles = np.arange(m)[None], rest.joined(others, seats[0])
                for seated, seat in enumerate(seats[1:], 1):
                    grown = replace(space, n=rest.n + seated).joined(profiles.ravel(), seat)
                    types = np.vstack([np.tile(types, m), np.arange(m).repeat(types.shape[1])])
                    profiles = grown.reshape(-1, len(others))
                    if not space.ordered:
                        kept = types[-1] >= types[-2]
                        types, profiles = types[:, kept], profiles[kept]
                yield Options(seats, types, others, profiles)


def _gain_witness(table: Table, smaller: Table | None, options: Options, bad: Array) -> Witness:
    rankings = table.space.domain.rankings
    column = int(bad.any(axis=0).argmax())
    row = int((bad[:, column] != 0).argmax())
    index = int(options.profiles[row, column])
    truth = [rankings[a] for a in options.types[:, row]]
    if table.space.ordered:
        agents = [seat + 1 for seat in options.seats]
    else:
        agents = agents_with(profile_at(table.space, index), truth)
    if smaller is not None:
        after = smaller.menu(int(options.others[column]))
        return table.witness(index, deviations=(Deviation(agents[0], None),), menu_after=after)
    before = table.menu(index) or ()
    for other, profile in enumerate(options.profiles[:, column].tolist()):
        after = table.menu(profile)
        if all(prefers(ranking, after or (), before) for ranking in truth):
            lies = map(Deviation, agents, (rankings[a] for a in options.types[:, other]))
            return table.witness(index, deviations=tuple(lies), menu_after=after)
    raise AssertionError("the table promised a gain that no report gives")


def agents_with(profile: Profile, rankings: list[Ranking]) -> list[int]:
    """Distinct agents of a sorted profile who have these rankings."""
    first = {ranking: agent for agent, _, ranking in profile.blocks()}
    return [first[ranking] + rankings[:place].count(ranking) for place, ranking in enumerate(rankings)]


@dataclass(frozen=True)
class Renaming:
    profiles: Callable[[Array], Array]
    masks: Array
    relabelling: tuple[int, ...] | None = None


def check_symmetry(spec: SymmetrySpec, table: Table, budget: Budget, *, count: bool) -> Violations | None:
    """Check the table against the renamings of agents or of goods.

    One swap and one rotation generate every permutation, so a table that respects those two on every
    profile respects them all.
    """
    space = table.space
    renamings = list(_of_goods(space) if spec.renames == "goods" else _of_agents(space))
    witness, marked = None, np.zeros(space.size if count else 0, np.bool_)
    for renaming, indices, images in _images(space, renamings, budget):
        bad = table.masks(images) != renaming.masks[table.masks(indices)]
        if bad.any():
            witness = witness or _renaming_witness(table, renaming, int(indices[bad][0]), int(images[bad][0]))
            if not count:
                break
            marked[indices[bad]] = True
    # If one profile of an orbit has a witness then all of them do, by some permutation.
    total = 0
    while total != (total := int(marked.sum())):
        for _, indices, images in _images(space, renamings, budget):
            marked[images] |= marked[indices]
    return Violations(witness, total) if witness else None


def _images(
    space: Space, renamings: list[Renaming], budget: Budget
) -> Iterator[tuple[Renaming, Array, Array]]:
    for renaming in renamings:
        for indices in chunks(space.size, min(space.n, space.domain.size), budget):
            yield renaming, indices, renaming.profiles(indices)


def _generators(size: int) -> list[tuple[int, ...]]:
    return list(dict.fromkeys([(1, 0, *range(2, size)), (*range(1, size), 0)])) if size > 1 else []


def _of_agents(space: Space) -> Iterator[Renaming]:
    """On multisets there is nothing to check: the mechanism answered without seeing the order."""
    if isinstance(space, Sequences):
        for order in _generators(space.n):
            yield Renaming(partial(space.reseated, order=order), np.arange(space.domain.no_menu))


def _of_goods(space: Space) -> Iterator[Renaming]:
    domain = space.domain
    for order in _generators(domain.g):
        new = tuple(place + 1 for place in order)
        types = np.array([domain.type_of[tuple(new[j - 1] for j in ranking)] for ranking in domain.rankings])
        masks = np.array([to_mask(new[j - 1] for j in from_mask(mask)) for mask in range(domain.no_menu)])
        yield Renaming(partial(space.retyped, new_type=types), masks, new)


def _renaming_witness(table: Table, renaming: Renaming, index: int, image: int) -> Witness:
    permuted = None if renaming.relabelling else profile_at(table.space, image)
    after = table.menu(image)
    return table.witness(index, menu_after=after, relabelling=renaming.relabelling, permuted_profile=permuted)
