"""The proof that a table meets some specs. Nothing here is trusted: Lean checks it all.

The table is restated as `rule`, from the few sums that it reads to the number of a menu. Each profile takes
one of a few paths through it. A spec about several profiles forbids some menus to occur together, and each
choice of paths with such menus contains a conflict, which Lean's `omega` proves. Changes that shift the sums
alike share one such step.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations, product

from auditor.commands.explain.lean.paths import Paths, Side
from auditor.commands.explain.result import ExplainResult
from auditor.commands.explain.wording import LEAN, counts_towards
from auditor.engines.tiling.tiles import Atom, Form, atoms_in
from auditor.lean.text import NoCertificate, fixed_text, lean_list, long_list
from auditor.model.formula import quantity
from auditor.model.menus import NOTHING, Menu, Ranking, prefers
from auditor.model.preferences import Listed
from auditor.model.relation import Relation
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec
from auditor.runtime.budget import Budget

MOST_CHANGES = 20_000
_DECIDE = "by decide +kernel"
# Each sum is a variable, whose name spells what it counts.
_VARIABLES = replace(LEAN, first_choices="f{}", demand="«d{} {}»", count=lambda r: f"«c{list(r)}»")
Shift = tuple[int, ...]
"""What some agents add to each sum that the table reads."""


def own_text(name: str) -> str:
    return fixed_text(name, "auditor.commands.explain.lean")


def listed(menu: Menu | None) -> str:
    return lean_list(sorted(menu or ()))


class Proof:
    """Call `of` for each spec, and then `text`."""

    def __init__(self, table: ExplainResult, budget: Budget) -> None:
        self._rows, self._scope, self._g = table.cases, table.scope, table.scope.g
        self._domain = list(table.scope.rankings)
        self._paths = Paths(table, budget)
        self._menus, self._walk = self._paths.menus, list(self._paths.walk(self._comparison))
        self._atoms = [Atom("n"), *atoms_in(test for row in self._rows for test in row.tests)]
        self._steps: dict[tuple[Shift, Shift], set[tuple[int, ...]]] = defaultdict(set)
        self._sides: dict[Shift, Side] = {}

    def of(self, spec: Spec, condition: str, claim: str) -> str:
        """A theorem without its name. `condition` is what a menu spec or a relation asks of the menus."""
        if isinstance(spec, MenuSpec):
            lines = self._menu_spec(spec, condition)
        elif isinstance(spec, SymmetrySpec):
            lines = ["exact anonymous t u"] if spec.renames == "agents" else list(self._neutrality())
        elif isinstance(spec, IncentiveSpec):
            lines = self._incentives(spec)
        else:
            lines = self._relation(spec, condition)
        return f"(t u : Nat) : {claim} := by\n  " + "\n  ".join(lines)

    def text(self, theorems: Sequence[str]) -> Iterator[str]:
        yield own_text("Counting")
        yield from self._restated()
        yield own_text("Reading")
        yield own_text("Paths")
        yield from self._covering()
        yield own_text("Changes")
        for number, (shifts, pairs) in enumerate(self._steps.items()):
            lines = ["intro t u B h a b", "rw [reads_eq h] at a b ⊢"]
            lines += self._never([self._sides[each] for each in shifts], pairs, "B")
            yield (
                f"def step{number} : Step := ({list(shifts[0])}, {list(shifts[1])},{_numbers(pairs)})\n"
                f"theorem avoids{number} : step{number}.Avoids := by\n  " + "\n  ".join(lines)
            )
        numbers = range(len(self._steps))
        yield f"def steps : List Step :={long_list(f'step{k}' for k in numbers)}"
        chain = "".join(f"  refine List.forall_mem_cons.2 ⟨avoids{k}, ?_⟩\n" for k in numbers)
        yield f"theorem sound : ∀ s ∈ steps, s.Avoids := by\n{chain}  exact nofun"
        yield from (f"theorem spec{k} {each}" for k, each in enumerate(theorems))
        parts = ", ".join(f"spec{k} t u" for k in range(len(theorems))) or "trivial"
        yield f"theorem main : Claim := fun t u => {f'⟨{parts}⟩' if len(theorems) > 1 else parts}"

    def _restated(self) -> Iterator[str]:
        domain = long_list(map(list, self._domain))
        complete = self._scope.preferences
        short = {"truncated": "h", "single-peaked": "h.1.1"}.get(complete, "h.1")
        member = "h" if isinstance(complete, Listed) else f"among h {short} ({_DECIDE})"
        yield f"abbrev domain : List Ranking :={domain}"
        yield f"theorem in_domain {{r : Ranking}} (h : InDomain r) : r ∈ domain := {member}"
        yield f"def tests : List (Ranking → Bool) :={long_list(map(self._test, self._atoms))}"
        yield "def reads (P : Profile) : List Int := tests.map fun p => P.countP p"
        yield f"def menus : List Menu :={long_list(map(listed, self._menus))}"
        places = [self._menus.index(row.menu or NOTHING) for row in self._rows]
        conditions = (" ∧ ".join(map(self._comparison, row.tests)) for row in self._rows)
        lines = [f"if {condition} then {k} else" for condition, k in zip(conditions, places, strict=True)]
        variables = lean_list(self._variables())
        body = "\n    ".join([*lines[:-1], str(places[-1])])
        yield f"def rule (t u : Int) : List Int → Nat\n  | {variables} =>\n    {body}\n  | _ => 0"
        both = (f"{sign}({self._comparison(x)})" for x in self._paths.tests for sign in ("", "¬"))
        literals = long_list(both).replace("\n", "\n  ")
        yield f"abbrev literals (t u : Int) : List Int → List Prop\n  | {variables} =>{literals}\n  | _ => []"
        leaves = long_list((list(path), menu) for path, menu in self._paths.leaves)
        yield f"abbrev paths : List (List Nat × Nat) :={leaves}"
        branches = "pick (· < menus.length) (fun _ => by decide) fun _ =>\n      " * (len(places) - 1)
        yield (
            "theorem rule_lt (t u : Int) (x : List Int) : rule t u x < menus.length := by\n"
            f"  unfold rule\n  split\n  · exact {branches}by decide\n  · decide"
        )
        yield (
            "theorem table_eq (t u : Int) (P : Profile) : table t u P = menus[rule t u (reads P)]! := by\n"
            "  simp only [reads, tests, List.map, List.countP_true, rule,\n"
            "    apply_ite fun k : Nat => menus[k]!] <;> rfl"
        )

    def _covering(self) -> Iterator[str]:
        """That every profile of the claim takes one of the paths."""
        variables, counts = self._variables(), [f"c{k}" for k in range(len(self._domain))]
        sums = ""
        for name, atom in zip(variables, self._atoms, strict=True):
            terms = [c for c, r in zip(counts, self._domain, strict=True) if counts_towards(r, atom)]
            sums += f"\n    (_ : {name} = {''.join(f'(↑{c} + ' for c in terms)}0{')' * len(terms)})"
        point = f"t u {lean_list(variables)}"
        yield (
            f"theorem takes {{t u {' '.join(variables)} : Int}} ({' '.join(counts)} : Nat){sums}\n"
            f"    (inside : InScope n t u) : Takes (literals {point}) (rule {point}) := by\n  "
            + "\n  ".join(["spell_out", "dsimp only [rule]", *self._walk])
        )
        yield (
            f"theorem reads_eq {{P : Profile}} (h : Valid P) : reads P = List.map (total P)"
            f"{self._sums()} :=\n  all_counted h tests _"
        )
        yield (
            "theorem real {t u : Nat} {P : Profile} (h : Covered t u P) : Real t u (reads P) := by\n"
            "  have inside : InScope ((reads P).headD 0) t u := reads_size P ▸ h.1\n"
            "  rw [reads_eq h.2] at inside ⊢\n"
            f"  exact ⟨inside, takes {' '.join(f'(P.count {list(r)})' for r in self._domain)}\n"
            f"    {'rfl ' * len(variables)}inside⟩"
        )

    def _variables(self) -> list[str]:
        return [_VARIABLES.sum([(atom, 1)], self._g) for atom in self._atoms]

    def _comparison(self, test: Form) -> str:
        return _VARIABLES.condition([test], self._g)

    def _spelt_out(self, profiles: str) -> list[str]:
        """`omega` is much quicker with variables than with `List.count`."""
        counts = [f"{P}.count {list(r)} = {P}{k}" for P in profiles for k, r in enumerate(self._domain)]
        return ["spell_out", f"generalize {', '.join(counts)} at *"]

    def _never(self, sides: Sequence[Side], forbidden: set[tuple[int, ...]], profiles: str) -> list[str]:
        """Tactics for a goal `[rule .., rule ..] ∉ forbidden`, given that the sides a, b and c are `Real`."""
        names = "abc"[: len(sides)]
        conflicts = long_list(list(map(list, x)) for x in self._paths.conflicts(sides, forbidden))
        taken = "".join(f"(.cons {x}Takes " for x in names) + ".nil" + ")" * len(names)
        return [
            *self._spelt_out(profiles),
            *(f"obtain ⟨_, {x}Takes⟩ := {x}" for x in names),
            f"refine never {taken}" + conflicts.replace("\n", "\n    ") + f" ?_ ({_DECIDE})",
            f"clear {' '.join(f'{x}Takes' for x in names)}",
            f"repeat refine And.intro (by intro{' _' * len(names)}; show False; omega) ?_",
            "exact trivial",
        ]

    def _test(self, atom: Atom) -> str:
        if atom.kind == "demand":
            return (
                f"chooses {atom.number} {'(goods g)' if len(atom.parts) == self._g - 1 else list(atom.parts)}"
            )
        return f"(· == {list(atom.parts)})" if atom.kind == "count" else "fun _ => true"

    def _counted(self, atom: Atom, rename: Callable[[Ranking], Ranking] = tuple) -> str:
        return lean_list(list(r) for r in self._domain if counts_towards(rename(r), atom))

    def _sums(self, rename: Callable[[Ranking], Ranking] = tuple) -> str:
        return long_list(self._counted(atom, rename) for atom in self._atoms).replace("\n", "\n    ")

    def _forbidden(self, sides: int, allows: Callable[[tuple[Menu, ...]], bool]) -> set[tuple[int, ...]]:
        choices = product(range(len(self._menus)), repeat=sides)
        return {each for each in choices if not allows(tuple(self._menus[k] for k in each))}

    def _change(
        self, old: Sequence[Ranking], new: Sequence[Ranking], allows: Callable[[tuple[Menu, ...]], bool]
    ) -> None:
        """Note what must not happen when agents with the `old` rankings give way to the `new`."""
        one, other = (
            tuple(sum(counts_towards(r, x) for r in side) for x in self._atoms) for side in (old, new)
        )
        self._sides.setdefault(one, Side(more=tuple(old)))
        self._sides.setdefault(other, Side(more=tuple(new)))
        for pair in self._forbidden(2, allows):
            self._steps[min(one, other), max(one, other)].add(pair if one <= other else pair[::-1])

    def _menu_spec(self, spec: MenuSpec, condition: str) -> list[str]:
        g, name = self._g, condition.split()[0]
        if is_own := name.startswith("own"):
            read = (quantity(x) for menu in self._menus for x in spec.formula(g, menu).free_symbols)
            atoms = {Atom(x.kind, x.good, x.goods) for x in read if x.kind in ("demand", "count")}
        else:
            atoms = {Atom("demand", j, tuple(sorted(menu))) for menu in self._menus for j in range(1, g + 1)}
        lines = ["intro P covered", "have h := covered.2", "have a := real covered"]
        names = [f"k{k}" for k in range(len(self._domain))]
        for atom in sorted({Atom("n"), *atoms}):
            goods = list(atom.parts)
            value, proof = f"demand P {atom.number} {goods}", f"nat_counted h (chooses {atom.number} {goods})"
            if atom.kind == "count":
                value, proof = f"P.count {goods}", f"nat_counted h (· == {goods})"
            elif atom.kind == "n":
                value, proof = "P.length", "(congrFun List.countP_true P).symm.trans <| nat_counted h _"
            if atom.kind != "count" or atom.parts not in self._domain:
                terms = [f"(P.count {list(r)} + " for r in self._domain if counts_towards(r, atom)]
                names.append(f"k{len(names)}")
                lines.append(f"have {names[-1]} : {value} = {''.join(terms)}0{')' * len(terms)} :=")
                lines.append(f"  {proof} {self._counted(atom)}")
        unfolded = name if is_own else "Stable, Feasible, Uncontestable, goods, g, List.range'"
        return [
            *lines,
            "rw [table_eq]",
            "rw [reads_eq h] at a ⊢",
            "clear covered h",
            "spell_out",
            *(f"generalize k{k} : P.count {list(r)} = P{k} at *" for k, r in enumerate(self._domain)),
            "obtain ⟨_, aTakes⟩ := a",
            f"refine aTakes.cases (fun k : Nat => {condition} menus[k]!) ?_",
            "clear aTakes",
            "repeat refine And.intro (by",
            f"  intro _; simp [menus, {unfolded}, {', '.join(names)}]",
            f"  all_goals clear {' '.join(names)}; omega) ?_",
            "exact trivial",
        ]

    def _incentives(self, spec: IncentiveSpec) -> list[str]:
        if spec.deviation == "abstain":
            for r in self._domain:
                self._change([r], [], lambda menus: not prefers(r, menus[1], menus[0]))
            return [
                f"have check : ∀ r ∈ domain, Settles steps [r] [] fun A B => ¬ Prefers r B A := {_DECIDE}",
                "exact fun P hP i hi hQ => changed sound _ (check _ (member hP hi)) hP hQ (without hi) .rfl",
            ]
        if len(self._domain) ** (2 * spec.coalition) > MOST_CHANGES:
            raise NoCertificate(
                f"{spec.name} has over {MOST_CHANGES:,} joint misreports for Lean to go through"
            )
        for size in range(1, spec.coalition + 1):
            for old, new in product(product(self._domain, repeat=size), repeat=2):
                self._change(old, new, lambda menus: not all(prefers(r, menus[1], menus[0]) for r in old))
        proof = f"honest_groups sound ({_DECIDE}) t u"
        return [f"exact honest ({proof})" if spec.coalition == 1 else f"exact {proof}"]

    def _relation(self, spec: Relation, ok: str) -> list[str]:
        allows = spec.judge(self._g)
        if spec.change == "report":
            for old, new in permutations(self._domain, 2):
                self._change([old], [new], lambda menus: allows((*menus, old, new)))
            return [
                "have check : ∀ old ∈ domain, ∀ new ∈ domain, new ≠ old →",
                f"    Settles steps [old] [new] fun A B => {ok} A B old new := {_DECIDE}",
                "intro P hP i hi r differs hQ",
                "have known := in_domain (hQ.2 r (List.mem_set hi r))",
                "exact changed sound _ (check _ (member hP hi) r known differs) hP hQ",
                "  (without hi) (replaced hi r)",
            ]
        if spec.change == "join":
            for new in self._domain:
                self._change([], [new], lambda menus: allows((*menus, new)))
            return [
                f"have check : ∀ r ∈ domain, Settles steps [] [r] fun A B => {ok} A B r := {_DECIDE}",
                "intro P hP r hQ",
                "exact changed sound _ (check r (in_domain (hQ.2 r (by simp)))) hP hQ",
                "  .rfl List.perm_append_comm",
            ]
        if spec.change == "merge":
            sums = ["t u (reads P)", "t u (reads Q)", "t u (reads (P ++ Q))"]
            facts = (
                "have a := real hP; have b := real hQ; have c := real hR; "
                "rw [reads_append] at c ⊢; rw [reads_eq hP.2] at a c ⊢; rw [reads_eq hQ.2] at b c ⊢"
            )
            sides = [Side(), Side((1,)), Side((0, 1))]
            return ["intro P hP Q hQ hR", *self._together(sides, sums, ok, allows, facts)]
        sums = ["t u (reads P)", f"{'(t + 1) u' if spec.change == 'raise-t' else 't (u + 1)'} (reads P)"]
        facts = (
            "have a := real hP; have b := real hQ; rw [Int.natCast_succ] at b; rw [reads_eq hP.2] at a b ⊢"
        )
        return [
            "intro P hP hQ",
            *self._together([Side(), Side(raised=spec.change[-1])], sums, ok, allows, facts),
        ]

    def _neutrality(self) -> Iterator[str]:
        renamings = list(permutations(range(1, self._g + 1)))
        yield "intro P hP π perm hQ"
        yield "have all : ∀ π ∈ tuples (goods g) g, π.Perm (goods g) →"
        yield f"    π ∈ {list(map(list, renamings))} := {_DECIDE}"
        yield "have length : π.length = g := perm.length_eq"
        yield "have listed := mem_tuples fun _ hj => perm.subset hj"
        yield "rw [length] at listed"
        yield "have found := all π listed perm"
        yield "clear all length listed perm"
        yield "simp only [List.mem_cons, List.not_mem_nil, or_false] at found"
        yield f"obtain {' | '.join(['rfl'] * len(renamings))} := found"
        for names in renamings:
            sums = self._sums((side := Side(names=names)).renamed)
            lines = self._together(
                [Side(), side],
                ["t u (reads P)", f"t u (reads (P.map (renamed {list(names)})))"],
                f"(fun A B : Menu => B.Perm (renamed {list(names)} A))",
                lambda menus: menus[1] == {names[j - 1] for j in menus[0]},
                "have a := real hP; have b := real hQ; rw [reads_eq hP.2] at a ⊢; "
                f"rw [reads_map, all_counted hP.2 _{sums}] at b ⊢",
            )
            yield "· " + "\n  ".join(lines).replace("\n", "\n  ")

    def _together(
        self,
        sides: Sequence[Side],
        sums: Sequence[str],
        ok: str,
        allows: Callable[[tuple[Menu, ...]], bool],
        facts: str,
    ) -> list[str]:
        """That the menus of these sides are `ok`. The tactic `facts` writes each side's sums in counts."""
        forbidden, names = self._forbidden(len(sides), allows), "abc"[: len(sides)]
        each = "".join(f"∀ {x} < menus.length, " for x in names)
        lines = [facts, "clear hP hQ", *self._never(sides, forbidden, "PQ"[: len(sides) - 1])]
        return [
            f"have apart : {lean_list(f'rule {side}' for side in sums)} ∉{_numbers(forbidden)} := by",
            *("  " + line.replace("\n", "\n  ") for line in lines),
            f"have check : {each}{lean_list(names)} ∉{_numbers(forbidden)} →",
            f"    {ok} {' '.join(f'menus[{x}]!' for x in names)} := {_DECIDE}",
            "simp only [table_eq]",
            f"exact check {'_ (rule_lt ..) ' * len(sides)}apart",
        ]


def _numbers(choices: Iterable[tuple[int, ...]]) -> str:
    return long_list(map(list, sorted(choices))).replace("\n", "\n      ")
