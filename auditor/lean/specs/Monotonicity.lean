/-- The ranking `new` is `old` with j added to the end, or with j swapped with the good just above it. -/
abbrev MovesUp (j : Nat) (old new : Ranking) : Prop :=
  new = old ++ [j] ∨ ∃ k ∈ List.range (old.length - 1), old[k + 1]! = j ∧ new = (old.set k j).set (k + 1) old[k]!

/-- An offered good that moves up stays offered. -/
abbrev Monotonicity (before after : Menu) (old new : Ranking) : Prop :=
  ∀ j ∈ before, MovesUp j old new → j ∈ after
