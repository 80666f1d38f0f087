"""Smaller problems with the same answer: appendix A of the paper, and independent blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from auditor.engines.demands.flat import Flat, Ints, menu_of
from auditor.model.menus import Menu


def reduced(flat: Flat, t: int, u: int, *, popular: int) -> tuple[Menu, Flat]:
    """Goods to offer outright, and the rankings that are left. Both steps repeat until neither applies.

    A good that fewer than min(t, u) agents rank can be neither offered nor lobbied for, so it is
    struck out. A good that `popular` >= t agents rank first has its users on any menu, so it is
    offered, and each ranking ends there. A stable menu of the rest, with these goods added, is stable.

    The converse needs `popular` >= u as well: only then does every stable menu hold those goods.
    """
    offered = flat.flags(())
    while True:
        rare = flat.demands(offered) < min(t, u)
        new = flat.tally(flat.starts) >= popular
        kept = ~(rare | new)[flat.goods] & (flat.above(new[flat.goods]) == 0)
        if kept.all():
            return menu_of(offered), flat
        offered |= new
        flat = flat.only(kept)


@dataclass(frozen=True)
class Block:
    """Some of the goods, numbered afresh, with the rankings over them."""

    goods: Ints
    flat: Flat

    def restore(self, menu: Menu) -> Menu:
        return frozenset(int(self.goods[j - 1]) + 1 for j in menu)


def blocks(flat: Flat) -> Iterator[Block]:
    """The groups of goods that no ranking links, smallest first.

    A demand depends only on goods that share a ranking with its good. So a menu is stable
    exactly when its part in each block is. A good that nobody ranks is on no stable menu.
    """
    import networkx as nx

    links = np.unique(flat.goods[flat.starts][flat.rows] * flat.g + flat.goods)
    graph = nx.Graph(zip((links // flat.g).tolist(), (links % flat.g).tolist(), strict=True))
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (len(part), part))
    block_of, number = np.zeros(flat.g, np.int64), np.zeros(flat.g, np.int64)
    for place, part in enumerate(parts):
        block_of[part], number[part] = place, np.arange(len(part))
    owners = block_of[flat.goods[flat.starts]]
    groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    for part, rows in zip(parts, groups, strict=False):
        own = flat.select(rows)
        yield Block(np.array(part), Flat(len(part), number[own.goods], own.lengths, own.counts))
