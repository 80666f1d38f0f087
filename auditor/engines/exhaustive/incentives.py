"""Finding profitable deviations in a table, with no further call of the mechanism.

Fix the reports of all the other agents. Each report that a deviator could make leads to a profile
of the same table, so the menus within reach can be read off it. One agent gains exactly when the
union of those menus has a good that they prefer to their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from auditor.engines.exhaustive.table import Finding, Table, chunks
from auditor.model.menus import Ranking, prefers
from auditor.model.numbering import Array, Space, count_profiles, profile_at
from auditor.model.profile import Profile
from auditor.model.spec import IncentiveSpec
from auditor.model.witness import Deviation, Witness
from auditor.runtime.budget import Budget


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
) -> Finding | None:
    """`smaller` is the table for one agent fewer, which a spec about staying away needs."""
    if spec.deviation == "abstain" and smaller is None:
        return None
    smaller = smaller if spec.deviation == "abstain" else None
    domain = table.space.domain
    better = np.zeros((domain.no_menu, domain.size), domain.mask_type)
    present = _distinct(table, budget)
    for mask in present:
        better[mask] = domain.better(mask)
    witness, marked = None, np.zeros(table.space.size if count else 0, np.bool_)
    for options in _all_options(table.space, spec.coalition, budget):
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
            witness = witness or _witness(table, smaller, options, bad)
            if not count:
                break
            marked[options.profiles[bad != 0]] = True
    return Finding(witness, int(marked.sum())) if witness else None


def _distinct(table: Table, budget: Budget) -> list[int]:
    seen = np.zeros(table.space.domain.no_menu + 1, np.bool_)
    for indices in chunks(table.space.size, 1, budget):
        seen |= np.bincount(table.codes[indices[0] : indices[-1] + 1], minlength=len(seen)) > 0
    seen[0] |= seen[-1]
    return list(np.flatnonzero(seen[:-1]).tolist())


def _all_options(space: Space, coalition: int, budget: Budget) -> Iterator[Options]:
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


def _witness(table: Table, smaller: Table | None, options: Options, bad: Array) -> Witness:
    rankings = table.space.domain.rankings
    column = int(bad.any(axis=0).argmax())
    row = int((bad[:, column] != 0).argmax())
    index = int(options.profiles[row, column])
    truth = [rankings[a] for a in options.types[:, row]]
    if table.space.ordered:
        agents = [seat + 1 for seat in options.seats]
    else:
        agents = _agents_with(profile_at(table.space, index), truth)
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


def _agents_with(profile: Profile, rankings: list[Ranking]) -> list[int]:
    """Distinct agents of a sorted profile who have these rankings."""
    first = {ranking: agent for agent, _, ranking in profile.blocks()}
    return [first[ranking] + rankings[:place].count(ranking) for place, ranking in enumerate(rankings)]
