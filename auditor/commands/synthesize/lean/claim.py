"""The first page of a certificate: the specs as Lean states them, and the claim that nothing meets them."""

from collections.abc import Iterable, Mapping, Sequence

from auditor.commands.synthesize.lean.formulas import formula_definition
from auditor.commands.synthesize.lean.proof import cell_name
from auditor.commands.synthesize.puzzle import Question
from auditor.lean.refutation import checker_text
from auditor.lean.text import NoCertificate, assemble, comment, fixed_text
from auditor.model.notation import counted
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec
from auditor.plugins.registry import SPECS

MAX_AGENTS = 5000
"""Lean goes through a profile agent by agent, and its kernel keeps every step in memory."""

_BUILT_IN = {
    "stability": "Stable g t u P O",
    "feasibility": "Feasible t P O",
    "uncontestability": "Uncontestable g u P O",
    "unanimity": "Unanimous g t P O",
    "pareto-efficiency": "ParetoEfficient g t P O",
}
_ABOUT_MENUS = ("Unanimous", "ParetoEfficient")
_BETWEEN_PROFILES = ("Anonymous", "Neutral", "Strategyproof", "GroupStrategyproof")
"""Each of these has a file. The proof mentions all of `_BETWEEN_PROFILES`, whether the claim does or not."""


def certificate(proofs: Mapping[Question, str]) -> str:
    """The file for some impossible cells of one run, given what `cell_proof` made of each."""
    if max(each.n for each in proofs) > MAX_AGENTS:
        raise NoCertificate(f"Lean would need too much memory for profiles of over {MAX_AGENTS:,} agents")
    first = next(iter(proofs))
    own, conditions = _menu_conditions(first.menu_specs, first.g)
    linking = [spec for spec in first.specs if not isinstance(spec, MenuSpec)]
    comparisons = list(dict.fromkeys(map(_comparison, linking)))
    stated = {each.split()[0] for each in (*conditions, *comparisons)}
    if stated & {"ParetoEfficient", "Strategyproof", "GroupStrategyproof"}:
        stated.add("Prefers")
    shown = [name for name in ("Prefers", *_ABOUT_MENUS, *_BETWEEN_PROFILES) if name in stated]
    hidden = [name for name in ("Prefers", *_BETWEEN_PROFILES) if name not in stated]

    meets = ["(∀ P, InCell n P → IsMenu g (M P) ∧ Allowed t u P (M P))"]
    meets += [f"{each} (InCell n) M" for each in comparisons]
    cells = [f"(¬ ∃ M, MeetsSpecs (n := {each.n}) (t := {each.t}) (u := {each.u}) M)" for each in proofs]
    claim = _text("Claim").format(
        g=first.g, allowed=_all(conditions or ["True"]), meets=_all(meets), cells=_all(cells)
    )
    theorems = ", ".join(f"{cell_name(each)}.impossible" for each in proofs)
    where = f"n = {first.n}, t = {first.t} and u = {first.u}"
    return assemble(
        f"No mechanism for {counted(first.g, 'good')} meets {', '.join(each.name for each in first.specs)} "
        f"at {where if len(proofs) == 1 else 'any of the n, t and u that the claim lists'}.",
        first.scope,
        definitions="\n".join(map(_text, ["Mechanism", *shown])) + "\n" + "\n\n".join(own),
        claim=claim,
        proof=[
            *map(_text, hidden),
            fixed_text("Menus"),
            checker_text(),
            _text("Clauses"),
            _rules(first, linking, comparisons),
            *proofs.values(),
            f"theorem main : Claim := {theorems if len(proofs) == 1 else f'⟨{theorems}⟩'}",
        ],
    )


def _menu_conditions(specs: Iterable[MenuSpec], g: int) -> tuple[list[str], list[str]]:
    """The definitions of users' specs, and a condition on P and O for every spec."""
    definitions: list[str] = []
    conditions = []
    for spec in specs:
        if spec.name in _BUILT_IN and SPECS.built_in().get(spec.name) is spec:
            conditions.append(_BUILT_IN[spec.name])
        else:
            # This calls the user's code outside a worker, but it is trusted, and has finished there already.
            name = f"ownSpec{len(definitions) + 1}"
            about = comment(f"The spec {spec.name}, as one condition for each menu. {spec.summary}")
            definitions.append(f"{about}\n{formula_definition(name, spec, g)}")
            conditions.append(f"{name} P.length t u P O")
    return definitions, conditions


def _comparison(spec: Spec) -> str:
    """A spec that compares profiles means what its fields say, whatever it is called."""
    assert isinstance(spec, IncentiveSpec | SymmetrySpec)
    if isinstance(spec, IncentiveSpec):
        return "Strategyproof" if spec.coalition == 1 else f"GroupStrategyproof {spec.coalition}"
    return "Anonymous" if spec.renames == "agents" else "Neutral g"


def _rules(question: Question, specs: Sequence[Spec], comparisons: Sequence[str]) -> str:
    """The specs between profiles in the form that `Clauses.lean` takes, and the proof that they follow."""
    coalition = max((spec.coalition for spec in specs if isinstance(spec, IncentiveSpec)), default=0)
    incentives = ".inr (alone ‹_›)" if coalition == 1 else ".inr ‹_›" if coalition else ".inl rfl"
    symmetries = (question.anonymous, question.neutral)
    flags = ", ".join(str(each).lower() for each in symmetries)
    reasons = ", ".join(".inr ‹_›" if each else ".inl rfl" for each in symmetries)
    parts = ", ".join(["allowed", *("_" for _ in comparisons)])
    return (
        f"abbrev rules : Rules := ⟨g, {coalition}, {flags}⟩\n\n"
        "theorem obeys {n t u M} (meets : MeetsSpecs n t u M) : Meets rules n t u M :=\n"
        f"  have {f'⟨{parts}⟩' if comparisons else parts} := meets\n"
        f"  ⟨allowed, {incentives}, {reasons}⟩"
    )


def _all(conditions: Iterable[str]) -> str:
    return " ∧\n  ".join(conditions)


def _text(name: str) -> str:
    return fixed_text(name, "auditor.commands.synthesize.lean")
