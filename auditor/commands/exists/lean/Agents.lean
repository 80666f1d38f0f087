/-- A profile, written in groups: `(3, [2, 1])` stands for three agents with the ranking `[2, 1]`. -/
def agents (groups : List (Nat × Ranking)) : Profile := groups.flatMap (fun (n, r) => List.replicate n r)
