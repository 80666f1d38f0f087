"""When two spellings are one name, and when one name looks like a slip."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

_PUNCTUATION = str.maketrans("‘’“”‐‑–—", "''\"\"----")
_MAX_TO_COMPARE = 300


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))


def key(text: str) -> str:
    """Letter case and width, spacing, and the quotes and dashes of word processors do not make a new name."""
    if text.isascii():
        return " ".join(text.lower().split())
    return tidy(unicodedata.normalize("NFKC", text)).casefold().translate(_PUNCTUATION)


def natural(name: str) -> list[str | tuple[int, str]]:
    """A sort key under which Course 2 comes before Course 10."""
    parts = re.split(r"([0-9]+)", key(name))
    return [(len(part.lstrip("0")), part) if place % 2 else part for place, part in enumerate(parts)]


def shown(text: str) -> str:
    """Users' text for a message: quoted, and not too long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(texts: Iterable[str]) -> str:
    """The first few of these texts, for a message."""
    return ", ".join(map(shown, islice(texts, 10)))


def _is_piece(short: str, long: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(key(short))}(?![^\W_])", key(long)))


def lookalikes(mentions: Counter[str]) -> Iterator[tuple[str, str]]:
    """Pairs of a rarer and a commoner name that may be meant as one: a slip, or a piece of the other."""
    seen: dict[str, str] = {}
    for name, count in mentions.most_common():
        letters = "".join(c for c in unicodedata.normalize("NFKD", key(name)) if c.isalnum()) or name
        near = [letters] if letters in seen else []
        if not near and len(mentions) <= _MAX_TO_COMPARE and count <= 3:
            digits = re.findall(r"\d+", letters)
            rivals = [
                other
                for other, spelling in seen.items()
                if mentions[spelling] >= 2 * count and re.findall(r"\d+", other) == digits
            ]
            near = difflib.get_close_matches(letters, rivals, 1, 0.8)
            near += [
                other
                for other, spelling in seen.items()
                if mentions[spelling] >= 3 * count and _is_piece(*sorted((name, spelling), key=len))
            ]
        if near:
            yield name, seen[near[0]]
        seen.setdefault(letters, name)
