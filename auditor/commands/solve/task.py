"""What the searches work on: a profile in which each good has its own thresholds, and ways to shrink it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from auditor.engines.demands import Flags, Ints, PackedProfile, Tables, menu_of
from auditor.model.menus import Menu
from auditor.runtime.sandbox import InternalError

MAX_AGENTS_FOR_FLOATS = 200_000
"""HiGHS lets a variable be off by a millionth. With many more agents, its advice is of little use."""

Range = tuple[Flags, Flags]
"""The menus that have all the goods of the first, the certain ones, and only goods of the second."""


@dataclass(frozen=True, eq=False)
class Task:
    """Offer at most `most` goods, so that good j has `t[j]` users if offered, else a lobby below `u[j]`.

    A good that must be offered has 0 for both: any number of users will do, and no lobby will.
    """

    packed: PackedProfile
    t: Ints
    u: Ints
    most: int

    @property
    def possible(self) -> Flags:
        """The goods that enough agents rank."""
        return self.packed.demands(self.packed.flags(())) >= self.t

    @property
    def suits_floats(self) -> bool:
        return bool(self.packed.counts.sum() <= MAX_AGENTS_FOR_FLOATS)

    def is_stable(self, menu: Menu) -> bool:
        offered = self.packed.flags(menu)
        demands = self.packed.demands(offered)
        return len(menu) <= self.most and bool(np.where(offered, demands >= self.t, demands < self.u).all())

    def total_rank(self, menu: Menu) -> int:
        offered = self.packed.flags(menu)
        return sum(self.packed.demands(offered)[~offered].tolist())

    def stable_masks(self, tables: Tables) -> Ints:
        """The stable menus, by size and then in lexicographic order, from the tables of this profile."""
        if self.most >= self.packed.g and len(set(self.t)) == len(set(self.u)) == 1:
            return tables.stable(int(self.t[0]), int(self.u[0]))  # This is quicker, and takes less memory.
        return tables.stable_under(self.t, self.u, self.most)

    def narrowed(self, certain: Flags, possible: Flags) -> Range | None:
        """A narrower range that holds every stable menu of this one, or None if it is shown to hold none.

        A demand only falls as the menu grows. So a good is impossible if it lacks users beside the certain
        goods alone, and it is certain if it would have a lobby beside all the possible goods. Each finding
        can lead to more of the other kind.
        """
        while True:
            fewer = possible & (self.packed.demands(certain) >= self.t)
            if certain.sum() == self.most:
                fewer &= certain
            more = certain | (self.packed.demands(fewer) >= self.u)
            if (more & ~fewer).any() or more.sum() > self.most:
                return None
            if (more == certain).all():
                return certain, fewer
            certain, possible = more, fewer

    def settled(self, within: Range | None = None) -> "tuple[Menu, Task] | None":
        """Goods that are on every stable menu `within` a range, and the task that is left.

        None means that no menu there is stable. Otherwise those that are, are the stable menus of the rest
        with these goods added, and they have the same total ranks.

        A good is taken out if it is certain, and has its users whatever else is offered. A ranking ends
        before its first such good, since nothing from there on is in any lobby. The impossible goods stay
        in the rankings, because their lobbies count in the total rank.
        """
        packed = self.packed
        if not (narrow := self.narrowed(*within or (packed.flags(()), self.possible))):
            return None
        certain, possible = narrow
        taken = certain & (packed.demands(possible) >= self.t)
        hit = taken[packed.goods]
        rest = packed.only(~hit & (packed.above(hit) == 0))
        # A good stays out if no demand can meet its t, and stays in if no lobby is below its u.
        # Nobody ranks a good that was taken out any longer, so it has no lobby of 1.
        t = np.where(possible & ~taken, self.t, packed.counts.sum() + 1)
        u = np.select([taken, certain], [1, 0], self.u)
        return menu_of(taken), Task(rest, t, u, self.most - int(taken.sum()))

    def surely_settled(self, within: Range | None = None) -> "tuple[Menu, Task]":
        """The same, where a stable menu is known."""
        if not (settled := self.settled(within)):
            raise InternalError("the reductions rejected a task that has a stable menu")
        return settled

    def without_idle_goods(self) -> "Task":
        """Strike out the goods that too few agents rank for either threshold, so that they link no parts.

        The stable menus stay the same, but their total ranks do not.
        """
        idle = self.packed.demands(self.packed.flags(())) < np.minimum(self.t, self.u)
        return replace(self, packed=self.packed.only(~idle[self.packed.goods]))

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
