/-- The newcomer's favourite good stays offered. -/
abbrev PositiveInvolvement (before after : Menu) (new : Ranking) : Prop :=
  ∀ j ∈ before, new.head? = some j → j ∈ after
