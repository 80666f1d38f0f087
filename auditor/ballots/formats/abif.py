"""ABIF, the Aggregated Ballot Information Format of Electorama.

A line is metadata (`{"title": "Poll"}`), a candidate's token and name (`=A:[Art history]`), or a count and
a ballot (`3: A/5 > [Music]/2 = B/2`). Scores are optional, and decide the order where commas part the names.
"""

import re
from itertools import groupby, pairwise

from auditor.ballots.draft import Draft, tied
from auditor.ballots.formats import Format
from auditor.ballots.names import key, shown
from auditor.ballots.source import Source

_NAME = r'\[[^\]]*+\]|"(?:[^"\\]|\\.)*+"|[^\[\]"<>=,/*:#{}]++'
_ITEM = re.compile(rf"\s*+({_NAME})\s*+(?:[/*]\s*+(-?[0-9]{{1,18}}(?:\.[0-9]+)?))?\s*+([>=,]|$)")
_CANDIDATE = re.compile(rf"(=?)\s*+({_NAME})\s*+:\s*+({_NAME})")
_BALLOT = re.compile(r"([0-9]{1,18})\s*[:*](.*)")
_CONTENT = re.compile(r'(?:\[[^\]]*+\]|"(?:[^"\\]|\\.)*+"|[^#])*+')
_EXTENDED_DATA = re.compile(r":\s*\{.*\}$")

_Item = tuple[str, float | None, str]
"""A name, its score if it has one, and the sign after it."""


def recognises(source: Source) -> bool:
    """Without metadata, tokens, brackets or scores, the format `lines` reads a file in the same way."""
    top = [_content(line) for _, line in source.top]
    orders = [match[2] for line in top if (match := _BALLOT.fullmatch(line))]
    declares = any(line[:1] in ("=", "[") and _CANDIDATE.fullmatch(line) for line in top)
    if source.suffix == ".abif" or not orders:
        return source.suffix == ".abif" or (declares and top[-1][:1] == "=")
    items = [item.strip() for order in orders for item in re.split("[>=,]", order) if item.strip()]
    scored = [item.rpartition("/")[0] for item in set(items) if re.fullmatch(r"\D.*/ ?[0-9.]+", item)]
    bracketed = any(re.fullmatch(r"\[.*\](/[0-9]+)?", item) for item in items)
    return (
        declares
        or bracketed
        or any(line[:1] == "{" for line in top)
        or len(set(scored)) < len(scored) == len(set(items))
    )


def read(source: Source) -> Draft:
    draft = Draft(source, "ABIF")
    tokens: dict[str, str] = {}
    ballots: list[tuple[int, int, list[_Item]]] = []
    for place, text in source.lines:
        line = _content(text)
        if not line or line[0] in "{@":
            continue
        if match := _BALLOT.fullmatch(line):
            ballots.append((place, int(match[1]), _items(draft, _EXTENDED_DATA.sub("", match[2]), place)))
        elif (match := _CANDIDATE.fullmatch(line)) and (match[1] or "[" in line):
            # Early drafts put the name before the token.
            token, name = map(_bare, match.group(3, 2) if line[0] == "[" else match.group(2, 3))
            if tokens.setdefault(token, name) != name:
                raise source.error(f"{shown(token)} already stands for {shown(tokens[token])}", place)
        elif not ballots and not re.search("[>=]", line):
            source.note_title(place, line, "ballots")
        else:
            raise source.error(f"expected a line such as `3: A > B` or `=A:[Art]`, got {shown(line)}", place)
    # Two tokens are two candidates, even if they have one name. A ballot may use either token or name.
    names = list(tokens.values())
    numbers = {key(name): j for j, name in enumerate(names, 1)}
    by_token = {token: j for j, token in enumerate(tokens, 1)}

    def good(name: str, place: int) -> int:
        if not tokens:
            return draft.good(name, place)
        if name not in by_token and key(name) not in numbers:
            names.append(name)
            draft.check_size(len(names), place)
            numbers[key(name)] = len(names)
            source.notices.append(
                f"{shown(name)} ({source.unit} {place}) is not declared, but counts as a good."
            )
        return by_token.get(name) or numbers[key(name)]

    for place, agents, items in ballots:
        draft.add(
            place,
            agents,
            [tied([good(name, place) for name in tier]) for tier in _tiers(draft, items, place)],
        )
    if tokens:
        draft.declare(names)
    return draft


def _content(line: str) -> str:
    """The line without its comment."""
    match = _CONTENT.match(line) if "#" in line else None
    return (match[0] if match else line).strip()


def _bare(name: str) -> str:
    name = name.strip()
    return name[1:-1].replace('\\"', '"').strip() if name[:1] in ("[", '"') else name


def _items(draft: Draft, order: str, place: int) -> list[_Item]:
    items: list[_Item] = []
    order, at = order.strip(), 0
    while at < len(order) or (items and items[-1][2]):
        if not (match := _ITEM.match(order, at)) or not _bare(match[1]):
            cause = f"cannot read {shown(order)}: write it like `A/5 > [Art history]/3 = B/3`"
            raise draft.error(cause, place)
        items.append((_bare(match[1]), float(match[2]) if match[2] else None, match[3]))
        at = match.end()
    return items


def _tiers(draft: Draft, items: list[_Item], place: int) -> list[list[str]]:
    """The names in groups of equal rank, best first."""
    scores = [score for _, score, _ in items if score is not None]
    signs = [sign for _, _, sign in items]
    if scores and "," in signs:
        if len(scores) < len(items):
            raise draft.error("with commas between the names, each needs a score", place)
        ordered = sorted(items, key=lambda item: -(item[1] or 0))
        return [[item[0] for item in tier] for _, tier in groupby(ordered, key=lambda item: item[1])]
    for (name, score, sign), (_, following, _) in pairwise(items):
        if (
            score is not None
            and following is not None
            and (score < following or (sign == "=" and score > following))
        ):
            raise draft.error(f"the score of {shown(name)} contradicts the {sign} after it", place)
    tiers: list[list[str]] = []
    for (name, _, _), before in zip(items, [">", *signs], strict=False):
        if before == ">":
            tiers.append([])
        tiers[-1].append(name)
    return tiers


FORMAT = Format(name="abif", priority=5, recognises=recognises, read=read, in_sheets=True)
