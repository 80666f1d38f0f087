"""Which profiles of an impossibility are needed. The specs' plain definitions decide, not the encoding."""

from collections.abc import Sequence

from pysat.formula import IDPool
from pysat.solvers import Cadical195

from auditor.commands.synthesize.checking import Reader
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Link
from auditor.model.profile import Profile
from auditor.runtime.sandbox import InternalError


def needed_profiles(question: Question, profiles: tuple[Profile, ...], links: Sequence[Link]) -> list[int]:
    """The places of some profiles that still have no solution, but have one once any of them is dropped.

    A solution without a profile is also one for every smaller set without it, so each is tried once.
    """
    reader, number = Reader(question, profiles), IDPool().id
    allowed = list(map(reader.allowed, profiles))
    kept = list(range(len(profiles)))
    clauses = [[-number(place), *(number((place, menu)) for menu in allowed[place])] for place in kept]
    clauses += (
        [-number(x) for x in clash.items()] for link in links for clash in reader.clashes(link, allowed)
    )
    with Cadical195(bootstrap_with=clauses) as solver:
        for place in range(len(profiles)):
            others = [each for each in kept if each != place]
            wanted = list(map(number, others))
            if not solver.solve(wanted):
                kept = others
                continue
            model = set(solver.get_model())
            if not model.issuperset(wanted) or any(map(model.isdisjoint, clauses)):
                raise InternalError("the solver's menus for all but one profile of a proof break a spec")
    return kept
