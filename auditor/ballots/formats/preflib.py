"""PrefLib's soc, soi, toc and toi: `# KEY: value` lines, then `count: order` lines."""

import re

from auditor.ballots import orders
from auditor.ballots.collect import Draft
from auditor.ballots.discovery import Format
from auditor.ballots.names import shown
from auditor.ballots.options import ReadOptions
from auditor.ballots.source import Source

Header = dict[str, tuple[int, str]]

_SIGN = re.compile(r"^[^\S\n]*+#\s*+(NUMBER\s+ALTERNATIVES|ALTERNATIVE\s+NAME\s+\d+)\s*:", re.M | re.I)
_NAME = "ALTERNATIVE NAME "
_READ = ("DATA TYPE", "NUMBER ALTERNATIVES", "NUMBER VOTERS", "NUMBER UNIQUE ORDERS", _NAME)


def recognises(source: Source) -> bool:
    return bool(_SIGN.search(source.text, 0, 1 << 16))


def read(source: Source, _: ReadOptions) -> Draft:
    header, data = _split(source)
    place, kind = header.get("DATA TYPE", (0, ""))
    kind = kind.lower() or source.suffix[1:]
    if kind not in orders.KINDS and (header.get("DATA TYPE", (0, ""))[1] or kind in ("cat", "wmd")):
        raise source.error(
            f"the PrefLib type {shown(kind)} holds no rankings: use soc, soi, toc or toi", place
        )
    draft = Draft(source, f"PrefLib {kind}" if kind in orders.KINDS else "PrefLib")

    def stated(key: str) -> tuple[int, int] | None:
        if key not in header:
            return None
        return header[key][0], orders.number(draft, header[key][1], key, header[key][0])

    _declare(draft, header, stated("NUMBER ALTERNATIVES"))
    for place, line in data:
        count, colon, order = line.partition(":")
        if not colon:
            raise source.error(f"expected a line such as `7: 2,1,3`, got {shown(line)}", place)
        orders.add_order(draft, place, count, order)
    orders.check_totals(draft, stated("NUMBER VOTERS"), stated("NUMBER UNIQUE ORDERS"))
    orders.check_kind(draft, kind)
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
        elif started or re.match(r"\d+\s*:", line):
            data.append((place, line))
        else:
            source.notices.append(f"Line {place}, above the header, was taken for a title: {shown(line)}.")
    return header, data


def _declare(draft: Draft, header: Header, stated: tuple[int, int] | None) -> None:
    names = {
        orders.number(draft, key.removeprefix(_NAME), "the number of an alternative", place): (place, name)
        for key, (place, name) in header.items()
        if key.startswith(_NAME)
    }
    place, g = stated or (0, len(names))
    draft.check_size(g, place)
    if not g:
        raise draft.source.error("the header lists no alternatives", place)
    if names and len(names) != g:
        raise draft.source.error(f"the header counts {g} alternatives, but names {len(names)}", place)
    for j, (line, _) in names.items():
        if not 1 <= j <= g:
            raise draft.source.error(f"alternatives are numbered from 1 to {g}, but this one is {j}", line)
    draft.declare([names[j][1] if names else "" for j in range(1, g + 1)])


FORMAT = Format(name="preflib", priority=20, recognises=recognises, read=read)
