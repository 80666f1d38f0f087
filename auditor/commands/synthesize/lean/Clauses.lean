/-! ### From the specs to clauses -/

set_option synthInstance.maxSize 2000

instance (all : List Nat) (p : List Nat → Prop) [DecidablePred p] : Decidable (∀ O, O.Sublist all → p O) :=
  decidable_of_iff (∀ O ∈ sublists all, p O) (by simp only [mem_sublists])

/-- The profile with so many agents for each of these rankings. -/
def agents (runs : List (Nat × Ranking)) : Profile := runs.flatMap fun run => List.replicate run.1 run.2

/-- A way from one profile to another: agents lie, the goods change their names, or an agent changes
their report, joins or leaves. -/
inductive Move
  | lie (reports : List (Nat × Ranking))
  | rename (π : List Nat)
  | report (i : Nat) (r : Ranking)
  | join (r : Ranking)
  | leave (i : Nat)

def Move.apply (P : Profile) : Move → Profile
  | .lie reports => reports.foldr (fun report Q => Q.set report.1 report.2) P
  | .rename π => P.map (renamed π)
  | .report i r => P.set i r
  | .join r => P ++ [r]
  | .leave i => P.eraseIdx i

/-- The specs that a proof may use. A coalition of 0 means that incentives do not count. Each of the
last three says whether all the relations about one kind of change allow some menus. -/
structure Rules where
  (g coalition : Nat) (anonymous neutral participation : Bool)
  (report : Menu → Menu → Ranking → Ranking → Bool)
  (join : Menu → Menu → Ranking → Bool)
  (merge : Menu → Menu → Menu → Bool)

structure Obeys (R : Rules) (D : Profile → Prop) (M : Mechanism) : Prop where
  incentives : R.coalition = 0 ∨ GroupStrategyproof R.coalition D M
  anonymity : R.anonymous = false ∨ Anonymous D M
  neutrality : R.neutral = false ∨ Neutral R.g D M
  attendance : R.participation = false ∨ Participation D M
  reports : OnReport (R.report · · · · = true) D M
  joins : OnJoin (R.join · · · = true) D M
  merges : OnMerge (R.merge · · · = true) D M

theorem alone {D : Profile → Prop} {M : Mechanism} (h : Strategyproof D M) : GroupStrategyproof 1 D M
  | P, hP, Q, hQ, same, [i], hC, others =>
    ⟨i, .head _, h P hP Q hQ same i (hC.2.2 i (.head _)) fun k hk ne => others k hk (mt List.mem_singleton.1 ne)⟩
  | _, _, _, _, _, [], hC, _ => absurd rfl hC.1
  | _, _, _, _, _, _ :: _ :: _, hC, _ => nomatch Nat.le_of_succ_le_succ hC.2.1

/-- Whether the specs forbid the menu A at P together with B at the profile that the move leads to. -/
def clash (R : Rules) (P : Profile) (A B : Menu) : Move → Bool
  | .lie reports =>
    let C := reports.map (·.1)
    (C ≠ [] ∧ C.length ≤ R.coalition ∧ ∀ i ∈ C, i < P.length) ∧
      ((∀ i ∈ C, Prefers P[i]! B A) ∨ ∀ i ∈ C, Prefers ((Move.lie reports).apply P)[i]! A B)
  | .rename π => R.neutral ∧ π.Perm (goods R.g) ∧ ¬ B.Perm (renamed π A)
  | .report i r => i < P.length ∧ r ≠ P[i]! ∧ ¬ R.report A B P[i]! r
  | .join r => ¬ R.join A B r
  | .leave i => R.participation ∧ i < P.length ∧ Prefers P[i]! B A

theorem lie_keeps (P : Profile) (reports : List (Nat × Ranking)) :
    ((Move.lie reports).apply P).length = P.length ∧
      ∀ k, k ∉ reports.map (·.1) → P[k]! = ((Move.lie reports).apply P)[k]! := by
  induction reports with
  | nil => exact ⟨rfl, fun _ _ => rfl⟩
  | cons report rest ih =>
    refine ⟨List.length_set.trans ih.1, fun k hk => ?_⟩
    rw [ih.2 k fun h => hk (.tail _ h), List.getElem!_eq_getElem?_getD, List.getElem!_eq_getElem?_getD]
    exact congrArg (Option.getD · []) (List.getElem?_set_ne fun (h : report.1 = k) => hk (h ▸ .head _)).symm

