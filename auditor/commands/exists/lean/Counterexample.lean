/-- A demand, counted one group at a time. -/
noncomputable def groupDemand (groups : List (Nat × Ranking)) (j m : Nat) : Nat :=
  groups.rec 0 fun group _ others => bif uses j m group.2 then Nat.add group.1 others else others

theorem demand_agents (groups : List (Nat × Ranking)) (j : Nat) (O : Menu) :
    demand (agents groups) j O = groupDemand groups j (mask O) := by
  rw [demand_eq]
  induction groups with
  | nil => rfl
  | cons group rest ih =>
    show _ = bif uses j (mask O) group.2 then group.1 + groupDemand rest j (mask O) else groupDemand rest j (mask O)
    rw [← ih]
    cases h : uses j (mask O) group.2 <;> simp [agents, List.countP_replicate, h]

theorem all_agents {groups : List (Nat × Ranking)} (h : ∀ group ∈ groups, InDomain group.2) :
    ∀ r ∈ agents groups, InDomain r := by
  intro r hr
  obtain ⟨group, hg, hr⟩ := List.mem_flatMap.1 hr
  exact List.eq_of_mem_replicate hr ▸ h group hg

/-- `faults` has a hexadecimal digit for each menu: a good that is starved on it, or has a lobby against it. -/
noncomputable def isFault (g t u : Nat) (groups : List (Nat × Ranking)) (faults m : Nat) : Bool :=
  let j := faults >>> (2 * m) % 16
  bif m.testBit j then (groupDemand groups j m).blt t else Nat.ble 1 j && j.ble g && u.ble (groupDemand groups j m)

theorem none_stable {g t u : Nat} {groups : List (Nat × Ranking)} (faults : Nat)
    (right : (sublists (goods g)).all (fun O => isFault g t u groups faults (mask O)) = true)
    (O : Menu) (menu : IsMenu g O) : ¬ Stable g t u (agents groups) O := by
  intro ⟨feasible, uncontestable⟩
  have fault := List.all_eq_true.1 right O (mem_sublists.2 menu)
  simp only [isFault, testBit_mask, ← demand_agents] at fault
  generalize faults >>> (2 * mask O) % 16 = j at fault
  by_cases offered : j ∈ O <;> simp [offered] at fault
  · exact Nat.not_le.2 fault (feasible j offered)
  · exact Nat.not_le.2 (uncontestable j (List.mem_range'_1.2 (by omega)) offered) fault.2
