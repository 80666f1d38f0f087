"""`exists` against the paper's theorems, the other encoding, and brute force."""

from fractions import Fraction
from itertools import combinations_with_replacement, product

import pytest

from auditor import InputError, exists
from tests import naive

DOMAINS = ("complete", "truncated")


def has_no_stable_menu(case):
    return not naive.stable_menus(case.profile.rankings(), case.g, case.t, case.u)


def has_gap(profile, g, t, u, k):
    return not any(
        naive.uncontestable(profile, menu, g, u) if len(menu) == k else naive.feasible(profile, menu, t)
        for menu in naive.menus(g)
        if len(menu) in (k, k + 1)
    )


# A region, and the fewest goods for which it has a counterexample, by the paper's tight bounds.
REGIONS = [
    ("u >= t - 1", 1),
    ("u >= t", 3),
    ("u >= 2*t - 2", 3),
    ("u >= 2*t - 1", None),
    ("u == 2*t - 2 and t % 5 == 4", 3),
    ("u == 2*t - 1 or t == 1", None),
    ("not (u < 2*t - 1) or (t == 40 and u == 78)", 3),
    ("u >= 3*t // 2 and t <= 2", None),
    ("u >= 3*t // 2 and t <= 3", 3),
    ("u >= min(2*t - 1, t + 6)", 3),
    ("u >= min(2*t - 1, t + 6) and t < 8", None),
    ("u >= max(t, (g - 1)*(t - 1))", 3),
    ("100*u > 199*(t - 1) and t > 1000", 3),
    ("u > n", None),
]


@pytest.mark.slow(keep_one_in=11)
@pytest.mark.parametrize(("region", "fewest"), REGIONS)
@pytest.mark.parametrize("g", [1, 2, 3, 4])
def test_both_encodings_agree_on_each_side_of_the_boundaries(g, region, fewest):
    fails = fewest is not None and g >= fewest and not ("g - 1" in region and g == 4)
    for preferences, encoding in product(DOMAINS, ("flow", "direct")):
        result = exists(g=g, region=region, preferences=preferences, encoding=encoding)
        assert result.verdict == ("violated" if fails else "holds"), (preferences, encoding)
        assert not fails or (has_no_stable_menu(result.witness) and result.scope.contains(result.witness))


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(("g", "preferences", "most"), [(2, "truncated", 4), (3, "complete", 5)])
def test_fixed_parameters_agree_with_brute_force(g, preferences, most):
    rankings = naive.rankings(g, preferences)
    for t, u in product(range(1, 4), range(1, 5)):
        failing = [
            n
            for n in range(1, most + 1)
            if any(not naive.stable_menus(p, g, t, u) for p in combinations_with_replacement(rankings, n))
        ]
        result = exists(g=g, n=f"1..{most}", t=t, u=u, preferences=preferences)
        assert result.verdict == ("violated" if failing else "holds")
        assert not failing or (result.witness.n, result.witness.minimal) == (failing[0], True)
        exactly = exists(g=g, n=most, t=t, u=u, preferences=preferences)
        assert exactly.verdict == ("violated" if most in failing else "holds")


def test_a_real_solution_is_not_taken_for_an_integer_one():
    # At t - 1 = 3 and u = 6, three goods need nine agents.
    assert exists(g=3, t=4, u=6, n="1..8").proof == "z3 finds no integer flow in the scope that fails"
    assert exists(g=3, t=4, u=6, n="1..9").witness.n == 9


def test_blank_ballots_fill_a_large_n():
    assert exists(g=1, t=3, u=2, n=50).verdict == "holds"
    witness = exists(g=1, t=3, u=2, n=50, preferences="truncated").witness
    assert witness.n == 50 and has_no_stable_menu(witness)


@pytest.mark.parametrize("preferences", DOMAINS)
def test_six_goods_always_have_a_stable_menu(preferences):
    assert exists(g=6, preferences=preferences).verdict == "holds"


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(("g", "preferences"), [(7, "truncated"), (8, "complete")])
def test_seven_goods_and_more_do_not(g, preferences):
    witness = exists(g=g, preferences=preferences).witness
    assert witness.g == g and witness.n <= 70 and witness.u >= 2 * witness.t - 1
    assert has_no_stable_menu(witness) and not witness.minimal


def test_the_largest_cyclic_ratio_for_seven_goods():
    result = exists(g=7, preferences="truncated", symmetry="cyclic", maximize=True)
    assert (result.ratio, result.largest_among, result.exit_code) == (Fraction(23, 11), "cyclic", 1)
    assert [size.cause for size in result.witness.sizes] == 4 * ["contested"] + 4 * ["starved"]
    double = result.family.at(2)
    assert (double.profile.n, double.t, double.u) == (140, 23, 46) and has_no_stable_menu(double)


