"""The result of `solve`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, Literal

from auditor.commands.solve.constraints import Constraint, Constraints
from auditor.model.ballots import Ballots, Entry
from auditor.model.menus import Menu, favourite
from auditor.model.result import Result
from auditor.model.witness import Failure, Standing

Status = Literal["stable", "unstable", "none", "error", "inconclusive"]


class Cause(StrEnum):
    """Why a good is not on a menu. The first that applies is given."""

    EXCLUDED = "excluded"
    TOO_FEW = "too-few"
    SHUT_OUT = "shut-out"
    """It may not be offered beside a good that is."""
    STARVES = "starves"
    """It would leave an offered good with too few users."""
    NO_ROOM = "no-room"
    OPTIONAL = "optional"
    """It could be added, and the menu would still be stable."""


@dataclass(frozen=True)
class Dropped:
    good: int
    cause: Cause
    lobby: int
    needs: int
    starves: int | None = None
    leaving: int | None = None
    """The users that the starved good would keep."""
    rival: int | None = None
    """The offered good that shuts it out."""


@dataclass(frozen=True)
class ShutOut(Standing):
    """A good that is left out, and whose `demand` is no lobby, because a rival of it is offered."""

    @property
    def ok(self) -> bool:
        return True


@dataclass(frozen=True)
class Change:
    """A change to one constraint after which some menu is stable."""

    constraint: Constraint
    value: int | None
    """Its new value, or None to drop it."""
    u: int | None = None
    """The value that u must rise to as well, where no change helps alone."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a menu means for the goods and for the agents."""

    menu: Menu
    standings: tuple[Standing, ...]
    choices: tuple[int, ...]
    """How many agents get their first, second, ... choice."""
    unserved: int
    """How many agents rank nothing on the menu, blank ballots included."""
    dropped: tuple[Dropped, ...] = ()
    too_many: bool = False
    """Whether the menu has more goods than the constraints allow."""
    rivals: tuple[tuple[int, int], ...] = ()
    """The pairs of goods on the menu that may not both be offered."""

    @property
    def stable(self) -> bool:
        return not (self.too_many or self.rivals) and all(standing.ok for standing in self.standings)

    @property
    def total_rank(self) -> int:
        """The number of goods that an agent prefers to what they get, summed over the agents."""
        return sum(standing.demand for standing in self.standings if not standing.offered)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The answer for one t and one u.

    `none` means that no menu is stable. `unstable` is about the menu of a mechanism or of the
    user, and covers a mechanism that finds no menu.
    """

    t: int
    u: int | None
    """None if u was left to the search, and it found none."""
    verdict: Status
    menus: tuple[Menu, ...] = ()
    """Stable menus only: by size, then in lexicographic order. The best comes first if it was sought."""
    total: int | None = None
    """How many menus are stable, where that is known."""
    outcome: Outcome | None = None
    """Of the first stable menu, or of the menu that was judged."""
    alternative: Menu | None = None
    """A stable menu, when the one that was judged is not."""
    smallest_u: int | None = None
    """When no menu is stable: the smallest u at which one is, for the same t."""
    closest: Outcome | None = None
    """A menu that is stable at `smallest_u`, set against the u that was asked."""
    cycle: tuple[Menu, ...] = ()
    """When no menu is stable: the cycle of the greedy walk, if it is short."""
    rank_bound: int | None = None
    """No menu that is stable at this t and u has a smaller total rank."""
    u_bound: int | None = None
    """When u was left to the search: no smaller u from t up has a stable menu. Once settled, it is u."""
    safe_u: int | None = None
    """A u at which any ballots that are no longer than these have a stable menu."""
    clash: tuple[Constraint, ...] = ()
    """When no menu is stable: constraints that suffice for that, of which none can be spared."""
    changes: tuple[Change, ...] = ()
    method: str = ""
    reason: str = ""
    """Why the answer, or some detail of it, was left open."""
    failure: Failure | None = None

    @property
    def optimal(self) -> bool:
        """Whether it is shown that no stable menu is better: in total rank, or in a u that was sought."""
        if not (self.outcome and self.outcome.stable) or self.u_bound not in (None, self.u):
            return False
        return self.total == 1 or self.outcome.total_rank == self.rank_bound


@dataclass(frozen=True, kw_only=True)
class SolveResult(Result):
    """One answer for each t and u that were asked."""

    view: ClassVar[str] = "solve"

    ballots: Ballots
    answers: tuple[Answer, ...]
    mechanism: str | None = None
    proposal: Menu | None = None
    all: bool = False
    best: bool = False
    """Whether the best menu was sought."""
    constraints: Constraints = field(default_factory=Constraints)
    class_lists: bool = False
    """Whether the report lists the users of each good."""
    seconds: float = 0.0

    @property
    def goods(self) -> tuple[str, ...]:
        return self.ballots.names

    @property
    def n(self) -> int:
        return self.ballots.n

    @property
    def menus(self) -> tuple[tuple[str, ...], ...]:
        """The stable menus that were found, by name. Over a range: those of any t and u, each once."""
        return tuple(map(self.named, dict.fromkeys(menu for answer in self.answers for menu in answer.menus)))

    def named(self, menu: Menu) -> tuple[str, ...]:
        return tuple(self.goods[j - 1] for j in sorted(menu))

    def placed(self, menu: Menu) -> Iterator[tuple[Entry, int | None, int | None]]:
        """Each entry of the ballots with the good that it gets, and which of its choices that is."""
        excluded = self.constraints.excluded
        for _, entry in self.ballots.numbered():
            ranking = tuple(j for j in entry.ranking if j not in excluded) if excluded else entry.ranking
            good = favourite(ranking, menu)
            yield entry, good, good and ranking.index(good) + 1

    @property
    def verdict(self) -> Status:
        """The worst of the answers' verdicts."""
        order: tuple[Status, ...] = ("error", "none", "unstable", "inconclusive", "stable")
        return min((answer.verdict for answer in self.answers), key=order.index)

    @property
    def exit_code(self) -> int:
        return {"stable": 0, "inconclusive": 3}.get(self.verdict, 1)
