/-! ### The clauses that a counterexample would satisfy

An atom (j, O) says that j is a fault of O. Each clause is made from a `Reason`. One that does not apply gives a
clause that is true of anything, so wrong data can only make the refutation fail. -/

noncomputable section

abbrev Atom := Nat × Menu
abbrev Clause := List (Bool × Atom)

/-- A term (w, j, O) stands for w * demand j O. The sum of the `lobbies` is at most that of the `users`. -/
structure Inequality where
  (lobbies users : List (Nat × Atom))

/-- The proof is about the profiles of `domain`, where u/(t - 1) is above `top`/`bottom`. -/
structure Setting where
  (g top bottom : Nat) (domain : List Ranking) (swaps : List (Nat × Nat))
  (inequalities : List Inequality) (word : List Atom)

def total (terms : List (Nat × Atom)) (d : Atom → Nat) : Nat :=
  terms.rec 0 fun term _ rest => Nat.add (Nat.mul term.1 (d term.2)) rest

@[simp] theorem total_nil {d} : total [] d = 0 := rfl
@[simp] theorem total_cons {term rest d} : total (term :: rest) d = term.1 * d term.2 + total rest d := rfl

def counts (r : Ranking) (a : Atom) : Nat := (uses a.1 (mask a.2) r).rec 0 1

abbrev Inequality.Checked (domain : List Ranking) (q : Inequality) : Prop :=
  domain.all (fun r => (total q.lobbies (counts r)).ble (total q.users (counts r))) = true

/-- What holds for each ranking holds for their sum. -/
theorem Inequality.holds {domain} {q : Inequality} (h : q.Checked domain) (P : Profile) (hP : P ⊆ domain) :
    total q.lobbies (fun a => demand P a.1 a.2) ≤ total q.users (fun a => demand P a.1 a.2) := by
  have zero (terms) : total terms (fun _ => 0) = 0 := by induction terms <;> simp [*]
  have add (terms) (d e : Atom → Nat) : total terms (fun a => d a + e a) = total terms d + total terms e := by
    induction terms <;> simp [*, Nat.mul_add]; omega
  induction P with
  | nil => simp [demand, zero]
  | cons r P ih =>
    have step (a : Atom) : demand (r :: P) a.1 a.2 = demand P a.1 a.2 + counts r a := by
      simp only [demand_eq, counts, List.countP_cons]; cases uses a.1 (mask a.2) r <;> rfl
    simp only [step, add]
    exact Nat.add_le_add (ih (List.cons_subset.1 hP).2) (Nat.ble_eq.mp (List.all_eq_true.1 h r (hP (.head _))))

theorem demand_mono (P j) {O Q : Menu} (h : O ⊆ j :: Q) : demand P j Q ≤ demand P j O := by
  simp only [demand_eq]
  refine List.countP_mono_left fun r _ => ?_
  clear ‹r ∈ P›
  induction r with
  | nil => simp
  | cons i r ih => have := @h i; simp [uses_cons, testBit_mask] at *; grind

/-- Whoever leaves j for k prefers k to j and to all of O. -/
theorem demand_triangle (P j k O) : demand P j O ≤ demand P j (j :: k :: O) + demand P k (j :: k :: O) := by
  have one (r) : uses j (mask O) r → uses j (mask (j :: k :: O)) r ∨ uses k (mask (j :: k :: O)) r := by
    induction r with
    | nil => simp
    | cons i r ih => simp [uses_cons, testBit_mask]; grind
  simp only [demand_eq]
  induction P with
  | nil => simp
  | cons r P ih => have := one r; simp only [List.countP_cons]; grind

def Meets (fault : Atom → Prop) (c : Clause) : Prop := ∃ l ∈ c, fault l.2 ↔ l.1

def anything : Clause := [(true, 0, []), (false, 0, [])]

theorem meets_anything {fault} : Meets fault anything := by simp [Meets, anything, Classical.em]

def provided (condition : Bool) (c : Clause) : Clause := condition.rec anything c

theorem meets_provided {fault condition c} (h : condition = true → Meets fault c) :
    Meets fault (provided condition c) := by
  cases condition; exact meets_anything; exact h rfl

