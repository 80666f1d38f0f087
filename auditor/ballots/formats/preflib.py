"""PrefLib's soc, soi, toc and toi, in both of its formats.

Today's has `# KEY: value` lines and then `count: order` lines. The one before 2022 has the number of
alternatives, their names, three totals, and then `count,order` lines. An order is like `2,{1,4},3`.
"""

import re
from itertools import pairwise

from auditor.ballots.draft import Draft, Mark
from auditor.ballots.formats import Format
from auditor.ballots.names import shown
from auditor.ballots.source import Source

KINDS = ("soc", "soi", "toc", "toi")

_NUMBER = r"\s*+[0-9]{1,9}+\s*+"
# `(?>(?:x)*)` means `(?:x)*+`, which Python matches wrongly before 3.11.5.
_MARK = rf"(?:{_NUMBER}|\s*+\{{{_NUMBER}(?>(?:,{_NUMBER})*)\}}\s*+)"
_ORDER = re.compile(rf"{_MARK}(?>(?:,{_MARK})*)")

Header = dict[str, tuple[int, str]]
Goods = dict[int, int]
"""The good that each of the file's numbers stands for. Some files count from 0."""

_SIGN = re.compile(r"^[^\S\n]*+#\s*+(NUMBER\s+ALTERNATIVES|ALTERNATIVE\s+NAME\s+\d+)\s*:", re.M | re.I)
_DATA = re.compile(r"\d+\s*:")
_NAME = "ALTERNATIVE NAME "
_READ = ("DATA TYPE", "NUMBER ALTERNATIVES", "NUMBER VOTERS", "NUMBER UNIQUE ORDERS", _NAME)


def recognises(source: Source) -> bool:
    """Programs copy the header into files of other formats as comments, so the data must fit too."""
    if not _SIGN.search(source.text, 0, 1 << 16):
        return False
    data = [line for _, line in source.top if line[0] != "#"]
    return source.suffix[1:] in KINDS or len(data) < 2 or any(map(_DATA.match, data))


def read(source: Source) -> Draft:
    header, data = _split(source)
    place, stated_kind = header.get("DATA TYPE", (0, ""))
    kind = stated_kind.lower() or source.suffix[1:]
    if kind not in KINDS and (stated_kind or kind in ("cat", "wmd")):
        raise source.error(
            f"the PrefLib type {shown(kind)} holds no rankings: use soc, soi, toc or toi", place
        )
    draft = Draft(source, f"PrefLib {kind}" if kind in KINDS else "PrefLib")

    def stated(key: str) -> tuple[int, int] | None:
        if key not in header:
            return None
        return header[key][0], _number(draft, header[key][1], key, header[key][0])

    goods = _declare(draft, header, stated("NUMBER ALTERNATIVES"), data)
    for place, line in data:
        count, colon, order = line.partition(":")
        if not colon:
            raise source.error(f"expected a line such as `7: 2,1,3`, got {shown(line)}", place)
        _add_order(draft, goods, place, count, order)
    _check_totals(draft, stated("NUMBER VOTERS"), stated("NUMBER UNIQUE ORDERS"))
    _check_kind(draft, kind)
    return draft


def _split(source: Source) -> tuple[Header, list[tuple[int, str]]]:
    header: Header = {}
    data = []
    started = False
    for place, line in source.lines:
        if line[0] == "#":
            started = True
            key, _, value = line[1:].partition(":")
            key = " ".join(key.upper().split())
            if key.startswith(_READ) and header.setdefault(key, (place, value.strip()))[0] != place:
                raise source.error(f"{key} was already given on line {header[key][0]}", place)
        elif started or _DATA.match(line):
            data.append((place, line))
        else:
            source.note_title(place, line, "header")
    return header, data


def _declare(
    draft: Draft, header: Header, stated: tuple[int, int] | None, data: list[tuple[int, str]]
) -> Goods:
    """The names say how the alternatives are numbered. Without names, only the orders can."""
    names = {
        _number(draft, key.removeprefix(_NAME), "the number of an alternative", place): (place, name)
        for key, (place, name) in header.items()
        if key.startswith(_NAME)
    }
    place, g = stated or (0, len(names))
    draft.check_size(g, place)
    if not g:
        raise draft.error("the header lists no alternatives", place)
    if names and len(names) != g:
        raise draft.error(f"the header counts {g} alternatives, but names {len(names)}", place)
    from_zero = not names and any(re.search(r"[:,{]\s*0\b", line) for _, line in data)
    numbers = sorted(names) or (range(g) if from_zero else range(1, g + 1))
    draft.declare([(names[number][1] if names else "") or str(number) for number in numbers])
    return {number: j for j, number in enumerate(numbers, 1)}


