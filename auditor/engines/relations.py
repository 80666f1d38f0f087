"""What the engines share about relations: calling one, and the would-be witnesses of each change.

The functions that call a relation run the user's code, so use them inside a sandbox.
"""

import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import product

from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Ranking, all_menus
from auditor.model.profile import Profile
from auditor.model.relation import PARAMETERS, Arguments, Relation
from auditor.model.scope import Scope
from auditor.model.spec import Spec, compares_sizes
from auditor.model.witness import Change, Witness
from auditor.runtime.budget import Budget
from auditor.runtime.calling import definition
from auditor.runtime.watch import SpecCall, watching

RANKINGS_TAKEN: dict[Change, int] = {"report": 2, "join": 1, "merge": 0, "raise-t": 0, "raise-u": 0}
"""How many of a relation's arguments are rankings. They come last, and the others are menus."""

MOST_CALLS_FOR_A_ROW = 2_000_000
"""A row of a truth table has an entry for each choice of the rankings. No engine fills a longer one whole."""
_MOST_GOODS_TO_LIST = 10


def menus_taken(spec: Relation) -> int:
    return len(PARAMETERS[spec.change]) - RANKINGS_TAKEN[spec.change]


@lru_cache(maxsize=64)
def _prepared(spec: Relation, g: int) -> tuple[Callable[[Arguments], bool], SpecCall]:
    where = definition(Mechanism(spec.statement, spec.name))  # type: ignore[arg-type]
    return spec.judge(g), SpecCall(f"the relation {spec.name!r}", where)


def breaks(spec: Spec, witness: Witness) -> bool:
    """`spec.is_broken_by(witness)`, under the limit for one call if that runs a relation."""
    if not isinstance(spec, Relation):
        return spec.is_broken_by(witness)
    with watching(_prepared(spec, witness.g)[1]):
        return spec.is_broken_by(witness)


def forbidden(
    spec: Relation, g: int, calls: Iterable[Arguments], *, may_not_occur: bool = False
) -> list[bool]:
    """For each of these arguments, whether the relation forbids them.

    A relation need not cope with menus that the mechanism never offers. So with `may_not_occur`, a call
    that fails counts as forbidden. No proof can then pass over it, and if a real case leads to it, the
    check of that witness raises the error.
    """
    (allows, watched), found = _prepared(spec, g), []
    with watching(watched) as cursor:
        for cursor[0], arguments in enumerate(calls):
            try:
                found.append(not allows(arguments))
            except InputError:
                if not may_not_occur:
                    raise
                found.append(True)
    return found


def why_unbreakable(spec: Relation, scope: Scope, budget: Budget) -> str | None:
    """Why no mechanism at all could break the relation in this scope, if that is so and can be seen."""
    if not _has_change(spec, scope, budget):
        return f'The scope has no change of the kind "{spec.change}", so every mechanism meets {spec.name}.'
    taken = RANKINGS_TAKEN[spec.change]
    if scope.g > _MOST_GOODS_TO_LIST or scope.rankings.size**taken > MOST_CALLS_FOR_A_ROW:
        return None
    rankings = list(product(scope.rankings, repeat=taken))
    # The menus come in a mixed order, since most relations allow anything after the empty menu.
    chance, menus = random.Random(0), list(all_menus(scope.g))
    for chosen in product(*(chance.sample(menus, len(menus)) for _ in range(menus_taken(spec)))):
        budget.check()
        if any(forbidden(spec, scope.g, (chosen + each for each in rankings), may_not_occur=True)):
            return None
    return (
        f"No change in the scope can break {spec.name}, whatever the menus are, so every mechanism meets it. "
        "Check that the relation says what you mean."
    )


def _has_change(spec: Relation, scope: Scope, budget: Budget) -> bool:
    if spec.change == "report":
        return scope.rankings.size > 1
    if compares_sizes(spec):
        return scope.n.high != 1
    import z3  # It is slow to load, and an enumeration does without it.

    from auditor.symbolic.solver import in_scope, satisfiable

    n, t, u = z3.Ints("n t u")
    solver = z3.Solver()
    solver.add(*in_scope(scope, n, t, u))
    solver.add(*in_scope(scope, n, *((t + 1, u) if spec.change == "raise-t" else (t, u + 1))))
    return satisfiable(solver, budget)


def reporting(base: Witness, agent: int, new: Ranking) -> Witness:
    """This and the next three make a would-be witness from the g, t, u and profile of `base`."""
    return replace(base, change="report", other_profile=base.profile.changed({agent: new}))


def joining(base: Witness, new: Ranking) -> Witness:
    return replace(base, change="join", other_profile=base.profile.followed_by(Profile([(new, 1)])))


def merging(base: Witness, second: Profile) -> Witness:
    return replace(base, change="merge", other_profile=second)


def raising(base: Witness, change: Change) -> Witness:
    return replace(base, change=change, other_profile=base.profile)


def joining_last(base: Witness, agent: int) -> Witness:
    """One of the profile's own agents as the newcomer, who joins all the others."""
    others = replace(base, profile=base.profile.changed({agent: None}))
    return joining(others, base.profile.ranking_of(agent))
