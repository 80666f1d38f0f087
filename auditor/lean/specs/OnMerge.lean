/-- Whenever the agents of Q follow those of P, the three menus are `ok`. -/
abbrev OnMerge (ok : Menu → Menu → Menu → Prop) (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ Q, D Q → D (P ++ Q) → ok (M P) (M Q) (M (P ++ Q))
