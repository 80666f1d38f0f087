"""Lines as people type them: `3: Art > Music = Drama`. The count may be left out."""

import re

from auditor.ballots.collect import Draft, Mark, goods_in
from auditor.ballots.discovery import Format
from auditor.ballots.names import joins_names, key, shown
from auditor.ballots.options import ReadOptions
from auditor.ballots.source import Source

_COUNT = re.compile(r"([-+]?[0-9][0-9.,]*)\s*:(?![0-9]{2}\b)(.*)")
_ABOVE = re.compile(r"-?>|≻")
_PREFIX = re.compile(r"(?:[^:]*:|[0-9]+\s*[x×*,;.)]?)\s*(.+)")


def _is_ballot(line: str) -> bool:
    return bool(_COUNT.match(line) or _ABOVE.search(line))


def recognises(source: Source) -> bool:
    top = [line for _, line in source.lines[:200] if line[0] != "#"]
    if 2 * sum(bool(_COUNT.match(line)) for line in top) > len(top):
        return True
    if source.suffix in (".csv", ".tsv") or any(re.search(r"^[^>]*[^\s>]\t+[^\s>]", line) for line in top):
        return False
    in_columns = any(all(delimiter in line for line in top) for delimiter in ",;")
    return 4 * sum(map(_is_ballot, top)) > len(top) and not (in_columns and not _is_ballot(top[0]))


def read(source: Source, _: ReadOptions) -> Draft:
    draft = Draft(source, "lines of names, best first")
    lines = [(place, line) for place, line in source.lines if line[0] != "#"]
    # A name alone is a ballot only if other lines know it. Otherwise it could be any remark.
    known = {
        key(name) for _, line in lines if _is_ballot(line) for name in re.split(r"-?>|[≻=]", _split(line)[1])
    }
    for place, line in lines:
        if not _is_ballot(line) and key(line) not in known:
            if draft.rows:
                raise source.error(
                    f"{shown(line)} is no ballot. If it names a good, put `1:` before it", place
                )
            source.notices.append(f"Line {place}, above the ballots, was taken for a title: {shown(line)}.")
            continue
        count, order = _split(line)
        if not re.fullmatch(r"[0-9]{1,18}", count):
            raise source.error(f"the count must be a whole number in digits alone, got {shown(count)}", place)
        draft.add(place, int(count), _marks(draft, order, place))
    _refuse_slips(draft)
    return draft


def _split(line: str) -> tuple[str, str]:
    match = _COUNT.match(line)
    return (match[1], match[2].strip()) if match else ("1", line)


def _marks(draft: Draft, order: str, place: int) -> list[Mark]:
    if order in ("", "(blank)"):
        return []
    tiers = [[name.strip() for name in tier.split("=")] for tier in _ABOVE.split(order)]
    if not all(map(all, tiers)):
        raise draft.source.error(f"a name is missing in {shown(order)}", place)
    if re.search(r"\s#\s|\s<\s|\{.*,.*\}", order):
        cause = "put > between names and = between tied ones, and give a comment its own line"
        raise draft.source.error(f"cannot read {shown(order)}: {cause}", place)
    return [tuple(draft.good(name, place) for name in tier) for tier in tiers]


def _refuse_slips(draft: Draft) -> None:
    """Another separator, or a mistyped count, would otherwise become part of a new name."""
    later = {good for row in draft.rows for mark in row.marks[1:] for good in goods_in(mark)}
    for good, name in draft.spellings().items():
        place = draft.first_seen[good]
        if joins_names(name, draft.keys) or (not later and re.search(r"[,;]|^[0-9]+( [0-9]+)+$", name)):
            raise draft.source.error(f"{shown(name)} looks like several goods: put > between them", place)
        if good not in later and (match := _PREFIX.fullmatch(name)):
            rest = key(match[1])
            if rest in draft.keys and not name.isdecimal():
                cause = f"{shown(name)} has text before a name: only a count may stand there, as in `3: Art`"
                raise draft.source.error(cause, place)


FORMAT = Format(name="lines", priority=40, recognises=recognises, read=read)
