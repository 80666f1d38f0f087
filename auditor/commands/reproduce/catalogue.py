"""Every claim in the order of the table, and the choice of some by name."""

from collections.abc import Iterable

from auditor.commands.reproduce.claim import Claim
from auditor.commands.reproduce.parts import (
    game,
    greedy,
    incentives,
    lower_bounds,
    matrices,
    reductions,
    structure,
    upper_bounds,
)
from auditor.model.errors import InputError, unknown_name

PARTS = (lower_bounds, upper_bounds, greedy, incentives, reductions, matrices, structure, game)


def claims(only: str | Iterable[str] | None = None) -> list[Claim]:
    """The claims that `only` names, by key (lemma-4.4), by number (4.4) or by part (greedy)."""
    known = [each for part in PARTS for each in vars(part).values() if isinstance(each, Claim)]
    if only is None:
        return known
    asked = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    if not asked:
        raise InputError("only names no result: leave it out to check all of them")
    wanted = {"-".join(str(name).lower().split()) for name in asked}
    if strange := sorted(wanted.difference(*map(_names, known))):
        raise unknown_name("result", strange[0], {name for each in known for name in (each.key, each.part)})
    return [each for each in known if wanted & _names(each)]


def _names(claim: Claim) -> set[str]:
    kind, _, number = claim.key.partition("-")
    # Sections and tables are numbered apart from the results.
    return {claim.key, claim.part} | (set() if kind in ("sec", "table") else {number})
