/-! ### A checker of refutations

A clause is a list of literals: 2x says that the variable x is true, and 2x + 1 that it is false. The checker
keeps a clause as a number with one bit for each literal. It is written with recursors and `Nat.` functions,
because the kernel runs those several times faster than pattern matching and notation. -/

def Literal (v : Nat → Prop) (l : Nat) : Prop := v (l / 2) ↔ l % 2 = 0

def Satisfies (v : Nat → Prop) (clause : List Nat) : Prop := ∃ l ∈ clause, Literal v l

theorem literal_true {v : Nat → Prop} {x : Nat} : Literal v (2 * x) ↔ v x := by simp [Literal]

theorem literal_false {v : Nat → Prop} {x : Nat} : Literal v (2 * x + 1) ↔ ¬ v x := by
  simp [Literal, show (2 * x + 1) / 2 = x by omega]

namespace Refutation
noncomputable section

/-- `f n`, with n computed first. The kernel remembers what it has computed, but only by how it is written. -/
def strict {α : Type} (n : Nat) (f : Nat → α) : α := Nat.rec (f 0) (fun m _ => f m) (Nat.add n 1)

theorem strict_eq {α : Type} (n : Nat) (f : Nat → α) : strict n f = f n := rfl

def Holds (v : Nat → Prop) (bits : Nat) : Prop := ∃ l, bits.testBit l ∧ Literal v l

def bitsOf (clause : List Nat) : Nat := clause.rec 0 fun l _ rest => Nat.lor (Nat.pow 2 l) rest

def without (bits bit : Nat) : Nat := Nat.xor (Nat.lor bits bit) bit

theorem testBit_without (bits l k : Nat) : (without bits (2 ^ l)).testBit k ↔ bits.testBit k ∧ l ≠ k := by
  show ((bits ||| 2 ^ l) ^^^ 2 ^ l).testBit k ↔ _
  by_cases h : l = k <;> simp [h]

theorem holds_or {v a b} : Holds v (Nat.lor a b) ↔ Holds v a ∨ Holds v b := by
  simp [Holds, or_and_right, exists_or]

theorem holds_bitsOf {v clause} (h : Satisfies v clause) : Holds v (bitsOf clause) := by
  have ⟨l, mem, yes⟩ := h
  clear h
  induction mem with
  | head => exact holds_or.2 (.inl ⟨l, Nat.testBit_two_pow_self, yes⟩)
  | tail _ _ ih => exact holds_or.2 (.inr ih)

/-- The given clauses, and then the derived ones, are `clause 0`, `clause 1`, ... They have `width` bits. -/
structure Table where
  (width : Nat) (clause : Nat → Nat)

/-- A hint is `width * i + l`. It says to resolve with the clause i, which has the literal l. -/
def gained (T : Table) (hint : Nat) : Nat :=
  without (strict (Nat.div hint T.width) T.clause) (Nat.pow 2 (Nat.mod hint T.width))

def lost (T : Table) (hint : Nat) : Nat := Nat.pow 2 (Nat.xor (Nat.mod hint T.width) 1)

theorem resolution {v T hint bits} (h₁ : Holds v (T.clause (hint / T.width))) (h₂ : Holds v bits) :
    Holds v (Nat.lor (gained T hint) (without bits (lost T hint))) := by
  have ⟨k, hk, yes⟩ := h₁
  have ⟨m, hm, also⟩ := h₂
  by_cases pivot : hint % T.width = k
  · refine holds_or.2 (.inr ⟨m, (testBit_without ..).2 ⟨hm, fun (e : hint % T.width ^^^ 1 = m) => ?_⟩, also⟩)
    rw [← e, pivot, Literal, Nat.xor_div_two] at also
    have := @Nat.xor_mod_two_eq_one k 1
    simp only [Nat.reduceDiv, Nat.xor_zero] at also
    have := yes.symm.trans also
    omega
  · exact holds_or.2 (.inl ⟨k, (testBit_without ..).2 ⟨hk, pivot⟩, yes⟩)

def Known (v : Nat → Prop) (T : Table) (count : Nat) : Prop := ∀ i < count, Holds v (T.clause i)

