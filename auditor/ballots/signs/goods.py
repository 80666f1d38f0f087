"""Names that are not goods. Goods that the file declares are beyond doubt, unlike those met in ballots."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations
from math import comb

from auditor.ballots import wording
from auditor.ballots.draft import OVERVOTE, SAMPLE_ROWS, SKIPPED, Draft, Mark, Row, tied
from auditor.ballots.names import key, shown, some
from auditor.ballots.signs.rows import refuse_strange_rows

# No name has the first kind between two other names. "Art and Design" may well stand beside Art and Design.
_SEPARATOR = re.compile(r"\s*([,;|=<>~∼≈≥≽→\t\n]+)\s*")
_CONJUNCTION = re.compile(r"\s*(\s(?:and/or|and|or|und|oder|et|ou|then|[^\w\s]+)\s|[,/\\&+^·•])\s*")
_CODE = re.compile(r"0+|-[0-9]+|9{2,}|9+[78]")
_NUMBERED = re.compile(r"(?P<a>.*\D) ?[/:*(\[] ?[0-9]+(?:\.[0-9]+)?[)\]]?|[0-9]+ ?[.):] ?(?P<b>\D.*)")


def check(draft: Draft) -> None:
    for name in sorted(draft.source.options.keep, key=len, reverse=True) if draft.separator else ():
        draft.rejoin(name)
    for find in (_markers, _punctuated, _joined_goods):
        if meanings := find(draft, draft.open_to_doubt()):
            draft.replace(meanings)
    refuse_strange_rows(draft)
    _refuse_split_names(draft, draft.open_to_doubt())
    _refuse_numbered_names(draft, draft.open_to_doubt())
    _refuse_fillers(draft, draft.open_to_doubt())


def _sample(draft: Draft) -> list[list[int]]:
    """The goods of some rows from all over the file, and of each row that brings a new name."""
    step, firsts = len(draft.rows) // SAMPLE_ROWS + 1, set(draft.first_seen.values())
    return [row.goods for i, row in enumerate(draft.rows) if not i % step or row.place in firsts]


def _each(option: str, texts: Iterable[str]) -> str:
    """An option with each of the texts, in full, so that it can be typed as it stands."""
    return " ".join(f"{option} {text!r}" for text in texts)


def _doubt(draft: Draft, good: int, cause: str) -> Exception:
    name = shown(draft.spellings()[good])
    return draft.error(f"{name} {cause}. If it is a good, give --keep {name}", draft.first_seen[good])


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
            raise _doubt(draft, good, f"{cause} {shown(names[good])}")
    codes = [good for good, name in names.items() if _CODE.fullmatch(name)]
    rest = [names[good] for good in names.keys() - {*meanings, *blank, *codes}]
    blank += codes if len(rest) > 1 and not any(name[:1].isdigit() for name in rest) else []
    if blank:
        draft.note(f"Read as no choice: {some(names[good] for good in blank)}.")
    return meanings | dict.fromkeys(blank, SKIPPED)


def _punctuated(draft: Draft, names: dict[int, str]) -> dict[int, Mark]:
    """The names that are another name with a stop or a comma after it."""
    known = {key(name): good for good, name in draft.spellings().items()}
    bare = {good: known.get(key(name).rstrip(".,; "), good) for good, name in names.items()}
    same: dict[int, Mark] = {good: other for good, other in bare.items() if other != good}
    if same:
        draft.note(f"Read without the punctuation at the end: {some(names[good] for good in same)}.")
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
                raise _doubt(draft, good, cause)
            draft.note(f"{shown(name)} ({draft.source.unit} {place}) {cause}.")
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
        cause = "seems to be a name with a score or a rank. Take the numbers out, or give --format abif"
        raise _doubt(draft, min(stems), cause)


def _style(name: str) -> tuple[bool, bool]:
    """Whether a name is in small letters, and if it runs on as a sentence. "History of art" does not."""
    return name.islower(), bool(re.fullmatch(r"\S+(?: (?!(?:and|of|in|for) )[a-z][^\sA-Z]*){2,}", name))


def _refuse_fillers(draft: Draft, names: dict[int, str]) -> None:
    """Refuse a name that fills up ballots. No good ever follows it, and something else is odd about it."""
    orders = _sample(draft)
    repeated = {good for order in orders for good, following in pairwise(order) if good == following}
    later = Counter(good for order in orders for good in set(order) if good != order[0])
    numbers = {good for good, name in names.items() if not any(map(str.isalpha, name))}
    rare = {g for g, spelt in draft.mentions().items() if max(2, len(draft.rows) // 20) >= spelt.total()}
    styles = {_style(name) for good, name in draft.spellings().items() if good not in rare}
    odd = {good for good, name in names.items() if wording.SPEECH.search(key(name))}
    odd |= {g for g in rare & names.keys() if len(orders) > 5 and styles and _style(names[g]) not in styles}
    odd |= {good for good in numbers if _CODE.fullmatch(names[good]) or 3 * len(numbers) < len(names)}
    odd |= {g for g in names if key(names[g]) in ("x", "o") and max(map(len, names.values())) > 2}
    followed = {good for order in orders for good, after in pairwise(order) if after not in {good, *odd}}
    last = [g for g in names if g not in followed and (later[g] or (g in rare & odd and len(followed) > 2))]
    odd |= repeated if len(orders) > 3 and repeated.isdisjoint(followed) else set()
    cause = "only ever ends a ballot. If it means no choice, give"
    if len(orders) > 2 and (fillers := [good for good in last if good in odd]):
        raise _doubt(draft, fillers[0], f"{cause} {_each('--unranked', map(names.__getitem__, fillers))}")
    for good in last if len(last) <= 2 < len(followed) else ():
        if later[good] > 2 or len(orders) > 9:
            draft.note(f"{shown(names[good])} {cause} --unranked {shown(names[good])}. It counts as a good.")


def _refuse_split_names(draft: Draft, names: dict[int, str]) -> None:
    """Refuse two goods that stand together too often for chance, as the pieces of "Art, Craft" would."""
    orders = set(map(tuple, _sample(draft))) - {()} if (separator := draft.separator) else set()
    counts = Counter(good for order in orders for good in order)
    pairs = Counter(pair for order in orders for pair in pairwise(order))
    glued = []
    for (a, b), k in pairs.items():
        # One of g goods follows another k times with a chance of about 1/g**k, and there are g**2 pairs.
        # If both are on just the same ballots, that is a further coincidence.
        both, odds = counts[a] == counts[b] == k, len(counts) ** min(k - 2, 9)
        if k in (counts[a], counts[b]) and odds * (comb(len(orders), k) if both else 1) >= 50:
            moves = len({order.index(a) for order in orders if a in order and b in order}) > 1
            glued += [[names[a], names[b]]] if (both or moves) and len(names.keys() & {a, b}) == 2 else []
    for one, other in permutations(glued[:30], 2):
        if one and other and one[-1] == other[0]:
            one[:], other[:] = [], one + other[1:]
    if chains := list(filter(None, glued)):
        cause = f"is always followed by {shown(chains[0][1])}. If the {separator[0]!r} is part of one name"
        fix = _each("--keep", map(separator.join, chains))
        raise _doubt(draft, draft.keys[key(chains[0][0])], f"{cause}, give {fix}")


# A count or a label beside a typed ranking would otherwise become part of its first or last name.
_BEFORE = re.compile(r"(?:[(\[]?[0-9]+(?P<sign> ?[×*^,;.)\]]| ?x | )|[^:]*:) ?(?P<name>.+)")
_AFTER = re.compile(r"(?P<name>.*?)(?P<sign>^| ?[:,;(\[×*^] ?| [x-] ?| )[0-9]+(?:x|\.0| [^\W\d]+)?[)\]]?")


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
        ends = sorted((row.place, orders[marks][end]) for marks, row in first.items() if orders[marks])
        everywhere = several and bool(inner) and all(good in matches for _, good in ends)
        for place, good in ((place, good) for place, good in ends if good in matches and good not in inner):
            sign = matches[good]["sign"]
            # "Physics 2" is a common kind of name, so a bare number at the end needs more against it.
            odd = sign not in usual and (everywhere or form is _BEFORE or sign.strip())
            if odd or key(matches[good]["name"]) in draft.keys:
                cause = f"{shown(names[good])} has text {side} a name, such as a count or a label. {fix}"
                raise draft.error(cause, place)
