/-- If P and Q differ only in the report of agent i, then by their ranking in P, which is `P[i]!`, that agent
does not prefer the menu of Q. The agents are numbered from 0. -/
abbrev Strategyproof (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ Q, D Q → Q.length = P.length → ∀ i < P.length,
    (∀ k < P.length, k ≠ i → P[k]! = Q[k]!) → ¬ Prefers P[i]! (M Q) (M P)