theorem no_clash {R : Rules} {D : Profile → Prop} {M : Mechanism} (obeys : Obeys R D M) {P : Profile}
    (hP : D P) (move : Move) (hQ : D (move.apply P)) : ¬ clash R P (M P) (M (move.apply P)) move := by
  intro h
  cases move with
  | report i r =>
    have ⟨hi, differs, bad⟩ := of_decide_eq_true h
    exact bad (obeys.reports P hP i hi r differs hQ)
  | join r => exact of_decide_eq_true h (obeys.joins P hP r hQ)
  | leave i =>
    have ⟨on, hi, gain⟩ := of_decide_eq_true h
    exact obeys.attendance.resolve_left (ne_false_of_eq_true on) P hP i hi hQ gain
  | rename π =>
    have ⟨on, hπ, differ⟩ := of_decide_eq_true h
    exact differ (obeys.neutrality.resolve_left (ne_false_of_eq_true on) P hP π hπ hQ)
  | lie reports =>
    have ⟨hC, gain⟩ := of_decide_eq_true h
    have ⟨length, others⟩ := lie_keeps P reports
    have honest := obeys.incentives.resolve_left
      (Nat.ne_of_gt (Nat.lt_of_lt_of_le (List.length_pos_iff.2 hC.1) hC.2.1))
    cases gain with
    | inl gain =>
      have ⟨i, hi, loses⟩ := honest P hP _ hQ length _ hC fun k _ => others k
      exact loses (gain i hi)
    | inr gain =>
      have ⟨i, hi, loses⟩ := honest _ hQ P hP length.symm _ (length ▸ hC) fun k _ hk => (others k hk).symm
      exact loses (gain i hi)

/-- Some profiles, each with at most `size` allowed menus. The variable `size * p + k` says that the profile
with the number p gets its menu with the number k. -/
structure Choices where
  (size : Nat) (rows : List (Profile × List Menu))

noncomputable section

/-- The rows from p on. Written so, each look-up can start from what the kernel remembers of an earlier one. -/
def Choices.after (T : Choices) (p : Nat) : List (Profile × List Menu) := p.rec T.rows fun _ rows => rows.tail
def Choices.row (T : Choices) (p : Nat) : Profile × List Menu := (T.after p).headD ([], [])

theorem Choices.row_mem {T : Choices} {p} (h : p < T.rows.length) : T.row p ∈ T.rows := by
  have drop (q : Nat) : T.after q = T.rows.drop q := q.rec rfl fun _ ih => (congrArg List.tail ih).trans List.tail_drop
  rw [row, drop, List.drop_eq_getElem_cons h]
  exact List.getElem_mem h

def Choices.profile (T : Choices) (p : Nat) : Profile := (T.row p).1
def Choices.menus (T : Choices) (p : Nat) : List Menu := (T.row p).2
def Choices.Made (T : Choices) (M : Mechanism) (x : Nat) : Prop :=
  M (T.profile (x / T.size)) = (T.menus (x / T.size))[x % T.size]!

theorem Choices.made {T : Choices} {M p k} (h : k < T.size) :
    T.Made M (T.size * p + k) ↔ M (T.profile p) = (T.menus p)[k]! := by
  rw [Made, Nat.mul_add_div (by omega), Nat.mul_add_mod, Nat.div_eq_of_lt h, Nat.mod_eq_of_lt h, Nat.add_zero]

/-- A profile gets one of its menus. Or a move leads from p to q, and these pairs of their menus clash.
Or p and q merge into r, and these triples of their menus clash. -/
inductive Fact
  | menu (p : Nat)
  | link (p q : Nat) (move : Move) (pairs : List (Nat × Nat))
  | merge (p q r : Nat) (triples : List (Nat × Nat × Nat))

def Fact.clauses (T : Choices) : Fact → List (List Nat)
  | .menu p => [(List.range (T.menus p).length).map fun k => 2 * (T.size * p + k)]
  | .link p q _ pairs => pairs.map fun (a, b) => [2 * (T.size * p + a) + 1, 2 * (T.size * q + b) + 1]
  | .merge p q r triples => triples.map fun (a, b, c) =>
    [2 * (T.size * p + a) + 1, 2 * (T.size * q + b) + 1, 2 * (T.size * r + c) + 1]

/-- The specs make a mechanism give the profile P the menu of Q. -/
abbrev Arrives (R : Rules) (P Q : Profile) : Prop := if R.anonymous then P.Perm Q else P = Q

theorem Arrives.same {R n M P Q} (obeys : Obeys R (InCell n) M) (arrives : Arrives R P Q) (target : InCell n Q) :
    InCell n P ∧ M P = M Q := by
  unfold Arrives at arrives
  split at arrives
  next on =>
    have inside : InCell n P :=
      ⟨by rw [arrives.length_eq]; exact target.1, fun r hr => target.2 r (arrives.subset hr)⟩
    exact ⟨inside, obeys.anonymity.resolve_left (ne_false_of_eq_true on) _ inside _ target arrives⟩
  next => rw [arrives]; exact ⟨target, rfl⟩

