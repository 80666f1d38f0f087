"""From marks as people make them to strict rankings, with a count of everything that was changed."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, takewhile
from typing import Any, Literal, NamedTuple, TypeVar

from auditor.ballots.names import key, lookalikes, natural, shown, tidy
from auditor.ballots.source import MAX_AGENTS, MAX_GOODS, MAX_NAME, Source, each_line
from auditor.model.ballots import Ballots, Entry, Example
from auditor.model.menus import Ranking
from auditor.model.notation import counted
from auditor.model.profile import Profile

Mark = int | tuple[int, ...]
"""What stands at one rank: a good, several tied goods, or one of the two markers."""
SKIPPED, OVERVOTE = 0, -1

Ties = Literal["cut", "refuse", "break"]
T = TypeVar("T")

EXAMPLE_ROWS = 50
"""The row that a report shows is one of the first so many."""
SAMPLE_ROWS = 5000
"""The signs of a misreading are looked for in about so many rows."""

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

    @property
    def is_strict(self) -> bool:
        """Whether the row has no tie, no repeated good and no skipped rank."""
        goods = self.goods
        return len(set(goods)) == len(goods) == sum(map(bool, self.marks[: len(goods)]))


def drain(items: list[T]) -> Iterator[T]:
    """Empty a list from the front, so that each item's memory is free for what is made of it."""
    items.reverse()
    while items:
        yield items.pop()


def tied(goods: Sequence[int]) -> Mark:
    return tuple(goods) if len(goods) > 1 else goods[0] if goods else SKIPPED


def marks_from_ranks(ranks: Iterable[tuple[int, int]], *, highest_first: bool = False) -> list[Mark]:
    """The marks of a ballot that gives a number to each good. It comes as (good, number) pairs."""
    tiers: dict[int, list[int]] = {}
    for good, rank in ranks:
        tiers.setdefault(rank, []).append(good)
    marks: list[Mark] = []
    placed = 0
    for rank, tier in sorted(tiers.items(), reverse=highest_first):
        # After a tie for first, both 2 and 3 are the next rank.
        if not highest_first and rank - 1 not in tiers and rank > placed + 1:
            marks.append(SKIPPED)
        marks.append(OVERVOTE if OVERVOTE in tier else tied(tier))
        placed += len(tier)
    return marks