abbrev faults (t u : Nat) (P : Profile) (a : Atom) : Prop := Fault t u P a.1 a.2

def Atom.map (f : Nat → Nat) (a : Atom) : Atom := (f a.1, a.2.map f)

def rename (swaps : List (Nat × Nat)) (j : Nat) : Nat := swaps.rec j fun s _ rest => swap s.1 s.2 rest

/-- The word of `v` comes no later than that of `w`, where true comes before false. -/
def Leads {α} (v w : α → Prop) : List α → Prop
  | [] => True
  | a :: rest => (w a → v a) ∧ ((v a ↔ w a) → Leads v w rest)

theorem exists_leader {α β} (v : β → α → Prop) (word : List α) (S : β → Prop) (some : ∃ P, S P) :
    ∃ P, S P ∧ ∀ Q, S Q → Leads (v P) (v Q) word := by
  induction word generalizing S with
  | nil => exact some.imp fun _ h => ⟨h, fun _ _ => trivial⟩
  | cons a rest ih =>
    by_cases h : ∃ P, S P ∧ v P a
    · obtain ⟨P, hP, leads⟩ := ih _ h
      exact ⟨P, hP.1, fun Q hQ => ⟨fun _ => hP.2, fun same => leads Q ⟨hQ, same.1 hP.2⟩⟩⟩
    · obtain ⟨P, hP, leads⟩ := ih S some
      exact ⟨P, hP, fun Q hQ => ⟨fun yes => (h ⟨Q, hQ, yes⟩).elim, fun _ => leads Q hQ⟩⟩

def Atom.same (a b : Atom) : Bool := a.1.beq b.1 && (mask a.2).beq (mask b.2)

theorem fault_same {t u P} {a b : Atom} (h : a.same b) : faults t u P a ↔ faults t u P b := by
  simp only [Atom.same, Bool.and_eq_true, Nat.beq_eq] at h
  have offered : b.1 ∈ a.2 ↔ b.1 ∈ b.2 := by rw [← decide_eq_decide, ← testBit_mask, h.2, testBit_mask]
  simp only [faults, Fault, demand_eq, h, offered]

/-- The word without the atoms that a swap `f` fixes, or that it exchanges with an earlier one. -/
def telling (f : Nat → Nat) (earlier : List Atom) : List Atom → List Atom
  | [] => []
  | a :: rest =>
    bif a.same (a.map f) || earlier.any (fun b => a.same (b.map f) && (a.map f).same b)
    then telling f earlier rest else a :: telling f (a :: earlier) rest

theorem leads_telling {t u P f word earlier} (h : Leads (faults t u P) (faults t u P ∘ Atom.map f) word)
    (equal : ∀ b ∈ earlier, faults t u P b ↔ faults t u P (b.map f)) :
    Leads (faults t u P) (faults t u P ∘ Atom.map f) (telling f earlier word) := by
  induction word generalizing earlier with
  | nil => trivial
  | cons a rest ih =>
    rw [telling, cond_eq_ite]
    split
    next skip =>
      simp only [Bool.or_eq_true, List.any_eq_true, Bool.and_eq_true] at skip
      obtain fixed | ⟨b, hb, there, back⟩ := skip
      · exact ih (h.2 (fault_same fixed)) equal
      · exact ih (h.2 ((fault_same there).trans ((fault_same back).trans (equal b hb)).symm)) equal
    · exact ⟨h.1, fun same => ih (h.2 same) (List.forall_mem_cons.2 ⟨same, equal⟩)⟩

/-- The swap does not put the word ahead at the first place after the `sides`. For each place before it, the
clause allows that the atom is true, or else that its image is false, as the side of that place says. -/
def orderClause (f : Nat → Nat) : List Atom → List Bool → Clause
  | [], _ => anything
  | a :: _, [] => [(true, a), (false, a.map f)]
  | a :: rest, side :: sides => (side, bif side then a else a.map f) :: orderClause f rest sides

