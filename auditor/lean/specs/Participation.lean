/-- No agent i prefers the menu that the others get without them. The agents are numbered from 0. -/
abbrev Participation (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ i < P.length, D (P.eraseIdx i) → ¬ Prefers P[i]! (M (P.eraseIdx i)) (M P)
