/-- The number of goods. -/
abbrev g : Nat := {g}

/-- The profiles of {agents} agents. -/
abbrev InCell (n : Nat) (P : Profile) : Prop := {sizes} ∧ ∀ r ∈ P, InDomain r

set_option linter.unusedVariables false in
/-- What the specs ask of the menu O at one profile P. -/
abbrev Allowed (t u : Nat) (P : Profile) (O : Menu) : Prop :=
  {allowed}

abbrev MeetsSpecs (n t u : Nat) (M : Mechanism) : Prop :=
  {meets}

def Claim : Prop :=
  {cells}
