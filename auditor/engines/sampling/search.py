"""One round of Hypothesis against one spec. It runs inside a sandbox."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from random import Random

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import HypothesisException

from auditor.engines.confirm import confirm
from auditor.engines.sampling.candidates import candidates
from auditor.engines.sampling.cases import cases
from auditor.model.mechanism import Mechanism
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.spec import Spec
from auditor.model.witness import MechanismError, Witness
from auditor.runtime.budget import Budget
from auditor.runtime.calling import call, steady_call


class _TimeIsUp(BaseException):
    """Leaves Hypothesis in mid-search, keeping the best that it has found."""


def search(
    mechanism: Mechanism, spec: Spec, scope: Scope, seed: str, examples: int, budget: Budget
) -> tuple[int, Witness | None]:
    """How many profiles were tried, and the witness with the fewest agents that shrinking reached."""
    tried: set[Case] = set()
    found: list[Witness] = []
    failures: list[MechanismError] = []

    def is_bad(drawn: tuple[Case, int]) -> bool:
        case, choices = drawn
        if not budget.left:
            raise _TimeIsUp
        tried.add(case)
        try:
            witness = _witness_at(mechanism, spec, scope, case, Random(choices))
        except MechanismError as error:
            failures.append(error)
            return True
        found.extend([witness] if witness else [])
        return witness is not None

    settings = hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        verbosity=hypothesis.Verbosity.quiet,
    )
    with tempfile.TemporaryDirectory() as home, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        set_hypothesis_home_dir(home)  # Otherwise it leaves a cache in the user's folder.
        with contextlib.suppress(HypothesisException, BaseExceptionGroup, _TimeIsUp):
            strategy = st.tuples(cases(scope), st.integers(0, 255))
            case: Case | None
            case, choices = hypothesis.find(strategy, is_bad, settings=settings, random=Random(seed))
            # Hypothesis shrinks its own choices, which is not quite the same as fewer agents.
            while case:
                case = next(
                    (each for each in _with_fewer_agents(case, scope) if is_bad((each, choices))), None
                )
    if failures:
        raise min(
            reversed(failures), key=lambda error: error.failure.case.profile.n if error.failure.case else 0
        )
    best = min(reversed(found), key=lambda witness: (witness.n, witness.t, witness.u), default=None)
    return len(tried), best and confirm(mechanism, spec, best)


def _with_fewer_agents(case: Case, scope: Scope) -> Iterator[Case]:
    """The cases of the scope that lack all of one run, or half of it, and so on down to one agent."""
    runs = case.profile.runs
    for place, (ranking, count) in enumerate(runs):
        for gone in (count >> halvings for halvings in range(count.bit_length())):
            smaller = replace(
                case, profile=Profile([*runs[:place], (ranking, count - gone), *runs[place + 1 :]])
            )
            if scope.contains(smaller):
                yield smaller


def _witness_at(mechanism: Mechanism, spec: Spec, scope: Scope, case: Case, chance: Random) -> Witness | None:
    base = Witness(g=case.g, t=case.t, u=case.u, profile=case.profile, menu=steady_call(mechanism, case, 2))
    for candidate in candidates(spec, base, scope.preferences, chance):
        after = candidate.case_after
        witness = replace(candidate, menu_after=call(mechanism, after)) if after else candidate
        if spec.is_broken_by(witness):
            return witness
    return None
