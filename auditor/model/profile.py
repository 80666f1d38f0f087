"""A profile: the agents' reports in agent order, stored as runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

from auditor.model.errors import AuditorError, InputError, whole_number
from auditor.model.menus import Ranking, as_ranking
from auditor.model.preferences import Preferences

MAX_LISTED = 10**7


class TooManyAgents(AuditorError):
    """One ranking for each agent would not fit in memory. That is no fault of a mechanism."""


@dataclass(frozen=True)
class Profile:
    """Runs of (ranking, count) in agent order. Agents count from 1.

    Empty runs are dropped and equal neighbours merged, so equal profiles compare equal.
    """

    runs: tuple[tuple[Ranking, int], ...]

    def __init__(self, runs: Iterable[tuple[Sequence[int], int]]) -> None:
        merged: list[tuple[Ranking, int]] = []
        for goods, size in runs:
            ranking, count = tuple(goods), whole_number("a ranking's count", size, minimum=0)
            if merged and merged[-1][0] == ranking:
                count += merged.pop()[1]
            if count:
                merged.append((ranking, count))
        object.__setattr__(self, "runs", tuple(merged))

    @classmethod
    def of(cls, reports: "Reports") -> "Profile":
        """A profile from one ranking per agent, or from a mapping of rankings to counts."""
        if isinstance(reports, Profile):
            return reports
        try:
            if isinstance(reports, Mapping):
                return cls(reports.items())
            return cls((ranking, 1) for ranking in reports)
        except TypeError as error:
            raise InputError(f"a profile is a list of rankings, such as [(1, 2), (2, 1)]: {error}") from None

    @property
    def n(self) -> int:
        return sum(count for _, count in self.runs)

    def counts(self) -> dict[Ranking, int]:
        """How many agents report each ranking, in an order that does not depend on the agents'."""
        totals: dict[Ranking, int] = {}
        for ranking, count in sorted(self.runs):
            totals[ranking] = totals.get(ranking, 0) + count
        return totals

    def preferences(self, g: int) -> Preferences:
        """Whether the reports over g goods are all complete, or some are truncated."""
        return "complete" if all(len(ranking) == g for ranking, _ in self.runs) else "truncated"

    def rankings(self) -> tuple[Ranking, ...]:
        """One ranking per agent. This alone costs memory in proportion to n."""
        if self.n > MAX_LISTED:
            raise TooManyAgents(f"the mechanism reads `rankings`, and {self.n:,} agents are too many to list")
        # Equal rankings are one object, or `is` could tell how the profile was built.
        first: dict[Ranking, Ranking] = {}
        return tuple(chain.from_iterable(repeat(first.setdefault(x, x), count) for x, count in self.runs))

    def blocks(self) -> Iterator[tuple[int, int, Ranking]]:
        """Each run as (first agent, last agent, ranking)."""
        first = 1
        for ranking, count in self.runs:
            yield first, first + count - 1, ranking
            first += count

    def ranking_of(self, agent: int) -> Ranking:
        for first, last, ranking in self.blocks():
            if first <= agent <= last:
                return ranking
        raise InputError(f"there is no agent {agent}: the agents are 1..{self.n}")

    def changed(self, reports: Mapping[int, Ranking | None]) -> "Profile":
        """The profile after these agents change their reports. An agent mapped to None leaves."""
        runs: list[tuple[Ranking, int]] = []
        waiting = sorted(reports, reverse=True)
        for agent in waiting:
            self.ranking_of(agent)
        for first, last, ranking in self.blocks():
            while waiting and waiting[-1] <= last:
                agent = waiting.pop()
                runs.append((ranking, agent - first))
                if (report := reports[agent]) is not None:
                    runs.append((report, 1))
                first = agent + 1
            runs.append((ranking, last - first + 1))
        return Profile(runs)

    def part(self, low: int, high: int) -> "Profile":
        """The agents `low` to `high` alone."""
        blocks = self.blocks()
        return Profile((each, max(0, min(last, high) - max(first, low) + 1)) for first, last, each in blocks)

    def followed_by(self, other: "Profile") -> "Profile":
        return Profile([*self.runs, *other.runs])

    def relabelled(self, relabelling: Sequence[int]) -> "Profile":
        """The profile with each good j renamed `relabelling[j - 1]`."""
        return Profile(([relabelling[j - 1] for j in ranking], count) for ranking, count in self.runs)

    def validated(self, g: int) -> "Profile":
        """The same profile, once it is known to have agents and to rank only the goods 1..g."""
        if not self.runs:
            raise InputError("n must be at least 1, got a profile with no agents")
        return Profile((as_ranking(ranking, g), count) for ranking, count in self.runs)


Reports = Profile | Mapping[Ranking, int] | Iterable[Sequence[int]]


@dataclass(frozen=True)
class Case:
    """One input of a mechanism."""

    g: int
    t: int
    u: int
    profile: Profile
