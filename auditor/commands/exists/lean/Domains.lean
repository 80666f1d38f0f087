/-! ### The rankings of a domain, and the renaming of goods -/

/-- The lists of n different members of `left`, in lexicographic order. -/
def arrangements : Nat → List Nat → List Ranking
  | 0, _ => [[]]
  | n + 1, left => left.flatMap fun j => (arrangements n (left.erase j)).map (j :: ·)

theorem mem_arrangements {n r} {left : List Nat} (distinct : left.Nodup) :
    r ∈ arrangements n left ↔ (r.Nodup ∧ ∀ j ∈ r, j ∈ left) ∧ r.length = n := by
  induction n generalizing r left with
  | zero => cases r <;> simp [arrangements]
  | succ n ih =>
    cases r with
    | nil => simp [arrangements]
    | cons j r =>
      have step : j :: r ∈ arrangements (n + 1) left ↔ j ∈ left ∧ r ∈ arrangements n (left.erase j) := by
        simp [arrangements]
      simp only [step, ih (distinct.erase j), distinct.mem_erase_iff, List.nodup_cons, List.length_cons]
      grind

/-- Every domain that is the same under all renamings has this form. -/
def ofLengths (g : Nat) (lengths : List Nat) : List Ranking := lengths.flatMap (arrangements · (goods g))

abbrev Lengths (g : Nat) (lengths : List Nat) (r : Ranking) : Prop := Truncated g r ∧ r.length ∈ lengths

theorem mem_ofLengths {g lengths r} : r ∈ ofLengths g lengths ↔ Lengths g lengths r := by
  simp only [ofLengths, List.mem_flatMap, mem_arrangements (List.nodup_range' 1 Nat.one_pos)]
  exact ⟨fun ⟨_, mem, h, length⟩ => ⟨h, length ▸ mem⟩, fun h => ⟨_, h.2, h.1, rfl⟩⟩

theorem Truncated.lengths {g r} (h : Truncated g r) : Lengths g (List.range (g + 1)) r :=
  ⟨h, by simpa [Nat.lt_succ_iff] using h.1.length_le_of_subset (l₂ := goods g) h.2⟩

theorem Top.lengths {k g r} (h : Top k g r) : Lengths g (List.range (min k g + 1)) r :=
  ⟨h.1, by have := h.2; have := (Truncated.lengths h.1).2; rw [List.mem_range] at *; omega⟩

theorem Complete.lengths {g r} (h : Complete g r) : Lengths g [g] r := ⟨h.1, List.mem_singleton.2 h.2⟩

theorem SinglePeaked.lengths {g r} (h : SinglePeaked g r) : Lengths g [g] r := h.1.lengths

/-- The test of single-peakedness on neighbours alone, which is quicker than the definition. -/
def noValley (r : Ranking) : Bool :=
  r.all fun b => favourite r [b - 1, b] = some b ∨ favourite r [b, b + 1] = some b ∨ b - 1 ∉ r ∨ b + 1 ∉ r

theorem singlePeaked_mem {g r} (h : SinglePeaked g r) : r ∈ (ofLengths g [g]).filter noValley := by
  refine List.mem_filter.2 ⟨mem_ofLengths.2 h.lengths, List.all_eq_true.2 fun b hb => ?_⟩
  have positive := (List.mem_range'_1.1 (h.1.1.2 b hb)).1
  have := fun ha hc => h.2 (b - 1) ha b hb (b + 1) hc (by omega)
  clear h; grind

def swap (a b j : Nat) : Nat := bif j.beq a then b else bif j.beq b then a else j

@[simp] theorem swap_swap (a b j) : swap a b (swap a b j) = j := by
  simp only [swap, cond_eq_ite, Nat.beq_eq]; grind

theorem swap_eq {a b i j} : swap a b i = j ↔ i = swap a b j := by
  constructor <;> intro h <;> subst h <;> simp

theorem mem_map_swap {a b j} {O : Menu} : j ∈ O.map (swap a b) ↔ swap a b j ∈ O := by simp [swap_eq]

theorem swap_mem {a b j} {S : List Nat} (ha : a ∈ S) (hb : b ∈ S) (hj : j ∈ S) : swap a b j ∈ S := by
  unfold swap; cases j.beq a <;> cases j.beq b <;> assumption

theorem fault_swap {t u a b j O} {P : Profile} :
    Fault t u (P.map (·.map (swap a b))) j O ↔ Fault t u P (swap a b j) (O.map (swap a b)) := by
  have same (r : Ranking) :
      uses j (mask O) (r.map (swap a b)) = uses (swap a b j) (mask (O.map (swap a b))) r := by
    induction r with
    | nil => rfl
    | cons k r ih => rw [Bool.eq_iff_iff]; simp [uses_cons, testBit_mask, ih, swap_eq]
  simp only [Fault, mem_map_swap, swap_swap, demand_eq, List.countP_map, Function.comp_def, same]

/-- Each of these swaps exchanges two goods, and keeps to the domain. -/
def Symmetric (g : Nat) (domain : List Ranking) (swaps : List (Nat × Nat)) : Prop :=
  ∀ s ∈ swaps, s.1 ∈ goods g ∧ s.2 ∈ goods g ∧ ∀ r ∈ domain, r.map (swap s.1 s.2) ∈ domain

theorem symmetric_ofLengths {g lengths swaps} (h : ∀ s ∈ swaps, s.1 ∈ goods g ∧ s.2 ∈ goods g) :
    Symmetric g (ofLengths g lengths) swaps := by
  refine fun s hs => ⟨(h s hs).1, (h s hs).2, fun r hr => ?_⟩
  obtain ⟨⟨distinct, within⟩, length⟩ := mem_ofLengths.1 hr
  refine mem_ofLengths.2 ⟨⟨distinct.map _ fun i j => by simp [swap_eq], ?_⟩, by simpa using length⟩
  exact List.forall_mem_map.2 fun j hj => swap_mem (h s hs).1 (h s hs).2 (within j hj)
