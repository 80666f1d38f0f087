/-- Every way to strike out members of a list, so that `sublists (goods g)` lists the menus. -/
def sublists : List Nat → List (List Nat)
  | [] => [[]]
  | j :: rest => sublists rest ++ (sublists rest).map (j :: ·)

theorem mem_sublists {O all : List Nat} : O ∈ sublists all ↔ O.Sublist all := by
  induction all generalizing O with
  | nil => simp [sublists]
  | cons j rest ih => simp [sublists, List.sublist_cons_iff, ih, eq_comm, and_comm]
