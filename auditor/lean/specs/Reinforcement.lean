/-- If two menus share a good, the merged profile gets exactly the shared goods. -/
abbrev Reinforcement (first second both : Menu) : Prop :=
  (∃ j ∈ first, j ∈ second) → both = first.filter (· ∈ second)
