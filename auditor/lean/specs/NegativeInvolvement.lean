/-- If the newcomer prefers every other good to j, then j is offered afterwards only if it was before. -/
abbrev NegativeInvolvement (g : Nat) (before after : Menu) (new : Ranking) : Prop :=
  ∀ j ∈ after, (∀ k ∈ goods g, k ≠ j → favourite new [j, k] = some k) → j ∈ before
