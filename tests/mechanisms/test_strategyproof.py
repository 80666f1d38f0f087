"""The mechanisms behind the theorems of the map: proved, and checked by the naive definitions."""

from functools import cache
from itertools import combinations_with_replacement

import pytest

from auditor import Problem, audit, load_mechanism
from tests import naive


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("name", ["veto", "landslide", "three-in-line", "four-in-line"])
def test_the_prover_proves_the_declared_region(name):
    result = audit(name, engine="z3")
    assert result.exit_code == 0 and not any(each.scope.n.bounded for each in result.results)


@pytest.mark.parametrize(
    ("name", "g", "preferences", "t", "u", "most"),
    [
        ("veto", 3, "complete", 2, 4, 5),
        ("veto", 3, "complete", 3, 7, 7),
        ("landslide", 3, "top-2", 2, 5, 6),
        ("landslide", 3, "truncated", 1, 1, 3),
        ("three-in-line", 3, "single-peaked", 2, 2, 6),
        ("four-in-line", 4, "single-peaked", 2, 3, 4),
    ],
)
def test_stable_and_strategyproof_by_the_definitions(name, g, preferences, t, u, most):
    rule, rankings = load_mechanism(name), naive.rankings(g, preferences)
    menu_of = cache(lambda profile: rule(Problem(profile, g=g, t=t, u=u)))
    for n in range(1, most + 1):
        for others in combinations_with_replacement(rankings, n - 1):
            menus = {report: menu_of(tuple(sorted((*others, report)))) for report in rankings}
            for truth, menu in menus.items():
                assert naive.stable((*others, truth), menu, g, t, u)
                assert naive.value(truth, menu) == max(naive.value(truth, each) for each in menus.values())
