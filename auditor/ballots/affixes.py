"""Counts and labels beside a typed ranking, which would otherwise become part of a name."""

import re
from collections.abc import Sequence

from auditor.ballots.collect import Draft, Row, goods_in
from auditor.ballots.names import key, shown

_BEFORE = re.compile(r"(?:[(\[]?[0-9]+(?P<sign> ?[×*,;.)\]]| ?x | )|[^:]*:) ?(?P<name>.+)")
_AFTER = re.compile(r"(?P<name>.*?)(?P<sign>^| ?[:,;(\[×*] ?| [x-] ?| )[0-9]+(?:x| [^\W\d]+)?[)\]]?")


def refuse_affixes(draft: Draft, rows: Sequence[Row], fix: str) -> None:
    """Refuse "3 Art" or "Art (3)" at an end of these rows, unless such names also stand elsewhere."""
    names = draft.spellings()
    orders = {row.marks: [good for mark in row.marks for good in goods_in(mark)] for row in draft.rows}
    for form, end, rest, side in ((_BEFORE, 0, slice(1, None), "before"), (_AFTER, -1, slice(-1), "after")):
        matches = {good: match for good, name in names.items() if (match := form.fullmatch(name))}
        inner = {good for order in orders.values() for good in order[rest]}
        usual = {matches[good]["sign"] for good in inner & matches.keys()}
        ends = [(orders[row.marks][end], row.place) for row in rows if orders[row.marks]]
        everywhere = len(ends) > 1 and bool(inner) and all(good in matches for good, _ in ends)
        for good, place in ends:
            if good in inner or good not in matches:
                continue
            sign = matches[good]["sign"]
            # "Physics 2" is a common kind of name, so a bare number at the end needs more against it.
            odd = sign not in usual and (everywhere or form is _BEFORE or sign.strip())
            if odd or key(matches[good]["name"]) in draft.keys:
                cause = f"{shown(names[good])} has text {side} a name, such as a count or a label. {fix}"
                raise draft.source.error(cause, place)
