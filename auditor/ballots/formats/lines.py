"""Lines as people type them: `3: Art > Music = Drama`. The count may be left out.

It may also follow the ranking, as the Condorcet Election Format has it: `Art > Music ^2 * 3` is three
ballots that each weigh as much as two.
"""

import re

from auditor.ballots.draft import SKIPPED, Draft, Mark, Row
from auditor.ballots.formats import Format
from auditor.ballots.names import key, shown
from auditor.ballots.signs.goods import refuse_affixes
from auditor.ballots.source import Source
from auditor.ballots.wording import NO_RANK

_COUNT = re.compile(r"([-+]?[0-9][0-9.,]*)\s*:(.*)")
_FACTORS = re.compile(r"(?:\^ ?(?P<weight>[0-9]{1,9}))?\s*+(?:\* ?(?P<times>[0-9]{1,9}))?$")
_TIME = re.compile(r"(?:[0-9.]+,)*[0-9]{1,2}:[0-5][0-9]\b")
_ABOVE = re.compile(r"-?>|≻")
_BETWEEN = re.compile(r"-?>|[≻=~]")


def _has_count(line: str) -> bool:
    return bool(_COUNT.match(line)) and not _TIME.match(line)


def _is_ballot(line: str) -> bool:
    return _has_count(line) or bool(_ABOVE.search(line))


def recognises(source: Source) -> bool:
    """Whether many of the first lines have a count or a >, and are not the rows of a table."""
    top = [line for _, line in source.top if line[0] != "#"]
    if 2 * sum(map(_has_count, top)) > len(top):
        return True
    if source.suffix in (".csv", ".tsv") or any(re.search(r"^[^>]*[^\s>]\t+[^\s>]", line) for line in top):
        return False
    in_columns = any(all(delimiter in line for line in top) for delimiter in ",;")
    return 4 * sum(map(_is_ballot, top)) > len(top) and not (in_columns and not _is_ballot(top[0]))


def read(source: Source) -> Draft:
    draft = Draft(source, "lines of names, best first")
    lines = _split([(place, line) for place, line in source.lines if line[0] != "#"])
    lines = _with_factors(source, lines)
    # Without a count or a >, a line is a ballot only if others know a name in it. It could be any remark.
    known = {name for _, count, order in lines if count or _ABOVE.search(order) for name in _names(order)}
    uncounted: list[Row] = []
    for place, count, order in lines:
        if not count and known.isdisjoint(_names(order)):
            if draft.rows:
                raise source.error(
                    f"{shown(order)} is no ballot. If it names a good, put `1:` before it", place
                )
            source.note_title(place, order, "ballots")
            continue
        if not re.fullmatch(r"[0-9]{0,18}", count):
            raise source.error(f"the count must be a whole number in digits alone, got {shown(count)}", place)
        draft.add(place, int(count or 1), _marks(draft, order, place))
        if not count:
            uncounted.append(draft.rows[-1])
    fix = "Only a count may stand there, and first, as in `3: Art`. If it is all one name, start with `1: `"
    refuse_affixes(draft, uncounted, fix)
    _refuse_other_separators(draft)
    if markers := sorted(known & NO_RANK - {"", "(blank)"}):
        source.notices.append(f"Read as no choice: {', '.join(map(shown, markers))}.")
    return draft


def _names(order: str) -> list[str]:
    return [key(name) for name in _BETWEEN.split(order)]


def _split(lines: list[tuple[int, str]]) -> list[tuple[int, str, str]]:
    """Each line's place, its count if it has one, and its order.

    `2:12` is a count and a good where all other goods are numbers, or all other ballots have counts.
    Elsewhere it may be a time of day.
    """
    parts = [(match[1], match[2]) if (match := _COUNT.match(line)) else ("", line) for _, line in lines]
    timed = [bool(_TIME.match(line)) for _, line in lines]
    counts = False
    if any(timed):
        ballots = [part for part in parts if part[0] or _ABOVE.search(part[1])]
        names = {name for _, order in ballots for name in _names(order)} - {""}
        counted = all(count for count, _ in ballots) and any(_has_count(line) for _, line in lines)
        counts = not any(map(_TIME.match, names)) and (counted or all(map(str.isdecimal, names)))
    return [
        (place, "", line) if time and not counts else (place, count, order.strip())
        for (place, line), (count, order), time in zip(lines, parts, timed, strict=True)
    ]


def _with_factors(source: Source, lines: list[tuple[int, str, str]]) -> list[tuple[int, str, str]]:
    """Turn `^2` and `* 3` after a ranking into its count. "x^2" is a name, unless "x" is one too."""
    if "^" not in source.text and "*" not in source.text:
        return lines
    known = {name for _, _, order in lines for name in _names(order)}
    # A file with that format's parameters has weights only if one of them says so.
    parameters = [key(line).replace(" ", "") for _, line in source.top if re.match(r"#/[\w ]+:", line)]
    weighs = not parameters or "#/weightallowed:true" in parameters
    counted, weighted = [], []
    for place, count, order in lines:
        factors = _FACTORS.search(order, max(len(order) - 40, 0))
        bare = order[: factors.start()].rstrip() if factors else order
        spaced = order[len(bare) :].startswith((" ", "\t"))
        if factors and bare != order and (count or "1").isdecimal() and (spaced or _names(bare)[-1] in known):
            weight = int(factors["weight"] or 1) if weighs else 1
            count, order = str(int(count[:19] or 1) * weight * int(factors["times"] or 1)), bare
            weighted += [place] if factors["weight"] else []
        counted.append((place, count, order))
    if weighted:
        meaning = "counts as that many agents" if weighs else "is ignored without `#/Weight Allowed: true`"
        source.notices.append(f"A weight such as ^2 {meaning} ({source.first_of(weighted)}).")
    return counted


def _marks(draft: Draft, order: str, place: int) -> list[Mark]:
    if not order:
        return []
    tiers = [[name.strip() for name in tier.split("=")] for tier in _ABOVE.split(order)]
    if not all(map(all, tiers)):
        raise draft.error(f"a name is missing in {shown(order)}", place)
    if re.search(
        r"\s#\s|\s<\s|\{.*,.*\}|\([^()>=]*[>=][^()]*\)|[,;]$|\s[*^] ?[0-9]+\.[0-9]+$|\w\t+[0-9]+$", order
    ):
        cause = "put > between names and = between tied ones, and give a comment its own line, after a #"
        raise draft.error(f"cannot read {shown(order)}: {cause}", place)
    return [
        tuple(draft.good(name, place) for name in tier if key(name) not in NO_RANK) or SKIPPED
        for tier in tiers
    ]


def _refuse_other_separators(draft: Draft) -> None:
    """They would otherwise become part of a new name."""
    listed = {good for row in draft.rows if len(row.marks) > 1 for good in row.goods}
    for good, name in draft.spellings().items():
        parts = name.split() if re.fullmatch(r"[0-9 ]+", name) else re.split("[,;]", name)
        alone = good not in listed and len(parts) > 1
        if (
            alone
            and not draft.source.options.tie_mark
            and (not listed or draft.keys.keys() & map(key, parts))
        ):
            cause = f"{shown(name)} looks like several goods: put > between them"
            raise draft.error(cause, draft.first_seen[good])


FORMAT = Format(name="lines", priority=40, recognises=recognises, read=read)
