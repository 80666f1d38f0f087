"""The signs that something which is not a good became one, or that a row which is not an agent was counted.

Nearly every misreading ends in one of those two ways, whatever the format, so `check` looks at the
result of every reading. Where only one meaning is plausible, it mends the draft and leaves a notice.
Otherwise it refuses the file, and names the options. `--keep` overrules it for one name or label.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from auditor.ballots import wording
from auditor.ballots.draft import OVERVOTE, SKIPPED, Draft, Mark, Row, tied
from auditor.ballots.names import key, shown
from auditor.ballots.table import Reading, Table

POINTS_OR_RANKS = "If the highest number is the best, give --highest-first. If 1 is, give --layout {}"

_SAMPLE_ROWS = 5000
# No name has the first kind between two other names. "Art and Design" may well stand beside Art and Design.
_SEPARATOR = re.compile(r"\s*([,;|=<>~∼≈≥≽→\t\n]+)\s*")
_CONJUNCTION = re.compile(r"\s*(\s(?:and/or|and|or|und|oder|et|ou|then|[^\w\s]+)\s|[,/\\&+^·•])\s*")
_CODE = re.compile(r"0+|-[0-9]+|9{2,}|9+[78]")
_NUMBERED = re.compile(r"(?P<a>.*\D) ?[/:*(\[] ?[0-9]+(?:\.[0-9]+)?[)\]]?|[0-9]+ ?[.):] ?(?P<b>\D.*)")


def check(draft: Draft) -> None:
    """Mend or refuse a draft. Goods that the file declares are beyond doubt, unlike those met in ballots."""
    keep = set(map(key, draft.source.options.keep))
    _drop_summaries(draft, keep)
    _note_counts_in_order(draft)
    for find in (_markers, _punctuated, _joined_goods):
        names = {good: name for good, name in draft.spellings().items() if key(name) not in keep}
        if meanings := find(draft, names):
            draft.replace(meanings)
    names = {good: name for good, name in draft.spellings().items() if key(name) not in keep}
    _refuse_strange_rows(draft, names)
    _refuse_numbered_names(draft, names)
    _refuse_fillers(draft, names)


def _sample(draft: Draft) -> list[list[int]]:
    """The goods of some rows from all over the file."""
    return [row.goods for row in draft.rows[:: len(draft.rows) // _SAMPLE_ROWS + 1]]


def _doubt(draft: Draft, good: int, name: str, cause: str) -> Exception:
    return draft.error(
        f"{shown(name)} {cause}. If it is one good, give --keep {shown(name)}", draft.first_seen[good]
    )


# Names that are not goods


def _markers(draft: Draft, names: dict[int, str]) -> dict[int, Mark]:
    """The names that stand for no choice or an overvote, by their words or as a code among words."""
    unranked = set(map(key, draft.source.options.unranked))
    meanings: dict[int, Mark] = {g: OVERVOTE for g in names if wording.OVERVOTE.fullmatch(key(names[g]))}
    blank = [g for g, name in names.items() if key(name) in unranked or wording.is_no_choice(name)]
    phrases = {good for good in blank if key(names[good]) not in unranked | wording.NO_RANK}
    orders = _sample(draft) if phrases else []
    for good in sorted(phrases):
        above = [bool(set(order[order.index(good) :]) - {*blank}) for order in orders if good in order]
        if 2 * sum(above) > max(len(above), 2):
            cause = "sounds like no choice, but is ranked above goods. If it is no choice, give --unranked"
            raise _doubt(draft, good, names[good], f"{cause} {shown(names[good])}")
    codes = [good for good, name in names.items() if _CODE.fullmatch(name)]
    rest = [names[good] for good in names.keys() - {*meanings, *blank, *codes}]
    if len(rest) > 1 and not any(name[0].isdigit() for name in rest if name):
        blank += codes
    if blank:
        draft.source.notices.append(f"Read as no choice: {', '.join(shown(names[g]) for g in blank[:10])}.")
    return meanings | dict.fromkeys(blank, SKIPPED)


def _punctuated(draft: Draft, names: dict[int, str]) -> dict[int, Mark]:
    """The names that are another name with a stop or a comma after it."""
    known = {key(name): good for good, name in draft.spellings().items()}
    bare = {good: known.get(key(name).rstrip(".,; "), good) for good, name in names.items()}
    same: dict[int, Mark] = {good: other for good, other in bare.items() if other != good}
    if same:
        examples = ", ".join(shown(names[good]) for good in list(same)[:10])
        draft.source.notices.append(f"Read without the punctuation at the end: {examples}.")
    return same


def _joined_goods(draft: Draft, names: dict[int, str]) -> dict[int, Mark]:
    """The names that are ties of other goods. Any other name that joins goods is refused."""
    mentions = draft.mentions()
    known = {key(name): good for good, name in draft.spellings().items()}
    # A line break in a name is only wrapping if the name also comes without it.
    texts = {good: min(mentions[good], key=lambda text: text.count("\n")).lower() for good in names}
    split = {good: _SEPARATOR.split(text.strip()) for good, text in texts.items()}
    # A part of a list may never stand alone, but then it stands at different places in different lists.
    places = {(key(part), i) for parts in split.values() for i, part in enumerate(parts[::2])}
    listed = {part for part, count in Counter(part for part, _ in places).items() if count > 1} | known.keys()
    uses = Counter(sign for parts in split.values() for sign in set(parts[1::2]))
    ties: dict[int, Mark] = {}
    given = draft.source.options.tie_mark or ""
    tie_mark = rf" {re.escape(given)} " if given.isalpha() else re.escape(given)
    for good, name in names.items():
        place = draft.first_seen[good]
        if tie_mark and re.search(tie_mark, name):
            parts = [part.strip() for part in re.split(tie_mark, name) if part.strip()]
            ties[good] = tied([draft.good(part, place) for part in parts])
            continue
        parts, signs = [key(part) for part in split[good][::2] if part], split[good][1::2]
        goods = [known[part] for part in parts if part in known]
        if len(goods) == len(parts) > 1 and all(sign in draft.tie_marks for sign in signs):
            ties[good] = tied(goods)
            continue
        # A bar or a line break that no name but a rare one has is no part of how the goods are named.
        stray = mentions[good].total() < 3 and any(sign in "|\n" and uses[sign] == 1 for sign in signs)
        several = len(parts) > 1 and (stray or listed.issuperset(parts) or (goods and set(signs) - {","}))
        if not several:
            for pieces in (_CONJUNCTION.split(key(name)), re.split("( )", key(name))):
                goods, signs = [known.get(part, 0) for part in pieces[::2]], pieces[1::2]
                if several := bool(signs) and all(goods) and not _is_own_good(draft, good, goods, signs[0]):
                    break
            signs = signs if several else []
        if several:
            sign = signs[0].strip()
            cause = "looks like several goods in one place"
            cause += f". If they are tied, give --tie-mark {shown(sign)}" if sign else ""
            if not draft.source.options.layout:
                raise _doubt(draft, good, name, cause)
            draft.source.notices.append(f"{shown(name)} ({draft.source.unit} {place}) {cause}.")
    return ties


def _is_own_good(draft: Draft, good: int, parts: list[int], sign: str) -> bool:
    """Whether "Art and Design" is chosen as a good of its own is: often, and beside Art or Design."""
    orders = _sample(draft)
    counts = Counter(each for order in orders for each in order)
    beside = any(good in order and not set(parts).isdisjoint(order) for order in orders)
    common = 3 * counts[good] > min(counts[part] for part in parts)
    if sign == " ":
        return beside or common
    return beside and (common or (counts[good] > 1 and sign.strip() in ("and", "&")))


def _refuse_numbered_names(draft: Draft, names: dict[int, str]) -> None:
    """Refuse "Art/5" and "Art/3" as two goods, if no ballot has both: the numbers are scores or ranks."""
    stems = {g: key(m["a"] or m["b"]) for g, name in names.items() if (m := _NUMBERED.fullmatch(name))}
    shared = [stem for stem, count in Counter(stems.values()).items() if count > 1]
    if len(shared) < 2 or len(stems) < len(draft.spellings()):
        return
    orders = [set(order) for order in _sample(draft)]
    if max(map(len, orders)) > 1 and all(len({stems[g] for g in order}) == len(order) for order in orders):
        good = next(iter(stems))
        cause = "seems to be a name with a score or a rank. Take the numbers out, or give --format abif"
        raise _doubt(draft, good, names[good], cause)


def _refuse_fillers(draft: Draft, names: dict[int, str]) -> None:
    """Refuse a name that fills up ballots. No good ever follows it, and something else is odd about it."""
    orders = _sample(draft)
    repeated = {good for order in orders for good, following in pairwise(order) if good == following}
    later = Counter(good for order in orders for good in set(order) if good != order[0])
    numbers = {good for good, name in names.items() if not any(map(str.isalpha, name))}
    odd = {good for good, name in names.items() if wording.NEGATION.fullmatch(key(name))}
    odd |= {good for good in numbers if _CODE.fullmatch(names[good]) or 3 * len(numbers) < len(names)}
    crosses = {good for good, name in names.items() if key(name) in ("x", "o")}
    odd |= crosses if any(len(name) > 2 for name in names.values()) else set()
    followed = {good for order in orders for good, after in pairwise(order) if after not in {good, *odd}}
    last = [good for good in names if good not in followed and later[good]]
    for good in last if len(orders) > 2 else ():
        if good in odd or (len(orders) > 3 and good in repeated and repeated.isdisjoint(followed)):
            cause = f"only ever ends a ballot. If it means no choice, give --unranked {shown(names[good])}"
            raise _doubt(draft, good, names[good], cause)
        if later[good] > 2 and len(last) <= 2 < len(followed):
            draft.source.notices.append(
                f"{shown(names[good])} only ever ends a ballot, but counts as a good. "
                f"If it means no choice, give --unranked {shown(names[good])}."
            )


# A count or a label beside a typed ranking would otherwise become part of its first or last name.
_BEFORE = re.compile(r"(?:[(\[]?[0-9]+(?P<sign> ?[×*,;.)\]]| ?x | )|[^:]*:) ?(?P<name>.+)")
_AFTER = re.compile(r"(?P<name>.*?)(?P<sign>^| ?[:,;(\[×*] ?| [x-] ?| )[0-9]+(?:x| [^\W\d]+)?[)\]]?")


def refuse_affixes(draft: Draft, rows: Sequence[Row], fix: str) -> None:
    """Refuse "3 Art" or "Art (3)" at an end of these rows, unless such names also stand elsewhere."""
    names = draft.spellings()
    # Rows with the same marks say the same, so the first of them stands for all.
    first = {row.marks: row for row in reversed(rows)}
    orders = {marks: Row(0, 0, marks).goods for marks in {row.marks for row in draft.rows}}
    several = sum(any(row.marks) for row in rows) > 1
    for form, end, rest, side in ((_BEFORE, 0, slice(1, None), "before"), (_AFTER, -1, slice(-1), "after")):
        matches = {good: match for good, name in names.items() if (match := form.fullmatch(name))}
        inner = {good for order in orders.values() for good in order[rest]}
        usual = {matches[good]["sign"] for good in inner & matches.keys()}
        ends = [(orders[marks][end], row.place) for marks, row in first.items() if orders[marks]]
        ends.sort(key=lambda pair: pair[1])
        everywhere = several and bool(inner) and all(good in matches for good, _ in ends)
        for good, place in ends:
            if good in inner or good not in matches:
                continue
            sign = matches[good]["sign"]
            # "Physics 2" is a common kind of name, so a bare number at the end needs more against it.
            odd = sign not in usual and (everywhere or form is _BEFORE or sign.strip())
            if odd or key(matches[good]["name"]) in draft.keys:
                cause = f"{shown(names[good])} has text {side} a name, such as a count or a label. {fix}"
                raise draft.error(cause, place)


# Columns that are not goods. A layout asks about these first, since their cells may not even be ranks.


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


def refuse_points(table: Table, reading: Reading, headings: Sequence[str], cells: Iterable[str]) -> None:
    """Rank 1 is read as the best, so words that say otherwise must not pass in silence."""
    above = [text for _, row in table.rows[: reading.header] for text in row if text]
    titles = " ".join(map(key, (*above, *table.headings(reading.header))))
    means = r" ?(?:=|is|being|for|as|-|:|\(|means) ?(?:your |the )?"
    low, high = rf"\b1{means}{wording.WORST}", rf"\b(?:[2-9]|10){means}{wording.BEST}\b"
    more = r"\b(?:high|larg|bigg)(?:er|est) (?:\w+ )?(?:=|is|means) (?:the )?(?:better|best|more|most)"
    in_order = re.search(rf"\b1{means}{wording.BEST}", titles + " " + " ".join(map(key, cells)))
    said = [("headings", match[0]) for match in re.finditer(f"{low}|{high}|{more}", titles)]
    said += [("cells", text) for text in cells if re.match(f"{low}|{high}", key(text))]
    said += [("cells", text) for text in cells if wording.POINTS.search(key(text))]
    if all(wording.POINTS.search(wording.heading_key(heading)) for heading in headings):
        said.append(("headings", headings[0]))
    said += [
        ("headings", text)
        for text in above
        if re.search(r"\b(points|stars)\b", key(text)) and " " in text and not wording.is_aside(text)
    ]
    if said and not (in_order and not re.search(low, titles)):
        cause = f"the {said[0][0]} say {shown(said[0][1])}, but rank 1 is read as the best"
        layout = "ranks" if len(headings) > 1 else "long"
        raise table.error(f"{cause}. {POINTS_OR_RANKS.format(layout)}", reading.header)


# Rows that are not agents


def _drop_summaries(draft: Draft, keep: set[str]) -> None:
    """Drop a row that sums up the others, as its label says, or as its place and its ranking show."""
    rows, unit = draft.rows, draft.source.unit
    labels = [draft.tags.get(row.place) or row.label for row in rows[1:-1][:20]]
    if len(rows) < 3 or 2 * sum(map(wording.is_summary, labels)) > len(labels):
        return
    shapes = set(map(wording.shape, labels))
    numbered = len(labels) > 2 and len(shapes) == 1 and "#" in min(shapes)
    last = len(rows) - 1
    for i in sorted({*range(min(last, _SAMPLE_ROWS)), *range(max(last - 4, 0), last + 1)}, reverse=True):
        row = rows[i]
        label = draft.tags.get(row.place) or row.label
        if key(label) in keep:
            continue
        odd = bool(label) and i in (0, last) and numbered and not any(map(str.isdigit, label))
        apart = draft.set_apart and not numbered if label else len(labels) > 2 and all(labels)
        fix = f"give --keep {shown(label)}" if label else "give it a label"
        units = i == 0 and apart and not label and not row.goods
        if units or wording.is_summary(label) or (odd and _is_overall_order(draft, row)):
            del rows[i]
            which = f"{unit} {row.place}, {shown(label)}" if label else f"{unit} {row.place}"
            draft.source.notices.append(
                f"Passed over {which}, which seems to be no agent. If it is one, {fix}."
            )
            named = set(row.goods) & draft.first_seen.keys()
            if alone := {good for good in named if not any(good in other.goods for other in rows)}:
                draft.replace(dict.fromkeys(alone, SKIPPED))
        elif i == last and apart and _is_overall_order(draft, row):
            cause = "this row stands apart and ranks the goods in their overall order, so it may be a summary"
            raise draft.error(f"{cause}. If so, delete it. If it is an agent, {fix}", row.place)
        elif odd:
            draft.source.notices.append(
                f"{unit.capitalize()} {row.place}, {shown(label)}, is labelled unlike the others, but counts "
                "as an agent. If it is none, delete it."
            )


def _is_overall_order(draft: Draft, row: Row) -> bool:
    """Whether a row ranks three goods or more in the order of their average rank in the other rows."""
    points: Counter[int] = Counter()
    for other in draft.rows:
        for place, good in enumerate(other.goods if other is not row else ()):
            points[good] += len(draft.keys) - place
    scores = [points[good] for good in row.goods]
    return len(scores) > 2 and scores == sorted(points.values(), reverse=True)[: len(scores)]


def _refuse_strange_rows(draft: Draft, names: dict[int, str]) -> None:
    """Refuse a first or last row whose names are all its own, such as a second row of headings."""
    once = {good for good, spelt in draft.mentions().items() if spelt.total() == 1} & names.keys()
    for row in (draft.rows[0], draft.rows[-1]) if len(draft.rows) > 5 else ():
        goods = row.goods
        if len(goods) > 1 and row.agents == 1 and once.issuperset(goods) and len(once) <= len(goods) + 1:
            name = shown(names[goods[0]])
            raise draft.error(
                f"no other ballot has {name} or any name beside it, so this may be headings or a remark. "
                f"If so, delete it or start it with '# '. If it is a ballot, give --keep {name}",
                row.place,
            )


def _note_counts_in_order(draft: Draft) -> None:
    """Ids that were read as counts rise from row to row, nearly always in small steps."""
    counts = [row.agents for row in draft.rows[:_SAMPLE_ROWS]]
    steps = [after - before for before, after in pairwise(counts)]
    rising = len(steps) > 1 and (set(steps) == {1} or (len(steps) > 3 and min(steps) > 0))
    if rising or (len(steps) > 3 and min(counts) >= 1000 and max(counts) < 1.1 * min(counts)):
        draft.source.notices.append(
            f"The counts {counts[0]}, {counts[1]}, ... {'run in order' if rising else 'are all alike'}, and "
            "may be ids. They were read as numbers of agents. If they are ids, take them out."
        )
