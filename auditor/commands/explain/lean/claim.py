"""The first page of an audit's certificate: the table, the claim, and the witnesses."""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import sympy

from auditor.commands.explain.lean.proof import Proof, listed, own_text
from auditor.commands.explain.result import ExplainResult, row_for
from auditor.commands.explain.wording import LEAN
from auditor.engines.tiling.tiles import atoms_in
from auditor.lean.formulas import condition_text, formula_definition
from auditor.lean.specs import (
    BETWEEN_PROFILES,
    CHANGES,
    CONDITIONS,
    RELATIONS,
    comparison,
    is_built_in,
    spec_text,
)
from auditor.lean.text import NoCertificate, assemble, comment, lean_list, long_list
from auditor.model.formula import parameter
from auditor.model.menus import NOTHING, Menu
from auditor.model.notation import scope_text
from auditor.model.profile import Profile
from auditor.model.relation import PARAMETERS, Relation
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec, compares_sizes
from auditor.model.witness import Witness
from auditor.runtime.budget import Budget

MOST_RANKINGS = 130
MOST_GOODS = 6
MOST_AGENTS = 5000
_DEFINITIONS = ("Mechanism", "Prefers", *BETWEEN_PROFILES, *(each.split()[0] for each in RELATIONS.values()))
_SUM = r"-?(\d+|(\d+ \* )?[ntu])( [+-] (\d+|(\d+ \* )?[ntu]))*"


def check_size(scope: Scope) -> None:
    if scope.g > MOST_GOODS or scope.rankings.size > MOST_RANKINGS:
        raise NoCertificate(
            f"Lean's proof counts the agents of each ranking, and takes at most {MOST_GOODS} goods and "
            f"{MOST_RANKINGS} rankings"
        )


def certificate(
    table: ExplainResult, holding: Sequence[Spec], broken: Sequence[tuple[Spec, Witness]], budget: Budget
) -> tuple[str, list[str]]:
    """The file, and a notice for each witness that it leaves out. It runs relations, so use a sandbox."""
    scope, page, notices = table.scope, _Page(table), []
    if scope.n.low > 1 or (scope.region and "n" in scope.region.variables):
        for spec in filter(compares_sizes, holding):
            raise NoCertificate(f"{spec.name} compares sizes, so its theorem needs a scope from n = 1 up")
    formulas = [scope.region.formula] if scope.region else []
    menus = {row.menu for row in table.cases}
    formulas += [x.formula(scope.g, menu) for x in holding if isinstance(x, MenuSpec) for menu in menus]
    if holding and not all(map(_is_linear, formulas)):
        raise NoCertificate("the region or a spec multiplies two unknowns, and Lean's proof is linear")
    claims = [page.state(spec) for spec in holding]
    theorems: dict[str, str] = {}
    for spec, witness in broken:
        if cause := _why_no_theorem(table, spec, witness):
            notices.append(f"The Lean file has no theorem about {spec.name}, because {cause}.")
        else:
            theorems[spec.name] = page.refute(spec, witness, len(theorems) + 1)
    if not claims and not theorems:
        raise NoCertificate("no spec holds, and no witness can be stated")
    proof = Proof(table, budget)
    steps = [
        proof.of(spec, page.conditions[spec], claim) for spec, claim in zip(holding, claims, strict=True)
    ]
    used = set(re.findall(r"\w+", " ".join(page.statements)))
    used |= {"Mechanism", *["Prefers"] * any(isinstance(x, IncentiveSpec) for x in page.conditions)}
    claim = own_text("Claim").format(
        g=scope.g,
        scope=_in_scope(scope),
        table="\n".join(f"  {line}" for line in _table(table)),
        claims=" ∧\n  ".join(claims) or "True",
    )
    verbs = {"meets": [x.name for x in holding], "breaks": list(theorems)}
    does = ". It ".join(f"{verb} {', '.join(names)}" for verb, names in verbs.items() if names)
    text = assemble(
        " ".join([f"The function `table` below {does}. The scope is {scope_text(scope)}.", *table.notes])
        + " Every profile that a spec compares lies in that scope. Lean checks the table, and never sees the "
        f"Python code. That the table is {table.mechanism} on this scope is the word of the auditor program"
        + (f", which takes {', '.join(table.trusts)} on trust to be deterministic" if table.trusts else "")
        + ". It splits the scope into parts, in each of which the code takes one path, and runs each path."
        + " Where the code finds no menu, the table has the empty one."
        * any(x.menu is None for x in table.cases),
        scope,
        definitions="\n".join([*(spec_text(x) for x in _DEFINITIONS if x in used), *page.definitions]),
        claim="\n\n".join([claim.strip(), *theorems.values()]),
        proof=[*(spec_text(x) for x in _DEFINITIONS[:6] if x not in used), *proof.text(steps)],
    )
    return text, notices


