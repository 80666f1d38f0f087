"""Cutting a witness down to one that a reader can check. The thresholds stay as they are."""

from collections.abc import Callable, Iterator

from auditor.model.preferences import RankingSet
from auditor.model.rows import Row, joined, rows_of, with_rows
from auditor.model.shrinking import simplest
from auditor.model.witness import Witness


def shrink(witness: Witness, allowed: RankingSet, attempt: Callable[[Witness], Witness | None]) -> Witness:
    """The simplest witness that small steps lead to. A lie is only ever replaced by an `allowed` one.

    `attempt` runs a would-be witness, and gives it back with its real menus if it still serves. Nothing
    here knows the spec or the scope, so `attempt` must turn down what does not fit them.
    """

    def successes(current: Witness) -> Iterator[Witness]:
        rows = rows_of(current)
        # Each step lowers the weight, so the walk ends.
        weight = _weight(rows)
        lighter = (each for each in map(joined, _variants(rows, allowed)) if _weight(each) < weight)
        candidates = (with_rows(current, each) for each in lighter)
        return filter(None, (attempt(each) for each in candidates if each.profile.runs))

    return simplest(witness, successes, bool)


def _weight(rows: list[Row]) -> tuple[int, ...]:
    """What a reader has to take in: agents, kinds of bystander, rows, and changes beyond one swap."""
    kinds = {(row.first, row.second) for row in rows if not row.moves}
    far = sum(row.moves and row not in _swaps(row) for row in rows)
    return sum(row.size for row in rows), len(kinds), len(rows), far


def _variants(rows: list[Row], allowed: RankingSet) -> Iterator[list[Row]]:
    """The boldest steps come first. Most keep the order of the agents, which a mechanism may read."""
    movers, bystanders = [row for row in rows if row.moves], [row for row in rows if not row.moves]
    gathered = sorted(bystanders, key=lambda row: (row.first or (), row.second or ()))
    for others in (gathered, bystanders):
        yield [*movers, *others]
        yield [*others, *movers]
    kinds = dict.fromkeys((row.first, row.second) for row in bystanders)
    for place, row in sorted(enumerate(rows), key=lambda each: (each[1].moves, each[1].size)):
        if row.moves:
            changes = [each for each in _swaps(row) if each.second is not None and each.second in allowed]
        else:
            # All of the row goes, or half, and so on down to one agent. Or the row copies another one.
            changes = [row._replace(size=row.size - (row.size >> k)) for k in range(row.size.bit_length())]
            changes += [Row(*kind, row.size) for kind in kinds]
        yield from ([*rows[:place], each, *rows[place + 1 :]] for each in changes)


def _swaps(row: Row) -> list[Row]:
    """The row with each report that swaps two neighbours of its first ranking."""
    if row.first is None or row.second is None:
        return []
    old = row.first
    return [row._replace(second=(*old[:i], old[i + 1], old[i], *old[i + 2 :])) for i in range(len(old) - 1)]
