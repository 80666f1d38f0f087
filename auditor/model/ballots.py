"""Real ballots: a profile with the names of its goods, and the way back to each row of its file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from auditor.model.errors import InputError
from auditor.model.menus import Ranking
from auditor.model.preferences import Listed, Preferences
from auditor.model.profile import Profile


class Entry(NamedTuple):
    """One row or line of the source. It stands for `agents` agents in a row."""

    place: int
    agents: int
    ranking: Ranking
    label: str = ""
    """The cell of the id column, if there is one."""


class Example(NamedTuple):
    """One row as the file has it, and the ranking that it became."""

    place: int
    written: tuple[str, ...]
    ranking: Ranking


@dataclass(frozen=True, kw_only=True)
class Ballots:
    """Good j is called `names[j - 1]`. The agents count from 1, in the order of the source."""

    names: tuple[str, ...]
    profile: Profile = field(repr=False)
    source: str = ""
    """The file's name, or nothing for ballots that came from Python."""
    layout: str = ""
    """What the reader took the source to be."""
    notices: tuple[str, ...] = ()
    """Everything that the reader changed, assumed or left out."""
    entries: tuple[Entry, ...] = field(default=(), repr=False)
    unit: str = "line"
    """What the places of the entries count: line, row or entry."""
    example: Example | None = field(default=None, repr=False, compare=False)
    people: Mapping[int, str] = field(default_factory=dict, repr=False, compare=False)
    """The person's name by the place of their entry, where a table has names beside its ids."""

    @property
    def g(self) -> int:
        return len(self.names)

    @property
    def n(self) -> int:
        """The number of agents, blank ballots included."""
        return self.profile.n

    @property
    def preferences(self) -> Preferences:
        return self.profile.preferences(self.g)

    def as_domain(self) -> Listed:
        """The preference domain that has just these rankings."""
        source = self.source or "the given ballots"
        return Listed.of(source, self.g, self.profile.counts(), self.names, self.notices)

    @property
    def first_choices(self) -> dict[str, int]:
        """How many agents put each good first, the most popular good first."""
        counts = [0] * self.g
        for ranking, count in self.profile.runs:
            if ranking:
                counts[ranking[0] - 1] += count
        return dict(sorted(zip(self.names, counts, strict=True), key=lambda pair: -pair[1]))

    def numbered(self) -> Iterator[tuple[int, Entry]]:
        """Each entry with its first agent. Without a source, each run of the profile is an entry."""
        runs = (Entry(place, count, ranking) for place, (ranking, count) in enumerate(self.profile.runs, 1))
        first = 1
        for entry in self.entries or runs:
            yield first, entry
            first += entry.agents

    def locate(self, agent: int) -> str:
        """Where to find an agent, such as "line 18 of courses.csv (s17)"."""
        for first, entry in self.numbered():
            if first <= agent < first + entry.agents:
                among = f"one of the {entry.agents:,} agents of " if entry.agents > 1 else ""
                label = f" ({entry.label})" if entry.label else ""
                return f"{among}{self.unit} {entry.place} of {self.source or 'the ballots'}{label}"
        raise InputError(f"there is no agent {agent}: the agents are 1..{self.n}")
