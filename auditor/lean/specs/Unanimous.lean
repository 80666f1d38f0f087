/-- If there are at least t agents and all rank one good first, it is offered. -/
abbrev Unanimous (g t : Nat) (P : Profile) (O : Menu) : Prop :=
  P.length ≥ t → ∀ j ∈ goods g, (∀ r ∈ P, r.head? = some j) → j ∈ O