def _old_header_start(source: Source) -> int | None:
    """Where the header begins among the first lines: a number alone, and then `1,name` or `0,name`."""
    top = [line for _, line in source.top[:8]]
    pairs = enumerate(pairwise(top))
    return next((i for i, (one, two) in pairs if one.isdecimal() and re.match(r"[01]\s*,", two)), None)


def recognises_old(source: Source) -> bool:
    is_table = source.suffix in (".csv", ".tsv")
    return source.suffix[1:] in KINDS or (not is_table and _old_header_start(source) == 0)


def read_old(source: Source) -> Draft:
    start = _old_header_start(source)
    if start is None:
        expected = "`# NUMBER ALTERNATIVES: 3`, or in the old format that number alone"
        raise source.error(f"no PrefLib header: expected {expected}", source.lines[0][0])
    for place, line in source.lines[:start]:
        source.note_title(place, line, "header")
    draft = Draft(source, "PrefLib, old format")
    (first, size), *lines = source.lines[start:]
    g = _number(draft, size, "the number of alternatives", first)
    draft.check_size(g, first)
    if not 0 < g < len(lines):
        raise source.error(f"the header counts {g} alternatives, but {len(lines)} lines follow", first)
    names = []
    goods = {number: j for j, number in enumerate(range(g) if lines[0][1][0] == "0" else range(1, g + 1), 1)}
    for j, (place, line) in zip(goods, lines, strict=False):
        label, _comma, name = line.partition(",")
        if label.strip() != str(j):
            raise source.error(f"expected the name of alternative {j} of {g}, got {shown(line)}", place)
        names.append(name)
    draft.declare(names)
    totals_at, totals = lines[g]
    if totals.count(",") != 2:
        cause = f"after {g} alternatives, expected `voters,sum,distinct orders`, got {shown(totals)}"
        raise source.error(cause, totals_at)
    voters, total, distinct = (_number(draft, each, "a total", totals_at) for each in totals.split(","))
    for place, line in lines[g + 1 :]:
        count, _comma, order = line.partition(",")
        _add_order(draft, goods, place, count, order)
    _check_totals(draft, (totals_at, total), (totals_at, distinct))
    if voters != total:
        raise source.error(
            f"the header counts {voters:,} voters, but the data adds up to {total:,}", totals_at
        )
    _check_kind(draft, source.suffix[1:])
    return draft


def _number(draft: Draft, text: str, what: str, place: int) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise draft.error(f"{what} must be a whole number, got {shown(text.strip())}", place)
    return int(text)


def _add_order(draft: Draft, goods: Goods, place: int, count: str, order: str) -> None:
    """Add one data line. The goods must have been declared."""
    agents = _number(draft, count, "the count", place)
    order = order.strip()
    if order and not _ORDER.fullmatch(order):
        cause = "a comma is missing in" if re.search(r"[0-9}]\s+[0-9{]", order) else "cannot read"
        raise draft.error(f"{cause} the order {shown(order)}: write it like 2,{{1,4}},3", place)
    marks: list[Mark]
    try:
        if "{" in order:
            found = re.findall(r"\{(.*?)\}|([0-9]+)", order)
            marks = [
                tuple(goods[int(each)] for each in tie.split(",")) if tie else goods[int(one)]
                for tie, one in found
            ]
        else:
            marks = [goods[int(each)] for each in order.split(",")] if order else []
    except KeyError as unknown:
        cause = (
            f"unknown alternative {unknown}: the header lists {len(goods)}, from {min(goods)} to {max(goods)}"
        )
        raise draft.error(cause, place) from None
    draft.add(place, agents, marks)


def _check_totals(draft: Draft, voters: tuple[int, int] | None, orders: tuple[int, int] | None) -> None:
    """Compare the data with the header's (line, number) for voters and for distinct orders."""
    total = sum(row.agents for row in draft.rows)
    if voters and voters[1] != total:
        cause = f"the header counts {voters[1]:,} voters, but the data lines add up to {total:,}"
        raise draft.error(cause, voters[0])
    distinct = len({row.marks for row in draft.rows})
    if orders and orders[1] not in (distinct, len(draft.rows)):
        cause = f"the header counts {orders[1]:,} distinct orders, but the data has {distinct:,}"
        raise draft.error(cause, orders[0])
    if repeated := len(draft.rows) - distinct:
        draft.source.notices.append(f"Lines that repeat an earlier order were added up: {repeated:,}.")


def _check_kind(draft: Draft, kind: str) -> None:
    """A file that promises complete rankings and lacks one was most likely cut short."""
    for row in draft.rows if kind in ("soc", "toc") else ():
        if len(row.goods) < len(draft.keys):
            cause = f"the type {kind} ranks every alternative, but this order does not"
            raise draft.error(f"{cause}. Is the type {kind[:2]}i?", row.place)


FORMAT = Format(name="preflib", priority=20, recognises=recognises, read=read, options=())
OLD_FORMAT = Format(name="preflib-old", priority=30, recognises=recognises_old, read=read_old, options=())
