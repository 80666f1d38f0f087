/-! ### Paths that cannot go together -/

@[reducible] def nth : List Prop → Nat → Prop
  | [], _ => True
  | p :: _, 0 => p
  | _ :: rest, k + 1 => nth rest k

@[reducible] def Each {α : Type} (p : α → Prop) : List α → Prop
  | [] => True
  | x :: rest => p x ∧ Each p rest

theorem each_iff {α : Type} {p : α → Prop} {all : List α} : Each p all ↔ ∀ x ∈ all, p x := by
  induction all with
  | nil => simp [Each]
  | cons x rest ih => simp [Each, ih]

theorem skip_row {c : Prop} [Decidable c] {a b m : Nat} (no : ¬c) (e : b = m) : (if c then a else b) = m :=
  (if_neg no).trans e

/-- Among the statements v, those of some path are true, and it leads to the menu with the number m. -/
def Takes (v : List Prop) (m : Nat) : Prop := ∃ path ∈ paths, Each (nth v) path.1 ∧ m = path.2

theorem Takes.cases {v : List Prop} {m : Nat} (h : Takes v m) (p : Nat → Prop)
    (all : Each (fun path => Each (nth v) path.1 → p path.2) paths) : p m :=
  have ⟨path, listed, holds, e⟩ := h
  e ▸ each_iff.1 all path listed holds

inductive Sides : Nat → List (List Prop) → List Nat → Prop
  | nil : Sides 0 [] []
  | cons {k v vs m ms} : Takes v m → Sides k vs ms → Sides (k + 1) (v :: vs) (m :: ms)

/-- A conflict names some statements of each side, which are not all true. -/
@[reducible] def Conflict : List (List Prop) → List (List Nat) → Prop
  | [], _ => False
  | _ :: _, [] => False
  | v :: vs, first :: rest => Each (nth v) first → Conflict vs rest

/-- Whether each choice of k paths that has forbidden menus contains a conflict. -/
def blocked (conflicts : List (List (List Nat))) (forbidden : List (List Nat)) : Nat → Bool
  | 0 => forbidden.isEmpty || !conflicts.isEmpty
  | k + 1 => forbidden.isEmpty || paths.all fun path =>
    blocked ((conflicts.filter fun c => (c.headD []).all fun x => path.1.any (Nat.beq x)).map List.tail)
      ((forbidden.filter fun ms => Nat.beq (ms.headD 0) path.2).map List.tail) k

theorem never {k vs ms} (sides : Sides k vs ms) {forbidden} (conflicts) (real : Each (Conflict vs) conflicts)
    (check : blocked conflicts forbidden k = true) : ms ∉ forbidden := by
  rw [each_iff] at real
  induction sides generalizing conflicts forbidden with
  | nil =>
    intro found
    cases forbidden with
    | nil => cases found
    | cons _ _ => cases conflicts with
      | nil => cases check
      | cons c _ => exact real c (.head _)
  | @cons k v vs m ms takes _ ih =>
    intro found
    obtain ⟨path, listed, holds, rfl⟩ := takes
    rw [blocked, List.isEmpty_eq_false_iff.2 (List.ne_nil_of_mem found), Bool.false_or] at check
    refine ih _ (List.forall_mem_map.2 fun c hc => ?_) (List.all_eq_true.1 check path listed)
      (List.mem_map.2 ⟨_, List.mem_filter.2 ⟨found, Nat.beq_refl _⟩, rfl⟩)
    have ⟨hc, within⟩ := List.mem_filter.1 hc
    cases c with
    | nil => exact (real _ hc).elim
    | cons first rest =>
      refine real _ hc (each_iff.2 fun x hx => each_iff.1 holds x ?_)
      have ⟨y, hy, e⟩ := List.any_eq_true.1 (List.all_eq_true.1 within x hx)
      exact Nat.eq_of_beq_eq_true e ▸ hy

/-- What holds of the sums x of every profile that the claim is about. -/
abbrev Real (t u : Int) (x : List Int) : Prop := InScope (x.headD 0) t u ∧ Takes (literals t u x) (rule t u x)

/-- `decide` goes first, since it cannot be removed once the sums under it have been rewritten. -/
macro "spell_out" : tactic => `(tactic| (
  try simp only [Real, InScope, Bool.and_eq_true, Bool.or_eq_true, Bool.not_eq_true', Bool.and_eq_false_iff,
    Bool.or_eq_false_iff, decide_eq_true_eq, decide_eq_false_iff_not] at *
  try simp only [List.map, List.zipWith, List.headD, total] at *))