/-- Resolve the clause `first` with the lowest `length` digits of `hints`, the lowest first. -/
def resolvent (T : Table) (first hints base length : Nat) : Nat :=
  length.rec first fun k bits =>
    Nat.rec 0 (fun hint _ => Nat.lor (gained T hint) (without bits (lost T hint)))
      (Nat.add (Nat.mod (Nat.div hints (Nat.pow base k)) base) 1)

theorem resolvent_holds {v T count first} (known : Known v T count) (h : Holds v first)
    (positive : 0 < T.width * count) (hints length : Nat) :
    Holds v (resolvent T first hints (T.width * count) length) := by
  induction length with
  | zero => exact h
  | succ k ih => exact resolution (known _ (Nat.div_lt_of_lt_mul (Nat.mod_lt _ positive))) ih

/-- Whether the clauses from `start` up to `stop` each contain what `source` makes of the next item. -/
def follow {α : Type} (T : Table) (source : Nat → α → Nat) (stop : Nat) (items : List α) : Nat → Bool :=
  items.rec (Nat.beq stop) fun item _ rest start => strict start fun i =>
    Bool.rec false (rest (Nat.succ i)) (Nat.beq (Nat.lor (source i item) (T.clause i)) (T.clause i))

theorem follow_sound {α v T stop} {source : Nat → α → Nat} {items : List α} {start}
    (sound : ∀ item ∈ items, ∀ i ≥ start, Known v T i → Holds v (source i item))
    (known : Known v T start) (h : follow T source stop items start) : Known v T stop := by
  induction items generalizing start with
  | nil => exact Nat.eq_of_beq_eq_true h ▸ known
  | cons item rest ih =>
    dsimp only [follow, strict_eq] at h
    cases within : Nat.beq (Nat.lor (source start item) (T.clause start)) (T.clause start) <;> rw [within] at h
    · cases h
    · refine ih (fun item mem i hi => sound item (.tail _ mem) i (Nat.le_of_succ_le hi)) (fun i hi => ?_) h
      cases Nat.lt_succ_iff_lt_or_eq.1 hi with
      | inl less => exact known i less
      | inr last =>
        rw [last, ← Nat.eq_of_beq_eq_true within]
        exact holds_or.2 (.inl (sound item (.head _) _ (Nat.le_refl _) known))

theorem given {v T} (clauses stop) (all : ∀ clause ∈ clauses, Satisfies v clause)
    (h : follow T (fun _ => bitsOf) stop clauses 0) : Known v T stop :=
  follow_sound (fun clause mem _ _ _ => holds_bitsOf (all clause mem)) (fun _ h => absurd h (Nat.not_lt_zero _)) h

/-- What a chain derives from the first i clauses. Its base is so small that no digit can name a later one.
The lowest digit has the clause to start from, and the number of hints in place of a literal. -/
def derive (T : Table) (i chain : Nat) : Nat :=
  strict (Nat.mul T.width i) fun base => strict (Nat.div chain base) fun hints =>
    resolvent T (strict (Nat.div (Nat.mod chain base) T.width) T.clause) hints base (Nat.mod chain T.width)

theorem derived {v T start} (known : Known v T start) (stop chains)
    (h : 0 < T.width * start ∧ follow T (derive T) stop chains start) : Known v T stop :=
  follow_sound (fun _ _ _ later known =>
    have positive := Nat.lt_of_lt_of_le h.1 (Nat.mul_le_mul_left _ later)
    resolvent_holds known (known _ (Nat.div_lt_of_lt_mul (Nat.mod_lt _ positive))) positive ..) known h.2

theorem empty {v T last} (known : Known v T (last + 1)) (h : T.clause last = 0) : False :=
  have ⟨_, bit, _⟩ := h ▸ known last (Nat.lt_succ_self _)
  by simp at bit

/-- Clauses are stored `size` to a number, and these numbers `32` to a list. -/
def unpack (width size : Nat) (blocks : List (List Nat)) (i : Nat) : Nat :=
  Nat.mod
    (Nat.shiftRight (strict (Nat.div i size) fun k => (blocks.getD (k / 32) []).getD (k % 32) 0)
      (Nat.mul width (Nat.mod i size)))
    (Nat.shiftLeft 1 width)

end
end Refutation
