"""Specs about renaming. M is the mechanism and P a profile."""

from auditor import SymmetrySpec

anonymity = SymmetrySpec(
    "anonymity",
    "The menu does not depend on which agent made which report.",
    "M(σP) = M(P), for every permutation σ of the agents",
    renames="agents",
)

neutrality = SymmetrySpec(
    "neutrality",
    "Renaming the goods renames the menu in the same way.",
    "M(πP) = πM(P), for every permutation π of the goods",
    renames="goods",
)
