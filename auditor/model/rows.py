"""The profiles of a witness side by side, as rows of like agents. Shrinking and scaling work on these."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from auditor.model.menus import Ranking
from auditor.model.profile import Profile
from auditor.model.witness import Deviation, Witness


class Row(NamedTuple):
    """Neighbouring agents, with their ranking in the first profile and in the second. None means absent."""

    first: Ranking | None
    second: Ranking | None
    size: int
    moves: bool = False
    """Whether these are the agents who make the change. The other rows are the bystanders."""


def rows_of(witness: Witness) -> list[Row]:
    """The rows in the order of the agents. Where no agent changes, each has one ranking on both sides."""
    profile = witness.profile
    other = witness.permuted_profile or witness.other_profile
    if other and witness.change == "merge":
        firsts = [Row(ranking, None, count) for ranking, count in profile.runs]
        return firsts + [Row(None, ranking, count) for ranking, count in other.runs]
    if other:
        return list(_aligned(profile, other))
    reports = {each.agent: each.report for each in witness.deviations}
    rows = []
    for first, last, ranking in profile.blocks():
        cuts = sorted({first, last + 1, *(a + d for a in reports if first <= a <= last for d in (0, 1))})
        rows += [
            Row(ranking, reports.get(low, ranking), high - low, low in reports)
            for low, high in pairwise(cuts)
        ]
    return rows


def _aligned(one: Profile, other: Profile) -> Iterator[Row]:
    """Two profiles agent by agent, cut wherever either has a new run."""
    waiting: list[tuple[Ranking | None, int]] = list(reversed(other.runs))
    for first, left in one.runs:
        while left:
            second, count = waiting.pop() if waiting else (None, left)
            size = min(left, count)
            yield Row(first, second, size, first != second)
            waiting += [(second, count - size)] if count > size else []
            left -= size
    yield from (Row(None, second, count, True) for second, count in reversed(waiting))


def numbered(rows: Sequence[Row]) -> Iterator[tuple[int, Row]]:
    """Each row, after the number of its first agent."""
    return zip(accumulate((row.size for row in rows), initial=1), rows, strict=False)


def joined(rows: Iterable[Row]) -> list[Row]:
    """The rows without the empty ones, and with like neighbours among the bystanders made one."""
    kept: list[Row] = []
    for row in rows:
        if kept and not row.moves and kept[-1]._replace(size=row.size) == row:
            row = row._replace(size=row.size + kept.pop().size)
        if row.size:
            kept.append(row)
    return kept


def with_rows(witness: Witness, rows: Iterable[Row]) -> Witness:
    """A would-be witness of the same form, on other rows. Its menus are still the old ones."""
    rows = list(rows)
    profile = Profile((row.first, row.size) for row in rows if row.first is not None)
    second = Profile((row.second, row.size) for row in rows if row.second is not None)
    if witness.change:
        return replace(witness, profile=profile, other_profile=second)
    if witness.permuted_profile:
        return replace(witness, profile=profile, permuted_profile=second)
    deviations = tuple(Deviation(agent, row.second) for agent, row in numbered(rows) if row.moves)
    return replace(witness, profile=profile, deviations=deviations)
