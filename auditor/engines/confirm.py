"""The gate that every witness passes: the plain mechanism and the plain definitions.

These functions call the mechanism, so run them inside a sandbox.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from auditor.engines.relations import breaks
from auditor.model.errors import InputError
from auditor.model.greedy import greedy_walk
from auditor.model.mechanism import Mechanism
from auditor.model.menus import NOTHING, Menu
from auditor.model.notation import formula_text
from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor.model.relation import Relation
from auditor.model.spec import MenuSpec, Spec
from auditor.model.witness import Evidence, Witness, standings
from auditor.runtime.calling import steady_call, two_answers
from auditor.runtime.sandbox import InternalError

MAX_GOODS_TO_SEARCH = 12
MENUS_SHOWN = 6

Ask = Callable[[Mechanism, Case], Menu | None]


def rerun(mechanism: Mechanism, witness: Witness, ask: Ask = steady_call) -> Witness:
    """The witness with the menus that the mechanism really gives for its cases."""
    return witness.with_menus([ask(mechanism, case) for case in witness.cases])


def try_witness(mechanism: Mechanism, spec: Spec, candidate: Witness) -> Witness | None:
    """The candidate with its real menus and its evidence, or None if it does not break the spec."""
    witness = rerun(mechanism, candidate)
    return explained(spec, witness) if breaks(spec, witness) else None


def witness_at(case: Case, menu: Menu | None) -> Witness:
    """A would-be witness that holds one case and its menu."""
    return Witness(g=case.g, t=case.t, u=case.u, profile=case.profile, menu=menu)


def insist_on_same(mechanism: Mechanism, case: Case, first: Menu | None, again: Menu | None) -> None:
    """Raise `MechanismError` if two answers to one case differ."""
    if again != first:
        raise two_answers(mechanism, case, first, again)


def insist_on_menus(mechanism: Mechanism, seen: Witness, ask: Ask = steady_call) -> None:
    """Run a witness again whose menus came from real calls, and insist on the same menus."""
    for case, menu in zip(seen.cases, seen.menus, strict=True):
        insist_on_same(mechanism, case, menu, ask(mechanism, case))


def confirm(mechanism: Mechanism, spec: Spec, witness: Witness) -> Witness:
    """A witness whose menus came from real calls, with its evidence, once it has been run again."""
    insist_on_menus(mechanism, witness)
    if not breaks(spec, witness):
        if isinstance(spec, Relation) and spec.fits(witness):
            raise InputError(f"the relation {spec.name!r} gave two answers for the same arguments")
        raise InternalError(f"an engine found a witness against {spec.name} that the definition rejects")
    return explained(spec, witness)


def explained(spec: Spec, witness: Witness) -> Witness:
    """Add the numbers that a reader needs in order to check a witness against a formula."""
    if isinstance(spec, Relation):
        return replace(witness, evidence=Evidence(broken=spec.summary))
    if not isinstance(spec, MenuSpec):
        return witness
    from auditor.model.formula import holds_at, quantity

    problem = problem_of(witness.case)
    formula = spec.formula(witness.g, witness.menu)
    clauses = formula.args if type(formula).__name__ == "And" else (formula,)
    broken = next(clause for clause in clauses if not holds_at(clause, problem))
    symbols = sorted(broken.free_symbols, key=str)
    searched = witness.g <= MAX_GOODS_TO_SEARCH
    stable = tuple(islice(problem.stable_menus(), MENUS_SHOWN + 1)) if searched else ()
    evidence = Evidence(
        standings=standings(problem, witness.menu or NOTHING),
        stable_menus=stable[:MENUS_SHOWN] if searched else None,
        more_stable_menus=len(stable) > MENUS_SHOWN,
        broken=formula_text(broken) if symbols else "",
        values=tuple((symbol.name, quantity(symbol).at(problem)) for symbol in symbols),
        greedy_cycle=tuple(greedy_walk(problem)[1]) if searched and witness.menu is None else (),
    )
    return replace(witness, evidence=evidence)
