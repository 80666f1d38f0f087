"""The one shrinker of witnesses, on made-up conditions whose simplest witness is known."""

import pytest

from auditor import Deviation, Profile, Witness
from auditor.engines.shrinking import shrink
from auditor.model.preferences import ranking_set
from auditor.model.rows import rows_of, with_rows

A, B, C = (1, 2, 3), (2, 3, 1), (3, 1, 2)
MIXED = Profile([(A, 10**9), (B, 7), (A, 5), (C, 40)])
BASE = {"g": 3, "t": 1, "u": 1, "profile": MIXED}


def shrunk(witness, serves, preferences="complete"):
    return shrink(witness, ranking_set(3, preferences), lambda each: each if serves(each) else None)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"relabelling": (2, 1, 3)},
        {"deviations": (Deviation(3, None),)},
        {"deviations": (Deviation(3, A), Deviation(4, A), Deviation(MIXED.n, B))},
        {"permuted_profile": Profile(reversed(MIXED.runs))},
    ],
)
def test_rows_lose_nothing(change):
    witness = Witness(**BASE, **change)
    assert with_rows(witness, rows_of(witness)) == witness


def test_agents_go_until_none_can():
    def serves(each):
        counts = each.profile.counts()
        return counts.get(A, 0) >= 37 and counts.get(C, 0) >= 2

    assert shrunk(Witness(**BASE), serves).profile == Profile([(A, 37), (C, 2)])


def test_with_a_fixed_size_the_variety_shrinks():
    small = shrunk(Witness(**BASE), lambda each: each.n == MIXED.n and B in each.profile.counts())
    assert small.profile == Profile([(B, MIXED.n)])


def test_a_liar_keeps_a_place_that_matters():
    witness = Witness(**BASE, deviations=(Deviation(3, C),))
    small = shrunk(witness, lambda each: each.agent == 3 and each.n > 3 and each.misreport == C)
    assert (small.profile, small.deviations) == (Profile([(A, 4)]), (Deviation(3, C),))


def test_a_lie_becomes_one_swap_within_the_domain():
    witness = Witness(**BASE, deviations=(Deviation(1, (3, 2, 1)),))
    assert shrunk(witness, lambda each: each.misreport[0] != 2).misreport == (1, 3, 2)
    assert shrunk(witness, lambda each: each.misreport[0] != 2, "single-peaked").misreport == (3, 2, 1)
