/-! Lean's kernel is quick with numbers and slow with lists, so the proof writes a menu as a bit mask. The kernel
is also quicker with `List.rec` than with a definition by cases. -/

noncomputable def mask (O : Menu) : Nat := O.rec 0 fun j _ m => Nat.lor (Nat.shiftLeft 1 j) m

theorem testBit_mask (O : Menu) (j : Nat) : (mask O).testBit j = decide (j ∈ O) := by
  induction O with
  | nil => simp [mask]
  | cons k O ih =>
    show (1 <<< k ||| mask O).testBit j = _
    simp [Nat.one_shiftLeft, Nat.testBit_two_pow, ih, eq_comm]

/-- Whether an agent counts in the demand for j, when the menu has the mask m. -/
noncomputable def uses (j m : Nat) (r : Ranking) : Bool :=
  r.rec false fun k _ later =>
    (Nat.beq k j).rec ((Nat.beq (Nat.land 1 (Nat.shiftRight m k)) 0).rec false later) true

@[simp] theorem uses_nil {j m : Nat} : uses j m [] = false := rfl

theorem uses_cons {j m k r} : uses j m (k :: r) = (k = j || !m.testBit k && uses j m r) := by
  have beq (a b : Nat) : Nat.beq a b = (a == b) := by rw [Bool.eq_iff_iff]; simp
  show (Bool.rec (Bool.rec false (uses j m r) (Nat.beq (1 &&& m >>> k) 0)) true (Nat.beq k j) : Bool) = _
  rw [beq, beq, Nat.testBit, bne]
  show _ = (k == j || _)
  cases k == j <;> cases 1 &&& m >>> k == 0 <;> rfl

theorem demand_eq (P : Profile) (j : Nat) (O : Menu) : demand P j O = P.countP (uses j (mask O)) := by
  refine congrArg (P.countP ·) (funext fun r => ?_)
  induction r with
  | nil => simp [favourite]
  | cons k r ih =>
    rw [uses_cons, testBit_mask, ← ih]
    by_cases k = j <;> by_cases k ∈ O <;> simp [favourite, *]
