/-! ### From profiles to sums of counts -/

set_option linter.unusedVariables false
set_option linter.unusedSimpArgs false
set_option synthInstance.maxSize 2000

/-- Every list of k members of `all`. -/
def tuples {α : Type} (all : List α) : Nat → List (List α)
  | 0 => [[]]
  | k + 1 => all.flatMap fun x => (tuples all k).map (x :: ·)

theorem mem_tuples {α : Type} {all some : List α} (h : ∀ x ∈ some, x ∈ all) : some ∈ tuples all some.length := by
  induction some with
  | nil => exact .head _
  | cons x rest ih =>
    exact List.mem_flatMap.2 ⟨x, h x (.head _), List.mem_map_of_mem (ih fun y hy => h y (.tail _ hy))⟩

theorem no_longer {some all : List Nat} (distinct : some.Nodup) (h : ∀ x ∈ some, x ∈ all) :
    some.length ≤ all.length := by
  induction some generalizing all with
  | nil => exact Nat.zero_le _
  | cons x rest ih =>
    have ⟨new, distinct⟩ := List.nodup_cons.1 distinct
    have fewer := ih (all := all.erase x) distinct fun y hy =>
      (List.mem_erase_of_ne fun (e : y = x) => new (e ▸ hy)).2 (h y (.tail _ hy))
    have := List.length_pos_of_mem (h x (.head _))
    rw [List.length_erase_of_mem (h x (.head _))] at fewer
    rw [List.length_cons]
    omega

theorem among {all : List Ranking} {r : Ranking} (h : InDomain r) (short : Truncated g r)
    (check : ∀ k < (goods g).length + 1, ∀ r ∈ tuples (goods g) k, InDomain r → r ∈ all) : r ∈ all :=
  check _ (Nat.lt_succ_of_le (no_longer short.1 short.2)) r (mem_tuples short.2) h

/-- How many agents have one of these rankings. -/
def total (P : Profile) : List Ranking → Int
  | [] => 0
  | r :: rest => P.count r + total P rest

theorem total_cons (r : Ranking) (P : Profile) (some : List Ranking) :
    total (r :: P) some = total P some + some.count r := by
  induction some with
  | nil => rfl
  | cons s rest ih => simp only [total, ih, List.count_cons, Bool.beq_comm (a := r)]; omega

theorem countP_total {all : List Ranking} (once : ∀ r ∈ all, all.count r = 1) (p : Ranking → Bool) {P : Profile}
    (h : ∀ r ∈ P, r ∈ all) : (P.countP p : Int) = total P (all.filter p) := by
  induction P with
  | nil => induction all.filter p with
    | nil => rfl
    | cons s rest ih => simp [total, ← ih]
  | cons r P ih =>
    rw [total_cons, ← ih fun s hs => h s (.tail _ hs), List.countP_cons]
    by_cases yes : p r
    · simp [yes, List.count_filter yes, once r (h r (.head _))]
    · simp [yes, List.count_eq_zero.2 fun m => yes (List.mem_filter.1 m).2]

def chooses (j : Nat) (O : Menu) (r : Ranking) : Bool := favourite r (j :: O) = some j

theorem pick {α : Type} (p : α → Prop) {c : Prop} [Decidable c] {a b : α} (yes : c → p a) (no : ¬c → p b) :
    p (if c then a else b) := by
  split
  · exact yes ‹_›
  · exact no ‹_›

/-- Two profiles that agree outside C are the same other agents, and the two reports of each member. -/
theorem apart {P Q : Profile} {C : List Nat} (same : Q.length = P.length)
    (others : ∀ k < P.length, k ∉ C → P[k]! = Q[k]!) :
    ∃ (I : List Nat) (B : Profile), I.length ≤ C.length ∧ (∀ i, i ∈ I ↔ i < P.length ∧ i ∈ C) ∧
      P.Perm (I.map (P[·]!) ++ B) ∧ Q.Perm (I.map (Q[·]!) ++ B) := by
  have split (R : Profile) : R.Perm (((List.range R.length).filter (· ∈ C)).map (R[·]!) ++
      ((List.range R.length).filter (fun i => !decide (i ∈ C))).map (R[·]!)) := by
    have whole : (List.range R.length).map (R[·]!) = R := List.ext_getElem (by simp) fun i _ h => by simp [h]
    rw [← List.map_append]
    exact (List.Perm.of_eq whole).symm.trans ((List.filter_append_perm _ _).map _).symm
  refine ⟨_, _, no_longer (List.nodup_range.filter _) (by simp), by simp, split P, ?_⟩
  refine (split Q).trans (.of_eq ?_)
  rw [same]
  exact congrArg _ (List.map_congr_left fun k hk =>
    have ⟨small, outside⟩ := List.mem_filter.1 hk
    (others k (List.mem_range.1 small) (by simpa using outside)).symm)

theorem without {P : Profile} {i : Nat} (h : i < P.length) : P.Perm ([P[i]!] ++ P.eraseIdx i) := by
  have e : P = P.take i ++ P[i] :: P.drop (i + 1) := by rw [List.getElem_cons_drop, List.take_append_drop]
  rw [getElem!_pos P i h, List.eraseIdx_eq_take_drop_succ]
  exact (List.Perm.of_eq e).trans List.perm_middle

theorem replaced {P : Profile} {i : Nat} (h : i < P.length) (r : Ranking) :
    (P.set i r).Perm ([r] ++ P.eraseIdx i) := by
  simpa [h, List.eraseIdx_set_eq] using without (P := P.set i r) (i := i) (by simpa)
