/-- The number of goods. -/
abbrev g : Nat := {g}

/-- The numbers of agents n, and the thresholds t and u, that the claim is about. -/
abbrev InScope (n t u : Int) : Prop := {scope}

/-- The profiles that the claim is about, for given t and u. -/
abbrev Covered (t u : Nat) (P : Profile) : Prop := InScope P.length t u ∧ ∀ r ∈ P, InDomain r

set_option linter.unusedVariables false in
/-- The mechanism. The first case that applies gives the menu. Its numbers are integers (`Int`). -/
def table (t u : Int) (P : Profile) : Menu :=
{table}

def Claim : Prop := ∀ t u : Nat,
  {claims}
