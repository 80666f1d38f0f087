/-! ### Some agents change their reports, join or leave -/

/-- What some agents add to the sums, what they add after a change, and pairs of menus by their numbers. -/
abbrev Step := List Int × List Int × List (List Nat)

/-- Whoever the other agents are, the two sides of the change never get one of these pairs. -/
def Step.Avoids : Step → Prop
  | (d, e, pairs) => ∀ (t u : Nat) (B : Profile), Valid B →
    Real t u (List.zipWith (· + ·) d (reads B)) → Real t u (List.zipWith (· + ·) e (reads B)) →
    [rule t u (List.zipWith (· + ·) d (reads B)), rule t u (List.zipWith (· + ·) e (reads B))] ∉ pairs

def excluded (steps : List Step) (d e : List Int) : List (List Nat) :=
  (steps.filter fun s => s.1 = d ∧ s.2.1 = e).flatMap (·.2.2)

theorem avoided {steps : List Step} (sound : ∀ s ∈ steps, s.Avoids) (d e) : Step.Avoids (d, e, excluded steps d e) := by
  intro t u B valid one other found
  obtain ⟨⟨_, _, _⟩, listed, found⟩ := List.mem_flatMap.1 found
  have ⟨known, same⟩ := List.mem_filter.1 listed
  obtain ⟨rfl, rfl⟩ := of_decide_eq_true same
  exact sound _ known t u B valid one other found

/-- A number with a bit for each pair of menus. The kernel reads a bit far sooner than it searches a list. -/
def bits (width : Nat) : List (List Nat) → Nat
  | [] => 0
  | [a, b] :: rest => (bif b.blt width then 2 ^ (width * a + b) else 0) ||| bits width rest
  | _ :: rest => bits width rest

theorem paired {width a b : Nat} {pairs} (small : b < width) (h : (bits width pairs).testBit (width * a + b)) :
    [a, b] ∈ pairs := by
  fun_induction bits width pairs with
  | case1 => simp at h
  | case2 x y rest ih =>
    rw [Nat.testBit_or, Bool.or_eq_true] at h
    refine h.elim (fun h => ?_) fun h => .tail _ (ih h)
    cases e : y.blt width <;> simp [e, Nat.testBit_two_pow] at h
    obtain rfl : y = b := by
      simpa [Nat.mod_eq_of_lt small, Nat.mod_eq_of_lt (Nat.blt_eq.mp e)] using congrArg (· % width) h
    simp [Nat.eq_of_mul_eq_mul_left (by omega) (Nat.add_right_cancel h)]
  | case3 _ _ _ ih => exact .tail _ (ih h)

/-- The steps exclude each pair of menus that is not `ok` when the rankings `old` give way to `new`. -/
def Settles (steps : List Step) (old new : Profile) (ok : Menu → Menu → Prop) : Prop :=
  ∀ a ∈ List.range menus.length, ∀ b ∈ List.range menus.length, ok menus[a]! menus[b]! ∨
    (bits menus.length (excluded steps (reads old) (reads new))).testBit (menus.length * a + b) ∨
    (bits menus.length (excluded steps (reads new) (reads old))).testBit (menus.length * b + a)

instance {steps old new} {ok : Menu → Menu → Prop} [∀ A B, Decidable (ok A B)] :
    Decidable (Settles steps old new ok) := by
  unfold Settles
  infer_instance

theorem changed {steps : List Step} (sound : ∀ s ∈ steps, s.Avoids) {old new B P Q : Profile} {t u : Nat}
    (ok : Menu → Menu → Prop) (settles : Settles steps old new ok) (hP : Covered t u P) (hQ : Covered t u Q)
    (p : P.Perm (old ++ B)) (q : Q.Perm (new ++ B)) : ok (table t u P) (table t u Q) := by
  have valid : Valid B := fun r hr => hP.2 r (p.symm.subset (List.mem_append_right _ hr))
  have inside {R some : Profile} (h : Covered t u R) (e : R.Perm (some ++ B)) :
      Real t u (List.zipWith (· + ·) (reads some) (reads B)) := by
    rw [← reads_append, ← reads_perm e]
    exact real h
  rw [table_eq, table_eq, reads_perm p, reads_perm q, reads_append, reads_append]
  refine (settles _ (List.mem_range.2 (rule_lt ..)) _ (List.mem_range.2 (rule_lt ..))).resolve_right ?_
  exact not_or.2 ⟨mt (paired (rule_lt ..)) (avoided sound _ _ t u B valid (inside hP p) (inside hQ q)),
    mt (paired (rule_lt ..)) (avoided sound _ _ t u B valid (inside hQ q) (inside hP p))⟩

theorem member {t u : Nat} {P : Profile} (h : Covered t u P) {i : Nat} (hi : i < P.length) : P[i]! ∈ domain :=
  in_domain (h.2 _ (getElem!_pos P i hi ▸ List.getElem_mem hi))

theorem honest_groups {steps : List Step} (sound : ∀ s ∈ steps, s.Avoids) {most : Nat}
    (check : ∀ k < most, ∀ old ∈ tuples domain (k + 1), ∀ new ∈ tuples domain (k + 1),
      Settles steps old new fun A B => ∃ r ∈ old, ¬ Prefers r B A) (t u : Nat) :
    GroupStrategyproof most (Covered t u) (table t u) := by
  intro P hP Q hQ same C ⟨nonempty, few, agents⟩ others
  have ⟨I, B, fewer, members, p, q⟩ := apart same others
  have ⟨first, inC⟩ := List.exists_mem_of_ne_nil C nonempty
  have positive := List.length_pos_of_mem ((members first).2 ⟨agents _ inC, inC⟩)
  have listed {R : Profile} (h : Covered t u R) (e : R.length = P.length) :
      I.map (R[·]!) ∈ tuples domain (I.length - 1 + 1) := by
    rw [Nat.sub_add_cancel positive, ← List.length_map (R[·]!)]
    exact mem_tuples (List.forall_mem_map.2 fun i hi => member h (e ▸ ((members i).1 hi).1))
  have ⟨r, hr, loses⟩ := changed sound _ (check _ (by omega) _ (listed hP rfl) _ (listed hQ same)) hP hQ p q
  obtain ⟨i, hi, rfl⟩ := List.mem_map.1 hr
  exact ⟨i, ((members i).1 hi).2, loses⟩

theorem honest {D : Profile → Prop} {M : Mechanism} (h : GroupStrategyproof 1 D M) : Strategyproof D M := by
  intro P hP Q hQ same i hi others
  simpa using h P hP Q hQ same [i] (by simpa) (by simpa using others)