def _is_linear(formula: Any) -> bool:
    unknown = [part for part in formula.args if part.free_symbols - {parameter("g")}]
    is_product = (formula.func is sympy.Pow and unknown) or (formula.func is sympy.Mul and len(unknown) > 1)
    return not is_product and all(map(_is_linear, unknown))


def _table(table: ExplainResult) -> Iterator[str]:
    g = table.scope.g
    atoms = atoms_in(test for row in table.cases for test in row.tests)
    yield "let n : Int := P.length"
    if any(atom.kind == "demand" and len(atom.parts) == g - 1 for atom in atoms):
        yield "let firstChoices (j : Nat) : Int := demand P j (goods g)  -- The agents who rank j first."
    if any(atom.kind == "demand" and len(atom.parts) < g - 1 for atom in atoms):
        yield "let demand (j : Nat) (O : Menu) : Int := demand P j O"
    if any(atom.kind == "count" for atom in atoms):
        yield "let count (r : Ranking) : Int := P.count r  -- The agents who have the ranking r."
    for row in table.cases[:-1]:
        tests = [LEAN.condition([test], g) for test in row.tests]
        condition = (" ∧ " if sum(map(len, tests)) < 80 else " ∧\n     ").join(tests)
        yield f"if {condition} then {listed(row.menu)} else"
    yield listed(table.cases[-1].menu)


def _in_scope(scope: Scope) -> str:
    parts = []
    for name in "ntu":
        span = getattr(scope, name)
        ends = [f"{name} ≥ {span.low}", *([f"{name} ≤ {span.high}"] if span.bounded else [])]
        parts += [f"{name} = {span.low}"] if span.single else ends
    if scope.region:
        # One linear comparison reads the same in both languages. Anything else goes through the compiler.
        text = scope.region.text.replace("≥", ">=").replace("≤", "<=").replace("−", "-")
        if re.fullmatch(f"{_SUM} [<>]=? {_SUM}", text := ast.unparse(ast.parse(text))):
            parts.append(text.replace(">=", "≥").replace("<=", "≤"))
        else:
            parts.append(f"({condition_text(scope.region.formula, scope.g)} : Bool)")
    return " ∧ ".join(parts)


def _why_no_theorem(table: ExplainResult, spec: Spec, witness: Witness) -> str:
    if witness.n > MOST_AGENTS:
        return f"its witness has over {MOST_AGENTS:,} agents"
    if not all(map(table.scope.contains, witness.cases)):
        return "its witness has a profile outside the scope"
    menus = [(row and row.menu) or NOTHING for row in (row_for(table.cases, x) for x in witness.cases)]
    if menus != [menu or NOTHING for menu in witness.menus]:
        raise NoCertificate(f"the table disagrees with the witness against {spec.name}")
    return "" if spec.is_broken_by(witness.with_menus(menus)) else "finding no menu is its only fault"


