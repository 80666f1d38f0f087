/-- No feasible menu is better for some agent and worse for none. -/
abbrev ParetoEfficient (g t : Nat) (P : Profile) (O : Menu) : Prop :=
  ∀ A, IsMenu g A → ¬ (Feasible t P A ∧ (∃ r ∈ P, Prefers r A O) ∧ ∀ r ∈ P, ¬ Prefers r O A)
