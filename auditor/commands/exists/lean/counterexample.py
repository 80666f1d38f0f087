"""The certificate that one profile has no stable menu."""

from auditor.lean.text import NoCertificate, assemble, fixed_text, lean_list, long_list
from auditor.model.menus import all_menus
from auditor.model.notation import counted
from auditor.model.problem import Problem
from auditor.model.profile import Case
from auditor.model.scope import Scope

MAX_GOODS = 12
"""Lean goes through every menu, so each further good doubles its time and memory."""


def counterexample_certificate(case: Case, scope: Scope) -> str:
    g, t, u = case.g, case.t, case.u
    if g > MAX_GOODS:
        raise NoCertificate(
            f"Lean checks a counterexample on at most {MAX_GOODS} goods, and this one has {g}"
        )
    groups = long_list(f"({count}, {lean_list(ranking)})" for ranking, count in case.profile.runs)
    claim = (
        f"def profile : Profile := agents{groups}\n\n"
        f"/-- The profile lies in the domain, and with g = {g}, t = {t} and u = {u} no menu is stable. -/\n"
        "def Claim : Prop :=\n"
        f"  (∀ r ∈ profile, InDomain r) ∧ ∀ O : Menu, IsMenu {g} O → ¬ Stable {g} {t} {u} profile O"
    )
    main = (
        f"def faults : Nat := {_faults(case):#x}\n\n"
        "theorem main : Claim :=\n"
        "  ⟨all_agents (by decide +kernel), none_stable faults (by decide +kernel)⟩"
    )
    return assemble(
        f"A profile of {counted(case.profile.n, 'agent')} over {counted(g, 'good')} has no stable menu "
        f"at t = {t} and u = {u}.",
        scope,
        definitions=fixed_text("Agents", __package__),
        claim=claim,
        proof=[
            fixed_text("Menus"),
            fixed_text("Masks", __package__),
            fixed_text("Counterexample", __package__),
            main,
        ],
    )


def _faults(case: Case) -> int:
    """A good that makes each menu unstable, as the hexadecimal digit at the place of the menu's bit set."""
    problem = Problem(case.profile, g=case.g, t=case.t, u=case.u)
    digits = 0
    for menu in all_menus(case.g):
        demands = ((j, problem.demand(j, menu)) for j in problem.goods)
        good = next(j for j, demand in demands if (demand < case.t if j in menu else demand >= case.u))
        digits |= good << 4 * sum(1 << (j - 1) for j in menu)
    return digits