@pytest.mark.parametrize(("g", "ratio"), [(1, 1), (2, 1), (3, 2), (5, 2)])
def test_the_largest_ratio_does_not_depend_on_the_scope(g, ratio):
    result = exists(g=g, maximize=True)
    assert (result.verdict, result.ratio, result.largest_among, result.exit_code) == (
        "holds",
        ratio,
        "all",
        0,
    )
    assert has_no_stable_menu(result.family.at(3))


def test_the_local_search_finds_five_halves_for_nine_goods():
    witness = exists(g=9, t=5, u=10, symmetry="cyclic", gap=4).witness
    assert (witness.t, witness.u) == (5, 10) and has_no_stable_menu(witness)


@pytest.mark.parametrize("symmetry", ["cyclic", "(1 2)(3 4)", "(1 2 3), (1 2)"])
def test_finding_no_symmetric_profile_is_inconclusive(symmetry):
    result = exists(g=4, symmetry=symmetry)
    assert (result.verdict, result.exit_code) == ("inconclusive", 3) and result.proof


def test_a_symmetric_search_misses_what_the_general_one_finds():
    assert exists(g=4, t=2, u=2, n=3, symmetry="cyclic").verdict == "inconclusive"
    assert exists(g=4, t=2, u=2, n=3, symmetry="(1 2 3)").verdict == "violated"
    assert exists(g=4, t=2, u=2, n=3).verdict == "violated"


@pytest.mark.parametrize("encoding", ["flow", "direct"])
@pytest.mark.parametrize("k", [0, 1, 2])
def test_gaps_agree_with_brute_force(k, encoding):
    profiles = list(combinations_with_replacement(naive.rankings(3, "complete"), 3))
    for t, u in [(1, 1), (2, 1), (2, 2), (2, 3), (4, 3)]:
        result = exists(g=3, n=3, t=t, u=u, gap=k, encoding=encoding)
        assert result.verdict == ("violated" if any(has_gap(p, 3, t, u, k) for p in profiles) else "holds")
        assert not result.witness or has_gap(result.witness.profile.rankings(), 3, t, u, k)


def test_seven_goods_have_a_3_4_gap_but_no_1_2_gap():
    assert exists(g=7, gap=1).verdict == "holds"
    witness = exists(g=7, gap=3).witness
    assert has_gap(witness.profile.rankings(), 7, witness.t, witness.u, 3)


def test_a_time_limit_is_inconclusive():
    result = exists(g=7, region="11*u > 23*(t - 1)", timeout=0.5)
    assert (result.verdict, result.exit_code) == ("inconclusive", 3)
    assert "time limit" in result.reason


def test_ctrl_c_keeps_the_best_ratio_without_calling_it_the_largest():
    def interrupt(progress):
        if progress.label.startswith("Searching all profiles on 4 goods for"):
            raise KeyboardInterrupt

    result = exists(g=4, maximize=True, progress=interrupt)
    assert (result.verdict, result.ratio, result.largest_among) == ("holds", 2, "cyclic")
    assert result.exit_code == 3 and "Ctrl-C" in result.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"g": 0}, "g must be at least 1"),
        ({"g": 15}, "g must be at most 14"),
        ({"g": 9, "encoding": "direct"}, "g must be at most 8"),
        ({"region": "u < t and t < u"}, "scope is empty"),
        ({"t": 5, "u": 2, "region": "u >= t"}, "scope is empty"),
        ({"region": "g == 4"}, "scope is empty"),
        ({"encoding": "flows"}, "Did you mean 'flow'"),
        ({"encoding": "direct", "maximize": True}, "neither symmetry nor maximize"),
        ({"preferences": "partial"}, "unknown preferences"),
        ({"symmetry": "cylic"}, "unknown symmetry"),
        ({"symmetry": "(1 4)"}, "goods of 1..3"),
        ({"symmetry": "(1 2)(2 3)"}, "at most once"),
        ({"g": 8, "symmetry": "(1 2), (1 2 3 4 5 6 7 8)"}, "generates 40,320"),
        ({"gap": 3}, "gap must be less than g"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"starts": -1}, "starts must be at least 0"),
        ({"timeout": 0}, "timeout must be a positive"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        exists(**{"g": 3, **options})


@pytest.mark.slow
def test_the_number_of_processes_changes_nothing():
    one, two = (exists(g=9, t=3, u=5, symmetry="cyclic", jobs=jobs).witness for jobs in (1, 2))
    assert one is not None
    assert one == two
