"""Columns that are not goods, or not ranks. A layout asks about these before it reads any row."""

import re
from collections.abc import Sequence

from auditor.ballots import wording
from auditor.ballots.names import key, shown
from auditor.ballots.table import Table


def _stem(heading: str) -> str:
    """What "Rank: Art" and "Rank: Music" share, or "q1_art" and "q1_music"."""
    return match[0] if (match := re.match(r"[^_:./|]+[_:./|]", heading)) else ""


def is_named_like(heading: str, goods: Sequence[str]) -> bool:
    """Whether a heading could be one more among the names of these goods."""
    stems = set(map(_stem, goods))
    if len(stems) == 1 and stems != {""}:
        return _stem(heading) in stems
    if wording.REMARK.search(key(heading)) or wording.OFFICE_USE.fullmatch(key(heading)):
        return False
    signs = set(re.findall("[_?]", heading)) - set("".join(goods))
    return not signs and len(heading.split()) <= max(len(name.split()) for name in goods) + 4


def stray_columns(headings: list[str], rows: list[list[int]]) -> set[int]:
    """Among columns of small numbers, those that are no part of the ranking that the others make up.

    Without them every row runs 1, 2, 3, and with them many rows do not. If their headings also differ
    in style from the others, little more evidence is needed.
    """

    def broken(without: set[int]) -> int:
        ranks = (sorted(rank for i, rank in enumerate(row) if rank and i not in without) for row in rows)
        return sum(each != list(range(1, len(each) + 1)) for each in ranks)

    if len(headings) < 4:
        return set()
    faults = broken(set())
    middle = headings[len(headings) // 2 - 1 :][:2]
    unlike = {i for i, heading in enumerate(headings) if not is_named_like(heading, middle)}
    unlike = {i for i in unlike if faults or "_" in headings[i]}
    if unlike and 2 * len(unlike) < len(headings) and not broken(unlike):
        return unlike
    ends = [{i} for i in (0, len(headings) - 1) if not broken({i})]
    filled = sum(bool(row[min(ends[0])]) for row in rows) if len(ends) == 1 else 0
    return ends[0] if filled and faults >= max(3, 0.7 * filled) else set()


def says_points(table: Table, header: int, columns: Sequence[int]) -> str:
    """What makes the highest number the best in the titles, the headings or the cells, or nothing."""
    above = [text for _, row in table.rows[:header] for text in row if text]
    headings, cells = table.headings(header), sorted(set(table.below(header, *columns)))
    top = min(max((wording.rank_in_cell(text) or 0 for text in cells), default=0), len(columns))
    if (said := wording.says_highest_first([*above, *headings, *cells], top)) is None:
        titles = [text for text in above if " " in text and not wording.is_aside(text)]
        found = [text for text in titles if re.search(r"\b(points|stars)\b", key(text))]
        found += [text for text in cells if wording.POINTS.search(key(text))]
        in_headings = all(wording.POINTS.search(wording.heading_key(headings[column])) for column in columns)
        said = headings[columns[0]] if in_headings else min(found, default="")
    return said and f"{shown(said)} suggests that a higher number is better"
