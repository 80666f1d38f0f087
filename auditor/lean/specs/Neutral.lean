/-- A renaming π lists the new names of the goods 1, ..., g. This renames each good of a ranking or a menu. -/
def renamed (π : List Nat) (some_goods : List Nat) : List Nat := some_goods.map (fun j => π[j - 1]!)

/-- Renaming the goods in every ranking renames those of the menu. `Perm` is equality up to order. -/
abbrev Neutral (g : Nat) (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ π : List Nat, π.Perm (goods g) → D (P.map (renamed π)) →
    (M (P.map (renamed π))).Perm (renamed π (M P))
