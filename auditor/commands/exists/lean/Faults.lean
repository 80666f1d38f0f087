/-! ### Faults, and the cases in which no search is needed -/

/-- The good j keeps O from being stable. Here a menu is any list of goods, in any order. -/
def Fault (t u : Nat) (P : Profile) (j : Nat) (O : Menu) : Prop :=
  if j ∈ O then demand P j O < t else u ≤ demand P j O

def AllFail (g t u : Nat) (P : Profile) : Prop := ∀ O : Menu, O ⊆ goods g → ∃ j ∈ goods g, Fault t u P j O

theorem some_stable {g t u P} (h : ¬ AllFail g t u P) : ∃ O, IsMenu g O ∧ Stable g t u P O := by
  simp only [AllFail, Classical.not_forall, not_exists, not_and] at h
  obtain ⟨O, within, none⟩ := h
  have same (j) : j ∈ (goods g).filter (· ∈ O) ↔ j ∈ O := by simpa using @within j
  have equal (j) : demand P j ((goods g).filter (· ∈ O)) = demand P j O := by
    simp only [demand, favourite, List.mem_cons, same]
  refine ⟨(goods g).filter (· ∈ O), List.filter_sublist, fun j on => ?_, fun j good off => ?_⟩
  · rw [same] at on; simpa [Fault, on, equal] using none j (within on)
  · rw [same] at off; simpa [Fault, off, equal] using none j good

/-- The place in a ranking of at most k goods of the first that is offered, or k if none is. -/
def regret (O : Menu) (k : Nat) : Ranking → Nat
  | [] => k
  | j :: r => if j ∈ O then 0 else regret O (k - 1) r + 1

theorem regret_le (O r k) (short : r.length ≤ k) : regret O k r ≤ k := by
  induction r generalizing k with
  | nil => exact Nat.le_refl k
  | cons i r ih => have := ih (k - 1); simp only [regret, List.length_cons] at *; split <;> omega

theorem regret_add {j O} (off : j ∉ O) (r k) : regret (j :: O) k r + (uses j (mask O) r).toNat ≤ regret O k r := by
  induction r generalizing k with
  | nil => exact Nat.le_refl k
  | cons i r ih =>
    specialize ih (k - 1)
    by_cases i = j <;> by_cases i ∈ O <;> simp_all [regret, uses_cons, testBit_mask] <;> omega

theorem regret_drop (j O r k) (short : r.length ≤ k) :
    regret (O.erase j) k r ≤ regret O k r + k * (uses j (mask O) r).toNat := by
  cases h : uses j (mask O) r
  · clear short
    induction r generalizing k with
    | nil => simp [regret]
    | cons i r ih =>
      specialize ih (k - 1)
      by_cases i = j <;> by_cases i ∈ O <;> simp_all [regret, uses_cons, testBit_mask]
  · have := regret_le (O.erase j) r k short
    simp; omega

/-- Adding a good with a lobby lowers the total regret by at least u, and dropping a starved one raises it by at
most k(t - 1). With a price between the two for each offered good, the cost falls at every such step. -/
theorem short_lists {g t u P} (k) (short : ∀ r ∈ P, r.length ≤ k) (above : k * (t - 1) < u) :
    ¬ AllFail g t u P := by
  let total (P : Profile) (O) := (P.map (regret O k)).sum
  have add {j O} (off : j ∉ O) : total P (j :: O) + demand P j O ≤ total P O := by
    clear short; rw [demand_eq]
    induction P with
    | nil => simp [total]
    | cons r P ih => have := regret_add off r k; cases h : uses j (mask O) r <;> simp [total, h] at * <;> omega
  have drop (j O) : total P (O.erase j) ≤ total P O + k * demand P j O := by
    clear add; rw [demand_eq]
    induction P with
    | nil => simp [total]
    | cons r P ih =>
      have := regret_drop j O r k (short r (.head _))
      have := ih fun r h => short r (.tail _ h)
      clear ih short; cases h : uses j (mask O) r <;> simp [total, h, Nat.mul_add] at * <;> omega
  intro fails
  suffices ∀ cost O, O ⊆ goods g → ¬ 2 * total P O + (2 * (k * (t - 1)) + 1) * O.length < cost from
    this _ [] (List.nil_subset _) (Nat.lt_succ_self _)
  intro cost
  induction cost with
  | zero => omega
  | succ cost ih =>
    intro O within
    obtain ⟨j, good, fault⟩ := fails O within
    by_cases on : j ∈ O <;> simp only [Fault, on, if_true, if_false] at fault
    · have := ih (O.erase j) (List.erase_subset.trans within)
      have := drop j O
      have := Nat.mul_le_mul_left k (Nat.le_sub_one_of_lt fault)
      rw [(List.perm_cons_erase on).length_eq, List.length_cons, Nat.mul_succ]; omega
    · have := ih (j :: O) (List.cons_subset.2 ⟨good, within⟩)
      rw [List.length_cons, Nat.mul_succ] at this
      have := add on
      omega

/-- With t = 1 any lists are short enough, and with u > n the empty menu is stable. -/
theorem trivial_scope {g t u P} (h : t = 1 ∧ 0 < u ∨ P.length < u) : ¬ AllFail g t u P := by
  obtain ⟨rfl, above⟩ | few := h
  · exact short_lists P.flatten.length (fun _ h => (List.sublist_flatten_of_mem h).length_le) above
  · intro fails
    obtain ⟨j, _, fault⟩ := fails [] (List.nil_subset _)
    exact Nat.not_le.2 few (Nat.le_trans fault List.countP_le_length)
