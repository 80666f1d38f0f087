"""Lean accepts the certificates of `exists`, and rejects them once their claims are made false."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product

import pytest

from auditor import Problem, Verdict, exists
from auditor.commands.exists.lean import certificate
from auditor.commands.exists.lean.region import scope_definition
from auditor.commands.exists.result import ExistsResult
from auditor.lean.refutation import checker_text
from auditor.lean.text import NoCertificate, fixed_text, lean_list
from auditor.model.preferences import Listed
from auditor.runtime.budget import Budget
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.scopes import open_scope
from tests.lean import STANDARD_AXIOMS, assert_proved, run_lean


def edited(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def assert_rejected(text, cause):
    """The file is well formed, and just one step of its proof fails."""
    checked = run_lean(text)
    assert checked.code == 1 and "sorryAx" in checked.axioms()
    assert len(checked.errors) == 1 and cause in checked.errors[0], checked.out


def holding(g, **options):
    """A result that says "holds", whether that is true or not."""
    return ExistsResult(verdict=Verdict.HOLDS, scope=open_scope(g, **options))


@pytest.fixture(scope="module")
def cycle():
    return exists(g=3, t=2, u=2)


@pytest.fixture(scope="module")
def theorem():
    return certificate(exists(g=3, preferences="truncated"), Budget())


def test_a_counterexample_is_proved(cycle):
    assert_proved(certificate(cycle, Budget()))


def test_a_changed_ranking_is_rejected(cycle):
    first, *others = (ranking for ranking, _ in cycle.witness.profile.runs)
    assert list(Problem([first[::-1], *others], g=3, t=2, u=2).stable_menus())
    text = edited(certificate(cycle, Budget()), lean_list(first), lean_list(first[::-1]))
    assert_rejected(text, "isFault")


@pytest.mark.slow
def test_a_widened_region_is_rejected(theorem):
    assert_rejected(edited(theorem, "u ≥ 2 * t - 1", "u ≥ 2 * t - 2"), "`grind` failed")


@pytest.mark.slow
def test_existence_is_proved_on_every_kind_of_domain(theorem):
    """The other certificates follow the first in its file, so that Lean checks their common text once."""
    three = frozenset({1, 2, 3})
    spread = Inequality(((1, 1, frozenset()),), tuple((1, j, three - {j}) for j in three))
    learned = {"floor": Floor(Fraction(3), strict=True), "inequalities": (spread,)}
    others = {
        "renamed": replace(holding(4, region="u > 3*(t - 1)"), **learned),
        "peaked": holding(4, preferences="single-peaked", region="u >= t"),
        "listed": holding(
            3, preferences=Listed.of("a", 3, [(1, 2, 3), (2, 3, 1), (3,), ()]), region="u >= t"
        ),
        "neutral": holding(
            3, preferences=Listed.of("b", 3, [(), *permutations(three, 2), *permutations(three)])
        ),
        "short": holding(12, preferences="top-2"),
        "trivial": holding(12, region="t == 1 or u > n"),
    }
    texts = {name: certificate(result, Budget()) for name, result in others.items()}
    assert ".learned 0 [(" in texts["renamed"] and ".order (" in texts["renamed"]
    common = [fixed_text("Preface"), fixed_text("Definitions"), checker_text()]
    common += [fixed_text(name, certificate.__module__) for name in ("Masks", "Faults", "Domains", "Clauses")]
    for name, text in texts.items():
        for part in common:
            text = text.replace(part.strip(), "")
        theorem += f"namespace {name}\n{text}\nend {name}\n"
    checked = run_lean(theorem)
    assert checked.code == 0 and "warning" not in checked.out, checked.out
    for name in ("main", *(f"{name}.main" for name in texts)):
        assert checked.axioms(name) <= STANDARD_AXIOMS


def test_a_scope_means_in_lean_what_it_means_in_python():
    scopes = [
        open_scope(3, n="2..3", t=2, u="3.."),
        open_scope(3, region="u - t > n - 2*t or not (g > 2 and u != 3)"),
        open_scope(3, region="(t - u) // 2 == -1 or (t - u) % -3 == -1 and g != 4"),
        open_scope(3, region="0.5*t < u/3 + 1 <= g*t - (n + u)"),
        open_scope(3, region="min(t, 2, u - n) >= max(-1, n - t/2) or g < 3"),
    ]
    points = list(product(range(1, 5), repeat=3))
    text = f"def points : List (Int × Int × Int) := {points}\n"
    for place, scope in enumerate(scopes):
        text += f"namespace S{place}\n{scope_definition(scope)}\n"
        text += f"#eval IO.println (points.map fun (n, t, u) => decide (InScope n t u))\nend S{place}\n"
    expected = [lean_list(scope.admits(*point) for point in points).lower() for scope in scopes]
    assert all("true" in line and "false" in line for line in expected)
    assert run_lean(text).out.splitlines() == expected


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (replace(holding(3), verdict=Verdict.INCONCLUSIVE), "the verdict is inconclusive"),
        (replace(holding(3), gap=1), "no gap"),
        (holding(3, region="u >= t*(t + 1)"), "not linear"),
        (holding(7, region="u > 3*(t - 1)"), "at most 6 goods, and g is 7"),
        (holding(3, n=2, t=2, u=2), "u/(t − 1) ≥ 2"),
        (replace(holding(3, n=2, t=2, u=2), floor=Floor(Fraction(2), strict=True)), "u/(t − 1) ≥ 2"),
    ],
)
def test_a_refusal_says_why(result, reason):
    with pytest.raises(NoCertificate, match=re.escape(reason)):
        certificate(result, Budget())
