/-- Whenever one more agent comes last, with the ranking r, the two menus are `ok`. -/
abbrev OnJoin (ok : Menu → Menu → Ranking → Prop) (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ r, D (P ++ [r]) → ok (M P) (M (P ++ [r])) r