def Fact.valid (R : Rules) (T : Choices) : Fact → Bool
  | .menu p => p < T.rows.length ∧ (T.menus p).length ≤ T.size
  | .link p q move pairs =>
    p < T.rows.length ∧ q < T.rows.length ∧ Arrives R (move.apply (T.profile p)) (T.profile q) ∧
      ∀ pair ∈ pairs, pair.1 < T.size ∧ pair.2 < T.size ∧
        clash R (T.profile p) (T.menus p)[pair.1]! (T.menus q)[pair.2]! move
  | .merge p q r triples =>
    p < T.rows.length ∧ q < T.rows.length ∧ r < T.rows.length ∧
      Arrives R (T.profile p ++ T.profile q) (T.profile r) ∧
      ∀ x ∈ triples, x.1 < T.size ∧ x.2.1 < T.size ∧ x.2.2 < T.size ∧
        ¬ R.merge (T.menus p)[x.1]! (T.menus q)[x.2.1]! (T.menus r)[x.2.2]!

/-- A row has a profile of the cell, and leaves out no menu that is allowed there. -/
abbrev FullRow (n t u : Nat) (row : Profile × List Menu) : Prop :=
  InCell n row.1 ∧ ∀ O ∈ sublists (goods g), O ∈ row.2 ∨ ¬ Allowed t u row.1 O

abbrev Meets (R : Rules) (n t u : Nat) (M : Mechanism) : Prop :=
  (∀ P, InCell n P → IsMenu g (M P) ∧ Allowed t u P (M P)) ∧ Obeys R (InCell n) M

/-- A mechanism that meets the specs gives a model of the clauses. -/
theorem has_model {n t u R T M} {facts : List Fact} (meets : Meets R n t u M)
    (full : ∀ row ∈ T.rows, FullRow n t u row) (valid : ∀ fact ∈ facts, fact.valid R T) :
    ∀ clause ∈ facts.flatMap (Fact.clauses T), Satisfies (T.Made M) clause := by
  have ⟨allowed, obeys⟩ := meets
  have row {p} (hp : p < T.rows.length) : InCell n (T.profile p) ∧ M (T.profile p) ∈ T.menus p :=
    have ⟨inside, all⟩ := full _ (T.row_mem hp)
    have ⟨menu, ok⟩ := allowed _ inside
    ⟨inside, (all _ (mem_sublists.2 menu)).resolve_right (absurd ok)⟩
  intro clause mem
  have ⟨fact, listed, mem⟩ := List.mem_flatMap.1 mem
  have valid := valid fact listed
  cases fact with
  | menu p =>
    have ⟨hp, few⟩ := of_decide_eq_true valid
    have ⟨k, hk, gets⟩ := List.getElem_of_mem (row hp).2
    cases List.mem_singleton.1 mem
    exact ⟨_, List.mem_map_of_mem (List.mem_range.2 hk),
      literal_true.2 ((T.made (by omega)).2 ((getElem!_pos _ k hk).trans gets).symm)⟩
  | link p q move pairs =>
    have ⟨hp, hq, arrives, clashes⟩ := of_decide_eq_true valid
    have ⟨inside, same⟩ := Arrives.same obeys arrives (row hq).1
    obtain ⟨⟨a, b⟩, pair, rfl⟩ := List.mem_map.1 mem
    have ⟨ha, hb, clashes⟩ := clashes _ pair
    by_cases first : T.Made M (T.size * p + a)
    · refine ⟨_, .tail _ (.head _), literal_false.2 fun second => no_clash obeys (row hp).1 move inside ?_⟩
      rwa [same, (T.made ha).1 first, (T.made hb).1 second]
    · exact ⟨_, .head _, literal_false.2 first⟩
  | merge p q r triples =>
    have ⟨hp, hq, hr, arrives, clashes⟩ := of_decide_eq_true valid
    have ⟨inside, same⟩ := Arrives.same obeys arrives (row hr).1
    obtain ⟨⟨a, b, c⟩, triple, rfl⟩ := List.mem_map.1 mem
    have ⟨ha, hb, hc, clashes⟩ := clashes _ triple
    by_cases first : T.Made M (T.size * p + a)
    · by_cases second : T.Made M (T.size * q + b)
      · refine ⟨_, .tail _ (.tail _ (.head _)), literal_false.2 fun third => clashes ?_⟩
        have allowed := obeys.merges _ (row hp).1 _ (row hq).1 inside
        rwa [same, (T.made ha).1 first, (T.made hb).1 second, (T.made hc).1 third] at allowed
      · exact ⟨_, .tail _ (.head _), literal_false.2 second⟩
    · exact ⟨_, .head _, literal_false.2 first⟩

theorem in_parts {α : Type} {p : α → Prop} {all : List α} (k : Nat) (first : ∀ x ∈ all.take k, p x)
    (rest : ∀ x ∈ all.drop k, p x) : ∀ x ∈ all, p x :=
  List.take_append_drop k all ▸ List.forall_mem_append.2 ⟨first, rest⟩

end
