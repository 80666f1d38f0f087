/-- If Q has the rankings of P in another order (`P.Perm Q`), it gets the same menu. -/
abbrev Anonymous (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ Q, D Q → P.Perm Q → M P = M Q