theorem meets_orderClause {v f word} (h : Leads v (v ∘ Atom.map f) word) (sides) :
    Meets v (orderClause f word sides) := by
  induction word generalizing sides with
  | nil => exact meets_anything
  | cons a rest ih =>
    have first : v (a.map f) → v a := h.1
    cases sides with
    | nil => by_cases v a <;> simp_all [Meets, orderClause]
    | cons side sides =>
      by_cases same : v a ↔ v (a.map f)
      · exact (ih (h.2 same) sides).imp fun _ h => ⟨.tail _ h.1, h.2⟩
      · exact ⟨_, .head _, by cases side <;> simp <;> grind⟩

inductive Reason
  | fails (O : Menu)
  | lobby (j k : Nat) (O : Menu)
  | starved (j k : Nat) (O : Menu)
  | notBoth (j : Nat) (O : Menu)
  | triangle (j k : Nat) (O : Menu)
  | learned (place : Nat) (swaps : List (Nat × Nat))
  | order (swap : Nat × Nat) (sides : List Bool)

def off (j : Nat) (O : Menu) : Bool := !(mask O).testBit j

def Setting.above (S : Setting) (a b : Nat) : Bool := Nat.blt 0 b && (a * S.bottom).ble (S.top * b)

def Setting.rulesOut (S : Setting) (q : Inequality) : Clause :=
  provided (S.above (total q.users fun _ => 1) (total q.lobbies fun _ => 1) && q.lobbies.all fun (_, j, O) => off j O)
    (q.lobbies.map (fun (_, a) => (false, a)) ++ q.users.map fun (_, j, O) => (false, j, j :: O))

def Setting.clause (S : Setting) : Reason → Clause
  | .fails O => provided (O.all (· ∈ goods S.g)) ((goods S.g).map fun j => (true, j, O))
  | .lobby j k O => provided (off j (k :: O)) [(false, j, k :: O), (true, j, O)]
  | .starved j k O => [(false, j, j :: O), (true, j, j :: k :: O)]
  | .notBoth j O => provided (S.above 1 1 && off j O) [(false, j, O), (false, j, j :: O)]
  | .triangle j k O =>
    provided (S.above 2 1 && off j O) [(false, j, O), (false, j, j :: k :: O), (false, k, j :: k :: O)]
  | .learned place swaps => provided (swaps.all (· ∈ S.swaps)) <|
    (S.inequalities[place]?.elim anything S.rulesOut).map fun l => (l.1, l.2.map (rename swaps))
  | .order s sides =>
    provided (s ∈ S.swaps) (orderClause (swap s.1 s.2) (telling (swap s.1 s.2) [] S.word) sides)

structure Setting.Valid (S : Setting) (t u : Nat) : Prop where
  symmetric : Symmetric S.g S.domain S.swaps
  checked : ∀ q ∈ S.inequalities, q.Checked S.domain
  ratio : S.top * (t - 1) < S.bottom * u

variable {S : Setting} {t u : Nat} {P : Profile}

theorem Setting.Valid.above (valid : S.Valid t u) {a b} (h : S.above a b) : a * (t - 1) < b * u := by
  simp only [Setting.above, Bool.and_eq_true, Nat.blt_eq, Nat.ble_eq] at h
  refine Nat.lt_of_mul_lt_mul_left (a := S.bottom) ?_
  have := Nat.mul_le_mul_right (t - 1) h.2
  have := Nat.mul_lt_mul_of_pos_left valid.ratio h.1
  grind

