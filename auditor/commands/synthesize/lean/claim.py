"""The first page of a certificate: the specs as Lean states them, and the claim that nothing meets them."""

from collections.abc import Iterable, Mapping, Sequence

from auditor.commands.synthesize.lean.proof import CellProof, cell_name
from auditor.commands.synthesize.puzzle import Question
from auditor.lean.formulas import formula_definition
from auditor.lean.refutation import checker_text
from auditor.lean.specs import (
    BETWEEN_PROFILES,
    CHANGES,
    CONDITIONS,
    RELATIONS,
    comparison,
    is_built_in,
    spec_text,
)
from auditor.lean.text import NoCertificate, assemble, comment, fixed_text, long_list
from auditor.model.notation import counted
from auditor.model.relation import PARAMETERS, Arguments, Relation
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec, compares_sizes

MAX_AGENTS = 5000
"""Lean goes through a profile agent by agent, and its kernel keeps every step in memory."""

_BUILT_IN = CONDITIONS | {"unanimity": "Unanimous g t P", "pareto-efficiency": "ParetoEfficient g t P"}
_ABOUT_MENUS = ("Unanimous", "ParetoEfficient")
_CHANGES = {
    "report": ("Menu × Menu × Ranking × Ranking", "P hP i hi r differs hQ"),
    "join": ("Menu × Menu × Ranking", "P hP r hQ"),
    "merge": ("Menu × Menu × Menu", "P hP Q hQ hR"),
}
"""For each: the type of a relation's arguments, and the hypotheses of its definition."""


def certificate(proofs: Mapping[Question, CellProof]) -> str:
    """The file for some impossible cells of one run, given what `cell_proof` made of each."""
    if max(each.n for each in proofs) > MAX_AGENTS:
        raise NoCertificate(f"Lean would need too much memory for profiles of over {MAX_AGENTS:,} agents")
    first = next(iter(proofs))
    own, conditions = _menu_conditions(first.menu_specs, first.g)
    used = frozenset().union(*(each.forbidden for each in proofs.values()))
    stating, relations = _relations([spec for spec in first.specs if isinstance(spec, Relation)], used)
    linking = [spec for spec in first.specs if isinstance(spec, IncentiveSpec | SymmetrySpec)]
    comparisons = list(dict.fromkeys(map(comparison, linking)))
    comparisons += [f"{CHANGES[change]} ({condition})" for change, condition in relations]
    stated = {each.split()[0] for each in (*conditions, *comparisons)}
    if stated & {"ParetoEfficient", "Strategyproof", "GroupStrategyproof", "Participation"}:
        stated.add("Prefers")
    shown = [name for name in ("Prefers", *_ABOUT_MENUS, *BETWEEN_PROFILES) if name in stated]
    # The proof mentions all of these, whether the claim does or not.
    hidden = [name for name in ("Prefers", *BETWEEN_PROFILES) if name not in stated]

    meets = ["(∀ P, InCell n P → IsMenu g (M P) ∧ Allowed t u P (M P))"]
    meets += [f"{each} (InCell n) M" for each in comparisons]
    cells = [f"(¬ ∃ M, MeetsSpecs (n := {each.n}) (t := {each.t}) (u := {each.u}) M)" for each in proofs]
    claim = _text("Claim").format(
        agents=f"{first.first_n} to n" if first.first_n else "n",
        sizes=f"({first.first_n} ≤ P.length ∧ P.length ≤ n)" if first.first_n else "P.length = n",
        g=first.g,
        allowed=_all(conditions or ["True"]),
        meets=_all(meets),
        cells=_all(cells),
    )
    theorems = ", ".join(f"{cell_name(each)}.impossible" for each in proofs)
    where = f"n = {first.scope.n}, t = {first.t} and u = {first.u}"
    return assemble(
        f"No mechanism for {counted(first.g, 'good')} meets {', '.join(each.name for each in first.specs)} "
        f"at {where if len(proofs) == 1 else 'any of the n, t and u that the claim lists'}.",
        first.scope,
        definitions="\n".join(map(spec_text, ["Mechanism", *shown])) + "\n" + "\n\n".join(own + stating),
        claim=claim,
        proof=[
            *map(spec_text, hidden),
            fixed_text("Menus"),
            checker_text(),
            _text("Clauses"),
            _rules(first, linking, relations, len(comparisons)),
            *(each.text for each in proofs.values()),
            f"theorem main : Claim := {theorems if len(proofs) == 1 else f'⟨{theorems}⟩'}",
        ],
    )


