/-! ## Definitions

They follow Fish, Gonczarowski and Hart, "Stable Menus of Public Goods". An `abbrev` is a definition, `Nat` is
the type of the numbers 0, 1, 2, ..., a `Prop` is a statement, and `f x y` is f(x, y). -/

/-- The goods are 1, ..., g. -/
abbrev goods (g : Nat) : List Nat := List.range' 1 g

/-- A ranking lists goods, the best first. A profile has one ranking for each agent, so n is its length. -/
abbrev Ranking := List Nat
abbrev Profile := List Ranking

/-- A ranking of some of the goods, or of none, in which no good comes twice. -/
abbrev Truncated (g : Nat) (r : Ranking) : Prop := r.Nodup ∧ ∀ j ∈ r, j ∈ goods g

/-- A ranking of all the goods. -/
abbrev Complete (g : Nat) (r : Ranking) : Prop := Truncated g r ∧ r.length = g

/-- A ranking of at most k goods. -/
abbrev Top (k g : Nat) (r : Ranking) : Prop := Truncated g r ∧ r.length ≤ k

/-- A menu is a set of goods, written in increasing order: what is left of 1, ..., g after striking out any. -/
abbrev Menu := List Nat
abbrev IsMenu (g : Nat) (O : Menu) : Prop := O.Sublist (goods g)

/-- An agent uses the first good of their ranking that is on the menu: `some j`, or else `none`. -/
def favourite (r : Ranking) (O : Menu) : Option Nat := r.find? (fun j => j ∈ O)

/-- A ranking of all the goods that never puts a good below both a lower and a higher one. -/
abbrev SinglePeaked (g : Nat) (r : Ranking) : Prop :=
  Complete g r ∧ ∀ a ∈ r, ∀ b ∈ r, ∀ c ∈ r, a < b ∧ b < c →
    favourite r [a, b] = some b ∨ favourite r [b, c] = some b

/-- How many agents use j when it is offered along with O: its users if j is in O, and its lobby if not. -/
def demand (P : Profile) (j : Nat) (O : Menu) : Nat := P.countP (fun r => favourite r (j :: O) = some j)

/-- Every offered good has at least t users. -/
abbrev Feasible (t : Nat) (P : Profile) (O : Menu) : Prop := ∀ j ∈ O, demand P j O ≥ t

/-- No other good has a lobby of u. -/
abbrev Uncontestable (g u : Nat) (P : Profile) (O : Menu) : Prop := ∀ j ∈ goods g, j ∉ O → demand P j O < u

abbrev Stable (g t u : Nat) (P : Profile) (O : Menu) : Prop := Feasible t P O ∧ Uncontestable g u P O
