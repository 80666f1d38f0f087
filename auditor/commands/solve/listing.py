"""All the stable menus of a task, from the stable menus of its parts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

from auditor.commands.solve.sweep import suits_sweep, sweep
from auditor.commands.solve.task import Task
from auditor.engines.demands import Demands, menu_of, menus_of
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget

REDUCTIONS, TABLES = "reductions", "subset sums"


@dataclass(frozen=True)
class Found:
    """Stable menus, and how many there are if that is known."""

    menus: tuple[Menu, ...]
    total: int | None
    method: str
    rank_bound: int | None = None
    """No stable menu has a smaller total rank."""


class Listing(NamedTuple):
    menus: Iterator[Menu]
    """Every stable menu. When it ends without `Undecided`, there are no more."""
    total: int | None
    method: str


def listing(part: Task, budget: Budget) -> Listing:
    """The stable menus of one part, by the method that suits its size."""
    budget.check()
    if tables := Demands(part.packed).tables:
        masks = part.stable_masks(tables)
        return Listing(menus_of(masks), len(masks), TABLES)
    if suits_sweep(part):
        return Listing(_swept(part, budget), None, "sweep")
    from auditor.commands.solve.smt import z3_menus

    return Listing(z3_menus(part, budget), None, "z3")


def _swept(part: Task, budget: Budget) -> Iterator[Menu]:
    for menus, _ in sweep(part):
        budget.check()
        yield from map(menu_of, menus)


def methods_text(methods: list[str]) -> str:
    return ", ".join(dict.fromkeys([REDUCTIONS, *methods]))


def every_menu(task: Task, limit: int, budget: Budget) -> Iterator[Found]:
    """Up to `limit` menus of a task that has a stable one. Each list is longer, and the last is final."""
    certain, rest = task.surely_settled()
    searches = [(block, listing(part, budget)) for block, part in rest.without_idle_goods().parts()]
    method = methods_text([each.method for _, each in searches])
    parts = [[block.restore(next(each.menus))] for block, each in searches]

    def so_far(total: int | None) -> Found:
        joined = (certain.union(*choice) for choice in islice(product(*parts), limit))
        return Found(tuple(sorted(joined, key=lambda menu: (len(menu), sorted(menu)))), total, method)

    totals = []
    for part, (block, (menus, total, _)) in zip(parts, searches, strict=True):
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