def _menu_conditions(specs: Iterable[MenuSpec], g: int) -> tuple[list[str], list[str]]:
    """The definitions of users' specs, and a condition on P and O for every spec."""
    definitions: list[str] = []
    conditions = []
    for spec in specs:
        if spec.name in _BUILT_IN and is_built_in(spec):
            conditions.append(f"{_BUILT_IN[spec.name]} O")
        else:
            # This calls the user's code outside a worker, but it is trusted, and has finished there already.
            name = f"ownSpec{len(definitions) + 1}"
            about = comment(f"The spec {spec.name}, as one condition for each menu. {spec.summary}")
            definitions.append(f"{about}\n{formula_definition(name, spec, g)}")
            conditions.append(f"{name} P.length t u P O")
    return definitions, conditions


def _relations(
    specs: Iterable[Relation], used: Iterable[tuple[str, Arguments]]
) -> tuple[list[str], list[tuple[str, str]]]:
    """The definitions of the relations, and each one's change with its condition.

    A user's relation is Python, so its definition lists only entries that it forbids: those that the proof
    uses. That asks less of a mechanism than the relation does, so the theorem is all the stronger.
    """
    definitions, conditions, own = [], [], 0
    for spec in specs:
        if spec.name in RELATIONS and is_built_in(spec):
            condition = RELATIONS[spec.name]
            definitions.append(spec_text(condition.split()[0]).strip())
        else:
            condition, names = f"ownRelation{(own := own + 1)}", PARAMETERS[spec.change]
            kinds = _CHANGES[spec.change][0]
            parameters = " ".join(
                f"({name} : {kind})" for name, kind in zip(names, kinds.split(" × "), strict=True)
            )
            entries = sorted(
                tuple(sorted(x) if isinstance(x, frozenset) else list(x) for x in arguments)
                for name, arguments in used
                if name == spec.name
            )
            about = comment(
                f"The relation {spec.name} is false for these arguments, among others. {spec.summary}"
            )
            definitions.append(
                f"{about}\ndef {condition}.forbids : List ({kinds}) :={long_list(entries)}\n"
                f"abbrev {condition} {parameters} : Prop :=\n  ({', '.join(names)}) ∉ {condition}.forbids"
            )
        conditions.append((str(spec.change), condition))
    return definitions, conditions


def _rules(
    question: Question, specs: Sequence[Spec], relations: Sequence[tuple[str, str]], stated: int
) -> str:
    """The specs between profiles in the form that `Clauses.lean` takes, and the proof that they follow.

    The claim has `stated` conditions between profiles, of which the relations are the last.
    """
    lying = [spec for spec in specs if isinstance(spec, IncentiveSpec) and not compares_sizes(spec)]
    coalition = max((spec.coalition for spec in lying), default=0)
    asked = (question.anonymous, question.neutral, any(map(compares_sizes, specs)))
    fields = [str(coalition), *(str(each).lower() for each in asked)]
    reasons = [".inr (alone ‹_›)" if coalition == 1 else ".inr ‹_›" if coalition else ".inl rfl"]
    reasons += [".inr ‹_›" if each else ".inl rfl" for each in asked]
    for change, (_, hypotheses) in _CHANGES.items():
        names = " ".join(PARAMETERS[change])  # type: ignore[index]
        own = {f"h{place}": condition for place, (kind, condition) in enumerate(relations) if kind == change}
        if own:
            conditions = "".join(f"{condition} {names} ∧ " for condition in own.values())
            proofs = "".join(f"{name} {hypotheses}, " for name in own)
            fields.append(f"fun {names} => decide ({conditions}True)")
            reasons.append(f"fun {hypotheses} => decide_eq_true ⟨{proofs}trivial⟩")
        else:
            fields.append(f"fun{' _' * len(names.split())} => true")
            reasons.append(f"fun{' _' * len(hypotheses.split())} => rfl")
    parts = ", ".join(
        ["allowed", *"_" * (stated - len(relations)), *(f"h{i}" for i in range(len(relations)))]
    )
    between = ",\n   "
    return (
        f"abbrev rules : Rules :=\n  ⟨g, {between.join(fields)}⟩\n\n"
        "theorem obeys {n t u M} (meets : MeetsSpecs n t u M) : Meets rules n t u M :=\n"
        f"  have {f'⟨{parts}⟩' if stated else parts} := meets\n"
        f"  ⟨allowed, {between.join(reasons)}⟩"
    )


def _all(conditions: Iterable[str]) -> str:
    return " ∧\n  ".join(conditions)


def _text(name: str) -> str:
    return fixed_text(name, "auditor.commands.synthesize.lean")
