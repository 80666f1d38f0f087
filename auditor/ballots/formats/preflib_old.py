"""PrefLib before 2022: the number of alternatives, their names, three totals, then `count,order` lines."""

import re
from itertools import pairwise

from auditor.ballots import orders
from auditor.ballots.collect import Draft
from auditor.ballots.discovery import Format
from auditor.ballots.names import shown
from auditor.ballots.options import ReadOptions
from auditor.ballots.source import Source


def _start(source: Source) -> int | None:
    """Where the header begins among the first lines: a number alone, and then `1,name`."""
    top = [line for _, line in source.lines[:8]]
    pairs = enumerate(pairwise(top))
    return next((i for i, (one, two) in pairs if one.isdecimal() and re.match(r"1\s*,", two)), None)


def recognises(source: Source) -> bool:
    return source.suffix[1:] in orders.KINDS or (
        source.suffix not in (".csv", ".tsv") and _start(source) == 0
    )


def read(source: Source, _: ReadOptions) -> Draft:
    start = _start(source)
    if start is None:
        cause = (
            "no PrefLib header: expected `# NUMBER ALTERNATIVES: 3`, or in the old format that number alone"
        )
        raise source.error(cause, source.lines[0][0])
    for place, line in source.lines[:start]:
        source.notices.append(f"Line {place}, above the header, was taken for a title: {shown(line)}.")
    draft = Draft(source, "PrefLib, old format")
    (first, size), *lines = source.lines[start:]
    g = orders.number(draft, size, "the number of alternatives", first)
    draft.check_size(g, first)
    if not 0 < g < len(lines):
        raise source.error(f"the header counts {g} alternatives, but {len(lines)} lines follow", first)
    names = []
    for j, (place, line) in enumerate(lines[:g], 1):
        label, _comma, name = line.partition(",")
        if label.strip() != str(j):
            raise source.error(f"expected the name of alternative {j} of {g}, got {shown(line)}", place)
        names.append(name)
    draft.declare(names)
    totals_at, totals = lines[g]
    if totals.count(",") != 2:
        cause = f"after {g} alternatives, expected `voters,sum,distinct orders`, got {shown(totals)}"
        raise source.error(cause, totals_at)
    voters, total, distinct = (orders.number(draft, each, "a total", totals_at) for each in totals.split(","))
    for place, line in lines[g + 1 :]:
        count, _comma, order = line.partition(",")
        orders.add_order(draft, place, count, order)
    orders.check_totals(draft, (totals_at, total), (totals_at, distinct))
    if voters != total:
        raise source.error(
            f"the header counts {voters:,} voters, but the data adds up to {total:,}", totals_at
        )
    orders.check_kind(draft, source.suffix[1:])
    return draft


FORMAT = Format(name="preflib-old", priority=30, recognises=recognises, read=read)