class Draft:
    """What a reader has found. Goods are either declared up front, or met by name along the way."""

    def __init__(self, source: Source, layout: str = "") -> None:
        self.source, self.layout = source, layout
        self.error, self.note = source.error, source.notices.append
        self.rows: list[Row] = []
        self.keys: dict[str, int] = {}
        self.first_seen: dict[int, int] = {}
        self.written: dict[int, tuple[str, ...]] = {}
        """How the file has the first rows, by place. A reader of lines need not fill this in."""
        self.tags: dict[int, str] = {}
        """What stands beside the first and the last rows of a table, which need not be an id."""
        self.people: dict[int, str] = {}
        """The name of the person, by place."""
        self.times: dict[int, str] = {}
        """When each row was sent, as the file has it, by place. Only --repeats needs it."""
        self.from_table = False
        self.set_apart = False
        """Whether the one empty row of a table stands above its last row."""
        self.unsure_header = False
        """Whether a title may have been taken for the headings, which would make them the first row."""
        self.separator = ""
        """What parts the names in this layout, if it could also stand inside a name."""
        self.tie_marks = "~∼≈"
        """The characters that can only mean a tie, where they stand between goods in this layout."""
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

    def good(self, name: str, place: int, mentions: int = 1) -> int:
        """The number of the good with this name, for now: `finish` puts the goods in order."""
        self._mentions[name] += mentions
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

    def open_to_doubt(self) -> dict[int, str]:
        """The goods that were met by name, except those that --keep vouches for."""
        return {good: name for good, name in self.spellings().items() if key(name) not in self.source.keep}

    def mentions(self) -> dict[int, Counter[str]]:
        """How often each good that was met by name was spelt in each way."""
        found: dict[int, Counter[str]] = {}
        for name, count in self._mentions.items():
            found.setdefault(self._goods[name], Counter())[name] = count
        return found

    def replace(self, meanings: Mapping[int, Mark]) -> None:
        """Turn what was taken for a good into a marker, or into a tie of other goods."""

        def meant(mark: Mark) -> Mark:
            if not isinstance(mark, tuple):
                return meanings.get(mark, mark)
            goods = Row(0, 0, tuple(map(meant, mark))).goods
            return OVERVOTE if OVERVOTE in map(meant, mark) else tied(goods)

        for i, row in enumerate(self.rows):
            if not meanings.keys().isdisjoint(row.marks) or tuple in map(type, row.marks):
                self.rows[i] = row._replace(marks=tuple(map(meant, row.marks)))
        for name in [name for name in self._mentions if self._goods[name] in meanings]:
            del self._mentions[name], self._goods[name]

    def drop(self, indices: Collection[int]) -> None:
        """Take out these rows, and with them the goods that no other row names."""
        goods = {good for i in indices for good in self.rows[i].goods}
        self.rows[:] = [row for i, row in enumerate(self.rows) if i not in indices]
        self._forget_unnamed(goods)

    def rejoin(self, name: str) -> None:
        """Where the separator has cut this name into pieces, make them one good again."""
        pieces = tuple(self.keys.get(key(piece)) for piece in name.split(self.separator[0]))
        for i, row in enumerate(self.rows if len(pieces) > 1 and None not in pieces else ()):
            for at in reversed(range(len(marks := row.marks))):
                if marks[at : at + len(pieces)] == pieces:
                    marks = (*marks[:at], self.good(name, row.place), *marks[at + len(pieces) :])
                    self.rows[i] = row._replace(marks=marks)
        self._forget_unnamed(set(filter(None, pieces)))

    def _forget_unnamed(self, goods: set[int]) -> None:
        unnamed = goods & self.first_seen.keys()
        for row in takewhile(lambda _: unnamed, self.rows):
            unnamed.difference_update(row.goods)
        if unnamed:
            self.replace(dict.fromkeys(unnamed, SKIPPED))

    def finish(self, ties: Ties) -> Ballots:
        """Make every ranking strict, give the goods their final numbers, and write the notices."""
        names, numbers = self._names()
        entries: list[Entry] = []
        changed: dict[str, list[Entry]] = {change: [] for change in _CHANGES}
        unused = []
        for place, agents, marks, label in drain(self.rows):
            if not agents:
                unused.append(place)
                continue
            ranking, changes = _strict(marks, numbers, ties)
            entries.append(Entry(place, agents, ranking, label))
            for change in changes:
                changed[change].append(entries[-1])
        if ties == "refuse" and (unclear := changed["cut"] + changed["overvote"]):
            cause = "this ballot has a tie or an overvote, and --ties refuse allows neither"
            raise self.error(cause, min(row.place for row in unclear))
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
        if unused:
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
            people={e.place: self.people[e.place] for e in entries if e.place in self.people},
            example=self._example(entries[:EXAMPLE_ROWS]),
        )

    def _example(self, entries: list[Entry]) -> Example | None:
        """A row that would show a misreading: one with several goods, which are not in their own order."""
        written = self.written
        if not written and self.source.data and self.source.unit == "line":
            lines = islice(each_line(self.source.text), max(entry.place for entry in entries))
            written = {place: (line.strip(),) for place, line in enumerate(lines, 1)}
        best = max(
            (entry for entry in entries if entry.place in written),
            key=lambda entry: (min(len(entry.ranking), 3), list(entry.ranking) != sorted(entry.ranking)),
            default=None,
        )
        return best and Example(best.place, written[best.place], best.ranking)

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
    plain: Any = marks[: len(marks) - marks.count(SKIPPED)]
    # Most ballots need no change, and a large file is read much faster if they skip the loop below.
    if plain and len(set(plain)) == len(plain):
        if numbers:
            try:
                return tuple(map(numbers.__getitem__, plain)), ()
            except KeyError:  # A tie, an overvote or a skipped rank.
                pass
        elif tuple not in map(type, plain) and min(plain) > SKIPPED:
            return plain, ()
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
