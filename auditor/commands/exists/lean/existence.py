"""The certificate that every profile of a scope has a stable menu."""

from collections.abc import Iterable
from fractions import Fraction

from auditor.commands.exists.lean.clauses import Setting
from auditor.commands.exists.lean.region import scope_definition
from auditor.commands.exists.result import ExistsResult
from auditor.lean.refutation import checker_text, refutation_text, refute
from auditor.lean.text import NoCertificate, assemble, fixed_text, lean_list, long_list
from auditor.model.notation import scope_text
from auditor.model.preferences import Listed
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget
from auditor.symbolic.floors import Floor, ratio_floor
from auditor.symbolic.inequalities import Term
from auditor.symbolic.learning import inequalities_for
from auditor.symbolic.solver import QueryRunner

MAX_GOODS = 6
"""Of a proof by clauses, which at g = 7 takes too long to write. The others serve any number of goods."""
_REASONS_IN_A_LIST = 40
"""Lean reads many short lists faster than one long one."""


def existence_certificate(result: ExistsResult, budget: Budget) -> str:
    scope = result.scope
    claim = (
        f"{scope_definition(scope)}\n\n"
        "/-- For every profile of the domain, and every t and u in the scope, some menu is stable. -/\n"
        "def Claim : Prop :=\n"
        "  ∀ (P : Profile) (t u : Nat), (∀ r ∈ P, InDomain r) → InScope P.length t u →\n"
        f"    ∃ O : Menu, IsMenu {scope.g} O ∧ Stable {scope.g} t u P O"
    )
    floor = ratio_floor(scope, QueryRunner(budget))
    if floor is None:
        proof = [_main(None)]
    elif floor.exceeds(scope.rankings.longest):
        proof = _by_short_lists(scope)
    else:
        proof = _by_clauses(result, floor, budget)
    summary = f"Every profile has a stable menu. Scope: {scope_text(scope)}."
    return assemble(summary, scope, claim=claim, proof=[_fixed("Masks"), _fixed("Faults"), *proof])


def _by_short_lists(scope: Scope) -> list[str]:
    k = scope.rankings.longest
    short = f"(by decide : ∀ n ∈ {_lengths(scope)}, n ≤ {k}) _ (lengths r (inDomain r mem)).2"
    step = f"short_lists {k} (fun r mem => {short}) (by omega)"
    return [_fixed("Domains"), _lengths_theorem(scope), _main(Fraction(k), step)]


def _by_clauses(result: ExistsResult, floor: Floor, budget: Budget) -> list[str]:
    scope = result.scope
    g, neutral = scope.g, scope.rankings.neutral
    if g > MAX_GOODS:
        raise NoCertificate(f"Lean checks a proof of this kind for at most {MAX_GOODS} goods, and g is {g}")
    # A proof by z3 has no inequalities, and those of `maximize` may serve only a higher floor.
    inequalities = result.inequalities if result.floor == floor else inequalities_for(scope, floor, budget)
    if inequalities is None:
        raise NoCertificate(
            "the verdict rests on the particular n, t and u of the scope, and Lean's proof can use only "
            f"that {floor}, which is not enough"
        )
    setting = Setting(g, neutral=neutral)
    clauses = setting.clauses(floor, inequalities)
    refutation = refute(setting.literals(each.clause) for each in clauses)
    used = [clauses[place] for place in refutation.used]
    needed = list(dict.fromkeys(clause.inequality for clause in used if clause.inequality))
    reasons = [each.reason.format(each.inequality and needed.index(each.inequality)) for each in used]
    lists = [
        reasons[start : start + _REASONS_IN_A_LIST] for start in range(0, len(reasons), _REASONS_IN_A_LIST)
    ]
    names = long_list(f"reasons{i}" for i in range(len(lists)))
    ratio = max(clause.ratio for clause in used)
    word = long_list(f"({j}, {lean_list(sorted(menu))})" for j, menu in setting.word)
    sides = (f"⟨{_terms(each.lobbies)},\n    {_terms(each.users)}⟩" for each in needed)
    data = [
        f"noncomputable def inequalities : List Inequality :={long_list(sides)}",
        "theorem checked : ∀ q ∈ inequalities, q.Checked domain := by decide +kernel",
        f"noncomputable def swaps : List (Nat × Nat) :={long_list(setting.swaps)}",
        f"noncomputable def word : List Atom :={word}",
        "noncomputable def setting : Setting :=\n"
        f"  ⟨{g}, {ratio.numerator}, {ratio.denominator}, domain, swaps, inequalities, word⟩",
        *(f"noncomputable def reasons{i} : List Reason :={long_list(some)}" for i, some in enumerate(lists)),
        f"noncomputable def reasons : List (List Reason) :={names}",
    ]
    symmetric = "symmetric_ofLengths (by decide +kernel)" if neutral else "nofun"
    step = (
        f"refuted (S := setting) ⟨{symmetric}, checked, above⟩\n"
        "      (fun r mem => covered r (inDomain r mem)) unsatisfiable"
    )
    return [
        _fixed("Domains"),
        checker_text(),
        _fixed("Clauses"),
        "/-! ### The data of this proof -/",
        *_domain(scope),
        *data,
        refutation_text(refutation, "setting.clauses reasons"),
        _main(ratio, step),
    ]


