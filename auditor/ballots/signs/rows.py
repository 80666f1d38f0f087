"""Rows that are not agents."""

from collections import Counter
from itertools import pairwise

from auditor.ballots import wording
from auditor.ballots.draft import SAMPLE_ROWS, SKIPPED, Draft, Row, marks_from_ranks
from auditor.ballots.names import key, shown


def _kind(label: str) -> str:
    """What the labels of agents share: they are addresses, have numbers, or have one word or more."""
    return "@" if "@" in label else "#" if "#" in wording.shape(label) else " " * min(len(label.split()), 2)


def drop_summaries(draft: Draft) -> None:
    """Drop a row whose label says that it sums up the others. Refuse one that is unlike them in two ways."""
    rows, unit = draft.rows, draft.source.unit
    last, edge = len(rows) - 1, 1 + (len(rows) > 8)
    labels = [draft.tags.get(row.place) or row.label for row in rows[edge : min(edge + 20, last + 1 - edge)]]
    if len(rows) < 3 or 2 * sum(map(wording.is_summary, labels)) > len(labels):
        return
    shapes, kinds = set(map(wording.shape, labels)), set(map(_kind, labels))
    numbered = len(labels) > 2 and len(shapes) == 1 and "#" in min(shapes)
    for i in sorted({*range(min(last, SAMPLE_ROWS)), *range(max(last - 4, 0), last + 1)}, reverse=True):
        row, outer = rows[i], not edge <= i <= last - edge
        label = draft.tags.get(row.place) or row.label
        name = label or f"{unit} {row.place}"
        if key(name) in draft.source.keep:
            continue
        which, fix = f"{unit} {row.place}, {shown(label)}" if label else name, f"give --keep {shown(name)}"
        unlike = outer and len(labels) > 2 and _kind(label) not in kinds and (len(kinds) == 1 or not label)
        odd = unlike and numbered and bool(label)
        apart = unlike or (i == last and draft.set_apart and not numbered)
        weight = apart + (odd and bool(draft.source.options.highest_first))  # Any numbers may be points.
        units = i == 0 and unlike and not label and not row.goods
        if units or wording.is_summary(label) or (odd and i in (0, last) and _is_overall_order(draft, row)):
            draft.drop({i})
            draft.note(f"Passed over {which}, which seems to be no agent. If it is one, {fix}.")
        elif outer and (apart or not row.is_strict) and len(signs := _oddities(draft, row)) + weight > 1:
            signs = [f"stands apart as {shown(label)}" if label else "has no id"] * apart + signs
            cause = f"this row {' and '.join(signs[:2])}, so it may be a summary such as totals or capacities"
            raise draft.error(f"{cause}. If so, delete it. If it is an agent, {fix}", row.place)
        elif odd:
            draft.note(f"An agent is labelled unlike the others: {which}. If it is no agent, delete it.")


def _oddities(draft: Draft, row: Row) -> list[str]:
    """How the ranks of a row are unlike the others'. One such sign alone may be a slip, or chance."""
    strict = [other.is_strict for other in draft.rows[:200] if other is not row]
    usual = bool(row.marks) and len(strict) > 5 and 3 * sum(strict) > 2 * len(strict)
    firsts = Counter(x.marks[0] for x in draft.rows if x is not row and x.marks and type(x.marks[0]) is int)
    tally = marks_from_ranks(sorted(firsts.items())) if len(firsts) > 2 else None
    signs = {
        "counts the others' first choices": list(row.marks) == tally,
        "has ties or gaps": usual and not row.is_strict,
        "has no first choice": usual and row.marks[0] == SKIPPED and tuple in map(type, row.marks),
        "ranks the goods in their overall order": row.is_strict and _is_overall_order(draft, row),
    }
    return [sign for sign, shows in signs.items() if shows]


def _is_overall_order(draft: Draft, row: Row) -> bool:
    """Whether a row ranks three goods or more in the order of their average rank in the other rows."""
    points: Counter[int] = Counter()
    for other in draft.rows:
        for place, good in enumerate(other.goods if other is not row else ()):
            points[good] += len(draft.keys) - place
    scores = [points[good] for good in row.goods]
    return len(scores) > 2 and scores == sorted(points.values(), reverse=True)[: len(scores)]


def refuse_strange_rows(draft: Draft) -> None:
    """Refuse a first or last row whose names are all its own, such as a second row of headings."""
    names = draft.open_to_doubt()
    once = {good for good, spelt in draft.mentions().items() if spelt.total() == 1} & names.keys()
    for row in (draft.rows[0], draft.rows[-1]) if len(draft.rows) > 2 else ():
        goods = row.goods
        alone = len(draft.rows) > 5 and len(goods) > 1 and row.agents == 1 and len(once) <= len(goods) + 1
        if goods and once.issuperset(goods) and (alone or (draft.unsure_header and row is draft.rows[0])):
            name = shown(names[goods[0]])
            cause = f"no other row has {name} or a name beside it, so this may hold the headings or a remark"
            fix = f"If so, delete it, or the title above it. If it is a ballot, give --keep {name}"
            raise draft.error(f"{cause}. {fix}", row.place)


def note_counts_in_order(draft: Draft) -> None:
    """Ids that were read as counts rise from row to row, nearly always in small steps."""
    counts = [row.agents for row in draft.rows[:SAMPLE_ROWS]]
    steps = [after - before for before, after in pairwise(counts)]
    rising = len(steps) > 1 and (set(steps) == {1} or (len(steps) > 3 and min(steps) > 0))
    if rising or (len(steps) > 3 and min(counts) >= 1000 and max(counts) < 1.1 * min(counts)):
        cause = f"The counts {counts[0]}, {counts[1]}, ... {'run in order' if rising else 'are all alike'}"
        draft.note(f"{cause}. They were read as numbers of agents. If they are ids, take them out.")
