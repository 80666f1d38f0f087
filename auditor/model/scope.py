"""The set of cases that a verdict speaks about."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from auditor.model.errors import InputError, whole_number
from auditor.model.preferences import Preferences, RankingSet, ranking_set
from auditor.model.profile import Case
from auditor.model.region import Region


@dataclass(frozen=True)
class Span:
    """The integers from `low` to `high` inclusive. `high` is None when there is no upper end."""

    low: int = 1
    high: int | None = None

    @classmethod
    def of(cls, name: str, value: "SpanLike") -> "Span":
        """Read a number, a `range`, text such as "1..6" or "4..", or None for every value."""
        if value is None:
            return cls()
        if isinstance(value, Span):
            low, high = value.low, value.high
        elif isinstance(value, range):
            if value.step != 1:
                raise InputError(f"{name} must be a range with step 1, got {value}")
            low, high = value.start, value.stop - 1
        elif isinstance(value, str):
            match = re.fullmatch(r"\s*(-?\d{1,30})\s*(\.\.\s*(-?\d{1,30})?)?\s*", value)
            if not match:
                raise InputError(f"{name} must be a number or a range such as 1..6, got {value!r}")
            low = int(match[1])
            high = low if not match[2] else int(match[3]) if match[3] else None
        else:
            low = high = whole_number(name, value)
        whole_number(name, low)
        if high is not None and high < low:
            raise InputError(f"the range {low}..{high} for {name} is empty")
        return cls(low, high)

    @property
    def bounded(self) -> bool:
        return self.high is not None

    @property
    def single(self) -> bool:
        return self.low == self.high

    def up_to(self, high: int) -> "Span":
        """This span cut off at `high`, but never empty."""
        return Span(self.low, max(self.low, high if self.high is None else min(high, self.high)))

    def __contains__(self, value: int) -> bool:
        return self.low <= value and (self.high is None or value <= self.high)

    def __iter__(self) -> Iterator[int]:
        value = self.low
        while value in self:
            yield value
            value += 1

    def __str__(self) -> str:
        """The span as the command line takes it."""
        return str(self.low) if self.single else f"{self.low}..{self.high or ''}"


SpanLike = Span | int | range | str | None


def goods_in(g: SpanLike) -> Iterable[int | None]:
    """Each number of goods that the option names. None leaves the number to the mechanism."""
    if g is None:
        return [None]
    if not (span := Span.of("g", g)).bounded:
        raise InputError("g must be a number or a range with both ends, such as 3..6")
    return span


@dataclass(frozen=True)
class Scope:
    """Every profile over g goods whose n, t and u lie in their spans and in the region."""

    g: int
    n: Span = Span()
    t: Span = Span()
    u: Span = Span()
    region: Region | None = None
    preferences: Preferences = "complete"
    ballots: str | None = None
    """When set, the scope is the one profile from this source, and `preferences` is about misreports."""

    def __post_init__(self) -> None:
        ranking_set(self.g, self.preferences)  # It refuses a file about another number of goods.

    @property
    def rankings(self) -> RankingSet:
        """What an agent may hold and report."""
        return ranking_set(self.g, self.preferences)

    @property
    def finite(self) -> bool:
        return self.n.bounded and self.t.bounded and self.u.bounded

    def admits(self, n: int, t: int, u: int) -> bool:
        if n not in self.n or t not in self.t or u not in self.u:
            return False
        return self.region is None or self.region.contains(g=self.g, n=n, t=t, u=u)

    def contains(self, case: Case) -> bool:
        in_domain = case.g == self.g and all(ranking in self.rankings for ranking, _ in case.profile.runs)
        return in_domain and self.admits(case.profile.n, case.t, case.u)

    def thresholds(self, n: int) -> Iterator[tuple[int, int]]:
        """The pairs (t, u) in scope for n agents. The spans of t and u must be bounded."""
        return ((t, u) for t in self.t for u in self.u if self.admits(n, t, u))
