/-! ### The table reads a profile only through a few sums -/

abbrev Valid (P : Profile) : Prop := ∀ r ∈ P, InDomain r

theorem counted {P : Profile} (h : Valid P) (p : Ranking → Bool) (some : List Ranking)
    (e : domain.filter p = some := by decide +kernel) : (P.countP p : Int) = total P some :=
  e ▸ countP_total (by decide +kernel) p fun r hr => in_domain (h r hr)

theorem nat_counted {P : Profile} (h : Valid P) (p : Ranking → Bool) (some : List Ranking)
    (e : domain.filter p = some := by decide +kernel) : P.countP p = (some.map (P.count ·)).sum := by
  refine Int.ofNat_inj.1 ((counted h p some e).trans ?_)
  clear e
  induction some with
  | nil => rfl
  | cons r rest ih => simp [total, ih]

theorem all_counted {P : Profile} (h : Valid P) (tests : List (Ranking → Bool)) (sums : List (List Ranking))
    (e : tests.map domain.filter = sums := by decide +kernel) :
    tests.map (fun p => (P.countP p : Int)) = sums.map (total P) := by
  rw [← e, List.map_map]
  exact List.map_congr_left fun p _ => counted h p _ rfl

theorem reads_perm {P Q : Profile} (h : P.Perm Q) : reads P = reads Q :=
  List.map_congr_left fun p _ => by rw [h.countP_eq]

theorem reads_append (P Q : Profile) : reads (P ++ Q) = List.zipWith (· + ·) (reads P) (reads Q) := by
  simp [reads, List.zipWith_map_left, List.zipWith_map_right, List.zipWith_self]

theorem reads_map (f : Ranking → Ranking) (P : Profile) :
    reads (P.map f) = (tests.map (· ∘ f)).map (fun p => (P.countP p : Int)) := by
  simp [reads, List.countP_map]

theorem reads_size (P : Profile) : (reads P).headD 0 = P.length := by
  show ((P.countP fun _ => true : Nat) : Int) = _
  simp

theorem anonymous (t u : Nat) : Anonymous (Covered t u) (table t u) :=
  fun _ _ _ _ h => by rw [table_eq, table_eq, reads_perm h]
