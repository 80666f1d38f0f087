"""What the searches work on: a profile in which each good has its own thresholds, and ways to shrink it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from auditor.engines.demands import Flags, Ints, PackedProfile, menu_of
from auditor.model.menus import Menu


@dataclass(frozen=True, eq=False)
class Task:
    """Offer at most `most` goods, so that good j has `t[j]` users if offered, else a lobby below `u[j]`.

    A good that must be offered has 0 for both: any number of users will do, and no lobby will.
    """

    packed: PackedProfile
    t: Ints
    u: Ints
    most: int

    @classmethod
    def of(cls, packed: PackedProfile, t: int, u: int) -> "Task":
        return cls(packed, np.full(packed.g, t), np.full(packed.g, u), packed.g)

    @property
    def possible(self) -> Flags:
        """The goods that enough agents rank."""
        return self.packed.demands(self.packed.flags(())) >= self.t

    def is_stable(self, menu: Menu) -> bool:
        offered = self.packed.flags(menu)
        demands = self.packed.demands(offered)
        return len(menu) <= self.most and bool(np.where(offered, demands >= self.t, demands < self.u).all())

    def total_rank(self, menu: Menu) -> int:
        offered = self.packed.flags(menu)
        return sum(self.packed.demands(offered)[~offered].tolist())

    def settled(self) -> "tuple[Menu, Task] | None":
        """The goods that are on every stable menu, and the task that is left. None means that none is stable.

        A demand only falls as the menu grows. So a good is on no stable menu if it lacks users beside the
        certain goods alone. It is certain if it reaches both thresholds beside all the possible goods.
        Each finding can lead to more of the other kind, and neither loses a stable menu.

        A ranking ends before its first certain good, since nothing from there on is in any lobby. The
        impossible goods stay in the rankings, because their lobbies count in the total rank.
        """
        packed, certain = self.packed, self.packed.flags(())
        while True:
            possible = packed.demands(certain) >= self.t
            least = packed.demands(possible)
            more = least >= np.maximum(self.t, self.u)
            if (~possible & (least >= self.u)).any() or more.sum() > self.most:
                return None
            if (more == certain).all():
                break
            certain = more
        hit = certain[packed.goods]
        rest = packed.only(~hit & (packed.above(hit) == 0))
        # Nobody ranks a certain good any longer, and thresholds of 1 keep it off the menus of the rest.
        t, u = np.where(certain, 1, self.t), np.where(certain, 1, self.u)
        return menu_of(certain), Task(rest, t, u, self.most - int(certain.sum()))

    def parts(self) -> "list[tuple[Block, Task]]":
        """A settled task as tasks that can be solved apart. A limit on the goods ties them all together."""
        if self.possible.sum() > self.most:
            return [(Block(np.arange(self.packed.g), self.packed), self)]
        return [
            (block, Task(block.packed, self.t[block.goods], self.u[block.goods], block.packed.g))
            for block in blocks(self.packed)
        ]


@dataclass(frozen=True)
class Block:
    """Some of the goods, numbered again from 1, with the rankings over them."""

    goods: Ints
    packed: PackedProfile

    def restore(self, menu: Menu) -> Menu:
        return frozenset(int(self.goods[j - 1]) + 1 for j in menu)

    def part_of(self, menu: Menu) -> Menu:
        return frozenset(j for j, good in enumerate(self.goods.tolist(), 1) if good + 1 in menu)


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
