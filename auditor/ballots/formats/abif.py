"""ABIF, the Aggregated Ballot Information Format of Electorama.

A line is metadata (`{"title": "Poll"}`), a candidate's token and name (`=A:[Art history]`), or a count and
a ballot (`3: A/5 > [Music]/2 = B/2`). Scores are optional, and decide the order where commas part the names.
"""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from auditor.ballots.draft import Draft, tied
from auditor.ballots.formats import Format
from auditor.ballots.names import key, shown
from auditor.ballots.source import Source

_NAME = r'\[[^\]]*+\]|"(?>(?:[^"\\]|\\.)*)"|[^\[\]"<>=,/*:#{}]++'
_ITEM = re.compile(rf"\s*+({_NAME})\s*+(?:[/*]\s*+(-?[0-9]{{1,18}}(?:\.[0-9]+)?))?\s*+([>=,]|$)")
_CANDIDATE = re.compile(rf"(=?)\s*+({_NAME})\s*+:\s*+({_NAME})")
_BALLOT = re.compile(r"([0-9]{1,18})\s*[:*](.*)")
_CONTENT = re.compile(r'(?>(?:\[[^\]]*+\]|"(?>(?:[^"\\]|\\.)*)"|[^#])*)')
_QUOTED = re.compile(r'"(?>(?:[^"\\]|\\.)*)"')
_BALLOT_COUNT = re.compile(r"""[{,]\s*["']?ballotcount["']?\s*:\s*["']?([0-9]{1,18})""")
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
    declared: list[tuple[int, str, str, bool]] = []
    ballots: list[tuple[int, int, list[_Item]]] = []
    stated, of_choices = None, True
    for place, line in _statements(source):
        if line[0] == "{":
            stated = (place, int(match[1])) if (match := _BALLOT_COUNT.search(line)) else stated
        elif line[0] == "@":
            # The items that follow belong to the list that this line names, such as @divisions.
            of_choices = (
                key(line[1:]) in ("choices", "candidates") if line[1:].strip().isalpha() else of_choices
            )
        elif match := _BALLOT.fullmatch(line):
            ballots.append((place, int(match[1]), _items(draft, _EXTENDED_DATA.sub("", match[2]), place)))
        elif (match := _CANDIDATE.fullmatch(line)) and (match[1] or "[" in line):
            # Early drafts put the name before the token.
            token, name = map(_bare, match.group(3, 2) if line[0] == "[" else match.group(2, 3))
            declared += [(place, token, name, line[0] in "=[")] if of_choices else []
        elif not ballots and not re.search("[>=]", line):
            source.note_title(place, line, "ballots")
        else:
            raise source.error(f"expected a line such as `3: A > B` or `=A:[Art]`, got {shown(line)}", place)
    total = sum(agents for _, agents, _ in ballots)
    if stated and stated[1] not in (total, sum(agents for _, agents, items in ballots if items)):
        raise source.error(f"ballotcount is {stated[1]:,}, but the ballots add up to {total:,}", stated[0])
    tokens = _tokens(source, declared, {name for _, _, items in ballots for name, _, _ in items})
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

    unscored: list[int] = []
    for place, agents, items in ballots:
        goods = {name: good(name, place) for name, _, _ in items}
        tiers = _tiers(draft, items, place)
        draft.add(place, agents, [tied([goods[name] for name in tier]) for tier in tiers])
        unscored += [place] if sum(map(len, tiers)) < len(items) else []
    if unscored:
        where = source.first_of(unscored)
        source.notices.append(f"A name without a score, among names with scores, is not ranked ({where}).")
    if tokens:
        draft.declare(names)
    return draft


def _statements(source: Source) -> Iterator[tuple[int, str]]:
    """The lines without their comments. Metadata is one statement, up to the brace that closes it."""
    start, parts, depth = 0, list[str](), 0
    for place, text in source.lines:
        if not (line := _content(text)):
            continue
        if depth > 0 and _BALLOT.fullmatch(line):
            break
        if depth <= 0:
            start, parts, depth = place, [], 0
        parts.append(line)
        if depth or line[0] == "{":
            bare = _QUOTED.sub("", text)
            depth += bare.count("{") - bare.count("}")
        if depth <= 0:
            yield start, " ".join(parts)
    if depth > 0:
        raise source.error("the { of this metadata is never closed", start)


def _tokens(source: Source, declared: list[tuple[int, str, str, bool]], used: set[str]) -> dict[str, str]:
    """The name of each token. `declared` has its place, the token, the name, and whether it surely is one.

    Without its =, a line such as `title: [Poll]` is metadata, unless the ballots use such lines as tokens.
    """
    loose = any(not sure and not used.isdisjoint((token, name)) for _, token, name, sure in declared)
    tokens: dict[str, str] = {}
    for place, token, name, sure in declared:
        if not sure and (not loose or key(token) in ("title", "description")):
            source.notices.append(
                f"{source.unit.capitalize()} {place}, {shown(token)}, was read as metadata."
            )
        elif tokens.setdefault(token, name) != name:
            raise source.error(f"{shown(token)} already stands for {shown(tokens[token])}", place)
    return tokens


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
        if len(scores) < len(items) and set(signs) != {",", ""}:
            raise draft.error("with both commas and > or = between the names, each needs a score", place)
        ordered = sorted((item for item in items if item[1] is not None), key=lambda item: -(item[1] or 0))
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
