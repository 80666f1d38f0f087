"""The shortest table that can be found for some tiles, in the words that are printed."""

from collections.abc import Sequence
from functools import cache

from auditor.commands.explain import result
from auditor.commands.explain.wording import shortest
from auditor.engines.tiling.rows import Known, Row, Space, rows_of
from auditor.engines.tiling.tiles import Tile
from auditor.model.profile import Case
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import InternalError

MOST_ROWS_TO_PRUNE = 60
DEPTHS = (2, 1, 0)
"""A table that finishes one branch of the code before the next reads best, and the later branch needs no
guard. So rows are taken from the smaller side of this many questions. The shortest of these tables wins."""
FEW_TILES = 100


def merged(tiles: Sequence[Tile], scope: Scope, budget: Budget) -> tuple[list[result.Row], list[Case]]:
    """Rows that are proved to give each tile its menu and to cover no gap, and the cases met on the way."""
    known, space = Known(tiles), Space(scope, tiles, budget)
    depths = DEPTHS if len(tiles) <= FEW_TILES else DEPTHS[:1]
    tables = [_pruned(rows_of(tiles, known, space, depth), space) for depth in depths]
    rows = min(tables, key=lambda table: sum(len(row.tests) for row in table))
    word = cache(lambda test: shortest(test, scope))
    rows = [Row(tuple(map(word, row.tests)), row.menu) for row in rows]
    if space.difference(rows):
        raise InternalError("the table of cases differs from the tiles that it was made from")
    return [result.Row(*row, scope.g) for row in rows], known.cases


def _pruned(rows: list[Row], space: Space) -> list[Row]:
    """Without the rows whose cases a later row would settle alike."""
    for place in reversed(range(len(rows) - 1 if len(rows) <= MOST_ROWS_TO_PRUNE else 0)):
        if not space.difference(fewer := rows[:place] + rows[place + 1 :]):
            rows = fewer
    return rows
