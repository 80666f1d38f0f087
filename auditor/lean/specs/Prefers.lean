/-- An agent with the ranking r is strictly better off with the menu A than with B: of all the goods on the two
menus together (`A ++ B`), their favourite is on A alone. -/
abbrev Prefers (r : Ranking) (A B : Menu) : Prop := ∃ j ∈ A, j ∉ B ∧ favourite r (A ++ B) = some j