class _Page:
    """The specs in Lean, and the definitions that they need."""

    def __init__(self, table: ExplainResult) -> None:
        self._scope = table.scope
        self._menus = list(dict.fromkeys(row.menu or NOTHING for row in table.cases))
        self.definitions: list[str] = []
        self.statements: list[str] = []
        self.conditions: dict[Spec, str] = {}
        """For each spec, what it asks of the menus, as a function that takes them next."""

    def state(self, spec: Spec) -> str:
        """That the table meets the spec at t and u."""
        own, condition = f"own{len(self.definitions) + 1}", ""
        if isinstance(spec, MenuSpec):
            if not (is_built_in(spec) and (condition := CONDITIONS.get(spec.name, ""))):
                about = comment(f"The spec {spec.name}, as one condition for each menu. {spec.summary}")
                self.definitions.append(f"{about}\n{formula_definition(own, spec, self._scope.g)}\n")
                condition = f"{own} P.length t u P"
            text = f"(∀ P, Covered t u P → {condition} (table t u P))"
        elif isinstance(spec, Relation):
            if not (is_built_in(spec) and (condition := RELATIONS.get(spec.name, ""))):
                self.definitions.append(self._relation(condition := own, spec))
            if spec.change in CHANGES:
                name = f"({condition})" if " " in condition else condition
                text = f"{CHANGES[spec.change]} {name} (Covered t u) (table t u)"
            else:
                raised = "(t + 1) u" if spec.change == "raise-t" else "t (u + 1)"
                text = f"(∀ P, Covered t u P → Covered {raised} P → {own} (table t u P) (table {raised} P))"
        else:
            text = f"{comparison(spec)} (Covered t u) (table t u)"
        self.conditions[spec] = condition
        self.statements.append(text)
        return text

    def _relation(self, name: str, spec: Relation) -> str:
        """A user's relation is Python, so it is stated by its truth table."""
        names, allows = PARAMETERS[spec.change], spec.judge(self._scope.g)
        movers = [each for each in names if each in ("old", "new")]
        sides = [each for each in names if each not in movers]
        lines = []
        for rankings in product(self._scope.rankings, repeat=len(movers)):
            choices: Iterable[tuple[Menu, ...]] = product(self._menus, repeat=len(sides))
            forbidden = [lean_list(map(listed, x)) for x in choices if not allows((*x, *rankings))]
            test = " ∧ ".join(f"{x} = {list(r)}" for x, r in zip(movers, rankings, strict=True)) or "True"
            lines += [f"  if {test} then{long_list(forbidden)} else".replace("\n", "\n  ")] * bool(forbidden)
        about = (
            f"The relation {spec.name}, by all that it forbids among the menus of the table. {spec.summary}"
        )
        rankings_taken = "".join(f" ({each} : Ranking)" for each in movers)
        return "\n".join(
            [
                comment(about),
                "set_option linter.unusedVariables false in",
                f"def {name}.forbids{rankings_taken} : List (List Menu) :=",
                *lines,
                "  []",
                f"abbrev {name} ({' '.join(sides)} : Menu){rankings_taken} : Prop :=",
                f"  {lean_list(sides)} ∉ {' '.join([f'{name}.forbids', *movers])}\n",
            ]
        )

    def refute(self, spec: Spec, witness: Witness, number: int) -> str:
        """The theorem that the table breaks the spec. Its proof applies the spec to the witness."""
        ok = "(by decide +kernel)"
        first, last = (f"{_profile(x.profile)} {ok}" for x in (witness.cases[0], witness.cases[-1]))
        agents = sorted(each.agent - 1 for each in witness.deviations)
        if isinstance(spec, MenuSpec):
            given = [first]
        elif isinstance(spec, SymmetrySpec):
            given = [first, f"{list(witness.relabelling)} {ok}" if witness.relabelling else last, ok]
        elif isinstance(spec, IncentiveSpec):
            who = f"{agents[0] if spec.coalition == 1 else agents} {ok} {ok}"
            given = [first, who] if compares_sizes(spec) else [first, last, ok, who]
        elif spec.change == "merge":
            given = [first, _profile(witness.cases[1].profile), ok, ok]
        elif spec.change in ("report", "join"):
            before, after = (case.profile.rankings() for case in witness.cases)
            i = next((i for i, old in enumerate(before) if old != after[i]), len(before))
            given = [
                first,
                *([f"{i} {ok}"] * (i < len(before))),
                str(list(after[i])),
                ok,
                *[ok] * (i < len(before)),
            ]
        else:
            given = [first, ok]
        return (
            f"{comment(f'The table breaks {spec.name}. The proof names the witness.')}\n"
            f"theorem violation{number} : ∃ t u : Nat, ¬ {self.state(spec)} :=\n"
            f"  ⟨{witness.t}, {witness.u}, fun h => absurd (h\n    " + "\n    ".join(given) + f") {ok}⟩"
        )


def _profile(profile: Profile) -> str:
    if profile.n <= 8:
        return lean_list(map(list, profile.rankings()))
    return f"({' ++ '.join(f'List.replicate {count} {list(ranking)}' for ranking, count in profile.runs)})"
