"""From marks as people make them to strict rankings, with a count of everything that was changed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from auditor.ballots.names import joins_names, key, lookalikes, natural, shown, tidy
from auditor.ballots.source import MAX_AGENTS, MAX_GOODS, MAX_NAME, Source
from auditor.model.ballots import Ballots, Entry
from auditor.model.menus import Ranking
from auditor.model.notation import counted
from auditor.model.profile import Profile

Mark = int | tuple[int, ...]
"""What stands at one rank: a good, several tied goods, or one of the two markers."""
SKIPPED, OVERVOTE = 0, -1

Ties = Literal["cut", "refuse", "break"]

_CHANGES = {
    "cut": "cut at the first tie; --ties can refuse or break ties",
    "break": "with ties, broken in favour of the good that is listed first",
    "overvote": "cut at an overvote",
    "repeat": "with a repeated name, which keeps its first place",
    "skip": "with a skipped rank, which was closed up",
    "blank": "left blank: such an agent counts in n and ranks nothing",
}


class Row(NamedTuple):
    place: int
    agents: int
    marks: tuple[Mark, ...]
    label: str = ""

    @property
    def goods(self) -> list[int]:
        """The goods that the row names, best first."""
        tiers = (mark if isinstance(mark, tuple) else [mark] for mark in self.marks)
        return [good for tier in tiers for good in tier if good not in (SKIPPED, OVERVOTE)]


class Draft:
    """What a reader has found. Goods are either declared up front, or met by name along the way."""

    def __init__(self, source: Source, layout: str = "") -> None:
        self.source, self.layout = source, layout
        self.error = source.error
        self.rows: list[Row] = []
        self.keys: dict[str, int] = {}
        self.first_seen: dict[int, int] = {}
        self._declared: list[str] = []
        self._goods: dict[str, int] = {}
        self._mentions: Counter[str] = Counter()

    def check_size(self, g: int, place: int | None = None) -> None:
        if g > MAX_GOODS:
            raise self.error(f"there are more goods than the limit of {MAX_GOODS:,}", place)

    def declare(self, names: Sequence[str], place: int | None = None) -> None:
        """Name the goods 1..g. Their numbers tell them apart, so equal names only need a suffix."""
        self.check_size(len(names), place)
        self._declared = [self._checked(name, place) or str(j) for j, name in enumerate(names, 1)]
        uses = Counter(map(key, self._declared))
        for j, name in enumerate(self._declared, 1):
            if uses[key(name)] > 1:
                self._declared[j - 1] = f"{name} ({j})"
                self.source.notices.append(f"Good {j} shares its name, so it is called {name} ({j}).")
        self.keys = {key(name): j for j, name in enumerate(self._declared, 1)}

    def good(self, name: str, place: int) -> int:
        """The number of the good with this name, for now: `finish` puts the goods in order."""
        self._mentions[name] += 1
        if name not in self._goods:
            self._goods[name] = self.keys.setdefault(key(self._checked(name, place)), len(self.keys) + 1)
            self.first_seen.setdefault(self._goods[name], place)
            self.check_size(len(self.keys), place)
        return self._goods[name]

    def add(self, place: int, agents: int, marks: Iterable[Mark], label: str = "") -> None:
        self.rows.append(Row(place, agents, tuple(marks), label))

    def spellings(self) -> dict[int, str]:
        """The commonest spelling of each good that was met by name."""
        best: dict[int, str] = {}
        for name in sorted(self._mentions, key=lambda name: (-self._mentions[name], name.islower(), name)):
            best.setdefault(self._goods[name], tidy(name))
        return best

    def refuse_joined_names(self, how: str) -> None:
        """Refuse a name such as "Art, Music" if Art and Music are goods too. `how` ends the message."""
        for good, name in self.spellings().items():
            if joins_names(name, self.keys):
                raise self.error(f"{shown(name)} looks like several goods {how}", self.first_seen[good])

    def finish(self, ties: Ties) -> Ballots:
        """Make every ranking strict, give the goods their final numbers, and write the notices."""
        names, numbers = self._names()
        entries: list[Entry] = []
        changed: dict[str, list[Row]] = {change: [] for change in _CHANGES}
        known: dict[tuple[Mark, ...], tuple[Ranking, Iterable[str]]] = {}
        for row in self.rows:
            if row.marks not in known:
                known[row.marks] = _strict(row.marks, numbers, ties)
            ranking, changes = known[row.marks]
            if row.agents:
                entries.append(Entry(row.place, row.agents, ranking, row.label))
                for change in changes:
                    changed[change].append(row)
        if ties == "refuse" and (tied := changed["cut"] + changed["overvote"]):
            cause = "this ballot has a tie or an overvote, and --ties refuse allows neither"
            raise self.error(cause, min(row.place for row in tied))
        if not entries or not names:
            raise self.error("no ballot names a good" if entries else "there are no ballots")
        if sum(entry.agents for entry in entries) > MAX_AGENTS:
            raise self.error(f"there are more agents than the limit of {MAX_AGENTS:,}")
        notices = [*self.source.notices, *self._name_notices()]
        for change, rows in changed.items():
            if rows:
                ballots = counted(sum(row.agents for row in rows), "ballot")
                where = self.source.first_of([row.place for row in rows])
                notices.append(f"{ballots} ({where}) {_CHANGES[change]}.")
        if unused := [row.place for row in self.rows if not row.agents]:
            unit = self.source.unit
            notices.append(f"{counted(len(unused), unit)} with a count of 0, first at {unit} {unused[0]}.")
        return Ballots(
            names=names,
            profile=Profile((entry.ranking, entry.agents) for entry in entries),
            source=self.source.name,
            layout=self.layout,
            notices=tuple(notices),
            entries=tuple(entries),
            unit=self.source.unit,
        )

    def _checked(self, name: str, place: int | None) -> str:
        if len(name) > MAX_NAME:
            raise self.error(f"the name {shown(name)} is over the limit of {MAX_NAME} characters", place)
        return tidy(name)

    def _names(self) -> tuple[tuple[str, ...], dict[int, int] | None]:
        """The names, and the final number of each good. Sorting keeps both free of the order of the rows."""
        if self._declared:
            return tuple(self._declared), None
        ordered = sorted(self.spellings().items(), key=lambda pair: natural(pair[1]))
        return tuple(name for _, name in ordered), {old: new for new, (old, _) in enumerate(ordered, 1)}

    def _name_notices(self) -> list[str]:
        best = self.spellings()
        mentions: Counter[str] = Counter()
        for name, count in self._mentions.items():
            mentions[best[self._goods[name]]] += count
        notices = [
            f"{shown(rare)} ({self.source.unit} {self.first_seen[self.keys[key(rare)]]}) looks like "
            f"{shown(common)}, but counts as another good."
            for rare, common in lookalikes(mentions)
        ]
        if len(notices) > 10:
            notices[10:] = [f"{len(notices) - 10:,} more names look like others."]
        if merged := [name for name, j in self._goods.items() if tidy(name) != best[j]]:
            example = f"{shown(merged[0])} as {shown(best[self._goods[merged[0]]])}"
            notices.append(
                f"Read {counted(len(merged), 'other spelling')} as the usual one, such as {example}."
            )
        return notices


def _strict(
    marks: tuple[Mark, ...], numbers: dict[int, int] | None, ties: Ties
) -> tuple[Ranking, Iterable[str]]:
    """The strict ranking that the marks stand for, and the changes that it took."""
    end = len(marks)
    while end and marks[end - 1] == SKIPPED:
        end -= 1
    plain: Any = marks[:end]
    distinct = set(plain)
    # Most ballots need no change, and a large file is read much faster if they skip the loop below.
    if (
        len(distinct) == end > 0
        and distinct.isdisjoint((SKIPPED, OVERVOTE))
        and tuple not in map(type, plain)
    ):
        return tuple(map(numbers.__getitem__, plain)) if numbers else plain, ()
    ranking: dict[int, None] = {}
    changes: set[str] = set()
    gap = False
    for mark in marks:
        if mark == SKIPPED:
            gap = True
            continue
        if gap:
            changes.add("skip")
        if mark == OVERVOTE:
            changes.add("overvote")
            break
        tier = mark if isinstance(mark, tuple) else (mark,)
        new = {numbers[good] if numbers else good for good in tier} - ranking.keys()
        if len(new) < len(tier):
            changes.add("repeat")
        if len(new) > 1:
            changes.add("break" if ties == "break" else "cut")
            if ties != "break":
                break
        ranking.update(dict.fromkeys(sorted(new)))
    return tuple(ranking), changes if ranking or changes else {"blank"}


# A count or a label beside a typed ranking would otherwise become part of its first or last name.
_BEFORE = re.compile(r"(?:[(\[]?[0-9]+(?P<sign> ?[×*,;.)\]]| ?x | )|[^:]*:) ?(?P<name>.+)")
_AFTER = re.compile(r"(?P<name>.*?)(?P<sign>^| ?[:,;(\[×*] ?| [x-] ?| )[0-9]+(?:x| [^\W\d]+)?[)\]]?")


def refuse_affixes(draft: Draft, rows: Sequence[Row], fix: str) -> None:
    """Refuse "3 Art" or "Art (3)" at an end of these rows, unless such names also stand elsewhere."""
    names = draft.spellings()
    orders = {marks: row.goods for marks, row in {row.marks: row for row in draft.rows}.items()}
    for form, end, rest, side in ((_BEFORE, 0, slice(1, None), "before"), (_AFTER, -1, slice(-1), "after")):
        matches = {good: match for good, name in names.items() if (match := form.fullmatch(name))}
        inner = {good for order in orders.values() for good in order[rest]}
        usual = {matches[good]["sign"] for good in inner & matches.keys()}
        ends = [(orders[row.marks][end], row.place) for row in rows if orders[row.marks]]
        everywhere = len(ends) > 1 and bool(inner) and all(good in matches for good, _ in ends)
        for good, place in ends:
            if good in inner or good not in matches:
                continue
            sign = matches[good]["sign"]
            # "Physics 2" is a common kind of name, so a bare number at the end needs more against it.
            odd = sign not in usual and (everywhere or form is _BEFORE or sign.strip())
            if odd or key(matches[good]["name"]) in draft.keys:
                cause = f"{shown(names[good])} has text {side} a name, such as a count or a label. {fix}"
                raise draft.error(cause, place)
