"""Finding one stable menu, all of them, or the smallest u that has one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from auditor.commands.solve.local import greedy_menu
from auditor.commands.solve.task import Block, Task, blocks
from auditor.engines.demands import Demands, Ints, PackedProfile, Tables, menu_of, menus_of
from auditor.model.menus import NOTHING, Menu
from auditor.model.shrinking import NoExample, smaller_examples
from auditor.runtime.budget import Budget

_QUICK_TABLE = 12
"""Up to this many goods, a block's table costs less than a greedy walk."""


@dataclass(frozen=True)
class Found:
    """Stable menus, and how many there are if that is known."""

    menus: tuple[Menu, ...]
    total: int | None
    method: str
    rank_bound: int | None = None
    """No stable menu has a smaller total rank."""

    @classmethod
    def among(cls, tables: Tables, masks: Ints, limit: int) -> "Found":
        """The first few of these menus, which are all the stable ones."""
        bound = int(tables.total_ranks[masks].min()) if len(masks) else None
        return cls(tuple(menus_of(masks[:limit])), len(masks), "subset sums", bound)


class Search:
    """Questions about one profile. A limit that is reached raises `Undecided`."""

    def __init__(self, demands: Demands, budget: Budget) -> None:
        self._packed, self.tables, self._budget = demands.packed, demands.tables, budget

    def find(self, t: int, u: int, limit: int) -> Iterator[Found]:
        """Up to `limit` stable menus. Each value improves on the one before, and the last is final."""
        if self.tables:
            masks = self.tables.stable(t, u)
            yield Found.among(self.tables, masks, limit)
            return
        # No demand exceeds n, so larger thresholds all mean the same, and these fit in 64 bits.
        t, u = (min(each, int(self._packed.counts.sum()) + 1) for each in (t, u))
        first = self._one(t, u)
        yield first
        if limit > 1 and first.menus:
            yield from self._all(t, u, limit)

    def smallest_u(self, t: int, lacking: int) -> tuple[int, Menu]:
        """The smallest u with a stable menu, and such a menu, given a u that has none.

        A menu that is stable at u is stable at every larger u, so bisection is exact.
        """
        if self.tables:
            u = self.tables.smallest_u(t)
            return u, next(menus_of(self.tables.stable(t, u)))

        def stable_at(u: int) -> Menu | NoExample:
            return next(iter(next(self.find(t, u, 1)).menus), NoExample.IMPOSSIBLE)

        *_, (best, _) = smaller_examples(NOTHING, self._least_u, stable_at, low=lacking + 1)
        return self._least_u(best), best

    def _least_u(self, menu: Menu) -> int:
        """One more than the largest lobby against the menu."""
        offered = self._packed.flags(menu)
        return int(self._packed.demands(offered)[~offered].max(initial=0)) + 1

    def _one(self, t: int, u: int) -> Found:
        methods = {"reductions": None}
        menu, rest = reduced(self._packed, t, u, popular=max(t, u))
        for block in blocks(rest):
            part, method = self._one_of_block(block.packed, t, u)
            methods[method] = None
            if part is None:
                return Found((), 0, ", ".join(methods))
            menu |= block.restore(part)
        return Found((menu,), None, ", ".join(methods))

    def _one_of_block(self, packed: PackedProfile, t: int, u: int) -> tuple[Menu | None, str]:
        self._budget.check()
        demands = Demands(packed)
        if packed.g > _QUICK_TABLE or not demands.tables:
            # Offering the popular goods may lose stable menus, so this step can only say yes.
            offered, rest = reduced(packed, t, u, popular=t)
            if (more := greedy_menu(Task.of(rest, t, u), self._budget)) is not None:
                return offered | more, "greedy"
        menus, _, method = self._exact(demands, t, u)
        return next(menus, None), method

    def _exact(self, demands: Demands, t: int, u: int) -> tuple[Iterator[Menu], int | None, str]:
        if demands.tables:
            masks = demands.tables.stable(t, u)
            return menus_of(masks), len(masks), "subset sums"
        from auditor.commands.solve.smt import z3_menus

        return z3_menus(Task.of(demands.packed, t, u), self._budget), None, "z3"

    def _all(self, t: int, u: int, limit: int) -> Iterator[Found]:
        offered, rest = reduced(self._packed, t, u, popular=max(t, u))
        methods = {"reductions": None}
        searches: list[tuple[Block, Iterator[Menu], int | None]] = []
        for block in blocks(rest):
            self._budget.check()
            menus, total, method = self._exact(Demands(block.packed), t, u)
            methods[method] = None
            searches.append((block, menus, total))
        parts = [[block.restore(menu) for menu in islice(menus, 1)] for block, menus, _ in searches]

        def so_far(total: int | None) -> Found:
            joined = (offered.union(*choice) for choice in islice(product(*parts), limit))
            return Found(tuple(sorted(joined, key=lambda m: (len(m), sorted(m)))), total, ", ".join(methods))

        totals = []
        for part, (block, menus, total) in zip(parts, searches, strict=True):
            for menu in menus:
                if math.prod(map(len, parts)) > limit:
                    break
                part.append(block.restore(menu))
                if total is None and len(part).bit_count() == 1:
                    yield so_far(None)
            else:
                total = len(part)
            totals.append(total)
        yield so_far(None if None in totals else math.prod(filter(None, totals)))


def reduced(packed: PackedProfile, t: int, u: int, *, popular: int) -> tuple[Menu, PackedProfile]:
    """Goods to offer outright, and the rankings that are left, by the two steps of the paper's appendix A.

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
