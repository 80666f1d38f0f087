"""A claim of the paper, the words in which its check reports, and its questions to the library."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from auditor.commands.audit.api import audit
from auditor.commands.exists.api import exists
from auditor.commands.exists.result import ExistsResult
from auditor.commands.reproduce.result import Difference, Method, Outcome, Row
from auditor.model.notation import menu_text as menu_text
from auditor.model.notation import ranking_text
from auditor.model.problem import Problem
from auditor.model.profile import Case, Profile
from auditor.model.result import SpecResult, Verdict

PATIENCE = 86_400.0
"""The time limit given to the library. The runner's own limit is the one that counts."""

Findings = Iterator[str | Difference]
"""What a check has established, as it goes. A check that ends without raising has passed."""


class Refuted(Exception):
    """The claim is false. The message says where."""


class Unsettled(Exception):
    """The library left a question open."""


@dataclass(frozen=True)
class Claim:
    row: Row
    """Its row of the table, which is inconclusive until the check has run."""
    check: Callable[[], Findings]

    @property
    def key(self) -> str:
        return self.row.key


Decorator = Callable[[Callable[[], Findings]], Claim]


def claim(source: str, statement: str, method: Method, extent: str) -> Decorator:
    """Make a check into a row. `extent` must name exactly the cases that the check covers."""

    def decorate(check: Callable[[], Findings]) -> Claim:
        key, part = source.lower().replace(" ", "-"), check.__module__.rpartition(".")[2].replace("_", "-")
        row = partial(Row, key=key, part=part, source=source, claim=statement, method=method, extent=extent)
        return Claim(row(verdict=Outcome.INCONCLUSIVE), check)

    return decorate


def proved(source: str, statement: str, extent: str) -> Decorator:
    """A claim whose check covers every value of every parameter."""
    return claim(source, statement, Method.PROVED, extent)


def bounded(source: str, statement: str, goods: range) -> Decorator:
    """A claim whose check covers every n, t and u for these numbers of goods."""
    return claim(source, statement, Method.BOUNDED, goods_text(goods))


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refuted(otherwise)


def goods_text(goods: range) -> str:
    return f"g = {goods[0]}" + (f"..{goods[-1]}" if len(goods) > 1 else "")


def menus_text(menus: Iterable[Iterable[int]]) -> str:
    return ", ".join(map(menu_text, sorted(map(sorted, menus)))) or "none"


def correction(printed: str, computed: str, effect: str, example: Problem | None = None) -> Difference:
    """A difference that amends the statement itself, perhaps with a problem that shows the need."""
    case = Case(len(example.goods), example.t, example.u, Profile.of(example.rankings)) if example else None
    return Difference(printed=printed, computed=computed, effect=effect, in_statement=True, example=case)


def settled(answer: ExistsResult | SpecResult) -> bool:
    """Whether a question's answer is `holds`, once it is known to be that or `violated`."""
    if answer.verdict not in (Verdict.HOLDS, Verdict.VIOLATED):
        raise Unsettled(answer.reason or f"the library's verdict was {answer.verdict}")
    return answer.verdict == Verdict.HOLDS


def ask_exists(g: int, region: str, **options: Any) -> ExistsResult:
    answer = exists(g=g, region=region, preferences="truncated", timeout=PATIENCE, **options)
    settled(answer)
    return answer


def always_exists(goods: range, region: str, *, gap: int | None = None) -> str:
    """Every truncated profile in the region has a stable menu or, with `gap`, is free of that gap."""
    for g in goods:
        if found := ask_exists(g, region, gap=gap).witness:
            runs = ", ".join(f"{count} × {ranking_text(ranking)}" for ranking, count in found.profile.runs)
            raise Refuted(f"false at g = {g}, t = {found.t}, u = {found.u} for the profile {runs}")
    what = "has a stable menu" if gap is None else f"is free of ({gap}, {gap + 1})-gaps"
    return f"exists: at {goods_text(goods)} and {region}, every truncated profile {what}."


def meets(mechanism: str, goods: range, region: str, preferences: str, *specs: str) -> str:
    """The mechanism is proved to meet the specs, for every n, t and u in the region."""
    for g in goods:
        result = audit(
            mechanism, g=g, region=region, preferences=preferences, specs=specs, engine="z3", timeout=PATIENCE
        )
        for spec in specs:
            if not settled(result[spec]):
                raise Refuted(f"the mechanism {mechanism} violates {spec} at g = {g}")
    return f"audit: {mechanism} meets {', '.join(specs)} at {goods_text(goods)}, {preferences} rankings."
