"""What the searches work on: a profile in which each good has its own thresholds, and ways to shrink it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from auditor.engines.demands import Flags, Ints, PackedProfile, Tables, menu_of
from auditor.model.menus import Menu
from auditor.runtime.sandbox import InternalError

MAX_AGENTS_FOR_FLOATS = 200_000
"""HiGHS lets a variable be off by a millionth. With many more agents, its advice is of little use."""

MUST = -1
"""The u of a good that must be offered, since no lobby is below it."""

Range = tuple[Flags, Flags]
"""The menus that have all the goods of the first, the certain ones, and only goods of the second."""


@dataclass(frozen=True, eq=False)
class Task:
    """Offer at most `most` goods, so that good j has `t[j]` users if offered, else a lobby below `u[j]`.

    A good is *shut out* if one of its rivals is offered. It may then not be offered, and its lobby counts as
    -1, which is below every u but `MUST`.
    """

    packed: PackedProfile
    t: Ints
    u: Ints
    most: int
    rivals: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """A row (j, k) says that offering k shuts out j. If both may be offered, (k, j) is a row too."""

    @property
    def possible(self) -> Flags:
        """The goods that enough agents rank."""
        return self.packed.demands(self.packed.flags(())) >= self.t

    @property
    def suits_floats(self) -> bool:
        return bool(self.packed.counts.sum() <= MAX_AGENTS_FOR_FLOATS)

    def shut_out(self, offered: Flags) -> Flags:
        shut = self.packed.flags(())
        shut[self.rivals[offered[self.rivals[:, 1]], 0]] = True
        return shut

    def rivals_of(self, good: int) -> list[int]:
        return list(self.rivals[self.rivals[:, 0] == good, 1].tolist())

    def misses(self, offered: Flags, demands: Ints) -> Ints:
        """By how many agents each good misses its threshold. One that is shut out has no users."""
        counted = np.where(self.shut_out(offered), -1, demands) if len(self.rivals) else demands
        return np.where(offered, self.t - counted, counted - self.u + 1).clip(0)

    def is_stable(self, menu: Menu) -> bool:
        offered = self.packed.flags(menu)
        return len(menu) <= self.most and not self.misses(offered, self.packed.demands(offered)).any()

    def total_rank(self, menu: Menu) -> int:
        offered = self.packed.flags(menu)
        return sum(self.packed.demands(offered)[~offered].tolist())

    def stable_masks(self, tables: Tables) -> Ints:
        """The stable menus, by size and then in lexicographic order, from the tables of this profile."""
        g = self.packed.g
        if self.most >= g and not len(self.rivals) and len(set(self.t)) == len(set(self.u)) == 1:
            return tables.stable(int(self.t[0]), int(self.u[0]))  # This is quicker, and takes less memory.
        masks = np.arange(1 << g)
        stable = np.bitwise_count(masks) <= self.most
        for good, row in enumerate(tables.demands):
            if rivals := sum(1 << rival for rival in self.rivals_of(good)):
                row = np.where(masks & rivals, -1, row)
            still, demand = stable.reshape(-1, 2, 1 << good), row.reshape(-1, 2, 1 << good)
            still[:, 1] &= demand[:, 1] >= self.t[good]
            still[:, 0] &= demand[:, 0] < self.u[good]
        return tables.in_order(stable)

    def narrowed(self, certain: Flags, possible: Flags) -> Range | None:
        """A narrower range that holds every stable menu of this one, or None if it is shown to hold none.

        A demand only falls as the menu grows. So a good is impossible if it lacks users beside the certain
        goods alone, or if they shut it out. It is certain if it would have a lobby beside all the possible
        goods, and none of them could shut it out. Each finding can lead to more of the other kind.
        """
        while True:
            fewer = possible & (self.packed.demands(certain) >= self.t) & ~self.shut_out(certain)
            if certain.sum() == self.most:
                fewer &= certain
            more = certain | (np.where(self.shut_out(fewer), -1, self.packed.demands(fewer)) >= self.u)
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
        # A good stays out if no demand can meet its t. It is spared the test of its lobby if none can reach
        # its u, which suits the goods that were taken out and those that they shut out.
        beyond, undecided, spared = packed.counts.sum() + 1, possible & ~taken, taken | self.shut_out(taken)
        t, u = np.where(undecided, self.t, beyond), np.select([spared, certain], [beyond, MUST], self.u)
        rivals = self.rivals[~spared[self.rivals[:, 0]] & undecided[self.rivals[:, 1]]]
        return menu_of(taken), Task(rest, t, u, self.most - int(taken.sum()), rivals)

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
        rivals = self.rivals[~idle[self.rivals].any(axis=1)]
        return replace(self, packed=self.packed.only(~idle[self.packed.goods]), rivals=rivals)

    def parts(self) -> "Iterator[tuple[Block, Task]]":
        """A settled task as tasks that can be solved apart. A limit on the goods ties them all together."""
        if self.possible.sum() > self.most:
            yield Block(np.arange(self.packed.g), self.packed), self
            return
        for block in blocks(self.packed, self.rivals):
            goods = block.goods
            rivals = np.searchsorted(goods, self.rivals[np.isin(self.rivals[:, 0], goods)])
            yield block, Task(block.packed, self.t[goods], self.u[goods], len(goods), rivals)


@dataclass(frozen=True)
class Block:
    """Some of the goods, numbered again from 1, with the rankings over them."""

    goods: Ints
    packed: PackedProfile

    def restore(self, menu: Menu) -> Menu:
        return frozenset(int(self.goods[j - 1]) + 1 for j in menu)

    def part_of(self, menu: Menu) -> Menu:
        return frozenset(j for j, good in enumerate(self.goods.tolist(), 1) if good + 1 in menu)


def blocks(packed: PackedProfile, rivals: Ints) -> Iterator[Block]:
    """The groups of goods that neither a ranking nor a pair of rivals links, smallest first.

    A demand depends only on goods that share a ranking with its good. So a menu is stable
    exactly when its part in each block is. A good that nobody ranks is on no stable menu.
    """
    import networkx as nx

    links = np.unique(packed.goods[packed.starts][packed.rows] * packed.g + packed.goods)
    graph = nx.Graph(zip((links // packed.g).tolist(), (links % packed.g).tolist(), strict=True))
    graph.add_edges_from(rivals.tolist())
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (len(part), part))
    block_of, number = np.zeros(packed.g, np.int64), np.zeros(packed.g, np.int64)
    for place, part in enumerate(parts):
        block_of[part], number[part] = place, np.arange(len(part))
    owners = block_of[packed.goods[packed.starts]]
    groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    for part, rows in zip(parts, groups, strict=False):
        own = packed.select(rows)
        yield Block(np.array(part), PackedProfile(len(part), number[own.goods], own.lengths, own.counts))