theorem meets_rulesOut (valid : S.Valid t u) {q} (hq : q ∈ S.inequalities) (hP : P ⊆ S.domain) :
    Meets (faults t u P) (S.rulesOut q) := by
  have mono (terms : List (Nat × Atom)) (d e : Atom → Nat) (h : ∀ x ∈ terms, d x.2 ≤ e x.2) :
      total terms d ≤ total terms e := by
    induction terms with
    | nil => simp
    | cons x rest ih => exact Nat.add_le_add (Nat.mul_le_mul_left _ (h x (.head _))) (ih fun x m => h x (.tail _ m))
  have constant (terms c) : total terms (fun _ => c) = total terms (fun _ => 1) * c := by
    induction terms <;> simp [*, Nat.add_mul]
  refine meets_provided fun h => Classical.byContradiction fun none => ?_
  rw [Bool.and_eq_true, List.all_eq_true] at h
  have each (a) (mem : (false, a) ∈ _) : faults t u P a :=
    Classical.byContradiction fun no => none ⟨_, mem, iff_of_false no Bool.false_ne_true⟩
  have many := mono q.lobbies (fun _ => u) (fun a => demand P a.1 a.2) fun (w, j, O) mem => by
    have absent : j ∉ O := by simpa [off, testBit_mask] using h.2 _ mem
    exact (if_neg absent).mp (each (j, O) (List.mem_append_left _ (List.mem_map_of_mem mem)))
  have few := mono q.users (fun a => demand P a.1 a.2) (fun _ => t - 1) fun (w, j, O) mem =>
    have starved := (if_pos (.head _)).mp (each (j, j :: O) (List.mem_append_right _ (List.mem_map_of_mem mem)))
    Nat.le_trans (demand_mono P j (List.Subset.refl (j :: O))) (Nat.le_sub_one_of_lt starved)
  rw [constant] at many few
  have := q.holds (valid.checked q hq) P hP
  have := valid.above h.1
  omega

theorem swapped_within (valid : S.Valid t u) {s} (hs : s ∈ S.swaps) (hP : P ⊆ S.domain) :
    P.map (·.map (swap s.1 s.2)) ⊆ S.domain :=
  List.forall_mem_map.2 fun r hr => (valid.symmetric s hs).2.2 r (hP hr)

/-- A clause that is true of every profile of the domain stays so when its goods are renamed. -/
theorem meets_renamed (valid : S.Valid t u) {c} (always : ∀ P, P ⊆ S.domain → Meets (faults t u P) c)
    (swaps : List (Nat × Nat)) (allowed : swaps ⊆ S.swaps) (hP : P ⊆ S.domain) :
    ∃ l ∈ c, faults t u P (l.2.map (rename swaps)) ↔ l.1 := by
  induction swaps generalizing P with
  | nil => simpa [Meets, Atom.map, show rename [] = id from rfl] using always P hP
  | cons s rest ih =>
    have := ih (List.cons_subset.1 allowed).2 (swapped_within valid (allowed (.head _)) hP)
    simp only [faults, Atom.map, fault_swap, List.map_map] at this
    exact this

/-- If there is a counterexample, the one whose word comes first meets every clause. -/
theorem exists_model (valid : S.Valid t u) (hP : P ⊆ S.domain) (fails : AllFail S.g t u P) :
    ∃ P, ∀ reason, Meets (faults t u P) (S.clause reason) := by
  obtain ⟨P, ⟨hP, fails⟩, first⟩ :=
    exists_leader (faults t u) S.word (fun P => P ⊆ S.domain ∧ AllFail S.g t u P) ⟨P, hP, fails⟩
  refine ⟨P, fun reason => ?_⟩
  cases reason with
  | fails O =>
    refine meets_provided fun h => ?_
    obtain ⟨j, good, fault⟩ := fails O fun j hj => of_decide_eq_true (List.all_eq_true.1 h j hj)
    exact ⟨_, List.mem_map_of_mem good, iff_of_true fault rfl⟩
  | lobby j k O =>
    refine meets_provided fun h => ?_
    have := @demand_mono P j O (k :: O) (by simp)
    simp [off, testBit_mask] at h; simp [Meets, faults, Fault, h]; omega
  | starved j k O =>
    have := @demand_mono P j (j :: O) (j :: k :: O) fun _ => by simp only [List.mem_cons]; grind
    simp [Setting.clause, Meets, faults, Fault]; omega
  | notBoth j O =>
    refine meets_provided fun h => ?_
    have := demand_mono P j (List.Subset.refl (j :: O))
    simp [off, testBit_mask] at h; have := valid.above h.1; simp [Meets, faults, Fault, h]; omega
  | triangle j k O =>
    refine meets_provided fun h => ?_
    have := demand_triangle P j k O
    simp [off, testBit_mask] at h; have := valid.above h.1; simp [Meets, faults, Fault, h]; omega
  | learned place swaps =>
    refine meets_provided fun h => ?_
    have always (P) (hP : P ⊆ S.domain) : Meets (faults t u P) (S.inequalities[place]?.elim anything S.rulesOut) := by
      cases found : S.inequalities[place]? with
      | none => exact meets_anything
      | some q => exact meets_rulesOut valid (List.mem_of_getElem? found) hP
    obtain ⟨l, hl, yes⟩ := meets_renamed valid always swaps (fun s hs => of_decide_eq_true (List.all_eq_true.1 h s hs)) hP
    exact ⟨_, List.mem_map_of_mem hl, yes⟩
  | order s sides =>
    refine meets_provided fun h => meets_orderClause (leads_telling ?_ (by simp)) sides
    have hs := of_decide_eq_true h
    have ⟨ha, hb, _⟩ := valid.symmetric s hs
    have same : faults t u P ∘ Atom.map (swap s.1 s.2) = faults t u (P.map (·.map (swap s.1 s.2))) :=
      funext fun a => propext fault_swap.symm
    refine same ▸ first _ ⟨swapped_within valid hs hP, fun O within => ?_⟩
    obtain ⟨j, good, fault⟩ := fails (O.map (swap s.1 s.2)) (List.forall_mem_map.2 fun j hj => swap_mem ha hb (within hj))
    exact ⟨_, swap_mem ha hb good, fault_swap.2 (by rwa [swap_swap])⟩

