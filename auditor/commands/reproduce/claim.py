"""A claim of the paper, and the words in which its check reports."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from auditor import Problem, Profile
from auditor.commands.reproduce.result import Difference as Difference
from auditor.commands.reproduce.result import Method as Method
from auditor.model.notation import menu_text as menu_text
from auditor.model.notation import ranking_text as ranking_text
from auditor.model.profile import Case

Findings = Iterator[str | Difference]
"""What a check has established, as it goes. A check that ends without raising has passed."""


class Refuted(Exception):
    """The claim is false. The message says where."""


class Unsettled(Exception):
    """The library left a question open."""


@dataclass(frozen=True)
class Claim:
    source: str
    statement: str
    method: Method
    extent: str
    check: Callable[[], Findings]

    @property
    def key(self) -> str:
        return self.source.lower().replace(" ", "-")

    @property
    def part(self) -> str:
        return self.check.__module__.rpartition(".")[2].replace("_", "-")


def claim(
    source: str, statement: str, method: Method, extent: str
) -> Callable[[Callable[[], Findings]], Claim]:
    """Make a check into a row. `extent` must name exactly the cases that the check covers."""
    return lambda check: Claim(source, statement, method, extent, check)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refuted(otherwise)


def goods_text(goods: range) -> str:
    return f"g = {goods[0]}" + (f"..{goods[-1]}" if len(goods) > 1 else "")


def menus_text(menus: Iterable[Iterable[int]]) -> str:
    return ", ".join(map(menu_text, sorted(map(sorted, menus)))) or "none"


def example(problem: Problem) -> Case:
    return Case(len(problem.goods), problem.t, problem.u, Profile.of(problem.rankings))
