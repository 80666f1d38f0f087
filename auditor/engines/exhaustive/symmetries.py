"""Checking a table against the renamings of agents or goods.

One swap and one rotation generate every permutation, so a table that respects those two on every
profile respects them all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from auditor.engines.exhaustive.table import Finding, Table, chunks
from auditor.model.menus import from_mask, to_mask
from auditor.model.numbering import Array, Sequences, Space, profile_at
from auditor.model.spec import SymmetrySpec
from auditor.model.witness import Witness
from auditor.runtime.budget import Budget


@dataclass(frozen=True)
class Renaming:
    profiles: Callable[[Array], Array]
    masks: Array
    relabelling: tuple[int, ...] | None = None


def check_symmetry(spec: SymmetrySpec, table: Table, budget: Budget, *, count: bool) -> Finding | None:
    space = table.space
    renamings = list(_of_goods(space) if spec.renames == "goods" else _of_agents(space))
    witness, marked = None, np.zeros(space.size if count else 0, np.bool_)
    for renaming, indices, images in _images(space, renamings, budget):
        bad = table.masks(images) != renaming.masks[table.masks(indices)]
        if bad.any():
            witness = witness or _witness(table, renaming, int(indices[bad][0]), int(images[bad][0]))
            if not count:
                break
            marked[indices[bad]] = True
    # If one profile of an orbit has a witness then all of them do, by some permutation.
    total = 0
    while total != (total := int(marked.sum())):
        for _, indices, images in _images(space, renamings, budget):
            marked[images] |= marked[indices]
    return Finding(witness, total) if witness else None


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


def _witness(table: Table, renaming: Renaming, index: int, image: int) -> Witness:
    witness = table.witness(index, menu_after=table.menu(image), relabelling=renaming.relabelling)
    return (
        witness if renaming.relabelling else replace(witness, permuted_profile=profile_at(table.space, image))
    )
