"""Smaller problems with the same answer: appendix A of the paper, and independent blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from auditor.engines.demands import Ints, PackedProfile, menu_of
from auditor.model.menus import Menu


def reduced(packed: PackedProfile, t: int, u: int, *, popular: int) -> tuple[Menu, PackedProfile]:
    """Goods to offer outright, and the rankings that are left. Both steps repeat until neither applies.

    A good that fewer than min(t, u) agents rank can be neither offered nor lobbied for, so it is
    struck out. A good that `popular` >= t agents rank first has its users on any menu, so it is
    offered, and each ranking ends there. A stable menu of the rest, with these goods added, is stable.

    The converse needs `popular` >= u as well: only then does every stable menu hold those goods.
    """
    offered = packed.flags(())
    while True:
        rare = packed.demands(offered) < min(t, u)
        new = packed.tally(packed.starts) >= popular
        kept = ~(rare | new)[packed.goods] & (packed.above(new[packed.goods]) == 0)
        if kept.all():
            return menu_of(offered), packed
        offered |= new
        packed = packed.only(kept)


@dataclass(frozen=True)
class Block:
    """Some of the goods, numbered afresh, with the rankings over them."""

    goods: Ints
    packed: PackedProfile

    def restore(self, menu: Menu) -> Menu:
        return frozenset(int(self.goods[j - 1]) + 1 for j in menu)


def blocks(packed: PackedProfile) -> Iterator[Block]:
    """The groups of goods that no ranking links, smallest first.

    A demand depends only on goods that share a ranking with its good. So a menu is stable
    exactly when its part in each block is. A good that nobody ranks is on no stable menu.
    """
    import networkx as nx

    links = np.unique(packed.goods[packed.starts][packed.rows] * packed.g + packed.goods)
    graph = nx.Graph(zip((links // packed.g).tolist(), (links % packed.g).tolist(), strict=True))
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (len(part), part))
    block_of, number = np.zeros(packed.g, np.int64), np.zeros(packed.g, np.int64)
    for place, part in enumerate(parts):
        block_of[part], number[part] = place, np.arange(len(part))
    owners = block_of[packed.goods[packed.starts]]
    groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    for part, rows in zip(parts, groups, strict=False):
        own = packed.select(rows)
        yield Block(np.array(part), PackedProfile(len(part), number[own.goods], own.lengths, own.counts))
