"""The result of `solve`."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from auditor.model.ballots import Ballots
from auditor.model.menus import Menu
from auditor.model.result import Result
from auditor.model.witness import Failure, Standing

Status = Literal["stable", "unstable", "none", "error", "inconclusive"]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a menu means for the goods and for the agents."""

    menu: Menu
    standings: tuple[Standing, ...]
    choices: tuple[int, ...]
    """How many agents get their first, second, ... choice."""
    unserved: int
    """How many agents rank nothing on the menu, blank ballots included."""

    @property
    def stable(self) -> bool:
        return all(standing.ok for standing in self.standings)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The answer for one t and one u.

    `none` means that no menu is stable. `unstable` is about the menu of a mechanism or of the
    user, and covers a mechanism that finds no menu.
    """

    t: int
    u: int
    verdict: Status
    menus: tuple[Menu, ...] = ()
    """Stable menus only: by size, then in lexicographic order."""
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
    method: str = ""
    reason: str = ""
    """Why the answer, or some detail of it, was left open."""
    failure: Failure | None = None


@dataclass(frozen=True, kw_only=True)
class SolveResult(Result):
    """One answer for each t and u that were asked."""

    view: ClassVar[str] = "solve"

    ballots: Ballots
    answers: tuple[Answer, ...]
    mechanism: str | None = None
    proposal: Menu | None = None
    all: bool = False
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

    @property
    def verdict(self) -> Status:
        """The worst of the answers' verdicts."""
        order: tuple[Status, ...] = ("error", "none", "unstable", "inconclusive", "stable")
        return min((answer.verdict for answer in self.answers), key=order.index)

    @property
    def exit_code(self) -> int:
        return {"stable": 0, "inconclusive": 3}.get(self.verdict, 1)
