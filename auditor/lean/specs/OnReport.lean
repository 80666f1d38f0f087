/-- Whenever agent i replaces their ranking `P[i]!` by another one, r, the two menus are `ok`. The agents are
numbered from 0. -/
abbrev OnReport (ok : Menu → Menu → Ranking → Ranking → Prop) (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ i < P.length, ∀ r, r ≠ P[i]! → D (P.set i r) → ok (M P) (M (P.set i r)) P[i]! r
