"""Questions to the library's commands, with each answer turned into a pass, a refutation or a doubt."""

from typing import Any

import auditor
from auditor import ExistsResult, SpecResult, Verdict
from auditor.commands.reproduce.claim import Refuted, Unsettled, goods_text, ranking_text

PATIENCE = 86_400.0
"""The time limit given to the library. The runner's own limit is the one that counts."""


def settled(answer: ExistsResult | SpecResult) -> bool:
    """Whether a question's answer is `holds`, once it is known to be that or `violated`."""
    if answer.verdict not in (Verdict.HOLDS, Verdict.VIOLATED):
        raise Unsettled(answer.reason or f"the library's verdict was {answer.verdict}")
    return answer.verdict == Verdict.HOLDS


def ask_exists(g: int, region: str, **options: Any) -> ExistsResult:
    answer = auditor.exists(g=g, region=region, preferences="truncated", timeout=PATIENCE, **options)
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
        audit = auditor.audit(
            mechanism, g=g, region=region, preferences=preferences, specs=specs, engine="z3", timeout=PATIENCE
        )
        for spec in specs:
            if not settled(audit[spec]):
                raise Refuted(f"the mechanism {mechanism} violates {spec} at g = {g}")
    return f"audit: {mechanism} meets {', '.join(specs)} at {goods_text(goods)}, {preferences} rankings."
