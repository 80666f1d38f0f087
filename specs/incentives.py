"""Specs about what agents can gain by deviating. M is the mechanism and P a profile."""

from auditor import IncentiveSpec

strategyproofness = IncentiveSpec(
    "strategyproofness",
    "No agent gets a better good by misreporting.",
    "M(P) ≽_i M(P with i reporting r), for every agent i and ranking r",
)

group_strategyproofness = IncentiveSpec(
    "group-strategyproofness",
    "No coalition, up to a given size, gets a better good for each member by misreporting.",
    "M(P) ≽_i M(P with C reporting r) for some i in C, for every coalition C and reports r",
    coalition=2,
)

participation = IncentiveSpec(
    "participation",
    "No agent gets a better good by staying away.",
    "M(P) ≽_i M(P without i), for every agent i, where n ≥ 2",
    deviation="abstain",
)
