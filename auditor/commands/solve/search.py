"""Finding one stable menu, all of them, or the smallest u that has one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from auditor.commands.solve.reductions import Block, blocks, reduced
from auditor.commands.solve.walk import greedy_menu
from auditor.engines.demands import MAX_TABLE_GOODS, PackedProfile, Tables, menus_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget

_QUICK_TABLE = 12
"""Up to this many goods, a block's table costs less than a greedy walk."""


@dataclass(frozen=True)
class Found:
    """Stable menus, and how many there are if that is known."""

    menus: tuple[Menu, ...]
    total: int | None
    method: str


class Search:
    """Questions about one profile. A limit that is reached raises `Undecided`."""

    def __init__(self, packed: PackedProfile, budget: Budget, table_goods: int = MAX_TABLE_GOODS) -> None:
        self._packed, self._budget, self._table_goods = packed, budget, table_goods
        self.tables = Tables(packed) if packed.g <= table_goods else None

    def find(self, t: int, u: int, limit: int) -> Iterator[Found]:
        """Up to `limit` stable menus. Each value improves on the one before, and the last is final."""
        if self.tables:
            masks = self.tables.stable(t, u)
            yield Found(tuple(menus_of(masks[:limit])), len(masks), "subset sums")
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
        best: Menu = frozenset()
        while (enough := self._largest_lobby(best) + 1) > lacking + 1:
            middle = (lacking + enough) // 2
            if menus := next(self.find(t, middle, 1)).menus:
                best = menus[0]
            else:
                lacking = middle
        return enough, best

    def _largest_lobby(self, menu: Menu) -> int:
        offered = self._packed.flags(menu)
        return int(self._packed.demands(offered)[~offered].max(initial=0))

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
        if packed.g > min(_QUICK_TABLE, self._table_goods):
            # Offering the popular goods may lose stable menus, so this step can only say yes.
            offered, rest = reduced(packed, t, u, popular=t)
            if (more := greedy_menu(rest, t, u, self._budget)) is not None:
                return offered | more, "greedy"
        menus, _, method = self._exact(packed, t, u)
        return next(menus, None), method

    def _exact(self, packed: PackedProfile, t: int, u: int) -> tuple[Iterator[Menu], int | None, str]:
        if packed.g <= self._table_goods:
            masks = Tables(packed).stable(t, u)
            return menus_of(masks), len(masks), "subset sums"
        from auditor.commands.solve.smt import z3_menus

        return z3_menus(packed, t, u, self._budget), None, "z3"

    def _all(self, t: int, u: int, limit: int) -> Iterator[Found]:
        offered, rest = reduced(self._packed, t, u, popular=max(t, u))
        methods = {"reductions": None}
        searches: list[tuple[Block, Iterator[Menu], int | None]] = []
        for block in blocks(rest):
            self._budget.check()
            menus, total, method = self._exact(block.packed, t, u)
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
