/-- If P and Q differ only in the reports of a coalition C of at most `size` agents, then by their ranking in P,
which is `P[i]!`, some member i does not prefer the menu of Q. The agents are numbered from 0. -/
abbrev GroupStrategyproof (size : Nat) (D : Profile → Prop) (M : Mechanism) : Prop :=
  ∀ P, D P → ∀ Q, D Q → Q.length = P.length →
  ∀ C : List Nat, C ≠ [] ∧ C.length ≤ size ∧ (∀ i ∈ C, i < P.length) →
    (∀ k < P.length, k ∉ C → P[k]! = Q[k]!) → ∃ i ∈ C, ¬ Prefers P[i]! (M Q) (M P)