/-- The atom (j, O) is the variable g * m + j - 1, where m has the bit k - 1 for each good k of O. -/
def literals (g : Nat) (c : Clause) : List Nat :=
  c.rec [] fun l _ rest =>
    let x := Nat.add (Nat.mul g (Nat.div (mask l.2.2) 2)) (Nat.sub l.2.1 1)
    bif (Nat.succ (Nat.mod x g)).beq l.2.1 && (Nat.mul 2 (Nat.div x g)).beq (mask l.2.2)
    then Nat.add (Nat.mul 2 x) (bif l.1 then 0 else 1) :: rest else [0, 1]

theorem satisfies_literals (g t u P) : ∃ v, ∀ c, Meets (faults t u P) c → Satisfies v (literals g c) := by
  let fault (j m : Nat) := if m.testBit j then P.countP (uses j m) < t else u ≤ P.countP (uses j m)
  refine ⟨fun x => fault (x % g + 1) (2 * (x / g)), fun c meets => ?_⟩
  induction c with
  | nil => simp [Meets] at meets
  | cons l rest ih =>
    show Satisfies _ (bif _ then _ :: literals g rest else _)
    generalize Nat.add (Nat.mul g _) _ = x
    rw [cond_eq_ite]
    split
    next right =>
      obtain ⟨_, _ | ⟨_, later⟩, yes⟩ := meets
      · have ⟨hj, hm⟩ : x % g + 1 = l.2.1 ∧ 2 * (x / g) = mask l.2.2 :=
          (Bool.and_eq_true_iff.1 right).imp Nat.eq_of_beq_eq_true Nat.eq_of_beq_eq_true
        have same : fault (x % g + 1) (2 * (x / g)) ↔ l.1 := by
          rw [hj, hm, ← yes]; simp [fault, faults, Fault, demand_eq, testBit_mask]
        refine ⟨_, .head _, ?_⟩
        cases sign : l.1 <;> rw [sign] at same
        · exact literal_false.2 (by simpa using same)
        · exact literal_true.2 (same.2 rfl)
      · exact (ih ⟨_, later, yes⟩).imp fun _ h => ⟨.tail _ h.1, h.2⟩
    · simp [Satisfies, Literal, Classical.em]

def Setting.clauses (S : Setting) (reasons : List (List Reason)) : List (List Nat) :=
  reasons.flatten.map fun reason => literals S.g (S.clause reason)

theorem refuted (valid : S.Valid t u) (hP : P ⊆ S.domain) {reasons}
    (unsatisfiable : ∀ v, (∀ clause ∈ S.clauses reasons, Satisfies v clause) → False) : ¬ AllFail S.g t u P := by
  intro fails
  obtain ⟨P, meets⟩ := exists_model valid hP fails
  obtain ⟨v, satisfies⟩ := satisfies_literals S.g t u P
  exact unsatisfiable v (List.forall_mem_map.2 fun reason _ => satisfies _ (meets reason))

end
