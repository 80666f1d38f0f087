"""The tiling engine: the prover's search, with tiles in place of a translation."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine.control import Fault, Trouble
from auditor.engines.prover.python.machine.run import Traits, Unknowns
from auditor.engines.prover.python.terms import LARGEST_COUNT, Truth
from auditor.engines.prover.subject import Subject
from auditor.engines.prover.translation import Translation
from auditor.engines.tiling.covering import cover, term_of
from auditor.engines.tiling.rows import Known, Space, rows_of
from auditor.engines.tiling.tiles import Tile
from auditor.model.menus import NOTHING
from auditor.model.scope import Scope
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget, OutOfTime

MANY_TILES = 2000
"""With more, a query about two profiles is far quicker on a short condition for each good."""


@dataclass(frozen=True, kw_only=True)
class _Tiles(Translation):
    limited: tuple[str, ...]
    limit: int

    inexact_types = "floats or 64-bit integers"
    hazard = "rounding or overflow"

    @property
    def rounded(self) -> tuple[str, ...]:
        return self.limited

    def capped(self, scope: Scope, limit: int = LARGEST_COUNT) -> Scope | None:
        return super().capped(scope, min(limit, self.limit))


class Tiled(Subject):
    engine = "tiling"

    def _translate(self, budget: Budget) -> Translation:
        scope = self.widened(self.scope)
        tiling = cover(cast(LoadedMechanism, self.mechanism), scope, budget)
        self.checked, tiles = True, tiling.tiles
        conditions = dict.fromkeys(each for tile in tiles for each in tile.conditions)
        tests = {id(each): terms.at_least(term_of(each, self.problem), 0) for each in conditions}
        if any(atom.kind == "count" for each in conditions for atom, _ in each):
            self.with_counts, _ = True, self.problem.rankings

        offers: dict[int, Truth] = {}
        if len(tiles) > MANY_TILES and all(tile.menu is not None for tile in tiles):
            with contextlib.suppress(OutOfTime):
                share = budget.within(min(1 + self.seconds_so_far, budget.left / 2))
                offers = {j: _offer(j, tiles, scope, tests, share) for j in self.problem.goods}

        menus, faults = [], []
        for gap, menu in dict.fromkeys((tile.gap, tile.menu) for tile in tiles):
            if offers and menu is not None:
                test = terms.all_of(x if j in menu else terms.negation(x) for j, x in offers.items())
            else:
                test = _union(tiles, 0, (gap, menu), tests)
            if gap:
                faults.append(Fault(Trouble.RAISES if gap.raises else Trouble.DECLINED, test, *gap[:2]))
            else:
                menus.append((test, menu))
        parts = Traits(self.options.pure), Unknowns([(0, ("", 0))])
        return _Tiles(self.problem, menus, faults, *parts, limited=tiling.limited, limit=tiling.limit)


def _offer(j: int, tiles: Sequence[Tile], scope: Scope, tests: dict[int, Truth], budget: Budget) -> Truth:
    """That good j is offered, by rows that are proved to agree with the tiles throughout the scope."""
    tiles = [replace(tile, menu=(tile.menu or NOTHING) & {j}) for tile in tiles]
    offered: Truth = False
    for row in reversed(rows_of(tiles, Known(tiles), Space(scope, tiles, budget), 0)):
        applies = terms.all_of(tests[id(each)] for each in row.tests)
        offered = cast(Truth, terms.choose(applies, bool(row.menu), offered))
    return offered


def _union(tiles: Sequence[Tile], depth: int, outcome: object, tests: dict[int, Truth]) -> Truth:
    """That a case is in a tile with this gap and menu, given the `depth` conditions that all these share.

    Equal terms are one object, so a question whose two answers lead to the same falls away.
    """
    if len(answers := {(tile.gap, tile.menu) == outcome for tile in tiles}) < 2:
        return True in answers
    question = tiles[0].conditions[depth]
    sides = ([x for x in tiles if (x.conditions[depth] is question) == side] for side in (True, False))
    return cast(
        Truth, terms.choose(tests[id(question)], *(_union(x, depth + 1, outcome, tests) for x in sides))
    )