def _domain(scope: Scope) -> list[str]:
    """The list `domain`, and the theorem `covered` that it has every ranking of the scope."""
    g, parts = scope.g, []
    if scope.rankings.neutral:
        parts = [_lengths_theorem(scope)]
        rankings, proof = f" ofLengths {g} {_lengths(scope)}", "mem_ofLengths.2 (lengths r h)"
    elif isinstance(scope.preferences, Listed):
        rankings, proof = " listed", "h"
    else:
        rankings = long_list(map(lean_list, scope.rankings))
        proof = f"(by decide +kernel : (ofLengths {g} [{g}]).filter noValley = domain) ▸ singlePeaked_mem h"
    return [
        *parts,
        f"noncomputable def domain : List Ranking :={rankings}",
        f"theorem covered (r) (h : InDomain r) : r ∈ domain :=\n  {proof}",
    ]


def _lengths(scope: Scope) -> str:
    rankings = scope.rankings
    if isinstance(scope.preferences, Listed):
        return lean_list(sorted(set(map(len, rankings))))
    return lean_list(range(rankings.shortest, rankings.longest + 1))


def _lengths_theorem(scope: Scope) -> str:
    fact = f"Lengths {scope.g} {_lengths(scope)} r"
    listed = isinstance(scope.preferences, Listed)
    proof = f"(by decide +kernel : ∀ r ∈ listed, {fact}) r h" if listed else "h.lengths"
    return f"theorem lengths (r) (h : InDomain r) : {fact} :=\n  {proof}"


def _main(ratio: Fraction | None, step: str = "") -> str:
    """`step` shows that not all menus fail, given that u/(t − 1) is `above` the ratio."""
    cases, body = "t = 1 ∧ 0 < u ∨ n < u", "trivial_scope (cases_of_scope inScope)"
    if ratio is not None:
        cases = f"({cases}) ∨ {ratio.numerator} * (t - 1) < {ratio.denominator} * u"
        body = f"(cases_of_scope inScope).elim trivial_scope fun above =>\n    {step}"
    return (
        f"theorem cases_of_scope {{n t u : Nat}} (h : InScope n t u) : {cases} := by\n"
        "  unfold InScope at h; first | omega | grind (splits := 1000)\n\n"
        f"theorem main : Claim := fun _ _ _ {'_' if ratio is None else 'inDomain'} inScope =>\n"
        f"  some_stable <| {body}"
    )


def _terms(terms: Iterable[Term]) -> str:
    return lean_list(f"({weight}, {j}, {lean_list(sorted(menu))})" for weight, j, menu in terms)


def _fixed(name: str) -> str:
    return fixed_text(name, __package__)
